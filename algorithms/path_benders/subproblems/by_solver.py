"""A subproblem's linear program, given to HiGHS or Gurobi whole."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from campuszero.algorithms import solvers
from campuszero.algorithms.path_benders.cuts import Cut, Outcome, dual_function, signed, storage_rows
from campuszero.algorithms.path_benders.scaling import eased, magnification, magnified, percent_of_peak
from campuszero.algorithms.search import Search, StoppedError
from campuszero.errors import SolverError
from campuszero.model.common import Floats, Indices
from campuszero.model.instance import NodeYear
from campuszero.model.operation.assembly import (
    Operations,
    capacity_rows,
    join,
    joined_operations,
    period_operations,
)
from campuszero.model.operation.period import Period
from campuszero.model.programs.linear_program import LinearProgram

_WATCHED_SECONDS = 1.0
"""A watch slows the simplex method, so only a program whose last solve took this long gets one."""


class WholePrograms:
    def __init__(self, search: Search) -> None:
        self._search, self._instance = search, search.instance

    def program(
        self, node_years: Sequence[NodeYear], weights: Sequence[float], shares: Floats
    ) -> "WholeProgram":
        return WholeProgram(
            self._search, joined_operations(self._instance, node_years, weights), node_years, shares
        )

    def final_year(self, node_year: NodeYear) -> "WholeProgram":
        operations = joined_operations(self._instance, [node_year], [1.0])
        full = None if node_year.previous is None else storage_rows(self._instance, node_year.previous)
        return WholeProgram(self._search, operations, [node_year], np.ones(1), level_in=full)

    def with_entries(
        self, shared: Sequence[NodeYear], entries: Sequence[tuple[NodeYear, Period, Floats]]
    ) -> "WholeProgram":
        node_years = [*shared, *(node_year for node_year, _, _ in entries)]
        periods = [*map(self._instance.period, shared), *(period for _, period, _ in entries)]
        previous, weights = (
            [node_year.previous for node_year in node_years],
            [node_year.weight for node_year in node_years],
        )
        operations = join([period_operations(period) for period in periods], previous, weights)
        fixed = {
            column: level
            for columns, (_, _, levels) in zip(operations.columns[len(shared) :], entries, strict=True)
            for column, level in zip(columns.storage_level[:, -1].tolist(), levels.tolist(), strict=True)
        }
        return WholeProgram(self._search, operations, node_years, np.ones(1), fixed=fixed)


class WholeProgram:
    """It is kept in a solver, so that each solve starts from the last basis."""

    def __init__(
        self,
        search: Search,
        operations: Operations,
        node_years: Sequence[NodeYear],
        shares: Floats,
        *,
        level_in: Indices | None = None,
        fixed: Mapping[int, float] | None = None,
    ) -> None:
        """`level_in` are the capacities that give the first levels. Its cuts ignore any `fixed` columns."""
        self._search, self._operations, self._shares = search, operations, shares
        self._rows, self._level_in, self._fixed = (
            capacity_rows(search.instance, node_years),
            level_in,
            fixed or {},
        )
        self._eased, self._factor = eased(search.instance, operations), magnification(search.instance)
        self._loaded = self._at(np.zeros(len(search.instance.capacity.constant)))
        self._solver = solvers.load(search.settings.solver, self._loaded)
        self._seconds = math.inf

    def _at(self, capacity: Floats) -> LinearProgram:
        program = self._eased.at(
            capacity[self._rows], None if self._level_in is None else capacity[self._level_in]
        )
        program.lower[list(self._fixed)] = program.upper[list(self._fixed)] = list(self._fixed.values())
        return magnified(program, self._factor)

    def solve(self, capacity: Floats) -> Outcome:
        search, factor = self._search, self._factor
        if search.must_stop:
            raise StoppedError
        old, new, started = self._loaded, self._at(capacity), time.monotonic()
        rows, columns = np.flatnonzero(new.row_lower != old.row_lower), np.flatnonzero(new.upper != old.upper)
        self._solver.set_row_bounds(rows, new.row_lower[rows], new.row_upper[rows])
        self._solver.set_bounds(columns, new.lower[columns], new.upper[columns])
        watch = search.is_interrupted if self._seconds >= _WATCHED_SECONDS else None
        solution = self._solver.solve(time_limit=search.time_left, watch=watch)
        self._loaded, self._seconds = new, time.monotonic() - started
        if solution.status == "stopped":
            raise StoppedError
        if solution.status == "infeasible":
            return Outcome(self._feasibility_cut())
        dispatch = self._operations.dispatch(solution.values / factor)
        return Outcome(self._optimality_cut(solution.row_duals), solution.objective / factor, dispatch)

    def floor(self) -> Cut:
        """From duals of 0 if all earnings have a limit, and else from those of an empty campus."""
        operations = self._operations
        if np.isfinite(operations.upper[operations.cost < 0]).all():
            return self._optimality_cut(np.zeros_like(operations.row_lower))
        program = operations.at(np.zeros(len(self._rows)))
        lower, upper = (
            np.where(np.isfinite(side), 0.0, side) for side in (program.row_lower, program.row_upper)
        )
        idle = self._search.solve_program(replace(program, row_lower=lower, row_upper=upper))
        return self._optimality_cut(idle.row_duals)

    def _optimality_cut(self, duals: Floats) -> Cut:
        operations = self._operations
        constant, coefficients = dual_function(operations, signed(operations, duals), operations.cost)
        return Cut("optimality_cuts", self._rows, coefficients, constant, self._shares)

    def _feasibility_cut(self) -> Cut:
        operations, rows = self._operations, self._rows
        ray = signed(operations, self._solver.dual_ray())
        steps = np.abs(ray[operations.demanded]).sum()
        if steps <= 0:
            raise SolverError(
                "The solver called a subproblem infeasible, but its ray names no unmet demand. "
                "Inputs of very different sizes are the likely cause: check their units."
            )
        ray *= percent_of_peak(self._search.instance, steps)
        constant, coefficients = dual_function(operations, ray, np.zeros_like(operations.cost))
        if self._level_in is not None:
            rows, coefficients = np.r_[rows, self._level_in], np.r_[coefficients, ray @ operations.carried]
        return Cut("feasibility_cuts", rows, coefficients, constant)
