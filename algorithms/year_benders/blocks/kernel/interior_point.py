"""Mehrotra's predictor-corrector method.

The headroom u − x of each bounded variable is a further part of x, so that one array z holds the duals of
all bounds and x·z is the duality gap. For targets t of the products x·z, a Newton step is

    push = c − Aᵀ·y − t/x + (t/x of the headroom)        weight = 1 / (z/x + z/x of the headroom)
    A·Θ·Aᵀ·Δy = b − A·(x − weight × push)
    Δx = −weight × (push − Aᵀ·Δy)                        Δz = (t − z × Δx)/x − z
"""

from typing import NamedTuple

import numba
import numpy as np

from algorithms.year_benders.blocks.kernel.normal_equations import empty_factor, factorise, substitute
from algorithms.year_benders.blocks.kernel.program import (
    Program,
    add,
    compiled,
    copy,
    dot,
    largest_residual,
    subtract_product,
    subtract_transposed,
)
from algorithms.year_benders.compiling import FAST, announce, sources_beside
from model.common import Floats

_MOST_ITERATIONS = 150
_STEP_SHARE = 0.995
"""How much of the way to the nearest bound a step goes."""
_SHORTAGE_ACCURACY = 0.1
_SOURCES = sources_beside(__file__)


class Point(NamedTuple):
    """An iterate, or a step from one."""

    x: Floats
    z: Floats
    y: Floats


class Goal(NamedTuple):
    """The gap must be within either tolerance, and leave no doubt whether there is a shortage."""

    relative_gap: float
    absolute_gap: float
    residual: float
    """Of any row."""
    proximal: float
    """Added to z/x. It caps the weights, without which the last steps are lost in round-off."""
    start: float
    spread: float


@numba.njit(cache=True, **FAST)
def minimise(program: Program, goal: Goal, _cache_key: int = _SOURCES) -> tuple[Point, int]:
    """The last iterate, which the caller certifies, and the number of iterations."""
    variables, rows = len(program.cost), len(program.right_side)
    memory = np.empty((7, variables + len(program.upper)))
    point, step = Point(memory[0], memory[1], np.zeros(rows)), Point(memory[2], memory[3], np.zeros(rows))
    target, weight, push = memory[4], memory[5, :variables], memory[6, :variables]
    factor = empty_factor(program)

    _start(program, point, goal)
    gap, infeasibility = dot(point.x, point.z), 1.0
    for iteration in range(_MOST_ITERATIONS):
        if _has_reached(goal, program, point.x, gap, infeasibility):
            return point, iteration
        _weigh(program, point, goal.proximal, weight)
        factorise(program, weight, factor)
        subtract_transposed(program, program.cost, point.y, push)

        primal = dual = next_gap = 0.0
        for correcting in (False, True):
            if correcting:
                _aim(point, step, min(next_gap / gap, 1.0) ** 2 * gap / len(point.x), target, push)
            for i in range(variables):
                step.x[i] = point.x[i] - weight[i] * push[i]
            copy(step.y, program.right_side)
            subtract_product(program, step.x, step.y)
            substitute(program, factor, step.y)
            subtract_transposed(program, push, step.y, step.x)
            primal, dual, next_gap = _complete(point, weight, target, correcting, step)

        add(point.x, primal, step.x)
        add(point.z, dual, step.z)
        add(point.y, dual, step.y)
        gap, infeasibility = next_gap, infeasibility * (1 - dual)
    return point, _MOST_ITERATIONS


announce(minimise, "the interior-point kernel")


@compiled
def _start(program: Program, point: Point, goal: Goal) -> None:
    """On the central path, with each variable as large as its cost and its bound suggest."""
    variables, bounded, steps = len(program.cost), len(program.upper), program.series.shape[1]
    for i in range(variables):
        usual = steps / 10 + 1 if i >= program.families * steps else 1.0
        point.x[i] = 1 / (1 / (usual * goal.spread) + max(program.cost[i], 0.0) / goal.start)
    for i in range(bounded):
        point.x[i] = program.upper[i] / 2
        point.x[variables + i] = program.upper[i] - point.x[i]
    for i in range(len(point.x)):
        point.z[i] = goal.start / point.x[i]


