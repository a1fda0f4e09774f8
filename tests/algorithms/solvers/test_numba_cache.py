"""Files stand where Numba wants folders, since permissions do not bind the superuser."""

import os
import shutil
import subprocess
import sys
import tempfile

import pytest

from algorithms.solvers.numba_cache import _temporary_folder
from runner.packages import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sets up a POSIX home and permissions")


@pytest.mark.parametrize("package", ["algorithms.year_benders", "simulation.kernel"])
def test_kernels_find_a_cache_when_neither_the_installation_nor_the_home_is_writable(package, tmp_path):
    installed, home, temporary = tmp_path / "installed", tmp_path / "home", tmp_path / "tmp"
    for name in "algorithms", "model", "simulation":
        shutil.copytree(ROOT / name, installed / name, ignore=shutil.ignore_patterns("__pycache__"))
    for source in list(installed.rglob("__init__.py")):
        source.with_name("__pycache__").touch()
    home.touch()
    temporary.mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_CACHE_DIR")}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home), "TMPDIR": str(temporary)}

    command = [sys.executable, "-c", f"import {package}"]
    done = subprocess.run(command, cwd=installed, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (cache,) = temporary.iterdir()
    assert done.stderr.count(f"compiled code is kept in {cache}. Set NUMBA_CACHE_DIR") == 1
    assert any(cache.iterdir())


def test_a_folder_that_others_can_write_to_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    lasting = _temporary_folder()
    assert _temporary_folder() == lasting
    lasting.chmod(0o777)
    assert _temporary_folder() != lasting


FIRST_RUN = """
from algorithms import year_benders
from algorithms.method import Monitor, Settings
from algorithms.year_benders.blocks.cuts import _slopes
from algorithms.year_benders.blocks.kernel.interior_point import minimise
from tests.networks import random_network

print(year_benders.solve(random_network({seed}), Settings(threads=2, relax=True), Monitor()).status)
print([len(function.stats.cache_hits) for function in (minimise, _slopes)])
"""


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "loaded"), [(4, [1, 0]), (3, [0, 1])], ids=["with exports", "without"])
def test_a_first_run_leaves_one_part_to_another_process(seed, loaded, tmp_path):
    command = [sys.executable, "-c", FIRST_RUN.format(seed=seed)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["optimal", str(loaded)]
