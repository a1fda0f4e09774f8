"""Solving a positive definite system that is a chain of small dense elements, by cyclic reduction.

An element has rows of its own, then the states that it shares with the element before it, then those that
it shares with the next. Its own rows are eliminated, in all elements at once. Neighbours are then joined in
pairs, which makes the states between them rows of their own, and so on until one element is left.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.year_benders.blocks.kernel.program import add_product, compiled
from model.common import Floats

_CHUNK = 384
"""Elements that are factorised together, so that they stay in the processor's inner caches."""


class Level(NamedTuple):
    matrix: Floats
    """The lower triangle, by row, column and element. Factorising inverts each pivot in its place."""
    pattern: NDArray[np.bool_]
    """Which entries may be other than 0, during elimination too."""
    vector: Floats
    """Room for a right side."""
    own: int


@compiled
def chain(pattern: NDArray[np.bool_], states: int, elements: int) -> list[Level]:
    """The levels for elements with this pattern, to which the fill is added."""
    levels = []
    while True:
        size, last = len(pattern), elements == 1 or states == 0
        own = size if last else size - 2 * states
        for pivot in range(own):
            for i in range(pivot + 1, size):
                for j in range(pivot + 1, i + 1):
                    pattern[i, j] |= pattern[i, pivot] and pattern[j, pivot]
        levels.append(Level(np.zeros((size, size, elements)), pattern, np.empty((size, elements)), own))
        if last:
            return levels
        pattern, elements = np.ones((3 * states, 3 * states), dtype=np.bool_), (elements + 1) // 2


@compiled
def clear(level: Level) -> None:
    for i in range(len(level.pattern)):
        for j in range(i + 1):
            if level.pattern[i, j]:
                level.matrix[i, j] = 0.0


@compiled
def factorise(levels: list[Level]) -> None:
    """The first level holds the matrix."""
    for depth, level in enumerate(levels):
        if depth:
            _join_matrices(levels[depth - 1], level)
        for start in range(0, level.matrix.shape[2], _CHUNK):
            _eliminate(level, start, start + _CHUNK)


@compiled
def _eliminate(level: Level, start: int, stop: int) -> None:
    matrix, pattern = level.matrix, level.pattern
    ratio = np.empty(len(matrix[0, 0, start:stop]))
    for pivot in range(level.own):
        inverse = matrix[pivot, pivot, start:stop]
        for e in range(len(inverse)):  # A row without any term has no pivot, and its solution is 0.
            inverse[e] = 1 / inverse[e] if inverse[e] > 0 else 0.0
        for i in range(pivot + 1, len(pattern)):
            if pattern[i, pivot]:
                entry = matrix[i, pivot, start:stop]
                for e in range(len(ratio)):
                    ratio[e] = entry[e] * inverse[e]
                for j in range(pivot + 1, i + 1):
                    if pattern[j, pivot]:
                        add_product(matrix[i, j, start:stop], -1.0, ratio, matrix[j, pivot, start:stop])


@compiled
def _place(shared: int, half: int, states: int) -> int:
    """Where one of the 2 × `states` shared rows of a pair's first or second half stands in the pair."""
    if half:
        return shared if shared < states else shared + states
    return shared + states if shared < states else shared - states


@compiled
def _join_matrices(parts: Level, pairs: Level) -> None:
    states = len(pairs.pattern) // 3
    clear(pairs)
    for k in range(2 * states):
        for m in range(k + 1):
            if parts.pattern[parts.own + k, parts.own + m]:
                for half in range(2):
                    i, j = _place(k, half, states), _place(m, half, states)
                    _add_half(
                        pairs.matrix[max(i, j), min(i, j)], parts.matrix[parts.own + k, parts.own + m], half
                    )


@compiled
def _add_half(total: Floats, parts: Floats, half: int) -> None:
    own = parts[half:]
    for e in range((len(own) + 1) // 2):
        total[e] += own[2 * e]


@compiled
def substitute(levels: list[Level], vector: Floats) -> None:
    """Turn a right side, by row and element, into the solution."""
    vectors = [vector] + [level.vector for level in levels[1:]]
    states = len(levels[-1].pattern) // 3
    for depth, level in enumerate(levels):
        if depth:
            vectors[depth][:] = 0.0
            shared = vectors[depth - 1][levels[depth - 1].own :]
            for k in range(2 * states):
                for half in range(2):
                    _add_half(vectors[depth][_place(k, half, states)], shared[k], half)
        _forward(level, vectors[depth])
    for depth in range(len(levels) - 1, -1, -1):
        _backward(levels[depth], vectors[depth])
        if depth:
            shared = vectors[depth - 1][levels[depth - 1].own :]
            for k in range(2 * states):
                for half in range(2):
                    solved, own = vectors[depth][_place(k, half, states)], shared[k, half:]
                    for e in range((len(own) + 1) // 2):
                        own[2 * e] = solved[e]


@compiled
def _forward(level: Level, vector: Floats) -> None:
    for pivot in range(level.own):
        own, inverse = vector[pivot], level.matrix[pivot, pivot]
        for e in range(len(own)):
            own[e] *= inverse[e]
        for i in range(pivot + 1, len(vector)):
            if level.pattern[i, pivot]:
                add_product(vector[i], -1.0, level.matrix[i, pivot], own)


@compiled
def _backward(level: Level, vector: Floats) -> None:
    for pivot in range(level.own - 1, -1, -1):
        own, inverse = vector[pivot], level.matrix[pivot, pivot]
        for i in range(pivot + 1, len(vector)):
            if level.pattern[i, pivot]:
                entry, solved = level.matrix[i, pivot], vector[i]
                for e in range(len(own)):
                    own[e] -= inverse[e] * entry[e] * solved[e]
