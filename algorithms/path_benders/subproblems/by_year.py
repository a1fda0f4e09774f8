"""A path's linear program, solved a year at a time by `algorithms.subproblems`: nested decomposition.

Years are linked only by a few storage levels. Each pass solves all years at some levels, and `levels`
chooses the next from their cuts, until the best dispatch is within a tolerance of the bound.
"""

import math
import threading
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from campuszero.algorithms.path_benders.cuts import Cut, Outcome, storage_rows
from campuszero.algorithms.path_benders.subproblems.levels import EMPTY, Year, YearCut, choose_levels
from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.subproblems.classes import SubproblemClass, SubproblemClasses
from campuszero.algorithms.subproblems.cuts import floor_cut
from campuszero.algorithms.subproblems.evaluation import Solved, evaluate
from campuszero.algorithms.subproblems.oracle import count_solve
from campuszero.algorithms.subproblems.problem import YearSubproblem
from campuszero.errors import SolverError
from campuszero.model.common import Floats, Indices
from campuszero.model.instance import NodeYear
from campuszero.model.operation.assembly import capacity_rows
from campuszero.model.operation.constraints import describe
from campuszero.model.operation.dispatch import Dispatches
from campuszero.model.operation.period import Period
from campuszero.model.programs.linear_program import DOLLARS, number
from campuszero.model.tolerances import PATH_ALLOWANCE

_GAP_SHARE = 0.02
"""Of the method's gap, to which a program is solved."""
_LOOSEST = 1e-4
"""The relative gap of a year."""


class YearlySolver:
    """Makes programs, which share their solves: paths through a node often enter it with the same levels."""

    def __init__(self, search: Search) -> None:
        self.search, self._classes = search, SubproblemClasses(search.instance)
        self.accuracy = _GAP_SHARE * search.target_gap
        self._counting = threading.Lock()
        self.operate = lru_cache(maxsize=len(search.instance.node_years))(self._operate)

    def program(
        self, node_years: Sequence[NodeYear], weights: Sequence[float], shares: Floats
    ) -> "YearsProgram":
        return YearsProgram(self, *self._linked(node_years, weights), shares)

    def final_year(self, node_year: NodeYear) -> "YearsProgram":
        """It may be entered with any levels, and only its infeasibility is sought."""
        return self.program([node_year], [0.0], np.empty(0))

    def with_entries(
        self, shared: Sequence[NodeYear], entries: Sequence[tuple[NodeYear, Period, Floats]]
    ) -> "YearsProgram":
        """Whole node-years, and then the first steps of others, each with the levels at which it has to
        end.
        """
        node_years = [*shared, *(node_year for node_year, _, _ in entries)]
        years, ceilings = self._linked(node_years, [node_year.weight for node_year in node_years])
        for place, (_, period, level_out) in enumerate(entries, start=len(shared)):
            description = describe(period)
            fixed, subproblem_class = (
                description.fixed.copy(),
                SubproblemClass(period, description, False, 0 * description.fixed),
            )
            fixed[description.parameters.level_out] = level_out
            years[place] = years[place]._replace(
                subproblem_class=subproblem_class,
                fixed=fixed,
                kinds=np.arange(len(period.kinds)),
                positions=description.parameters.capacity,
                level_out=np.full(len(level_out), EMPTY),
            )
        return YearsProgram(self, years, ceilings, np.ones(1))

    def _linked(self, node_years: Sequence[NodeYear], weights: Sequence[float]) -> tuple[list[Year], Indices]:
        """The years, and by level two rows of `Instance.capacity` that it may not exceed."""
        instance, classes = self.search.instance, self._classes
        ends = sorted({node_year.previous for node_year in node_years if node_year.previous is not None})
        (columns,), _ = number((len(ends), len(instance.stores)))
        at_end: dict[int | None, Indices] = dict(zip(ends, columns, strict=True))
        ceilings = np.array([[storage_rows(instance, end) for end in ends]] * 2, dtype=np.intp).reshape(2, -1)
        years, empty = [], np.full(len(instance.stores), EMPTY)
        for node_year, weight in zip(node_years, weights, strict=True):
            subproblem_class, level_in = (
                classes.of(node_year),
                at_end.get(node_year.previous, empty),
            )
            level_out = at_end.get(node_year.index, empty)
            if subproblem_class.period.repeatable and node_year.previous is not None:
                level_out, ceilings[1, level_in] = level_in, storage_rows(instance, node_year.index)
            kinds, positions = (
                classes.kinds_of(instance, node_year),
                classes.of_capacity(instance, node_year),
            )
            rows = capacity_rows(instance, [node_year])
            years.append(
                Year(
                    subproblem_class,
                    classes.fixed(node_year),
                    kinds,
                    positions,
                    rows,
                    level_in,
                    level_out,
                    weight,
                )
            )
        return years, ceilings

    @property
    def scale(self) -> float:
        """About the whole objective, in the master's money."""
        return abs(self.search.lower_bound) / DOLLARS if math.isfinite(self.search.lower_bound) else 0.0

    def _operate(
        self, subproblem_class: SubproblemClass, parameter_values: bytes, kinds: bytes, typical_cost: float
    ) -> Solved:
        if self.search.must_stop:
            raise StoppedError
        problem = YearSubproblem(
            subproblem_class,
            np.frombuffer(parameter_values).copy(),
            np.frombuffer(kinds, np.intp).copy(),
            0.0,
            1.0,
        )
        accuracy = min(self.accuracy / 4, _LOOSEST)
        solved = evaluate(
            problem, accuracy, typical_cost, self.search.solve_program, [subproblem_class], [subproblem_class]
        )
        with self._counting:
            count_solve(self.search, solved.passed_to)
        return solved


