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
    exchange,
    move,
    price_out,
    rest_at,
    settle,
    solve_column,
    spend_rates,
    sum_rows,
    weigh_rows,
)
from campuszero.simulation.simplex.vectors import (
    add,
    compiled,
    fill,
    index_of,
    inlined,
    larger,
    ranked,
    signed,
    unsigned,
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
    for index in range(len(lp.reduced)):
        lp.second[index] = shift = lp.reduced[index] if _gain(lp, index, lp.reduced[index]) > 0 else 0.0
        lp.reduced[index] -= shift
    settle(lp)
    if not _dual(lp):
        return FAILED
    add(lp.reduced, 1.0, lp.second)
    fill(lp.may_enter, 1.0)
    return improve(lp, lp.reduced)


@compiled
def improve(lp: Program, reduced: Floats) -> int:
    """The primal method among the candidates. Returns how many of them stay indifferent, or `FAILED`."""
    price_out(lp, reduced)
    for _ in range(_PIVOTS_PER_ROW * len(lp.rows)):
        best = ranked(0.0, 0)
        for index in range(len(reduced)):
            best = max(best, ranked(_gain(lp, index, reduced[index]) * lp.may_enter[index], index))
        index = index_of(best)
        if not _gain(lp, index, reduced[index]) * lp.may_enter[index] > INDIFFERENT:
            return _keep_indifferent(lp, reduced)

        variable, direction = lp.variables[index], -1.0 if reduced[index] > 0 else 1.0
        moved = solve_column(lp, index)
        position = _leaving(lp, moved, direction, variable.upper - variable.lower)
        if position == NONBASIC:
            if variable.upper == np.inf:
                return FAILED
            add(lp.values, -direction * variable.upper, lp.column)
            rest_at(lp, variable, variable.upper - variable.value)
            continue
        weighted = weigh_rows(lp, position)
        spend_rates(lp, sum_rows(lp, weighted), reduced, reduced[index] / lp.column[position])
        ends_at = lp.lower[position] if direction * lp.column[position] > 0 else lp.upper[position]
        exchange(lp, position, index, moved, weighted, ends_at)
    return FAILED


@inlined
def _gain(lp: Program, index: int, reduced: float) -> float:
    """What the objective gains from moving a nonbasic variable by one, in a direction that is open to it."""
    return larger(-reduced * lp.rises[unsigned(index)], reduced * lp.falls[unsigned(index)])


@inlined
def _keep_indifferent(lp: Program, reduced: Floats) -> int:
    kept = 0
    for index in range(len(reduced)):
        can_move = lp.rises[index] + lp.falls[index] > 0
        lp.may_enter[index] = 0.0 if can_move & (abs(reduced[index]) > INDIFFERENT) else lp.may_enter[index]
        kept += can_move & (lp.may_enter[index] > 0)
    return kept


@inlined
def _leaving(lp: Program, moved: int, direction: float, furthest: float) -> int:
    """The position that first reaches a bound, unless the entering variable reaches its own before."""
    count, own_range = 0, furthest
    for place in range(moved):
        position = lp.weighted[unsigned(count)] = lp.moved[place]
        count += abs(lp.column[position]) > _LEAST_RATE
    for place in range(count):
        position = lp.weighted[place]
        fall, value = direction * lp.column[position], lp.values[position]
        room = value - lp.lower[position] if fall > 0 else lp.upper[position] - value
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
def _breach(lp: Program, position: int) -> float:
    value = lp.values[unsigned(position)]
    return larger(lp.lower[unsigned(position)] - value, value - lp.upper[unsigned(position)])


@inlined
def _dual(lp: Program) -> bool:
    for _ in range(_PIVOTS_PER_ROW * len(lp.rows)):
        worst = ranked(0.0, 0)
        for position in range(len(lp.values)):
            worst = max(worst, ranked(_breach(lp, position), position))
        position = index_of(worst)
        if not _breach(lp, position) > 2 * FEASIBLE:
            return True

        weighted, too_low = weigh_rows(lp, position), lp.values[position] < lp.lower[position]
        touched = sum_rows(lp, weighted)
        index, flipped = _entering(lp, touched, -1.0 if too_low else 1.0, _breach(lp, position))
        if index == NONBASIC:
            return False
        spend_rates(lp, touched, lp.reduced, lp.reduced[index] / lp.variables[index].rate)
        if flipped:
            settle(lp)
        ends_at = lp.lower[position] if too_low else lp.upper[position]
        exchange(lp, position, index, solve_column(lp, index), weighted, ends_at)
    return False


@inlined
def _entering(lp: Program, touched: int, direction: float, breach: float) -> tuple[int, bool]:
    """The cheapest variable that mends the breach. Cheaper ones that cannot mend it all go to their other
    bound, and the second value says whether there were any."""
    count, flipped = 0, False
    for place in range(touched):
        index = lp.candidates[unsigned(count)] = lp.touched[place]
        count += _gain(lp, index, -direction * lp.variables[index].rate) > _LEAST_RATE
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
