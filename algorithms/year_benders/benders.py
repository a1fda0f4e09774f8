"""The search: raise the bound on the relaxation, choose whole units, and complete them to a plan.

Whole units come from a hasty dive, then from a careful one, then from branch and bound. The cuts are made
more accurate whenever the choice of whole units has nothing new to offer.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from algorithms.method import Monitor, State, relative_gap
from algorithms.search import SMALLEST_GAP, Search
from algorithms.year_benders.branching import BranchAndBound
from algorithms.year_benders.dives import careful_dive, hasty_dive
from algorithms.year_benders.master import Master
from algorithms.year_benders.master_program import master_program
from algorithms.year_benders.path_bound import path_bound
from algorithms.year_benders.relaxation import refine
from algorithms.year_benders.rounding import Box, Rounding
from algorithms.year_benders.sampler import Sampler
from algorithms.year_benders.subtrees import Subtrees
from model.common import Floats
from model.linear_program import DOLLARS

_FIRST_GAP = 0.01
_GAP_SHARE = 0.15
"""The part of the gap that the cuts may miss. The rest is left for what whole units cost."""
_FINEST = SMALLEST_GAP / 10
_MARGIN_SHARE = 1 / 6
"""The margin on demand, as a share of the accuracy. The cost rises by about as much as the margin."""
_HASTY, _CAREFUL, _BRANCHING = range(3)
_DIVE_EVERY = 4
"""Branching dives again after this many times the LP solves that the last dive took."""
_SAMPLE = 16
"""Blocks without a purchase limit that an iteration of the completion operates at first."""


class Benders:
    def __init__(self, search: Search, master: Master) -> None:
        self.search, self.master = search, master
        self.incumbent = np.empty(0)
        """The master's solution behind the best plan."""
        self._sampler = Sampler(search, master)
        # A threshold is no sum over paths, so its master cannot be split.
        splits = len(master.layout.instance.tree.leaves) > 1 and master.weights.any()
        self._subtrees = Subtrees(search, master) if splits else None
        self._lift = partial(path_bound, self._subtrees) if self._subtrees else None
        self._tree = BranchAndBound(master, self._lift)
        self._effort = _HASTY
        self._refinements = 0
        self._solves_until_dive = 0
        self._anchored = False

    def run(self, state: State | None = None) -> None:
        search, tried = self.search, set[bytes]()
        if state is not None:
            self._resume(state)
        while not self._done:
            self._sampler.oracle.accuracy = self._block_accuracy
            whole = self._choose_whole_units()
            if whole is not None and not self._done and not self._complete(whole, self._margin):
                self._complete(whole, 0.0)
            if search.must_stop:
                break
            choice = b"" if whole is None else whole.tobytes()
            if choice in tried and self._accuracy == _FINEST:
                break
            if not tried or choice in tried:
                self._refinements += 1
            self._effort = min(self._effort + 1, _BRANCHING)
            tried.add(choice)
        search.save(self._state, now=True)

    def accept(self, values: Floats) -> float:
        """Operate every block and offer the plan. Returns its cost in the master's money."""
        search = self.search
        operations = self._sampler.operate(values, np.arange(self._sampler.block_count))
        if operations is None or any(operation.shortage for operation in operations):
            return math.inf
        best = search.upper_bound
        cost = search.offer(self.master.units(values), [operation.dispatch for operation in operations])
        if cost < best:
            self.incumbent = values
            search.save(self._state, now=True)
        search.report()
        return cost / DOLLARS

    def _state(self) -> State:
        progress = np.array([self._effort, self._refinements])
        return {
            **self.master.pool.state(),
            **self._tree.state(),
            "incumbent": self.incumbent,
            "effort": progress,
        }

    def _resume(self, state: State) -> None:
        self._effort, self._refinements = state["effort"].tolist()
        self._tree = BranchAndBound(self.master, self._lift, state)
        if state["incumbent"].size:
            self._sampler.oracle.accuracy = self._block_accuracy
            self.accept(state["incumbent"])

    @property
    def _done(self) -> bool:
        return self.search.converged or self.search.must_stop or self.search.lower_bound == math.inf

    @property
    def _hurried(self) -> bool:
        """With half of the time gone, a first plan matters more than anything else."""
        return not self.incumbent.size and self.search.elapsed > self.search.time_left

    @property
    def _accuracy(self) -> float:
        """The share of the objective that the cuts may miss."""
        gap = self.search.target_gap
        if not self._refinements:  # aim no closer at first, so that there is a plan early on
            return _GAP_SHARE * max(gap, _FIRST_GAP)
        return max(_GAP_SHARE * min(gap, _FIRST_GAP / 1.5) / 3 ** (self._refinements - 1), _FINEST)

    @property
    def _block_accuracy(self) -> float:
        return min(self._accuracy / 10, 1e-4)

    @property
    def _tolerance(self) -> float:
        return self._accuracy * max(self.master.objective, self.search.lower_bound / DOLLARS)

    @property
    def _margin(self) -> float:
        return self._accuracy * _MARGIN_SHARE

    def _choose_whole_units(self) -> Floats | None:
        """Raise the lower bound, and return values for the master's integer columns if it finds any."""
        master = self.master
        if self._tree.bound == -math.inf:  # until branching starts, the relaxation gives the bound
            self._relax()
        if not len(master.integer_columns):
            return np.empty(0)
        box = self._branch() if self._effort == _BRANCHING else self._dive(master.integer_bounds)
        return None if box is None else box.bounds[0]

    def _dive(self, bounds: Floats) -> Box | None:
        self.search.phase = "rounding"
        # Twice the margin leaves room for the cuts that the completion will find.
        rounding = Rounding(self.master, self._tolerance / 10, 2 * self._margin)
        hasty = hasty_dive(rounding, bounds) if self._effort == _HASTY else None
        if hasty is not None:
            gap = relative_gap(self.search.lower_bound, hasty.solution.objective * DOLLARS)
            threshold = not self.master.weights.any()  # any value that has a plan is worth reporting
            if (
                threshold
                or self._hurried
                or gap + self._accuracy / 2 < max(self.search.target_gap, _FIRST_GAP)
            ):
                return hasty
        if hasty is None and not self.incumbent.size and (anchored := self._along_hardest_path()):
            return anchored
        self._effort = max(self._effort, _CAREFUL)
        careful = careful_dive(rounding, bounds, self._subtrees)
        self._solves_until_dive = _DIVE_EVERY * rounding.solves
        return min(filter(None, (hasty, careful)), key=lambda box: box.solution.objective, default=None)

    def _along_hardest_path(self) -> Box | None:
        """When limits are so tight that a dive fails, plan the hardest path first. The rest then has room."""
        search, master, instance = self.search, self.master, self.master.layout.instance
        leaf = instance.tree.hardest_leaf()
        if leaf is None or self._subtrees is None or self._anchored or self._done:
            return None
        self._anchored = True
        path = replace(instance, tree=instance.tree.through(leaf))
        settings = replace(
            search.settings, gap=max(search.target_gap, _FIRST_GAP), time_limit=search.time_left
        )
        inner = Search(path, settings, Monitor(interrupt=search.monitor.interrupt))
        alone = Benders(
            inner, Master(inner, master_program(path, master.pool.features, relaxed=False), master.pool)
        )
        alone.run()
        if inner.lower_bound == math.inf:
            search.raise_bound(math.inf)
        if not alone.incumbent.size:
            return None
        bounds = master.integer_bounds.copy()
        on_path = np.isin(master.integer_nodes, [node.index for node in instance.tree.path(leaf)])
        bounds[:, on_path] = alone.incumbent[alone.master.integer_columns]
        rounding = Rounding(master, self._tolerance / 10)
        return hasty_dive(rounding, bounds) or careful_dive(rounding, bounds, self._subtrees)

    def _relax(self) -> None:
        search = self.search
        search.phase = "relaxation"
        for solution in refine(self.master, self._sampler, self._accuracy):
            search.raise_bound(solution.bound * DOLLARS)
            search.save(self._state)
            if self._done or self._hurried:
                return

    def _branch(self) -> Box | None:
        search, reported = self.search, self.search.elapsed
        while not self._done:
            search.phase = "branch and bound"
            rounding = Rounding(self.master, self._tolerance / 10)
            goal = search.upper_bound * (1 - search.target_gap) / DOLLARS
            box, whole = self._tree.step(rounding, goal)
            search.raise_bound(min(self._tree.bound * DOLLARS, search.upper_bound))
            search.counters["branchings"] += 1
            search.save(self._state)
            if search.elapsed > reported + 1:
                reported = search.elapsed
                search.report()
            self._solves_until_dive -= rounding.solves
            if whole or self._done:
                return box
            if box is not None or self._solves_until_dive < 0:
                box = self._dive(self._tree.best_bounds if box is None else box.bounds)
                if box is not None and box.solution.objective * DOLLARS < search.upper_bound:
                    return box
        return None

    def _complete(self, whole: Floats, margin: float) -> bool:
        """Find the rest of the plan for fixed whole units. False if there is none with this margin.

        Cuts approach the purchase limits from outside, ever more slowly. The margin steps over that tail.
        """
        search, master, everything = self.search, self.master, self._sampler.block_count
        search.phase = "completion"
        master.restrict(np.array([whole, whole]), margin)
        size, last = _SAMPLE, np.empty(0)
        while not self._done:
            solution = master.solve(self._tolerance / 10)
            if solution.status != "optimal" or solution.objective * DOLLARS >= search.upper_bound:
                return solution.status != "infeasible"
            values = solution.values.copy()
            values[master.integer_columns] = whole
            stalled, last = np.array_equal(last, values), values
            errors = self._sampler.iterate(replace(solution, values=values), size, everything)
            search.save(self._state)

            expected = (solution.objective + errors.costs) * DOLLARS
            enough = relative_gap(search.lower_bound, expected) < search.target_gap
            if not errors.shortages and (enough or stalled or errors.costs <= self._tolerance):
                stalled |= self.accept(values) - solution.objective <= self._tolerance
            if stalled:
                break
            if errors.costs > max(errors.shortages, self._tolerance):
                size = min(2 * size, everything)
            elif errors.shortages and errors.costs <= self._tolerance:
                size = _SAMPLE // 4
                if errors.shortages < self._tolerance / 4 and 0 < margin < 2 * self._margin:
                    margin *= 2  # the tail has proved longer than the margin
                    master.restrict(np.array([whole, whole]), margin)
        return True
