"""Mehrotra's predictor-corrector method.

The headroom u − x of a tile's bounded variables is a further part of its x, so that one array z holds the
duals of all bounds and x·z is the duality gap. For targets t of the products x·z, a Newton step is

    push = c − Aᵀ·y − t/x + (t/x of the headroom)        weight = 1 / (z/x + z/x of the headroom)
    A·Θ·Aᵀ·Δy = b − A·(x − weight × push)
    Δx = −weight × (push − Aᵀ·Δy)                        Δz = (t − z × Δx)/x − z

Each of its two solves is one pass forward through the tiles and one back.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.subproblems.compiling import FAST, add, announce, copy, fill, sources_of
from campuszero.algorithms.subproblems.interior_point import chain
from campuszero.algorithms.subproblems.interior_point import normal_equations as normal
from campuszero.algorithms.subproblems.interior_point.program import (
    Matrix,
    Program,
    compiled,
    subtract_product,
    subtract_transposed,
)
from campuszero.model.common import Floats

_MOST_ITERATIONS = 200
_STEP_SHARE = 0.97
"""How much of the way to the nearest bound a step goes."""
_LEAST_CENTRING = 0.1
_CENTRING_POWER = 8
"""A step aims at this power of the share of the gap that the predictor leaves. Over thousands of steps one
always blocks the predictor early, and Mehrotra's power of 3 then asks for more centring than is needed."""
_WIDEST_TARGET = 20
"""As a multiple of the mean target. A few wild corrections would otherwise shorten the whole step."""
_USUAL = 0.3
"""Where a variable without a cost or a bound starts."""
SOURCES = sources_of(__file__, "chain.py", "normal_equations.py", "program.py", "../compiling.py")

_PRIMAL_RATE, _DUAL_RATE, _GAP, _PRIMAL_SLOPE, _DUAL_SLOPE, _CURVATURE, _SUMS = range(7)
"""What a pass back learns of a step: how fast it nears a bound, and the gap as a polynomial."""


class Point(NamedTuple):
    """An iterate, or a step from one."""

    x: Floats
    z: Floats
    y: Floats


class Goal(NamedTuple):
    """When to stop: the gap is within either tolerance, and small enough to tell feasible from infeasible."""

    relative_gap: float
    absolute_gap: float
    infeasibility_gap: float
    """The relative gap that is enough once the subproblem is seen to be infeasible."""
    residual: float
    """The largest primal residual of any row."""
    proximal: float
    """Added to z/x. It caps the weights, without which the last steps are lost in round-off."""


@numba.njit(cache=True, **FAST)
def minimise(boxed: Sequence[Matrix], program: Program, goal: Goal, _sources: np.ndarray) -> Point:
    """The last iterate. The caller checks its accuracy from the cut that it gives."""
    matrix, (parts, variables), tiles = boxed[0], program.cost.shape, len(program.upper)
    shape, row_shape = (parts, variables + program.upper.shape[1]), program.right_side.shape
    point = Point(np.zeros(shape), np.zeros(shape), np.zeros(row_shape))
    step = Point(np.zeros(shape), np.zeros(shape), np.zeros(row_shape))
    weight, push, sums = np.empty(program.cost.shape), np.empty(program.cost.shape), np.empty(_SUMS)
    descended, (factor, room) = np.empty((2, variables)), normal.allocate(matrix, variables)
    border = room.borders[-1]

    gap = products = float(tiles * shape[1] + len(matrix.singles))
    objective, infeasibility = _start(program, len(matrix.singles), point), 1.0
    for _ in range(_MOST_ITERATIONS):
        error, allowed = (
            max(gap, infeasibility * products),
            max(goal.relative_gap * abs(objective), goal.absolute_gap),
        )
        if error <= allowed:
            residual = _largest_residual(matrix, program.right_side, point.x, step.y)
            if _is_settled(goal, program, point.x, error, residual):
                break

        primal = dual = next_gap = 0.0
        for correcting in (False, True):
            centre = max(min(next_gap / gap, 1.0) ** _CENTRING_POWER, _LEAST_CENTRING) * gap / products
            for turn in range(parts):
                tile = turn - 1 if turn else tiles  # The singles come first.
                own, every = _counts(program, len(matrix.singles), tile)
                x, pushed, weighed = point.x[tile, :every], push[tile, :own], weight[tile, :own]
                if correcting:
                    _aim(x, step.x[tile], step.z[tile], centre, pushed)
                else:
                    _weigh(
                        x, point.z[tile], goal.proximal / (1 if turn else row_shape[2] * tiles) ** 2, weighed
                    )
                    copy(pushed, program.cost[tile])
                    subtract_transposed(matrix, tile, point.y, pushed)
                _descend(x, weighed, pushed, descended[min(turn, 1)])
                if turn:
                    if not correcting:
                        normal.factorise(matrix, tile, weight, factor, room)
                    for row in range(row_shape[1]):
                        copy(step.y[tile, row], program.right_side[tile, row])
                    subtract_product(matrix, tile, descended[1], descended[0], step.y[tile])
                    normal.forward(matrix, tile, factor, border, step.y[tile])
            if not correcting:
                normal.factorise_borders(matrix, weight, factor, room)
            chain.solve(factor.chain, border)

            fill(sums, 0.0)
            for turn in range(parts):
                tile = tiles - 1 - turn if turn < tiles else tiles  # And last.
                own, every = _counts(program, len(matrix.singles), tile)
                if tile < tiles:
                    normal.backward(matrix, tile, factor, border, step.y[tile])
                change = step.x[tile, :own]
                copy(change, push[tile])
                subtract_transposed(matrix, tile, step.y, change)
                x, z = point.x[tile, :every], point.z[tile]
                _complete(x, z, weight[tile, :own], correcting, step.x[tile, :every], step.z[tile], sums)
            primal, dual, next_gap = _lengths(sums)

        objective = _advance(program, point, primal, dual, step)
        gap, infeasibility = next_gap, infeasibility * (1 - dual)
    return point


