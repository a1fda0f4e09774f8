"""Loops over a vector, in place, for compiled code. NumPy's own would allocate, or check shapes."""

import numba

from campuszero.algorithms.subproblems.compiling import EXACT, IN_PLACE
from campuszero.model.common import Floats

_compiled = numba.njit(**EXACT, **IN_PLACE, fastmath={"contract"})


@_compiled
def fill(out: Floats, value: float) -> None:
    for i in range(len(out)):
        out[i] = value


@_compiled
def copy(out: Floats, values: Floats) -> None:
    for i in range(len(out)):
        out[i] = values[i]


@_compiled
def add(total: Floats, times: float, values: Floats) -> None:
    if times:
        for i in range(len(total)):
            total[i] += times * values[i]


@_compiled
def add_product(total: Floats, times: float, one: Floats, other: Floats) -> None:
    for i in range(len(total)):
        total[i] += times * one[i] * other[i]
