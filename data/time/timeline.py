"""Laying a table's rows out on one year of equal steps."""

from dataclasses import dataclass
from datetime import date
from itertools import product

import numpy as np

from data.errors import InputError
from data.remarks import Remarks, name_rows
from data.settings import Settings
from data.spelling.dates import DAY
from data.tables.grid import Grid
from data.time import clocks
from data.time.columns import row_counter
from data.time.stamps import Stamps, read_stamps

STEP_MINUTES = (60, 30, 20, 15, 10, 5, 1)
YEAR_DAYS = (365, 366, 364)
_SPARE_DAYS = 7  # What a table may hold beyond a year before the user must choose the year.


@dataclass(frozen=True)
class Timeline:
    """Whole days of equal steps, and the row of the table that each step has (-1 for none)."""

    step_minutes: int
    start: np.datetime64
    rows: np.ndarray
    dated: bool  # Whether the year in `start` is the file's own, so that weekdays are known.

    @property
    def moments(self) -> np.ndarray:
        return self.start + np.arange(len(self.rows)) * np.timedelta64(self.step_minutes, "m")


def spell(moment: np.datetime64 | int) -> str:
    """A moment, or minutes since 1970, as 2024-01-31 13:00."""
    return str(np.array(moment).astype("datetime64[m]")).replace("T", " ")


def lay_out(grid: Grid, values: np.ndarray, settings: Settings, remarks: Remarks) -> Timeline:
    """The timeline of a column, from the table's timestamps or else from its number of rows."""
    stamps = read_stamps(grid, settings.format.day_first, settings.key_of("day_first"))
    if stamps is None:
        return _by_count(grid, values, settings, remarks)
    minutes, rows, step = _interval_starts(grid, stamps, values, settings, remarks)
    minutes, rows = _without_repeats(grid, minutes, rows, values, settings, remarks)
    return _one_year(grid, minutes, rows, step, settings, remarks)


