"""Solving A·Θ·Aᵀ·y = r for a positive diagonal Θ, the weights, tile by tile.

The local rows of a tile are eliminated in all its steps at once. That leaves a block tridiagonal system in
the states, bordered by the limits, which is swept step by step. Going back, the order is reversed.

What elimination leaves of the limits is a difference that is lost in round-off near the optimum. So their
Schur complement is formed as a sum of squares,  Σ θ (Aᵀ·y)²,  for the y that each limit's price brings about.
"""

from typing import NamedTuple

import numba
import numpy as np

from algorithms.year_benders.blocks.kernel.program import (
    Matrix,
    compiled,
    subtract_transposed,
)
from algorithms.year_benders.blocks.vectors import add_product, fill
from algorithms.year_benders.compiling import FAST, INNER
from model.common import Floats

_STIFFENING = 1e-15
"""Raises each diagonal by this share, so that round-off leaves no pivot negative."""
_index = np.uintp
"""An unsigned index needs no test of its sign, which would be half of the work in the sweeps."""


class Factor(NamedTuple):
    """Each pivot is held as its inverse. That of a row without terms is 0, and so is its solution."""

    local: Floats
    """By tile, local row, row and lane."""
    chain: Floats
    """By step, state, and row after the local ones."""
    corner: Floats
    """The limits' Schur complement."""


class Room(NamedTuple):
    """Working memory."""

    shared: Floats
    """By two rows after the local ones, and lane."""
    lanes: Floats
    front: Floats
    """Over the rows after the local ones: what the sweep carries into the next step."""
    carried: Floats
    """The same for a right side. Going back, it holds the solution."""
    responses: Floats
    """A vector over the rows for each limit."""
    columns: Floats
    """A tile of variables for each limit."""


@numba.njit(**FAST, **INNER)
def allocate(matrix: Matrix, variables: int) -> tuple[Factor, Room]:
    """For tiles of so many variables."""
    (tiles, _, width), rows = matrix.series.shape, len(matrix.pattern)
    shared = rows - matrix.local_rows
    limits = shared - 2 * matrix.states
    factor = Factor(
        np.empty((tiles, matrix.local_rows, rows, width)),
        np.empty((tiles * width, matrix.states, shared)),
        np.empty((limits, limits)),
    )
    return factor, Room(
        np.empty((shared, shared, width)),
        np.empty(width),
        np.empty((shared, shared)),
        np.empty(shared),
        np.empty((limits, tiles, rows, width)),
        np.empty((limits, variables)),
    )


@compiled
def factorise(matrix: Matrix, tile: int, weight: Floats, factor: Factor, room: Room) -> None:
    """Tiles must come in order, and the weights of the singles be known. `factorise_limits` follows."""
    local, shared, pattern, first = factor.local[tile], room.shared, matrix.pattern, matrix.local_rows
    series, width, own = matrix.series[tile], len(room.lanes), weight[tile]
    for j in range(len(pattern)):
        for i in range(j, len(pattern)):
            if j >= first or pattern[i, j]:
                entry = local[j, i] if j < first else shared[j - first, i - first]
                fill(entry, 0.0)

    for one in matrix.entries:
        for other in matrix.entries:
            i, j = one.to, other.to
            if one.of == other.of and i >= j:
                times = one.factor * other.factor * (1 + _STIFFENING * (i == j))
                entry = local[j, i] if j < first else shared[j - first, i - first]
                _add_triple(entry, times, own[one.of * width :], series[one.series], series[other.series])
    for index, single in enumerate(matrix.singles):
        if single.tile == tile:
            i = single.row
            entry = local[i, i] if i < first else shared[i - first, i - first]
            entry[single.lane] += weight[-1, index] * (1 + _STIFFENING)

    for pivot in range(first):
        column, inverse, ratio = local[pivot], local[pivot, pivot], room.lanes
        for lane in range(width):
            inverse[lane] = _inverse(inverse[lane])
        for j in range(pivot + 1, len(pattern)):
            if pattern[j, pivot]:
                fill(ratio, 0.0)
                add_product(ratio, 1.0, column[j], inverse)
                for i in range(j, len(pattern)):
                    if pattern[i, pivot]:
                        entry = local[j, i] if j < first else shared[j - first, i - first]
                        add_product(entry, -1.0, ratio, column[i])

    if not tile:
        for j in range(len(room.front)):
            fill(room.front[j], 0.0)
    _sweep_matrix(shared, room.front, factor.chain[tile * width :])


@compiled
def _add_triple(total: Floats, times: float, one: Floats, two: Floats, three: Floats) -> None:
    for i in range(len(total)):
        total[i] += times * one[i] * two[i] * three[i]


@compiled
def _inverse(pivot: float) -> float:
    return 1 / pivot if pivot > 0 else 0.0


