"""`check=true` for a sweep: one job in full, and then each difference, warning and error once."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from typing import NamedTuple

from joblib import Parallel, delayed

from campuszero.errors import ConfigError, is_expected
from campuszero.runner.console.check import USABLE, describe_check, require_runnable
from campuszero.runner.console.logs import logging_to
from campuszero.runner.console.printing import show, warn
from campuszero.runner.inputs import Memo, load_inputs
from campuszero.runner.resources.parallel import core_count
from campuszero.runner.sweep.jobs import SweepJob, configs_of

Sections = list[list[str]]
"""Each is a heading and its lines."""
_JOBS_PER_PROCESS = 200
"""Fewer are checked sooner than a process starts."""


class _Checked(NamedTuple):
    sections: Sections
    """Empty if the inputs were refused."""
    warnings: Sequence[str]
    error: str | None


def check_sweep(jobs: Sequence[SweepJob]) -> bool:
    """Whether the inputs of every job can be used."""
    first: tuple[int, Sections] | None = None
    # For each line, the numbers of the jobs that have it.
    differences: dict[tuple[str, str], list[int]] = defaultdict(list)
    warnings: dict[str, list[int]] = defaultdict(list)
    errors: dict[str, list[int]] = defaultdict(list)
    processes = max(min(core_count(configs_of(jobs)[0].parallel), len(jobs) // _JOBS_PER_PROCESS), 1)
    size = math.ceil(len(jobs) / processes)
    batches = Parallel(processes)(delayed(_check)(jobs[at : at + size]) for at in range(0, len(jobs), size))
    for job, checked in zip(jobs, chain.from_iterable(batches), strict=True):
        if checked.sections and first is None:
            first = job.number, checked.sections
            show("\n\n".join([f"[{job.number}] {job.name}", *map("\n".join, checked.sections)]) + "\n")
        for difference in _differences(first[1], checked.sections) if first and checked.sections else ():
            differences[difference].append(job.number)
        for warning in dict.fromkeys(checked.warnings):
            warnings[warning].append(job.number)
        if checked.error is not None:
            errors[checked.error].append(job.number)

    if first is not None and len(jobs) > 1:
        show("\n".join(_render(differences, jobs, first[0])) + "\n")
    for warning, numbers in warnings.items():
        warn(f"{warning} ({_name(numbers, jobs)})")
    for message, numbers in errors.items():
        show(f"Error: {message} ({_name(numbers, jobs)})", sys.stderr)
    refused = sum(map(len, errors.values()))
    show(f"{refused:,} of {len(jobs):,} jobs cannot run." if refused else f"All jobs were checked. {USABLE}")
    return not refused


def _check(jobs: Sequence[SweepJob]) -> list[_Checked]:
    memo, found = Memo(), []
    for job in jobs:
        checked = _Checked([], (), None)
        try:
            if isinstance(job.config, ConfigError):
                raise job.config
            with logging_to(None):
                inputs = load_inputs(job.config, memo)
            checked = _Checked(describe_check(job.config, inputs), inputs.warnings, None)
            require_runnable(job.config, inputs.instance)
        except Exception as error:
            if not is_expected(error):
                raise
            checked = checked._replace(error=str(error))
        found.append(checked)
    return found


def _differences(first: Sections, sections: Sections) -> Iterator[tuple[str, str]]:
    """The heading and the text of each line that is new, and of each that is gone with none in its place."""
    old, new = _rows(first), _rows(sections)
    added = [row for row in new if row not in old]
    replaced = {(heading, cells[0]) for heading, cells in added}
    for heading, cells in added:
        yield heading, "  ".join(cells)
    for heading, cells in old:
        if (heading, cells) not in new and (heading, cells[0]) not in replaced:
            yield heading, f"without: {'  '.join(cells)}"


def _rows(sections: Sections) -> dict[tuple[str, tuple[str, ...]], None]:
    """Lines as their cells, since the width of a column is no difference."""
    return {
        (heading, tuple(cell.strip() for cell in line.split("  ") if cell.strip())): None
        for heading, *lines in sections
        for line in lines
        if line.strip()
    }


def _render(
    differences: dict[tuple[str, str], list[int]], jobs: Sequence[SweepJob], first: int
) -> Iterator[str]:
    if not differences:
        yield f"In what is shown above, no job differs from job {first}."
        return
    yield f"What differs from job {first}"
    by_jobs: dict[tuple[int, ...], list[tuple[str, str]]] = defaultdict(list)
    for difference, numbers in differences.items():
        by_jobs[tuple(numbers)].append(difference)
    for sharing, lines in by_jobs.items():
        yield f"  {_name(sharing, jobs)}"
        yield from (f"    {heading}: {line}" for heading, line in lines)


def _name(numbers: Sequence[int], jobs: Sequence[SweepJob]) -> str:
    """Some jobs, by the settings that single them out, or else by their numbers."""
    if len(numbers) == len(jobs):
        return "all jobs"
    if len(numbers) == 1:
        return f"[{numbers[0]}] {jobs[numbers[0]].name}"
    shared = [
        (key, value)
        for key, value in jobs[numbers[0]].varied.items()
        if all(jobs[number].varied[key] == value for number in numbers)
    ]
    if sum(all(job.varied[key] == value for key, value in shared) for job in jobs) == len(numbers):
        return f"{len(numbers):,} jobs with {' '.join(f'{key}={value}' for key, value in shared)}"
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return "jobs " + ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
