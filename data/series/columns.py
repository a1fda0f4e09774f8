"""Choosing the sheet and the column that hold a series."""

from pathlib import Path

from campuszero.data.files.book import Book
from campuszero.data.options import Kind
from campuszero.data.parsing.cells import as_year
from campuszero.data.series.fuels import flow_doubt, with_own_channels
from campuszero.data.settings import Settings
from campuszero.data.tables.grid import Grid, words
from campuszero.data.tables.library import Library, sheets_named
from campuszero.data.time.columns import row_counter, time_columns
from campuszero.errors import InputError

_SERIES_WORDS = {
    "electricity": {"electricity", "electric", "electrical", "elec", "strom"},
    "heat": {"heat", "heating", "steam", "warme"},
    "cooling": {"cooling", "chilled"},
    "gas": {"gas"},
    "solar": {"solar", "pv"},
    "wind": {"wind"},
    "cop": {"cop"},
    "price": {"price", "tariff"},
}
_CARRIERS = {"electricity", "heat", "cooling", "gas"}


def find_named(grids: list[Grid], name: str, settings: Settings) -> tuple[Grid, int] | None:
    """The column headed by the series' name, or the one that its `column` key gives, in any of the tables."""
    wanted = name if settings.own.column is None else str(settings.own.column)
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


def other_series(grid: Grid, column: int, name: str, kind: Kind, settings: Settings) -> str | None:
    """A warning if a table's only column was taken for a series, and its header or meter says otherwise."""
    if doubts := [*grid.warnings, *filter(None, [flow_doubt(grid, name, kind, settings)])]:
        return " ".join(doubts)
    said, meant = _named(grid.headers[column]), _named(name) | ({kind} & set(_SERIES_WORDS))
    if kind != "demand":  # Solar may be headed by what it makes, and a price by what it buys.
        said -= _CARRIERS
    elif "heat" in meant and settings.own.scale:  # A boiler's fuel, times its efficiency.
        said -= {"gas"}
    if settings.own.column is not None or not said or not meant or said & meant:
        return None
    return (
        f"{grid.describe(column)} was read as {name}, as the only column of values. If that is right, set "
        f"{settings.key}.column to that header; else check {settings.key}.file."
    )


def _named(text: str) -> set[str]:
    return {series for series, spellings in _SERIES_WORDS.items() if spellings & set(words(text))}


def _fuel_of(name: str) -> str | None:
    """What a utility's meter of this series measures, if the series' name says so."""
    fuels = {"electricity" if series in ("solar", "wind") else series for series in _named(name)} & _CARRIERS
    return fuels.pop() if len(fuels) == 1 else None


def find_any(grids: list[Grid], name: str, settings: Settings) -> tuple[Grid, int]:
    """The column of a series in a table given for it: by name, by position, or as the only one."""
    if found := find_named(grids, name, settings):
        return found
    grid = only_grid(grids, settings.key, " A pattern with * adds meters, and joins the parts of a year.")
    wanted = settings.own.column
    if wanted is None:
        candidates = series_columns(grid)
        if len(candidates) == 1:
            return grid, candidates[0]
    elif str(wanted).isdecimal() and 0 <= (column := int(str(wanted)) - 1) < len(grid.headers):
        if row_counter(grid, column) is not None:
            raise InputError(
                f"{grid.describe(column)} only numbers the rows. Set {settings.key}.column to a "
                f"header or its position among all columns: {grid.listing()}."
            )
        return grid, column
    garbled = not grid.listing().isascii() and settings.format.encoding is None
    raise InputError(
        f"{grid.place} has no column {name if wanted is None else wanted!r}. Set {settings.key}.column to a "
        f"header or its position: {grid.listing()}."
        + (" A list of them, or a pattern with *, adds them." if len(series_columns(grid)) > 1 else "")
        + (f" If these letters look wrong, set {settings.key_of('encoding')}." if garbled else "")
    )


def open_grids(
    library: Library, path: Path, name: str, settings: Settings, year_headers: bool = False
) -> list[Grid]:
    """The tables of the series' sheet, or else of all sheets."""
    listed = settings.own.column
    year_headers |= any(
        as_year(str(wanted or name)) for wanted in (listed if isinstance(listed, tuple) else [listed])
    )
    sheet = sheet_for(library, path, name, settings)
    book = with_own_channels(_book(library, path, settings), sheet, name, _fuel_of(name), settings)
    return library.grids(book, sheet, settings.key, year_headers)


def sheet_for(library: Library, path: Path, name: str, settings: Settings) -> str | None:
    """The sheet that is set, else the one named like the series, if there is one."""
    sheets = _book(library, path, settings).visible_names
    return settings.own.sheet or next(iter(sheets_named(name, sheets)), None)


def _book(library: Library, path: Path, settings: Settings) -> Book:
    key = f"{settings.key}.file" if settings.own.file else "site.profiles"
    return library.book(path, settings.format.encoding, key)


def only_grid(grids: list[Grid], key: str, other_cure: str = "") -> Grid:
    """The one table among a workbook's notes and summaries."""
    longest = max(len(grid.rows) for grid in grids)
    long = [grid for grid in grids if len(grid.rows) > longest / 5]
    if len(long) > 1:
        places = " and ".join(grid.place for grid in long[:12])
        raise InputError(f"There are tables in {places}. Choose one with {key}.sheet.{other_cure}")
    return long[0]


def series_columns(grid: Grid) -> list[int]:
    """The columns of numbers, less those that tell the time, and those that name the meter in every row."""
    times = time_columns(grid)
    numeric = [
        column for column in range(len(grid.headers)) if column not in times and grid.is_numeric(column)
    ]
    return [column for column in numeric if not _names_meters(grid.headers[column], grid.samples[column])]


def _names_meters(header: str, sample: list[str]) -> bool:
    """Whether a column holds a meter's number, or a few of them under a header such as "Building ID"."""
    numbers = {"id", "number", "no", "mpan", "nmi", "serial"}
    if len(set(sample)) == 1:
        return bool((numbers | {"meter", "account"}) & set(words(header)))
    is_headed = bool(numbers & set(words(header)[-1:])) or words(header) in (["meter"], ["building"])
    return is_headed and all(map(str.isdigit, sample)) and len(set(sample)) <= len(sample) / 4
