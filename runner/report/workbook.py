"""plan.xlsx: a sheet for each table, in which numbers are numbers and text is never a formula."""

from collections.abc import Sequence
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from campuszero.runner.report.tables import DOLLARS, NUMBER, TEXT, YEAR, Cell, Column, Table
from campuszero.runner.results.files import guard, replacing

WORKBOOK = "plan.xlsx"
_FORMATS = {TEXT: "General", YEAR: "0", NUMBER: "#,##0.000"}
_BOLD, _NARROWEST, _WIDEST = Font(bold=True), 14, 70


def write_workbook(folder: Path, tables: Sequence[Table]) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    for table in tables:
        sheet = book.create_sheet(table.title)
        sheet.freeze_panes = "B2"
        for position, column in enumerate(table.columns, start=1):
            _write_column(sheet, position, column, is_given=table.is_given)
        for cell in (*sheet[1], *(sheet[sheet.max_row] if table.has_total else ())):
            cell.font = _BOLD
    with replacing(folder / WORKBOOK) as draft:
        book.save(draft)


def _write_column(sheet: Worksheet, position: int, column: Column, *, is_given: bool) -> None:
    heading = column.heading if column.unit in _FORMATS else f"{column.heading} ({column.unit})"
    form = _FORMATS.get(column.unit, "$#,##0" if column.unit == DOLLARS else "#,##0")
    side = Alignment(horizontal="left" if column.unit == TEXT else "right", vertical="top", wrap_text=True)
    values: list[Cell] = [heading, *column.cells]
    for row, value in enumerate(values, start=1):
        if value is None or value == "":
            continue
        if isinstance(value, str):
            cell = sheet.cell(row, position, ILLEGAL_CHARACTERS_RE.sub(" ", value))
            cell.data_type, cell.alignment = "s", side
            cell.quotePrefix = guard(value) != value  # so that it stays text when someone edits it
        else:
            is_small = is_given and abs(value) < 1000
            sheet.cell(row, position, value).number_format = "General" if is_small else form
    longest = max(len(value) for value in values if isinstance(value, str))
    sheet.column_dimensions[get_column_letter(position)].width = min(max(longest + 2, _NARROWEST), _WIDEST)
