"""Consecutive windows in one program, whose simplex basis carries over from each to the next.

The program is a circular buffer, with a slot of rows and variables for each step of a window, and one for
its end. There only the states' rows count:  what is passed on + missing − surplus = target.  When the window
moves on, its first step leaves the basis, the end becomes its last step, and the slot that is now free
becomes the end. Nothing else moves, so the rest of the basis and of its inverse carry over as they are.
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
    empty_program,
    exchange,
    follow_column,
    invert,
    move,
    reset_row,
    rest_at,
    set_bounds,
    set_coefficient,
    set_cost,
    set_side,
    solve_column,
    spend_rates,
    sum_rows,
    value_of,
    weigh_rows,
)
from campuszero.simulation.simplex.pivoting import FAILED, improve, minimise
from campuszero.simulation.simplex.vectors import compiled, fill, inlined, signed
from campuszero.simulation.simplex.window_program import Steps, WindowProgram

ensure_cache_folder()

WINDOWS_PER_INVERSION = 100
_SAFE_PIVOT = 0.05
_ROUND_OFF = 1e-8
"""By which a step that is carried out may miss a row."""

SOURCES = zlib.crc32(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))))
"""Numba's cache watches this file alone. As a default argument, this makes it notice the others too."""


class RollingBasis(NamedTuple):
    """Step q is in slot q % slots. The other fields count what one slot holds."""

    slots: int
    rows: int
    variables: int
    entries: int


def empty_rolling_basis(windows: WindowProgram, window: int) -> tuple[Program, RollingBasis]:
    entries = windows.entries
    rolling = RollingBasis(window + 1, len(windows.forecast.side), len(windows.lower), len(entries))
    slot = np.arange(rolling.slots)[:, None]
    rows = (slot + entries["lag"]) % rolling.slots * rolling.rows + entries["row"]
    surplus = (slot + 1) * rolling.variables - rolling.rows + np.arange(rolling.rows)
    columns = slot * rolling.variables + entries["variable"]
    return empty_program(rows.ravel(), columns.ravel(), surplus.ravel()), rolling


# Nothing here allocates, so Numba's reference counting (_nrt) is off.
@numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
def roll(
    lp: Program,
    rolling: RollingBasis,
    windows: WindowProgram,
    aims: np.ndarray,
    known_steps: int,
    start: int,
    carried: Floats,
    decisions: Floats,
    _cache_key: int = SOURCES,
) -> int:
    """Decide the steps from `start` on, from an empty basis. `carried` is what each row gets from the step
    before. Returns the first step not decided, which is too early only if the method fails on a window.

    A step is loaded from the realised tables when it becomes known, and windows read nothing else.
    """
    steps, loaded, revealed = windows.cost.shape[1], start, start
    for now in range(start, decisions.shape[1]):
        end, sound = min(now + rolling.slots - 1, steps), (now - start) % WINDOWS_PER_INVERSION > 0
        for step in range(loaded, end):
            load(lp, rolling, windows, windows.forecast, step)
        for step in range(revealed, min(now + known_steps, end)):
            sound &= load(lp, rolling, windows, windows.realised, step)
        if loaded < end:
            load_end(lp, rolling, windows, end)
            if sound:
                guess_basis(lp, rolling, windows, end)
        loaded, revealed = end, min(now + known_steps, end)
        for row in range(rolling.rows):
            set_side(
                lp, now % rolling.slots * rolling.rows + row, windows.realised.side[row, now] - carried[row]
            )

        # Where round-off has built up in the inverse, a second try with a fresh one succeeds.
        if not (sound and _solve(lp, rolling, windows, aims, now, end, decisions)):
            invert(lp)
            if not _solve(lp, rolling, windows, aims, now, end, decisions):
                return now
        drop(lp, rolling, windows, now, decisions, carried)
    return decisions.shape[1]


@compiled
def load(lp: Program, rolling: RollingBasis, windows: WindowProgram, tables: Steps, step: int) -> bool:
    """Returns whether the inverse could follow."""
    slot, sound = step % rolling.slots, True
    for row in range(rolling.rows):
        set_side(lp, slot * rolling.rows + row, tables.side[row, step])
    for family in range(rolling.variables):
        index, changed = slot * rolling.variables + family, False
        variable = lp.variables[index]
        set_cost(lp, index, windows.cost[family, step])
        set_bounds(lp, variable, windows.lower[family], tables.upper[family, step])
        for entry in range(variable.start, variable.stop):
            changed |= set_coefficient(
                lp, index, entry, tables.coefficient[entry - slot * rolling.entries, step]
            )
        if changed:
            sound &= follow_column(lp, index)
    return sound


@inlined
def load_end(lp: Program, rolling: RollingBasis, windows: WindowProgram, end: int) -> None:
    slot, targets, states = end % rolling.slots, windows.targets, len(windows.states)
    for state in range(states):
        row = slot * rolling.rows + windows.states[state]
        missing, surplus = (
            (slot + 1) * rolling.variables - rolling.rows - states + state,
            lp.rows[row].surplus,
        )
        set_side(lp, row, targets.level[state, end - 1])
        set_coefficient(lp, missing, lp.variables[missing].start, 1.0)
        set_cost(lp, missing, targets.below[state, end - 1])
        set_cost(lp, surplus, -targets.above[state, end - 1])
        set_bounds(lp, lp.variables[missing], 0.0, np.inf)
        set_bounds(lp, lp.variables[surplus], 0.0, np.inf)


