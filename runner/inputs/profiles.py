"""From the series that were read, and the config's rates, to the model's profiles."""

from calendar import day_name
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from campuszero.data.profiles import HourlyProfiles
from campuszero.data.rates.billing import Clock, bill, wall_clock
from campuszero.data.rates.omissions import omissions
from campuszero.data.rates.record import Record, read_record
from campuszero.errors import InputError
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.tariff import TIME_OF_USE_DEMAND
from campuszero.model.campus.zone import Balance
from campuszero.model.common import KWH_PER_MWH, Floats
from campuszero.runner.config.schema import Config
from campuszero.runner.inputs.tariffs import Rates, rates_of

_NO_TARIFFS: Mapping[str, Rates] = {}


@dataclass(frozen=True, eq=False)
class TariffFile:
    """One carrier's record, and the campus's clock on which it is read."""

    carrier: str
    path: Path
    record: Record
    clock: Clock

    def rates(self, config: Config, expected: Floats | None, in_range: int | None = None) -> Rates:
        """See `rates_of`. The warnings name the file."""
        try:
            rates = rates_of(self.record, self.clock, expected, in_range)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        rates = rates._replace(
            export_price=None if self.carrier in config.site.export_price else rates.export_price,
            tariff=replace(rates.tariff, name=rates.tariff.name or self.path.name),
            warnings=[f"{self.path.name}: {warning}" for warning in rates.warnings],
        )
        _require_sales_fit(config, self.carrier, rates, self.path)
        return rates

    def bill(self, mwh: Floats) -> Floats:
        """Dollars by part and month, by the record itself, of purchases by step."""
        return np.array(bill(self.record, self.clock, mwh * KWH_PER_MWH))


def load_tariffs(
    config: Config, read: HourlyProfiles, notes: list[str], warnings: list[str]
) -> tuple[dict[str, TariffFile], dict[str, Rates]]:
    """By carrier. Their weekends are those of the demand's dates, since its peaks keep to them."""
    files, rates, days = {}, {}, read.hours // 24
    weekdays = (np.arange(days) % 7 if read.weekdays is None else read.weekdays)[:days]
    calendar = (
        "Demand has no dates, so 1 January was taken as a Monday; see site.reading.first_day."
        if read.weekdays is None
        else f"Its weekdays are those of the demand's dates, in which 1 January is a {day_name[weekdays[0]]}."
    )
    for carrier, file in config.site.tariff.items():
        path, export_key = config.site.locate(file), f"site.export_price.{carrier}"
        names = [name for b, name in config.demand_series.items() if Balance.named(b).carrier == carrier]
        demands = [read.series[name] for name in names if name in read.series]
        record, today = read_record(path, notes), np.sum(demands, axis=0) if demands else None
        files[carrier] = TariffFile(carrier, path, record, wall_clock(weekdays, read.summer_hours))
        rates[carrier] = own = files[carrier].rates(config, today)
        if carrier in config.site.export_price and any(sells[0] > 0 for sells in record.sell_rates if sells):
            notes.append(f"{path.name}: {export_key} takes the place of its sell rates.")
        left_out = omissions(record, None if today is None else today.max(), export_key)
        warnings += [*own.warnings, *(f"{path.name}: {warning}" for warning in left_out)]
        notes.append(
            f"{path.name} takes the place of site.price.{carrier}. {calendar} It knows no holidays, and its "
            f"hours are those of the wall clock. {read.clock_note}".rstrip()
        )
        if ratcheted := {charge.part for charge in own.tariff.charges if charge.has_ratchet}:
            raised = (
                "each time-of-use period's peak, by the earlier peaks in that period's hours"
                if TIME_OF_USE_DEMAND in ratcheted
                else "the month's peak, and not those of time-of-use periods"
            )
            notes.append(
                f"{path.name}: its ratchet raises {raised}. Where it looks back beyond January, it sees the "
                "last months of the same year."
            )
    return files, rates


def _require_sales_fit(config: Config, carrier: str, rates: Rates, path: Path) -> None:
    site, key = config.site, f"site.export_price.{carrier}"
    if rates.export_price is None:
        if carrier in site.as_given.export_limit_mw and carrier not in site.export_price:
            raise InputError(
                f"site.export_limit_mw.{carrier} has no effect, since {path} has no sell rate. Give {key}, "
                "or remove the limit."
            )
    elif (dearer := rates.export_price > rates.price * (1 + 1e-12)).any():
        raise InputError(
            f"{path}: a sell rate is above the price in {dearer.sum():,} hours, first in hour "
            f"{dearer.argmax() + 1:,}, so buying to sell would earn without bound. Lower it, or set {key}."
        )


def hourly_profiles(
    config: Config, series: Mapping[str, Floats], tariffs: Mapping[str, Rates] = _NO_TARIFFS
) -> Profiles:
    """The model's profiles, in MWh and $/MWh, from series in kWh and $/kWh, and from `load_tariffs`."""
    hours, rates = len(next(iter(series.values()))), {c: tariffs[c] for c in config.site.tariff}
    sold = {c: np.minimum(r.export_price, r.price) for c, r in rates.items() if r.export_price is not None}

    def of_kind(kind: str, per: float) -> dict[str, Floats]:
        return {name: series[name] / per for name, its_kind in config.series.items() if its_kind == kind}

    def by_carrier(values: Mapping[str, float | str], times: float) -> dict[str, Floats]:
        return {
            carrier: (series[value] if isinstance(value, str) else np.full(hours, value)) * times
            for carrier, value in values.items()
            if carrier in config.network.carriers
        }

    return Profiles(
        step_hours=1,
        demand={
            b: series.get(name, np.zeros(hours)) / KWH_PER_MWH for b, name in config.demand_series.items()
        },
        output=of_kind("generation", KWH_PER_MWH),
        cop=of_kind("cop", 1),
        price=by_carrier(config.network.prices, KWH_PER_MWH) | {c: r.price for c, r in rates.items()},
        export_price=by_carrier(config.site.export_price, KWH_PER_MWH) | sold,
        emission_factor=by_carrier(config.site.emission_factor, 1),  # kg/kWh is t/MWh
        amount={name: series[name] for name in config.amount_series},
        tariff={carrier: own.tariff for carrier, own in rates.items()},
    )


def with_rates(profiles: Profiles, rates: Mapping[str, Rates]) -> Profiles:
    """With other prices and charges from the same records, at its own resolution."""
    prices, tariffs = {c: r.price for c, r in rates.items()}, {c: r.tariff for c, r in rates.items()}
    own = Profiles(1, {}, {}, {}, prices, tariff=tariffs).aggregate(profiles.step_hours)
    return replace(profiles, price={**profiles.price, **own.price}, tariff={**profiles.tariff, **own.tariff})
