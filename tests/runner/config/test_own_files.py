import codecs
from pathlib import Path

import pytest

from campuszero.errors import ConfigError
from tests.runner.harness import config_of

pytestmark = pytest.mark.usefixtures("workplace")

SITE = "# Kampüs\nprofiles: sayaç.csv\nbudget: 25e6\nprice:\n  heat: 0.05\n"


@pytest.mark.parametrize(
    "content",
    [
        SITE.encode(),
        codecs.BOM_UTF8 + SITE.encode(),
        SITE.replace("\n", "\r\n").encode("utf-16"),
        SITE.encode("utf-16-be"),
        SITE.replace("\n", "\r").encode("cp1252"),
        SITE.replace("  ", "\u00a0\u00a0").encode(),
    ],
    ids=["plain", "bom", "utf16-crlf", "utf16-unmarked", "cp1252-cr", "no-break-spaces"],
)
def test_a_site_file_reads_the_same_however_it_was_saved(content):
    Path("campus.yaml").write_bytes(content)
    config = config_of("site=campus.yaml")
    assert (config.site.profiles, config.site.budget) == (Path("sayaç.csv"), 25e6)
    assert config.network.prices == {"electricity": 0.144, "heat": 0.05}


def test_a_guessed_code_page_is_said(capsys):
    Path("campus.yaml").write_bytes("profiles: ölçüm ışık.csv".encode("cp1254"))
    config_of("site=campus.yaml")
    assert "read as Windows-1252" in capsys.readouterr().err


def test_one_file_may_hold_whole_sections_and_overrides_still_win(workplace):
    file = workplace / "my études (1)" / "campus.yml"
    file.parent.mkdir()
    file.write_text("site: {budget: 1}\ntechnologies: {wind: null, battery: {cost: 7}}\ntree: {stages: 2}\n")
    config = config_of(f"site={file}", "tree.stages=1")
    assert (config.site.budget, config.technologies["battery"].cost, config.tree.stages) == (1, 7, 1)
    assert "wind" not in config.technologies


def test_a_mapping_is_merged_unless_the_key_is_removed_first():
    Path("campus.yaml").write_text("budget: {1: 10, 6: 25}")
    assert config_of("site=campus.yaml", "site.budget={1:5}").site.budget == {1: 5, 6: 25}
    assert config_of("site=campus.yaml", "~site.budget", "site.budget={1:5}").site.budget == {1: 5}


def test_a_technologies_file_replaces_the_papers_unless_it_builds_on_them():
    turbine = "mill: {kind: generation, carrier: heat, series: wind, capacity_mw: 3, cost: 5, lifetime: 9}"
    Path("alone.yaml").write_text(turbine)
    Path("added.yaml").write_text(f"defaults: [paper]\n{turbine}")
    assert list(config_of("technologies=alone.yaml").technologies) == ["mill"]
    assert len(config_of("technologies=added.yaml").technologies) == 8


def test_a_config_folder_offers_options_by_name(workplace):
    (workplace / "mine" / "site").mkdir(parents=True)
    (workplace / "mine" / "site" / "north.yaml").write_text(
        "# @package _global_\ntree: {stages: 2}", "utf-16"
    )
    assert config_of("site=north", folder=workplace / "mine").tree.stages == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("price:\n\theat: 1\n", "campus.yaml, line 2, is not valid YAML.*not tabs"),
        ("budget: 1\nbudget: 2\n", "line 2.*duplicate key budget"),
        (
            "reading: {year_from: 01/07/2024}",
            "site.reading.year_from must be a date written as year-month-day",
        ),
        ("# nothing\n", "has no settings"),
        ("- budget\n", "has no settings"),
        ("budget=25e6\n", "budget=25e6 is not a key"),
        ("budget: 25,000,000\n", "site.budget must be a number, not '25,000,000'"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(text, message):
    Path("campus.yaml").write_text(text)
    with pytest.raises(ConfigError, match=message):
        config_of("site=campus.yaml")
