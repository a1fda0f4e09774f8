"""A column of cells as numbers, with its decimal mark settled by evidence and never by a guess."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from campuszero.data.files.sheets import Stored
from campuszero.data.parsing.cells import SPELLINGS, Numeral, is_missing, numeral, spelled_with
from campuszero.data.parsing.units import Unit, parse_unit
from campuszero.data.tables.grid import Grid
from campuszero.errors import InputError

_MARK_NAMES = {"point": ".", "comma": ","}


def read_numbers(
    grid: Grid,
    column: int,
    decimal: str | None,
    key: str | None,
    below_thousand: bool = False,
    missing: Collection[str] = (),
    faults: dict[int, InputError] | None = None,
) -> tuple[np.ndarray, Unit | None]:
    """A column's values, NaN where missing, and the unit that its cells carry, if any.

    `key` is the config key for the decimal mark, if it has one. `below_thousand` says that the quantity
    never reaches 1,000, so that 1.234 and 1,234 both have decimals. `missing` are more cells that stand
    for no value. With `faults`, a cell of text is NaN, and its error is put there by index, not raised.
    """
    cells = grid.cells(column)
    if codes := {_plain(code) for code in missing}:
        cells = ["" if _plain(cell) in codes else cell for cell in cells]
    values = np.full(len(cells), np.nan)
    typed: dict[int, Numeral] = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, Stored):
            values[index] = float(cell)
        elif found := numeral(cell):
            typed[index] = found
        elif not is_missing(cell):
            fault = _not_a_number(grid, column, index, "Correct it, or leave the cell empty.")
            if faults is None:
                raise fault
            faults[index] = fault

    marked = [found.digits for found in typed.values() if not found.digits.lstrip("-").isdigit()]
    mark = _MARK_NAMES.get(decimal or "", decimal) or _decimal_mark(grid, marked, below_thousand)
    cure = f"Set {key} to point or comma, whichever marks decimals." if key else "Write it like 1234.50."
    if mark is None:
        index = next(index for index, found in typed.items() if found.digits == marked[0])
        raise InputError(
            f"{grid.describe(column)}, row {grid.row_numbers[index]}: {cells[index]!r} may have decimals or "
            f"a thousands separator. {cure}"
        )
    separator = "," if mark == "." else "."
    for index, (digits, suffix) in typed.items():
        if not (digits.isdigit() or SPELLINGS[mark].fullmatch(digits)):
            raise _not_a_number(
                grid, column, index, f"The column was read with {mark!r} before decimals. {cure}"
            )
        value = float(digits.replace(separator, "").replace(",", "."))
        values[index] = value / 100 if suffix == "%" else value
    if np.isinf(values).any():
        raise _not_a_number(grid, column, int(np.isinf(values).argmax()), "It is too large.")

    units = {found.suffix.lower(): found.suffix for found in typed.values() if found.suffix not in ("", "%")}
    if len(units) > 1:
        raise InputError(f"{grid.describe(column)} mixes {' and '.join(units.values())}. Keep one unit.")
    return values, parse_unit(units.popitem()[1]) if units else None


def _plain(cell: str) -> str:
    """A cell without case, and -999.00 as -999."""
    return re.sub(r"(?<=\d)[.,]0{1,2}$", "", cell.casefold())


def _not_a_number(grid: Grid, column: int, index: int, cure: str) -> InputError:
    cell = grid.rows[index][column][:60]
    return InputError(
        f"{grid.describe(column)}, row {grid.row_numbers[index]}: {cell!r} is not a number. {cure}"
    )


def _decimal_mark(grid: Grid, marked: Sequence[str], below_thousand: bool) -> str | None:
    """The mark that the column's own numbers show, or else the rest of the table."""
    if not marked:
        return "."
    if mark := _shown_mark(marked[:: len(marked) // 200 + 1]) or _shown_mark(marked):
        return mark
    only = "," if "," in marked[0] else "."
    if below_thousand or (only == "." and grid.delimiter == ","):
        return only
    return _shown_mark(
        found.digits
        for column, sample in enumerate(grid.samples)
        if grid.is_numeric(column)
        for cell in sample
        if not isinstance(cell, Stored) and (found := numeral(cell))
    )


def _shown_mark(numbers: Iterable[str]) -> str | None:
    """The mark of most numbers that can be read in one way only, such as 0,5 and 1,234.5."""
    lead = sum({".": 1, ",": -1}.get(spelled_with(digits), 0) for digits in numbers)
    return None if lead == 0 else "." if lead > 0 else ","
