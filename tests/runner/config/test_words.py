"""Windows paths in overrides, as text: none is opened."""

import pytest
from hydra.types import RunMode

from campuszero import runner
from campuszero.errors import ConfigError
from campuszero.runner import single
from campuszero.runner.config.compose import Composer

SHARE = r"\\server\share\meters.csv"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (SHARE, SHARE),
        (r"\\server\share\kampüs (2).csv", r"\\server\share\kampüs (2).csv"),
        (r"\\?\C:\new\table.csv", r"\\?\C:\new\table.csv"),
        ("C:\\runs\\", "C:\\runs\\"),
        (f"'{SHARE}'", SHARE),
        (f"[{SHARE}, {SHARE},'{SHARE}']", [SHARE] * 3),
        (f"{{file:{SHARE}}}", {"file": SHARE}),
        (f"sqlite:///{SHARE}", f"sqlite:///{SHARE}"),
        (SHARE.replace("\\", "\\\\"), SHARE),
        (r"C:\\new\\table.csv", r"C:\new\table.csv"),
        (r"a\,b\ c.csv", "a,b c.csv"),
    ],
)
def test_a_path_arrives_as_it_was_meant(typed, meant):
    assert Composer().compose([f"site.profiles={typed}"]).site.profiles == meant


def test_each_job_of_a_sweep_gets_its_share():
    composer, other = Composer(), r"\\other\share\meters.csv"
    sweep = composer.compose([f"site.profiles={SHARE},{other}", f"cache_dir={SHARE}"], RunMode.MULTIRUN)
    jobs = [composer.compose_job(sweep, overrides, 0)[0] for overrides in composer.expand(sweep, 2)]
    assert [(job.site.profiles, job.cache_dir) for job in jobs] == [(SHARE, SHARE), (other, SHARE)]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (SHARE, SHARE),
        (r'"C:\My meters\new #2.csv"', r"C:\My meters\new #2.csv"),
        ("C:\\runs\\", "C:\\runs\\"),
        (r"meters\ \(2\).csv", "meters (2).csv"),
    ],
)
def test_a_line_given_to_run_keeps_its_backslashes(typed, meant, monkeypatch):
    monkeypatch.setattr(single, "run_single", lambda composer, composed: composed)
    composed = runner.run(f"site.profiles={typed} resolution=4h")
    assert (composed.site.profiles, composed.resolution) == (meant, "4h")


def test_a_line_that_cannot_be_split_names_the_cure():
    with pytest.raises(ConfigError, match="Give them as a list"):
        runner.run("site.profiles='meters.csv")
