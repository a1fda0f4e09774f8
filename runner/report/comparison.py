"""Any stored runs as the jobs of one sweep, and the folder that their report goes to."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from campuszero.errors import ConfigError, InputError
from campuszero.runner.report.differences import differences
from campuszero.runner.report.page import FIGURES, REPORT
from campuszero.runner.report.sweep import Job, Sweep, numbers_of
from campuszero.runner.report.wording import MISSING
from campuszero.runner.resources.folders import ERROR, SUMMARY, SWEEP_CONFIG, TABLES
from campuszero.runner.results.schema.details import read_details
from campuszero.runner.results.schema.summary import RESULT, read_result

_DEFAULT_FOLDER = "comparison"
_MARK = b'<footer id="comparison">'
"""What sweep.html puts in the page of a comparison alone."""
_WRITTEN = {FIGURES: (".svg", ".pdf"), TABLES: (".csv", ".tex", ".html")}


def gather(folders: Sequence[Path], warn: Callable[[str], None]) -> Sweep:
    """The runs in `folders`, in that order. A sweep's folder gives all its jobs."""
    found: dict[Path, Job] = {}
    for folder in folders:
        jobs = _jobs_in(folder)
        if repeated := sum(job.folder in found for job in jobs):
            what = f"{folder} is" if repeated == len(jobs) else f"Some jobs of {folder} are"
            warn(f"{what} given more than once, and shown once.")
        found |= {job.folder: job for job in jobs if job.folder not in found}
    if len(found) < 2:
        raise InputError("A comparison needs two runs or more. For the report of one, give its folder alone.")

    jobs = [*found.values()]
    varied = differences({n: job.details.config for n, job in enumerate(jobs) if job.details})
    settings = [
        {key: texts.get(n, job.settings.get(key, MISSING)) for key, texts in varied.items()}
        for n, job in enumerate(jobs)
    ]
    named = zip(jobs, _names(jobs), settings, strict=True)
    return Sweep(
        [replace(job, name=name, settings=own) for job, name, own in named], [*varied], is_gathered=True
    )


def _jobs_in(folder: Path) -> list[Job]:
    """A sweep's jobs are named for it, as in `budgets/0`."""
    if not folder.is_dir():
        fault = "is not a folder" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {fault}. Give the folders of finished runs or sweeps.")
    place = folder.resolve()
    if not (folder / RESULT).is_file() and any((folder / name).is_file() for name in (SUMMARY, SWEEP_CONFIG)):
        return [
            replace(job, name=f"{place.name}/{job.folder.relative_to(folder).as_posix()}", folder=own)
            for job in Sweep.read(folder).jobs
            if (own := job.folder.resolve()) != place
        ]
    error = (folder / ERROR).read_text("utf-8", "replace").strip() if (folder / ERROR).is_file() else ""
    if error and not (folder / RESULT).is_file():
        return [Job(place.name, place, {}, "failed", error, None, None, {})]
    result = read_result(folder)
    status = "failed" if error else result.status or "edited"
    return [Job(place.name, place, {}, status, error, result, read_details(folder), numbers_of(result))]


def _names(jobs: Sequence[Job]) -> list[str]:
    """A name that others share takes on as many of the folders above it as tell it apart."""
    names = [job.name for job in jobs]
    for depth in range(2, max(len(job.folder.parts) for job in jobs) + 1):
        counts = Counter(names)
        names = [
            Path(*job.folder.parts[-depth:]).as_posix()
            if counts[name] > 1 and name.count("/") < depth
            else name
            for job, name in zip(jobs, names, strict=True)
        ]
    return [name.encode(errors="replace").decode() for name in names]


def destination(chosen: Path | None) -> Path:
    """A folder that is new or empty, or that holds an earlier comparison. Nothing is written yet."""
    if chosen is None:
        numbered = (Path(f"{_DEFAULT_FOLDER}-{number}") for number in itertools.count(2))
        return next(one for one in itertools.chain([Path(_DEFAULT_FOLDER)], numbered) if not one.exists())
    is_free = not chosen.exists() or (chosen.is_dir() and not any(chosen.iterdir()))
    if not is_free and not ((chosen / REPORT).is_file() and _MARK in (chosen / REPORT).read_bytes()):
        raise ConfigError(
            f"--out {chosen} is in use, and not by a comparison. Choose a folder that is new or empty."
        )
    return chosen


def clear(folder: Path) -> None:
    """Make the folder. An earlier comparison's figures and tables go, lest they pass for this one's."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, suffixes in _WRITTEN.items():
        for file in (folder / name).glob("*"):
            if file.suffix in suffixes:
                file.unlink()
