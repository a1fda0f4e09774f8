"""A SQLite store on this machine: its URI, and the paths in it after its folder has moved."""

import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote, urlsplit

SQLITE = "sqlite:///"
ARTIFACTS = "mlartifacts"
"""Lies beside the store."""


def store_uri(given: str) -> str:
    """An absolute URI, from a file's path or from a URI with its escapes and options.

    A folder that exists as it is written, as in `sqlite:///$PWD/mlflow.db`, is taken to the letter.
    """
    file, options = given, ""
    if given.startswith(SQLITE):
        written = Path(given.removeprefix(SQLITE)).expanduser()
        if written.parent.is_dir():
            name, _, options = written.name.partition("?")
            file = str(written.parent / unquote(name))
        else:
            file, options = str(store_file(given)), given.partition("?")[2]
    escaped = Path(file).expanduser().absolute().as_posix().replace("%", "%25").replace("?", "%3F")
    return SQLITE + escaped + (f"?{options}" if options else "")


def store_file(uri: str) -> Path:
    """The file that SQLAlchemy opens for this URI."""
    return Path(unquote(uri.removeprefix(SQLITE).partition("?")[0]))


def follow_move(store: Path) -> int:
    """Point the store at the artifacts that came along with it, and return for how many runs.

    MLflow keeps absolute paths, and has no call that changes them. Artifacts that are elsewhere stay so.
    """
    home, moved = store.parent, 0
    with closing(sqlite3.connect(store, timeout=60)) as database, database:
        experiments = "SELECT experiment_id, artifact_location FROM experiments WHERE artifact_location != ?"
        for experiment, location in database.execute(experiments, [(home / ARTIFACTS).as_uri()]).fetchall():
            moved += _follow_experiment(database, experiment, location, home)
    return moved


def _follow_experiment(database: sqlite3.Connection, experiment: int, location: str, home: Path) -> int:
    if (old := _local_path(location)) is None:
        return 0
    found = database.execute("SELECT run_uuid, artifact_uri FROM runs WHERE experiment_id = ?", [experiment])
    runs = [run for run, uri in found if uri == f"{location}/{run}/artifacts"]
    for new in (home.joinpath(*old.parts[start:]) for start in range(len(old.parts) - 1, 0, -1)):
        # A run's id is unique, so a folder of that name is proof.
        here = [run for run in runs if new != old and (new / run).is_dir()]
        if here:
            break
    else:
        if not (runs and old.name == ARTIFACTS and not old.parent.exists()):
            return 0
        new, here = home / ARTIFACTS, []  # The artifacts were deleted, and the old folder is not to return.

    database.execute(
        "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", [new.as_uri(), experiment]
    )
    old_home = old.parents[len(new.relative_to(home).parts) - 1]
    for run in here:
        artifacts = (new / run / "artifacts").as_uri()
        database.execute("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", [artifacts, run])
        tags = "SELECT key, value FROM tags WHERE run_uuid = ? AND key IN ('folder', 'source')"
        for key, folder in database.execute(tags, [run]).fetchall():
            came_along = Path(folder).is_relative_to(old_home) and home / Path(folder).relative_to(old_home)
            if came_along and came_along.is_dir():
                change = "UPDATE tags SET value = ? WHERE run_uuid = ? AND key = ?"
                database.execute(change, [str(came_along), run, key])
    return len(here)


def _local_path(location: str) -> Path | None:
    from urllib.request import url2pathname  # not before it is needed: it imports all of HTTP

    if location.startswith("file:"):
        parts = urlsplit(location)
        return Path(url2pathname(f"//{parts.netloc}{parts.path}" if parts.netloc else parts.path))
    return Path(location) if Path(location).is_absolute() else None
