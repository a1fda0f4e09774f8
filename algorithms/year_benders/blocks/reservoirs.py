"""The best prices μ of a reservoir, given those of the other rows.

A solver's own are arbitrary where the reservoir has no capacity, and suit no other year. So they are found
anew, by dynamic programming. Let S[q](μ) be the level that one would choose after step q if it were worth μ.
It is a rising staircase: each inflow or outflow switches at the μ where its reduced cost is 0, and

    S[q](μ) = kept × clip(S[q − 1](kept × μ), 0, capacity) + the flows at μ

Going back, μ[q] stays at kept × μ[q + 1] unless S[q] is then under 0 or over the capacity.
"""

import numpy as np

from algorithms.year_benders.blocks.clipping import coefficients, inner, reduced_cost
from algorithms.year_benders.blocks.problem import Prices
from model.common import Floats
from model.terms import Terms

_PLACE, _RISE = range(2)
_LEAST_KEPT = 1e-30


@inner
def price_reservoir(
    terms: Terms, reservoir: np.void, prices: Prices, weight: float, given: Floats, open_end: bool
) -> None:
    row, kept, steps = reservoir["row"], max(reservoir["kept"], _LEAST_KEPT), prices.rows.shape[1]
    flows = np.flatnonzero((terms.owner == row) & (np.arange(len(terms.owner)) != reservoir["level"]))
    level_in, level_out = given[reservoir["level_in"]], given[reservoir["level_out"]]
    capacity = _upper(terms, reservoir["level"], given)

    switch, flow = np.empty((2, len(flows), steps))
    for i, variable in enumerate(flows):
        reduced_cost(terms, variable, prices, weight, row, switch[i])
        coefficients(terms, terms.matrix, row, variable, flow[i])
        switch[i] /= flow[i]
        if terms.bounded[variable]:
            flow[i] *= _upper(terms, variable, given)
        else:  # more than could ever be used
            flow[i] = np.sign(flow[i]) * 4 * (capacity + (level_in + level_out + _LEAST_KEPT))

    value = prices.rows[row]
    last = max(capacity[-1], level_out) if open_end else level_out
    wanted = 0.0
    if terms.bounded[flows].any():
        widest = max(np.abs(value).max(), np.abs(switch).max())
        low, high = _crossings(switch, flow, capacity, kept, (level_in, level_out, last), widest)
    else:
        low, high = _switches(switch, flow, overfull=kept * level_in > capacity[0])
        wanted = value[-1] if level_out else 0.0
    for q in range(steps - 1, -1, -1):
        value[q] = min(max(wanted, low[q]), high[q])
        wanted = kept * value[q]


@inner
def _upper(terms: Terms, variable: int, given: Floats) -> Floats:
    upper = np.zeros(terms.series.shape[1])
    for term in terms.upper:
        if term.to == variable:
            series, times = terms.series[term.series], term.factor * given[term.of]
            for q in range(len(upper)):
                upper[q] += times * series[q]
    return upper


@inner
def _crossings(
    switch: Floats,
    flow: Floats,
    capacity: Floats,
    kept: float,
    ends: tuple[float, float, float],
    widest: float,
) -> tuple[Floats, Floats]:
    """By step: the least μ at which S reaches its lower bound, and the most at which it is within its upper.

    `ends` are the level at the start, and the bounds of the last. μ stays within ± `widest`.
    """
    count, steps = switch.shape
    low, high = np.full(steps, -widest), np.full(steps, widest)
    stairs = np.empty((2, 2 * count * steps + 2))
    place, rise = stairs[_PLACE], stairs[_RISE]
    front = back = count * steps + 1
    bottom = top = ends[0]
    for q in range(steps):
        bottom, top = kept * bottom, kept * top
        if kept < 1:
            _age(place[front:back], rise[front:back], kept)
        for i in range(count):
            front, back = _insert(place, rise, front, back, switch[i, q], abs(flow[i, q]))
            bottom, top = bottom + min(flow[i, q], 0.0), top + max(flow[i, q], 0.0)
        least, most = (0.0, capacity[q]) if q < steps - 1 else ends[1:]

        while front < back and (bottom < least or place[front] < -widest):
            part = rise[front] if place[front] < -widest else min(rise[front], least - bottom)
            low[q], rise[front] = max(place[front], -widest), rise[front] - part
            bottom = least if rise[front] else bottom + part
            front += not rise[front]
        if bottom < least:
            low[q] = widest
        while front < back and (top > most or place[back - 1] > widest):
            part = rise[back - 1] if place[back - 1] > widest else min(rise[back - 1], top - most)
            high[q], rise[back - 1] = min(place[back - 1], widest), rise[back - 1] - part
            top = most if rise[back - 1] else top - part
            back -= not rise[back - 1]
        if top > most and bottom > most:
            high[q] = -widest
        if front == back:
            bottom = top = min(max(bottom, least), most)
    return low, high


@inner
def _switches(switch: Floats, flow: Floats, overfull: bool) -> tuple[Floats, Floats]:
    """`_crossings` where no flow has a bound: S then leaps past both its bounds at the innermost switches.

    This does not tell the worth of the last level, for which the given price has to serve.
    """
    steps = switch.shape[1]
    low, high = np.full(steps, -np.inf), np.full(steps, np.inf)
    for i in range(len(switch)):
        for q in range(steps):
            low[q] = max(low[q], switch[i, q]) if flow[i, q] < 0 else low[q]
            high[q] = min(high[q], switch[i, q]) if flow[i, q] > 0 else high[q]
    if overfull and steps > 1:
        high[0] = low[0]
    return low, high


@inner
def _age(place: Floats, rise: Floats, kept: float) -> None:
    for i in range(len(place)):
        place[i] *= 1 / kept
        rise[i] *= kept


@inner
def _insert(
    place: Floats, rise: Floats, front: int, back: int, new_place: float, new_rise: float
) -> tuple[int, int]:
    """Keep the stairs in order, by moving their shorter end."""
    if front < back and new_place <= place[(front + back) // 2]:
        front -= 1
        at = front
        while place[at + 1] < new_place:
            place[at], rise[at] = place[at + 1], rise[at + 1]
            at += 1
    else:
        at, back = back, back + 1
        while at > front and place[at - 1] > new_place:
            place[at], rise[at] = place[at - 1], rise[at - 1]
            at -= 1
    place[at], rise[at] = new_place, new_rise
    return front, back
