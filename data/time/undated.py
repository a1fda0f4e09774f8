"""Times for a table without timestamps, from its number of rows."""

from datetime import date
from itertools import product

import numpy as np

from campuszero.data.parsing.dates import DAY, EPOCH
from campuszero.data.settings import Remarks, Settings
from campuszero.data.tables.grid import Grid
from campuszero.data.tables.statements import stated_zone
from campuszero.data.time.calendar import is_leap_day
from campuszero.data.time.clocks import Clock
from campuszero.data.time.columns import row_counter
from campuszero.data.time.points import Points
from campuszero.errors import InputError

STEP_MINUTES = (60, 30, 20, 15, 10, 5, 1)
YEAR_DAYS = (365, 366, 364)


def count_out(clock: Clock, values: np.ndarray) -> tuple[Points, int, int, int]:
    """A point for each row, which is -1 if it is empty; then the year's step, first minute and length."""
    grid, settings, remarks = clock.grid, clock.settings, clock.remarks
    rows, step, days = _rows_of_a_year(grid, values, settings, remarks)
    first = DAY * (_first_day(grid, days, settings, remarks) - EPOCH).days
    points = Points(first + step * np.arange(len(rows)), np.where(rows >= 0, values[rows], np.nan), rows)
    points, shift = clock.without_stamps(points, stated_zone(grid, []))
    return points, step, first + shift, step * len(rows)


def _rows_of_a_year(
    grid: Grid, values: np.ndarray, settings: Settings, remarks: Remarks
) -> tuple[np.ndarray, int, int]:
    """The rows, their step and their days. An empty row is a missing value only if the year needs it."""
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
            return rest[: len(rest) - len(rest) % (DAY // step)], step, days
    raise InputError(
        f"{grid.place} has {len(filled):,} rows of values ({all_rows(grid)}) and no timestamps"
        f"{f', and {settings.key}.skip_hours is {skipped}' if skipped else ''}. That is not one year of 364 "
        "to 366 whole days, such as 8,760 hourly or 35,040 quarter-hourly rows. Give a whole year, "
        "or add a column of timestamps so that missing rows can be found."
        + " Values by the day or month need a column of dates, or of months like 2023-01."
        * (len(filled) <= 366)
    )


def _first_day(grid: Grid, days: int, settings: Settings, remarks: Remarks) -> date:
    """Fewer than 366 days have no 29 February: a year without one, and with the same weekday, stands in."""
    first_day = settings.format.first_day or date(2024 if days == 366 else 2018, 1, 1)

    def meets_a_leap_day(day: date) -> bool:
        return bool(is_leap_day(np.datetime64(day) + np.arange(365)).any())

    if days == 366 or not meets_a_leap_day(first_day) or (first_day.month, first_day.day) == (2, 29):
        return first_day
    remarks.notes.append(f"{grid.place}: its {days} days from {first_day} were taken to have no 29 February.")
    others = (first_day.replace(year=year) for year in range(2008, 2037))
    return next(day for day in others if day.weekday() == first_day.weekday() and not meets_a_leap_day(day))


def all_rows(grid: Grid) -> str:
    return f"rows {grid.row_numbers[0]} to {grid.row_numbers[-1]}"
