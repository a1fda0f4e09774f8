"""Loops over short vectors, written so that the compiler can use the processor's vector instructions.

A set of indices is held as the bits of some words. Each loop goes through its members alone.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import register_jitable

from campuszero.model.common import Floats

WORD = 64
_CANCELLED = 1e-10
_INDICES = (1 << 24) - 1

inlined = register_jitable(forceinline=True)
compiled = register_jitable
signed: Any = np.int64
unsigned: Any = np.uint64
"""Indices are kept unsigned, which spares a test for wrap-around. Numba must not mix the two kinds."""


@inlined
def add(total: Floats, factor: float, vector: Floats) -> None:
    for i in range(len(total)):
        total[i] += factor * vector[i]


@inlined
def fill(vector: Floats, value: float) -> None:
    for i in range(len(vector)):
        vector[i] = value


@inlined
def clean_sum(value: float, change: float) -> float:
    """What cancels becomes exactly 0. Round-off would fill an inverse, and be taken for pivots."""
    return value + change if abs(value + change) > _CANCELLED * abs(value) else 0.0


@inlined
def larger(one: float, other: float) -> float:
    return one if one > other else other


@inlined
def ranked(value: float, index: int) -> int:
    """A key that sorts as positive values nearly do, and holds the index. A maximum of integers is
    vectorised, and one of floats is not.
    """
    return signed(np.float64(value).view(np.int64) & ~_INDICES | (_INDICES - index))


@inlined
def index_of(key: int) -> int:
    return _INDICES - (key & _INDICES)


@inlined
def include(words: np.ndarray, index: int) -> None:
    words[unsigned(index) >> unsigned(6)] |= unsigned(1) << (unsigned(index) & unsigned(WORD - 1))


@inlined
def list_word(word: int, first: int, out: np.ndarray, count: int) -> int:
    """Append a word's indices, which begin at `first`, to so many in `out`. Returns the new count."""
    while word:
        out[unsigned(count)] = first + signed(trailing_zeros(word))  # type: ignore[call-arg]
        word, count = word & (word - unsigned(1)), count + 1
    return count


@inlined
def list_nonzeros(vector: Floats, least: float, out: np.ndarray) -> int:
    """Write the indices of the entries that are larger than `least`, and return how many there are."""
    count = 0
    for first in range(0, len(vector), WORD):
        part, word = vector[first : first + WORD], unsigned(0)
        for i in range(len(part)):
            word |= unsigned(abs(part[i]) > least) << unsigned(i)
        count = list_word(word, first, out, count)
    return count
