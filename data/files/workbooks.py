"""Workbooks: xlsx by openpyxl, which streams rows and keeps error cells; xls and ods by calamine."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from data.errors import InputError
from data.files.sheets import MAX_CELLS, MAX_ROWS, Sheet, Tab, cell_text, too_large, within_limits

MAX_UNPACKED_BYTES = 500_000_000
XLS_MARK = b"\xd0\xcf\x11\xe0"
_ODS_CONTENT = "content.xml"

Rows = Iterable[Iterable[object]]


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(
        name in (_ODS_CONTENT, "[Content_Types].xml") or name.startswith("xl/") for name in archive.namelist()
    )


def open_workbook(content: bytes, name: str) -> dict[str, Tab]:
    with _workbook_errors(name):
        if content.startswith(XLS_MARK):
            return _by_calamine(content, name)
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to {unpacked / 1e6:,.0f} MB, and the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Keep only the sheets and the year in use."
            )
        if _ODS_CONTENT in archive.namelist():
            _check_ods_size(archive.read(_ODS_CONTENT), name)
            return _by_calamine(content, name)
        for member in archive.infolist():
            if member.file_size > 15 * MAX_ROWS:  # A row takes more bytes, so a smaller sheet is fine.
                _check_xlsx_size(archive, member, name)
        return _by_openpyxl(content, name)


def _by_openpyxl(content: bytes, name: str) -> dict[str, Tab]:
    import openpyxl

    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)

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
        return Sheet(place, within_limits((list(map(cell_text, row)) for row in rows(title)), place))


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


def _check_xlsx_size(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> None:
    """Count a sheet's rows and values in its raw XML, which takes a hundredth of the time of parsing it."""
    rows = values = 0
    with archive.open(member) as stream:
        while chunk := stream.read(1 << 24):
            rows, values = rows + chunk.count(b"</v></c></row>"), values + chunk.count(b"</v>")
            if rows > MAX_ROWS or values > MAX_CELLS:
                raise too_large(f"A sheet of {name}")


def _check_ods_size(content: bytes, name: str) -> None:
    """Measure each sheet in the raw XML, where a row may stand for millions that calamine would make."""
    for table in content.split(b"</table:table>"):
        rows = width = 0
        for row in re.split(rb"<table:table-row[ >]", table)[1:]:
            rows += 1 + _repeats(b"rows", row)
            if (last_value := row.rfind(b"office:value-type")) < 0:
                continue
            used = row[: row.find(b">", last_value)]
            width = max(width, used.count(b"table-cell") // 2 + 1 + _repeats(b"columns", used))
            if rows > MAX_ROWS or rows * width > MAX_CELLS:
                raise too_large(f"A sheet of {name}")


def _repeats(of: bytes, xml: bytes) -> int:
    """How many more rows or columns there are than are written out."""
    return sum(int(count) - 1 for count in re.findall(rb"number-%b-repeated=[\"'](\d+)" % of, xml))
