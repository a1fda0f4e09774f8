"""Solving A·Θ·Aᵀ·y = r for a positive diagonal Θ, the weights.

Within a step, the heat demand row is eliminated, and then the two supply rows. That leaves the two storage
balances, which the levels link from step to step: a block tridiagonal system with 2 × 2 blocks. Weights
span twenty orders of magnitude near the optimum, so pivots are formed as sums of positive terms wherever
the algebra allows.
"""

import numpy as np

from algorithms.year_benders.kernel.program import (
    BALANCE,
    CHARGE,
    CONSTRAINTS,
    DISCHARGE,
    HEAT_DEMAND,
    HEAT_DUMP,
    HEAT_USE,
    LEVEL,
    PUMP,
    PURCHASE,
    SPILL,
    SUPPLY,
    Program,
    compiled,
    unused_row,
)
from model.common import ELECTRICITY, HEAT, Floats

# Rows of the factor. A symmetric 2 × 2 matrix takes three: its diagonal by carrier, then CROSS.
CROSS = 2
DEMAND_INVERSE = 0
DEMAND_LINK = 1
"""By carrier: the entry between its supply and heat demand, negated."""
STORE_LINK = 3
"""By carrier: the entry between its supply and its storage balance, negated."""
SUPPLY_INVERSE = 5
BALANCE_INVERSE = 8
STEP_LINK = 11
"""By carrier: the entry between its storage balance and that of the next step, negated."""
FACTOR_ROWS = 13

_TINY = 1e-30


@compiled
def factorise(program: Program, weight: Floats, factor: Floats) -> None:
    _eliminate_heat_demand(program, weight, factor)
    _eliminate_supply(program, weight, factor)
    _eliminate_steps(program, weight, factor)


@compiled
def _eliminate_heat_demand(program: Program, weight: Floats, factor: Floats) -> None:
    """Leave in SUPPLY_INVERSE the supply rows' matrix G, as yet without charging and discharging."""
    steps = weight.shape[1]
    pumped, drawn, drawn_squared = factor[DEMAND_INVERSE], factor[DEMAND_LINK], factor[SUPPLY_INVERSE]
    pumped[:], drawn[:], drawn_squared[:] = 0.0, 0.0, 0.0
    for v in range(len(program.draw)):
        pump, draw = weight[PUMP + v], program.draw[v]
        for q in range(steps):
            pumped[q] += pump[q]
            drawn[q] += pump[q] * draw[q]
            drawn_squared[q] += pump[q] * draw[q] ** 2
    for q in range(steps):
        use, others = weight[HEAT_USE, q], pumped[q] + weight[HEAT_DUMP, q]
        inverse = 1 / (use + others)
        through_pumps = max(drawn_squared[q] - drawn[q] ** 2 * inverse, 0.0)
        factor[DEMAND_INVERSE, q] = inverse
        factor[DEMAND_LINK + HEAT, q] = use
        factor[SUPPLY_INVERSE, q] = weight[PURCHASE, q] + weight[SPILL, q] + through_pumps
        factor[SUPPLY_INVERSE + HEAT, q] = (
            weight[PURCHASE + HEAT, q] + weight[SPILL + HEAT, q] + use * others * inverse
        )
        factor[SUPPLY_INVERSE + CROSS, q] = -drawn[q] * use * inverse


@compiled
def _store_entries(
    charge: float, discharge: float, gain: float, drain: float
) -> tuple[float, float, float, float]:
    """What charging and discharging add on (supply, balance): both diagonals, the link, the determinant."""
    return (
        charge + discharge,
        gain**2 * charge + drain**2 * discharge,
        gain * charge + drain * discharge,
        charge * discharge * (drain - gain) ** 2,
    )


