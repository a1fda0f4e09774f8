"""Numba's options and cache, and loops over vectors that allocate nothing, for the compiled solvers."""

import logging
import zlib
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.typed import List

from campuszero.algorithms.solvers.numba_cache import ensure_cache_folder
from campuszero.model.common import Floats

log = logging.getLogger(__name__)
ensure_cache_folder()

EXACT: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
FAST: dict[str, Any] = {**EXACT, "fastmath": True}
"""Sums may be reordered, and no number may be infinite."""
INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""For functions that only other compiled functions call. Without wrappers they compile sooner."""
IN_PLACE: dict[str, Any] = {**INNER, "_nrt": False}
"""For those of them that allocate nothing. They count no references, which makes a view of an array free."""


@numba.njit(cache=True)
def boxed(value: Any) -> List:
    """In a list of one. Numba would work out the type of a tuple with record arrays anew at every call."""
    box = List()
    box.append(value)
    return box


def sources_of(file: str, *names: str) -> np.ndarray:
    """Numba's cache watches a function's own file alone. As an argument, this adds those named beside it."""
    checksum = zlib.crc32(b"".join((Path(file).parent / name).read_bytes() for name in names))
    return np.empty(0, dtype=[(f"sources_{checksum}", bool)])


def announce(function: numba.core.dispatcher.Dispatcher, name: str) -> None:
    """Explain the wait when this function is compiled."""

    class Notice(event.Listener):
        def on_start(self, started: event.Event) -> None:
            if started.data["dispatcher"] is function:
                log.info("Compiling %s. This takes up to a minute, and is done only once.", name)

        def on_end(self, ended: event.Event) -> None:
            pass

    event.register("numba:compile", Notice())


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
