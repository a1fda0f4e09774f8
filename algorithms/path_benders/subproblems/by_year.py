"""A subproblem's linear program, solved a year at a time by the kernel of `year_benders`.

Years are linked only by a few storage levels. Each pass operates all years at some levels, and `levels`
chooses the next from their cuts, until the best dispatch is within a tolerance of the bound.
"""

import math
import threading
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from campuszero.algorithms.path_benders.cuts import Cut, Outcome, storage_rows
from campuszero.algorithms.path_benders.scaling import ALLOWANCE
from campuszero.algorithms.path_benders.subproblems.levels import EMPTY, Year, YearCut, choose_levels
from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.solvers import SolverError
from campuszero.algorithms.subproblems.classes import Regime, Years
from campuszero.algorithms.subproblems.cuts import floor_cut
from campuszero.algorithms.subproblems.oracle import Solved, count_solve, operate_block
from campuszero.algorithms.subproblems.problem import BlockProblem
from campuszero.model.common import Floats, Indices
from campuszero.model.instance import Block
from campuszero.model.operation.assembly import capacity_rows
from campuszero.model.operation.constraints import describe
from campuszero.model.operation.dispatch import Dispatches
from campuszero.model.operation.period import Period
from campuszero.model.programs.linear_program import DOLLARS, number

_GAP_SHARE = 0.02
"""Of the method's gap, to which a program is solved."""
_LOOSEST = 1e-4
"""The relative gap of a year."""


class Kernel:
    """Makes programs, which share their solves: paths through a node often enter it with the same levels."""

    def __init__(self, search: Search) -> None:
        self.search, self._years = search, Years(search.instance)
        self.accuracy = _GAP_SHARE * search.target_gap
        self._counting = threading.Lock()
        self.operate = lru_cache(maxsize=len(search.instance.blocks))(self._operate)

    def program(self, blocks: Sequence[Block], weights: Sequence[float], shares: Floats) -> "YearsProgram":
        return YearsProgram(self, *self._linked(blocks, weights), shares)

    def final_year(self, block: Block) -> "YearsProgram":
        """It may be entered with any levels, and only its shortage is sought."""
        return self.program([block], [0.0], np.empty(0))

    def with_entries(
        self, shared: Sequence[Block], entries: Sequence[tuple[Block, Period, Floats]]
    ) -> "YearsProgram":
        """Whole blocks, and then the first steps of others, each with the levels at which it has to end."""
        blocks = [*shared, *(block for block, _, _ in entries)]
        years, ceilings = self._linked(blocks, [block.weight for block in blocks])
        for place, (_, period, level_out) in enumerate(entries, start=len(shared)):
            description = describe(period)
            fixed, regime = (
                description.fixed.copy(),
                Regime(period, description, False, 0 * description.fixed),
            )
            fixed[description.givens.level_out] = level_out
            years[place] = years[place]._replace(
                regime=regime,
                fixed=fixed,
                kinds=np.arange(len(period.kinds)),
                positions=description.givens.capacity,
                level_out=np.full(len(level_out), EMPTY),
            )
        return YearsProgram(self, years, ceilings, np.ones(1))

    def _linked(self, blocks: Sequence[Block], weights: Sequence[float]) -> tuple[list[Year], Indices]:
        """The years, and by level two rows of `Instance.capacity` that it may not exceed."""
        instance, regimes = self.search.instance, self._years
        ends = sorted({block.previous for block in blocks if block.previous is not None})
        (columns,), _ = number((len(ends), len(instance.stores)))
        at_end: dict[int | None, Indices] = dict(zip(ends, columns, strict=True))
        ceilings = np.array([[storage_rows(instance, end) for end in ends]] * 2, dtype=np.intp).reshape(2, -1)
        years, empty = [], np.full(len(instance.stores), EMPTY)
        for block, weight in zip(blocks, weights, strict=True):
            regime, level_in = regimes.regime_of(block), at_end.get(block.previous, empty)
            level_out = at_end.get(block.index, empty)
            if regime.period.repeatable and block.previous is not None:
                level_out, ceilings[1, level_in] = level_in, storage_rows(instance, block.index)
            kinds, positions = regimes.kinds_of(instance, block), regimes.of_capacity(instance, block)
            rows = capacity_rows(instance, [block])
            years.append(
                Year(regime, regimes.fixed(block), kinds, positions, rows, level_in, level_out, weight)
            )
        return years, ceilings

    @property
    def scale(self) -> float:
        """About the whole objective, in the master's money."""
        return abs(self.search.lower_bound) / DOLLARS if math.isfinite(self.search.lower_bound) else 0.0

    def _operate(self, regime: Regime, given: bytes, kinds: bytes, typical_cost: float) -> Solved:
        if self.search.must_stop:
            raise StoppedError
        problem = BlockProblem(
            regime, np.frombuffer(given).copy(), np.frombuffer(kinds, np.intp).copy(), 0.0, 1.0
        )
        accuracy = min(self.accuracy / 4, _LOOSEST)
        solved = operate_block(problem, accuracy, typical_cost, self.search.solve_program, [regime], [regime])
        with self._counting:
            count_solve(self.search, solved.passed_to)
        return solved


