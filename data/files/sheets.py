"""Files as grids of text: delimited text and xlsx workbooks look the same from here on."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

from data.errors import InputError
from data.files.text import decode, read_bytes
from data.spelling.cells import clean, is_missing, is_value, numeral, spelled_with
from data.spelling.dates import clock_text
from data.spelling.units import parse_unit

MAX_ROWS = 600_000
MAX_CELLS = 10_000_000
MAX_UNPACKED_BYTES = 500_000_000

NumberedRows = list[tuple[int, list[str]]]


class Stored(str):
    """A number that a workbook stores as a number, so that its point is a decimal point."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    """Rows of cleaned cells; `rows[0]` is the row that the user sees as row 1."""

    place: str
    rows: list[list[str]]
    delimiter: str | None = None
    """None in a workbook, and empty in text of one column."""

    @cached_property
    def filled(self) -> NumberedRows:
        """The rows that are not empty, with their numbers."""
        return [(number, row) for number, row in enumerate(self.rows, 1) if row]


class Book:
    """A file, opened once. Text has one nameless sheet; a workbook's sheets are parsed on demand."""

    def __init__(self, path: Path, encoding: str | None, notes: list[str]) -> None:
        self.path = path
        self._sheets: dict[str, Sheet] = {}
        content = read_bytes(path)
        if content.startswith(b"PK\x03\x04"):
            self._workbook = _open_workbook(content, path)
            tabs = self._workbook.worksheets
            self.sheet_names: list[str] = [tab.title for tab in tabs]
            self.visible_names: list[str] = [tab.title for tab in tabs if tab.sheet_state == "visible"]
        elif content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                f"{path} is an old (.xls) or password-protected workbook. Save it as xlsx or CSV."
            )
        else:
            self._sheets[""] = _split_text(decode(content, path.name, encoding, notes), path.name)
            self.sheet_names = self.visible_names = [""]

    def sheet(self, name: str) -> Sheet:
        if name not in self._sheets:
            place = f"{self.path.name}, sheet {name!r}"
            with _workbook_errors(self.path):
                tab = self._workbook[name]
                tab.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
                rows = ([_text(value) for value in row] for row in tab.iter_rows(values_only=True))
                self._sheets[name] = Sheet(place, _within_limits(rows, place))
        return self._sheets[name]


@contextmanager
def _workbook_errors(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # About styles and extensions, never values.
            yield
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl.
        raise InputError(
            f"{path} is not a readable xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from None


def _open_workbook(content: bytes, path: Path) -> Any:
    import openpyxl

    with _workbook_errors(path):
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to {unpacked / 1e6:,.0f} MB, and the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Keep only the sheets and the year in use."
            )
        for member in archive.infolist():
            if member.file_size > 15 * MAX_ROWS:  # A row takes more bytes, so a smaller sheet is fine.
                _check_sheet_size(archive, member, path)
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)


def _check_sheet_size(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> None:
    """Count a sheet's rows and values in its raw XML, which takes a hundredth of the time of parsing it."""
    rows = values = 0
    with archive.open(member) as stream:
        while chunk := stream.read(1 << 24):
            rows, values = rows + chunk.count(b"</v></c></row>"), values + chunk.count(b"</v>")
            if rows > MAX_ROWS or values > MAX_CELLS:
                raise too_large(f"A sheet of {path.name}")


def _text(value: object) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return Stored(value)
    if isinstance(value, timedelta):  # How a workbook holds 24:00.
        return clock_text(round(value.total_seconds() / 60))
    if isinstance(value, datetime) and value.year <= 1900:  # A time of day that carries the epoch's date.
        return f"{value.hour + 24 * (value.year == 1900)}:{value:%M:%S}"
    return clean(str(value))


def _within_limits(rows: Iterable[list[str]], place: str) -> list[list[str]]:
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


def _split_text(text: str, place: str) -> Sheet:
    if text.rstrip(",;\t\n ").count("\n") >= MAX_ROWS:
        raise too_large(place)
    lines = text.removesuffix("\n").split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _find_delimiter(lines)
    if delimiter and text.count(delimiter) > MAX_CELLS and delimiter != " ":
        raise too_large(place)
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter or "\x1f", skipinitialspace=True)
    try:
        return Sheet(
            place, _within_limits(([clean(cell) for cell in row] for row in reader), place), delimiter
        )
    except csv.Error:
        raise InputError(
            f"{place} cannot be split into cells: look for an unclosed quote before row {reader.line_num}."
        ) from None


def _find_delimiter(lines: Sequence[str]) -> str:
    """The character that splits most lines, or "" for one column.

    The comma comes late because it is also a decimal mark and a thousands separator.
    """
    filled = [line for line in lines if line.strip()]
    body = filled[len(filled) // 3 :]
    sample = [re.sub(r'"[^"]*"', "0", line) for line in body[:: len(body) // 100 + 1]]
    for delimiter in "\t;|,":
        if sum(delimiter in line.strip(" ") for line in sample) > len(sample) / 2:
            return "" if delimiter == "," and _is_one_column(lines, sample) else delimiter
    spaced = sum(" " in line.strip() and not is_value(clean(line)) for line in sample) > len(sample) / 2
    return " " if spaced else ""


def _is_one_column(lines: Sequence[str], sample: Sequence[str]) -> bool:
    """Whether lines such as `3490,5` are single numbers: so they are, unless a header names two columns."""
    numbers = [numeral(clean(line)) for line in sample]
    if sum(bool(found and spelled_with(found.digits)) for found in numbers) < 0.9 * len(sample):
        return False
    top = list(takewhile(lambda line: not numeral(line), map(clean, lines[:50])))
    labels = [row for row in csv.reader(top) if row]
    if labels and all(is_missing(cell) or parse_unit(clean(cell)) for cell in labels[-1]):  # A row of units.
        return len(labels[-1]) == 1
    return not labels or not any(cell and parse_unit(cell) is None for cell in labels[-1][1:])
