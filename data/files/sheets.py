"""A sheet of text cells, which is what every format becomes, and the limits on its size."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from campuszero.data.parsing.cells import clean
from campuszero.data.parsing.dates import DAY, clock_text
from campuszero.errors import InputError

MAX_ROWS = 600_000
MAX_CELLS = 10_000_000

NumberedRows = list[tuple[int, list[str]]]


class Stored(str):
    """A number that a file stores as a number, so that its point is a decimal point."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    """Rows of cleaned cells; `rows[0]` is the row that the user sees as row 1."""

    place: str
    rows: list[list[str]]
    delimiter: str | None = None
    """None unless the file is delimited text, and empty in text of one column."""
    numbers: list[int] | None = None
    """The line of the file that each row came from, where a format lays its rows out anew."""
    warnings: tuple[str, ...] = ()
    """What a series that is read from it must be warned of."""

    @cached_property
    def filled(self) -> NumberedRows:
        """The rows that are not empty, with their numbers."""
        numbers = self.numbers or range(1, len(self.rows) + 1)
        return [(number, row) for number, row in zip(numbers, self.rows, strict=True) if row]

    def only(self, rows: NumberedRows) -> "Sheet":
        """The sheet with some of its filled rows, which keep their numbers."""
        return replace(self, rows=[row for _, row in rows], numbers=[number for number, _ in rows])


class Tab(NamedTuple):
    """A sheet that is parsed on demand. One that is not visible is read only if the config names it."""

    read: Callable[[], Sheet]
    visible: bool = True


def ready(sheet: Sheet, visible: bool = True) -> Tab:
    return Tab(lambda: sheet, visible)


def cell_text(value: object) -> str:
    """A typed value of a workbook or a Parquet file as a cell."""
    if value is None or value != value:
        return ""
    if type(value) in (int, float, Decimal):
        return Stored(str(value).removesuffix(".0"))
    if isinstance(value, timedelta):  # How a workbook holds 24:00.
        return clock_text(round(value.total_seconds() / 60))
    if type(value) is date:
        value = datetime(value.year, value.month, value.day)
    if isinstance(value, datetime) and value.year <= 1900:  # Hours that carry a spreadsheet's first dates.
        days = max((value - datetime(1899, 12, 31)).days, 0) + (value >= datetime(1900, 3, 1))
        return clock_text(days * DAY + 60 * value.hour + value.minute + (value.second >= 30))
    return clean(str(value))


def within_limits(rows: Iterable[list[str]], place: str) -> list[list[str]]:
    """The rows without their empty ends. Formatted but empty rows at the bottom do not count."""
    kept: list[list[str]] = []
    cells = empty_rows = 0
    for row in rows:
        while row and not row[-1]:
            row.pop()
        if not row:
            empty_rows += 1
            continue
        cells += len(row)
        if len(kept) + empty_rows >= MAX_ROWS or cells > MAX_CELLS:
            raise too_large(place)
        kept += [[]] * empty_rows + [row]
        empty_rows = 0
    return kept + [[]] * min(empty_rows, 1000)


def too_large(place: str) -> InputError:
    return InputError(
        f"{place} is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
        "Keep only the columns and the year in use."
    )