class YearsProgram:
    """It starts each solve from the last one's levels, and with the cuts that mattered there."""

    def __init__(self, kernel: Kernel, years: Sequence[Year], ceilings: Indices, shares: Floats) -> None:
        """`shares` are those of its optimality cuts."""
        self._kernel, self._years, self._ceilings, self._shares = kernel, years, ceilings, shares
        self._floors = [
            YearCut(i, floor_cut(year.regime) if year.regime.may_earn else np.zeros(len(year.fixed)), True)
            for i, year in enumerate(years)
        ]
        self._kept: list[YearCut] = []
        self._start = np.zeros(ceilings.shape[1] + 1)
        for year in years:
            self._start[year.level_in] = year.regime.may_fall_short
        self._start = self._start[:EMPTY]
        """The share of each level's ceiling."""

    def floor(self) -> Cut:
        weights = np.array([year.weight for year in self._years])
        return self._cut(self._floors, weights, self._ceilings[0], feasible=True)

    def solve(self, capacity: Floats) -> Outcome:
        kernel, years, cuts = self._kernel, self._years, [*self._floors, *self._kept]
        rows = np.take_along_axis(self._ceilings, capacity[self._ceilings].argmin(axis=0)[None], axis=0)[0]
        ceilings, shares, weight = capacity[rows], self._start, sum(year.weight for year in years)
        # Half of the allowance lies between the levels and the years, and half between them and the master.
        bare = [year.given(capacity, 0 * ceilings, ALLOWANCE / 2) for year in years]
        cost, dispatch, tried = math.inf, Dispatches(()), set[bytes]()
        while (key := (shares * ceilings).tobytes()) not in tried:
            tried.add(key)
            solved = [self._operate(year, capacity, shares * ceilings, weight) for year in years]
            for index, one in enumerate(solved):
                for has_cost, slopes in zip((True, False), one.cuts, strict=True):
                    cuts += [YearCut(index, own, has_cost) for (own,) in slopes if np.isfinite(own).all()]
            operations = [one.operation for one in solved]
            total = sum(year.weight * one.cost for year, one in zip(years, operations, strict=True))
            if total < cost and not any(one.shortage for one in operations):
                cost, dispatch, self._start = total, Dispatches(one.dispatch for one in operations), shares

            sides = np.array([-cut.slopes @ bare[cut.year] for cut in cuts])
            following, weights = choose_levels(kernel.search.settings.solver, years, cuts, sides, ceilings)
            cut = self._cut(cuts, weights, rows, feasible=following is not None)
            if following is None:
                return Outcome(cut)
            bound, shares = cut.violation(capacity, 0 * self._shares), following
            if dispatch and cost - bound <= kernel.accuracy * max(kernel.scale, abs(cost)):
                break
        if not dispatch:
            raise SolverError(
                "The kernel could neither operate a subproblem nor prove that it is infeasible. "
                "Set method.subproblems=solver."
            )
        self._kept = [cuts[i] for i in np.flatnonzero(weights) if i >= len(self._floors)]
        return Outcome(cut, cost, dispatch)

    def _operate(self, year: Year, capacity: Floats, levels: Floats, weight: float) -> Solved:
        typical_cost = self._kernel.scale / weight if weight else math.inf
        given = year.given(capacity, levels, ALLOWANCE)
        return self._kernel.operate(year.regime, given.tobytes(), year.kinds.tobytes(), typical_cost)

    def _cut(self, cuts: Sequence[YearCut], weights: Floats, ceilings: Indices, *, feasible: bool) -> Cut:
        """The weighted sum. Each level takes the value, up to its ceiling, at which that sum proves least."""
        years = self._years
        sums = [np.zeros(len(year.fixed)) for year in years]
        for index in np.flatnonzero(weights).tolist():
            sums[cuts[index].year] += weights[index] * cuts[index].slopes
        pairs = list(zip(years, sums, strict=True))
        on_levels = np.sum([year.on_levels(slopes, len(ceilings)) for year, slopes in pairs], axis=0)
        rows = np.concatenate([*(year.rows for year in years), ceilings])
        coefficients = np.concatenate([*(slopes[year.positions] for year, slopes in pairs), on_levels]).clip(
            0
        )
        constant = -sum(float(slopes @ year.fixed) for year, slopes in pairs)
        if feasible:
            return Cut("optimality_cuts", rows, coefficients, constant, self._shares)
        least = max(float(weights.sum()), 1e-12) * years[0].regime.peak
        percent = 100 / max(sum(year.worth(slopes) for year, slopes in pairs), least)
        return Cut("feasibility_cuts", rows, percent * coefficients, percent * constant)
