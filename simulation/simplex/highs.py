"""A window of the window program as a sparse program for HiGHS: the reference, and the last resort."""

from dataclasses import replace

import numpy as np

from campuszero.model.common import Floats
from campuszero.model.operation.assembly import Entries, sparse_matrix
from campuszero.model.programs.linear_program import LinearProgram, number
from campuszero.simulation.simplex.pivoting import INDIFFERENT
from campuszero.simulation.simplex.window_program import WindowProgram
from campuszero.simulation.warm import WarmSolver

AIM = np.dtype([("cost_now", float), ("stored_now", float), ("stored_at_end", float)])
NO_AIMS = np.empty(0, AIM)
_MAGNIFIED = 100.0
"""Costs and energy are multiplied by this, so that HiGHS's tolerances come close to those of `pivoting`."""


def window_program(
    windows: WindowProgram, aims: np.ndarray, now: int, window: int, known_steps: int, carried: Floats
) -> tuple[LinearProgram, list[Floats]]:
    """The window from step `now`, and the costs of its lesser aims. The first step's variables come first."""
    steps = np.arange(now, min(now + window, windows.cost.shape[1]))
    coefficient, side, upper = (
        np.where(steps < now + known_steps, realised[:, steps], forecast[:, steps]).T
        for realised, forecast in zip(windows.realised, windows.forecast, strict=True)
    )
    entries, states = windows.entries, windows.states
    (columns, missing, spare), width = number(upper.shape, states.shape, states.shape)
    (rows, ends), height = number(side.shape, states.shape)
    rows = np.vstack([rows, np.zeros_like(rows[0])])
    rows[-1, states] = ends
    at = rows[np.arange(len(steps))[:, None] + entries["lag"], entries["row"]]
    parts = [Entries(at, columns[:, entries["variable"]], coefficient), Entries(ends, missing, 1.0)]

    level, below, above = (values[:, steps[-1]] for values in windows.targets)
    side[0] -= carried
    sides, cost = np.r_[side.ravel(), level], np.r_[windows.cost[:, steps].T.ravel(), below, -above]
    program = LinearProgram(
        cost,
        sparse_matrix([*parts, Entries(ends, spare, -1.0)], height, width),
        sides,
        sides,
        np.r_[np.tile(windows.lower, len(steps)), np.zeros(2 * len(states))],
        np.r_[upper.ravel(), np.full(2 * len(states), np.inf)],
    )
    lesser = np.zeros((len(aims), width))
    lesser[:, columns[0]] = aims["cost_now"][:, None] * cost[columns[0]]
    lesser[:, columns[0, windows.levels]] += aims["stored_now"][:, None]
    lesser[:, columns[-1, windows.levels]] += aims["stored_at_end"][:, None]
    return program, list(lesser)


def best(solver: WarmSolver, program: LinearProgram, lesser: list[Floats]) -> Floats:
    """Each aim in turn, with the variables fixed whose move would cost an aim before it anything."""
    sides = program.row_lower * _MAGNIFIED
    program = replace(program, row_lower=sides, row_upper=sides, upper=program.upper * _MAGNIFIED)
    for cost in program.cost, *lesser:
        solution = solver.solve(replace(program, cost=cost * _MAGNIFIED))
        values, reduced = solution.values, cost - solution.row_duals @ program.matrix / _MAGNIFIED
        # Between its bounds, a variable has a reduced cost only by round-off.
        decided = (np.abs(reduced) > INDIFFERENT) & ((values == program.lower) | (values == program.upper))
        lower, upper = (np.where(decided, values, bound) for bound in (program.lower, program.upper))
        program = replace(program, lower=lower, upper=upper)
    return np.clip(values, program.lower, program.upper) / _MAGNIFIED
