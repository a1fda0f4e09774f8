"""A predictor-corrector method with projected steps.

Over thousands of time steps, some variable always blocks a Newton step early. A projected step goes further,
and holds only the variables that would cross a bound short of it. The next step mends the residuals that this
leaves. That saves about a third of the iterations, but nothing proves that it converges, so late iterations
take ordinary steps.

Each iteration passes twice forward through the tiles and twice back. The singles are a last tile, but come
first on the way forward. `newton` has the algebra.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.subproblems.compiling import FAST, add, announce, copy, sources_of
from campuszero.algorithms.subproblems.interior_point import chain, newton
from campuszero.algorithms.subproblems.interior_point import normal_equations as normal
from campuszero.algorithms.subproblems.interior_point.newton import Length
from campuszero.algorithms.subproblems.interior_point.program import (
    Matrix,
    Program,
    compiled,
    subtract_product,
    subtract_transposed,
)
from campuszero.model.common import Floats

_MOST_ITERATIONS, _MOST_PROJECTED = 200, 50
_STEP_SHARE, _PROJECTED_SHARE = 0.97, 0.8
"""How much of the way to its bound a variable may go in one step."""
_PROJECTED_POWER = 1 / 3
"""A projected primal step is this power of the ordinary one. A projected dual step is whole."""
_NEAR = 2
"""Within this multiple of the allowed gap, primal steps are ordinary, so that the residual can vanish."""
_CENTRING, _LATE_CENTRING = 0.15, 0.6
"""The share of the gap at which a step aims. Once the gap is as small as needed, only the residual is left,
and a more central step goes further."""
_USUAL = 0.3
"""Where a variable without a cost or a bound starts."""
_LINE = 8
"""Numbers in a cache line."""
_SOURCES = sources_of(
    __file__, "chain.py", "newton.py", "normal_equations.py", "program.py", "../compiling.py"
)


class Point(NamedTuple):
    x: Floats
    z: Floats
    y: Floats


class Step(NamedTuple):
    """A Newton step from a point, and what it is found from."""

    weight: Floats
    x: Floats
    """Without the headroom. It holds the push until Δy is known."""
    target: Floats
    """t/x, from which Δz follows."""
    y: Floats
    scratch: Floats
    """Two tiles of variables. On the way forward, the first keeps the singles."""


class Goal(NamedTuple):
    """When to stop: the gap is within the sum of both tolerances, and tells feasible from infeasible."""

    relative_gap: float
    absolute_gap: float
    infeasibility_gap: float
    """The relative gap that is enough once the subproblem is seen to be infeasible."""
    residual: float
    """The largest primal residual of any row."""
    proximal: float
    """Added to z/x. It caps the weights, without which the last steps are lost in round-off."""
    projected: bool


def minimise(matrix: Matrix, boxed: Sequence[Matrix], program: Program, goal: Goal) -> Point:
    """The last iterate. The caller checks its accuracy from the cut that it gives.

    `boxed` holds the matrix too, as compiled code takes it.
    """
    (parts, variables), bounded, rows = program.cost.shape, program.upper.shape[1], program.right_side.shape
    every, own = (parts, variables + bounded), (parts, variables)
    shapes = every, every, rows, own, own, every, rows, (2, variables), rows
    arrays = _zeros(*shapes, *normal.shapes(matrix, variables))
    point, step, residuals = Point(*arrays[:3]), Step(*arrays[3:8]), arrays[8]
    factor, room = normal.Factor(arrays[9], chain.Chain(*arrays[10:14])), normal.Room(*arrays[14:])
    _iterate(boxed, program, goal, point, step, factor, room, residuals, _SOURCES)
    return point


def _zeros(*shapes: tuple[int, ...]) -> list[Floats]:
    """Arrays in one block, each beginning a cache line. NumPy asks for huge pages if a block is large."""
    sizes = [_LINE * -(-math.prod(shape) // _LINE) for shape in shapes]
    block = np.zeros(sum(sizes) + _LINE)
    parts = np.split(block, -block.ctypes.data // block.itemsize % _LINE + np.cumsum([0, *sizes]))[1:-1]
    return [part[: math.prod(shape)].reshape(shape) for part, shape in zip(parts, shapes, strict=True)]


@numba.njit(cache=True, **FAST)
def _iterate(
    boxed: Sequence[Matrix],
    program: Program,
    goal: Goal,
    point: Point,
    step: Step,
    factor: normal.Factor,
    room: normal.Room,
    residuals: Floats,
    _sources: np.ndarray,
) -> None:
    matrix, (parts, width), row_shape = boxed[0], point.x.shape, program.right_side.shape
    tiles, singles, weight, push = parts - 1, len(matrix.singles), step.weight, step.x
    border, primal, dual = room.borders[-1], Length(0.0, 0.0), Length(0.0, 0.0)
    _start(program, singles, point)

    for iteration in range(_MOST_ITERATIONS):
        objective = gap = error = 0.0
        for turn in range(parts):
            tile = turn - 1 if turn else tiles
            own, every = _counts(program, singles, tile)
            x, z, cost = point.x[tile, :every], point.z[tile], program.cost[tile]
            newton.advance(x, z, push[tile, :own], step.target[tile], primal, dual)
            copy(push[tile], cost)
            subtract_transposed(matrix, tile, point.y, push[tile])
            proximal = goal.proximal / (1 if turn else row_shape[2] * tiles) ** 2
            sums = newton.weigh(x, z, cost, push[tile, :own], proximal, weight[tile])
            objective, gap, error = objective + sums[0], gap + sums[1], error + sums[1] + sums[2]
            if turn:
                normal.factorise(matrix, tile, weight, factor, room)
            _forward(matrix, program, tile, point, step, factor, border)

        allowed = goal.relative_gap * abs(objective) + goal.absolute_gap
        if error <= allowed and _is_settled(
            goal, program, point.x, error, _largest_residual(matrix, program, point.x, residuals)
        ):
            break

        normal.factorise_borders(matrix, weight, factor, room)
        chain.solve(factor.chain, border)
        centre = max(_CENTRING * gap, _LATE_CENTRING * min(gap, allowed)) / (tiles * width + singles)
        for turn in range(parts):
            tile = tiles - 1 - turn if turn < tiles else tiles
            (own, every), pushed = _counts(program, singles, tile), step.scratch[1]
            copy(pushed, push[tile])
            _backward(matrix, tile, step, factor, border, pushed)
            x, z = point.x[tile, :every], point.z[tile]
            newton.aim(x, z, weight[tile], pushed, centre, step.target[tile], push[tile, :own])

        for turn in range(parts):
            _forward(matrix, program, turn - 1 if turn else tiles, point, step, factor, border)
        chain.solve(factor.chain, border)
        is_projected, primal_rate, dual_rate = goal.projected and iteration < _MOST_PROJECTED, 0.0, 0.0
        for turn in range(parts):
            tile = tiles - 1 - turn if turn < tiles else tiles
            own, every = _counts(program, singles, tile)
            _backward(matrix, tile, step, factor, border, push[tile])
            x, change = point.x[tile, :every], push[tile, :own]
            primal_rate = max(primal_rate, newton.finish(x, weight[tile], change))
            if not is_projected:
                dual_rate = max(dual_rate, newton.dual_rate(x, point.z[tile], change, step.target[tile]))

        primal = _length(primal_rate, is_projected and error > _NEAR * allowed)
        dual = _length(dual_rate, is_projected)
        for tile in range(tiles):
            for row in range(row_shape[1]):
                add(point.y[tile, row], dual.factor, step.y[tile, row])


announce(_iterate, "the interior-point method")


@compiled
def _forward(
    matrix: Matrix,
    program: Program,
    tile: int,
    point: Point,
    step: Step,
    factor: normal.Factor,
    border: Floats,
) -> None:
    """Form a tile of the right side for Δy, and eliminate it."""
    is_singles = tile == len(step.y)
    own, _ = _counts(program, len(matrix.singles), tile)
    newton.descend(point.x[tile], step.weight[tile], step.x[tile, :own], step.scratch[0 if is_singles else 1])
    if not is_singles:
        _residual(matrix, program, tile, step.scratch[1], step.scratch[0], step.y)
        normal.forward(matrix, tile, factor, border, step.y[tile])


@compiled
def _backward(
    matrix: Matrix, tile: int, step: Step, factor: normal.Factor, border: Floats, push: Floats
) -> None:
    """Finish a tile of Δy, and take Aᵀ·Δy from its push."""
    if tile < len(step.y):
        normal.backward(matrix, tile, factor, border, step.y[tile])
    subtract_transposed(matrix, tile, step.y, push)


@compiled
def _length(rate: float, is_projected: bool) -> Length:
    """`rate` is the largest share of the way to a bound that the whole step goes."""
    factor = _STEP_SHARE / max(rate**_PROJECTED_POWER if is_projected else rate, _STEP_SHARE)
    return Length(factor, _PROJECTED_SHARE if is_projected else _STEP_SHARE)


@compiled
def _counts(program: Program, singles: int, tile: int) -> tuple[int, int]:
    """Of a tile's variables, without and with their headroom."""
    if tile == len(program.upper):
        return singles, singles
    return program.cost.shape[1], program.cost.shape[1] + program.upper.shape[1]


