"""The exact bill of an hourly series by a record. It counts in kW, kWh and dollars, as the record does."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from campuszero.data.rates.record import DAILY, POWER_UNITS, Record, Schedule, Tier
from campuszero.data.rates.tiers import energy_tiers, tiered_cost

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MONTHS = np.arange(12)
_SATURDAY = 5


class Clock(NamedTuple):
    """What the wall clock and the calendar show in each hour of a series. All count from 0."""

    month: np.ndarray
    weekday: np.ndarray
    """Monday is 0."""
    hour: np.ndarray

    def look_up(self, weekday: Schedule, weekend: Schedule) -> np.ndarray:
        return np.array([weekday, weekend])[(self.weekday >= _SATURDAY) * 1, self.month, self.hour]


def wall_clock(weekdays: np.ndarray, ahead: np.ndarray | int = 0) -> Clock:
    """Of a series from 1 January. `weekdays` are by day, and the clock is so many hours `ahead` of it."""
    day, hour = np.divmod(np.arange(24 * len(weekdays)), 24)
    carried, hour = np.divmod(hour + ahead, 24)
    shown = (day + carried) % max(len(weekdays), DAYS.sum())
    return Clock(np.searchsorted(DAYS[:-1].cumsum(), shown, "right"), (weekdays[day] + carried) % 7, hour)


class DemandCharge(NamedTuple):
    """The flat demand charge, or that of one time-of-use period."""

    structure: str
    counted: np.ndarray
    """By hour: whether it counts towards the peak."""
    lookback: np.ndarray
    """See `ratchet`."""
    rates: list[list[float]]
    """By month and tier: dollars for a kW. A negative rate counts as 0."""
    ends: list[list[float]]
    """By month: the kW at which each tier but the last ends."""


def ratchet(record: Record) -> np.ndarray:
    """Month m is billed on at least the share [m, k] of month k's peak. A percentage over 1 is in percent."""
    within = (_MONTHS[:, None] - _MONTHS) % 12 <= (record.lookbackrange or 12)
    looked_at = record.lookbackmonths if any(record.lookbackmonths) else True
    percentages = np.array([record.lookbackpercent, *(record.demandratchetpercentage or [0] * 12)])
    shares = np.where(percentages > 1, percentages / 100, percentages)
    return np.maximum(np.eye(12), within * np.maximum(shares[0] * np.array(looked_at), shares[1:, None]))


def demand_charges(record: Record, clock: Clock) -> Iterator[DemandCharge]:
    """A record does not say which charge its ratchet is on: the flat one, or else those by time of use.

    A period then looks back on its own peaks. In a month in which it is not in force, these are the peaks
    of the hours of the week that it has in other months.
    """
    lookback = ratchet(record)
    if record.flatdemandstructure:
        tiers = [record.flatdemandstructure[own] for own in record.flatdemandmonths]
        always = np.ones(len(clock.hour), dtype=bool)
        yield DemandCharge("flatdemandstructure", always, lookback, *_per_kw(tiers, record.flatdemandunit))
    if not record.demandratestructure:
        return
    if record.has_flat_demand_charge:
        lookback = np.eye(12)
    period = clock.look_up(record.demandweekdayschedule, record.demandweekendschedule)
    hour_of_week = 24 * clock.weekday + clock.hour
    for own in np.unique(period):
        counted = period == own
        in_force = np.isin(_MONTHS, clock.month[counted])
        if (lookback != np.eye(12)).any():
            counted |= ~in_force[clock.month] & np.isin(hour_of_week, hour_of_week[counted])
        tiers = [record.demandratestructure[own] if holds else [Tier()] for holds in in_force]
        yield DemandCharge("demandratestructure", counted, lookback, *_per_kw(tiers, record.demandrateunit))


def _per_kw(tiers: Sequence[Sequence[Tier]], unit: str) -> tuple[list[list[float]], list[list[float]]]:
    # A tier without an end is the last that counts.
    tiers = [own[: 1 + sum(tier.end < math.inf for tier in own[:-1])] for own in tiers]
    kw = POWER_UNITS[unit.removesuffix(DAILY)]
    times = (DAYS if unit.endswith(DAILY) else np.ones(12)) / kw
    rates = [[times[month] * max(tier.price, 0.0) for tier in own] for month, own in enumerate(tiers)]
    return rates, [[kw * tier.end for tier in own[:-1]] for own in tiers]


def fixed_charges(record: Record) -> np.ndarray:
    """By month."""
    if not record.fixedchargefirstmeter:
        return np.full(12, record.fixedmonthlycharge, dtype=float)
    times = {"$/day": DAYS, "$/month": 1, "$/year": 1 / 12}[record.fixedchargeunits]
    return np.full(12, record.fixedchargefirstmeter) * times


class Bill(NamedTuple):
    """Dollars by month."""

    energy: np.ndarray
    demand: np.ndarray
    time_of_use_demand: np.ndarray
    fixed: np.ndarray


def bill(record: Record, clock: Clock, kwh: np.ndarray) -> Bill:
    """Of purchases. `kwh` may be by steps of several hours, whose hours then share it equally.

    Tiers of energy count the whole month's kWh, and each period pays its share of what they come to at its
    own rates. A step is billed in the month in which it starts, and a month without a step is not billed.
    """
    step_hours = len(clock.hour) // len(kwh)
    kwh, month = np.repeat(kwh / step_hours, step_hours), np.repeat(clock.month[::step_hours], step_hours)
    period = clock.look_up(record.energyweekdayschedule, record.energyweekendschedule)

    def billed_peaks(counted: np.ndarray | bool, lookback: np.ndarray) -> np.ndarray:
        peaks = np.zeros(12)
        np.maximum.at(peaks, month, kwh * counted)
        return (lookback * peaks).max(axis=1)

    energy = np.bincount(month, kwh * np.array(record.fueladjustmentsmonthly)[clock.month], 12)
    for m, peak in enumerate(billed_peaks(True, ratchet(record))):
        by_period = np.bincount(period[month == m], kwh[month == m])
        for own in np.flatnonzero(by_period):
            tiers, total = energy_tiers(record.energyratestructure[own], DAYS[m], peak), by_period.sum()
            energy[m] += by_period[own] / total * tiered_cost(tiers.rates, tiers.ends, total)

    demand = {"flatdemandstructure": np.zeros(12), "demandratestructure": np.zeros(12)}
    for charge in demand_charges(record, clock._replace(month=month)):
        peaks = billed_peaks(charge.counted, charge.lookback)
        demand[charge.structure] += list(map(tiered_cost, charge.rates, charge.ends, peaks))
    is_billed = np.isin(_MONTHS, month)
    return Bill(*(part * is_billed for part in (energy, *demand.values(), fixed_charges(record))))
