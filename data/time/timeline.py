"""Laying a table's rows out on one year of equal steps."""

import math
from dataclasses import dataclass

import numpy as np

from campuszero.data.files.channels import HEADERS
from campuszero.data.parsing.dates import DAY
from campuszero.data.parsing.zones import standard_offset
from campuszero.data.settings import Remarks, Settings, name_rows, name_some
from campuszero.data.tables.grid import Grid
from campuszero.data.time.calendar import (
    IncompleteYearError,
    fullest_year,
    is_leap_day,
    minutes_from_new_year,
    years_later,
)
from campuszero.data.time.clocks import Clock
from campuszero.data.time.points import Points, settle_doubles, spell
from campuszero.data.time.stamps import Stamps, read_stamps
from campuszero.data.time.undated import all_rows, count_out
from campuszero.data.time.wall import SummerTime
from campuszero.errors import InputError

SPARE_DAYS = 7  # What a table may hold beyond a year before the user must choose the year.
_STEADY = 48  # So many equal steps in a row are an interval of the table, and no accident.


@dataclass(frozen=True)
class Timeline:
    """Whole days of equal steps in standard time."""

    step_minutes: int
    moments: np.ndarray
    values: np.ndarray  # NaN where missing.
    rows: np.ndarray  # The row of the table that each step has, or -1.
    added: np.ndarray  # The steps after the table's end that a short year needs to keep its dates.
    stamped: bool  # Whether the table has timestamps, which messages can quote.
    dated: bool  # Whether weekdays are known.
    summer: SummerTime | None


def lay_out(grid: Grid, values: np.ndarray, settings: Settings, remarks: Remarks) -> Timeline:
    """The timeline of a column, from the table's timestamps or else from its number of rows."""
    stamps = read_stamps(grid, settings.format.day_first, settings.key_of("day_first"))
    clock = Clock(grid, settings, remarks)
    if stamps is None:
        points, step, first, length = count_out(clock, values)
        dated = bool(settings.format.first_day)
    else:
        if stamps.passed_over:
            remarks.notes.append(
                f"{grid.place}: the times were read from {_named(grid, stamps.columns)}, and not from "
                f"{_named(grid, stamps.passed_over)}. {settings.key}.time_column chooses others."
            )
        if stamps.without_offset:
            which = name_rows([grid.row_numbers[index] for index in stamps.without_offset])
            remarks.notes.append(
                f"{grid.place}: {which}, with no offset from UTC, took that of the row above."
            )
        points, step = _interval_starts(clock, stamps, values)
        first, length = _one_year(grid, points, step, settings, remarks)
        dated = stamps.has_year

    whole = length if _keeps_its_dates(first, length, settings) else years_later(first, 1) - first
    points = points[(points.minutes >= first) & (points.minutes < first + whole)]
    if stamps and (faults := stamps.faults.keys() & set(points.rows.tolist())):
        raise stamps.faults[min(faults)]
    points = settle_doubles(grid, points, settings, remarks)
    minutes = np.arange(first, first + whole, step)
    laid_out, rows = np.full(len(minutes), np.nan), np.full(len(minutes), -1)
    slots = (points.minutes - first) // step
    laid_out[slots], rows[slots] = points.values, points.rows
    added = (minutes >= first + length) & (rows < 0)
    moments = minutes.astype("datetime64[m]")
    return Timeline(step, moments, laid_out, rows, added, stamps is not None, dated, clock.shown)


def _named(grid: Grid, columns: list[int]) -> str:
    return name_some([grid.headers[column] or f"column {column + 1}" for column in columns])


def _keeps_its_dates(first: int, length: int, settings: Settings) -> bool:
    """Whether every day stays on its date when these are turned to start in January.

    A short year must lack nothing but its end. With `skip_hours`, the user means to move the days.
    """
    if settings.own.skip_hours or first + length >= years_later(first, 1):
        return True
    days = np.arange(first, first + length, 60).astype("datetime64[m]")
    kept_hours = len(days) if settings.reading.hours else (~is_leap_day(days)).sum()
    return minutes_from_new_year(first) < DAY and kept_hours >= 364 * 24


