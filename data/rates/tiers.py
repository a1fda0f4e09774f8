"""Tiered rates in the form that a linear program can take."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Convex(NamedTuple):
    """constant + rate × x + Σ added × max(0, x − start),  which is the tiers' cost for  low ≤ x ≤ high."""

    constant: float
    rate: float
    rises: tuple[tuple[float, float], ...]
    """The start of each dearer tier, and what it adds to the rate."""
    low: float
    high: float

    @property
    def is_exact(self) -> bool:
        return self.low == 0 and self.high == math.inf


def convex_around(rates: Sequence[float], ends: Sequence[float], x: float, *, rising: bool = True) -> Convex:
    """The longest run of tiers that holds x and never gets cheaper; or, unless `rising`, never changes.

    `ends` are those of all tiers but the last.
    """
    edges = np.maximum.accumulate([0.0, *ends, math.inf])
    wide = np.diff(edges) > 0
    rate, start = np.array(rates, dtype=float)[wide], edges[:-1][wide]
    added = np.diff(rate, prepend=0.0)
    run = np.cumsum(added < 0 if rising else added != 0)
    first, *others = np.flatnonzero(run == run[np.searchsorted(start[1:], x)]).tolist()
    return Convex(
        constant=0.0 - float(added[: first + 1] @ start[: first + 1]),
        rate=float(rate[first]),
        rises=tuple((float(start[tier]), float(added[tier])) for tier in others if added[tier]),
        low=float(start[first]),
        high=float(np.append(start, math.inf)[first + len(others) + 1]),
    )
