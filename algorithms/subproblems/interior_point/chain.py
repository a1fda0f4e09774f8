"""The lanes' borders: a block tridiagonal system in their first states, bordered by the limits.

It is swept lane by lane. A border's rows are a lane's first states, those of the next lane, and the limits.
"""

from typing import NamedTuple

from campuszero.algorithms.subproblems.compiling import fill
from campuszero.algorithms.subproblems.interior_point.program import compiled
from campuszero.model.common import Floats


class Chain(NamedTuple):
    """Its factor. Each pivot is held as its inverse."""

    links: Floats
    """By lane, state, and row of the border."""
    corner: Floats
    """The limits' Schur complement."""
    front: Floats
    carried: Floats
    """Both are working memory: what a sweep takes into the next lane, of the matrix and of a right side."""


@compiled
def inverse(pivot: float) -> float:
    return 1 / pivot if pivot > 0 else 0.0


@compiled
def factorise(chain: Chain, borders: Floats) -> None:
    """Of a matrix by two rows and lane. The corner is the caller's to fill."""
    front, size, states = chain.front, len(chain.front), chain.links.shape[1]
    for j in range(size):
        fill(front[j], 0.0)
    for lane in range(len(chain.links)):
        link = chain.links[lane]
        for j in range(2 * states):
            for i in range(j, size):
                front[j, i] += borders[j, i, lane]
        for pivot in range(states):
            link[pivot, pivot] = inverse(front[pivot, pivot])
            for j in range(pivot + 1, size):
                link[pivot, j] = front[pivot, j] * link[pivot, pivot]
                for i in range(j, size):
                    front[j, i] -= link[pivot, j] * front[pivot, i]
        for j in range(states):
            for i in range(j, size):
                front[j, i] = 0.0
            for i in range(j + states, size):
                front[j, i if i >= 2 * states else i - states] = front[j + states, i]
                front[j + states, i] = 0.0


@compiled
def factorise_corner(corner: Floats) -> None:
    for pivot in range(len(corner)):
        corner[pivot, pivot] = inverse(corner[pivot, pivot])
        for j in range(pivot + 1, len(corner)):
            for i in range(j, len(corner)):
                corner[j, i] -= corner[pivot, j] * corner[pivot, pivot] * corner[pivot, i]


@compiled
def solve(chain: Chain, border: Floats) -> None:
    """Turn a right side, by row and lane, into the solution."""
    corner, carried, states = chain.corner, chain.carried, chain.links.shape[1]
    fill(carried, 0.0)
    for lane in range(len(chain.links)):
        link = chain.links[lane]
        for i in range(len(carried)):
            carried[i] += border[i, lane]
        for pivot in range(states):
            border[pivot, lane] = carried[pivot] * link[pivot, pivot]
            for i in range(pivot + 1, len(carried)):
                carried[i] -= link[pivot, i] * carried[pivot]
        for i in range(states):
            carried[i], carried[i + states] = carried[i + states], 0.0

    limits = carried[2 * states :]
    for pivot in range(len(limits)):
        limits[pivot] *= corner[pivot, pivot]
        for i in range(pivot + 1, len(limits)):
            limits[i] -= corner[pivot, i] * limits[pivot]
    for pivot in range(len(limits) - 1, -1, -1):
        for i in range(pivot + 1, len(limits)):
            limits[pivot] -= corner[pivot, pivot] * corner[pivot, i] * limits[i]
        fill(border[2 * states + pivot], limits[pivot])
    backward(chain, border)


@compiled
def backward(chain: Chain, border: Floats) -> None:
    """Finish a solution whose rows of the limits hold theirs."""
    lanes, states, size = chain.links.shape
    for lane in range(lanes - 1, -1, -1):
        for state in range(states):
            border[states + state, lane] = border[state, lane + 1] if lane + 1 < lanes else 0.0
        for pivot in range(states - 1, -1, -1):
            for i in range(pivot + 1, size):
                border[pivot, lane] -= chain.links[lane, pivot, i] * border[i, lane]
