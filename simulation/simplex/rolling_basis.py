"""Consecutive windows in one program, which turns like a ring.

The program has a slot of rows and variables for each step of a window, and one for its end. There only the
states' rows count:  what is passed on + missing − surplus = target.  When the window moves on, its first
step leaves the basis, the end becomes its last step, and the slot that is now free becomes the end. Nothing
else moves, so the rest of the basis and of its inverse carry over as they are.
"""

import zlib
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.solvers.numba_cache import ensure_cache_folder
from campuszero.model.common import Floats
from campuszero.simulation.simplex.basis import (
    LEAST_PIVOT,
    NONBASIC,
    Program,
    compiled,
    empty_program,
    exchange,
    follow_column,
    inlined,
    invert,
    move,
    seat,
    set_bounds,
    set_coefficient,
    set_cost,
    set_side,
    signed,
    solve_column,
    spend_rates,
    sum_rows,
    value_of,
    weigh_rows,
)
from campuszero.simulation.simplex.pivoting import FAILED, improve, minimise
from campuszero.simulation.simplex.window_program import Staircase, Steps

ensure_cache_folder()

_WINDOWS_PER_INVERSION = 100
_SAFE_PIVOT = 0.05
_ROUND_OFF = 1e-8
"""By which a step that is carried out may miss a row."""

_SOURCES = zlib.crc32(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))))
"""Numba's cache watches this file alone. As a default argument, this makes it notice the others too."""


class Ring(NamedTuple):
    """Step q is in slot q % slots. The other fields count what one slot holds."""

    slots: int
    rows: int
    variables: int
    entries: int


def empty_ring(staircase: Staircase, window: int) -> tuple[Program, Ring]:
    entries = staircase.entries
    ring = Ring(window + 1, len(staircase.forecast.side), len(staircase.lower), len(entries))
    slot = np.arange(ring.slots)[:, None]
    rows = (slot + entries["lag"]) % ring.slots * ring.rows + entries["row"]
    surplus = (slot + 1) * ring.variables - ring.rows + np.arange(ring.rows)
    columns = slot * ring.variables + entries["variable"]
    return empty_program(rows.ravel(), columns.ravel(), surplus.ravel()), ring


# Nothing here allocates, so Numba's reference counting (_nrt) is off.
@numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
def roll(
    lp: Program,
    ring: Ring,
    staircase: Staircase,
    aims: np.ndarray,
    known_steps: int,
    start: int,
    carried: Floats,
    decisions: Floats,
    _cache_key: int = _SOURCES,
) -> int:
    """Decide the steps from `start` on, in an empty ring. `carried` is what each row gets from the step
    before. Returns the first step not decided, which is too early only if a window defeats the method.

    A step is loaded from the realised tables when it becomes known, and windows read nothing else.
    """
    steps, loaded, revealed = staircase.cost.shape[1], start, start
    for now in range(start, decisions.shape[1]):
        end, sound = min(now + ring.slots - 1, steps), (now - start) % _WINDOWS_PER_INVERSION > 0
        for step in range(loaded, end):
            _load(lp, ring, staircase, staircase.forecast, step)
        for step in range(revealed, min(now + known_steps, end)):
            sound &= _load(lp, ring, staircase, staircase.realised, step)
        if loaded < end:
            _load_end(lp, ring, staircase, end)
            if sound:
                _guess_basis(lp, ring, staircase, end)
        loaded, revealed = end, min(now + known_steps, end)
        for row in range(ring.rows):
            set_side(lp, now % ring.slots * ring.rows + row, staircase.realised.side[row, now] - carried[row])

        # Where round-off has built up in the inverse, a second try with a fresh one succeeds.
        if not (sound and _solve(lp, ring, staircase, aims, now, end, decisions)):
            invert(lp)
            if not _solve(lp, ring, staircase, aims, now, end, decisions):
                return now
        _drop(lp, ring, staircase, now, decisions, carried)
    return decisions.shape[1]


