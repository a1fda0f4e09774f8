"""Warnings of a whole series that cannot be right: by its size, by the sun, or beside the others."""

from collections.abc import Mapping, Sequence

import numpy as np

from campuszero.data.options import Kind
from campuszero.data.parsing.units import parse_unit
from campuszero.data.series.hourly import Year
from campuszero.data.settings import Settings
from campuszero.data.tables.grid import words

_LARGEST_CAMPUS_KW = 500_000
_SMALLEST_CAMPUS_KW = 100  # Where no unit is stated, a demand under this is more likely in MW.
_SHARE = 1.5  # A series that peaks under this is a share of something.
_NOON_HOURS = 1.5  # The sun's noon is within this of the standard time's, nearly everywhere.
_DIAL = np.exp(2j * np.pi * (np.arange(24) + 0.5 - 12) / 24)  # Each hour as an angle from noon.
_CAPACITY_SHARES = (0.25, 1.25)  # The peak of real generation over its rated capacity.


def doubts(name: str, kind: Kind, year: Year, settings: Settings) -> list[str]:
    """What is wrong with a series in its final unit, with the keys that may cure it."""
    if not year.values.any():
        return []  # Its source has said so.
    checks = {"demand": [_demand_size], "generation": [_generation_size, _noon], "price": [_price_size]}
    return [doubt for check in checks.get(kind, []) if (doubt := check(name, year, settings))]


def capacity_doubt(
    name: str, values: np.ndarray, technology: str, capacity_mw: float, scale: float = 1
) -> str | None:
    """A warning if a unit, which makes `scale` times the series (kWh), does not fit its capacity."""
    share = values.max() * scale / (1000 * capacity_mw)
    if share == 0 or _CAPACITY_SHARES[0] <= share <= _CAPACITY_SHARES[1]:
        return None
    return (
        f"{technology} peaks at {values.max() * scale:,.4g} kW for one unit, {share:,.3g} times its "
        f"capacity_mw of {capacity_mw:g}. The series {name} must be the kWh of one unit: check its unit and "
        f"its size, and technologies.{technology}.scale."
    )


def _demand_size(name: str, year: Year, settings: Settings) -> str | None:
    peak, key, own = year.values.max(), settings.key, settings.own
    if peak > _LARGEST_CAMPUS_KW:
        said, units = (
            f"{name} peaks at {peak / 1000:,.0f} MW, which is more than a campus draws.",
            ("Wh", "J", "kJ", "Btu"),
        )
    elif peak < _SHARE or (peak < _SMALLEST_CAMPUS_KW and not (year.has_unit or own.scale)):
        said, units = (
            f"{name} peaks at {peak:.3g} kW, which is less than a campus draws.",
            ("MW", "MWh", "MMBtu", "GJ"),
        )
    else:
        return None
    if own.scale:
        return f"{said} It was multiplied by {own.scale:g}."
    if abs(year.values.sum() - 1) < 0.02:
        return f"{said} If it is a shape that sums to 1, set {key}.scale to the year's kWh."
    cures = [f"if it is a share of the peak, set {key}.scale to the peak's kW"] if 0.5 < peak < _SHARE else []
    fitting = [
        name for name in units if (unit := parse_unit(name)) and 10 < peak * unit.factor < _LARGEST_CAMPUS_KW
    ]
    if fitting and not year.has_unit:
        cures.append(f"if it is in {' or '.join(fitting)}, set {key}.unit")
    elif not own.unit:
        cures.append(f"if it is in another unit, set {key}.unit")
    cure = (
        "; ".join(cures)
        or f"if its unit is right, set {key}.scale to the factor that gives the campus's demand"
    )
    return f"{said} {cure[0].upper()}{cure[1:]}."


def _generation_size(name: str, year: Year, settings: Settings) -> str | None:
    if year.values.max() > _SHARE:
        return None
    said = f"{name} peaks at {year.values.max():g} kWh an hour for one unit."
    if settings.own.scale:
        return said
    unit = "" if settings.own.unit else f" If it is in MW, set {settings.key}.unit."
    return f"{said} If it is a share of capacity, set {settings.key}.scale to the unit's kW.{unit}"