@compiled
def _eliminate_supply(program: Program, weight: Floats, factor: Floats) -> None:
    """Invert the supply rows' matrix, and leave in BALANCE_INVERSE its Schur complement S on the balances."""
    gain_e, gain_h = program.charge_gain[ELECTRICITY], program.charge_gain[HEAT]
    drain_e, drain_h = program.discharge_drain[ELECTRICITY], program.discharge_drain[HEAT]
    for q in range(weight.shape[1]):
        supply_e, balance_e, link_e, minor_e = _store_entries(
            weight[CHARGE, q], weight[DISCHARGE, q], gain_e, drain_e
        )
        supply_h, balance_h, link_h, minor_h = _store_entries(
            weight[CHARGE + HEAT, q], weight[DISCHARGE + HEAT, q], gain_h, drain_h
        )
        own_e, own_h = factor[SUPPLY_INVERSE, q], factor[SUPPLY_INVERSE + HEAT, q]
        cross = factor[SUPPLY_INVERSE + CROSS, q]
        # Each carrier's entry of G once the other carrier's supply is eliminated.
        alone_e = max(own_e - cross**2 / (own_h + supply_h), _TINY)
        alone_h = max(own_h - cross**2 / (own_e + supply_e), _TINY)
        inverse_e, inverse_h = 1 / (alone_e + supply_e), 1 / (alone_h + supply_h)
        inverse_cross = -cross * inverse_e / (own_h + supply_h)

        factor[STORE_LINK, q], factor[STORE_LINK + HEAT, q] = link_e, link_h
        factor[SUPPLY_INVERSE, q], factor[SUPPLY_INVERSE + HEAT, q] = inverse_e, inverse_h
        factor[SUPPLY_INVERSE + CROSS, q] = inverse_cross
        factor[BALANCE_INVERSE, q] = (balance_e * alone_e + minor_e) * inverse_e
        factor[BALANCE_INVERSE + HEAT, q] = (balance_h * alone_h + minor_h) * inverse_h
        factor[BALANCE_INVERSE + CROSS, q] = -link_e * link_h * inverse_cross


@compiled
def _eliminate_steps(program: Program, weight: Floats, factor: Floats) -> None:
    """Invert the pivots P + Θ of the storage balances, where Θ weighs the levels, K is the share kept, and

    P[q] = S[q] + K · (P[q−1]⁻¹ + Θ[q−1]⁻¹)⁻¹ · K
    """
    kept_e, kept_h = program.kept[ELECTRICITY], program.kept[HEAT]
    carried_e = carried_h = carried_cross = 0.0
    for q in range(weight.shape[1]):
        level_e, level_h = weight[LEVEL, q], weight[LEVEL + HEAT, q]
        own_e = factor[BALANCE_INVERSE, q] + carried_e
        own_h = factor[BALANCE_INVERSE + HEAT, q] + carried_h
        cross = factor[BALANCE_INVERSE + CROSS, q] + carried_cross
        minor = max(own_e * own_h - cross**2, 1e-15 * own_e * own_h)
        scale = 1 / (minor + own_e * level_h + own_h * level_e + level_e * level_h)

        factor[BALANCE_INVERSE, q] = (own_h + level_h) * scale
        factor[BALANCE_INVERSE + HEAT, q] = (own_e + level_e) * scale
        factor[BALANCE_INVERSE + CROSS, q] = -cross * scale
        factor[STEP_LINK, q], factor[STEP_LINK + HEAT, q] = kept_e * level_e, kept_h * level_h
        carried_e = kept_e**2 * level_e * (minor + own_e * level_h) * scale
        carried_h = kept_h**2 * level_h * (minor + own_h * level_e) * scale
        carried_cross = kept_e * kept_h * level_e * level_h * cross * scale


@compiled
def _times(factor: Floats, matrix: int, q: int, electricity: float, heat: float) -> tuple[float, float]:
    """One of the factor's 2 × 2 matrices times a vector."""
    cross = factor[matrix + CROSS, q]
    return factor[matrix, q] * electricity + cross * heat, cross * electricity + factor[
        matrix + HEAT, q
    ] * heat


