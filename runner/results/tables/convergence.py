"""convergence.csv: a row for each time that the method reported its bounds."""

from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

from campuszero.algorithms.method import Progress
from campuszero.runner.results.files import write_csv

CONVERGENCE = "convergence.csv"
_BOUNDS = ("iteration", "phase", "lower_bound", "upper_bound", "gap")
_TIMES = ("seconds", "master_seconds", "subproblem_seconds")


def write_convergence(folder: Path, history: Sequence[Progress]) -> None:
    counters = list(dict.fromkeys(name for progress in history for name in progress.counters))
    rows = (
        [*(getattr(p, name) for name in _BOUNDS), *astuple(p.seconds), *map(p.counters.get, counters)]
        for p in history
    )
    write_csv(folder / CONVERGENCE, (*_BOUNDS, *_TIMES, *counters), rows)
