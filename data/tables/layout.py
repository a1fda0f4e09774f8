"""Finding the table in a sheet, among titles, units, empty rows and totals."""

import re
from collections import Counter
from collections.abc import Sequence

from campuszero.data.files.sheets import MAX_CELLS, NumberedRows, Sheet, too_large
from campuszero.data.parsing.cells import as_year, is_missing, is_moment, is_value, numeral
from campuszero.data.parsing.dates import read_month
from campuszero.data.parsing.units import foreign_unit, parse_unit
from campuszero.data.tables.day_rows import unfold_days
from campuszero.data.tables.grid import Grid, spread_sample, words
from campuszero.data.tables.statements import as_lines
from campuszero.errors import InputError

_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|average|mean|(?:min|max)(?:imum)?|gesamt|toplam)\b", re.IGNORECASE
)
_HEADER_ROWS_SEARCHED = 200
_MOST_TOTALS = 4000
_LONGEST_PREAMBLE = 12  # After so many rows of values, labels are no longer taken for the header.


def find_table(sheet: Sheet, year_headers: bool = False) -> Grid | None:
    """The table in a sheet. With `year_headers`, a row of years is its header and not data."""
    if unfolded := unfold_days(sheet):
        return unfolded
    filled = sheet.filled
    columns = _value_columns([row for _, row in filled])
    if not columns:
        return None
    top = [row for _, row in filled[:_HEADER_ROWS_SEARCHED]]
    start = (_after_years(top, columns) if year_headers else None) or _first_data_row(top, columns)
    if start is None:
        return None
    headers, title = _headers(top[:start], columns)
    body = _data_rows(filled[start:], top[:start], columns)
    if not body:
        return None
    width = max(len(headers), columns[-1] + 1)
    if width * len(body) > MAX_CELLS:
        raise too_large(sheet.place)
    if sheet.delimiter == ",":
        _check_widths(sheet.place, body, len(headers) or width)
    numbers = [number for number, _ in body]
    kept = set(numbers)
    aside = [(number, row) for number, row in filled[start:] if number not in kept]
    remarks = [row for _, row in aside if row not in top[:start] and not any(map(_SUMMARY.match, row))]
    return Grid(
        place=sheet.place,
        title=title,
        headers=tuple(headers + [""] * (width - len(headers))),
        rows=[(row + [""] * width)[:width] for _, row in body],
        row_numbers=numbers,
        last_row_number=len(sheet.rows)
        if numbers[-1] == filled[-1][0] and not sheet.numbers
        else numbers[-1],
        delimiter=sheet.delimiter,
        set_aside=tuple(number for number, _ in aside),
        footer=as_lines(remarks[-_HEADER_ROWS_SEARCHED:]),
        warnings=sheet.warnings,
    )


def _value_columns(rows: Sequence[list[str]]) -> list[int]:
    """The columns that hold numbers or dates in most rows."""
    body = rows[len(rows) // 4 :]
    sample = spread_sample(body, 100)
    return [
        column
        for column in range(max(map(len, sample), default=0))
        if sum(column < len(row) and is_value(row[column]) for row in sample) > len(sample) / 3
    ]


def _count(row: list[str], columns: Sequence[int]) -> tuple[int, int]:
    """How many of a row's cells in these columns are values, and how many are labels."""
    cells = [row[column] for column in columns if column < len(row) and not is_missing(row[column])]
    values = sum(map(is_value, cells))
    return values, len(cells) - values


def _first_data_row(top: Sequence[list[str]], columns: Sequence[int]) -> int | None:
    """The first row of data under the header. Details of an export may put values above the header."""
    start, under_labels = None, True
    is_by_month = sum(map(_names_a_month, top)) > len(top) / 2
    for index, row in enumerate(top):
        values, labels = _count(row, columns)
        leads_with_value = any(map(is_value, row[columns[0] : columns[0] + 1]))
        leads_with_value |= is_by_month and _names_a_month(row)
        is_data = values > labels or leads_with_value or not (labels or _is_rule(row))
        if is_data and under_labels:
            start, under_labels = index, False
        elif not is_data and labels >= len(columns) / 2:
            under_labels = True
        if start is not None and not under_labels and index - start >= _LONGEST_PREAMBLE:
            break
    return start


def _names_a_month(row: list[str]) -> bool:
    """Whether one of a row's first cells is a month such as 2023-01 or Jan, which is no value by itself."""
    return any(read_month(cell) and not is_value(cell) for cell in row[:3])


def _after_years(top: Sequence[list[str]], columns: Sequence[int]) -> int | None:
    """The row after a header of years, which has labels only where the table tells the time."""
    for index, row in enumerate(top[:-1]):
        if _holds_only_years(row) and sum(map(bool, row)) >= len(columns) - 1:
            following = top[index + 1]
            if _is_units(following) or _is_rule(following):
                return index + 2
            values, labels = _count(following, columns)
            if not labels or (values >= labels and not _holds_only_years(following)):  # Else it was a title.
                return index + 1
        elif sum(map(is_value, row)) >= len(columns):
            break
    return None


def _holds_only_years(row: list[str]) -> bool:
    """Whether a row has values, and all of them are years."""
    values = [cell for cell in row if is_value(cell)]
    return bool(values) and all(map(as_year, values))


def _is_rule(row: list[str]) -> bool:
    """Whether a row is only dashes, as a line under the header or in place of units."""
    return all(re.fullmatch(r"[-–=: ]*", cell) for cell in row)


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if not is_missing(cell)]
    units = sum(
        bool(parse_unit(cell) or foreign_unit(cell) == cell or re.fullmatch(r"[(\[$€£°].*|USD.*|EUR.*", cell))
        for cell in cells
    )
    return units >= max(1, len(cells) / 3) and not any(map(is_value, cells))


