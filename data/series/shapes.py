"""From a year of days to its hours: totals are spread by a shape, and prices and ratios are held."""

from dataclasses import dataclass, replace

import numpy as np

from campuszero.data.options import FLAT, Kind
from campuszero.data.series.bills import Days
from campuszero.data.series.hourly import Year
from campuszero.data.settings import Remarks, Settings
from campuszero.data.time.calendar import is_leap_day, january_index, weekdays_of
from campuszero.data.time.periods import spell_days
from campuszero.errors import InputError

DEGREE_DAYS = {"heating_degree_days": 1, "cooling_degree_days": -1}
"""By the value of the key `shape`: the sign of the base temperature less the air's."""
_BASE_CELSIUS = 18.0
_STEEPEST = 10  # The year's peak is doubted if it is so many times the mean of its period.
_LEAST_EXPLAINED = 0.5  # Of the variance among the periods, by degree days.


@dataclass(frozen=True)
class Shape:
    """Hourly values from 1 January that totals follow: a series, or for degree days the air's °C."""

    year: Year
    origin: str


def held(days: Days, kind: Kind, settings: Settings, remarks: Remarks) -> Year:
    """Each period's price or ratio in all of its hours."""
    said = f"{days.where}: each {days.adjective} value holds for all hours of its period."
    if kind == "price" or settings.own.shape == FLAT:
        remarks.notes.append(said)
    else:
        remarks.warnings.append(
            f"{said} If it varies within a day, give it by the hour. Else set {settings.key}.shape={FLAT}."
        )
    order = _from_january(days, None, settings, remarks)
    return _year(days, order, np.repeat(days.values[order], 24))


