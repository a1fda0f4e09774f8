"""The search: raise the bound on the relaxation, choose whole units, and complete them to a plan.

Each pass is more accurate than the one before, and tries harder on the whole units, until the gap is met.
"""

import math
from dataclasses import replace

import numpy as np

from algorithms.method import State, relative_gap
from algorithms.search import SMALLEST_GAP, Search
from algorithms.year_benders.master import Master
from algorithms.year_benders.relaxation import refine
from algorithms.year_benders.rounding import Dive
from algorithms.year_benders.sampler import Sampler
from model.common import Floats
from model.linear_program import DOLLARS

_FIRST_GAP = 0.01
"""The first pass aims no closer than this, so that there is a plan early on."""
_GAP_SHARE = 0.15
"""The part of the gap that the cuts may miss. The rest is left for what whole units cost."""
_FINEST = SMALLEST_GAP / 10
_MARGIN_SHARE = 1 / 6
"""The margin on demand, as a share of the accuracy. The cost rises by about as much as the margin."""
_BRANCH_ON_TOTALS = 3
_BRANCH_ON_ALL = 6
"""The passes from which a MIP solver chooses the nodes' totals, and then all whole units."""
_SAMPLE = 16


class Benders:
    def __init__(self, search: Search, master: Master) -> None:
        self.search, self.master = search, master
        self.incumbent = np.empty(0)
        """The master's solution behind the best plan."""
        self._sampler = Sampler(search, master)
        self._pass = 0

    def run(self, state: State | None = None) -> None:
        search, tried = self.search, set()
        if state is not None:
            self._pass = int(state["pass"])
            if state["incumbent"].size:
                self._sampler.oracle.accuracy = self._accuracy / 10
                self.accept(state["incumbent"])
        while not self._done:
            self._sampler.oracle.accuracy = min(self._accuracy / 10, 1e-4)
            whole = self._choose_whole_units()
            if whole is not None and not self._done and not self._complete(whole, self._margin):
                self._complete(whole, 0.0)
            self._pin_rows()
            outcome = (
                self._accuracy,
                search.lower_bound,
                search.upper_bound,
                None if whole is None else whole.tobytes(),
            )
            if search.must_stop or outcome in tried:
                break
            tried.add(outcome)
            self._pass += 1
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
        return {**self.master.pool.state(), "incumbent": self.incumbent, "pass": np.array(self._pass)}

    @property
    def _done(self) -> bool:
        return self.search.converged or self.search.must_stop or self.search.lower_bound == math.inf

    @property
    def _accuracy(self) -> float:
        """The share of the objective that the cuts may miss in this pass."""
        gap = self.search.target_gap
        if self._pass == 0:
            return _GAP_SHARE * max(gap, _FIRST_GAP)
        return max(_GAP_SHARE * min(gap, _FIRST_GAP / 2) * 0.7 ** (self._pass - 1), _FINEST)

    @property
    def _tolerance(self) -> float:
        return self._accuracy * self.master.objective

    @property
    def _margin(self) -> float:
        return self._accuracy * _MARGIN_SHARE

    def _pin_rows(self) -> None:
        if self._pass and len(self.master.integer_columns):
            self.master.pin_rows()

    def _choose_whole_units(self) -> Floats | None:
        """Raise the lower bound, and return values for the master's integer columns if it finds any."""
        search, master = self.search, self.master
        branching = len(master.integer_columns) > 0 and self._pass >= _BRANCH_ON_TOTALS
        if not (branching and master.objective):  # after a resume the master has no rows yet
            self._relax()
            self._pin_rows()
        if self._done:
            return None
        if branching:
            return self._branch_and_bound()
        search.phase = "rounding"
        nearly = relative_gap(search.lower_bound, search.upper_bound) < 1.25 * search.target_gap
        careful = self._pass > (1 if nearly else 0)
        return Dive(master, self._tolerance / 10, 2 * self._margin, careful=careful).run()

    def _relax(self) -> None:
        search = self.search
        search.phase = "relaxation"
        for solution in refine(self.master, self._sampler, self._accuracy):
            search.raise_bound(solution.bound * DOLLARS)
            search.save(self._state)
            # With half of the time gone, a first plan matters more than a better bound.
            if self._done or (not self.incumbent.size and search.elapsed > search.time_left):
                return

    def _branch_and_bound(self) -> Floats | None:
        search, master = self.search, self.master
        search.phase = "branch and bound"
        start = np.empty(0)
        if self.incumbent.size:
            whole = self.incumbent[master.integer_columns]
            master.restrict(whole, whole)
            start = master.solve(self._tolerance / 10).values
        master.restrict()
        reported = search.elapsed

        def watch(bound: float, objective: float) -> bool:
            nonlocal reported
            search.raise_bound(bound * DOLLARS)
            if search.elapsed > reported + 2:
                reported = search.elapsed
                search.report()
            return self._done

        on_all = self._pass >= _BRANCH_ON_ALL
        columns = master.integer_columns if on_all else master.layout.total_columns.ravel()
        gap = search.target_gap * (0.5 if on_all else 0.8)
        solution = master.solve_integer(columns, gap, start, watch)
        search.raise_bound(solution.bound * DOLLARS)
        search.report()
        if self._done or not solution.values.size:
            return None
        whole = solution.values[columns].round()
        return whole if on_all else Dive(master, self._tolerance / 10, 0.0, careful=True).run(totals=whole)

    def _complete(self, whole: Floats, margin: float) -> bool:
        """Find the rest of the plan for fixed whole units. False if there is none with this margin.

        Cuts approach the purchase limits from outside, ever more slowly. The margin steps over that tail.
        """
        search, master, everything = self.search, self.master, self._sampler.block_count
        search.phase = "completion"
        master.restrict(whole, whole, margin)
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

            enough = (
                relative_gap(search.lower_bound, (solution.objective + errors.costs) * DOLLARS)
                < search.target_gap
            )
            if not errors.shortages and (enough or stalled or errors.costs <= self._tolerance):
                stalled |= self.accept(values) - solution.objective <= self._tolerance
            if stalled:
                break
            if errors.costs > max(errors.shortages, self._tolerance):
                size = min(2 * size, everything)
        return True
