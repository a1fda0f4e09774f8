"""Finding the table in a sheet, among titles, units, empty rows and totals, and a column in the table."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from data.cells import is_missing, is_moment, is_value, numeral
from data.errors import InputError
from data.sheets import Book, Sheet
from data.units import Unit, find_unit, foreign_unit, parse_unit, without_units

# Words that may stand beside a series' name in a header without changing what the column is.
_FILLERS = frozenset(
    ["campus", "consumption", "demand", "energy", "generation", "hourly", "load", "output", "production"]
) | {"power", "profile", "total", "usage", "use", "per", "unit", "in"}
_SUMMARY = re.compile(r"(?:grand |sub)?(?:total|sum|summe|average|mean|min|max|gesamt|toplam)", re.IGNORECASE)
_HEADER_ROWS_SEARCHED = 200


@dataclass(frozen=True)
class Grid:
    """A table: a header for each column, and the rows of data with their numbers in the file."""

    place: str
    title: str
    headers: tuple[str, ...]
    rows: list[list[str]]
    row_numbers: list[int]
    last_row_number: int  # Of the file, with any empty rows that follow the data.
    delimiter: str | None

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    @cached_property
    def samples(self) -> list[list[str]]:
        """For each column, a few hundred of its cells that are not missing, from all over the table."""
        rows = self.rows[:: len(self.rows) // 200 | 1]
        return [[cell for cell in cells if not is_missing(cell)] for cells in zip(*rows, strict=True)]

    def is_numeric(self, column: int) -> bool:
        sample = self.samples[column]
        return sum(numeral(cell) is not None and not is_moment(cell) for cell in sample) > len(sample) / 2

    def describe(self, column: int) -> str:
        return f"{self.place}, column {repr(self.headers[column]) if self.headers[column] else column + 1}"

    def listing(self) -> str:
        return ", ".join(repr(header) if header else str(i + 1) for i, header in enumerate(self.headers[:30]))

    def find(self, name: str, also: Collection[str] = ()) -> list[int]:
        """The columns that fit a name best: as written, then by its words, then with words such as "demand"."""
        wanted = words(name)
        extra = _FILLERS | set(also)
        plain = [words(re.sub(r"\(.*?\)|\[.*?\]", " ", without_units(header))) for header in self.headers]
        for fits in (
            [header == name for header in self.headers],
            ["".join(words(header)) == "".join(wanted) for header in self.headers],
            ["".join(found) == "".join(wanted) for found in plain],
            [set(wanted) <= set(found) <= set(wanted) | extra for found in plain],
        ):
            if wanted and any(fits):
                return [column for column, fit in enumerate(fits) if fit]
        return []

    def unit(self, column: int) -> Unit | None:
        """The unit in a column's header, else in a column of units, else in a title such as "Values in MWh"."""
        if unit := find_unit(self.headers[column]):
            return unit
        for other, header in enumerate(self.headers):
            if {"unit", "units", "uom", "einheit"} & set(words(header)) and not self.is_numeric(other):
                units = {cell.lower(): cell for cell in self.cells(other) if not is_missing(cell)}
                if len(units) > 1:
                    raise InputError(f"{self.describe(other)} mixes {', '.join(units)}. Keep one unit.")
                return parse_unit(units.popitem()[1]) if units else None
        stated = re.findall(r"(?:\bin |\bunits?\W+|\buom\W+|[(\[])([^\s,;)\]]+)", self.title, re.IGNORECASE)
        found = {
            (unit.measures, unit.factor): unit for text in stated if (unit := parse_unit(text.rstrip(".")))
        }
        return found.popitem()[1] if len(found) == 1 else None


def words(text: str) -> list[str]:
    """The words of a header, without case, accents or punctuation."""
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)).casefold()
    return re.findall(r"[^\W_]+", "".join(letter for letter in text if not unicodedata.combining(letter)))


class Library:
    """The files of one run. Each is opened once, and each sheet searched for its table once."""

    def __init__(self, notes: list[str]) -> None:
        self._notes = notes
        self._books: dict[tuple[Path, str | None], Book] = {}
        self._grids: dict[tuple[Book, str, bool], Grid | None] = {}

    def book(self, path: Path, encoding: str | None, key: str) -> Book:
        if (path, encoding) not in self._books:
            try:
                self._books[path, encoding] = Book(path, encoding, self._notes)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        return self._books[path, encoding]

    def grids(self, book: Book, sheet: str | None, key: str, year_headers: bool = False) -> dict[str, Grid]:
        """The table of the named sheet, or else of each visible sheet that has one."""
        names = book.visible_names
        if sheet is not None and names != [""]:
            names = [name for name in book.sheet_names if name == sheet] or [
                name for name in book.sheet_names if words(name) == words(sheet)
            ]
            if not names:
                raise InputError(
                    f"{book.path.name} has no sheet {sheet!r}. "
                    f"Set {key}.sheet to one of {', '.join(map(repr, book.sheet_names))}."
                )
        for name in names:
            if (book, name, year_headers) not in self._grids:
                self._grids[book, name, year_headers] = find_table(book.sheet(name), year_headers)
        grids = {name: grid for name in names if (grid := self._grids[book, name, year_headers])}
        if not grids:
            raise InputError(
                f"{book.path.name} has no table of numbers{f' in sheet {sheet!r}' if sheet else ''}. "
                "It needs a header row with rows of values under it; formulas need their results saved."
            )
        return grids


