"""From a record of the Utility Rate Database to the model's prices and charges, and to a rate sheet."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, zip_longest
from typing import NamedTuple

import numpy as np

from campuszero.data.rates.billing import Clock, DemandCharge, demand_charges, fixed_charges, ratchet
from campuszero.data.rates.record import EnergyTier, Record, Schedule, Tier, outer_tiers
from campuszero.data.rates.tiers import Convex, EnergyTiers, convex_ranges, energy_tiers
from campuszero.errors import InputError
from campuszero.model.campus.outage import MONTH_NAMES
from campuszero.model.campus.tariff import (
    DEMAND,
    ENERGY,
    FIXED,
    MONTH_DAYS,
    MONTHS,
    PARTS,
    TIME_OF_USE_DEMAND,
    Charge,
    Tariff,
    months,
)
from campuszero.model.common import KWH_PER_MWH, Floats, Indices
from campuszero.runner.results.schema.details import RateFacts

_PART = {"flatdemandstructure": DEMAND, "demandratestructure": TIME_OF_USE_DEMAND}
_Rises = list[list[tuple[float, float]]]
"""By month: from how many kW or kWh each rate is added, and its dollars for one."""


class Rates(NamedTuple):
    """Prices are dollars per MWh, by hour."""

    price: Floats
    export_price: Floats | None
    tariff: Tariff
    warnings: list[str]
    """How the tiers were simplified, if they were. Each follows the file's name."""
    ranges: int
    """The most ranges into which falling tiers split any of its charges."""
    overstates: float
    """The most dollars by which a year's bill can be above the record's. Infinite if that is not known."""


def rates_of(record: Record, clock: Clock, expected: Floats | None, in_range: int | None = None) -> Rates:
    """They are exact for the `expected` kWh by hour, and without them for large purchases.

    `in_range` puts every charge with falling tiers into that range instead, from 0, or into its last.
    """
    return _Reader(record, clock, expected, in_range).rates()