def _by_count(grid: Grid, values: np.ndarray, settings: Settings, remarks: Remarks) -> Timeline:
    """Rows without timestamps. An empty row is a missing value only if the year needs it to be whole."""
    filled = np.arange(len(grid.rows))
    counter = row_counter(grid, 0)
    if counter is not None and (np.diff(counter) < 0).any():
        filled = np.argsort(counter)
        remarks.notes.append(f"{grid.place}: the rows were put in the order of the first column.")
    numbers = np.array(grid.row_numbers) - grid.row_numbers[0]
    with_empty = np.full(grid.last_row_number - grid.row_numbers[0] + 1, -1)
    with_empty[numbers] = filled
    present = np.flatnonzero(~np.isnan(values[filled]))
    to_last_value = filled[: present[-1] + 1] if len(present) else filled
    skipped = settings.own.skip_hours or 0

    # The first that makes a year wins: without the column's empty end, as it stands, with the empty rows
    # within the table, and with those after it too.
    choices = (to_last_value, filled, with_empty[: numbers[-1] + 1], with_empty)
    for days, rows, step in product(YEAR_DAYS, choices, STEP_MINUTES):
        rest = rows[skipped * 60 // step :]
        if days * DAY in (len(rest) * step, len(rows) * step) and len(rest) * step >= 364 * DAY:
            first_day = settings.format.first_day
            start = np.datetime64(first_day or date(2024 if days == 366 else 2018, 1, 1), "m")
            return Timeline(step, start, rest[: len(rest) - len(rest) % (DAY // step)], bool(first_day))
    raise InputError(
        f"{grid.place} has {len(filled):,} rows of values ({_all_rows(grid)}) and no timestamps"
        f"{f', and {settings.key}.skip_hours is {skipped}' if skipped else ''}. That is not one year of 364 "
        "to 366 whole days, such as 8,760 hourly or 35,040 quarter-hourly rows. Give a whole year, "
        "or add a column of timestamps so that missing rows can be found."
    )


def _all_rows(grid: Grid) -> str:
    return f"rows {grid.row_numbers[0]} to {grid.row_numbers[-1]}"


def _interval_starts(
    grid: Grid, stamps: Stamps, values: np.ndarray, settings: Settings, remarks: Remarks
) -> tuple[np.ndarray, np.ndarray, int]:
    """When each row's interval starts in standard time, the rows oldest first, and the step."""
    rows = np.arange(len(stamps.minutes))
    if np.sign(np.diff(stamps.minutes)).sum() < 0:
        rows = rows[::-1]
        remarks.notes.append(f"{grid.place}: the newest row came first, so the order was reversed.")
    minutes, timezone = stamps.minutes[rows], settings.format.timezone
    step = _step(grid, minutes)
    # Some meters close each day with 00:00 under that day's date, where others write 24:00.
    minutes[1:] += DAY * ((np.diff(minutes) == step - DAY) & (minutes[1:] % DAY == 0))

    if stamps.utc_offsets is None:
        standard = clocks.from_wall_clock(minutes, ~np.isnan(values[rows]), step, timezone)
        changes = standard is not None
        standard = minutes if standard is None else standard
    else:
        standard = clocks.from_offsets(minutes, stamps.utc_offsets[rows], timezone)
        changes = np.ptp(stamps.utc_offsets) > 0
        if timezone:
            remarks.notes.append(f"{grid.place}: times were converted to the standard time of {timezone}.")
        elif not stamps.utc_offsets.any():
            remarks.warnings.append(
                f"{grid.place}: the times are in UTC and were left so. If the campus is in another zone, set "
                f"{settings.key_of('timezone')}, or these hours will not line up with other files."
            )
    if changes:
        remarks.notes.append(
            f"{grid.place}: the clock changes for summer; all hours were put on standard time."
        )

    is_utc_year = stamps.utc_offsets is not None and (stamps.minutes - stamps.utc_offsets).min() % DAY == 0
    runs_to_midnight = minutes.min() % DAY == step and minutes.max() % DAY in (0, DAY - 1)
    ends = stamps.marked_as_end or (runs_to_midnight and not is_utc_year)
    if settings.format.stamps == "end" or (settings.format.stamps is None and ends):
        standard = standard - 1  # The last minute of the interval, which the division below rounds down.
        remarks.notes.append(f"{grid.place}: each timestamp was taken as the end of its interval.")
    return standard // step * step, rows, step


def _step(grid: Grid, minutes: np.ndarray) -> int:
    distinct = np.unique(minutes)
    lengths, counts = np.unique(np.diff(distinct), return_counts=True)
    step = int(lengths[counts.argmax()]) if len(lengths) else 0
    if step == 0 or 60 % step:
        raise InputError(
            f"{grid.place}: the timestamps are {step / 60:g} hours apart. A series needs a value for every "
            "hour, or for equal parts of an hour, with the time of day beside the date."
        )
    return step


def _without_repeats(
    grid: Grid,
    minutes: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    settings: Settings,
    remarks: Remarks,
) -> tuple[np.ndarray, np.ndarray]:
    """The rows in the order of time, less those that repeat both a time and its value."""
    order = np.lexsort((np.isnan(values[rows]), minutes))
    minutes, rows = minutes[order], rows[order]
    repeats = np.flatnonzero(np.diff(minutes) == 0) + 1
    later, earlier = values[rows[repeats]], values[rows[repeats - 1]]
    conflicts = repeats[(later != earlier) & ~np.isnan(later)]
    numbers = np.array(grid.row_numbers)[rows]
    if len(conflicts):
        first = conflicts[0]
        raise InputError(
            f"{grid.place}, {name_rows(numbers[first - 1 : first + 1])}: two different values for the "
            f"interval from {spell(minutes[first])} ({len(conflicts):,} such in all). Keep one meter and one "
            f"length of interval in a table. If the clocks change, set {settings.key_of('timezone')}."
        )
    if len(repeats):
        remarks.notes.append(
            f"{grid.place}: left out {name_rows(numbers[repeats])}, which repeat other rows."
        )
    return np.delete(minutes, repeats), np.delete(rows, repeats)


def _one_year(
    grid: Grid, minutes: np.ndarray, rows: np.ndarray, step: int, settings: Settings, remarks: Remarks
) -> Timeline:
    first, end = int(minutes[0]) + 60 * (settings.own.skip_hours or 0), int(minutes[-1]) + step
    covered, chosen = f"from {spell(first)} to {spell(end)}", settings.format.year_from
    spare = end - _years_later(first, 1)
    if chosen and spare > 0:
        first = int(np.datetime64(chosen, "m").astype(int))
    elif spare > _SPARE_DAYS * DAY:
        raise InputError(
            f"{grid.place} covers more than a year, {covered}. Set {settings.key_of('year_from')} to the "
            f"first day of the year to use, such as {spell(_years_later(end, -1))[:10]}."
        )
    first -= first % 60
    slack = 60 * np.clip(settings.reading.longest_gap_hours, 1, 23)  # Missing at an end, and still a gap.
    length = min(_years_later(first, 1) - first, int(end - first + slack) // DAY * DAY)
    if length < 364 * DAY or first < minutes[0] - slack:
        raise InputError(
            f"{grid.place} is not a whole year: {_all_rows(grid)} run {covered}, and a plan needs at least "
            f"364 days from {spell(first)}."
        )
    inside = (minutes >= first) & (minutes < first + length)
    if not inside.all() or length < 365 * DAY:
        remarks.notes.append(
            f"{grid.place} runs {covered}; {length // DAY} days from {spell(first)} were used."
        )
    row_of_step = np.full(length // step, -1)
    row_of_step[(minutes[inside] - first) // step] = rows[inside]
    return Timeline(step, np.datetime64(first, "m"), row_of_step, dated=True)


def _years_later(minute: int, years: int) -> int:
    """The same date and time in another year, both as minutes since 1970."""
    month = np.datetime64(minute, "m").astype("datetime64[M]")
    return minute + int(((month + 12 * years).astype("datetime64[m]") - month).astype(int))