announce(minimise, "the interior-point method")


@compiled
def _counts(program: Program, singles: int, tile: int) -> tuple[int, int]:
    """Of a tile's variables, without and with their headroom."""
    if tile == len(program.upper):
        return singles, singles
    return program.cost.shape[1], program.cost.shape[1] + program.upper.shape[1]


@compiled
def _start(program: Program, singles: int, point: Point) -> float:
    """Start cold, with all products x·z at 1 and each variable sized by its cost or bound. Returns c·x.

    A warm start from a similar subproblem saves few iterations from an early iterate, and doubles them from a
    late one.
    """
    objective, steps = 0.0, program.right_side.shape[0] * program.right_side.shape[2]
    for tile in range(len(program.cost)):
        (own, every), x, cost = _counts(program, singles, tile), point.x[tile], program.cost[tile]
        usual = _USUAL * (1 if tile < len(program.upper) else 1 + steps / 10)
        for i in range(own):
            x[i] = 1 / (1 / usual + max(cost[i], 0.0))
        for i in range(every - own):
            x[i] = x[own + i] = program.upper[tile, i] / 2
        for i in range(every):
            point.z[tile, i] = 1 / x[i]
            objective += cost[i] * x[i] if i < own else 0.0
    return objective


@compiled
def _advance(program: Program, point: Point, primal: float, dual: float, step: Point) -> float:
    """Returns c·x."""
    objective = 0.0
    for tile in range(len(program.cost)):
        x, cost = point.x[tile], program.cost[tile]
        add(x, primal, step.x[tile])
        add(point.z[tile], dual, step.z[tile])
        for i in range(len(cost)):
            objective += cost[i] * x[i]
        for row in range(point.y.shape[1] if tile < len(point.y) else 0):
            add(point.y[tile, row], dual, step.y[tile, row])
    return objective


@compiled
def _largest_residual(matrix: Matrix, right_side: Floats, x: Floats, room: Floats) -> float:
    """Of A·x = b, with that of a limit spread over the steps."""
    tiles, rows, width = room.shape
    for tile in range(tiles):
        for row in range(rows):
            copy(room[tile, row], right_side[tile, row])
        subtract_product(matrix, tile, x[tile], x[-1], room[tile])
    largest, own = 0.0, matrix.local_rows + matrix.states
    for row in range(rows):
        before = total = 0.0
        for lane in range(width):
            for tile in range(tiles):
                total += room[tile, row, lane]
                largest = max(largest, abs(room[tile, row, lane] + before) if row < own else 0.0)
                before = room[tile, row + matrix.states, lane] if matrix.local_rows <= row < own else 0.0
        largest = max(largest, abs(total) / (tiles * width) if row >= own + matrix.states else 0.0)
    return largest