def spread(days: Days, shape: Shape | None, settings: Settings, remarks: Remarks) -> Year:
    """Hour t of period p gets total(p) × weight(t) / Σ weight over p, so that each period keeps its total."""
    order = _from_january(days, None if shape is None else len(shape.year.values) // 24, settings, remarks)
    totals, periods = np.bincount(days.periods, days.values), np.repeat(days.periods[order], 24)
    hours = np.bincount(periods, minlength=len(totals))
    if lost := totals[hours == 0].sum():
        remarks.notes.append(f"{days.where}: the days that the year leaves out had {lost:,.0f} kWh.")
    totals = totals * (hours > 0)

    key, named = settings.key, settings.own.shape
    if shape is None:
        weights, how = np.ones(len(periods)), "spread evenly"
    elif named in DEGREE_DAYS:
        air = shape.year.values[: len(periods)]
        weights = _by_degree_days(air, periods, totals, days.where, settings, remarks)
        how = f"by the {str(named).replace('_', ' ')} of {shape.origin}"
    else:
        weights, how = shape.year.values[: len(periods)], f"in the shape of {shape.origin}"

    def spelled(period: int) -> str:
        dates = days.dates[days.periods == period].astype(int)
        return spell_days(dates[0], dates[-1] + 1)

    sums = np.bincount(periods, weights, len(totals))
    cure = f"Raise {key}.base_load_share" if named in DEGREE_DAYS else f"Choose another {key}.shape"
    if (empty := (sums == 0) & (totals > 0)).any():
        raise InputError(
            f"{days.where} has {totals[empty][0]:,.6g} kWh for {spelled(int(empty.argmax()))}, and its shape "
            f"{named} is 0 in all of those hours ({empty.sum()} such in all). {cure}."
        )
    values = totals[periods] * (weights / np.where(sums > 0, sums, 1)[periods])
    peak = periods[values.argmax()]
    if values.max() > _STEEPEST * (mean := totals[peak] / hours[peak]):
        remarks.warnings.append(
            f"{days.where}: its shape puts the total for {spelled(peak)} into few hours, which gives the "
            f"year's peak of {values.max():,.0f} kW, {values.max() / mean:.0f} times that period's mean. "
            f"{cure} if that is not so."
        )

    said = f"{days.where} has {days.adjective} totals. Its hours are modelled, {how}, and keep each total."
    if named:
        remarks.notes.append(said)
    else:
        remarks.warnings.append(
            f"{said} That hides its peaks and nights. Set {key}.shape to an hourly series that it follows, "
            f"to {' or '.join(DEGREE_DAYS)}, or to {FLAT} if it is even."
        )
    year = _year(days, order, values)
    if shape and shape.year.hours is not None and days.adjective != "daily":  # The weekends are the shape's.
        weekdays = None if shape.year.weekdays is None else shape.year.weekdays[: len(order)]
        year = replace(
            year, weekdays=weekdays, hours=shape.year.hours[: len(values)], summer=shape.year.summer
        )
    return replace(year, modelled=f"{days.adjective} totals, {how}")


def _from_january(days: Days, most: int | None, settings: Settings, remarks: Remarks) -> np.ndarray:
    """Which of the days make the series, in its order. There are at most so many as its shape has."""
    hours, leap_day = settings.reading.hours, is_leap_day(days.dates)
    order = np.flatnonzero(~leap_day | bool(hours and days.has_leap_day))
    if days.has_leap_day and not hours:
        remarks.notes.append(f"{days.where}: 29 February was left out, to make a year of {len(order)} days.")
    if first := january_index(days.dates[order]):
        remarks.notes.append(
            f"{days.where} starts on {days.dates[0]}; the days before 1 January were moved to the end, so "
            "that the year runs from January to December."
        )
    return np.roll(order, -first)[: hours and hours // 24][:most]


def _year(days: Days, order: np.ndarray, values: np.ndarray) -> Year:
    dates = days.dates[order]
    hours = (dates.astype("datetime64[m]")[:, None] + 60 * np.arange(24)).ravel()
    return Year(values, weekdays_of(dates) if days.has_year else None, days.has_unit, hours)


def _by_degree_days(
    air_celsius: np.ndarray,
    periods: np.ndarray,
    totals: np.ndarray,
    where: str,
    settings: Settings,
    remarks: Remarks,
) -> np.ndarray:
    """weight(t) = s + (1 − s) × d(t) / mean d, where d is the degrees by which the air is past the base.

    Unless the base load's share s is given, it is that of the line a + b × d, with a, b ≥ 0, that fits the
    periods' mean power by least squares.
    """
    from scipy.optimize import nnls

    own, key = settings.own, settings.key
    base = _BASE_CELSIUS if own.base_celsius is None else own.base_celsius
    degrees = np.maximum(DEGREE_DAYS[str(own.shape)] * (base - air_celsius), 0)
    if not degrees.any():
        raise InputError(
            f"{key}.shape is {own.shape}, and the weather has none at a base of {base:g} °C: its air is from "
            f"{air_celsius.min():g} to {air_celsius.max():g} °C. Change {key}.base_celsius."
        )
    relative = degrees / degrees.mean()
    if (share := own.base_load_share) is not None:
        source = f"as {key}.base_load_share says"
    else:
        hours = np.bincount(periods, minlength=len(totals))
        power, mean = (
            sums[hours > 0] / hours[hours > 0]
            for sums in (totals, np.bincount(periods, relative, len(totals)))
        )
        (level, slope), residual = nnls(np.c_[np.ones(len(mean)), mean], power)
        share = level / (level + slope) if slope else 1.0
        explained = max(1 - residual**2 / (len(power) * power.var()), 0) if slope and power.var() else 0
        source = f"fitted to the totals (R² {explained:.2f}); {key}.base_load_share sets another"
        if explained < _LEAST_EXPLAINED:
            remarks.warnings.append(
                f"{where} hardly follows its {own.shape} (R² {explained:.2f}). Check {key}.shape and "
                f"{key}.base_celsius, and that the weather is the campus's."
            )
    remarks.notes.append(
        f"{where}: degree days count hour by hour from {base:g} °C ({key}.base_celsius). The base load is "
        f"{share:.0%} of the year, {source}."
    )
    return share + (1 - share) * relative