@compiled
def _start(program: Program, singles: int, point: Point) -> None:
    """Start cold, with all products x·z at 1 and each variable sized by its cost or bound.

    A warm start from a similar subproblem saves few iterations from an early iterate, and doubles them from a
    late one.
    """
    steps = program.right_side.shape[0] * program.right_side.shape[2]
    for tile in range(len(program.cost)):
        (own, every), x, cost = _counts(program, singles, tile), point.x[tile], program.cost[tile]
        usual = _USUAL * (1 if tile < len(program.upper) else 1 + steps / 10)
        for i in range(own):
            x[i] = 1 / (1 / usual + max(cost[i], 0.0))
        for i in range(every - own):
            x[i] = x[own + i] = program.upper[tile, i] / 2
        for i in range(every):
            point.z[tile, i] = 1 / x[i]


@compiled
def _residual(matrix: Matrix, program: Program, tile: int, x: Floats, singles: Floats, rows: Floats) -> None:
    """Write a tile of b − A·x."""
    for row in range(rows.shape[1]):
        copy(rows[tile, row], program.right_side[tile, row])
    subtract_product(matrix, tile, x, singles, rows[tile])


@compiled
def _largest_residual(matrix: Matrix, program: Program, x: Floats, room: Floats) -> float:
    """Of A·x = b, with that of a limit spread over the steps."""
    tiles, rows, width = room.shape
    for tile in range(tiles):
        _residual(matrix, program, tile, x[tile], x[-1], room)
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
