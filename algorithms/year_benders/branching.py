"""Best-first branch and bound on the master, for gaps smaller than what whole units cost.

It runs on the warm LP, so that every box takes cuts from the pool. A MIP solver would see only the rows
that the master holds when it is called.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from algorithms.method import State
from algorithms.year_benders.master import Master
from algorithms.year_benders.rounding import Box, Rounding
from model.common import Floats, Indices

_TRIALS = 4
"""Columns whose branches are solved before one is chosen, near the root."""
_TRIAL_DEPTH = 6


class _Open(NamedTuple):
    bound: float
    order: int
    changes: Floats
    """A row of position, lower bound and upper bound for each integer column that has been narrowed."""


class BranchAndBound:
    def __init__(self, master: Master, state: State | None = None) -> None:
        self._master, self._order = master, itertools.count()
        self._open = [_Open(-math.inf, next(self._order), np.empty((0, 3)))]
        if state is not None:
            changes = np.split(state["box_changes"], state["box_ends"])[:-1]
            self._open = sorted(map(_Open, state["box_bounds"].tolist(), self._order, changes))
        self._gains = np.zeros((2, len(master.integer_columns)))
        """Pseudo-costs: the summed rise of the bound per unit, down and up."""
        self._tries = np.zeros(len(master.integer_columns))

    def state(self) -> State:
        return {
            "box_bounds": np.array([box.bound for box in self._open]),
            "box_ends": np.cumsum([len(box.changes) for box in self._open], dtype=np.intp),
            "box_changes": np.vstack([np.empty((0, 3)), *(box.changes for box in self._open)]),
        }

    @property
    def bound(self) -> float:
        """No plan costs less, in the master's money."""
        return self._open[0].bound if self._open else math.inf

    @property
    def best_bounds(self) -> Floats:
        """Those of the box with the lowest bound."""
        bounds, changes = self._master.integer_bounds.copy(), self._open[0].changes
        bounds[:, changes[:, 0].astype(np.intp)] = changes[:, 1:].T
        return bounds

    def step(self, rounding: Rounding, goal: float) -> Box | None:
        """Split the box with the lowest bound, or return it if its solution is whole. It then stays open."""
        box = rounding.solve(self.best_bounds, rounds=math.inf)
        known, _, changes = heapq.heappop(self._open)
        fractional = box.fractional(np.arange(len(box.values)))
        overtaken = box.solution.bound > min(
            self.bound + (goal - self.bound) / 4 if self._open else goal, goal
        )
        if overtaken or not len(fractional):
            self._push(box, known)
            return box.fixed(np.arange(len(box.values))) if box.values.size and not overtaken else None
        trials = _TRIALS if len(changes) < _TRIAL_DEPTH else 1
        for child in self._best_split(rounding, box, fractional, trials, goal):
            self._push(child, max(known, box.solution.bound))
        return None

    def _push(self, box: Box, known: float) -> None:
        if box.solution.status != "infeasible":
            changed = np.flatnonzero((box.bounds != self._master.integer_bounds).any(axis=0))
            changes = np.column_stack([changed, box.bounds[:, changed].T])
            heapq.heappush(self._open, _Open(max(known, box.solution.bound), next(self._order), changes))

    def _best_split(
        self, rounding: Rounding, box: Box, columns: Indices, trials: int, goal: float
    ) -> tuple[Box, Box]:
        """The split that raises the weaker side's bound most. A rise past the goal counts no more."""
        totals = columns[columns < self._master.layout.total_columns.size]
        columns = totals if len(totals) else columns
        objective = box.solution.objective
        useful = max(min(goal, 1.01 * objective) - objective, 1e-9)
        fraction = box.values % 1
        distance = np.array([fraction, 1 - fraction])
        splits: dict[int, tuple[Box, Box]] = {}

        def rises(column: int) -> Floats:
            return np.clip([child.solution.bound - objective for child in splits[column]], 0, None)

        def split(column: int) -> None:
            if column not in splits:
                splits[column] = rounding.branch(box, column)
                self._gains[:, column] += np.minimum(rises(column), 0.01 * objective) / distance[:, column]
                self._tries[column] += 1

        def score(rise: Floats) -> Floats:
            rise = np.minimum(rise, useful) + 1e-6 * useful
            return rise.min(axis=0) * np.sqrt(rise.max(axis=0))

        for column in columns[self._tries[columns] == 0][:_TRIALS]:
            split(column)
        expected = self._gains[:, columns] / np.maximum(self._tries[columns], 1) * distance[:, columns]
        for column in columns[np.argsort(-score(expected), kind="stable")[:trials]]:
            split(column)
        return splits[max(splits, key=lambda column: float(score(rises(column))))]