@compiled
def guess_basis(lp: Program, rolling: RollingBasis, windows: WindowProgram, end: int) -> None:
    """Give the new step the basis of the one before it, and the new end that of the old one. The duals then
    stay much as they were, which saves most of the pivots.
    """
    before, new, after = (end - 2) % rolling.slots, (end - 1) % rolling.slots, end % rolling.slots
    before, new, after = before * rolling.variables, new * rolling.variables, after * rolling.variables
    surplus = rolling.variables - rolling.rows
    missing, unwanted = surplus - len(windows.states), 0
    for family in range(missing, rolling.variables):
        if _is_basic(lp, new + family) and not _is_basic(lp, before + family):
            lp.candidates[unwanted], unwanted = lp.variables[new + family].position, unwanted + 1
    for row in windows.states:
        if not _is_basic(lp, new + surplus + row):
            lp.candidates[unwanted], unwanted = lp.variables[after + surplus + row].position, unwanted + 1

    for family in range(missing, surplus):
        if _is_basic(lp, new + family):
            unwanted = _bring_in(lp, after + family, unwanted)
    for family in windows.holders:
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
    moved, best = solve_column(lp, index), 0
    for place in range(1, unwanted):
        if abs(lp.column[lp.candidates[place]]) > abs(lp.column[lp.candidates[best]]):
            best = place
    position = signed(lp.candidates[best])
    if abs(lp.column[position]) < _SAFE_PIVOT:
        return unwanted
    exchange(lp, position, index, moved, weigh_rows(lp, position), 0.0)
    lp.candidates[best] = lp.candidates[unwanted - 1]
    return unwanted - 1


@compiled
def _solve(
    lp: Program,
    rolling: RollingBasis,
    windows: WindowProgram,
    aims: np.ndarray,
    now: int,
    end: int,
    decisions: Floats,
) -> bool:
    """Decide the window's first step. Returns whether that succeeded."""
    first, last = now % rolling.slots * rolling.variables, (end - 1) % rolling.slots * rolling.variables
    count = minimise(lp)
    for aim in aims:
        if count <= 0:
            break
        fill(lp.second, 0.0)
        for index in range(first, first + rolling.variables):
            lp.second[index] = aim.cost_now * lp.variables[index].cost
        for level in windows.levels:
            lp.second[first + level] += aim.stored_now
            lp.second[last + level] += aim.stored_at_end
        count = improve(lp, lp.second)
    return count != FAILED and decide(lp, rolling, now, decisions)


@inlined
def decide(lp: Program, rolling: RollingBasis, now: int, decisions: Floats) -> bool:
    """Write down the first step, and return whether it keeps its rows."""
    slot = now % rolling.slots
    for family in range(rolling.variables):
        variable = lp.variables[slot * rolling.variables + family]
        decisions[family, now] = min(max(value_of(lp, variable), variable.lower), variable.upper)
    for row in lp.rows[slot * rolling.rows : (slot + 1) * rolling.rows]:
        missed, size = row.side, 1 + abs(row.side)
        for nonzero in lp.by_row[row.start : row.stop]:
            if nonzero.value:
                missed -= nonzero.value * decisions[nonzero.other - slot * rolling.variables, now]
        if not abs(missed) <= _ROUND_OFF * size:
            return False
    return True


@compiled
def drop(
    lp: Program, rolling: RollingBasis, windows: WindowProgram, now: int, decisions: Floats, carried: Floats
) -> None:
    """Empty the first step's slot, and leave in `carried` what it passes on."""
    slot, following = now % rolling.slots, (now + 1) % rolling.slots * rolling.rows
    first, stop, basic = slot * rolling.variables, (slot + 1) * rolling.variables, 0
    for index in range(first, stop):
        basic += lp.variables[index].position != NONBASIC
    for _ in range(basic - rolling.rows):
        _cut_loose(lp, first, stop, following, windows)

    for row in range(rolling.rows):
        carried[row] = 0.0
    freed = 0
    for index in range(first, stop):
        variable = lp.variables[index]
        for entry in range(variable.start, variable.stop):
            nonzero, own = lp.by_column[entry], windows.entries[entry - slot * rolling.entries]
            if own.lag:
                carried[own.row] += nonzero.value * decisions[index - first, now]
                lp.rows[nonzero.other].side -= nonzero.value * value_of(lp, variable)
            if index < stop - rolling.rows:
                nonzero.value = lp.by_row[nonzero.twin].value = 0.0
        if variable.position != NONBASIC:
            lp.weighted[freed], freed = variable.position, freed + 1
        variable.lower = variable.upper = variable.cost = lp.reduced[index] = 0.0
        rest_at(lp, variable, 0.0)
    for place in range(rolling.rows):
        row = slot * rolling.rows + place
        lp.rows[row].side = lp.pending[row] = 0.0
        reset_row(lp, row, lp.weighted[place])


@inlined
def _cut_loose(lp: Program, first: int, stop: int, following: int, windows: WindowProgram) -> None:
    """Pivot a basic variable of the first step out, for one of the later steps that determine it. No value
    changes, and the least change of the duals keeps the basis optimal.
    """
    position, largest = NONBASIC, 0.0
    for variable in lp.variables[first:stop]:
        if variable.position != NONBASIC:
            for state in windows.states:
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
    exchange(lp, position, entering, solve_column(lp, entering), weighted, lp.values[position])