def find_table(sheet: Sheet, year_headers: bool = False) -> Grid | None:
    """The table in a sheet. With `year_headers`, a row of years is its header and not data."""
    filled = [(number, row) for number, row in enumerate(sheet.rows, 1) if row]
    columns = _value_columns([row for _, row in filled])
    if not columns:
        return None
    top = [row for _, row in filled[:_HEADER_ROWS_SEARCHED]]
    start = _after_years(top, columns) if year_headers else None
    start = start or _first_data_row(top, columns)
    if start is None:
        return None
    headers, title = _headers(top[:start], columns)
    body = [(number, row) for number, row in filled[start:] if not _is_aside(row, top[:start])]
    while body and _is_footer(body[-1][1], columns):
        body.pop()
    if not body:
        return None
    width = max(len(headers), columns[-1] + 1)
    if sheet.delimiter == ",":
        _check_widths(sheet.place, body, len(headers) or width)
    return Grid(
        sheet.place,
        title,
        tuple(headers + [""] * (width - len(headers))),
        [(row + [""] * width)[:width] for _, row in body],
        [number for number, _ in body],
        len(sheet.rows) if body[-1] is filled[-1] or body[-1] == filled[-1] else body[-1][0],
        sheet.delimiter,
    )


def _value_columns(rows: Sequence[list[str]]) -> list[int]:
    """The columns that hold numbers or dates in most rows."""
    body = rows[len(rows) // 4 :]
    sample = body[:: len(body) // 100 | 1]
    return [
        column
        for column in range(max(map(len, sample), default=0))
        if sum(column < len(row) and is_value(row[column]) for row in sample) > len(sample) / 3
    ]


def _count(row: list[str], columns: Sequence[int]) -> tuple[int, int]:
    """How many of a row's cells in these columns are values, and how many are words."""
    cells = [row[column] for column in columns if column < len(row) and not is_missing(row[column])]
    values = sum(map(is_value, cells))
    return values, len(cells) - values


def _first_data_row(top: Sequence[list[str]], columns: Sequence[int]) -> int | None:
    """The first row with values under the header, which is the top's last row with the most words."""
    counts = [_count(row, columns) for row in top]
    start = None
    for index, (values, labels) in enumerate(counts):
        if labels > values and labels >= len(columns) / 2:
            start = None
        elif start is None and (values > labels or (values and is_value(top[index][0])) or not labels):
            start = index
        if start is not None and index - start >= 12:
            break
    return start


def _after_years(top: Sequence[list[str]], columns: Sequence[int]) -> int | None:
    for index, row in enumerate(top[:-1]):
        values = [cell for cell in row if is_value(cell)]
        if len(values) >= max(1, len(columns) - 4) and all(map(is_year, values)):
            if len(values) == len(columns) or not any(_count(top[index + 1], columns)[1:]) or len(values) > 1:
                return index + 1 + _is_units(top[index + 1])
        elif len(values) >= len(columns):
            break
    return None


def is_year(cell: str) -> bool:
    return re.fullmatch(r"(?:19|20)\d\d(?:[.,]0+)?", cell) is not None


def _is_units(row: list[str]) -> bool:
    cells = [cell.strip("([]) ") for cell in row if not is_missing(cell)]
    units = sum(parse_unit(cell) is not None or foreign_unit(cell) == cell for cell in cells)
    return units >= max(1, len(cells) / 3) and not any(map(is_value, cells))


def _headers(above: Sequence[list[str]], columns: Sequence[int]) -> tuple[list[str], str]:
    """The header, joined with a row of units under it, and the text above them."""
    rows = [row for row in above if not all(re.fullmatch(r"[-=: ]*", cell) for cell in row)]
    if not rows:
        return [], ""
    header = list(rows.pop())
    if rows and _is_units(header) and sum(map(bool, rows[-1])) >= max(len(columns), sum(map(bool, header))):
        names = rows.pop()
        units = header + [""] * len(names)
        header = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)]
    header[0] = header[0].lstrip("# ")
    return header, " ".join(" ".join(row) for row in rows)


def _is_aside(row: list[str], above: Sequence[list[str]]) -> bool:
    """Whether a row among the data is a comment, a total, or the header again."""
    first = next(cell for cell in row if cell)
    if first[0].isdigit():
        return False
    return row in above or first.startswith("# ") or _SUMMARY.match(first) is not None


def _is_footer(row: list[str], columns: Sequence[int]) -> bool:
    values, labels = _count(row, columns)
    first = row[columns[0]] if columns[0] < len(row) else ""
    if values == 0:
        return labels > 0 or not all(map(is_missing, row))
    return not (is_value(first) or is_missing(first))


def _check_widths(place: str, body: Sequence[tuple[int, list[str]]], width: int) -> None:
    for number, row in body:
        if len(row) > width and any(numeral(cell) for cell in row[width:]):
            raise InputError(
                f"{place}, row {number:,} has {len(row)} cells for {width} headers. Give every column a "
                "header, and put numbers that contain a comma in quotes or separate cells by semicolons."
            )
