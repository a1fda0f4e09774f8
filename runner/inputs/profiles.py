"""From the series that were read, and the config's rates, to the model's profiles."""

from calendar import day_name
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from data.errors import InputError
from data.profiles import HourlyProfiles
from data.rates.omissions import omissions
from data.rates.record import read_record
from model.common import KWH_PER_MWH, Floats
from model.profiles import Profiles
from runner.config.schema import Config
from runner.inputs.tariffs import Rates, rates_of

_NO_TARIFFS: Mapping[str, Rates] = {}


def load_tariffs(
    config: Config, read: HourlyProfiles, notes: list[str], warnings: list[str]
) -> dict[str, Rates]:
    """By carrier. Their weekends are those of the demand's dates, since its peaks keep to them."""
    tariffs, days = {}, read.hours // 24
    weekdays = (np.arange(days) % 7 if read.weekdays is None else read.weekdays)[:days]
    calendar = (
        "Demand has no dates, so 1 January was taken as a Monday; see site.reading.first_day."
        if read.weekdays is None
        else f"Its weekdays are those of the demand's dates, in which 1 January is a {day_name[weekdays[0]]}."
    )
    for carrier, file in config.site.tariff.items():
        path, export_key = config.site.locate(file), f"site.export_price.{carrier}"
        record, today = read_record(path, notes), read.series[carrier] if carrier in config.carriers else None
        try:
            rates = rates_of(record, weekdays, today)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if rates.export_price is not None and carrier in config.site.export_price:
            notes.append(f"{path.name}: {export_key} takes the place of its sell rates.")
            rates = rates._replace(export_price=None)
        _require_sales_fit(config, carrier, rates, path)
        left_out = omissions(record, None if today is None else today.max(), export_key)
        warnings += [f"{path.name}: {warning}" for warning in (*rates.warnings, *left_out)]
        notes.append(
            f"{path.name} takes the place of site.price.{carrier}. {calendar} It knows no holidays, and its "
            "hours are those of the series."
        )
        if any(charge.has_ratchet for charge in rates.tariff.charges):
            notes.append(
                f"{path.name}: its ratchet raises the month's peak, and not those of time-of-use periods. "
                "Where it looks back beyond January, it sees the last months of the same year."
            )
        tariffs[carrier] = rates._replace(tariff=replace(rates.tariff, name=rates.tariff.name or path.name))
    return tariffs


def _require_sales_fit(config: Config, carrier: str, rates: Rates, path: Path) -> None:
    site, key = config.site, f"site.export_price.{carrier}"
    if rates.export_price is None:
        if carrier in site.export_limit_mw and carrier not in site.export_price:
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
    hours, rates = len(series[config.carriers[0]]), {c: tariffs[c] for c in config.site.tariff}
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
        demand=of_kind("demand", KWH_PER_MWH),
        output=of_kind("generation", KWH_PER_MWH),
        cop=of_kind("cop", 1),
        price=by_carrier(config.network.prices, KWH_PER_MWH) | {c: r.price for c, r in rates.items()},
        export_price=by_carrier(config.site.export_price, KWH_PER_MWH) | sold,
        emission_factor=by_carrier(config.site.emission_factor, 1),  # kg/kWh is t/MWh
        amount={name: series[name] for name in config.amount_series},
        tariff={carrier: own.tariff for carrier, own in rates.items()},
    )
