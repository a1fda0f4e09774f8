"""Solving an integer program whose leading columns and rows are the `investment_program`."""

import math
import time
from dataclasses import replace

import numpy as np

from campuszero.algorithms.solvers.interface import Solution, Solver, Watch
from campuszero.model.common import Floats
from campuszero.model.investment.program import Requirements
from campuszero.model.programs.linear_program import LinearProgram


def solve_integer(
    solver: Solver,
    program: LinearProgram,
    requirements: Requirements,
    *,
    time_limit: float,
    gap: float,
    watch: Watch,
) -> Solution:
    """One solve, unless its solution evades a requirement. Depth-first branching then solves each side."""
    assert program.integer is not None
    deadline, integral = time.monotonic() + time_limit, np.flatnonzero(program.integer)
    waiting: list[tuple[float, Floats, Floats]] = [(-math.inf, program.lower, program.upper)]
    best, closed, restarts, is_stopped = Solution("infeasible"), math.inf, 0, False

    def least_bound(current: float = math.inf) -> float:
        return min(closed, current, *(bound for bound, _, _ in waiting))

    def watch_all(bound: float, objective: float) -> bool:
        return watch(least_bound(bound), min(objective, best.objective))

    while waiting and not is_stopped:
        inherited, lower, upper = waiting.pop()
        if math.isfinite(best.objective) and inherited >= best.objective - gap * abs(best.objective):
            closed = min(closed, inherited)
            continue
        if lower is not program.lower or upper is not program.upper:
            solver.set_bounds(integral, lower[integral], upper[integral])
            row_lower = program.row_lower[requirements.rows]
            solver.set_row_bounds(requirements.rows, row_lower, requirements.row_upper(lower, upper))
        solution = solver.solve(time_limit=deadline - time.monotonic(), gap=gap, watch=watch_all)
        bound, is_stopped = max(inherited, solution.bound), solution.status == "stopped"
        restarts += solution.restarts
        columns, sides = np.empty(0, dtype=np.intp), np.empty(0)
        if solution.values.size:
            columns, sides = requirements.to_branch_on(solution.values, lower, upper)
        if len(columns):
            above, below = lower.copy(), upper.copy()
            count = round(float(solution.values[columns[0]])) - int(sides[0] < 0)
            above[columns[0]], below[columns[0]] = count + 1, count
            waiting += [(bound, lower, below), (bound, above, upper)]
        else:
            closed = min(closed, bound)
            best = solution if solution.objective < best.objective else best
    return replace(
        best, status="stopped" if is_stopped else best.status, bound=least_bound(), restarts=restarts
    )
