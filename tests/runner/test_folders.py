from pathlib import Path

import pytest
from hydra.core.utils import setup_globals
from omegaconf import OmegaConf

from campuszero.errors import ConfigError
from campuszero.runner.resources.folders import claim_run_folder

pytestmark = pytest.mark.usefixtures("workplace")


def claim(folder):
    setup_globals()
    return claim_run_folder(OmegaConf.create({"dir": folder}))


def test_runs_that_start_in_the_same_second_get_a_folder_each():
    with claim("outputs/${now:same}") as first, claim("outputs/${now:same}") as second:
        assert (first, second) == (Path("outputs/same"), Path("outputs/same-2"))


def test_a_folder_in_use_is_refused():
    with claim("here"), pytest.raises(ConfigError, match="Another run is writing to here"), claim("here"):
        pass


def test_an_unfinished_attempt_is_set_aside_and_other_files_stay():
    with claim("here") as folder:
        (folder / "result.json").write_text("first")
        (folder / "notes.txt").write_text("mine")
    with claim("here"):
        assert Path("here/earlier-1/result.json").read_text() == "first"
        assert Path("here/notes.txt").exists()
        assert not Path("here/result.json").exists()
