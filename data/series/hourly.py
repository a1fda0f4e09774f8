"""From a column of a table to a checked hourly series, in kWh, that starts on 1 January."""

from dataclasses import dataclass, replace

import numpy as np

from campuszero.data.options import Kind
from campuszero.data.parsing.dates import DAY
from campuszero.data.parsing.units import Unit
from campuszero.data.series.gaps import fill_gaps, from_like_days, spread_longer_intervals
from campuszero.data.series.oddities import warn_of_oddities
from campuszero.data.series.quantities import convert, read_values, text_refusal
from campuszero.data.series.readings import Readings
from campuszero.data.series.repairs import check_shape, check_signs, mark_dropouts
from campuszero.data.settings import Remarks, Settings
from campuszero.data.tables.grid import Grid
from campuszero.data.time.calendar import IncompleteYearError, is_leap_day, january_index, weekdays_of
from campuszero.data.time.timeline import Timeline, lay_out
from campuszero.data.time.wall import SummerTime
from campuszero.errors import InputError


@dataclass(frozen=True)
class Year:
    """An hourly series, and the weekday of each of its days (Monday is 0) where its table had dates."""

    values: np.ndarray
    weekdays: np.ndarray | None = None
    has_unit: bool = True  # Else kWh was assumed.
    hours: np.ndarray | None = None  # In standard time. A year stands in where the table has no dates.
    summer: SummerTime | None = None
    modelled: str = ""  # From which totals and how, if the hours are not the table's own.


