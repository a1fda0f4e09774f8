"""A technology's past: its cost and efficiency, year by year."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from campuszero.data.series.quantities import note_rows_set_aside
from campuszero.data.settings import name_rows
from campuszero.data.tables.grid import Grid
from campuszero.data.tables.library import Library
from campuszero.data.tables.numerals import read_numbers
from campuszero.errors import InputError

_HEADERS = {"year": ("year",), "cost": ("cost", "price"), "efficiency": ("efficiency",)}
_BESIDE = ("installed", "installation", "median", "mean", "average", "module", "usd", "eur", "calendar")
_LARGEST_JUMP = 50  # From one observation to the next; more is a change of unit, such as 0.15 to 16%.


class History(NamedTuple):
    """Observations, oldest first. Cost and efficiency may be in any unit, since only their ratios count."""

    years: np.ndarray
    costs: np.ndarray
    efficiencies: np.ndarray


def load_history(path: Path, key: str, notes: list[str] | None = None) -> History:
    """Read the columns `year`, `cost` and `efficiency`; without the last, efficiency is constant.

    `key` is the config key that names the file, for messages. Rows that are left out go into `notes`.
    """
    notes = [] if notes is None else notes
    library = Library(notes)
    grids = library.grids(library.book(path, None, key), None, key)
    fitting = [
        grid for grid in grids if _column(grid, "year") is not None and _column(grid, "cost") is not None
    ]
    if len(fitting) != 1:
        raise InputError(
            f"{key}: {path.name} needs one table with the columns year, cost and, if it changes, efficiency. "
            f"It has {'; '.join(grid.listing() for grid in grids)}."
        )
    grid = fitting[0]
    note_rows_set_aside(grid, notes)
    years, costs = _values(grid, "year"), _values(grid, "cost")
    if _column(grid, "efficiency") is not None:
        efficiencies = _values(grid, "efficiency")
    elif sum(map(grid.is_numeric, range(len(grid.headers)))) > 2:
        raise InputError(
            f"{grid.place} has no column efficiency among {grid.listing()}. Give it that header, or keep "
            "only year and cost for an efficiency that does not change."
        )
    else:
        efficiencies = np.ones(len(years))

    rows = np.array(grid.row_numbers)
    if (wrong := (years % 1 != 0) | (years < 1800) | (years > 2200)).any():
        raise InputError(f"{grid.place}, {name_rows(rows[wrong])}: write the year in full, such as 2015.")
    distinct, counts = np.unique(years, return_counts=True)
    if (counts > 1).any():
        year = distinct[counts > 1][0]
        raise InputError(
            f"{grid.place}, {name_rows(rows[years == year])}: {year:.0f} is there twice. Keep one."
        )
    if len(years) < 2:
        raise InputError(f"{grid.place} has one year. A rate of change needs at least two.")
    order = np.argsort(years)
    for name, values in (("cost", costs[order]), ("efficiency", efficiencies[order])):
        if (jumps := abs(np.diff(np.log(values))) > np.log(_LARGEST_JUMP)).any():
            jump = jumps.argmax()
            raise InputError(
                f"{grid.place}, {name_rows(rows[order][jump : jump + 2])}: the {name} goes from "
                f"{values[jump]:g} to {values[jump + 1]:g}. Give all years in one unit."
            )
    return History(years[order].astype(int), costs[order], efficiencies[order])


def _column(grid: Grid, name: str) -> int | None:
    for header in _HEADERS[name]:
        if len(columns := grid.find(header, _BESIDE)) > 1:
            raise InputError(f"{grid.place} has {len(columns)} columns for the {name}. Keep one.")
        if columns:
            return columns[0]
    return None


def _values(grid: Grid, name: str) -> np.ndarray:
    column = _column(grid, name)
    assert column is not None
    values = read_numbers(grid, column, None, None, below_thousand=name == "efficiency")[0]
    if (wrong := ~(values > 0)).any():
        raise InputError(
            f"{grid.describe(column)}, {name_rows(np.array(grid.row_numbers)[wrong])}: the {name} must be a "
            "number above 0. Correct it, or remove the row."
        )
    return values