@compiled
def _has_reached(goal: Goal, program: Program, x: Floats, gap: float, infeasibility: float) -> bool:
    """`infeasibility` is the share that is left of the start's dual residual."""
    steps, penalties, is_short = program.series.shape[1], 0.0, False
    gap = max(gap, infeasibility * steps)
    if gap > max(goal.relative_gap * abs(dot(program.cost, x)), goal.absolute_gap):
        return False
    for index, round_off in enumerate(program.round_off):
        start = min(index, program.families) * (steps - 1) + index
        for i in range(start, start + (steps if index < program.families else 1) if round_off >= 0 else 0):
            penalties += program.cost[i] * x[i]
            is_short |= x[i] > round_off
    if is_short:
        return gap <= _SHORTAGE_ACCURACY * penalties and largest_residual(program, x) <= max(
            goal.residual, gap / steps / 1e4
        )
    return largest_residual(program, x) <= goal.residual


@compiled
def _weigh(program: Program, point: Point, proximal: float, weight: Floats) -> None:
    """The proximal term also damps steps, so a variable with a wide range gets less of it."""
    x, z, bounded = point.x, point.z, len(program.upper)
    room, room_dual = x[len(weight) :], z[len(weight) :]
    for i in range(bounded):
        width = max(x[i] + room[i], 1.0) ** 2
        both = x[i] * room[i]
        weight[i] = both * width / ((z[i] * room[i] + room_dual[i] * x[i]) * width + proximal * both)
    x, z, weight = x[bounded:], z[bounded:], weight[bounded:]
    for i in range(len(weight)):
        weight[i] = x[i] / (z[i] + proximal * min(x[i], 1.0))


@compiled
def _aim(point: Point, step: Point, centre: float, target: Floats, push: Floats) -> None:
    """Set the target to t/x, for t = centre − Δx × Δz of the predictor, and add it to the push."""
    x, dx, dz = point.x, step.x, step.z
    for i in range(len(push)):
        target[i] = (centre - dx[i] * dz[i]) / x[i]
        push[i] -= target[i]
    x, dx, dz, target = x[len(push) :], dx[len(push) :], dz[len(push) :], target[len(push) :]
    for i in range(len(x)):
        target[i] = (centre - dx[i] * dz[i]) / x[i]
        push[i] += target[i]


@compiled
def _complete(
    point: Point, weight: Floats, target: Floats, aimed: bool, step: Point
) -> tuple[float, float, float]:
    """From push − Aᵀ·Δy in step.x, make Δx and Δz. Returns the length of each step, and the gap after."""
    x, z, dx, dz = point.x, point.z, step.x, step.z
    for i in range(len(weight)):
        dx[i] *= -weight[i]
    room = dx[len(weight) :]
    for i in range(len(room)):
        room[i] = -dx[i]

    primal_rate = dual_rate = _ordinal(_STEP_SHARE)
    gap = primal_slope = dual_slope = curvature = 0.0
    for i in range(len(x)):
        product = x[i] * z[i]
        inverse = 1 / product
        shrinking = -dx[i] * z[i] * inverse
        dz[i] = z[i] * (shrinking - 1) + (target[i] if aimed else 0.0)
        primal_rate = max(primal_rate, _ordinal(shrinking))
        dual_rate = max(dual_rate, _ordinal(-dz[i] * x[i] * inverse))
        gap += product
        primal_slope += dx[i] * z[i]
        dual_slope += x[i] * dz[i]
        curvature += dx[i] * dz[i]
    primal, dual = _STEP_SHARE / _from_ordinal(primal_rate), _STEP_SHARE / _from_ordinal(dual_rate)
    return primal, dual, gap + primal * primal_slope + dual * dual_slope + primal * dual * curvature


@compiled
def _ordinal(value: float) -> np.int64:
    """Positive floats sort as their bits do, and LLVM vectorises a maximum of integers but not of floats."""
    return np.float64(value).view(np.int64)


@compiled
def _from_ordinal(bits: np.int64) -> float:
    return np.int64(bits).view(np.float64)
