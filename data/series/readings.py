"""A year of a column's values, as the checks and repairs see them."""

from dataclasses import dataclass

import numpy as np

from campuszero.data.settings import name_rows
from campuszero.data.time.points import spell


@dataclass(frozen=True)
class Readings:
    """Values at equal steps, NaN where missing, with the row of the file that each came from (0 for none)."""

    where: str
    values: np.ndarray
    row_numbers: np.ndarray
    moments: np.ndarray | None = None
    step_minutes: int = 60
    stamped: bool = False  # Whether the moments are the file's own, to be quoted.

    def rows(self, chosen: np.ndarray) -> str:
        return name_rows(self.row_numbers[chosen & (self.row_numbers > 0)])

    def hours(self, runs: np.ndarray) -> np.ndarray:
        return (runs[:, 1] - runs[:, 0]) * self.step_minutes / 60

    def locate(self, first: int, end: int) -> str:
        """Where a run of steps is, or should be, in the file."""
        own = self.row_numbers[first:end]
        if own.any() and own[0]:
            place = name_rows(own[own > 0])
        elif self.row_numbers[:first].any():
            place = f"after row {self.row_numbers[np.flatnonzero(self.row_numbers[:first])[-1]]}"
        else:
            place = "at the start"
        return (
            f"{place}, from {spell(self.moments[first])}"
            if self.stamped and self.moments is not None
            else place
        )

    def listing(self, runs: np.ndarray) -> str:
        """The three longest of some runs, for a message."""
        hours = self.hours(runs)
        shown = "; ".join(
            f"{hours[run]:g} h, {self.locate(*runs[run])}" for run in np.argsort(-hours, kind="stable")[:3]
        )
        return shown + (f"; and {len(runs) - 3:,} more" if len(runs) > 3 else "")


def runs_of(chosen: np.ndarray) -> np.ndarray:
    """The first step and the end of each run of chosen steps."""
    return np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)


def equal_runs(values: np.ndarray) -> np.ndarray:
    """The first step and the end of each run of two or more equal values."""
    return runs_of(values[1:] == values[:-1]) + np.array([0, 1])


def steps_in(runs: np.ndarray, count: int) -> np.ndarray:
    chosen = np.zeros(count, dtype=bool)
    for first, end in runs:
        chosen[first:end] = True
    return chosen


def counted(chosen: np.ndarray, thing: str) -> str:
    count = int(chosen.sum())
    return f"{count:,} {thing}{' was' if count == 1 else 's were'}"
