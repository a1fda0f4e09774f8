"""A subproblem's program in the form  min c·x,  A·x = b,  0 ≤ x ≤ u,  and the products with A.

The year is cut into lanes of equal length, and the n-th tile holds the n-th step of each. So the steps of a
tile do not depend on each other, and every inner loop runs over its lanes. A tile fits the processor's inner
caches, and is taken through as much of an iteration as it can be at once. A tile of x holds its families end
to end, those with a bound first. After the tiles come the singles: variables that have one term.

The variables of a step reach its local rows, its states, the states of the next step, and the limits. A tile
of rows has all four for every step, so a state stands twice and a limit many times. In b and in A·x those
copies add up, and in y they are equal.
"""

from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.subproblems.compiling import FAST, IN_PLACE, add_product
from campuszero.model.common import Floats, Indices

SINGLE = np.dtype([("tile", np.intp), ("row", np.intp), ("lane", np.intp), ("sign", float)])

_WIDEST = 144
"""Lanes of a tile: a multiple of the vector loops' length, whose rows do not fall on the same cache lines."""
_VECTOR = 16

compiled = numba.njit(**FAST, **IN_PLACE)


class Matrix(NamedTuple):
    series: Floats
    """By tile, series and lane. Steps beyond the last hold zeros."""
    entries: np.ndarray
    """Terms, in order of family and then of row. No two have the same of both."""
    singles: np.ndarray
    starts: Indices
    below: Indices
    places: Indices
    """The factor's nonzeros, for the first tile and for the others: where each pivot's column starts, with
    its diagonal; the row of the front that each is in; and by pivot and row, which it is."""
    local_rows: int
    states: int


class Program(NamedTuple):
    """Each field is by tile. Those of the variables have one more, for the singles."""

    cost: Floats
    upper: Floats
    right_side: Floats
    """By tile, row and lane."""
    round_off: Floats
    """Of each variable: the most that is no infeasibility. It is negative for all but elastic slack."""


def tiling(steps: int) -> tuple[int, int]:
    """How many tiles, and how many lanes."""
    tiles = -(-steps // _WIDEST)
    return tiles, _VECTOR * -(-steps // (tiles * _VECTOR))


def tiled(values: Floats, fill: float) -> Floats:
    """From family and step to tile, family and lane."""
    (families, steps), (tiles, lanes) = values.shape, tiling(values.shape[1])
    padded = np.full((families, lanes * tiles), fill)
    padded[:, :steps] = values
    return np.ascontiguousarray(padded.reshape(families, lanes, tiles).transpose(2, 0, 1))


def untiled(tiles: Floats, steps: int) -> Floats:
    return tiles.transpose(1, 2, 0).reshape(tiles.shape[1], len(tiles) * tiles.shape[2])[:, :steps]


@compiled
def subtract_product(matrix: Matrix, tile: int, x: Floats, singles: Floats, rows: Floats) -> None:
    """Take A·x from a tile of rows."""
    series, width = matrix.series[tile], rows.shape[1]
    for term in matrix.entries:
        add_product(rows[term.to], -term.factor, series[term.series], x[term.of * width :])
    for i, single in enumerate(matrix.singles):
        if single.tile == tile:
            rows[single.row, single.lane] -= single.sign * singles[i]


@compiled
def subtract_transposed(matrix: Matrix, tile: int, y: Floats, x: Floats) -> None:
    """Take Aᵀ·y from a tile of variables, or from the singles."""
    if tile == len(y):
        for i, single in enumerate(matrix.singles):
            x[i] -= single.sign * y[single.tile, single.row, single.lane]
        return
    series, rows, width = matrix.series[tile], y[tile], y.shape[2]
    for term in matrix.entries:
        family = x[term.of * width : (term.of + 1) * width]
        add_product(family, -term.factor, series[term.series], rows[term.to])
