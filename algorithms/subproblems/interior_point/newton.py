"""The Newton step of a tile's variables.

The headroom u − x of the bounded variables is a further part of x, so that one array z holds the duals of all
bounds and x·z is the duality gap. For targets t of the products x·z, a step is

    push = c − Aᵀ·y − t/x + (t/x of the headroom)        weight = 1 / (z/x + z/x of the headroom)
    A·Θ·Aᵀ·Δy = b − A·(x − weight × push)
    Δx = −weight × (push − Aᵀ·Δy)                        Δz = (t − z × Δx)/x − z

The predictor has t = 0. The corrector aims at a share of the mean product, less the predictor's Δx × Δz.
Each function has a loop for the bounded variables, and then one for the others.
"""

from typing import NamedTuple

import numpy as np

from campuszero.algorithms.subproblems.interior_point.program import compiled
from campuszero.model.common import Floats

_WIDEST_TARGET = 20
"""As a multiple of the mean target. A few wild corrections would otherwise shorten the whole step."""


class Length(NamedTuple):
    """Of the primal or the dual step."""

    factor: float
    share: float
    """The most by which any variable shrinks."""


@compiled
def advance(x: Floats, z: Floats, dx: Floats, target: Floats, primal: Length, dual: Length) -> None:
    own = len(dx)
    room, room_dual, room_target = x[own:], z[own:], target[own:]
    for i in range(len(room)):
        inverse = 1 / (x[i] * room[i])
        z[i] = _moved(z[i], target[i] - z[i] * (1 + dx[i] * room[i] * inverse), dual)
        room_dual[i] = _moved(
            room_dual[i], room_target[i] - room_dual[i] * (1 - dx[i] * x[i] * inverse), dual
        )
        change = min(max(primal.factor * dx[i], -primal.share * x[i]), primal.share * room[i])
        x[i], room[i] = x[i] + change, room[i] - change
    x, z, dx, target = x[len(room) :], z[len(room) :], dx[len(room) :], target[len(room) :]
    for i in range(len(dx)):
        z[i] = _moved(z[i], target[i] - z[i] * (1 + dx[i] / x[i]), dual)
        x[i] = _moved(x[i], dx[i], primal)


@compiled
def _moved(value: float, change: float, length: Length) -> float:
    return value + max(length.factor * change, -length.share * value)


@compiled
def weigh(
    x: Floats, z: Floats, cost: Floats, reduced: Floats, proximal: float, weight: Floats
) -> tuple[float, float, float]:
    """Returns c·x, x·z, and what the dual residual could add to that gap.

    The proximal term also damps steps, so a variable with a wide range gets less of it.
    """
    room, room_dual, objective, gap, error = x[len(reduced) :], z[len(reduced) :], 0.0, 0.0, 0.0
    for i in range(len(room)):
        width, both = max(x[i] + room[i], 1.0) ** 2, x[i] * room[i]
        weight[i] = both * width / ((z[i] * room[i] + room_dual[i] * x[i]) * width + proximal * both)
        objective += cost[i] * x[i]
        gap += x[i] * z[i] + room[i] * room_dual[i]
        error += abs(reduced[i] - z[i] + room_dual[i]) * min(x[i], room[i])
    at = len(room)
    x, z, cost, reduced, weight = x[at:], z[at:], cost[at:], reduced[at:], weight[at:]
    for i in range(len(reduced)):
        weight[i] = x[i] / (z[i] + proximal * x[i])
        objective += cost[i] * x[i]
        gap += x[i] * z[i]
        error += abs(reduced[i] - z[i]) * x[i]
    return objective, gap, error


@compiled
def descend(x: Floats, weight: Floats, push: Floats, out: Floats) -> None:
    for i in range(len(push)):
        out[i] = x[i] - weight[i] * push[i]


@compiled
def aim(
    x: Floats, z: Floats, weight: Floats, pushed: Floats, centre: float, target: Floats, push: Floats
) -> None:
    """From the predictor's push − Aᵀ·Δy, find the corrector's t/x, and add that to the push."""
    own = len(push)
    room, room_dual, room_target = x[own:], z[own:], target[own:]
    for i in range(len(room)):
        dx, inverse = -weight[i] * pushed[i], 1 / (x[i] * room[i])
        target[i] = _target(room[i] * inverse, z[i], dx, centre)
        room_target[i] = _target(x[i] * inverse, room_dual[i], -dx, centre)
        push[i] += room_target[i] - target[i]
    at = len(room)
    x, z, weight, pushed, target, push = x[at:], z[at:], weight[at:], pushed[at:], target[at:], push[at:]
    for i in range(len(push)):
        target[i] = _target(1 / x[i], z[i], -weight[i] * pushed[i], centre)
        push[i] -= target[i]


@compiled
def _target(inverse: float, z: float, dx: float, centre: float) -> float:
    """`inverse` is 1/x."""
    widest = _WIDEST_TARGET * centre
    return min(max(centre + dx * z * (1 + dx * inverse), -widest), widest) * inverse


@compiled
def finish(x: Floats, weight: Floats, dx: Floats) -> float:
    """From push − Aᵀ·Δy, make Δx. Returns the largest share of the way to a bound that it goes."""
    room, rate = x[len(dx) :], _ordinal(0.0)
    for i in range(len(room)):
        dx[i] *= -weight[i]
        rate = max(rate, _ordinal(abs(dx[i]) / (x[i] if dx[i] < 0 else room[i])))
    x, weight, dx = x[len(room) :], weight[len(room) :], dx[len(room) :]
    for i in range(len(dx)):
        dx[i] *= -weight[i]
        rate = max(rate, _ordinal(-dx[i] / x[i]))
    return _from_ordinal(rate)


@compiled
def dual_rate(x: Floats, z: Floats, dx: Floats, target: Floats) -> float:
    """The largest of −Δz/z."""
    rate = 0.0
    for i in range(len(x)):
        change = dx[i] if i < len(dx) else -dx[i - len(dx)]
        rate = max(rate, 1 + change / x[i] - target[i] / z[i])
    return rate


@compiled
def _ordinal(value: float) -> np.int64:
    """Positive floats sort as their bits do, and LLVM vectorises a maximum of integers but not of floats."""
    return np.float64(value).view(np.int64)


@compiled
def _from_ordinal(bits: np.int64) -> float:
    return np.int64(bits).view(np.float64)
