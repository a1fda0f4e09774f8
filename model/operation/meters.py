"""A tariff's charges as meters: levels that pass from step to step, and whose every rise is paid for.

A reading is what one month's charge is paid on. It runs from the first step that counts to the last. Each
meter slows the decomposition, so readings of the same steps become one, and those that do not overlap share
a meter: a summer's peak hours take that of a winter's.

A ratchet makes readings overlap. But if all months look back on the same ones, they share a floor, which is
one reading of the whole year. Purchases are then split in two, as the optimum chooses. With ρ the share at
which a step's month is looked back on,

    floor ≥ base + ρ × top        the month's excess over the floor ≥ (1 − ρ) × top

and so the floor is at least ρ × purchase, and floor and excess together are at least the purchase.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from campuszero.model.campus.tariff import MONTHS, Charge, Tariff
from campuszero.model.common import Floats, Indices

FLOWS = PURCHASE, BASE, TOP = range(3)
"""What a meter may count."""


class Meter(NamedTuple):
    """Its level is  Σ weight × flow + headroom.  Each array is by step in its last axis."""

    weight: Floats
    """By flow."""
    held: Floats
    """By flow: the weight at which the step before passes on. Energy uses a level up; a peak does not."""
    continues: Floats
    """1 if the headroom of the step before passes on, and 0 where a reading begins."""
    rate: Floats
    """Dollars for a rise of one MWh."""
    tier_rate: Floats
    """By tier: the same for the cheaper rises that are offered where a reading begins."""
    tier_size: Floats
    """By tier: the MWh of these."""


class Metering(NamedTuple):
    """Of one carrier."""

    meters: tuple[Meter, ...]
    is_split: bool
    """Whether purchases are split into base and top."""

    def scaled(self, factor: float) -> "Metering":
        meters = (m._replace(rate=m.rate * factor, tier_rate=m.tier_rate * factor) for m in self.meters)
        return self._replace(meters=tuple(meters))

    def part(self, steps: slice) -> "Metering":
        return self._replace(meters=tuple(Meter(*(values[..., steps] for values in m)) for m in self.meters))


class _Reading(NamedTuple):
    weight: Floats
    """By flow and step."""
    on_peak: bool
    rates: dict[float, float]
    """Dollars for each MWh of the level, by the MWh from which they are added."""

    @property
    def span(self) -> slice:
        counted = np.flatnonzero(self.weight.any(axis=0))
        return slice(counted[0], counted[-1] + 1)


def metering(tariff: Tariff, month: Indices, step_hours: int) -> Metering:
    """With the fewest meters that can hold the readings, which taking them in order of their start gives."""
    merged: dict[tuple[bytes, bool], _Reading] = {}
    for weight, on_peak, rates in _readings(tariff, month, step_hours):
        if weight.any() and any(rates.values()):
            known = merged.setdefault((weight.tobytes(), on_peak), _Reading(weight, on_peak, {})).rates
            known |= {start: known.get(start, 0.0) + rate for start, rate in rates.items()}

    shared: list[list[_Reading]] = []
    for reading in sorted(merged.values(), key=lambda reading: reading.span.start):
        free = next((earlier for earlier in shared if earlier[-1].span.stop <= reading.span.start), None)
        if free is None:
            shared.append(free := [])
        free.append(reading)
    meters = tuple(_meter(readings, len(month)) for readings in shared)
    return Metering(meters, any(meter.weight[BASE:].any() for meter in meters))


def _readings(tariff: Tariff, month: Indices, step_hours: int) -> Iterator[_Reading]:
    def weights(by_flow: dict[int, Floats]) -> Floats:
        return np.array([by_flow.get(flow, np.zeros(len(month))) for flow in FLOWS], dtype=float)

    billed, floored = np.unique(month), _on_one_floor(tariff.charges)
    for charge in tariff.charges:
        hours, counted = step_hours if charge.on_peak else 1, charge.counted.astype(float)
        rate, free = charge.rate / hours, charge.free * hours
        if charge in floored:
            share = charge.looked_back_on[month]
            yield _Reading(weights({BASE: counted, TOP: counted * share}), True, {0.0: rate[billed].sum()})
            for m in billed:
                yield _Reading(weights({TOP: counted * (1 - share) * (month == m)}), True, {0.0: rate[m]})
        else:
            for m in billed:
                weight = weights({PURCHASE: counted * charge.lookback[m, month]})
                yield _Reading(weight, charge.on_peak, {free[m]: rate[m]})


def _on_one_floor(charges: tuple[Charge, ...]) -> list[Charge]:
    """Those with a ratchet, if it is the same in all of them and for all months, and none has a tier.

    A step has one split into base and top, so any two of them must count the same steps, or no common one.
    """
    ratcheted = [charge for charge in charges if charge.rate.any() and charge.has_ratchet]
    alike = all(
        np.array_equal(charge.lookback, np.maximum(np.eye(MONTHS), ratcheted[0].looked_back_on))
        and all(
            np.array_equal(charge.counted, other.counted) or not (charge.counted & other.counted).any()
            for other in ratcheted
        )
        and not charge.free.any()
        for charge in ratcheted
    )
    return ratcheted if alike else []


def _meter(readings: list[_Reading], steps: int) -> Meter:
    """Between readings it counts nothing. A rise has a cost there too, so that the level stays at 0."""
    ends = [sorted(reading.rates.keys() - {0.0}) for reading in readings]
    weight, held = np.zeros((2, len(FLOWS), steps))
    tier_rate, tier_size = np.zeros((2, max(map(len, ends)), steps))
    continues, rate = np.zeros(steps), np.full(steps, min(sum(r.rates.values()) for r in readings))
    for reading, own_ends in zip(readings, ends, strict=True):
        first, stop = reading.span.start, reading.span.stop
        weight += reading.weight
        held[:, first + 1 : stop] = reading.weight[:, first : stop - 1] * reading.on_peak
        continues[first + 1 : stop], rate[first:stop] = 1.0, sum(reading.rates.values())
        tier_size[: len(own_ends), first] = np.diff(own_ends, prepend=0.0)
        for tier, end in enumerate(own_ends):
            tier_rate[tier, first] = sum(added for start, added in reading.rates.items() if start < end)
    return Meter(weight, held, continues, rate, tier_rate, tier_size)
