"""A block's program in the standard form  min c·x,  A·x = b,  0 ≤ x ≤ u.

It is `model.operations.period_operations` with a spill for each inequality. Variables and constraints are
the rows of two-dimensional arrays whose columns are the steps, so that every loop runs over contiguous
memory. A is never stored: `subtract_product` and `subtract_transposed` apply it.
"""

from typing import NamedTuple

import numba
import numpy as np

from algorithms.year_benders.compiling import FAST, INNER
from model.common import ELECTRICITY, HEAT, Floats

# Variables. Those that exist for both carriers take two rows, such as PURCHASE + HEAT.
PURCHASE = 0
SPILL = 2
CHARGE = 4
DISCHARGE = 6
HEAT_USE = 8
HEAT_DUMP = 9
LEVEL = 10
PUMP = 12
"""One row per vintage. Under purchase limits four more follow: see `unused_row`."""

# Constraints.
SUPPLY = 0
HEAT_DEMAND = 2
BALANCE = 3
CONSTRAINTS = 5

compiled = numba.njit(**FAST, **INNER)


class Program(NamedTuple):
    cost: Floats
    """c, by variable and step."""
    right_side: Floats
    """b, by constraint and step."""
    limit: Floats
    """The right side of  Σ (purchase + unused − excess) = limit,  by carrier. Empty if there are none."""
    upper: Floats
    """u of the levels and the pumps, which is the same in every step."""
    draw: Floats
    """Electricity per unit of heat, by vintage and step."""
    charge_gain: Floats
    """η⁺, by carrier."""
    discharge_drain: Floats
    """1 / η⁻, by carrier."""
    kept: Floats


@compiled
def unused_row(program: Program, carrier: int) -> int:
    """The variable for the part of a limit that is not used. The next row is the excess over the limit.

    Both are split into one share per step, which spares the method a special case for scalars.
    """
    return PUMP + len(program.draw) + 2 * carrier


@compiled
def subtract_product(program: Program, x: Floats, residual: Floats, limit_residual: Floats) -> None:
    """Write b − A·x."""
    steps, right_side = x.shape[1], program.right_side
    for r in (ELECTRICITY, HEAT):
        charge, discharge, level = x[CHARGE + r], x[DISCHARGE + r], x[LEVEL + r]
        gain, drain, kept = program.charge_gain[r], program.discharge_drain[r], program.kept[r]
        supply, balance = residual[SUPPLY + r], residual[BALANCE + r]
        for q in range(steps):
            supply[q] = (
                right_side[SUPPLY + r, q] - x[PURCHASE + r, q] + x[SPILL + r, q] + charge[q] - discharge[q]
            )
        for q in range(steps):
            balance[q] = right_side[BALANCE + r, q] - gain * charge[q] + drain * discharge[q] + level[q]
        following = balance[1:]
        for q in range(steps - 1):
            following[q] -= kept * level[q]

    electricity, heat, demand = residual[SUPPLY + ELECTRICITY], residual[SUPPLY + HEAT], residual[HEAT_DEMAND]
    for q in range(steps):
        heat[q] += x[HEAT_USE, q]
        demand[q] = right_side[HEAT_DEMAND, q] - x[HEAT_USE, q] + x[HEAT_DUMP, q]
    for v in range(len(program.draw)):
        pumped, draw = x[PUMP + v], program.draw[v]
        for q in range(steps):
            electricity[q] += draw[q] * pumped[q]
            demand[q] -= pumped[q]

    for r in range(len(program.limit)):
        unused, total = unused_row(program, r), 0.0
        for q in range(steps):
            total += x[PURCHASE + r, q] + x[unused, q] - x[unused + 1, q]
        limit_residual[r] = program.limit[r] - total


@compiled
def subtract_transposed(program: Program, base: Floats, y: Floats, limit_dual: Floats, out: Floats) -> None:
    """Write base − Aᵀ·y. With the cost as base, these are the reduced costs."""
    steps = y.shape[1]
    for r in (ELECTRICITY, HEAT):
        price, value = y[SUPPLY + r], y[BALANCE + r]
        gain, drain, kept = program.charge_gain[r], program.discharge_drain[r], program.kept[r]
        rationing = limit_dual[r] if len(program.limit) else 0.0
        _combine(out[PURCHASE + r], base[PURCHASE + r], -1.0, price, 0.0, price, -rationing)
        _combine(out[SPILL + r], base[SPILL + r], 1.0, price, 0.0, price, 0.0)
        _combine(out[CHARGE + r], base[CHARGE + r], 1.0, price, -gain, value, 0.0)
        _combine(out[DISCHARGE + r], base[DISCHARGE + r], -1.0, price, drain, value, 0.0)
        _combine(out[LEVEL + r][:-1], base[LEVEL + r], 1.0, value, -kept, value[1:], 0.0)
        out[LEVEL + r, -1] = base[LEVEL + r, -1] + value[-1]

    electricity, heat, demand = y[SUPPLY + ELECTRICITY], y[SUPPLY + HEAT], y[HEAT_DEMAND]
    _combine(out[HEAT_USE], base[HEAT_USE], 1.0, heat, -1.0, demand, 0.0)
    _combine(out[HEAT_DUMP], base[HEAT_DUMP], 1.0, demand, 0.0, demand, 0.0)
    for v in range(len(program.draw)):
        result, start, draw = out[PUMP + v], base[PUMP + v], program.draw[v]
        for q in range(steps):
            result[q] = start[q] + draw[q] * electricity[q] - demand[q]

    for r in range(len(program.limit)):
        unused = unused_row(program, r)
        _combine(out[unused], base[unused], 0.0, demand, 0.0, demand, -limit_dual[r])
        _combine(out[unused + 1], base[unused + 1], 0.0, demand, 0.0, demand, limit_dual[r])


@compiled
def _combine(
    out: Floats, base: Floats, a: float, first: Floats, b: float, second: Floats, shift: float
) -> None:
    for q in range(len(out)):
        out[q] = base[q] + a * first[q] + b * second[q] + shift


@compiled
def interior_start(program: Program, x: Floats) -> None:
    """Write a point inside the bounds: stores and pumps at half, and purchases and spills to balance them."""
    x[:] = 1.0
    for i in range(len(program.upper)):
        x[LEVEL + i] = program.upper[i] / 2
    residual, limit_residual = np.empty(program.right_side.shape), np.empty(len(program.limit))

    subtract_product(program, x, residual, limit_residual)
    _absorb(residual[HEAT_DEMAND], x[HEAT_USE], 1.0, x[HEAT_DUMP], 1.0)
    for r in (ELECTRICITY, HEAT):
        gain, drain = program.charge_gain[r], program.discharge_drain[r]
        _absorb(residual[BALANCE + r], x[CHARGE + r], gain, x[DISCHARGE + r], drain)

    subtract_product(program, x, residual, limit_residual)
    for r in (ELECTRICITY, HEAT):
        _absorb(residual[SUPPLY + r], x[PURCHASE + r], 1.0, x[SPILL + r], 1.0)

    subtract_product(program, x, residual, limit_residual)
    for r in range(len(program.limit)):
        unused = unused_row(program, r)
        residual[0] = limit_residual[r] / x.shape[1]
        _absorb(residual[0], x[unused], 1.0, x[unused + 1], 1.0)


@compiled
def _absorb(residual: Floats, adds: Floats, add_rate: float, takes: Floats, take_rate: float) -> None:
    """Cancel a residual by raising the variable that adds to the constraint, or the one that takes."""
    for q in range(len(residual)):
        adds[q] += max(residual[q], 0.0) / add_rate
        takes[q] += max(-residual[q], 0.0) / take_rate
