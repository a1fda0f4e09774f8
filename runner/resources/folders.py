"""Claiming a folder for results, so that no run overwrites another's."""

import itertools
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from omegaconf import DictConfig, OmegaConf

from campuszero.errors import ConfigError
from campuszero.runner.console.printing import show

log = logging.getLogger(__name__)

SERIES = "series.parquet"
"""The series that were given from Python, if any."""
SUMMARY, SWEEP_CONFIG, LOG, ERROR = "summary.csv", "multirun.yaml", "run.log", "error.txt"
UNFINISHED = ".unfinished"
"""Lies in a run's folder until the run has done all that it was asked to."""
STOP = ".stop"
"""Lies in a sweep's folder once its jobs are to stop."""
TABLES, BEST = "tables", "optimization_results.yaml"
RESULT_FILES = (
    *("result.json", "details.json", "plan.csv", "convergence.csv", "dispatch.parquet", "simulation.csv"),
    *("annual.csv", "plan.xlsx", "report.html", "figures", TABLES, SERIES, LOG, ERROR),
)
"""All that a run may write. `runner.results` has the names too, but a folder is claimed before that loads."""
SWEEP_FILES = (SUMMARY, SWEEP_CONFIG, BEST, "report.html", "figures", TABLES)
_RUN_ENTRIES = (*RESULT_FILES, ".hydra")


def claim_run_folder(node: DictConfig) -> AbstractContextManager[Path]:
    """For `hydra.run`, whose `dir` is set to the folder claimed."""
    return _claim(node, "hydra.run.dir", _RUN_ENTRIES)


def claim_sweep_folder(node: DictConfig) -> AbstractContextManager[Path]:
    """For `hydra.sweep`, whose `dir` is set to the folder claimed."""
    return _claim(node, "hydra.sweep.dir", (*SWEEP_FILES, STOP))


def claim_folder(folder: Path) -> AbstractContextManager[Path]:
    """For results that are saved from Python."""
    return _locked(lambda: folder.expanduser(), "folder", _RUN_ENTRIES, log.info)


@contextmanager
def _claim(node: DictConfig, key: str, entries: Sequence[str]) -> Iterator[Path]:
    """A folder that is named by the time gets a number if it is taken."""

    def choose() -> Path:
        folder = Path(str(node.dir)).expanduser()
        if "${now:" not in str(OmegaConf.to_container(node, resolve=False)["dir"]):  # type: ignore[index,call-overload]
            return folder
        return _new_folder(lambda number: Path(f"{folder}-{number}") if number > 1 else folder)

    with _locked(choose, key, entries, show) as folder:
        node.dir = str(folder)
        yield folder


@contextmanager
def _locked(
    choose: Callable[[], Path], key: str, entries: Sequence[str], say: Callable[[str], None]
) -> Iterator[Path]:
    """The folder must be free, or hold an unfinished run."""
    try:
        folder = choose()
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock", blocking=False)
        lock.acquire()
    except Timeout:
        raise ConfigError(f"Another run is writing to {folder}. Choose another {key}.") from None
    except OSError as error:
        raise ConfigError(f"{key}: cannot write to {error.filename} ({error.strerror}).") from None
    try:
        has_results = any((folder / name).exists() for name in ("result.json", SUMMARY))
        if has_results and not (folder / UNFINISHED).exists():
            raise ConfigError(
                f"{folder} already holds results, which are never overwritten. Choose another {key}, "
                "or delete the folder."
            )
        if earlier := set_aside(folder, entries):
            say(f"The files that were in {folder} are now in {earlier}.")
        (folder / UNFINISHED).touch()
        yield folder
    finally:
        lock.release()


def set_aside(folder: Path, entries: Sequence[str] = _RUN_ENTRIES) -> Path | None:
    """Move an earlier attempt's files into a new subfolder, if there are any."""
    present = [name for name in entries if (folder / name).exists()]
    if not present:
        return None
    earlier = _new_folder(lambda number: folder / f"earlier-{number}")
    for name in present:
        (folder / name).rename(earlier / name)
    return earlier


def mark_finished(folder: Path) -> None:
    (folder / UNFINISHED).unlink(missing_ok=True)


def _new_folder(candidate: Callable[[int], Path]) -> Path:
    candidate(1).parent.mkdir(parents=True, exist_ok=True)
    for folder in map(candidate, itertools.count(1)):
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder
