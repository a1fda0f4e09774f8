"""Solving A·Θ·Aᵀ·y = r for a positive diagonal Θ, the weights, tile by tile.

A tile's rows are eliminated in all its lanes at once, but for the states of the first tile. What is left of
a lane is its border: its first states, the states that follow it, and the limits. `chain` solves for those.
Going back, the order is reversed.

A tile's front is its pivots and then the border, whose following states are those of the next tile.

What elimination leaves of the limits is a difference that is lost in round-off near the optimum. So their
Schur complement is formed as a sum of squares,  Σ θ (Aᵀ·y)²,  for the y that each limit's price brings about.
"""

from typing import NamedTuple

from campuszero.algorithms.subproblems.compiling import add, add_product, copy, fill
from campuszero.algorithms.subproblems.interior_point import chain
from campuszero.algorithms.subproblems.interior_point.chain import Chain
from campuszero.algorithms.subproblems.interior_point.program import Matrix, compiled, subtract_transposed
from campuszero.model.common import Floats, Indices

_STIFFENING = 1e-15
"""Raises each diagonal by this share, so that round-off leaves no pivot negative."""
_FADED = 1e-60
"""A lane's first states bear ever less on its later ones. Processors are slow on numbers that underflow."""


class Factor(NamedTuple):
    """Each pivot is held as its inverse. That of a row without terms is 0, and so is its solution."""

    columns: Floats
    """By tile, nonzero and lane. Those below the diagonal are divided by their pivot."""
    chain: Chain


class Room(NamedTuple):
    """Working memory."""

    rest: Floats
    """What elimination has left, by two rows of the border and lane."""
    lanes: Floats
    borders: Floats
    """By row and lane: one for each limit, and a last one for a right side, which becomes its solution."""
    responses: Floats
    """A vector over the rows for each limit."""
    variables: Floats
    """A tile of them for each limit."""


def shapes(matrix: Matrix, variables: int) -> list[tuple[int, ...]]:
    """Of the arrays of a `Factor`, with its `Chain`, and of a `Room`, for tiles of so many variables."""
    (tiles, _, width), (_, pivots, front) = matrix.series.shape, matrix.places.shape
    border = front - pivots
    limits = border - 2 * matrix.states
    links = (width, matrix.states, border), (limits, limits), (border, border), (border,)
    responses = (limits, tiles, matrix.local_rows + border, width), (limits, variables)
    room = (border, border, width), (width,), (limits + 1, border, width), *responses
    return [(tiles, matrix.below.shape[1], width), *links, *room]


@compiled
def factorise(matrix: Matrix, tile: int, weight: Floats, factor: Factor, room: Room) -> None:
    """Tiles must come in order, and the weights of the singles be known. `factorise_borders` follows."""
    columns, rest, kind = factor.columns[tile], room.rest, min(tile, 1)
    starts, below, places = matrix.starts[kind], matrix.below[kind], matrix.places[kind]
    first, pivots, series, width = (
        matrix.local_rows,
        _pivots(matrix, tile),
        matrix.series[tile],
        len(room.lanes),
    )
    for place in range(starts[pivots]):
        fill(columns[place], 0.0)
    if tile:
        _take_over(rest, columns, places, first)
    else:
        for j in range(len(rest)):
            for i in range(j, len(rest)):
                fill(rest[j, i], 0.0)

    for index, one in enumerate(matrix.entries):
        for other in matrix.entries[index:]:
            if other.of != one.of:
                break
            i, j = _place(other.to, first, pivots), _place(one.to, first, pivots)
            entry = columns[places[j, i]] if j < pivots else rest[j - pivots, i - pivots]
            times = one.factor * other.factor * (1 + _STIFFENING * (i == j))
            _add_triple(
                entry, times, weight[tile, one.of * width :], series[one.series], series[other.series]
            )
    for index, single in enumerate(matrix.singles):
        if single.tile == tile:
            i = _place(single.row, first, pivots)
            entry = columns[starts[i]] if i < pivots else rest[i - pivots, i - pivots]
            entry[single.lane] += weight[-1, index] * (1 + _STIFFENING)

    for pivot in range(pivots):
        inverse, ratio = columns[starts[pivot]], room.lanes
        for lane in range(width):
            inverse[lane] = chain.inverse(inverse[lane])
        for place in range(starts[pivot] + 1, starts[pivot + 1]):
            j, column = below[place], columns[place]
            for lane in range(width):
                ratio[lane] = column[lane] * inverse[lane]
            for other in range(place, starts[pivot + 1]):
                i = below[other]
                entry = columns[places[j, i]] if j < pivots else rest[j - pivots, i - pivots]
                add_product(entry, -1.0, ratio, columns[other])
            copy(column, ratio)


@compiled
def _pivots(matrix: Matrix, tile: int) -> int:
    return matrix.local_rows + (matrix.states if tile else 0)


@compiled
def _place(row: int, local_rows: int, pivots: int) -> int:
    """Of a tile's row in its front."""
    return row if row < pivots else row - local_rows + pivots


@compiled
def _take_over(rest: Floats, columns: Floats, places: Indices, first: int) -> None:
    """What the tile before has left on its following states moves to the columns of this tile's own."""
    pivots, states = len(places), len(places) - first
    for j in range(states, 2 * states):
        for i in range(len(rest)):
            if not states <= i < j:
                place = first + i - states if states <= i < 2 * states else pivots + i
                left, entry = rest[min(i, j), max(i, j)], columns[places[first + j - states, place]]
                for lane in range(len(entry)):
                    entry[lane], left[lane] = left[lane] if abs(left[lane]) > _FADED else 0.0, 0.0


@compiled
def _add_triple(total: Floats, times: float, one: Floats, two: Floats, three: Floats) -> None:
    for i in range(len(total)):
        total[i] += times * one[i] * two[i] * three[i]


@compiled
def forward(matrix: Matrix, tile: int, factor: Factor, border: Floats, rows: Floats) -> None:
    """Begin to turn a tile of the right side into the solution. Tiles must come in order."""
    columns, starts, below = factor.columns[tile], matrix.starts[min(tile, 1)], matrix.below[min(tile, 1)]
    first, states, pivots = matrix.local_rows, matrix.states, _pivots(matrix, tile)
    for i in range(pivots - first, len(border)):
        follows = states <= i < 2 * states
        if tile and follows:
            add(rows[first + i - states], 1.0, border[i])
        if follows or not tile:
            fill(border[i], 0.0)
        add(border[i], 1.0, rows[first + i])

    for pivot in range(pivots):
        own, inverse = rows[pivot], columns[starts[pivot]]
        for place in range(starts[pivot] + 1, starts[pivot + 1]):
            i = below[place]
            add_product(rows[i] if i < pivots else border[i - pivots], -1.0, columns[place], own)
        for lane in range(len(own)):
            own[lane] *= inverse[lane]


@compiled
def backward(matrix: Matrix, tile: int, factor: Factor, border: Floats, rows: Floats) -> None:
    """Finish a tile of the solution, from that of the border. Tiles must come from the last."""
    columns, starts, below = factor.columns[tile], matrix.starts[min(tile, 1)], matrix.below[min(tile, 1)]
    first, states, pivots = matrix.local_rows, matrix.states, _pivots(matrix, tile)
    for i in range(pivots - first, len(border)):
        copy(rows[first + i], border[i])
    for pivot in range(pivots - 1, -1, -1):
        for place in range(starts[pivot] + 1, starts[pivot + 1]):
            i = below[place]
            add_product(rows[pivot], -1.0, columns[place], rows[i] if i < pivots else border[i - pivots])
    for state in range(states):
        copy(border[states + state], rows[first + state])


@compiled
def factorise_borders(matrix: Matrix, weight: Floats, factor: Factor, room: Room) -> None:
    corner, count, tiles = factor.chain.corner, len(factor.chain.corner), len(factor.columns)
    chain.factorise(factor.chain, room.rest)
    for limit in range(count):
        border = room.borders[limit]
        for row in range(len(border)):
            fill(border[row], row == len(border) - count + limit)
        chain.backward(factor.chain, border)
        fill(corner[limit], 0.0)
    for turn in range(tiles + 1):
        tile = tiles - 1 - turn if turn < tiles else tiles
        for limit in range(count):
            response, column = room.responses[limit], room.variables[limit]
            if tile < tiles:
                for row in range(response.shape[1]):
                    fill(response[tile, row], 0.0)
                backward(matrix, tile, factor, room.borders[limit], response[tile])
            fill(column, 0.0)
            subtract_transposed(matrix, tile, response, column)
            for other in range(limit + 1):
                own, earlier, total = weight[tile], room.variables[other], 0.0
                for i in range(len(column) if tile < tiles else len(matrix.singles)):
                    total += own[i] * column[i] * earlier[i]
                corner[other, limit] += total * (1 + _STIFFENING * (other == limit))
    chain.factorise_corner(corner)
