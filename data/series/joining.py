"""Joining the tables that hold successive parts of one record, such as twelve monthly downloads."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from campuszero.data.files.sheets import MAX_ROWS, too_large
from campuszero.data.options import Kind
from campuszero.data.parsing.dates import DAY
from campuszero.data.series.quantities import read_values
from campuszero.data.settings import Remarks, Settings
from campuszero.data.tables.grid import Grid, words
from campuszero.data.tables.statements import stated_unit
from campuszero.data.time.points import spell
from campuszero.data.time.stamps import read_stamps
from campuszero.errors import InputError

Part = tuple[Grid, int]
_MARGIN = 14 * DAY  # Downloads of one meter may overlap by so much, even with values that were revised.


@dataclass(frozen=True)
class _Table:
    grid: Grid
    minutes: np.ndarray
    cells: list[str]  # Of the series' column.
    are_days_apart: bool

    @property
    def span(self) -> tuple[int, int]:
        return int(self.minutes.min()), int(self.minutes.max())

    def readings(self, rows: np.ndarray) -> Counter[tuple[int, str]]:
        return Counter((int(self.minutes[row]), self.cells[row]) for row in np.flatnonzero(rows))


def joined(parts: list[Part], kind: Kind, settings: Settings, remarks: Remarks) -> list[Part]:
    """The parts, with one table for those that have the same headers and follow one another in time."""
    alike: dict[tuple[int, object], list[Grid]] = defaultdict(list)
    for grid, column in parts if len(parts) > 1 else ():
        alike[column, tuple("".join(words(header)) or header for header in grid.headers)].append(grid)
    for (column, _), grids in alike.items():
        tables = _in_order(grids, column, settings) if len(grids) > 1 else []
        if not (tables and _are_one_record(tables, settings)):
            continue
        # Reading each table by itself also names a fault by its own file and row.
        units = {read_values(grid, column, kind, settings, Remarks())[1] for grid in grids}
        if len(units) > 1 or len({stated_unit(grid, column).lower() for grid in grids}) > 1:
            raise InputError(
                f"{grids[0].place} and the tables that follow it differ in their unit. Keep one."
            )
        parts = [part for part in parts if not (part[0] in grids and part[1] == column)]
        parts.append((_join(tables, remarks), column))
    return parts


def _in_order(grids: list[Grid], column: int, settings: Settings) -> list[_Table]:
    """The tables by their first times, or none if any has no timestamps."""
    tables = []
    for grid in grids:
        if (stamps := read_stamps(grid, settings.format.day_first, settings.key_of("day_first"))) is None:
            return []
        tables.append(_Table(grid, stamps.minutes, grid.cells(column), stamps.are_days_apart))
    return sorted(tables, key=lambda table: table.span)


def _are_one_record(tables: list[_Table], settings: Settings) -> bool:
    """Whether tables overlap little, or agree where they overlap. Else each is a meter, to be added."""
    days = 270 if tables[0].are_days_apart else 363  # The last of a year's bills may start a quarter early.
    shortest_year = (182 if settings.format.gaps == "like_days" else days) * DAY
    spans = [table.span for table in tables]
    has_a_year = any(last - first >= shortest_year for first, last in spans)
    if has_a_year and len(set(spans)) == 1:
        return False
    for index, later in enumerate(tables[1:], 1):
        earlier = max(tables[:index], key=lambda table: table.span[1])
        first, last = later.span[0], min(earlier.span[1], later.span[1])
        if last - first <= _MARGIN or _agree(earlier, later):
            continue
        if has_a_year:
            return False
        if not (settings.own.doubled or settings.own.meter):
            raise InputError(
                f"{earlier.grid.place} and {later.grid.place} overlap from {spell(first)} to {spell(last)}, "
                f"with different values. To add them as meters, set {settings.key}.doubled=sum. If one "
                "corrects the other, set it to first or last."
            )
    return True


def _agree(earlier: _Table, later: _Table) -> bool:
    """Whether most values in the overlap are the same. Two idle meters agree too, so 0 does not count."""
    shared = later.readings(later.minutes <= earlier.span[1])
    telling = {reading for reading in shared if reading[1].strip("0.,")}
    return len(telling & earlier.readings(earlier.minutes >= later.span[0]).keys()) > len(telling) / 2


def _join(tables: list[_Table], remarks: Remarks) -> Grid:
    """One table. An overlap is left out if it only repeats earlier rows, and else `doubled` settles it."""
    top = tables[0].grid
    rows, repeated, differing = list(top.rows), 0, False
    for index, later in enumerate(tables[1:], 1):
        earlier = max(tables[:index], key=lambda table: table.span[1])
        shared = later.minutes <= earlier.span[1]
        if later.readings(shared) <= earlier.readings(earlier.minutes >= later.span[0]):
            repeated += int(shared.sum())
            rows += [later.grid.rows[row] for row in np.flatnonzero(~shared)]
        else:
            differing = True
            rows += later.grid.rows
    place = f"{top.place} to {tables[-1].grid.place}{' (which overlap)' * differing}"
    if len(rows) > MAX_ROWS:
        raise too_large(place)
    left_out = f", less {repeated:,} rows in which they overlap and agree" * bool(repeated)
    remarks.notes.append(
        f"{place}: {len(tables)} tables follow one another, and were joined{left_out}. Rows count on from "
        "the first."
    )
    numbers = list(range(top.row_numbers[0], top.row_numbers[0] + len(rows)))
    return replace(
        top, place=place, rows=rows, row_numbers=numbers, last_row_number=numbers[-1], set_aside=()
    )
