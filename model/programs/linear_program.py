"""A linear or mixed-integer program as plain arrays, which any solver back end can take."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from campuszero.model.common import Floats, Indices

DOLLARS = 1000.0
"""Dollars in one unit of a program's objective. With energy in MWh this keeps coefficients near 1."""


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Minimise cost·x + offset subject to row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_] | None = None
    """Which columns take whole values."""
    offset: float = 0.0

    def objective(self, values: Floats) -> float:
        return float(self.cost @ values) + self.offset


def number(*shapes: tuple[int, ...]) -> tuple[list[Indices], int]:
    """Consecutive indices laid out in the given shapes, and how many there are."""
    groups, count = [], 0
    for shape in shapes:
        groups.append(np.arange(count, count + math.prod(shape)).reshape(shape))
        count += math.prod(shape)
    return groups, count
