"""A weather file's rows as one year of equal steps from 1 January, and those steps as hours."""

from typing import NamedTuple

import numpy as np

from campuszero.data.options import Reading
from campuszero.data.parsing.dates import DAY
from campuszero.data.settings import Remarks, name_rows
from campuszero.data.time.calendar import fullest_year, is_leap_day, years_later
from campuszero.data.time.points import spell
from campuszero.data.time.stamps import read_stamps
from campuszero.data.time.undated import all_rows
from campuszero.data.weather.record import KEY, Record
from campuszero.errors import InputError

MOST_MISSING = 0.05  # Of a year's rows.
_FEBRUARY_END = 59 * DAY  # In minutes from New Year.
_DAYS_BEFORE = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])  # Each month, in a leap year.


class Steps(NamedTuple):
    rows: np.ndarray  # The row of each step, or -1.
    minutes: int  # The length of a step.
    first_stamp: float  # Minutes from New Year to the first step's stamp, as the format means it.


def intervals(record: Record) -> tuple[np.ndarray, int]:
    """The start of each row's interval, in minutes from 1970, and the minutes that it lasts."""
    grid = record.grid
    stamps = read_stamps(grid, None, "site.reading.day_first")
    if stamps is None:
        raise InputError(
            f"{KEY}: {grid.place} has no dates among {grid.listing()}. Give it as it was downloaded."
        )
    if stamps.faults:
        raise stamps.faults[min(stamps.faults)]
    lengths, counts = np.unique(np.diff(np.unique(stamps.minutes)), return_counts=True)
    step = int(lengths[counts.argmax()]) if len(lengths) else 0
    if step == 0 or 60 % step:
        raise InputError(
            f"{KEY}: the rows of {grid.place} are {step / 60:g} hours apart. Download hourly data."
        )
    # Some programs write a format of interval ends from 0:00 to 23:00.
    from_midnight = stamps.minutes[0] % DAY == 0 and stamps.minutes[-1] % DAY == DAY - step
    in_the_middle = (stamps.minutes % step).all()  # As at 0:30, which is the end of no hour.
    to_start = step if record.ends and not (from_midnight or in_the_middle) else 0
    return stamps.minutes - to_start, step


def lay_out(record: Record, reading: Reading, remarks: Remarks) -> Steps:
    """A typical year takes its months from many years, so only the month, day and time of a row count."""
    grid, (starts, step) = record.grid, intervals(record)
    rows = _chosen_year(starts, step, grid.place, reading, remarks)

    moments = starts[rows].astype("datetime64[m]")
    months = moments.astype("datetime64[M]")
    minutes = _DAYS_BEFORE[months.astype(int) % 12] * DAY + (moments - months).astype(int)
    leap_day = is_leap_day(moments)
    if leap_day.sum() == 1:  # 28 February's last interval, stamped 1 March 00:00 in a leap year.
        minutes, leap_day = minutes - DAY * leap_day, np.zeros_like(leap_day)
    days = 366 if leap_day.any() and reading.hours else 365
    if days == 365:
        if leap_day.any():
            remarks.notes.append(f"{grid.place}: 29 February was left out, to make a year of 365 days.")
        rows, minutes = rows[~leap_day], (minutes - DAY * (minutes >= _FEBRUARY_END))[~leap_day]

    row_of_step = np.full(days * DAY // step, -1)
    row_of_step[minutes // step] = rows
    pairs = np.c_[rows, row_of_step[minutes // step]]
    doubled = [row for row, other in pairs.tolist() if grid.rows[row] != grid.rows[other]]
    if doubled or (row_of_step < 0).mean() > MOST_MISSING:
        twice = (
            f", with another row for the time of {name_rows(np.array(grid.row_numbers)[doubled])}"
            if doubled
            else ""
        )
        raise InputError(
            f"{grid.place} has {len(grid.rows):,} rows of weather ({all_rows(grid)}){twice}. {KEY} needs "
            "each of a year's 8,760 hours once."
        )
    return Steps(row_of_step, step, step if record.ends else float(np.median(minutes % step)))


def _chosen_year(starts: np.ndarray, step: int, place: str, reading: Reading, remarks: Remarks) -> np.ndarray:
    """All rows, unless they run on for more than a year."""
    first, end = int(starts.min()), int(starts.max()) + step
    if (len(starts) * step <= 366 * DAY and end - first > 373 * DAY) or end <= years_later(first, 1):
        return np.arange(len(starts))
    covered = f"from {spell(first)} to {spell(end)}"
    chosen = int(np.datetime64(reading.year_from, "m").astype(int)) if reading.year_from else None
    if chosen is not None and first - step < chosen and years_later(chosen, 1) < end + step:
        first = chosen
    elif end - years_later(first, 1) > 7 * DAY:
        raise InputError(
            f"{KEY}: {place} covers more than a year, {covered}. Set site.reading.year_from to the first day "
            f"of a whole year within that, such as {fullest_year(starts, first, end)}."
        )
    remarks.notes.append(f"{place} runs {covered}; the year from {spell(first)} was used.")
    return np.flatnonzero((starts >= first) & (starts < years_later(first, 1)))


def hourly_means(values: np.ndarray, step: int, first_start: float) -> np.ndarray:
    """Each hour's mean, of steps that run around the year from `first_start` minutes into it."""
    whole, part = divmod(round(first_start / step, 6), 1)
    moved = np.roll(values, int(whole))
    if part:
        moved = (1 - part) * moved + part * np.roll(moved, 1)
    return moved.reshape(-1, 60 // step).mean(axis=1)
