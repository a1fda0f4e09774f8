"""Choosing the sheet and the column that hold a series."""

from pathlib import Path

from data.errors import InputError
from data.files.sheets import Book
from data.settings import Settings
from data.spelling.cells import as_year
from data.tables.grid import Grid, words
from data.tables.library import Library
from data.time.columns import row_counter, time_columns


def find_named(library: Library, path: Path, name: str, settings: Settings) -> tuple[Grid, int] | None:
    """The column headed by the series' name, or the one that its `column` key gives, in any sheet."""
    wanted = name if settings.own.column is None else str(settings.own.column)
    grids = open_grids(library, path, name, settings, year_headers=bool(as_year(wanted)))
    found = [(grid, column) for grid in grids for column in grid.find(wanted)]
    if len(found) > 1:  # A sheet of monthly sums beside the hourly one repeats its headers.
        longest = max(len(grid.rows) for grid, _ in found)
        found = [(grid, column) for grid, column in found if len(grid.rows) > longest / 2]
    if len(found) > 1:
        places = " and ".join(f"{grid.describe(column)} (number {column + 1})" for grid, column in found[:4])
        setting = "column" if found[0][0] is found[1][0] else "sheet"
        raise InputError(f"{wanted!r} fits {places}. Choose one with {settings.key}.{setting}.")
    return found[0] if found else None


def other_meaning(grid: Grid, column: int, settings: Settings) -> str | None:
    """A warning if `column: 2` found the header "Load 2", and is the position of another series too."""
    wanted = str(settings.own.column)
    if not wanted.isdecimal() or grid.headers[column] == wanted:
        return None
    position = int(wanted) - 1
    if position == column or position not in series_columns(grid):
        return None
    return (
        f"{settings.key}.column is {wanted}, and was taken for the header {grid.headers[column]!r}. It is "
        f"also the position of {grid.describe(position)}: give the whole header if you meant that."
    )


def find_any(library: Library, path: Path, name: str, settings: Settings) -> tuple[Grid, int]:
    """The column of a series in a table given for it: by name, by position, or as the only one."""
    if found := find_named(library, path, name, settings):
        return found
    grid = only_grid(open_grids(library, path, name, settings), settings.key)
    wanted = settings.own.column
    if wanted is None:
        candidates = series_columns(grid)
        if len(candidates) == 1:
            return grid, candidates[0]
    elif str(wanted).isdecimal() and 1 <= int(wanted) <= len(grid.headers):
        if row_counter(grid, int(wanted) - 1) is not None:
            raise InputError(
                f"{grid.describe(int(wanted) - 1)} only numbers the rows. Set {settings.key}.column to a "
                f"header or its position among all columns: {grid.listing()}."
            )
        return grid, int(wanted) - 1
    garbled = not grid.listing().isascii() and settings.format.encoding is None
    raise InputError(
        f"{grid.place} has no column {name if wanted is None else wanted!r}. Set {settings.key}.column to a "
        f"header or its position: {grid.listing()}."
        + (f" If these letters look wrong, set {settings.key_of('encoding')}." if garbled else "")
    )


def open_grids(
    library: Library, path: Path, name: str, settings: Settings, year_headers: bool = False
) -> list[Grid]:
    """The tables of the series' sheet, or else of all sheets."""
    sheet = sheet_for(library, path, name, settings)
    return library.grids(_book(library, path, settings), sheet, settings.key, year_headers)


def sheet_for(library: Library, path: Path, name: str, settings: Settings) -> str | None:
    """The sheet that is set, else the one named like the series, if there is one."""
    sheets = _book(library, path, settings).visible_names
    return settings.own.sheet or next((sheet for sheet in sheets if words(sheet) == words(name)), None)


def _book(library: Library, path: Path, settings: Settings) -> Book:
    key = f"{settings.key}.file" if settings.own.file else "site.profiles"
    return library.book(path, settings.format.encoding, key)


def only_grid(grids: list[Grid], key: str) -> Grid:
    """The one table among a workbook's notes and summaries."""
    longest = max(len(grid.rows) for grid in grids)
    long = [grid for grid in grids if len(grid.rows) > longest / 5]
    if len(long) > 1:
        places = " and ".join(grid.place for grid in long)
        raise InputError(f"There are tables in {places}. Choose one with {key}.sheet.")
    return long[0]


def series_columns(grid: Grid) -> list[int]:
    """The columns of numbers, less those that tell the time, and those that name the meter in every row."""
    times = time_columns(grid)
    numeric = [
        column for column in range(len(grid.headers)) if column not in times and grid.is_numeric(column)
    ]
    labels = {"id", "meter", "account", "number", "no", "mpan", "serial"}
    return [
        column
        for column in numeric
        if not (labels & set(words(grid.headers[column])) and len(set(grid.samples[column])) == 1)
    ]