@compiled
def _sweep_matrix(shared: Floats, front: Floats, chain: Floats) -> None:
    """Eliminate each step's states. What that leaves on the next states and the limits moves to the front."""
    size, states = len(front), chain.shape[1]
    for lane in range(shared.shape[2]):
        for j in range(2 * states):
            for i in range(_index(j), _index(size)):
                front[j, i] += shared[j, i, lane]
        for pivot in range(states):
            inverse = _inverse(front[pivot, pivot])
            for j in range(_index(pivot + 1), _index(size)):
                chain[lane, pivot, j] = ratio = front[pivot, j] * inverse
                for i in range(_index(j), _index(size)):
                    front[j, i] -= ratio * front[pivot, i]
            chain[lane, pivot, pivot] = inverse
        for j in range(states):
            later = _index(j + states)
            for i in range(_index(j), _index(states)):
                front[j, i] = front[later, i + _index(states)]
            for i in range(_index(states), _index(2 * states)):
                front[j, i] = front[later, i] = 0.0
            for i in range(_index(2 * states), _index(size)):
                front[j, i], front[later, i] = front[later, i], 0.0


@compiled
def forward(matrix: Matrix, tile: int, factor: Factor, room: Room, rows: Floats) -> None:
    """Begin to turn a tile of the right side into the solution. Tiles must come in order."""
    local, first, carried = factor.local[tile], matrix.local_rows, room.carried
    for pivot in range(first):
        own, inverse = rows[pivot], local[pivot, pivot]
        for lane in range(len(own)):
            own[lane] *= inverse[lane]
        for i in range(pivot + 1, len(rows)):
            if matrix.pattern[i, pivot]:
                add_product(rows[i], -1.0, local[pivot, i], own)

    if not tile:
        fill(carried, 0.0)
    shared, chain, states = rows[first:], factor.chain[tile * rows.shape[1] :], matrix.states
    for lane in range(rows.shape[1]):
        for i in range(len(carried)):
            carried[i] += shared[i, lane]
        for pivot in range(states):
            value = carried[pivot]
            shared[pivot, lane] = value * chain[lane, pivot, pivot]
            for i in range(_index(pivot + 1), _index(len(carried))):
                carried[i] -= chain[lane, pivot, i] * value
        for i in range(states):
            later = _index(i + states)
            carried[i], carried[later] = carried[later], 0.0


@compiled
def solve_limits(factor: Factor, room: Room) -> None:
    """Between `forward` and `backward`: what was carried to the end becomes the limits' solution."""
    corner, count = factor.corner, len(factor.corner)
    limits = room.carried[len(room.carried) - count :]
    for pivot in range(count):
        limits[pivot] *= corner[pivot, pivot]
        for i in range(pivot + 1, count):
            limits[i] -= corner[pivot, i] * limits[pivot]
    for pivot in range(count - 1, -1, -1):
        for i in range(pivot + 1, count):
            limits[pivot] -= corner[pivot, pivot] * corner[pivot, i] * limits[i]


@compiled
def backward(matrix: Matrix, tile: int, factor: Factor, y: Floats) -> None:
    """Finish a tile of the solution, whose rows of the limits hold theirs. Tiles must come from the last."""
    rows, first, states = y[tile], matrix.local_rows, matrix.states
    shared, chain, last = rows[first:], factor.chain[tile * rows.shape[1] :], rows.shape[1] - 1
    for state in range(states):
        shared[states + state, last] = y[tile + 1, first + state, 0] if tile + 1 < len(y) else 0.0
    for done in range(last + 1):
        lane = _index(last - done)
        for solved in range(states):
            pivot = _index(states - 1 - solved)
            value = shared[pivot, lane]
            for i in range(_index(states - solved), _index(len(shared))):
                value -= chain[lane, pivot, i] * shared[i, lane]
            shared[pivot, lane] = value
            if lane:
                shared[pivot + _index(states), lane - _index(1)] = value

    local = factor.local[tile]
    for row in range(first - 1, -1, -1):
        for later in range(row + 1, len(rows)):
            if matrix.pattern[later, row]:
                _add_triple(rows[row], -1.0, local[row, row], local[row, later], rows[later])


@compiled
def factorise_limits(matrix: Matrix, weight: Floats, factor: Factor, room: Room) -> None:
    corner, count, tiles = factor.corner, len(factor.corner), len(factor.local)
    for limit in range(count):
        fill(corner[limit], 0.0)
    for turn in range(tiles + 1):
        tile = tiles - 1 - turn if turn < tiles else tiles
        for limit in range(count):
            response, column = room.responses[limit], room.columns[limit]
            if tile < tiles:
                for row in range(response.shape[1]):
                    fill(response[tile, row], row == response.shape[1] - count + limit)
                backward(matrix, tile, factor, response)
            fill(column, 0.0)
            subtract_transposed(matrix, tile, response, column)
            for other in range(limit + 1):
                own, earlier, total = weight[tile], room.columns[other], 0.0
                for i in range(len(column) if tile < tiles else len(matrix.singles)):
                    total += own[i] * column[i] * earlier[i]
                corner[other, limit] += total * (1 + _STIFFENING * (other == limit))
    for pivot in range(count):
        corner[pivot, pivot] = _inverse(corner[pivot, pivot])
        for j in range(pivot + 1, count):
            for i in range(j, count):
                corner[j, i] -= corner[pivot, j] * corner[pivot, pivot] * corner[pivot, i]