def _interval_starts(clock: Clock, stamps: Stamps, values: np.ndarray) -> tuple[Points, int]:
    """When each row's interval starts in standard time, and the step."""
    grid, settings, remarks = clock.grid, clock.settings, clock.remarks
    points = Points(stamps.minutes.copy(), values.copy(), np.arange(len(values)))
    points.values[list(stamps.faults)] = np.nan
    if np.sign(np.diff(points.minutes)).sum() < 0:
        points = points[::-1]
        remarks.notes.append(f"{grid.place}: the newest row came first, so the order was reversed.")
    minutes = points.minutes
    in_use = _near_the_year(minutes, settings)
    step = _step(clock, stamps, points[in_use])
    # Some meters close each day with 00:00 under that day's date, where others write 24:00.
    back = np.diff(minutes) + DAY
    minutes[1:] += DAY * (
        ((back == step) | (back == np.roll(np.diff(minutes), 1))) & (back <= 60) & (minutes[1:] % DAY == 0)
    )

    keyed, is_utc_year = settings.format.stamps, _starts_at_utc_midnight(stamps)
    looks_like_ends = _runs_to_midnight(minutes, step)
    ends = keyed == "end" if keyed else stamps.marked_as_end or (looks_like_ends and not is_utc_year)
    points = clock.to_standard(points, in_use, stamps, step, ends)
    if not (keyed or ends or is_utc_year) and minutes.min() % DAY:
        ends = _runs_to_midnight(points.minutes, step)  # A year on another zone's clock shows it only now.
    if looks_like_ends and not (keyed or ends):
        remarks.warnings.append(
            f"{grid.place} runs from {spell(minutes.min())} to a midnight, and was taken for a year in UTC. "
            f"If its timestamps mark the ends of their intervals, set {settings.key}.stamps=end."
        )
    if ends:
        remarks.notes.append(f"{grid.place}: each timestamp was taken as the end of its interval.")
    # An end less a minute lies in its interval.
    return points.at((points.minutes - ends) // step * step), step


def _starts_at_utc_midnight(stamps: Stamps) -> bool:
    offsets: np.ndarray | int | None = stamps.utc_offsets
    if offsets is None and stamps.zone and "UTC" in stamps.zone:
        offsets = standard_offset(stamps.zone, int(stamps.minutes.min()))
    return offsets is not None and (stamps.minutes - offsets).min() % DAY == 0


def _runs_to_midnight(minutes: np.ndarray, step: int) -> bool:
    """Whether times run from one interval after midnight to a midnight."""
    distinct = np.unique(minutes)
    after_midnight = distinct[0] % DAY in (step, min(distinct[1] - distinct[0], 60))
    return after_midnight and distinct[-1] % DAY in (0, DAY - 1)


def _near_the_year(minutes: np.ndarray, settings: Settings) -> np.ndarray:
    """The rows within a day of the year that `year_from` chooses, or else all."""
    if settings.format.year_from and minutes.max() > years_later(int(minutes.min()), 1):
        first = int(np.datetime64(settings.format.year_from, "m").astype(int))
        near = (minutes >= first - DAY) & (minutes < years_later(first, 1) + DAY)
        if near.sum() > _STEADY:
            return near
    return np.ones(len(minutes), dtype=bool)


def _step(clock: Clock, stamps: Stamps, points: Points) -> int:
    """The minutes between values. Where that changes within the table, a length that divides them all."""
    grid, remarks = clock.grid, clock.remarks
    step, of_rows = _usual_step(points.with_values.minutes), _usual_step(points.minutes)
    if step == 0 or 60 % step:
        step = of_rows
    if step == 0 or 60 % step:
        others = (
            f" If the times are in {_named(grid, stamps.passed_over)}, set {clock.settings.key}.time_column."
        )
        raise InputError(
            f"{grid.place}: the timestamps in {_named(grid, stamps.columns)} are {step / 60:g} hours apart. "
            "A series needs a value for every hour, or for equal parts of an hour, with the time of day "
            f"beside the date.{others if stamps.passed_over else ''}"
        )
    if step > of_rows:
        remarks.notes.append(
            f"{grid.place}: rows are {of_rows} minutes apart, and the values are for {step}."
        )
    return step


def _usual_step(minutes: np.ndarray) -> int:
    lengths = np.diff(np.unique(minutes))
    if not len(lengths):
        return 0
    starts = np.flatnonzero(np.diff(lengths, prepend=0))
    steady = lengths[starts[np.diff(starts, append=len(lengths)) >= _STEADY]]
    distinct, counts = np.unique(lengths, return_counts=True)
    usual = int(distinct[counts.argmax()])
    return math.gcd(usual, *steady[60 % steady == 0].tolist())


def _one_year(grid: Grid, points: Points, step: int, settings: Settings, remarks: Remarks) -> tuple[int, int]:
    """The first minute of the year to use, and its length in minutes."""
    minutes = points.minutes
    first, end = int(minutes.min()) + 60 * (settings.own.skip_hours or 0), int(minutes.max()) + step
    covered, chosen = f"from {spell(first)} to {spell(end)}", settings.format.year_from
    spare, earliest = end - years_later(first, 1), first

    def choose_a_year() -> str:
        day = fullest_year(points.with_values.minutes, earliest, end)
        return f" Set {settings.key_of('year_from')} to the first day of the year to use, such as {day}."

    if chosen and spare > 0:
        first = int(np.datetime64(chosen, "m").astype(int))
    elif spare > SPARE_DAYS * DAY and grid.headers == HEADERS:  # A utility sends all the years that it has.
        day = fullest_year(points.with_values.minutes, earliest, end)
        first = int(np.datetime64(day, "m").astype(int))
        remarks.warnings.append(
            f"{grid.place} covers more than a year, and the latest of its fullest years was used, from "
            f"{day}. {settings.key_of('year_from')} chooses another."
        )
    elif spare > SPARE_DAYS * DAY:
        raise InputError(f"{grid.place} covers more than a year, {covered}.{choose_a_year()}")
    elif settings.format.gaps == "zero" and spare < 0 and (end - first) % DAY and not settings.own.skip_hours:
        first, end = first // DAY * DAY, -(-end // DAY) * DAY  # The first and the last night have no rows.
    first -= first % 60
    slack = 60 * np.clip(settings.reading.longest_gap_hours, 1, 23)  # Missing at an end, and still a gap.
    year = years_later(first, 1) - first
    length = min(year, int(end - first + slack) // DAY * DAY)
    if length < 364 * DAY or first < minutes.min() - slack:
        inside = min(end, first + year) - max(first, earliest)
        lacks_a_few_days = inside >= year - SPARE_DAYS * DAY
        if {"like_days": length > 0, "zero": lacks_a_few_days, None: False}[settings.format.gaps]:
            return first, year
        if spare >= DAY:
            cure = choose_a_year()
        elif spare > 0:
            cure = f" Leave {settings.key_of('year_from')} unset, to use the year that the table has."
        elif length > 0.75 * year:
            zero = ", or gaps=zero if the meter writes nothing when there is nothing" * lacks_a_few_days
            cure = f" Set {settings.key}.gaps=like_days to fill the rest{zero}."
        else:
            cure = " Supply the rest. A name with * joins files that follow one another."
        raise IncompleteYearError(
            f"{grid.place} is not a whole year: {all_rows(grid)} run {covered}, and a plan needs at least "
            f"364 days from {spell(first)}.{cure}"
        )
    if minutes.min() < first or end > first + length or length < 365 * DAY:
        remarks.notes.append(
            f"{grid.place} runs {covered}; {length // DAY} days from {spell(first)} were used."
        )
    return first, length
