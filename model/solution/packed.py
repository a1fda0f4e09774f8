"""Dispatches without their rows of zeros. Most vintages and many stores are never built, and in a large tree
their rows would be most of a plan's memory.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, overload

import numpy as np

from campuszero.model.common import Floats, Indices
from campuszero.model.operation.dispatch import Dispatch


class Packed(NamedTuple):
    rows: Floats
    """Those that are `used`, of all the dispatch's fields in turn."""
    used: np.ndarray
    starts: Indices
    """Of each field but the first, among all rows."""

    @staticmethod
    def of(dispatch: Dispatch) -> "Packed":
        rows = np.concatenate(dispatch)
        used = np.asarray(rows.any(axis=1))
        return Packed(rows[used], used, np.cumsum([len(field) for field in dispatch[:-1]]))

    def unpacked(self) -> Dispatch:
        rows = np.zeros((len(self.used), self.rows.shape[1]))
        rows[self.used] = self.rows
        return Dispatch(*np.split(rows, self.starts))


class Dispatches(Sequence[Dispatch]):
    """Each is unpacked whenever it is read."""

    def __init__(self, packed: Iterable[Packed]) -> None:
        self.packed = tuple(packed)

    @staticmethod
    def of(dispatch: Iterable[Dispatch]) -> "Dispatches":
        return dispatch if isinstance(dispatch, Dispatches) else Dispatches(map(Packed.of, dispatch))

    def __len__(self) -> int:
        return len(self.packed)

    @overload
    def __getitem__(self, index: int) -> Dispatch: ...

    @overload
    def __getitem__(self, index: slice) -> "Dispatches": ...

    def __getitem__(self, index: int | slice) -> "Dispatch | Dispatches":
        return Dispatches(self.packed[index]) if isinstance(index, slice) else self.packed[index].unpacked()
