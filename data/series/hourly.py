"""From a column of a table to a checked hourly series, in kWh, that starts on 1 January."""

from dataclasses import dataclass

import numpy as np

from data.errors import InputError
from data.options import Kind
from data.remarks import Remarks
from data.series.quantities import convert, read_values
from data.series.repairs import Readings, check_shape, check_signs, fill_gaps, mark_dropouts, warn_of_oddities
from data.settings import Settings
from data.spelling.dates import DAY
from data.spelling.units import Unit
from data.tables.grid import Grid
from data.time.timeline import lay_out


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
    check_shape(readings, kind)
    warn_of_oddities(readings, kind, settings, remarks)
    hourly = _to_hours(readings, kind, unit, settings, remarks)
    return _from_january(hourly, moments[:: 60 // step], timeline.dated, grid.place, remarks)


def cut(values: np.ndarray, hours: int, name: str, remarks: Remarks) -> np.ndarray:
    """The first `hours` of a series."""
    if len(values) < hours:
        raise InputError(
            f"{name} has {len(values):,} hours of the {hours:,} needed. Set site.reading.hours={len(values)}."
        )
    if len(values) > hours:
        remarks.notes.append(f"{name}: the first {hours:,} of {len(values):,} hours were kept.")
    return values[:hours]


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
