"""The symbolic factorisation of a tile: the order of its rows, and where elimination fills in.

References
----------
[1] W. F. Tinney and J. W. Walker, "Direct solutions of sparse network equations by optimally ordered
    triangular factorization", Proceedings of the IEEE 55(11), 1801–1809, 1967.
"""

import numpy as np
from numpy.typing import NDArray

from campuszero.model.common import Indices

Flags = NDArray[np.bool_]


def minimum_degree(reaches: Flags, chosen: Flags) -> Indices:
    """The chosen rows, each next one with the fewest neighbours left [1]. `reaches` is by row and family.

    A network in the shape of a tree is then eliminated from its leaves, with no fill.
    """
    linked, waiting, order = _linked(reaches), chosen.copy(), list[int]()
    while waiting.any():
        order.append(row := int(np.where(waiting, linked.sum(axis=1), len(linked) + 1).argmin()))
        neighbours = np.flatnonzero(linked[row])
        linked[np.ix_(neighbours, neighbours)] = True
        linked[row] = linked[:, row] = waiting[row] = False
    return np.array(order, dtype=np.intp)


def nonzeros(reaches: Flags, local_rows: int, states: int) -> tuple[Indices, Indices, Indices]:
    """`Matrix.starts`, `below` and `places`. `reaches` is by a tile's row and family."""
    pivots = local_rows + states
    fronts = (np.insert(reaches, [at] * states, False, axis=0) for at in (len(reaches), pivots))
    patterns = np.array([_linked(front) for front in fronts])
    # The tile before leaves something on all but the following states.
    patterns[1, local_rows:pivots, local_rows : pivots + states] = True
    patterns[1, local_rows:pivots, pivots + 2 * states :] = True
    for pattern in patterns:
        for pivot in range(pivots):
            later = pivot + np.flatnonzero(pattern[pivot, pivot:])
            pattern[np.ix_(later, later)] = True
    patterns = np.triu(patterns[:, :pivots])
    patterns[0, local_rows:] = False  # The first tile's states belong to the border.

    starts = np.pad(patterns.sum(axis=2).cumsum(axis=1), ((0, 0), (1, 0)))
    below, places = np.zeros((2, starts.max()), dtype=np.intp), np.zeros(patterns.shape, dtype=np.intp)
    for pattern, rows, own in zip(patterns, below, places, strict=True):
        rows[: pattern.sum()], own[pattern] = pattern.nonzero()[1], np.arange(pattern.sum())
    return starts, below, places


def _linked(reaches: Flags) -> Flags:
    """By two rows: whether they are one, or share a family."""
    shared = reaches.astype(np.float32)
    return (shared @ shared.T > 0) | np.eye(len(reaches), dtype=bool)
