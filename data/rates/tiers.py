"""Tiered rates: where they end, what they cost, and the form in which a linear program can take them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from campuszero.data.rates.record import DAILY, POWER_UNITS, EnergyTier, outer_tiers


class EnergyTiers(NamedTuple):
    """Those of one month, one after the other."""

    rates: list[float]
    ends: list[float]
    """In kWh, of all tiers but the last. They never fall."""
    by_peak: list[bool]
    """For each end: whether it is in proportion to the month's peak."""


def energy_tiers(tiers: Sequence[EnergyTier], days: int, peak_kw: float) -> EnergyTiers:
    """A tier inside another ends where that one does, at the latest. Every end counts from 0 kWh."""
    found, outer = EnergyTiers([], [], []), outer_tiers(tiers)
    reached, limit = (0.0, False), (math.inf, False)
    for position, tier in enumerate(tiers):
        kwh = tier.end * (days if tier.unit.endswith(DAILY) else 1)
        if tier.power_unit and kwh < math.inf:
            kwh *= peak_kw / POWER_UNITS[tier.power_unit]
        end = kwh, bool(tier.power_unit)
        if tier.power_unit:
            limit = end if position in outer else (math.inf, False)
        if position in outer:
            continue
        found.rates.append(tier.price)
        reached = max(reached, min(end, limit))
        if position == len(tiers) - 1 or reached[0] == math.inf:
            break
        found.ends.append(reached[0])
        found.by_peak.append(reached[1])
    return found


def tiered_cost(rates: Sequence[float], ends: Sequence[float], x: float) -> float:
    """`ends` are those of all tiers but the last."""
    return float(np.diff(np.minimum([0.0, *ends, math.inf], x)) @ np.array(rates))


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

    def cost(self, x: float) -> float:
        return self.constant + self.rate * x + sum(added * max(x - start, 0) for start, added in self.rises)

    def overstates(self, rates: Sequence[float], ends: Sequence[float]) -> float:
        """The most by which it is above the tiers' cost, for any x. Both are linear between the ends."""
        if self.rate + sum(added for _, added in self.rises) > rates[-1] + 1e-12:
            return math.inf
        return max(self.cost(x) - tiered_cost(rates, ends, x) for x in (0.0, *ends))


def convex_ranges(rates: Sequence[float], ends: Sequence[float], *, rising: bool = True) -> list[Convex]:
    """In order, the longest runs of tiers that never get cheaper; or, unless `rising`, never change."""
    edges = np.maximum.accumulate([0.0, *ends, math.inf])
    wide = np.diff(edges) > 0
    rate, start = np.array(rates, dtype=float)[wide], edges[:-1][wide]
    added = np.diff(rate, prepend=0.0)
    run = np.cumsum(added < 0 if rising else added != 0)
    return [
        Convex(
            constant=0.0 - float(added[: first + 1] @ start[: first + 1]),
            rate=float(rate[first]),
            rises=tuple((float(start[tier]), float(added[tier])) for tier in others if added[tier]),
            low=float(start[first]),
            high=float(np.append(start, math.inf)[first + len(others) + 1]),
        )
        for first, *others in (np.flatnonzero(run == own).tolist() for own in np.unique(run))
    ]
