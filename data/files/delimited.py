"""Text whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile

from campuszero.data.files.sheets import MAX_CELLS, MAX_ROWS, Sheet, too_large, within_limits
from campuszero.data.files.text import check_line_length
from campuszero.data.parsing.cells import clean, is_missing, is_value, numeral, spelled_with
from campuszero.data.parsing.units import parse_unit
from campuszero.errors import InputError


def split_text(text: str, place: str) -> Sheet:
    check_line_length(text, place)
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
    cleaned = lru_cache(maxsize=65536)(clean)  # Most cells are like many others.
    try:
        return Sheet(place, within_limits((list(map(cleaned, row)) for row in reader), place), delimiter)
    except csv.Error:
        raise InputError(
            f"{place} cannot be split into cells: look for an unclosed quote before row {reader.line_num}. "
            f"The limit for a cell is {csv.field_size_limit():,} characters."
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
    if labels and labels[-1][1:] and {"date", "day", "month"} & {*labels[-1][0].lower().split()}:
        return False
    return not labels or not any(cell and parse_unit(cell) is None for cell in labels[-1][1:])
