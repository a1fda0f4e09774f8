"""The master's solver, with each column scaled by its cost and each row to a largest entry of 1.

A MWh of a tank and a power plant differ by five orders of magnitude, and unscaled the simplex method takes
twice the pivots, or fails. A solver's own scaling would be computed again whenever rows are added.

Feasibility cuts share one slack variable at a high price, which bounds their duals. Without it the dual
simplex method can take minutes to find that they leave no solution.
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
from campuszero.model.tolerances import CUT_VIOLATION

_SMALLEST_COEFFICIENT = 2e-12
"""Solvers drop entries near this size. A larger one would loosen cuts by more than the feasibility
tolerance.
"""
_ROW_SIZES = 1e-3, 1e6
"""The least and the most by which a row is divided."""
_SLACK_PRICE, _DEARER = 1e6, 100
"""The duals of scaled feasibility cuts seldom sum to over 1,000. A price that proves too low is raised."""
_PATIENCE, _LEAST_SECONDS = 10, 0.5
"""A warm start is given up after this multiple of the longest solve so far, or this long. From an
ill-conditioned basis it can diverge, in few pivots and past any cutoff, where a cold start needs a moment."""


class ScaledSolver:
    """It has those methods of `Solver` that the master needs, in the master's own units."""

    def __init__(self, name: str, program: LinearProgram, sizes: Floats) -> None:
        self._sizes = sizes = _powers_of_two(sizes)
        matrix, self._row_sizes = self._scaled(program.matrix)
        scaled = LinearProgram(
            cost=np.append(program.cost * sizes, _SLACK_PRICE),
            matrix=_with_column(matrix, np.zeros(matrix.shape[0])),
            row_lower=program.row_lower / self._row_sizes,
            row_upper=program.row_upper / self._row_sizes,
            lower=np.append(program.lower / sizes, 0),
            upper=np.append(program.upper / sizes, np.inf),
            offset=program.offset,
        )
        self._solver = solvers.load(name, scaled, changing=True)
        self._slack, self._slack_price = np.array([len(sizes)]), _SLACK_PRICE
        self._slack_entries = np.zeros(matrix.shape[0])
        """By row, in the master's units."""
        self._longest: float | None = None

    def confirm(self, time_limit: float, cutoff: float) -> Solution:
        """Solve again what seemed infeasible: from a cold start, and without the slack."""
        self._solver.set_bounds(self._slack, np.zeros(1), np.zeros(1))
        solution = self.solve(time_limit, cutoff, cold=True)
        self._solver.set_bounds(self._slack, np.zeros(1), np.full(1, np.inf))
        if solution.status == "optimal" and solution.row_duals @ self._slack_entries > self._slack_price:
            self._slack_price *= _DEARER
            self._solver.set_costs(self._slack, np.full(1, self._slack_price))
        return solution

    def solve(self, time_limit: float, cutoff: float, *, cold: bool = False) -> Solution:
        """An infeasible result proves nothing until it is confirmed."""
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
        if solution.values[-1] > CUT_VIOLATION:
            if solution.bound >= cutoff:
                return Solution("stopped", bound=solution.bound, restarts=solution.restarts)
            return Solution("infeasible", bound=math.inf, restarts=solution.restarts)
        values, duals = solution.values[:-1] * self._sizes, solution.row_duals / self._row_sizes
        return replace(solution, values=values, row_duals=duals)

    def add_cuts(self, matrix: sparse.csr_array, lower: Floats, feasibility: np.ndarray) -> None:
        """Only costs are ever negative columns, so rounding a tiny coefficient up keeps a cut valid."""
        matrix, row_sizes = self._scaled(matrix)
        tiny = np.abs(matrix.data) < _SMALLEST_COEFFICIENT
        matrix.data[tiny] = _SMALLEST_COEFFICIENT * (matrix.data[tiny] > 0)
        matrix = _with_column(matrix, feasibility)
        self._solver.add_rows(matrix, lower / row_sizes, np.full(len(lower), np.inf))
        self._row_sizes = np.append(self._row_sizes, row_sizes)
        self._slack_entries = np.append(self._slack_entries, row_sizes * feasibility)

    def delete_rows(self, rows: Indices) -> None:
        self._solver.delete_rows(rows)
        self._row_sizes = np.delete(self._row_sizes, rows)
        self._slack_entries = np.delete(self._slack_entries, rows)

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


def _with_column(matrix: sparse.csr_array, ones: np.ndarray) -> sparse.csr_array:
    """With one more column, which is 1 in the rows that are marked."""
    (height, width), ends = matrix.shape, matrix.indptr[1:][ones > 0]
    data, indices = np.insert(matrix.data, ends, 1.0), np.insert(matrix.indices, ends, width)
    starts = matrix.indptr + np.append(0, np.cumsum(ones > 0))
    return sparse.csr_array((data, indices, starts), shape=(height, width + 1))


def _powers_of_two(sizes: Floats) -> Floats:
    """Scaling by them adds no round-off."""
    return np.ldexp(1.0, np.frexp(sizes)[1] - 1)
