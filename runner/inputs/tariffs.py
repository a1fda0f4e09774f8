"""From a record of the Utility Rate Database to the model's prices and charges, hour by hour."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from data.errors import InputError
from data.rates.record import DAILY, POWER_UNITS, EnergyTier, Record, Schedule, Tier
from data.rates.tiers import Convex, convex_around
from model.common import KWH_PER_MWH, Floats, Indices
from model.tariff import (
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

_SATURDAY = 5
_IN_A_MONTH: dict[str, Floats | float] = {"$/day": MONTH_DAYS * 1.0, "$/month": 1.0, "$/year": 1 / MONTHS}
_Rises = list[list[tuple[float, float]]]
"""By month: from how many kW or kWh each rate is added, and its dollars for one."""


class Rates(NamedTuple):
    """Prices are dollars per MWh, by hour."""

    price: Floats
    export_price: Floats | None
    tariff: Tariff
    warnings: list[str]
    """Where these differ from the record. Each follows the file's name."""


def rates_of(record: Record, weekdays: Indices, today: Floats | None) -> Rates:
    """`weekdays` are by day, and Monday is 0. `today` is the demand in kWh, which chooses among tiers."""
    return _Reader(record, weekdays, today).rates()


class _Reader:
    """It counts in kW and kWh, as the record does, until it makes a `Charge`."""

    def __init__(self, record: Record, weekdays: Indices, today: Floats | None) -> None:
        self.record, self.weekend, self.today = record, np.repeat(weekdays >= _SATURDAY, 24), today
        self.month, self.always = months(len(self.weekend), 1), np.ones(len(self.weekend), dtype=bool)
        self.charges: list[Charge] = []
        self.constant = np.zeros((len(PARTS), MONTHS))
        self.warnings: list[str] = []
        self.held_tiers: dict[str, list[str]] = {}
        """By structure: the ranges in which its falling tiers are right."""
        self.flat = Charge(DEMAND, np.zeros(MONTHS), self.always, lookback=self.ratchet())

    def rates(self) -> Rates:
        record = self.record
        period = self.by_hour(record.energyweekdayschedule, record.energyweekendschedule)
        price = self.energy(period)
        if record.flatdemandstructure:
            tiers = [record.flatdemandstructure[own] for own in record.flatdemandmonths]
            self.demand(self.flat, tiers, record.flatdemandunit, "flatdemandstructure")
        self.time_of_use()
        self.fixed()
        if self.flat.has_ratchet and not any(charge.has_ratchet for charge in self.charges):
            self.warnings.append("its ratchet is not modelled: it has no flat demand charge to apply it to.")
        demand = "a large demand" if self.today is None else "today's demand"
        for structure, ranges in self.held_tiers.items():
            self.warnings.append(
                f"not all tiers of {structure} can be modelled, so each month keeps the rates of {demand}, "
                f"which hold {' or '.join(dict.fromkeys(ranges))}. The bill of a plan that leaves that range "
                "is not exact."
            )
        name = ", ".join(filter(None, [record.utility, record.name]))
        tariff = Tariff(name, tuple(self.charges), self.constant)
        return Rates(
            price * KWH_PER_MWH, self.export_price(period), tariff, list(dict.fromkeys(self.warnings))
        )

    def by_hour(self, weekday: Schedule, weekend: Schedule) -> Indices:
        return np.array([weekday, weekend])[self.weekend * 1, self.month, np.arange(len(self.month)) % 24]

    def ratchet(self) -> Floats:
        """See `Charge.lookback`. A percentage over 1 is in percent."""
        record, every = self.record, np.arange(MONTHS)
        within = (every[:, None] - every) % MONTHS <= (record.lookbackrange or MONTHS)
        looked_at = record.lookbackmonths if any(record.lookbackmonths) else True
        percentages = np.array([record.lookbackpercent, *(record.demandratchetpercentage or [0] * MONTHS)])
        shares = np.where(percentages > 1, percentages / 100, percentages)
        if shares[0] and not (record.lookbackrange or any(record.lookbackmonths)):
            self.warnings.append("lookbackpercent has no range and no months, so it looks back on the year.")
        if np.ptp(shares[1:]):
            self.warnings.append(
                "demandratchetpercentage differs by month. Each is taken as the share of the earlier peaks "
                "that its own month pays at least."
            )
        return np.maximum(
            np.eye(MONTHS), within * np.maximum(shares[0] * np.array(looked_at), shares[1:, None])
        )

    def todays(self, charge: Charge) -> Floats:
        """By month: the charge's quantity. Without a demand it is in the last tier."""
        return np.full(MONTHS, math.inf) if self.today is None else charge.quantity(self.today, self.month, 1)

    def add(self, like: Charge, rises: _Rises) -> None:
        for tier in zip_longest(*rises, fillvalue=(0.0, 0.0)):
            free, rate = np.array(tier).T
            if rate.any():
                self.charges.append(replace(like, rate=rate * KWH_PER_MWH, free=free / KWH_PER_MWH))

    def note_range(self, structure: str, form: Convex, unit: str, per: float = 1.0) -> None:
        if not form.is_exact:
            sides = ("above", form.low), ("up to", form.high)
            words = " and ".join(f"{side} {x / per:,.0f}" for side, x in sides if 0 < x < math.inf)
            self.held_tiers.setdefault(structure, []).append(f"{words} {unit}")

    def demand(self, like: Charge, tiers: Sequence[Sequence[Tier]], unit: str, structure: str) -> None:
        """`tiers` are by month."""
        kw, rises = POWER_UNITS[unit.removesuffix(DAILY)], _Rises()
        for month, (own, peak) in enumerate(zip(tiers, self.todays(like), strict=True)):
            if any(tier.price < 0 for tier in own):
                self.warnings.append(
                    f"{structure} has a negative rate, which is not modelled: it counts as 0."
                )
            times = (MONTH_DAYS[month] if unit.endswith(DAILY) else 1) / kw
            ends = [kw * (tier.max or 0.0) for tier in own[:-1]]
            form = convex_around([times * max(tier.price, 0.0) for tier in own], ends, peak)
            self.note_range(structure, form, "kW")
            self.constant[like.part, month] += form.constant
            rises.append([(0.0, form.rate), *form.rises])
        self.add(like, rises)

    def time_of_use(self) -> None:
        record = self.record
        if not record.demandratestructure:
            return
        period = self.by_hour(record.demandweekdayschedule, record.demandweekendschedule)
        for own in np.unique(period):
            counted = period == own
            in_force = np.isin(np.arange(MONTHS), self.month[counted])
            tiers = [record.demandratestructure[own] if holds else [Tier()] for holds in in_force]
            like = Charge(TIME_OF_USE_DEMAND, np.zeros(MONTHS), counted)
            self.demand(like, tiers, record.demandrateunit, "demandratestructure")

    def energy(self, period: Indices) -> Floats:
        """The price of each hour. Tiers count the whole month's kWh, of which each period has its share."""
        total, on_peak = Charge(ENERGY, np.zeros(MONTHS), self.always, False), replace(self.flat, part=ENERGY)
        price, per_kw = np.array(self.record.fueladjustmentsmonthly)[self.month], np.zeros(MONTHS)
        rises: _Rises = [[] for _ in range(MONTHS)]
        for month, (kwh, peak) in enumerate(zip(self.todays(total), self.todays(on_peak), strict=True)):
            peak, additions = peak if 0 < peak < math.inf else 1.0, []
            for own, share in self.shares(period, month):
                tiers = self.record.energyratestructure[own]
                if any("rate" not in tier.model_fields_set for tier in tiers):
                    self.warnings.append(
                        f"a tier of energyratestructure[{own}] has no rate, which counts as 0."
                    )
                form, grows_with_peak = self.energy_tiers(tiers, month, kwh, peak)
                price[(self.month == month) & (period == own)] += form.rate
                if grows_with_peak and form.constant > 0:
                    per_kw[month] += share * form.constant / peak
                else:
                    self.constant[ENERGY, month] += share * form.constant
                rises[month] += [(start, share * added) for start, added in form.rises]
                additions.append(np.round([form.constant, *np.ravel(form.rises)], 9).tolist())
            if any(other != additions[0] for other in additions):
                self.warnings.append(
                    "the tiers of energyratestructure differ between the periods of a month. What they add "
                    "is weighted by each period's share of today's demand, whatever a plan shifts."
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
        """The periods of a month, with their shares of today's demand, or else of the hours."""
        hours = self.month == month
        weights = self.today[hours] if self.today is not None and self.today[hours].any() else hours[hours]
        for own in np.unique(period[hours]).tolist():
            yield own, float(weights[period[hours] == own].sum() / weights.sum())

    def energy_tiers(
        self, tiers: list[EnergyTier], month: int, kwh: float, peak: float
    ) -> tuple[Convex, bool]:
        """And whether all their ends are so many kWh for each kW of the month's peak."""
        ends, by_peak = [], []
        for tier in tiers[:-1]:
            power = tier.unit.removesuffix(DAILY).partition("/")[2]
            days = MONTH_DAYS[month] if tier.unit.endswith(DAILY) else 1
            ends.append((tier.max or 0.0) * days * (peak / POWER_UNITS[power] if power else 1))
            by_peak.append(bool(power))
        grows = any(by_peak) and all(by_peak)
        form = convex_around([tier.price for tier in tiers], ends, kwh, rising=not grows)
        if any(by_peak) and (not grows or form.constant < 0):
            self.warnings.append("the tiers of energyratestructure that are per kW keep today's peaks.")
        unit, per = ("kWh for each kW of the peak", peak) if grows else ("kWh", 1.0)
        self.note_range("energyratestructure", form, unit, per)
        return form, grows

    def export_price(self, period: Indices) -> Floats | None:
        sells = [[tier.sell or 0.0 for tier in tiers] or [0.0] for tiers in self.record.energyratestructure]
        if any(len(set(own)) > 1 for own in sells):
            self.warnings.append("its sell rates differ by tier, and every export earns that of the first.")
        earned = np.array([own[0] for own in sells])[period]
        if earned.min() < 0:
            self.warnings.append("a sell rate is negative. It counts as 0, since a surplus can be curtailed.")
        return np.maximum(earned, 0) * KWH_PER_MWH if earned.max() > 0 else None

    def fixed(self) -> None:
        record = self.record
        if record.fixedchargefirstmeter:
            self.constant[FIXED] = record.fixedchargefirstmeter * _IN_A_MONTH[record.fixedchargeunits]
        else:
            self.constant[FIXED] = record.fixedmonthlycharge
