"""The bounded simplex method, from whatever basis the last window left.

That basis is in general neither feasible nor optimal. Costs are shifted until it is optimal, the dual method
makes it feasible, and with the true costs the primal method makes it optimal again. Secondary objectives are
then minimised lexicographically, over the candidates: the variables with a reduced cost of 0 so far.

Both ratio tests take the largest pivot among the ratios that are equal within the tolerance [1].

References
----------
[1] P. M. J. Harris, "Pivot selection methods of the Devex LP code", Mathematical Programming 5, 1–28, 1973.
"""

import numpy as np

from campuszero.model.common import Floats
from campuszero.simulation.simplex.basis import (
    NONBASIC,
    Program,
    Variable,
    add,
    compiled,
    exchange,
    inlined,
    move,
    price_out,
    settle,
    signed,
    solve_column,
    spend_rates,
    sum_rows,
    weigh_rows,
)

FEASIBLE = 1e-10
INDIFFERENT = 1e-8
"""A reduced cost below this is 0."""
_LEAST_RATE = 1e-9
FAILED = -1
_PIVOTS_PER_ROW = 20
"""More than this is taken for cycling."""


@compiled
def minimise(lp: Program) -> int:
    """Returns how many candidates are left for a lesser aim, or `FAILED`."""
    price_out(lp, lp.reduced)
    for index in range(len(lp.variables)):
        variable, reduced = lp.variables[index], lp.reduced[index]
        lp.second[index] = shift = reduced if _gain(variable, reduced) > 0 else 0.0
        lp.reduced[index] -= shift
    settle(lp)
    if not _dual(lp):
        return FAILED

    count = 0
    for index in range(len(lp.variables)):
        variable = lp.variables[index]
        lp.reduced[index] += lp.second[index]
        lp.candidates[np.uint32(count)] = index
        count += (variable.position == NONBASIC) & (variable.lower < variable.upper)
    return improve(lp, lp.reduced, count)


@compiled
def improve(lp: Program, reduced: Floats, count: int) -> int:
    """The primal method among the candidates. Returns how many of them stay indifferent, or `FAILED`."""
    price_out(lp, reduced)
    for _ in range(_PIVOTS_PER_ROW * len(lp.rows)):
        best, most = NONBASIC, INDIFFERENT
        for place in range(count):
            gain = _gain(lp.variables[lp.candidates[place]], reduced[lp.candidates[place]])
            if gain > most:
                best, most = place, gain
        if best == NONBASIC:
            return _keep_indifferent(lp, reduced, count)

        index = lp.candidates[best]
        variable, direction = lp.variables[index], -1.0 if reduced[index] > 0 else 1.0
        solve_column(lp, index)
        position = _leaving(lp, direction, variable.upper - variable.lower)
        if position == NONBASIC:
            if variable.upper == np.inf:
                return FAILED
            add(lp.values, -direction * variable.upper, lp.column)
            variable.value = variable.upper - variable.value
            continue
        basic, weighted = lp.basis[position], weigh_rows(lp, position)
        spend_rates(lp, sum_rows(lp, weighted), reduced, reduced[index] / lp.column[position])
        lp.candidates[best] = basic.variable
        exchange(
            lp, position, index, weighted, basic.lower if direction * lp.column[position] > 0 else basic.upper
        )
    return FAILED


@inlined
def _gain(variable: Variable, reduced: float) -> float:
    """What the objective gains from moving a nonbasic variable by one, in a direction that is open to it."""
    return max(-reduced * (variable.value < variable.upper), reduced * (variable.value > variable.lower))


@inlined
def _keep_indifferent(lp: Program, reduced: Floats, count: int) -> int:
    kept = 0
    for place in range(count):
        index = lp.candidates[np.uint32(kept)] = lp.candidates[place]
        kept += abs(reduced[index]) <= INDIFFERENT
    return kept


@inlined
def _leaving(lp: Program, direction: float, furthest: float) -> int:
    """The position that first reaches a bound, unless the entering variable reaches its own before."""
    count, own_range = 0, furthest
    for position in range(len(lp.basis)):
        lp.weighted[np.uint32(count)] = position
        count += abs(lp.column[position]) > _LEAST_RATE
    for place in range(count):
        position = lp.weighted[place]
        fall, basic = direction * lp.column[position], lp.basis[position]
        room = lp.values[position] - basic.lower if fall > 0 else basic.upper - lp.values[position]
        lp.weights[place] = room / abs(fall)
        furthest = min(furthest, (room + FEASIBLE) / abs(fall))
    if furthest == own_range:
        return NONBASIC
    chosen, largest = NONBASIC, 0.0
    for place in range(count):
        if lp.weights[place] <= furthest and abs(lp.column[lp.weighted[place]]) > largest:
            chosen, largest = signed(lp.weighted[place]), abs(lp.column[lp.weighted[place]])
    return chosen


@inlined
def _dual(lp: Program) -> bool:
    for _ in range(_PIVOTS_PER_ROW * len(lp.rows)):
        position, worst = NONBASIC, 2 * FEASIBLE
        for place in range(len(lp.basis)):
            breach = max(lp.basis[place].lower - lp.values[place], lp.values[place] - lp.basis[place].upper)
            if breach > worst:
                position, worst = place, breach
        if position == NONBASIC:
            return True

        basic, weighted = lp.basis[position], weigh_rows(lp, position)
        too_low, touched = lp.values[position] < basic.lower, sum_rows(lp, weighted)
        index, flipped = _entering(lp, touched, -1.0 if too_low else 1.0, worst)
        if index == NONBASIC:
            return False
        spend_rates(lp, touched, lp.reduced, lp.reduced[index] / lp.variables[index].rate)
        if flipped:
            settle(lp)
        solve_column(lp, index)
        exchange(lp, position, index, weighted, basic.lower if too_low else basic.upper)
    return False


@inlined
def _entering(lp: Program, touched: int, direction: float, breach: float) -> tuple[int, bool]:
    """The cheapest variable that mends the breach. Cheaper ones that cannot mend it all go to their other
    bound, and the second value says whether there were any."""
    count, flipped = 0, False
    for place in range(touched):
        variable = lp.variables[lp.touched[place]]
        lp.candidates[np.uint32(count)] = lp.touched[place]
        count += (variable.position == NONBASIC) & (_gain(variable, -direction * variable.rate) > _LEAST_RATE)
    while count:
        furthest, chosen, largest = np.inf, 0, 0.0
        for place in range(count):
            rate = direction * lp.variables[lp.candidates[place]].rate
            furthest = min(
                furthest, (lp.reduced[lp.candidates[place]] + np.copysign(INDIFFERENT / 2, rate)) / rate
            )
        for place in range(count):
            rate = direction * lp.variables[lp.candidates[place]].rate
            if abs(rate) > largest and lp.reduced[lp.candidates[place]] / rate <= furthest:
                chosen, largest = place, abs(rate)
        variable = lp.variables[lp.candidates[chosen]]
        breach -= largest * (variable.upper - variable.lower)
        if breach <= FEASIBLE or count == 1:
            return signed(lp.candidates[chosen]), flipped
        move(lp, variable, variable.upper - variable.value)
        count, flipped = count - 1, True
        lp.candidates[chosen] = lp.candidates[count]
    return NONBASIC, False
