"""From a column of a table to a checked hourly series, in kWh, that starts on 1 January."""

from dataclasses import dataclass

import numpy as np

from data.dates import DAY
from data.errors import InputError
from data.numerals import read_numbers
from data.options import Kind
from data.repairs import Readings, check_signs, fill_gaps, mark_dropouts, warn_of_oddities
from data.settings import Remarks, Settings, name_rows
from data.tables import Grid
from data.timeline import lay_out
from data.units import Unit, find_unit, foreign_unit, parse_unit


@dataclass(frozen=True)
class Year:
    """An hourly series, and the weekday of each of its days (Monday is 0) where its table had dates."""

    values: np.ndarray
    weekdays: np.ndarray | None = None


def read_year(grid: Grid, column: int, kind: Kind, settings: Settings, remarks: Remarks) -> Year:
    """Read a column, repair it, convert it to hours and kWh, and put it on the calendar."""
    where = grid.describe(column)
    values, unit = read_values(grid, column, kind, settings, remarks)
    timeline = lay_out(grid, values, settings, remarks)
    rows, moments, step = timeline.rows, timeline.moments, timeline.step_minutes
    if settings.own.skip_hours:
        remarks.notes.append(f"{grid.place}: the first {settings.own.skip_hours:,} hours were skipped.")

    leap_day = _is_date(moments, 2, 29)
    if (rows[leap_day] < 0).all() and leap_day.sum() * step == DAY:  # Left out by the file, and so no gap.
        rows, moments = rows[~leap_day], moments[~leap_day]
    elif len(rows) * step == 366 * DAY and leap_day.any() and settings.reading.hours is None:
        remarks.notes.append(f"{grid.place}: 29 February was left out, to make a year of 365 days.")
        rows, moments = rows[~leap_day], moments[~leap_day]
    if len(rows) * step < 364 * DAY:
        raise InputError(f"{where} is not a whole year: it has under 364 days besides 29 February.")

    readings = Readings(
        where,
        values=np.where(rows >= 0, values[rows], np.nan),
        row_numbers=np.where(rows >= 0, np.array(grid.row_numbers)[rows], 0),
        moments=moments if timeline.dated else None,
        step_minutes=step,
    )
    readings = check_signs(mark_dropouts(readings, settings, remarks), kind, settings, remarks)
    readings = fill_gaps(readings, settings.reading.longest_gap_hours, remarks)
    warn_of_oddities(readings, kind, settings, remarks)
    hourly = _to_hours(readings, kind, unit, settings, remarks)
    return _from_january(hourly, moments[:: 60 // step], timeline.dated, grid.place, remarks)


def read_values(
    grid: Grid, column: int, kind: Kind, settings: Settings, remarks: Remarks
) -> tuple[np.ndarray, Unit | None]:
    """A column's numbers as written, and their unit: the series' own key, the file, or `site.reading`."""
    where, key = grid.describe(column), f"{settings.key}.unit"
    values, cell_unit = read_numbers(
        grid, column, settings.format.decimal, settings.key_of("decimal"), kind in ("cop", "price")
    )
    if grid.set_aside:
        remarks.notes.append(f"{grid.place}: left out {name_rows(grid.set_aside)}, as totals or remarks.")
    if kind == "cop":
        return values, None
    header = grid.headers[column]
    stated = cell_unit or find_unit(header, names_a_size=kind == "generation")
    if stated is None and not foreign_unit(header):
        header = grid.shared_unit()
        stated = _if_suited(parse_unit(header), kind)
    unit = parse_unit(settings.own.unit or "")
    if unit and stated and (unit.measures, unit.factor) != (stated.measures, stated.factor):
        remarks.warnings.append(f"{where} says {stated.name}, and was read as {unit.name} because of {key}.")
    unit = unit or stated
    if unit is None and (foreign := foreign_unit(header)):
        raise InputError(
            f"{where} is in {foreign}, which has no fixed worth in kWh. Set {key} to kWh or kW, "
            f"and {settings.key}.scale to the factor that converts {foreign} to it."
        )
    unit = unit or _if_suited(parse_unit(settings.reading.unit or ""), kind)
    mentioned = _if_suited(find_unit(grid.title, names_a_size=True), kind)
    if unit is None and mentioned and mentioned.factor != 1:
        remarks.warnings.append(
            f"{where} names no unit and was not converted, but the rows above it mention {mentioned.name}. "
            f"If that is its unit, set {key}."
        )
    if unit and kind == "price" and unit.measures == "energy":  # A header such as "Price per MWh".
        unit = Unit(f"$/{unit.name}", "price", 1 / unit.factor)
    if unit and (unit.measures == "price") != (kind == "price"):
        raise InputError(
            f"{where} is in {unit.name}, which is no unit of {kind}. Check {settings.key}.column and {key}."
        )
    return values, unit


def _if_suited(unit: Unit | None, kind: Kind) -> Unit | None:
    """A unit stated for many columns holds for prices only if it is a price, and the other way round."""
    return unit if unit and (unit.measures == "price") == (kind == "price") else None


def convert(
    values: np.ndarray, unit: Unit | None, where: str, settings: Settings, remarks: Remarks
) -> np.ndarray:
    """Values in kWh or $/kWh, times the series' scale."""
    if unit and unit.factor != 1:
        target = {"energy": "kWh", "power": "kW", "price": "$/kWh"}[unit.measures]
        remarks.notes.append(f"{where}: converted from {unit.name} to {target}.")
    if settings.own.scale:
        remarks.notes.append(f"{where}: multiplied by {settings.own.scale:g}.")
    return values * (unit.factor if unit else 1) * (settings.own.scale or 1)


def _to_hours(
    readings: Readings, kind: Kind, unit: Unit | None, settings: Settings, remarks: Remarks
) -> np.ndarray:
    """Energy is summed over the hour; power, prices and ratios are averaged."""
    step, where = readings.step_minutes, readings.where
    by_hour = readings.values.reshape(-1, 60 // step)
    if step < 60 and unit is None and kind in ("demand", "generation"):
        raise InputError(
            f"{where} has a value every {step} minutes and no unit, and kW and kWh then differ "
            f"{60 // step}-fold. Set {settings.key_of('unit')} to kW or kWh, or put the unit in the header."
        )
    summed = unit is not None and unit.measures == "energy"
    if step < 60:
        remarks.notes.append(
            f"{where}: {step}-minute values{f' in {unit.name}' if unit else ''} were "
            f"{'summed' if summed else 'averaged'} to hours."
        )
    return convert(by_hour.sum(axis=1) if summed else by_hour.mean(axis=1), unit, where, settings, remarks)


def _is_date(moments: np.ndarray, month: int, day: int) -> np.ndarray:
    months = moments.astype("datetime64[M]")
    day_of_month = (moments.astype("datetime64[D]") - months).astype(int) + 1
    return (months.astype(int) % 12 + 1 == month) & (day_of_month == day)


def _from_january(values: np.ndarray, hours: np.ndarray, dated: bool, place: str, remarks: Remarks) -> Year:
    """Turn the year so that it starts at the midnight nearest after New Year."""
    midnights = np.flatnonzero(hours == hours.astype("datetime64[D]"))
    first = int(midnights[(hours[midnights] - hours[midnights].astype("datetime64[Y]")).argmin()])
    if first:
        remarks.notes.append(
            f"{place} starts on {hours[0].astype('datetime64[D]')}; the hours before 1 January were moved "
            "to the end, so that the year runs from January to December."
        )
    days = np.roll(hours, -first)[::24].astype("datetime64[D]").astype(int)
    return Year(np.roll(values, -first), (days + 3) % 7 if dated else None)  # 1970 began on a Thursday.
