"""Best-first branch and bound on the master, for gaps smaller than what whole units cost.

It runs on the warm LP, so that every box takes cuts from the pool. A MIP solver would see only the rows
that the master holds when it is called.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.method import State
from campuszero.algorithms.year_benders.integer.rounding import Box, Rounding
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.model.common import Floats, Indices

_TRIALS = 4
"""Columns whose branches are solved before one is chosen, near the root."""
_TRIAL_DEPTH = 6
_PAST_GOAL = 1e-4
"""A branch is solved no further than this share beyond the goal."""


class _Open(NamedTuple):
    bound: float
    own_bound: float
    """Of its LP, which may be under what it inherits."""
    order: int
    lifted: int
    """How many lifts it has had, or a box that it lies in."""
    changes: Floats
    """A row of position, lower bound and upper bound for each integer column that has been narrowed."""


class Step(NamedTuple):
    box: Box | None = None
    """One that is worth a search for a plan. It stays open."""
    whole: bool = False
    """Whether its bounds are the whole units of a solution already."""


Lift = Callable[[Box, float, float], float]
"""Gives a better bound for a box that has just been solved, given a goal and a tolerance for costs."""


class BranchAndBound:
    """The totals of the first nodes are split first, and a box in which they are whole gets each of the
    `lifts` in turn, as long as its bound is the lowest. `top` is the last of those nodes.
    """

    def __init__(
        self, master: Master, lifts: Sequence[Lift] = (), state: State | None = None, top: int = 0
    ) -> None:
        self._master, self._lifts, self._order = master, lifts, itertools.count()
        self._top_totals = master.layout.total_columns[: top + 1].size
        self._open = [_Open(-math.inf, -math.inf, next(self._order), 0, np.empty((0, 3)))]
        if state is not None and "boxes" in state:
            changes = np.split(state["box_changes"], state["box_ends"])[:-1]
            bounds, own_bounds, lifted = state["boxes"].T.tolist()
            self._open = sorted(map(_Open, bounds, own_bounds, self._order, map(int, lifted), changes))
        self._gains = np.zeros((2, len(master.integer_columns)))
        """Pseudo-costs: the summed rise of the bound per unit, down and up."""
        self._tries = np.zeros(len(master.integer_columns))

    def state(self) -> State:
        return {
            "boxes": np.array([(box.bound, box.own_bound, box.lifted) for box in self._open]).reshape(-1, 3),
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

    def step(self, rounding: Rounding, goal: float) -> Step:
        """Work on the box with the lowest bound. Boxes whose bounds reach the goal need no more work."""
        box = rounding.solve(self.best_bounds, rounds=math.inf, certain=True)
        parent = heapq.heappop(self._open)
        everything = np.arange(len(box.values))
        if not box.values.size or box.solution.bound > goal:
            self._push(box, parent)
            return Step()
        fractional = box.fractional(everything)
        if not len(fractional):
            lowest = box.solution.bound <= self.bound
            self._push(box, parent)
            return Step(box.fixed(everything), whole=True) if lowest else Step()

        first = fractional[fractional < self._master.layout.total_columns.size]
        if parent.lifted < len(self._lifts):
            first = fractional[fractional < self._top_totals][:1]  # the most telling one
        if parent.lifted < len(self._lifts) and not len(first):
            lifted = self._lifts[parent.lifted](box, goal, rounding.tolerance)
            self._push(box, parent._replace(bound=max(parent.bound, lifted), lifted=parent.lifted + 1))
            return Step(box if lifted < goal else None)
        parent = parent._replace(bound=max(parent.bound, box.solution.bound))
        trials = _TRIALS if len(parent.changes) < _TRIAL_DEPTH else 1
        for child in self._best_split(rounding, box, first if len(first) else fractional, trials, goal):
            self._push(child, parent)
        return Step()

    def _push(self, box: Box, parent: _Open) -> None:
        if box.solution.status != "infeasible":
            changed = np.flatnonzero((box.bounds != self._master.integer_bounds).any(axis=0))
            changes, own = np.column_stack([changed, box.bounds[:, changed].T]), box.solution.bound
            heapq.heappush(
                self._open, _Open(max(parent.bound, own), own, next(self._order), parent.lifted, changes)
            )

    def _best_split(
        self, rounding: Rounding, box: Box, columns: Indices, trials: int, goal: float
    ) -> tuple[Box, Box]:
        """The split that raises the weaker side's bound most. A rise past the goal counts no more."""
        objective = box.solution.objective
        useful = max(min(goal - objective, abs(objective)), 1e-9)
        fraction = box.values % 1
        distance = np.array([fraction, 1 - fraction])
        splits: dict[int, tuple[Box, Box]] = {}

        def rises(column: int) -> Floats:
            return np.clip([child.solution.bound - objective for child in splits[column]], 0, None)

        def split(column: int) -> None:
            if column not in splits:
                splits[column] = rounding.branch(box, column, cutoff=goal + _PAST_GOAL * abs(goal))
                self._gains[:, column] += np.minimum(rises(column), useful) / distance[:, column]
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