@compiled
def _load(lp: Program, ring: Ring, staircase: Staircase, tables: Steps, step: int) -> bool:
    """Returns whether the inverse could follow."""
    slot, sound = step % ring.slots, True
    for row in range(ring.rows):
        set_side(lp, slot * ring.rows + row, tables.side[row, step])
    for family in range(ring.variables):
        index, changed = slot * ring.variables + family, False
        variable = lp.variables[index]
        set_cost(lp, index, staircase.cost[family, step])
        set_bounds(lp, variable, staircase.lower[family], tables.upper[family, step])
        for entry in range(variable.start, variable.stop):
            changed |= set_coefficient(
                lp, index, entry, tables.coefficient[entry - slot * ring.entries, step]
            )
        if changed:
            sound &= follow_column(lp, index)
    return sound


@inlined
def _load_end(lp: Program, ring: Ring, staircase: Staircase, end: int) -> None:
    slot, targets, states = end % ring.slots, staircase.targets, len(staircase.states)
    for state in range(states):
        row = slot * ring.rows + staircase.states[state]
        missing, surplus = (slot + 1) * ring.variables - ring.rows - states + state, lp.rows[row].surplus
        set_side(lp, row, targets.level[state, end - 1])
        set_coefficient(lp, missing, lp.variables[missing].start, 1.0)
        set_cost(lp, missing, targets.below[state, end - 1])
        set_cost(lp, surplus, -targets.above[state, end - 1])
        set_bounds(lp, lp.variables[missing], 0.0, np.inf)
        set_bounds(lp, lp.variables[surplus], 0.0, np.inf)


@compiled
def _guess_basis(lp: Program, ring: Ring, staircase: Staircase, end: int) -> None:
    """Let the new step work as the one before it does, and the new end as the old one did. Prices then stay
    much as they were, which saves most of the pivots."""
    before, new, after = (end - 2) % ring.slots, (end - 1) % ring.slots, end % ring.slots
    before, new, after = before * ring.variables, new * ring.variables, after * ring.variables
    surplus = ring.variables - ring.rows
    missing, unwanted = surplus - len(staircase.states), 0
    for family in range(missing, ring.variables):
        if _is_basic(lp, new + family) and not _is_basic(lp, before + family):
            lp.candidates[unwanted], unwanted = lp.variables[new + family].position, unwanted + 1
    for row in staircase.states:
        if not _is_basic(lp, new + surplus + row):
            lp.candidates[unwanted], unwanted = lp.variables[after + surplus + row].position, unwanted + 1

    for family in range(missing, surplus):
        if _is_basic(lp, new + family):
            unwanted = _bring_in(lp, after + family, unwanted)
    for family in staircase.holders:
        unwanted = _bring_in(lp, new + family, unwanted)
    for family in range(missing):
        variable = lp.variables[new + family]
        if _is_basic(lp, before + family):
            unwanted = _bring_in(lp, new + family, unwanted)
        elif (
            lp.variables[before + family].value > 0
            and variable.position == NONBASIC
            and variable.upper < np.inf
        ):
            move(lp, variable, variable.upper)


@inlined
def _is_basic(lp: Program, index: int) -> bool:
    return lp.variables[index].position != NONBASIC


@compiled
def _bring_in(lp: Program, index: int, unwanted: int) -> int:
    """In place of one of the unwanted positions, if that is a safe pivot. Returns how many are left."""
    if not unwanted or _is_basic(lp, index) or lp.variables[index].upper == 0:
        return unwanted
    solve_column(lp, index)
    best = 0
    for place in range(1, unwanted):
        if abs(lp.column[lp.candidates[place]]) > abs(lp.column[lp.candidates[best]]):
            best = place
    position = signed(lp.candidates[best])
    if abs(lp.column[position]) < _SAFE_PIVOT:
        return unwanted
    exchange(lp, position, index, weigh_rows(lp, position), 0.0)
    lp.candidates[best] = lp.candidates[unwanted - 1]
    return unwanted - 1


@compiled
def _solve(
    lp: Program, ring: Ring, staircase: Staircase, aims: np.ndarray, now: int, end: int, decisions: Floats
) -> bool:
    """Decide the window's first step. Returns whether that succeeded."""
    first, last = now % ring.slots * ring.variables, (end - 1) % ring.slots * ring.variables
    count = minimise(lp)
    for aim in aims:
        if count <= 0:
            break
        for index in range(len(lp.second)):
            lp.second[index] = 0.0
        for index in range(first, first + ring.variables):
            lp.second[index] = aim.cost_now * lp.variables[index].cost
        for level in staircase.levels:
            lp.second[first + level] += aim.stored_now
            lp.second[last + level] += aim.stored_at_end
        count = improve(lp, lp.second, count)
    return count != FAILED and _decide(lp, ring, now, decisions)


