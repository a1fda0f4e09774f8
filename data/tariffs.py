"""Tariff sheets that give a day's or a week's prices, to be repeated through the year."""

import numpy as np

from data.errors import InputError
from data.hourly import convert, read_values
from data.repairs import Readings, check_signs
from data.settings import Remarks, Settings
from data.tables import Grid
from data.timestamps import hours_of_day

SHORT_FORMS = (24, 168)


def read_cycle(grid: Grid, column: int, settings: Settings, remarks: Remarks) -> np.ndarray:
    """The prices of 24 hours from midnight, or of 168 from Monday's midnight, in $/kWh."""
    where = grid.describe(column)
    values, unit = read_values(grid, column, "price", settings, remarks)
    readings = Readings(where, values, np.array(grid.row_numbers))
    if (missing := np.isnan(values)).any():
        raise InputError(f"{where}, {readings.rows(missing)}: a price is missing. Give one for every hour.")
    values = check_signs(readings, "price", settings, remarks).values
    return convert(values[_order(grid, column)], unit, where, settings, remarks)


def repeat_cycle(cycle: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    """A price for every hour of days that fall on these weekdays."""
    days = cycle.reshape(-1, 24)
    return days[weekdays % len(days)].ravel()


def _order(grid: Grid, price_column: int) -> np.ndarray:
    """The rows in the order of the week, by the columns that name their hours and days, if any do."""
    count = len(grid.rows)
    hours, days = np.arange(count) % 24, np.arange(count) // 24
    names = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
    labels = [grid.cells(column) for column in range(len(grid.headers)) if column != price_column]
    for cells in reversed(labels):  # So that a start wins over the end beside it.
        if count > 24 and all(cell[:3].lower() in names for cell in cells):
            days = np.array([names.index(cell[:3].lower()) for cell in cells])
        if (found := hours_of_day(cells)) is None:
            continue
        if len(set(found)) == 24:
            hours = (found - found.min()) % 24
        elif len(set(found)) == count:
            days, hours = np.divmod(found - found.min(), 24)
    slots = days * 24 + hours
    if len(set(slots)) < count:
        raise InputError(f"{grid.place} does not name each of its {count} hours once. Give one row an hour.")
    return np.argsort(slots)
