"""Mehrotra's predictor-corrector method.

The headroom u − x of each bounded variable is a further row of x, so that one array z holds the duals of
all bounds and x·z is the duality gap. For targets t of the products x·z, a Newton step is

    push = c − Aᵀ·y − t/x + (t/x of the headroom)        weight = 1 / (z/x + z/x of the headroom)
    A·Θ·Aᵀ·Δy = b − A·(x − weight × push)
    Δx = −weight × (push − Aᵀ·Δy)                        Δz = (t − z × Δx)/x − z

The arrays outgrow the processor's inner caches, so each row is taken through several steps at once.
"""

from typing import NamedTuple

import numba
import numpy as np

from algorithms.year_benders.compiling import FAST, announce, sources_beside
from algorithms.year_benders.kernel.normal_equations import (
    FACTOR_ROWS,
    factorise,
    factorise_limits,
    substitute,
    substitute_limits,
)
from algorithms.year_benders.kernel.program import (
    CONSTRAINTS,
    LEVEL,
    Program,
    compiled,
    interior_start,
    subtract_product,
    subtract_transposed,
)
from model.common import Floats

_MOST_ITERATIONS = 100
_STEP_SHARE = 0.995
"""How much of the way to the nearest bound a step goes."""
_PROXIMAL = 1e-7
"""Added to z/x. It caps the weights, without which the last steps are lost in round-off.

It also damps steps, so a variable with a wide range gets less of it.
"""
_SOURCES = sources_beside(__file__)


class Point(NamedTuple):
    """An iterate, or a step from one."""

    x: Floats
    z: Floats
    y: Floats
    limit_dual: Floats


@numba.njit(cache=True, **FAST)
def minimise(program: Program, relative_gap: float, absolute_gap: float, _cache_key: int = _SOURCES) -> Point:
    """Iterate until the duality gap is within either tolerance. The caller certifies the result."""
    variables, steps = program.cost.shape
    limits = len(program.limit)
    memory = np.empty((7, variables + len(program.upper), steps))
    point = Point(memory[0], memory[1], np.zeros((CONSTRAINTS, steps)), np.zeros(limits))
    step = Point(memory[2], memory[3], np.zeros((CONSTRAINTS, steps)), np.zeros(limits))
    target, weight, push = memory[4], memory[5, :variables], memory[6, :variables]
    factor = np.empty((FACTOR_ROWS, steps))

    _start(program, point)
    gap, dual_infeasibility = float(point.x.size), 1.0
    for _ in range(_MOST_ITERATIONS):
        tolerance = max(relative_gap * _objective(program, point.x), absolute_gap)
        if gap <= tolerance and dual_infeasibility * steps <= tolerance:
            break
        _weigh(point, weight)
        factorise(program, weight, factor)
        responses, corner = factorise_limits(program, weight, factor)
        subtract_transposed(program, program.cost, point.y, point.limit_dual, push)

        primal = dual = next_gap = 0.0
        for correcting in (False, True):
            centre = (next_gap / gap) ** 2 * gap / point.x.size
            for i in range(variables):
                if correcting:
                    _aim(point, step, centre, i, target, push)
                _descend(point.x[i], weight[i], push[i], step.x[i])
            subtract_product(program, step.x, step.y, step.limit_dual)
            substitute(factor, step.y)
            substitute_limits(weight, responses, corner, step.y, step.limit_dual)
            subtract_transposed(program, push, step.y, step.limit_dual, step.x)
            primal, dual, next_gap = _complete(point, weight, target, correcting, step)

        _add(point.x.ravel(), primal, step.x.ravel())
        _add(point.z.ravel(), dual, step.z.ravel())
        _add(point.y.ravel(), dual, step.y.ravel())
        _add(point.limit_dual, dual, step.limit_dual)
        gap, dual_infeasibility = next_gap, dual_infeasibility * (1 - dual)
    return point


announce(minimise, "the interior-point kernel")


@compiled
def _objective(program: Program, x: Floats) -> float:
    total = 0.0
    for i in range(len(program.cost)):
        if program.cost[i, 0]:  # most variables cost nothing in any step
            for q in range(x.shape[1]):
                total += program.cost[i, q] * x[i, q]
    return total