class _Reader:
    """It counts in kW and kWh, as the record does, until it makes a `Charge`."""

    def __init__(self, record: Record, clock: Clock, expected: Floats | None, in_range: int | None) -> None:
        self.record, self.clock, self.expected, self.in_range = record, clock, expected, in_range
        self.month = months(len(clock.hour), 1)
        self.charges: list[Charge] = []
        self.constant = np.zeros((len(PARTS), MONTHS))
        self.simplifications: list[str] = []
        self.held_tiers: dict[str, list[str]] = {}
        """By structure: the ranges in which its falling tiers are right."""
        self.ranges, self.overstates = 1, 0.0

    def rates(self) -> Rates:
        record = self.record
        period = self.clock.look_up(record.energyweekdayschedule, record.energyweekendschedule)
        price = self.energy(period)
        # The model's months are those of standard time. With the wall clock's, the last hour of one season
        # would pay a whole month's demand charge of the next.
        for charge in demand_charges(record, self.clock._replace(month=self.month)):
            self.demand(charge)
        self.constant[FIXED] = fixed_charges(record)
        for structure, ranges in self.held_tiers.items():
            self.simplifications.append(
                f"not all tiers of {structure} can be modelled at once, so each month has the rates that "
                f"hold {' or '.join(dict.fromkeys(ranges))}. A run tries other "
                "ranges too, and bills its plan by the record itself."
            )
        tariff = Tariff(record.title, tuple(self.charges), self.constant)
        warnings = list(dict.fromkeys(self.simplifications))
        sold = self.export_price(period)
        return Rates(price * KWH_PER_MWH, sold, tariff, warnings, self.ranges, self.overstates)

    def quantities(self, charge: Charge) -> Floats:
        """By month: what is expected. Without an expectation it is in the last tier."""
        if self.expected is None:
            return np.full(MONTHS, math.inf)
        return charge.quantity(self.expected, self.month, 1)

    def choose(self, ranges: Sequence[Convex], quantity: float) -> Convex:
        self.ranges = max(self.ranges, len(ranges))
        if self.in_range is not None:
            return ranges[min(self.in_range, len(ranges) - 1)]
        return next(form for form in ranges if quantity <= form.high)

    def add(self, like: Charge, rises: _Rises) -> None:
        for tier in zip_longest(*rises, fillvalue=(0.0, 0.0)):
            free, rate = np.array(tier).T
            if rate.any():
                self.charges.append(replace(like, rate=rate * KWH_PER_MWH, free=free / KWH_PER_MWH))

    def note_range(self, structure: str, form: Convex, ends: dict[float, str]) -> None:
        """`ends` has the words for each."""
        sides = ("above", form.low), ("up to", form.high)
        if words := " and ".join(f"{side} {ends[x]}" for side, x in sides if 0 < x < math.inf):
            self.held_tiers.setdefault(structure, []).append(words)

    def demand(self, charge: DemandCharge) -> None:
        like = Charge(_PART[charge.structure], np.zeros(MONTHS), charge.counted, lookback=charge.lookback)
        rises = _Rises()
        for month, peak in enumerate(self.quantities(like)):
            rates, ends = charge.rates[month], charge.ends[month]
            form = self.choose(convex_ranges(rates, ends), peak)
            self.note_range(charge.structure, form, {end: f"{end:,.0f} kW" for end in ends})
            self.overstates += form.overstates(rates, ends)
            self.constant[like.part, month] += form.constant
            rises.append([(0.0, form.rate), *form.rises])
        self.add(like, rises)

    def energy(self, period: Indices) -> Floats:
        """The price of each hour. Tiers count the whole month's kWh, of which each period has its share."""
        record, always = self.record, np.ones(len(period), dtype=bool)
        total = Charge(ENERGY, np.zeros(MONTHS), always, False)
        on_peak = Charge(ENERGY, np.zeros(MONTHS), always, lookback=ratchet(record))
        price, per_kw = np.array(record.fueladjustmentsmonthly)[self.clock.month], np.zeros(MONTHS)
        rises: _Rises = [[] for _ in range(MONTHS)]
        expected = zip(self.quantities(total), self.quantities(on_peak), strict=True)
        for month, (kwh, peak) in enumerate(expected):
            peak, additions = peak if 0 < peak < math.inf else 1.0, {}
            for own, share in self.shares(period, month):
                tiers = energy_tiers(record.energyratestructure[own], MONTH_DAYS[month], peak)
                form, by_peak = self.energy_form(tiers, kwh, peak)
                price[(self.month == month) & (period == own)] += form.rate
                per_kw[month] += share * by_peak / peak
                self.constant[ENERGY, month] += share * (form.constant - by_peak)
                rises[month] += [(start, share * added) for start, added in form.rises]
                additions[own] = tuple(np.round([form.constant, *np.ravel(form.rises)], 9))
                self.overstates += math.inf if any(tiers.by_peak) else share * form.overstates(*tiers[:2])
            if len(set(additions.values())) > 1:
                self.overstates = math.inf
                self.simplifications.append(
                    "the tiers of energyratestructure differ between the periods of a month. What they add "
                    "is weighted by a fixed share for each period, whatever a plan shifts."
                )
        self.add(total, rises)
        self.add(on_peak, [[(0.0, rate)] for rate in per_kw])
        if price.min() < 0:
            raise InputError(
                f"energyratestructure[{period[price.argmin()]}] comes to ${price.min():g} a kWh. A negative "
                "price would have the model buy only to spill. Raise its rate to 0."
            )
        return price

    def shares(self, period: Indices, month: int) -> Iterator[tuple[int, float]]:
        """The periods of a month, with their shares of the expected kWh, or else of the hours."""
        hours, kwh = self.month == month, self.expected
        weights = kwh[hours] if kwh is not None and kwh[hours].any() else hours[hours]
        for own in np.unique(period[hours]).tolist():
            yield own, float(weights[period[hours] == own].sum() / weights.sum())

    def energy_form(self, tiers: EnergyTiers, kwh: float, peak: float) -> tuple[Convex, float]:
        """And the dollars of its constant that are in proportion to the peak, and become a charge on it."""
        rates, ends, moves = tiers
        form = self.choose(convex_ranges(rates, ends, rising=not (moves and all(moves))), kwh)
        moving = [(end, fall) for end, fall, own in zip(ends, -np.diff(rates), moves, strict=True) if own]
        by_peak = sum(end * fall for end, fall in moving if end <= form.low)
        if by_peak < 0 or any(form.low < end < form.high and fall for end, fall in moving):
            self.simplifications.append("the tiers of energyratestructure that are per kW keep fixed peaks.")
        words = {end: f"{end:,.0f} kWh" for end in ends}
        words |= {end: f"{end / peak:,.0f} kWh for each kW of the peak" for end, _ in moving}
        self.note_range("energyratestructure", form, words)
        return form, form.constant if moves and all(moves) and by_peak > 0 else max(by_peak, 0.0)

    def export_price(self, period: Indices) -> Floats | None:
        earned = np.array([(sells or [0.0])[0] for sells in self.record.sell_rates])[period]
        return np.maximum(earned, 0) * KWH_PER_MWH if earned.max() > 0 else None


