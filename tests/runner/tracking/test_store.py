"""A SQLite store in a folder that has an odd name, or that moves."""

import shutil
import sys
from pathlib import Path

import pytest

from campuszero.runner.tracking.client import Tracker
from campuszero.runner.tracking.store import store_file, store_uri
from tests.runner.harness import config_of, tracked_runs

pytestmark = pytest.mark.usefixtures("workplace")


def log_run(home, name, *overrides):
    """A run with one file, logged from the working folder `home`."""
    folder = Path(home, "outputs", name)
    folder.mkdir(parents=True)
    (folder / "plan.csv").write_text(name)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        with Tracker(config_of(*overrides).tracking, name, Path("outputs", name)):
            pass


def plans_in(home, experiment="campuszero"):
    """Each run's file, as MLflow serves it."""
    client, runs = tracked_runs(experiment, store_uri(f"{home}/mlflow.db"))
    return [Path(client.download_artifacts(run.info.run_id, "plan.csv")).read_text() for run in runs]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such names")
@pytest.mark.slow
def test_the_store_lies_in_a_working_folder_whose_name_looks_like_a_uri(workplace, capsys):
    home = "my%20campus? #1; ü:50%"
    log_run(home, "first")
    log_run(home, "second", f"tracking.uri='sqlite:///{workplace / home}/mlflow.db'")
    assert "Warning" not in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == [home]
    assert plans_in(home) == ["first", "second"]


def test_a_uri_keeps_its_escapes_and_options(workplace):
    for folder in "", "new%20folder/":
        uri = store_uri(f"sqlite:///{folder}my%20runs.db?timeout=30")
        assert store_file(uri) == workplace / folder.replace("%20", " ") / "my runs.db"
        assert uri.endswith(".db?timeout=30")
    assert store_file(store_uri("my%20runs.db")) == workplace / "my%20runs.db"


@pytest.mark.slow
def test_a_renamed_or_copied_folder_takes_the_artifacts_of_all_experiments_along(workplace, capsys):
    log_run("old name", "first")
    log_run("old name", "other", "tracking.experiment=study")
    Path("old name").rename("new")
    log_run("new", "second")
    assert "has moved. Its earlier runs (2) now find their artifacts" in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["new"]
    assert (plans_in("new"), plans_in("new", "study")) == (["first", "second"], ["other"])
    _, (first, _) = tracked_runs(uri=store_uri("new/mlflow.db"))
    assert Path(first.data.tags["folder"]) == workplace / "new/outputs/first"

    shutil.copytree("new", "copy")
    log_run("copy", "third")
    assert len(list(Path("new/mlartifacts").iterdir())) == 3
    shutil.rmtree("new")
    assert plans_in("copy") == ["first", "second", "third"]


@pytest.mark.slow
def test_artifacts_that_did_not_move_are_still_found(capsys):
    log_run("old", "first")
    Path("new").mkdir()
    Path("old/mlflow.db").rename("new/mlflow.db")
    log_run("new", "second")
    assert plans_in("new") == ["first", "second"]
    assert "Warning" not in capsys.readouterr().err


@pytest.mark.slow
def test_the_old_folder_does_not_return_after_the_artifacts_were_deleted():
    log_run("old", "first")
    shutil.rmtree("old/mlartifacts")
    Path("old").rename("new")
    log_run("new", "second")
    assert not Path("old").exists()
    assert [file.read_text() for file in Path("new/mlartifacts").rglob("plan.csv")] == ["second"]