@inlined
def _decide(lp: Program, ring: Ring, now: int, decisions: Floats) -> bool:
    """Write down the first step, and return whether it keeps its rows."""
    slot = now % ring.slots
    for family in range(ring.variables):
        variable = lp.variables[slot * ring.variables + family]
        decisions[family, now] = min(max(value_of(lp, variable), variable.lower), variable.upper)
    for row in lp.rows[slot * ring.rows : (slot + 1) * ring.rows]:
        missed, size = row.side, 1 + abs(row.side)
        for nonzero in lp.by_row[row.start : row.stop]:
            if nonzero.value:
                missed -= nonzero.value * decisions[nonzero.other - slot * ring.variables, now]
        if not abs(missed) <= _ROUND_OFF * size:
            return False
    return True


@compiled
def _drop(
    lp: Program, ring: Ring, staircase: Staircase, now: int, decisions: Floats, carried: Floats
) -> None:
    """Empty the first step's slot, and leave in `carried` what it passes on."""
    slot, following = now % ring.slots, (now + 1) % ring.slots * ring.rows
    first, stop, basic = slot * ring.variables, (slot + 1) * ring.variables, 0
    for index in range(first, stop):
        basic += lp.variables[index].position != NONBASIC
    for _ in range(basic - ring.rows):
        _cut_loose(lp, first, stop, following, staircase)

    for row in range(ring.rows):
        carried[row] = 0.0
    freed = 0
    for index in range(first, stop):
        variable = lp.variables[index]
        for entry in range(variable.start, variable.stop):
            nonzero, own = lp.by_column[entry], staircase.entries[entry - slot * ring.entries]
            if own.lag:
                carried[own.row] += nonzero.value * decisions[index - first, now]
                lp.rows[nonzero.other].side -= nonzero.value * value_of(lp, variable)
            if index < stop - ring.rows:
                nonzero.value = lp.by_row[nonzero.twin].value = 0.0
        if variable.position != NONBASIC:
            lp.weighted[freed], freed = variable.position, freed + 1
        variable.position, variable.value, variable.lower, variable.upper = NONBASIC, 0.0, 0.0, 0.0
        variable.cost = lp.reduced[index] = 0.0
    for place in range(ring.rows):
        row, position = slot * ring.rows + place, lp.weighted[place]
        for other in range(len(lp.values)):
            lp.inverse[row, other] = 0.0
        lp.inverse[row, position], lp.values[position] = -1.0, 0.0
        lp.rows[row].side = lp.pending[row] = 0.0
        seat(lp, position, lp.rows[row].surplus)


@inlined
def _cut_loose(lp: Program, first: int, stop: int, following: int, staircase: Staircase) -> None:
    """One variable of the first step that later steps determine gives its place to one of theirs. No value
    changes, and the least change of prices keeps the basis optimal."""
    position, largest = NONBASIC, 0.0
    for variable in lp.variables[first:stop]:
        if variable.position != NONBASIC:
            for state in staircase.states:
                weight = abs(lp.inverse[following + state, variable.position])
                if not weight < largest:
                    position, largest = signed(variable.position), weight
    weighted = weigh_rows(lp, position)
    touched, entering, least = sum_rows(lp, weighted), NONBASIC, np.inf
    for index in lp.touched[:touched]:
        variable, rate = lp.variables[index], abs(lp.variables[index].rate)
        if variable.position == NONBASIC and not first <= index < stop and rate > LEAST_PIVOT * largest:
            ratio = (
                abs(lp.reduced[index]) + LEAST_PIVOT**2 if variable.lower < variable.upper else 1e100
            ) / rate
            if ratio < least:
                entering, least = signed(index), ratio
    spend_rates(lp, touched, lp.reduced, lp.reduced[entering] / lp.variables[entering].rate)
    solve_column(lp, entering)
    exchange(lp, position, entering, weighted, lp.values[position])
