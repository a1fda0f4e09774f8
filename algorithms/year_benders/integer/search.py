"""The integer search, with rising effort: a quick dive, then a careful one, then branch and bound."""

import math
from collections.abc import Callable

import numpy as np

from campuszero.algorithms.method import State, relative_gap
from campuszero.algorithms.search import Search
from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.year_benders.accuracy import FIRST_GAP, GAP_SHARE, Accuracy
from campuszero.algorithms.year_benders.integer.branching import BranchAndBound
from campuszero.algorithms.year_benders.integer.dives import careful_dive, hasty_dive
from campuszero.algorithms.year_benders.integer.lagrangian import Subtrees, lagrangian_bounds
from campuszero.algorithms.year_benders.integer.rounding import BranchNode, Rounding
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.algorithms.year_benders.sampler import Sampler
from campuszero.model.common import Floats
from campuszero.model.programs.linear_program import DOLLARS

_HASTY, _CAREFUL, _BRANCHING = range(3)
_SCOUTING = 3
"""The most Benders iterations at a poor dive's solution."""
_FAR = 2
"""Branching takes over from the relaxation once the gap is this many times the target."""
_DIVE_EVERY = 4
"""Branching dives again after this many times the LP solves that the last dive took."""
_INTERIOR_POINT_SOLVES = 4
"""The incumbent is completed again only after one branching for so many interior-point solves, when both
have taken about as long.
"""


class IntegerSearch:
    def __init__(
        self,
        search: Search,
        master: Master,
        sampler: Sampler,
        accuracy: Accuracy,
        *,
        anchor: Callable[[], Floats | None],
        save: Callable[[], None],
        expected_cost: bool,
    ) -> None:
        """`anchor` may give tighter bounds for a second try, if the first dive finds nothing.

        Only an `expected_cost` objective, with or without a risk premium, lets the master be split by paths.
        """
        self._search, self._master, self._sampler, self._accuracy = search, master, sampler, accuracy
        self._anchor, self._save, self._expected_cost = anchor, save, expected_cost
        splits = expected_cost and len(master.layout.instance.tree.leaves) > 1
        self._subtrees = Subtrees(master) if splits else None
        self._lagrangian_bounds = lagrangian_bounds(self._subtrees) if self._subtrees else []
        self._tree = BranchAndBound(master, self._lagrangian_bounds)
        self.effort = _HASTY
        self._solves_until_dive = 0
        self._may_anchor = splits
        self.best = self._completed = np.empty(0)
        """The incumbent's integer columns."""

    @property
    def gives_bound(self) -> bool:
        """Whether branching has started, or is next and has far more to add than the relaxation has."""
        search = self._search
        far = (
            _FAR * max(search.target_gap, FIRST_GAP)
            < relative_gap(search.lower_bound, search.upper_bound)
            < math.inf
        )
        return self._tree.bound > -math.inf or (
            far and self.effort == _BRANCHING and len(self._master.integer_columns) > 0
        )

    def state(self) -> State:
        return self._tree.state()

    def resume(self, state: State, effort: int) -> None:
        self._tree, self.effort = BranchAndBound(self._master, self._lagrangian_bounds, state), effort

    def try_harder(self) -> None:
        self.effort = min(self.effort + 1, _BRANCHING)

    def choose(self) -> BranchNode | None:
        """A branch-and-bound node that fixes all integer columns, if one is found."""
        bounds = self._master.integer_bounds
        if not bounds.size:
            return BranchNode(bounds, Solution("optimal", self._master.objective), np.empty(0))
        return self._branch() if self.effort == _BRANCHING else self._dive(bounds)

    def _rounding(self, margin: float = 0.0) -> Rounding:
        return Rounding(self._master, self._accuracy.tolerance / 10, margin)

    def _dive(self, bounds: Floats) -> BranchNode | None:
        self._search.phase = "rounding"
        # Twice the margin leaves room for the cuts that the completion will find.
        rounding = self._rounding(2 * self._accuracy.margin)
        if self.effort == _HASTY:
            branch_node = hasty_dive(rounding, bounds)
            if branch_node is not None and branch_node.solution.objective <= self._ceiling():
                return branch_node
            if branch_node is not None:
                self._scout(rounding, branch_node)
            if branch_node is None and (anchored := self._anchored_dive()):
                return anchored
            self.effort = _CAREFUL
        branch_node = careful_dive(rounding, bounds, self._subtrees)
        self._solves_until_dive = _DIVE_EVERY * rounding.solves
        if branch_node is None and self._search.upper_bound == math.inf:
            return self._anchored_dive() or hasty_dive(rounding, bounds)
        return branch_node

    def _scout(self, rounding: Rounding, branch_node: BranchNode) -> None:
        """Add cuts at a costly integer solution. It lies far from the relaxation, where the cuts are still
        weak.
        """
        for _ in range(_SCOUTING):
            errors = self._sampler.iterate(
                branch_node.solution, self._sampler.batch, self._sampler.batch, inexact=True
            )
            if errors.total <= 2 * self._accuracy.tolerance:
                return
            if not (branch_node := rounding.solve(branch_node.bounds, math.inf)).values.size:
                return

    def _ceiling(self) -> float:
        """The most that the first dive's solution may cost. For a threshold, any feasible value is worth
        having.
        """
        search = self._search
        gap = max(search.target_gap, FIRST_GAP) * (1 - GAP_SHARE / 2)
        if search.hurried or not self._expected_cost or gap >= 1:
            return math.inf
        return search.lower_bound / (1 - math.copysign(gap, search.lower_bound)) / DOLLARS

    def _anchored_dive(self) -> BranchNode | None:
        if not self._may_anchor or self._search.upper_bound < math.inf or self._search.done:
            return None
        self._may_anchor = False
        if (bounds := self._anchor()) is None:
            return None
        rounding = self._rounding()
        return hasty_dive(rounding, bounds) or careful_dive(rounding, bounds, self._subtrees)

    def _branch(self) -> BranchNode | None:
        search, reported = self._search, self._search.elapsed
        while not search.done:
            search.phase = "branch and bound"
            rounding = self._rounding()
            goal = search.upper_bound * (1 - math.copysign(search.target_gap, search.upper_bound)) / DOLLARS
            branch_node, integral = self._tree.step(rounding, min(goal, search.ceiling / DOLLARS))
            search.raise_bound(self._tree.bound * DOLLARS)
            search.counters["branchings"] += 1
            self._save()
            if search.elapsed > reported + 1:
                reported = search.elapsed
                search.report()
            self._solves_until_dive -= rounding.solves
            if integral or search.done:
                return branch_node
            if (best := self._best_to_complete()) is not None:
                return best
            if branch_node is not None or self._solves_until_dive < 0:
                branch_node = self._dive(
                    self._tree.best_bounds if branch_node is None else branch_node.bounds
                )
                if branch_node is not None and branch_node.solution.objective * DOLLARS < search.cutoff:
                    return branch_node
        return None

    def _best_to_complete(self) -> BranchNode | None:
        """The incumbent's integer columns, once, if completing them more accurately may close the gap."""
        search = self._search
        lacking = relative_gap(search.lower_bound, search.upper_bound) - search.target_gap
        if lacking > self._accuracy.share / 2 or np.array_equal(self.best, self._completed):
            return None
        if _INTERIOR_POINT_SOLVES * search.counters["branchings"] < search.counters.get(
            "blocks_passed_to_kernel", 0
        ):
            return None
        self._completed = self.best
        return BranchNode(
            np.array([self.best] * 2), Solution("optimal", search.upper_bound / DOLLARS), self.best
        )