@compiled
def substitute(factor: Floats, y: Floats) -> None:
    """Turn the right side r, in place, into the solution for the rows of the steps."""
    steps = y.shape[1]
    for q in range(steps):
        demand = y[HEAT_DEMAND, q] * factor[DEMAND_INVERSE, q]
        y[SUPPLY, q] += factor[DEMAND_LINK, q] * demand
        y[SUPPLY + HEAT, q] += factor[DEMAND_LINK + HEAT, q] * demand
        electricity, heat = _times(factor, SUPPLY_INVERSE, q, y[SUPPLY, q], y[SUPPLY + HEAT, q])
        y[BALANCE, q] += factor[STORE_LINK, q] * electricity
        y[BALANCE + HEAT, q] += factor[STORE_LINK + HEAT, q] * heat

    passed_e = passed_h = 0.0
    for q in range(steps):
        battery, tank = _times(
            factor, BALANCE_INVERSE, q, y[BALANCE, q] + passed_e, y[BALANCE + HEAT, q] + passed_h
        )
        y[BALANCE, q], y[BALANCE + HEAT, q] = battery, tank
        passed_e, passed_h = factor[STEP_LINK, q] * battery, factor[STEP_LINK + HEAT, q] * tank

    battery = tank = 0.0
    for q in range(steps - 1, -1, -1):
        battery, tank = _times(
            factor, BALANCE_INVERSE, q, factor[STEP_LINK, q] * battery, factor[STEP_LINK + HEAT, q] * tank
        )
        battery, tank = battery + y[BALANCE, q], tank + y[BALANCE + HEAT, q]
        y[BALANCE, q], y[BALANCE + HEAT, q] = battery, tank
        electricity, heat = _times(
            factor,
            SUPPLY_INVERSE,
            q,
            y[SUPPLY, q] + factor[STORE_LINK, q] * battery,
            y[SUPPLY + HEAT, q] + factor[STORE_LINK + HEAT, q] * tank,
        )
        y[SUPPLY, q], y[SUPPLY + HEAT, q] = electricity, heat
        linked = factor[DEMAND_LINK, q] * electricity + factor[DEMAND_LINK + HEAT, q] * heat
        y[HEAT_DEMAND, q] = (y[HEAT_DEMAND, q] + linked) * factor[DEMAND_INVERSE, q]


@compiled
def factorise_limits(program: Program, weight: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """The purchase limits border the system with two dense columns B and a corner C.

    Returns the steps' solutions N⁻¹·B, and the Schur complement C − Bᵀ·N⁻¹·B.
    """
    limits, steps = len(program.limit), weight.shape[1]
    responses, corner = np.zeros((limits, CONSTRAINTS, steps)), np.zeros((limits, limits))
    for r in range(limits):
        for q in range(steps):
            responses[r, SUPPLY + r, q] = weight[PURCHASE + r, q]
        substitute(factor, responses[r])
        unused, slack, own, other = unused_row(program, r), 0.0, 0.0, 0.0
        for q in range(steps):
            slack += weight[unused, q] + weight[unused + 1, q]
            own += weight[PURCHASE + r, q] * (1 - responses[r, SUPPLY + r, q])
            other -= weight[PURCHASE + 1 - r, q] * responses[r, SUPPLY + 1 - r, q]
        corner[r, r], corner[1 - r, r] = slack + max(own, 0.0), other
    return responses, corner


@compiled
def substitute_limits(
    weight: Floats, responses: Floats, corner: Floats, y: Floats, limit_dual: Floats
) -> None:
    """After `substitute`: turn the limits' right side into their solution, and correct y for it."""
    if not len(limit_dual):
        return
    electricity, heat = limit_dual[ELECTRICITY], limit_dual[HEAT]
    for q in range(y.shape[1]):
        electricity -= weight[PURCHASE, q] * y[SUPPLY, q]
        heat -= weight[PURCHASE + HEAT, q] * y[SUPPLY + HEAT, q]
    diagonal = corner[0, 0] * corner[1, 1]
    determinant = max(diagonal - corner[0, 1] * corner[1, 0], 1e-15 * diagonal)
    limit_dual[ELECTRICITY] = (corner[1, 1] * electricity - corner[0, 1] * heat) / determinant
    limit_dual[HEAT] = (corner[0, 0] * heat - corner[1, 0] * electricity) / determinant
    for r in (ELECTRICITY, HEAT):
        dual = limit_dual[r]
        for row in range(CONSTRAINTS):
            for q in range(y.shape[1]):
                y[row, q] -= dual * responses[r, row, q]