class YearsProgram:
    """It starts each solve from the last one's levels, and with the cuts that mattered there."""

    def __init__(
        self, solver: YearlySolver, years: Sequence[Year], ceilings: Indices, shares: Floats
    ) -> None:
        """`shares` are those of its optimality cuts."""
        self._solver, self._years, self._ceilings, self._shares = solver, years, ceilings, shares
        self._floors = [
            YearCut(
                i,
                floor_cut(year.subproblem_class)
                if year.subproblem_class.may_earn
                else np.zeros(len(year.fixed)),
                True,
            )
            for i, year in enumerate(years)
        ]
        self._kept: list[YearCut] = []
        self._start = np.zeros(ceilings.shape[1] + 1)
        for year in years:
            self._start[year.level_in] = year.subproblem_class.may_be_infeasible
        self._start = self._start[:EMPTY]
        """The share of each level's ceiling."""

    def floor(self) -> Cut:
        weights = np.array([year.weight for year in self._years])
        return self._cut(self._floors, weights, self._ceilings[0], feasible=True)

    def solve(self, capacity: Floats) -> Outcome:
        solver, years, cuts = self._solver, self._years, [*self._floors, *self._kept]
        rows = np.take_along_axis(self._ceilings, capacity[self._ceilings].argmin(axis=0)[None], axis=0)[0]
        ceilings, shares, weight = capacity[rows], self._start, sum(year.weight for year in years)
        # Half of the allowance lies between the levels and the years, and half between them and the master.
        bare = [year.parameter_values(capacity, 0 * ceilings, PATH_ALLOWANCE / 2) for year in years]
        cost, dispatch, tried = math.inf, Dispatches(()), set[bytes]()
        while (key := (shares * ceilings).tobytes()) not in tried:
            tried.add(key)
            solved = [self._operate(year, capacity, shares * ceilings, weight) for year in years]
            for index, one in enumerate(solved):
                for has_cost, slopes in zip((True, False), one.cuts, strict=True):
                    cuts += [YearCut(index, own, has_cost) for (own,) in slopes if np.isfinite(own).all()]
            operations = [one.operation for one in solved]
            total = sum(year.weight * one.cost for year, one in zip(years, operations, strict=True))
            if total < cost and not any(one.infeasibility for one in operations):
                cost, dispatch, self._start = total, Dispatches(one.dispatch for one in operations), shares

            sides = np.array([-cut.slopes @ bare[cut.year] for cut in cuts])
            following, weights = choose_levels(solver.search.settings.solver, years, cuts, sides, ceilings)
            cut = self._cut(cuts, weights, rows, feasible=following is not None)
            if following is None:
                return Outcome(cut)
            bound, shares = cut.violation(capacity, 0 * self._shares), following
            if dispatch and cost - bound <= solver.accuracy * max(solver.scale, abs(cost)):
                break
        if not dispatch:
            raise SolverError(
                "Year by year, a subproblem could be neither solved nor proved infeasible. "
                "Set method.subproblems=solver."
            )
        self._kept = [cuts[i] for i in np.flatnonzero(weights) if i >= len(self._floors)]
        return Outcome(cut, cost, dispatch)

    def _operate(self, year: Year, capacity: Floats, levels: Floats, weight: float) -> Solved:
        typical_cost = self._solver.scale / weight if weight else math.inf
        parameter_values = year.parameter_values(capacity, levels, PATH_ALLOWANCE)
        return self._solver.operate(
            year.subproblem_class, parameter_values.tobytes(), year.kinds.tobytes(), typical_cost
        )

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
        least = max(float(weights.sum()), 1e-12) * years[0].subproblem_class.peak
        percent = 100 / max(sum(year.demand_term(slopes) for year, slopes in pairs), least)
        return Cut("feasibility_cuts", rows, percent * coefficients, percent * constant)