def _price_size(name: str, year: Year, settings: Settings) -> str | None:
    if (usual := np.median(year.values)) <= 2:
        return None
    cure = f" If it is in another unit, such as ct/kWh, USD/MWh or g/kWh, set {settings.key}.unit."
    return f"{name} is typically {usual:g} for one kWh.{'' if settings.own.unit else cure}"


def _noon(name: str, year: Year, settings: Settings) -> str | None:
    """Generation with a night, or named like solar, must centre on noon."""
    day = year.values.reshape(-1, 24).mean(axis=0)
    if (day < 0.02 * day.max()).sum() < 6 and not {"solar", "pv", "trough"} & set(words(name)):
        return None
    if abs(day @ _DIAL) < 0.3 * day.sum():  # It has no centre.
        return None
    if abs(late := _hours_after_noon(day)) <= _NOON_HOURS:
        return _summer_time(name, year, settings)
    said = f"{name} is centred on {12 + late:.1f} h, and the sun on noon, so it does not line up with demand."
    key, keys, cures = settings.key, settings.format, []
    if not keys.file_timezone:
        zone = "" if keys.timezone else f", and {key}.timezone to the campus's zone"
        cures.append(f" If its hours are in UTC, set {key}.file_timezone=UTC{zone}.")
    if settings.own.shift_hours is None:
        cures.append(f" {key}.shift_hours={-round(late)} centres it.")
    return said + "".join(cures)


def _summer_time(name: str, year: Year, settings: Settings) -> str | None:
    """The middle between sunrise and sunset is the same in July as in January, to a few minutes."""
    lit = year.values.reshape(-1, 24) > 0.005 * year.values.max()
    january, july = np.r_[lit[-30:], lit[:40]].sum(axis=0), lit[150:220].sum(axis=0)
    if (
        min(january.max(), july.max()) < 50
        or not 0.7 < abs(_hours_after_noon(july) - _hours_after_noon(january)) < 1.3
    ):
        return None
    cure = f" If its clock follows summer time, set {settings.key}.file_timezone to its zone."
    return f"{name} comes an hour later in summer than in winter.{'' if settings.own.file_timezone else cure}"


def _hours_after_noon(day: np.ndarray) -> float:
    return float(np.angle(day @ _DIAL) * 24 / (2 * np.pi))


def weekday_notes(demands: Mapping[str, tuple[Year, Settings]]) -> list[str]:
    """Demands are paired by date, so those of different years have their weekends on different days."""
    dated = [
        (name, year.weekdays, own)
        for name, (year, own) in demands.items()
        if year.weekdays is not None and not year.modelled
    ]
    notes = []
    for name, weekdays, settings in dated[1:]:
        first, reference, _ = dated[0]
        days = min(len(weekdays), len(reference))
        ahead = (weekdays[:days] - reference[:days] + 3) % 7 - 3
        if (differing := np.count_nonzero(ahead)) <= 7:
            continue
        note = (
            f"{name} and {first} are paired by date, and their weekdays differ on {differing} of {days} days."
        )
        usual = np.bincount(ahead + 3).argmax() - 3
        if usual and settings.own.shift_hours is None:
            which = "them" if (ahead == usual).all() else "most"
            note += f" {settings.key}.shift_hours={24 * usual} lines {which} up."
        notes.append(note)
    return notes


def counted_twice(parts: Sequence[np.ndarray], origins: Sequence[str]) -> str | None:
    """A warning if one of the parts to be added is the sum of the others in every hour."""
    total = np.sum(parts, axis=0)
    for values, origin in zip(parts, origins, strict=True):
        if values.any() and abs(total - 2 * values).sum() <= 0.01 * values.sum():
            return f"{origin} equals the sum of the other parts. If it is their total, read only it."
    return None
