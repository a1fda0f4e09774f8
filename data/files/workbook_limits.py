"""Limits on the parts of an xlsx or ods workbook, measured in the raw XML before anything parses it.

Counting tags takes a hundredth of the time of parsing them, and no memory.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO

from campuszero.data.files.sheets import MAX_CELLS, MAX_ROWS, too_large
from campuszero.data.files.text import MAX_FILE_BYTES, count_elements
from campuszero.errors import InputError

MAX_UNPACKED_BYTES = 500_000_000
MAX_PARTS = 10_000
"""Files in a workbook or an archive."""
MAX_SHEETS = 1_000
MAX_SHEET_ROWS = 1_048_576
"""With the empty ones. It is all that a spreadsheet has."""
MAX_SHEET_CELLS = 2 * MAX_CELLS
"""With those that are formatted but empty."""
MAX_TEXT_ELEMENTS = 2_500_000
"""In the shared strings, where a plain text takes two."""
MAX_OTHER_BYTES, MAX_OTHER_ELEMENTS = 30_000_000, 500_000
"""For what is neither a cell nor its text: styles, names, links and the like."""
MAX_CHARACTERS = 200_000_000
"""In the cells of a sheet. A text that is stored once may fill all of them."""

_CHUNK = 1 << 20
_CURE = "Copy the values in use to a new workbook, or save them as CSV."
_ROW = re.compile(rb"<(\w{1,20}:|)row[ >/]")
_ODS_ROW = re.compile(rb"<table:table-row[ >]|</table:table>")


def over_limit(name: str, limit: int, what: str) -> InputError:
    return InputError(f"{name} is over the limit of {limit:,} {what}. {_CURE}")


def count_parts(content: bytes) -> int:
    """The entries of a zip file's directory, before `zipfile` makes an object of each."""
    return content.count(b"PK\x01\x02")


