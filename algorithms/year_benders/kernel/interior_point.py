"""Mehrotra's predictor-corrector method.

The headroom u − x of each bounded variable is a further row of x, so that one array z holds the duals of
all bounds and x·z is the duality gap. For targets t of the products x·z, a Newton step is

    push = c − Aᵀ·y − t/x + (t/x of the headroom)        weight = 1 / (z/x + z/x of the headroom)
    A·Θ·Aᵀ·Δy = b − A·(x − weight × push)
    Δx = −weight × (push − Aᵀ·Δy)                        Δz = (t − z × Δx)/x − z
"""

import zlib
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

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
    OPTIONS,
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
"""Added to z/x. It caps the weights, without which the last steps are lost in round-off."""
_SOURCES = zlib.crc32(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))))
"""Numba's cache watches this file alone. As a default argument, this makes it notice the others too."""


class Point(NamedTuple):
    """An iterate, or a step from one."""

    x: Floats
    z: Floats
    y: Floats
    limit_dual: Floats


@numba.njit(cache=True, **OPTIONS)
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
    dual_infeasibility = 1.0
    for _ in range(_MOST_ITERATIONS):
        gap = _dot(point.x, point.z)
        tolerance = max(relative_gap * _dot(program.cost, point.x), absolute_gap)
        if gap <= tolerance and dual_infeasibility * steps <= tolerance:
            break
        _weigh(point, weight)
        factorise(program, weight, factor)
        responses, corner = factorise_limits(program, weight, factor)

        target[:] = 0.0
        primal = dual = 0.0
        for correcting in (False, True):
            subtract_transposed(program, program.cost, point.y, point.limit_dual, push)
            if correcting:
                _aim(point, step, primal, dual, gap, target, push)
            _descend(point.x, weight, push, step.x)
            subtract_product(program, step.x, step.y, step.limit_dual)
            substitute(factor, step.y)
            substitute_limits(weight, responses, corner, step.y, step.limit_dual)
            subtract_transposed(program, push, step.y, step.limit_dual, step.x)
            primal, dual = _complete(point, weight, target, step)

        _add(point.x.ravel(), primal, step.x.ravel())
        _add(point.z.ravel(), dual, step.z.ravel())
        _add(point.y.ravel(), dual, step.y.ravel())
        _add(point.limit_dual, dual, step.limit_dual)
        dual_infeasibility *= 1 - dual
    return point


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
        headroom = variables + i - LEVEL
        if variables <= headroom < len(point.x):
            room, room_dual = point.x[headroom], point.z[headroom]
            for q in range(steps):
                out[q] = x[q] * room[q] / (z[q] * room[q] + (room_dual[q] + _PROXIMAL * room[q]) * x[q])
        else:
            for q in range(steps):
                out[q] = x[q] / (z[q] + _PROXIMAL * x[q])


@compiled
def _aim(
    point: Point, step: Point, primal: float, dual: float, gap: float, target: Floats, push: Floats
) -> None:
    """Set target to t/x, for t = σ × mean(x·z) − Δx·Δz of the predictor, and add it to the push."""
    x, z, dx, dz, aim = point.x.ravel(), point.z.ravel(), step.x.ravel(), step.z.ravel(), target.ravel()
    predicted = 0.0
    for i in range(len(x)):
        predicted += (x[i] + primal * dx[i]) * (z[i] + dual * dz[i])
    centre = (predicted / gap) ** 2 * gap / len(x)
    for i in range(len(x)):
        aim[i] = (centre - dx[i] * dz[i]) / x[i]
    _add(push.ravel(), -1.0, aim)
    _add(push[LEVEL : LEVEL + len(target) - len(push)].ravel(), 1.0, aim[push.size :])


@compiled
def _descend(x: Floats, weight: Floats, push: Floats, out: Floats) -> None:
    start, scale, direction, result = x.ravel(), weight.ravel(), push.ravel(), out.ravel()
    for i in range(len(scale)):
        result[i] = start[i] - scale[i] * direction[i]


@compiled
def _complete(point: Point, weight: Floats, target: Floats, step: Point) -> tuple[float, float]:
    """From push − Aᵀ·Δy in step.x, make Δx and Δz. Returns how far each can be followed."""
    x, z, dx, dz, aim = point.x.ravel(), point.z.ravel(), step.x.ravel(), step.z.ravel(), target.ravel()
    scale = weight.ravel()
    for i in range(len(scale)):
        dx[i] *= -scale[i]
    bounded, headroom = step.x[LEVEL:].ravel(), dx[len(scale) :]
    for i in range(len(headroom)):
        headroom[i] = -bounded[i]

    primal_rate = dual_rate = _ordinal(_STEP_SHARE)
    for i in range(len(x)):
        shrinking = -dx[i] / x[i]
        dz[i] = aim[i] + z[i] * (shrinking - 1)
        primal_rate = max(primal_rate, _ordinal(shrinking))
        dual_rate = max(dual_rate, _ordinal(-dz[i] / z[i]))
    return _STEP_SHARE / _from_ordinal(primal_rate), _STEP_SHARE / _from_ordinal(dual_rate)


@compiled
def _ordinal(value: float) -> np.int64:
    """Positive floats sort as their bits do, and LLVM vectorises a maximum of integers but not of floats."""
    return np.float64(value).view(np.int64)


@compiled
def _from_ordinal(bits: np.int64) -> float:
    return np.int64(bits).view(np.float64)


@compiled
def _dot(first: Floats, second: Floats) -> float:
    """Over the entries of the first."""
    left, right, total = first.ravel(), second.ravel(), 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@compiled
def _add(total: Floats, times: float, values: Floats) -> None:
    for i in range(len(total)):
        total[i] += times * values[i]
