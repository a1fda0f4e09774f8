"""The master's solver, with each column scaled by its cost and each row to a largest entry of 1.

A MWh of a tank and a power plant differ by five orders of magnitude, and unscaled the simplex method takes
twice the pivots, or fails. A solver's own scaling would be computed again whenever rows are added.
"""

import math
import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.solvers import Solution
from campuszero.model.common import Floats, Indices
from campuszero.model.programs.linear_program import LinearProgram

_SMALLEST_COEFFICIENT = 2e-12
"""Solvers drop entries near this size. A larger one would loosen cuts by more than the feasibility
tolerance.
"""
_ROW_SIZES = 1e-3, 1e6
"""The least and the most by which a row is divided."""
_PATIENCE, _LEAST_SECONDS = 10, 0.5
"""A warm start is given up after this multiple of the longest solve so far, or this long. On an infeasible LP
it can diverge for minutes, in few pivots and past any cutoff, where a cold start needs a moment."""


class ScaledSolver:
    """It has those methods of `Solver` that the master needs, in the master's own units."""

    def __init__(self, name: str, program: LinearProgram, sizes: Floats) -> None:
        self._sizes = sizes = _powers_of_two(sizes)
        matrix, self._row_sizes = self._scaled(program.matrix)
        scaled = LinearProgram(
            cost=program.cost * sizes,
            matrix=matrix,
            row_lower=program.row_lower / self._row_sizes,
            row_upper=program.row_upper / self._row_sizes,
            lower=program.lower / sizes,
            upper=program.upper / sizes,
            offset=program.offset,
        )
        self._solver = solvers.load(name, scaled, changing=True)
        self._longest: float | None = None

    def solve(self, time_limit: float, cutoff: float, *, cold: bool = False) -> Solution:
        started, patience = time.monotonic(), math.inf
        if self._longest is not None and not cold:
            patience = max(_PATIENCE * self._longest, _LEAST_SECONDS)
        solution = self._solver.solve(time_limit=min(time_limit, patience), cutoff=cutoff, cold=cold)
        seconds = time.monotonic() - started
        if solution.status == "stopped" and solution.bound < cutoff and patience < time_limit:
            solution = self.solve(time_limit - seconds, cutoff, cold=True)
            return replace(solution, restarts=solution.restarts + 1)
        if solution.status != "optimal":
            return Solution(solution.status, bound=solution.bound, restarts=solution.restarts)
        self._longest = max(self._longest or 0.0, seconds)
        values, duals = solution.values * self._sizes, solution.row_duals / self._row_sizes
        return replace(solution, values=values, row_duals=duals)

    def add_cuts(self, matrix: sparse.csr_array, lower: Floats) -> None:
        """Only costs are ever negative columns, so rounding a tiny coefficient up keeps a cut valid."""
        matrix, row_sizes = self._scaled(matrix)
        tiny = np.abs(matrix.data) < _SMALLEST_COEFFICIENT
        matrix.data[tiny] = _SMALLEST_COEFFICIENT * (matrix.data[tiny] > 0)
        self._solver.add_rows(matrix, lower / row_sizes, np.full(len(lower), np.inf))
        self._row_sizes = np.append(self._row_sizes, row_sizes)

    def delete_rows(self, rows: Indices) -> None:
        self._solver.delete_rows(rows)
        self._row_sizes = np.delete(self._row_sizes, rows)

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._solver.set_bounds(columns, lower / self._sizes[columns], upper / self._sizes[columns])

    def set_row_upper(self, rows: Indices, upper: Floats) -> None:
        """Of rows without a lower bound."""
        self._solver.set_row_bounds(rows, np.full(len(rows), -np.inf), upper / self._row_sizes[rows])

    def set_costs(self, costs: Floats) -> None:
        self._solver.set_costs(np.arange(len(costs)), costs * self._sizes)

    def _scaled(self, matrix: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
        entries, counts = matrix.data * self._sizes[matrix.indices], np.diff(matrix.indptr)
        largest = np.ones(len(counts))
        largest[counts > 0] = np.maximum.reduceat(np.abs(entries), matrix.indptr[:-1][counts > 0])
        row_sizes = _powers_of_two(largest.clip(*_ROW_SIZES))
        entries /= row_sizes.repeat(counts)
        return sparse.csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape), row_sizes


def _powers_of_two(sizes: Floats) -> Floats:
    """Scaling by them adds no round-off."""
    return np.ldexp(1.0, np.frexp(sizes)[1] - 1)