def read_year(grid: Grid, column: int, kind: Kind, settings: Settings, remarks: Remarks) -> Year:
    """Read a column, repair it, convert it to hours and kWh, and put it on the calendar."""
    where = grid.describe(column)
    faults: dict[int, InputError] = {}
    values, unit = read_values(grid, column, kind, settings, remarks, faults)
    if settings.own.running_total:  # A register's value closes the interval before it.
        timeline = _lay_out(grid, column, values, faults, settings.with_keys(stamps="end"), remarks)
        timeline = replace(timeline, values=np.diff(timeline.values, prepend=np.nan))
        remarks.notes.append(f"{where}: each value was taken less the one before it.")
        if unit and unit.measures != "energy":
            raise InputError(
                f"{where} is in {unit.name}, and a running total is energy. Check {settings.key}.unit."
            )
    else:
        timeline = _lay_out(grid, column, values, faults, settings, remarks)
    step = timeline.step_minutes
    if settings.own.skip_hours:
        remarks.notes.append(f"{grid.place}: the first {settings.own.skip_hours:,} hours were skipped.")
    kept = _kept_steps(timeline, grid.place, settings, remarks)
    if kept.sum() * step < 364 * DAY:
        raise IncompleteYearError(f"{where} is not a whole year: it has under 364 days besides 29 February.")
    if step < 60 and unit is None and kind in ("demand", "generation"):
        raise InputError(
            f"{where} has a value every {step} minutes and no unit, and kW and kWh then differ "
            f"{60 // step}-fold. Set {settings.key_of('unit')} to the unit of its values, such as kW, kWh, W "
            "or Wh, or put the unit in the header."
        )

    moments = timeline.moments[kept]
    numbers = np.where(timeline.rows >= 0, np.array(grid.row_numbers)[timeline.rows], 0)
    readings = Readings(where, timeline.values[kept], numbers[kept], moments, step, timeline.stamped)
    readings = _repaired(readings, timeline.added[kept], kind, unit, settings, remarks)
    hourly = convert(_to_hours(readings, unit, remarks), unit, where, settings, remarks)
    year = _from_january(hourly, moments[:: 60 // step], timeline, grid.place, remarks)
    return shifted(replace(year, has_unit=unit is not None), where, settings, remarks)


def shifted(year: Year, where: str, settings: Settings, remarks: Remarks) -> Year:
    """The series moved by its `shift_hours`."""
    if not (hours := settings.own.shift_hours):
        return year
    remarks.notes.append(f"{where}: moved {abs(hours):,} hours {'later' if hours > 0 else 'earlier'}.")
    days = round(hours / 24)  # A day takes its weekday and its clock along.
    return replace(
        year,
        values=np.roll(year.values, hours),
        weekdays=None if year.weekdays is None else np.roll(year.weekdays, days),
        hours=None if year.hours is None else np.roll(year.hours, 24 * days),
    )


def cut(year: Year, hours: int, name: str, remarks: Remarks) -> np.ndarray:
    """The first `hours` of a series."""
    values = year.values
    if len(values) < hours:
        raise InputError(
            f"{name} has {len(values):,} hours of the {hours:,} needed. Set site.reading.hours={len(values)}."
        )
    if len(values) > hours and year.modelled:
        remarks.warnings.append(
            f"{name}: the first {hours:,} of {len(values):,} hours were kept, which leaves out "
            f"{values[hours:].sum():,.0f} kWh of its totals. site.reading.hours={hours} keeps bills whole."
        )
    elif len(values) > hours:
        remarks.notes.append(f"{name}: the first {hours:,} of {len(values):,} hours were kept.")
    return values[:hours]


def _lay_out(
    grid: Grid,
    column: int,
    values: np.ndarray,
    faults: dict[int, InputError],
    settings: Settings,
    remarks: Remarks,
) -> Timeline:
    """The timeline. Text among the numbers is refused, unless timestamps put it outside the year in use."""
    try:
        timeline = lay_out(grid, values, settings, remarks)
    except InputError:
        if faults and not settings.format.year_from:  # The text may be what the timeline stumbled on.
            raise text_refusal(grid, column, min(faults), faults, settings) from None
        raise
    if in_use := faults.keys() & set(timeline.rows.tolist()) if timeline.stamped else faults.keys():
        raise text_refusal(grid, column, min(in_use), faults, settings)
    return timeline


def _kept_steps(timeline: Timeline, place: str, settings: Settings, remarks: Remarks) -> np.ndarray:
    """All steps but those of 29 February, unless keys ask for the hours as they stand."""
    leap_day, step = is_leap_day(timeline.moments), timeline.step_minutes
    if leap_day.sum() * step == DAY:
        if (timeline.rows[leap_day] < 0).all():  # Left out by the file, and so no gap.
            return ~leap_day
        is_short = len(leap_day) * step < 366 * DAY
        if settings.reading.hours is None and not (is_short and settings.own.skip_hours):
            days = (~leap_day).sum() * step // DAY
            remarks.notes.append(f"{place}: 29 February was left out, to make a year of {days} days.")
            return ~leap_day
    return np.ones(len(leap_day), dtype=bool)


def _repaired(
    readings: Readings, added: np.ndarray, kind: Kind, unit: Unit | None, settings: Settings, remarks: Remarks
) -> Readings:
    readings = spread_longer_intervals(readings, unit is not None and unit.measures == "energy", remarks)
    metered = check_signs(mark_dropouts(readings, settings, remarks), kind, settings, remarks)
    readings = metered
    if added.any():
        readings = replace(readings, values=np.where(added, from_like_days(readings), readings.values))
        remarks.notes.append(
            f"{readings.where}: the {added.sum() * readings.step_minutes / 60:g} hours by which the table "
            "falls short of a year were filled from like days, so that every day keeps its date."
        )
    longest = settings.reading.longest_gap_hours
    readings = fill_gaps(readings, longest, settings.format.gaps, f"{settings.key}.gaps", remarks)
    check_shape(readings, kind, settings)
    warn_of_oddities(metered, kind, settings, remarks)
    return readings


def _to_hours(readings: Readings, unit: Unit | None, remarks: Remarks) -> np.ndarray:
    """Energy is summed over the hour; power, prices and ratios are averaged."""
    step = readings.step_minutes
    by_hour = readings.values.reshape(-1, 60 // step)
    summed = unit is not None and unit.measures == "energy"
    if step < 60:
        remarks.notes.append(
            f"{readings.where}: {step}-minute values{f' in {unit.name}' if unit else ''} were "
            f"{'summed' if summed else 'averaged'} to hours."
        )
    return by_hour.sum(axis=1) if summed else by_hour.mean(axis=1)


def _from_january(
    values: np.ndarray, hours: np.ndarray, timeline: Timeline, place: str, remarks: Remarks
) -> Year:
    """Turn the year so that it starts at the midnight nearest after New Year."""
    if first := january_index(hours):
        start = hours[0].item()
        remarks.notes.append(
            f"{place} starts on {start.date() if timeline.stamped else f'{start.day} {start:%B}'}; the hours "
            "before 1 January were moved to the end, so that the year runs from January to December."
        )
    hours = np.roll(hours, -first)
    weekdays = weekdays_of(hours[::24]) if timeline.dated else None
    return Year(np.roll(values, -first), weekdays, hours=hours, summer=timeline.summer)