def _names_time(row: list[str]) -> bool:
    return bool(
        {"date", "time", "timestamp", "datetime", "hour"}
        & set(words(re.sub("(?i)time zone", "", " ".join(row))))
    )


def _headers(above: Sequence[list[str]], columns: Sequence[int]) -> tuple[list[str], tuple[str, ...]]:
    """The header, joined with a row of units beside it, and the text above them."""
    rows = [row for row in above if not _is_rule(row)]
    if not rows:
        return [], ()
    if len(rows) > 1 and all(parse_unit(cell) or is_missing(cell) for cell in rows[-2]):
        rows[-2:] = sorted(rows[-2:], key=_is_units)  # Units may also stand over the names.
    header = list(rows.pop())
    if rows and _is_units(header):
        is_full = sum(map(bool, rows[-1])) >= max(len(columns) - 1, sum(map(bool, header)))
        if is_full and (_names_time(rows[-1]) or not _names_time(header)):
            names = rows.pop()
            units = [unit.strip("([])") for unit in header] + [""] * len(names)
            header = [
                name if is_missing(unit) else f"{name} ({unit})"
                for name, unit in zip(names, units, strict=False)
            ]
    header[0] = header[0].lstrip("# ")
    return header, as_lines(rows)


def _data_rows(rows: NumberedRows, above: Sequence[list[str]], columns: Sequence[int]) -> NumberedRows:
    """The rows without comments, totals, repeats of the header, and what follows the table."""
    firsts = [next(cell for cell in row if cell) for _, row in rows]
    labels = Counter(first for first in firsts if _SUMMARY.match(first))
    # A label in most rows, or in thousands, is a meter's name, such as "Max Planck Hall".
    totals = {label for label, count in labels.items() if count <= min(_MOST_TOTALS, len(rows) / 2)}
    body = [
        (number, row)
        for (number, row), first in zip(rows, firsts, strict=True)
        if not (row in above or first.startswith("# ") or first in totals)
    ]
    dated = bool(body) and any(map(is_moment, body[0][1][columns[0] : columns[0] + 1]))
    while body and _is_footer(body[-1][1], columns, dated):
        body.pop()
    return body


def _is_footer(row: list[str], columns: Sequence[int], dated: bool) -> bool:
    if _count(row, columns)[0] == 0:
        return not all(map(is_missing, row))
    first = row[columns[0]] if columns[0] < len(row) else ""
    return not (is_value(first) or (is_missing(first) and not dated))


def _check_widths(place: str, body: NumberedRows, width: int) -> None:
    for number, row in body:
        if len(row) > width and any(numeral(cell) for cell in row[width:]):
            raise InputError(
                f"{place}, row {number} has {len(row)} cells for {width} headers. Give every column a "
                "header, and put numbers that contain a comma in quotes or separate cells by semicolons."
            )
