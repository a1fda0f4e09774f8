"""Files stand where Numba wants folders, since permissions do not bind the superuser."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import campuszero
from campuszero.algorithms.solvers.numba_cache import _temporary_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sets up a POSIX home and permissions")


@pytest.mark.parametrize("package", ["algorithms.year_benders", "simulation.network_flow"])
def test_kernels_find_a_cache_when_neither_the_installation_nor_the_home_is_writable(package, tmp_path):
    installed, home, temporary = tmp_path / "installed", tmp_path / "home", tmp_path / "tmp"
    package_folder = Path(campuszero.__file__).parent
    shutil.copytree(package_folder, installed / "campuszero", ignore=shutil.ignore_patterns("__pycache__"))
    for source in list(installed.rglob("__init__.py")):
        source.with_name("__pycache__").touch()
    home.touch()
    temporary.mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_CACHE_DIR")}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home), "TMPDIR": str(temporary)}

    command = [sys.executable, "-c", f"import logging; logging.basicConfig(); import campuszero.{package}"]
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
