"""Small programs with known answers."""

import numpy as np
from scipy import sparse

from campuszero.model.programs.linear_program import LinearProgram

INF = np.inf


def floats(*values):
    return np.array(values, dtype=float)


def rows(*values):
    return sparse.csr_array(floats(*values))


def diet():
    """Minimise 2x + 3y with x + y ≥ 4.5, x ≤ 3 and a free row: x = 3, y = 1.5."""
    return LinearProgram(
        floats(2, 3),
        rows([1, 1], [1, 0], [5, 7]),
        floats(4.5, -INF, -INF),
        floats(INF, 3, INF),
        floats(0, 0),
        floats(10, 10),
    )


def market_split(size=5):
    """Easy to find points for, and far too hard to prove optimal."""
    weights = np.random.default_rng(0).integers(0, 100, (size, 10 * size)).astype(float)
    half, items = weights.sum(axis=1) // 2, 10 * size
    return LinearProgram(
        np.r_[np.zeros(items), np.ones(2 * size)],
        sparse.csr_array(np.c_[weights, np.eye(size), -np.eye(size)]),
        half,
        half,
        np.zeros(items + 2 * size),
        np.r_[np.ones(items), np.full(2 * size, INF)],
        np.arange(items + 2 * size) < items,
    )
