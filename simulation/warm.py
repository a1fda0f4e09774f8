"""HiGHS for one window after another."""

import numpy as np

from campuszero.algorithms import solvers
from campuszero.errors import SolverError
from campuszero.model.programs.linear_program import LinearProgram


class WarmSolver:
    """Turns the program that it holds into the next one, so that the solve starts from the last basis.

    Where a window gains or loses variables, as at a year's end, it starts afresh.
    """

    def __init__(self) -> None:
        self._program: LinearProgram | None = None

    def solve(self, program: LinearProgram) -> solvers.Solution:
        held, self._program = self._program, program
        if held is None or not _same_pattern(held, program):
            self._solver = solvers.load("highs", program)
        else:
            rows, columns = (np.arange(count) for count in program.matrix.shape)
            entries = program.matrix.tocoo()
            changed = entries.data != held.matrix.data
            self._solver.set_coefficients(entries.row[changed], entries.col[changed], entries.data[changed])
            self._solver.set_costs(columns, program.cost)
            self._solver.set_bounds(columns, program.lower, program.upper)
            self._solver.set_row_bounds(rows, program.row_lower, program.row_upper)
        solution = self._solver.solve()
        if solution.status != "optimal":
            raise SolverError(
                f"HiGHS found a dispatch window {solution.status}, although demand may go unmet. "
                "Inputs of very different sizes are the likely cause: check their units."
            )
        return solution


def _same_pattern(one: LinearProgram, other: LinearProgram) -> bool:
    return np.array_equal(one.matrix.indptr, other.matrix.indptr) and np.array_equal(
        one.matrix.indices, other.matrix.indices
    )
