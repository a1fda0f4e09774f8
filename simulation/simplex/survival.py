"""How long an outage is survived from each start: the most steps that can be operated without any loss.

An outage that starts a step later is the same window moved on, so the rolling basis serves. Only losses have
a cost. Whether the first k steps can do without any is one solve, in which later losses are free. Earlier
losses cost a little more than later ones, so that the first solve mostly finds the answer, and the second
proves it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numba
import numpy as np

from campuszero.model.common import Floats, Indices
from campuszero.model.tolerances import FEASIBILITY
from campuszero.simulation.simplex import highs
from campuszero.simulation.simplex.basis import Program, invert, set_cost, set_side, value_of
from campuszero.simulation.simplex.pivoting import FAILED, minimise
from campuszero.simulation.simplex.rolling_basis import (
    SOURCES,
    WINDOWS_PER_INVERSION,
    RollingBasis,
    decide,
    drop,
    empty_rolling_basis,
    guess_basis,
    load,
    load_end,
)
from campuszero.simulation.simplex.vectors import compiled
from campuszero.simulation.simplex.window_program import WindowProgram
from campuszero.simulation.warm import WarmSolver

_LAST_WEIGHT = 0.1
"""Of a loss in the window's last step, against one in its first."""


def by_kernel(windows: WindowProgram, length: int, carried: Floats, starts: range) -> Indices:
    """For consecutive starts. `carried` is what each row gets from the step before, by start and row."""
    survived, now = np.zeros(starts.stop, dtype=np.intp), starts.start
    first_steps = np.empty((len(windows.lower), starts.stop))
    while now < starts.stop:
        lp, rolling = empty_rolling_basis(windows, length)
        now = _roll(lp, rolling, windows, _weights(length), now, carried, first_steps, survived)
        if now < starts.stop:
            survived[now], now = by_highs(windows, length, carried, [now])[0], now + 1
    return survived[starts.start :]


def by_highs(windows: WindowProgram, length: int, carried: Floats, starts: Sequence[int]) -> Indices:
    """The same for any starts: the reference, and the way for windows that are too large for the kernel."""
    solver, families, survived = WarmSolver(), len(windows.lower), []
    for start in starts:
        program, _ = highs.window_program(windows, highs.NO_AIMS, start, length, length, carried[start])
        costs = program.cost[: length * families].reshape(length, families)
        reached, too_long, tried = 0, length + 1, length
        while too_long > reached + 1:
            cost = np.zeros_like(program.cost)
            cost[: tried * families] = (_weights(length)[:, None] * costs)[:tried].ravel()
            values = highs.best(solver, replace(program, cost=cost), [])[: costs.size].reshape(costs.shape)
            is_lost = np.append(((values > FEASIBILITY) & (costs > 0)).any(axis=1), True)
            reached, too_long, tried = _narrowed(reached, too_long, tried, int(is_lost.argmax()), length)
        survived.append(reached)
    return np.array(survived, dtype=np.intp)


def _weights(length: int) -> Floats:
    """They fall by a constant factor, so a window's best dispatch stays the best as it moves on."""
    return _LAST_WEIGHT ** (np.arange(length) / length)


@compiled
def _narrowed(reached: int, too_long: int, tried: int, first_loss: int, length: int) -> tuple[int, int, int]:
    """After a solve for `tried` steps: what is known to be survived, what is not, and what to try next."""
    reached, too_long = max(reached, first_loss), tried if first_loss < tried else too_long
    return reached, too_long, reached + 1 if tried == length else (reached + too_long) // 2


@numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
def _roll(
    lp: Program,
    rolling: RollingBasis,
    windows: WindowProgram,
    weights: Floats,
    start: int,
    carried: Floats,
    first_steps: Floats,
    survived: Indices,
    _cache_key: int = SOURCES,
) -> int:
    """Returns the first start that is not decided, which is too early only if the method fails on it."""
    length, loaded = len(weights), start
    for now in range(start, len(survived)):
        sound = (now - start) % WINDOWS_PER_INVERSION > 0
        for step in range(loaded, now + length):
            sound &= load(lp, rolling, windows, windows.realised, step)
        loaded = now + length
        load_end(lp, rolling, windows, loaded)
        if sound:
            guess_basis(lp, rolling, windows, loaded)
        for row in range(rolling.rows):
            side = windows.realised.side[row, now] - carried[now, row]
            set_side(lp, now % rolling.slots * rolling.rows + row, side)

        reached, too_long, tried = 0, length + 1, length
        while too_long > reached + 1:
            _price(lp, rolling, windows, weights, now, tried)
            if not (sound and minimise(lp) != FAILED and decide(lp, rolling, now, first_steps)):
                invert(lp)
                if not (minimise(lp) != FAILED and decide(lp, rolling, now, first_steps)):
                    return now
            first_loss, sound = _first_loss(lp, rolling, windows, now, length), True
            reached, too_long, tried = _narrowed(reached, too_long, tried, first_loss, length)
        survived[now] = reached
        drop(lp, rolling, windows, now, first_steps, lp.column)
    return len(survived)


@compiled
def _price(
    lp: Program, rolling: RollingBasis, windows: WindowProgram, weights: Floats, now: int, tried: int
) -> None:
    for family in range(rolling.variables):
        cost = windows.cost[family, now]
        if cost:
            for ahead in range(len(weights)):
                index = (now + ahead) % rolling.slots * rolling.variables + family
                set_cost(lp, index, cost * weights[ahead] * (ahead < tried))


@compiled
def _first_loss(lp: Program, rolling: RollingBasis, windows: WindowProgram, now: int, length: int) -> int:
    for ahead in range(length):
        first = (now + ahead) % rolling.slots * rolling.variables
        for family in range(rolling.variables):
            if windows.cost[family, now] and value_of(lp, lp.variables[first + family]) > FEASIBILITY:
                return ahead
    return length
