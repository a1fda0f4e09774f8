"""Best-first branch and bound on the master, for a gap below the integrality gap.

It runs on the warm LP, so that every branch-and-bound node can take cuts from the pool. A MIP solver would
see only the rows that the master holds when it is called.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.method import State
from campuszero.algorithms.year_benders.integer.rounding import BranchNode, Rounding
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.model.common import Floats, Indices

_TRIALS = 4
"""Strong branching: how many columns are tried before one is chosen, near the root."""
_TRIAL_DEPTH = 6
_PAST_GOAL = 1e-4
"""A branch is solved no further than this share beyond the goal."""


class _Open(NamedTuple):
    bound: float
    own_bound: float
    """That of its own LP, which may be under the bound that it inherits."""
    order: int
    strengthened: int
    """How many of the Lagrangian bounds have been applied to it, or to its ancestors."""
    changes: Floats
    """A row of position, lower bound and upper bound for each integer column that has been narrowed."""


class Step(NamedTuple):
    branch_node: BranchNode | None = None
    """One that is worth a dive. It stays open."""
    integral: bool = False
    """Whether its LP solution is integer already."""


LagrangianBound = Callable[[BranchNode, float, float], float]
"""Gives a better bound for a branch-and-bound node that has just been solved, from a goal and a tolerance."""


class BranchAndBound:
    """It first branches on the total orders of the scenario tree's nodes up to `top`.

    Once those are integer, each of the `lagrangian_bounds` is applied in turn, as long as the
    branch-and-bound node has the lowest bound.
    """

    def __init__(
        self,
        master: Master,
        lagrangian_bounds: Sequence[LagrangianBound] = (),
        state: State | None = None,
        top: int = 0,
    ) -> None:
        self._master, self._lagrangian_bounds, self._order = master, lagrangian_bounds, itertools.count()
        self._top_totals = master.layout.total_columns[: top + 1].size
        self._is_sum = master.integer_columns >= math.prod(master.layout.instance.plan_shape)
        self._open = [_Open(-math.inf, -math.inf, next(self._order), 0, np.empty((0, 3)))]
        if state is not None and "boxes" in state:
            changes = np.split(state["box_changes"], state["box_ends"])[:-1]
            bounds, own_bounds, strengthened = state["boxes"].T.tolist()
            self._open = sorted(map(_Open, bounds, own_bounds, self._order, map(int, strengthened), changes))
        self._gains = np.zeros((2, len(master.integer_columns)))
        """Pseudo-costs: the summed rise of the bound per unit, down and up."""
        self._tries = np.zeros(len(master.integer_columns))

    def state(self) -> State:
        return {
            "boxes": np.array(
                [
                    (branch_node.bound, branch_node.own_bound, branch_node.strengthened)
                    for branch_node in self._open
                ]
            ).reshape(-1, 3),
            "box_ends": np.cumsum([len(branch_node.changes) for branch_node in self._open], dtype=np.intp),
            "box_changes": np.vstack(
                [np.empty((0, 3)), *(branch_node.changes for branch_node in self._open)]
            ),
        }

    @property
    def bound(self) -> float:
        """The global lower bound, in the objective's units."""
        return self._open[0].bound if self._open else math.inf

    @property
    def best_bounds(self) -> Floats:
        """The column bounds of the open node with the lowest bound."""
        bounds, changes = self._master.integer_bounds.copy(), self._open[0].changes
        bounds[:, changes[:, 0].astype(np.intp)] = changes[:, 1:].T
        return bounds

    def step(self, rounding: Rounding, goal: float) -> Step:
        """Process the open node with the lowest bound. One whose bound reaches `goal` needs no more work."""
        branch_node = rounding.solve(self.best_bounds, rounds=math.inf, certain=True)
        parent = heapq.heappop(self._open)
        everything = np.arange(len(branch_node.values))
        if not branch_node.values.size or branch_node.solution.bound > goal:
            self._push(branch_node, parent)
            return Step()
        fractional = branch_node.fractional(everything)
        if not len(fractional):
            lowest = branch_node.solution.bound <= self.bound
            self._push(branch_node, parent)
            return Step(branch_node.fixed(everything), integral=True) if lowest else Step()

        first = fractional[self._is_sum[fractional]]
        if parent.strengthened < len(self._lagrangian_bounds):
            first = fractional[fractional < self._top_totals][:1]  # the most telling one
        if parent.strengthened < len(self._lagrangian_bounds) and not len(first):
            strengthened = self._lagrangian_bounds[parent.strengthened](branch_node, goal, rounding.tolerance)
            self._push(
                branch_node,
                parent._replace(bound=max(parent.bound, strengthened), strengthened=parent.strengthened + 1),
            )
            return Step(branch_node if strengthened < goal else None)
        parent = parent._replace(bound=max(parent.bound, branch_node.solution.bound))
        trials = _TRIALS if len(parent.changes) < _TRIAL_DEPTH else 1
        for child in self._best_split(
            rounding, branch_node, first if len(first) else fractional, trials, goal
        ):
            self._push(child, parent)
        return Step()

    def _push(self, branch_node: BranchNode, parent: _Open) -> None:
        if branch_node.solution.status != "infeasible":
            changed = np.flatnonzero((branch_node.bounds != self._master.integer_bounds).any(axis=0))
            changes, own = (
                np.column_stack([changed, branch_node.bounds[:, changed].T]),
                branch_node.solution.bound,
            )
            heapq.heappush(
                self._open,
                _Open(max(parent.bound, own), own, next(self._order), parent.strengthened, changes),
            )

    def _best_split(
        self, rounding: Rounding, branch_node: BranchNode, columns: Indices, trials: int, goal: float
    ) -> tuple[BranchNode, BranchNode]:
        """The branching that raises the weaker child's bound most. A rise past the goal counts no more."""
        objective = branch_node.solution.objective
        useful = max(min(goal - objective, abs(objective)), 1e-9)
        fraction = branch_node.values % 1
        distance = np.array([fraction, 1 - fraction])
        splits: dict[int, tuple[BranchNode, BranchNode]] = {}

        def rises(column: int) -> Floats:
            return np.clip([child.solution.bound - objective for child in splits[column]], 0, None)

        def split(column: int) -> None:
            if column not in splits:
                splits[column] = rounding.branch(branch_node, column, cutoff=goal + _PAST_GOAL * abs(goal))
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
