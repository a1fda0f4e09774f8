"""Tariff sheets that give a day's or a week's prices, to be repeated through the year."""

from collections.abc import Sequence

import numpy as np

from campuszero.data.parsing.dates import NO_YEAR, read_date, split_stamp
from campuszero.data.series.quantities import convert, read_values
from campuszero.data.series.readings import Readings
from campuszero.data.series.repairs import check_signs
from campuszero.data.settings import Remarks, Settings
from campuszero.data.tables.grid import Grid
from campuszero.errors import InputError

CYCLE_HOURS = (24, 168)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def read_cycle(grid: Grid, column: int, settings: Settings, remarks: Remarks) -> np.ndarray:
    """The prices of 24 hours from midnight, or of 168 from Monday's midnight, in $/kWh."""
    where = grid.describe(column)
    values, unit = read_values(grid, column, "price", settings, remarks)
    readings = Readings(where, values, np.array(grid.row_numbers))
    if (missing := np.isnan(values)).any():
        raise InputError(f"{where}, {readings.rows(missing)}: a price is missing. Give one for every hour.")
    if not values.any():
        remarks.warnings.append(f"{where} is 0 in every hour.")
    values = check_signs(readings, "price", settings, remarks).values
    return convert(values[_order(grid, column)], unit, where, settings, remarks)


def repeat_cycle(
    name: str, cycle: np.ndarray, ahead: np.ndarray, weekdays: np.ndarray | None, remarks: Remarks
) -> np.ndarray:
    """A price for each hour of a year, in which the wall clock is so many hours `ahead`.

    `weekdays` are those of the demand's days, if it has dates.
    """
    note = f"{name}: the prices of one {'day' if len(cycle) == 24 else 'week'} were repeated all year."
    if weekdays is None:
        weekdays = np.arange(366) % 7
        if len(cycle) > 24:
            note += " Demand has no dates, so 1 January was taken as a Monday; see site.reading.first_day."
    remarks.notes.append(note)
    days, hours = np.divmod(np.arange(len(ahead)), 24)
    return cycle[(24 * weekdays[days] + hours + ahead) % len(cycle)]


def _order(grid: Grid, price_column: int) -> np.ndarray:
    """The rows in the order of the week, by the columns that name their hours and days, if any do."""
    count = len(grid.rows)
    days, hours = np.divmod(np.arange(count), 24)
    labels = [grid.cells(column) for column in range(len(grid.headers)) if column != price_column]
    for cells in reversed(labels):  # So that a start wins over the end beside it.
        if count > 24 and (weekdays := _weekdays(cells)) is not None:
            days = weekdays
        if (counted := _hours_from_the_first(cells)) is None:
            continue
        if counted.max() == 23:
            hours = counted
        elif counted.max() == count - 1:
            days, hours = np.divmod(counted, 24)
    slots = days * 24 + hours
    if len(set(slots)) < count:
        raise InputError(f"{grid.place} does not name each of its {count} hours once. Give one row an hour.")
    return np.argsort(slots)


def _weekdays(cells: Sequence[str]) -> np.ndarray | None:
    """Each cell's weekday (Monday is 0), if all name one, or are the dates of seven days in a row."""
    if all(cell[:3].lower() in _WEEKDAYS for cell in cells):
        return np.array([_WEEKDAYS.index(cell[:3].lower()) for cell in cells])
    for order in ("ymd", "dmy", "mdy"):
        dates = [day for cell in cells if (day := read_date(split_stamp(cell)[0], order))]
        if len(dates) == len(cells) and dates[0].year != NO_YEAR and (max(dates) - min(dates)).days == 6:
            return np.array([day.weekday() for day in dates])
    return None


def _hours_from_the_first(cells: Sequence[str]) -> np.ndarray | None:
    """Cells such as `13`, `13:00` or `1 PM`, less the least, if they are hours and leave none out.

    Another carrier's prices in whole cents are numbers too, but leave gaps.
    """
    minutes = [
        60 * int(cell) if cell.isdecimal() and len(cell) < 4 else split_stamp(cell)[1] for cell in cells
    ]
    if None in minutes:
        return None
    hours = np.array(minutes) // 60
    return hours - hours.min() if len(set(hours)) == np.ptp(hours) + 1 else None