_ALL_YEAR = "All year"


def rate_sheet(record: Record) -> list[RateFacts]:
    """The rates that are in force at any time, before any tier is simplified."""
    energy = [*_periods(record.energyweekdayschedule, record.energyweekendschedule)]
    flat = [[own] * 24 for own in record.flatdemandmonths]
    lines = [
        line
        for own, when in energy
        for line in _tiers("Energy", when, record.energyratestructure[own], "kwh")
    ]
    lines += _by_month("Fuel adjustment", record.fueladjustmentsmonthly, "$/kWh")
    for charge, structure, schedules, unit in (
        ("Demand", record.flatdemandstructure, (flat, flat), record.flatdemandunit),
        (
            "Time-of-use demand",
            record.demandratestructure,
            (record.demandweekdayschedule, record.demandweekendschedule),
            record.demandrateunit,
        ),
    ):
        for own, when in _periods(*schedules) if structure else ():
            if any(tier.price for tier in structure[own]):
                lines += _tiers(charge, when, structure[own], unit)
    shares = (ratchet(record) - np.eye(MONTHS)).max(axis=1)
    lines += _by_month("Least demand billed", (100 * shares).tolist(), "% of an earlier peak")
    if record.fixedchargefirstmeter:
        lines += _by_month("Fixed", [record.fixedchargefirstmeter] * MONTHS, record.fixedchargeunits)
    else:
        lines += _by_month("Fixed", [record.fixedmonthlycharge] * MONTHS, "$/month")
    sold = [(when, record.sell_rates[own][0]) for own, when in energy]
    if len({rate for _, rate in sold}) == 1:
        sold = [(_ALL_YEAR, sold[0][1])]
    return lines + [RateFacts(charge="Exports", when=when, rate=r, unit="$/kWh") for when, r in sold if r > 0]


def _tiers(charge: str, when: str, tiers: Sequence[Tier], unit: str) -> Iterator[RateFacts]:
    outer = outer_tiers([tier for tier in tiers if isinstance(tier, EnergyTier)])
    for position, tier in enumerate(tiers):
        counted = _spelled(tier.unit if isinstance(tier, EnergyTier) else unit.split()[0])
        is_last = tier is tiers[-1] or tier.end == math.inf
        size = "the rest" if is_last else f"up to {tier.end:,.10g} {counted}"
        if position not in outer:
            yield RateFacts(
                charge=charge,
                when=when,
                tier=size * (len(tiers) > 1),
                rate=tier.price,
                unit=f"$/{_spelled(unit)}",
            )


def _spelled(unit: str) -> str:
    return unit.replace("kw", "kW").replace("kva", "kVA")


def _by_month(charge: str, rates: Sequence[float], unit: str) -> list[RateFacts]:
    return [
        RateFacts(
            charge=charge, when=_months(m for m, own in enumerate(rates) if own == rate), rate=rate, unit=unit
        )
        for rate in dict.fromkeys(filter(None, rates))
    ]


def _periods(weekday: Schedule, weekend: Schedule) -> Iterator[tuple[int, str]]:
    """Each period in use, with words such as "Jun–Sep: weekdays 13:00–21:00"."""
    for period in np.unique([weekday, weekend]).tolist():
        seasons: dict[tuple[str, ...], list[int]] = {}
        for month, days in enumerate(zip(weekday, weekend, strict=True)):
            runs = (_runs(hour for hour, own in enumerate(day) if own == period) for day in days)
            hours = tuple(", ".join(f"{a}:00–{b + 1}:00" for a, b in own) for own in runs)
            if any(hours):
                seasons.setdefault(hours, []).append(month)
        yield period, "; ".join(_months(own) + _days(*hours) for hours, own in seasons.items())


def _days(weekday: str, weekend: str) -> str:
    all_day = "0:00–24:00"
    if weekday == weekend:
        return "" if weekday == all_day else f": {weekday}"
    kinds = ("weekdays", weekday), ("weekends", weekend)
    return ": " + " and ".join(day if hours == all_day else f"{day} {hours}" for day, hours in kinds if hours)


def _months(numbers: Iterable[int]) -> str:
    if (runs := _runs(numbers)) == [(0, MONTHS - 1)]:
        return _ALL_YEAR
    return ", ".join("–".join(MONTH_NAMES[month][:3] for month in dict.fromkeys(run)) for run in runs)


def _runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The first and the last of each run of consecutive numbers."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return [(run[0], run[-1]) for run in runs]