@compiled
def _headroom_row(point: Point, variables: int, variable: int) -> int:
    """0 for a variable without an upper bound."""
    row = variables + variable - LEVEL
    return row if variables <= row < len(point.x) else 0


@compiled
def _start(program: Program, point: Point) -> None:
    """A feasible x, and z on the central path."""
    variables = len(program.cost)
    interior_start(program, point.x[:variables])
    for i in range(len(program.upper)):
        point.x[variables + i] = program.upper[i] / 2
    x, z = point.x.ravel(), point.z.ravel()
    for i in range(len(x)):
        z[i] = 1 / x[i]


@compiled
def _weigh(point: Point, weight: Floats) -> None:
    variables, steps = weight.shape
    for i in range(variables):
        x, z, out = point.x[i], point.z[i], weight[i]
        headroom = _headroom_row(point, variables, i)
        if headroom:
            room, room_dual = point.x[headroom], point.z[headroom]
            proximal = _PROXIMAL / max(x[0] + room[0], 1.0) ** 2
            for q in range(steps):
                out[q] = x[q] * room[q] / (z[q] * room[q] + (room_dual[q] + proximal * room[q]) * x[q])
        else:
            for q in range(steps):
                out[q] = x[q] / (z[q] + _PROXIMAL * x[q])


@compiled
def _aim(point: Point, step: Point, centre: float, variable: int, target: Floats, push: Floats) -> None:
    """Set one variable's target to t/x, for t = centre − Δx × Δz of the predictor, and add it to its push."""
    headroom, pushed = _headroom_row(point, len(push), variable), push[variable]
    for side in range(2 if headroom else 1):
        row, sign = (headroom, 1.0) if side else (variable, -1.0)
        x, dx, dz, aim = point.x[row], step.x[row], step.z[row], target[row]
        for q in range(len(x)):
            aim[q] = (centre - dx[q] * dz[q]) / x[q]
        _add(pushed, sign, aim)


@compiled
def _descend(x: Floats, weight: Floats, push: Floats, out: Floats) -> None:
    for q in range(len(x)):
        out[q] = x[q] - weight[q] * push[q]


@compiled
def _complete(
    point: Point, weight: Floats, target: Floats, aimed: bool, step: Point
) -> tuple[float, float, float]:
    """From push − Aᵀ·Δy in step.x, make Δx and Δz. Returns the length of each step, and the gap after."""
    primal_rate = dual_rate = _ordinal(_STEP_SHARE)
    gap = primal_slope = dual_slope = curvature = 0.0
    for i in range(len(point.x)):
        x, z, dx, dz, aim = point.x[i], point.z[i], step.x[i], step.z[i], target[i]
        if i < len(weight):
            for q in range(len(x)):
                dx[q] *= -weight[i, q]
        else:
            for q in range(len(x)):
                dx[q] = -step.x[LEVEL + i - len(weight), q]
        for q in range(len(x)):
            shrinking = -dx[q] / x[q]
            dz[q] = z[q] * (shrinking - 1) + (aim[q] if aimed else 0.0)
            primal_rate = max(primal_rate, _ordinal(shrinking))
            dual_rate = max(dual_rate, _ordinal(-dz[q] / z[q]))
            gap += x[q] * z[q]
            primal_slope += dx[q] * z[q]
            dual_slope += x[q] * dz[q]
            curvature += dx[q] * dz[q]
    primal, dual = _STEP_SHARE / _from_ordinal(primal_rate), _STEP_SHARE / _from_ordinal(dual_rate)
    return primal, dual, gap + primal * primal_slope + dual * dual_slope + primal * dual * curvature


@compiled
def _ordinal(value: float) -> np.int64:
    """Positive floats sort as their bits do, and LLVM vectorises a maximum of integers but not of floats."""
    return np.float64(value).view(np.int64)


@compiled
def _from_ordinal(bits: np.int64) -> float:
    return np.int64(bits).view(np.float64)


@compiled
def _add(total: Floats, times: float, values: Floats) -> None:
    for i in range(len(total)):
        total[i] += times * values[i]