@compiled
def _is_settled(goal: Goal, program: Program, x: Floats, gap: float, residual: float) -> bool:
    penalties = infeasibility = 0.0
    is_short = False
    for tile in range(len(x)):
        for i, round_off in enumerate(program.round_off[tile]):
            if round_off >= 0:
                infeasibility += x[tile, i]
                penalties += program.cost[tile, i] * x[tile, i]
                is_short |= x[tile, i] > round_off
    if is_short:
        return gap <= goal.infeasibility_gap * penalties and residual <= max(
            goal.residual, infeasibility / x.size
        )
    return residual <= goal.residual


@compiled
def _weigh(x: Floats, z: Floats, proximal: float, weight: Floats) -> None:
    """The proximal term also damps steps, so a variable with a wide range gets less of it."""
    room, room_dual = x[len(weight) :], z[len(weight) :]
    for i in range(len(room)):
        width, both = max(x[i] + room[i], 1.0) ** 2, x[i] * room[i]
        weight[i] = both * width / ((z[i] * room[i] + room_dual[i] * x[i]) * width + proximal * both)
    x, z, weight = x[len(room) :], z[len(room) :], weight[len(room) :]
    for i in range(len(weight)):
        weight[i] = x[i] / (z[i] + proximal * x[i])


@compiled
def _aim(x: Floats, dx: Floats, dz: Floats, centre: float, push: Floats) -> None:
    """For t = centre − Δx × Δz of the predictor: put t/x in the place of Δz, and add it to the push."""
    widest = _WIDEST_TARGET * centre
    for i in range(len(x)):
        target = centre - dx[i] * dz[i]
        target = widest if target > widest else target
        dz[i] = (-widest if target < -widest else target) / x[i]
    add(push, -1.0, dz)
    add(push[: len(x) - len(push)], 1.0, dz[len(push) :])


@compiled
def _descend(x: Floats, weight: Floats, push: Floats, out: Floats) -> None:
    for i in range(len(weight)):
        out[i] = x[i] - weight[i] * push[i]


@compiled
def _complete(
    x: Floats, z: Floats, weight: Floats, aimed: bool, dx: Floats, dz: Floats, sums: Floats
) -> None:
    """From push − Aᵀ·Δy in the place of Δx, make Δx and Δz, and add to the sums."""
    for i in range(len(weight)):
        dx[i] *= -weight[i]
    room = dx[len(weight) :]
    for i in range(len(room)):
        room[i] = -dx[i]

    primal_rate, dual_rate = _ordinal(sums[_PRIMAL_RATE]), _ordinal(sums[_DUAL_RATE])
    gap = primal_slope = dual_slope = curvature = 0.0
    for i in range(len(x)):
        product = x[i] * z[i]
        inverse = 1 / product
        shrinking = -dx[i] * z[i] * inverse
        dz[i] = z[i] * (shrinking - 1) + aimed * dz[i]
        primal_rate = max(primal_rate, _ordinal(shrinking))
        dual_rate = max(dual_rate, _ordinal(-dz[i] * x[i] * inverse))
        gap += product
        primal_slope += dx[i] * z[i]
        dual_slope += x[i] * dz[i]
        curvature += dx[i] * dz[i]
    sums[_PRIMAL_RATE], sums[_DUAL_RATE] = _from_ordinal(primal_rate), _from_ordinal(dual_rate)
    sums[_GAP] += gap
    sums[_PRIMAL_SLOPE] += primal_slope
    sums[_DUAL_SLOPE] += dual_slope
    sums[_CURVATURE] += curvature


@compiled
def _lengths(sums: Floats) -> tuple[float, float, float]:
    """Of the primal and the dual step, and the gap after them."""
    primal = _STEP_SHARE / max(sums[_PRIMAL_RATE], _STEP_SHARE)
    dual = _STEP_SHARE / max(sums[_DUAL_RATE], _STEP_SHARE)
    slope = primal * sums[_PRIMAL_SLOPE] + dual * sums[_DUAL_SLOPE]
    return primal, dual, sums[_GAP] + slope + primal * dual * sums[_CURVATURE]


@compiled
def _ordinal(value: float) -> np.int64:
    """Positive floats sort as their bits do, and LLVM vectorises a maximum of integers but not of floats."""
    return np.float64(value).view(np.int64)


@compiled
def _from_ordinal(bits: np.int64) -> float:
    return np.int64(bits).view(np.float64)
