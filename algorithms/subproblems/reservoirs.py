"""The best duals μ of a storage balance, given those of the other rows.

A solver's own are degenerate where the store has no capacity, and then give a weak cut for every plan that
builds one. So they are found anew, by dynamic programming. Let S[q](μ) be the level that one would choose
after step q if a stored MWh were worth μ. It is a rising step function: each inflow or outflow switches at
the μ where its reduced cost is 0, and

    S[q](μ) = kept × clip(S[q − 1](kept × μ), 0, capacity) + the flows at μ

Going back, μ[q] stays at kept × μ[q + 1] unless S[q] is then under 0 or over the capacity.
"""

import numpy as np

from campuszero.algorithms.subproblems.clipping import (
    clipped,
    coefficients,
    compiled,
    reduced_cost,
    upper_bound,
)
from campuszero.algorithms.subproblems.compiling import fill
from campuszero.algorithms.subproblems.problem import Duals
from campuszero.model.common import Floats
from campuszero.model.programs.terms import Terms

_LEAST_KEPT = 1e-30


@compiled
def reservoir_duals(
    terms: Terms,
    reservoir: np.void,
    duals: Duals,
    weight: float,
    parameter_values: Floats,
    open_end: bool,
    room: Floats,
    stairs: Floats,
) -> None:
    """`room` has three rows, and two for each flow. Both rows of `stairs` have two places a step for each."""
    row, kept, value = reservoir["row"], max(reservoir["kept"], _LEAST_KEPT), duals.rows[reservoir["row"]]
    level_in, level_out = parameter_values[reservoir["level_in"]], parameter_values[reservoir["level_out"]]
    low, high, capacity, half = room[-1], room[-2], room[-3], (len(room) - 3) // 2
    upper_bound(terms, reservoir["level"], parameter_values, capacity)

    count, any_bounded = 0, False
    for variable, owner in enumerate(terms.owner):
        if owner == row and variable != reservoir["level"]:
            switch, flow, most = room[count], room[half + count], low
            reduced_cost(terms, variable, duals, weight, row, switch)
            coefficients(terms.series, terms.matrix, row, variable, flow)
            upper_bound(terms, variable, parameter_values, most)
            ample = 0.0 if terms.bounded[variable] else 4.0  # times all that could ever be used
            for q in range(len(value)):
                switch[q] /= flow[q]
                flow[q] *= most[q] + ample * (capacity[q] + level_in + level_out + _LEAST_KEPT)
            count, any_bounded = count + 1, any_bounded or terms.bounded[variable]

    switches, flows, wanted = room[:count], room[half : half + count], 0.0
    if any_bounded:
        ends = level_in, level_out, max(capacity[-1], level_out) if open_end else level_out
        _crossings(
            switches,
            flows,
            capacity,
            kept,
            ends,
            max(abs(value[0]), abs(value[-1]), _largest(switches)),
            stairs,
            low,
            high,
        )
    else:
        _switches(switches, flows, kept * level_in > capacity[0], low, high)
        wanted = value[-1] if level_out else 0.0
    for q in range(len(value) - 1, -1, -1):
        value[q] = clipped(wanted, low[q], high[q])
        wanted = kept * value[q]


@compiled
def _largest(values: Floats) -> float:
    largest = 0.0
    for i in range(len(values)):
        for q in range(values.shape[1]):
            largest = max(largest, abs(values[i, q]))
    return largest


@compiled
def _crossings(
    switch: Floats,
    flow: Floats,
    capacity: Floats,
    kept: float,
    ends: tuple[float, float, float],
    widest: float,
    stairs: Floats,
    low: Floats,
    high: Floats,
) -> None:
    """By step: the least μ at which S reaches its lower bound, and the most at which it is within its upper.

    `ends` are the level at the start, and the bounds of the last. μ stays within ± `widest`.
    """
    count, steps = switch.shape
    fill(low, -widest)
    fill(high, widest)
    place, rise = stairs[0], stairs[1]
    front = back = count * steps
    bottom = top = ends[0]
    left = 1.0  # The share kept since the stairs were last aged. Their places and rises are as of then.
    for q in range(steps):
        bottom, top, left = kept * bottom, kept * top, kept * left
        if left < _LEAST_KEPT:
            _age(place[front:back], rise[front:back], left)
            left = 1.0
        grown, edge = 1 / left, widest * left
        for i in range(count):
            front, back = _insert(place, rise, front, back, switch[i, q] * left, abs(flow[i, q]) * grown)
            bottom, top = bottom + min(flow[i, q], 0.0), top + max(flow[i, q], 0.0)
        least, most = (0.0, capacity[q]) if q < steps - 1 else ends[1:]

        while front < back and (bottom < least or place[front] < -edge):
            part = rise[front] if place[front] < -edge else min(rise[front], (least - bottom) * grown)
            low[q], rise[front] = max(place[front] * grown, -widest), rise[front] - part
            bottom = least if rise[front] else bottom + part * left
            front += not rise[front]
        if bottom < least:
            low[q] = widest
        while front < back and (top > most or place[back - 1] > edge):
            part = rise[back - 1] if place[back - 1] > edge else min(rise[back - 1], (top - most) * grown)
            high[q], rise[back - 1] = min(place[back - 1] * grown, widest), rise[back - 1] - part
            top = most if rise[back - 1] else top - part * left
            back -= not rise[back - 1]
        if top > most and bottom > most:
            high[q] = -widest
        if front == back:
            bottom = top = min(max(bottom, least), most)


@compiled
def _switches(switch: Floats, flow: Floats, overfull: bool, low: Floats, high: Floats) -> None:
    """`_crossings` where no flow has a bound: S then jumps past both its bounds at the innermost switches.

    This leaves the dual of the last level open, so the solver's own is kept.
    """
    fill(low, -np.inf)
    fill(high, np.inf)
    for i in range(len(switch)):
        at, moved = switch[i], flow[i]
        for q in range(len(low)):
            low[q] = at[q] if (moved[q] < 0) & (at[q] > low[q]) else low[q]
            high[q] = at[q] if (moved[q] > 0) & (at[q] < high[q]) else high[q]
    if overfull and len(low) > 1:
        high[0] = low[0]


@compiled
def _age(place: Floats, rise: Floats, kept: float) -> None:
    dearer = 1 / kept
    for i in range(len(place)):
        place[i] *= dearer
        rise[i] *= kept


@compiled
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
