"""Workbooks: xlsx by openpyxl, which streams rows and keeps error cells; xls and ods by calamine."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import compress, count, repeat
from operator import is_not

from campuszero.data.files.sheets import Sheet, Tab, cell_text, within_limits
from campuszero.data.files.workbook_limits import (
    MAX_CHARACTERS,
    MAX_SHEET_ROWS,
    MAX_UNPACKED_BYTES,
    LimitedWorkbook,
    over_limit,
)
from campuszero.errors import InputError

__all__ = ["MAX_UNPACKED_BYTES", "XLS_MARK", "is_workbook", "open_workbook"]

MAX_SPAN = 200_000_000
"""The cells from the start of each row to its last formatted one, summed over a sheet."""
XLS_MARK = b"\xd0\xcf\x11\xe0"
_ODS_CONTENT = "content.xml"

Rows = Iterable[Sequence[object]]


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(
        name in (_ODS_CONTENT, "[Content_Types].xml") or name.startswith("xl/") for name in archive.namelist()
    )


def open_workbook(content: bytes, name: str) -> dict[str, Tab]:
    with _workbook_errors(name):
        if content.startswith(XLS_MARK):
            return _by_calamine(content, name)
        archive = LimitedWorkbook(content, name)
        if _ODS_CONTENT in archive.namelist():
            archive.check_ods_sheets(_ODS_CONTENT)
            return _by_calamine(content, name)
        return _by_openpyxl(content, archive, name)


def _by_openpyxl(content: bytes, archive: LimitedWorkbook, name: str) -> dict[str, Tab]:
    """These are the steps of `openpyxl.load_workbook` that values need, each after a check of its part."""
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.stylesheet import apply_stylesheet
    from openpyxl.xml.constants import SHARED_STRINGS

    reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    reader.archive = archive
    reader.read_manifest()
    if strings := reader.package.find(SHARED_STRINGS):
        archive.check_shared_strings(strings.PartName[1:])
    reader.read_workbook()
    parts = set(archive.namelist())
    sheets = [
        (sheet, link.target)
        for sheet, link in reader.parser.find_sheets()
        if link.target in parts and "chartsheet" not in link.Type
    ]
    archive.check_xlsx_sheets([part for _, part in sheets])
    apply_stylesheet(archive, reader.wb)  # Styles tell dates from numbers.
    reader.read_strings()
    reader.parser.sheets = [sheet for sheet, _ in sheets]
    reader.read_worksheets()
    workbook = reader.wb

    def rows(title: str) -> Rows:
        workbook[
            title
        ].reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
        return workbook[title].iter_rows(values_only=True)

    return {
        tab.title: Tab(partial(_sheet, rows, name, tab.title), tab.sheet_state == "visible")
        for tab in workbook.worksheets
    }


def _by_calamine(content: bytes, name: str) -> dict[str, Tab]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(title: str) -> Rows:
        return workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)

    return {
        tab.name: Tab(partial(_sheet, rows, name, tab.name), tab.visible == SheetVisibleEnum.Visible)
        for tab in workbook.sheets_metadata
        if tab.typ == SheetTypeEnum.WorkSheet
    }


def _sheet(rows: Callable[[str], Rows], name: str, title: str) -> Sheet:
    place = f"{name}, sheet {title!r}"
    with _workbook_errors(name):
        return Sheet(place, within_limits(_as_text(rows(title), place), place))


def _as_text(rows: Rows, place: str) -> Iterator[list[str]]:
    """The readers fill in the rows and cells that a file leaves out, so only here can those be counted."""
    span = characters = 0
    for number, row in enumerate(rows, 1):
        end = max(compress(count(1), map(is_not, row, repeat(None))), default=0)
        cells = list(map(cell_text, row[:end]))
        span, characters = span + len(row), characters + sum(map(len, cells))
        if number > MAX_SHEET_ROWS:
            raise over_limit(place, MAX_SHEET_ROWS, "rows, blank ones included")
        if span > MAX_SPAN:
            raise over_limit(place, MAX_SPAN, "cells up to the last formatted one of each row")
        if characters > MAX_CHARACTERS:
            raise over_limit(place, MAX_CHARACTERS, "characters")
        yield cells


@contextmanager
def _workbook_errors(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # About styles and extensions, never values.
            yield
    except InputError:
        raise
    except BaseException as error:
        # A damaged workbook fails in zipfile, zlib or a parser. A panic in calamine is no `Exception`.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name} is not a readable xlsx, xls or ods workbook ({error}). Save it as xlsx or CSV, without "
            "a password."
        ) from None