def unpacked_size(archive: zipfile.ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


class LimitedWorkbook(zipfile.ZipFile):
    """A workbook's archive, which measures each part by the way in which it is about to be read.

    A part may have any name, so its name does not tell what it is.
    """

    def __init__(self, content: bytes, name: str) -> None:
        super().__init__(io.BytesIO(content))
        self._name = name
        self._other_bytes = self._other_elements = 0
        if (unpacked := unpacked_size(self)) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to {unpacked / 1e6:,.0f} MB, and the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Keep only the sheets and the year in use."
            )

    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        """openpyxl reads a part whole in order to make an object of each element."""
        part = name if isinstance(name, zipfile.ZipInfo) else self.getinfo(name)
        place = f"{self._name}, with its part {part.filename},"
        self._other_bytes += part.file_size
        if self._other_bytes > MAX_OTHER_BYTES:
            raise over_limit(place, MAX_OTHER_BYTES, "bytes of styles, names and links")
        content = b"".join(self._chunks(part.filename))
        self._other_elements += count_elements(content)
        if self._other_elements > MAX_OTHER_ELEMENTS:
            raise over_limit(place, MAX_OTHER_ELEMENTS, "elements of styles, names and links")
        return content

    def check_shared_strings(self, part: str) -> None:
        if self.getinfo(part).file_size > MAX_FILE_BYTES:
            raise over_limit(self._name, MAX_FILE_BYTES, "bytes of shared strings")
        if sum(map(count_elements, self._chunks(part))) > MAX_TEXT_ELEMENTS:
            raise over_limit(self._name, MAX_TEXT_ELEMENTS, "elements of shared strings")

    def check_xlsx_sheets(self, parts: list[str]) -> None:
        if len(parts) > MAX_SHEETS:
            raise over_limit(self._name, MAX_SHEETS, "sheets")
        if sum(self.getinfo(part).file_size for part in parts) > MAX_UNPACKED_BYTES:  # One may come twice.
            raise over_limit(self._name, MAX_UNPACKED_BYTES, "bytes of sheets")
        for part in parts:
            self._check_xlsx_sheet(part)

    def _check_xlsx_sheet(self, part: str) -> None:
        place, prefix = f"A sheet of {self._name}", None
        rows = filled_rows = cells = values = other = in_row = row_bytes = 0
        for chunk in self._chunks(part):
            if prefix is None and (found := _ROW.search(chunk)):
                prefix = found[1]
            tag = prefix or b""
            new_rows, new_cells = _count_tags(chunk, tag + b"row"), _count_tags(chunk, tag + b"c")
            new_values = sum(chunk.count(b"</%b%b>" % (tag, name)) for name in (b"v", b"is"))
            elements = count_elements(chunk)
            rows, cells, values = rows + new_rows, cells + new_cells, values + new_values
            filled_rows += chunk.count(b"</%bv></%bc></%brow>" % (tag, tag, tag))
            # A cell holds a value and a formula, or a text in a wrapper. The parser keeps all that is no row.
            other += max(elements - new_rows - 3 * new_cells, 0)
            in_row, row_bytes = (0, 0) if new_rows else (in_row + elements, row_bytes + len(chunk))
            if filled_rows > MAX_ROWS or values > MAX_CELLS:
                raise too_large(place)
            if rows > MAX_SHEET_ROWS:
                raise over_limit(place, MAX_SHEET_ROWS, "rows, blank ones included")
            if cells > MAX_SHEET_CELLS:
                raise over_limit(place, MAX_SHEET_CELLS, "cells, blank ones included")
            if max(other, in_row) > MAX_OTHER_ELEMENTS:
                raise over_limit(place, MAX_OTHER_ELEMENTS, "elements in one row or beside the cells")
            if row_bytes > MAX_OTHER_BYTES:
                raise over_limit(place, MAX_OTHER_BYTES, "bytes in one row or beside the cells")

    def check_ods_sheets(self, part: str) -> None:
        """A row or a cell may stand for millions, all of which calamine would make."""
        place = f"A sheet of {self._name}"
        written = sum(chunk.count(b"<table:table-row") for chunk in self._chunks(part))
        if written > MAX_SHEET_ROWS:
            raise over_limit(self._name, MAX_SHEET_ROWS, "rows, blank ones included")
        rows = width = sheets = characters = 0
        cells: dict[int, int] = {}  # By sheet. calamine holds all sheets at once.
        for row in self._ods_rows(part):
            if row.startswith(b"</table:table>"):
                sheets, rows, width = sheets + 1, 0, 0
                if sheets > MAX_SHEETS:
                    raise over_limit(self._name, MAX_SHEETS, "sheets")
            elif row.startswith(b"<table:table-row"):
                rows += 1 + _repeats(b"rows", row)
                if (last_value := row.rfind(b"office:value-type")) < 0:
                    continue
                used = row[: row.find(b">", last_value)]
                width = max(width, used.count(b"table-cell") // 2 + 1 + _repeats(b"columns", used))
                if rows > MAX_ROWS or rows * width > MAX_CELLS:
                    raise too_large(place)
                cells[sheets] = rows * width
                if (characters := characters + _ods_characters(row)) > MAX_CHARACTERS:
                    raise over_limit(self._name, MAX_CHARACTERS, "characters")
        if sum(cells.values()) > MAX_SHEET_CELLS:
            raise over_limit(self._name, MAX_SHEET_CELLS, "cells, blank ones included")

    def _ods_rows(self, part: str) -> Iterator[bytes]:
        """The XML, cut before each row and before the end of each sheet."""
        rest = b""
        for chunk in self._chunks(part):
            xml, start = rest + chunk, 0
            for found in _ODS_ROW.finditer(xml, max(len(rest), 1)):
                yield xml[start : found.start()]
                start = found.start()
            if len(rest := xml[start:]) > MAX_OTHER_BYTES:
                raise over_limit(self._name, MAX_OTHER_BYTES, "bytes in one row or beside the cells")
        yield rest

    def _chunks(self, part: str) -> Iterator[bytes]:
        with self.open(part) as stream:
            for chunk in _cut_before_tags(stream):
                if b"<!ENTITY" in chunk:
                    raise InputError(f"{self._name} defines XML entities, as no spreadsheet does. {_CURE}")
                yield chunk


def _cut_before_tags(stream: IO[bytes]) -> Iterator[bytes]:
    """Chunks of XML that do not end within a tag's name."""
    rest = b""
    while chunk := stream.read(_CHUNK):
        xml = rest + chunk
        cut = xml.rfind(b"<", -100)
        xml, rest = (xml, b"") if cut < 0 else (xml[:cut], xml[cut:])
        yield xml
    yield rest


def _count_tags(xml: bytes, name: bytes) -> int:
    return sum(xml.count(b"<" + name + after) for after in (b" ", b">", b"/"))


def _repeats(of: bytes, xml: bytes) -> int:
    """How many more rows or columns there are than are written out."""
    return sum(int(count) - 1 for count in re.findall(rb"number-%b-repeated=[\"'](\d+)" % of, xml))


def _ods_characters(row: bytes) -> int:
    """The length of the text that a row repeats, when written out. `text:c` gives a number of spaces."""
    characters, rows = 0, 1 + _repeats(b"rows", row)
    for cell in row.split(b"<table:table-cell")[1:]:
        if rows > 1 or b"-repeated" in cell or b"text:c=" in cell:
            spaces = sum(map(int, re.findall(rb"text:c=[\"'](\d+)", cell)))
            texts = re.findall(rb">([^<]+)|string-value=[\"']([^<>]*)", cell)
            characters += (spaces + sum(len(a + b) for a, b in texts)) * (1 + _repeats(b"columns", cell))
    return characters * rows
