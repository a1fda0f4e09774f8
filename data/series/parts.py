"""The parts of a series: all the files, sheets, columns and meters that its keys name."""

import glob
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from data.errors import InputError
from data.files.archives import is_clutter
from data.files.sheets import MAX_ROWS, too_large
from data.options import Kind
from data.remarks import Remarks
from data.series.columns import find_any, open_grids, other_meaning, other_series, series_columns
from data.series.meters import choose_meters, without_totals
from data.series.quantities import read_values
from data.settings import Settings
from data.spelling.dates import DAY
from data.tables.grid import Grid, fits_pattern
from data.tables.library import Library
from data.tables.statements import stated_unit
from data.time.stamps import read_stamps

Part = tuple[Grid, int]


def find_parts(
    library: Library, path: Path, name: str, kind: Kind, settings: Settings, remarks: Remarks
) -> list[Part]:
    """The columns to add. Tables that follow one another in time are one table."""
    parts = [
        (grid, column)
        for file in files_at(path, settings.key)
        for grids in _sheets(library, file, name, settings)
        for grid, column in _columns(grids, name, kind, settings, remarks)
    ]
    return [
        (meter, column)
        for grid, column in _joined(list(dict.fromkeys(parts)), kind, settings, remarks)
        for meter in choose_meters(grid, column, name, settings, remarks)
    ]


def files_at(path: Path, key: str) -> list[Path]:
    """The file, or all that its `*` fits."""
    if "*" not in str(path) or path.is_file():
        return [path]
    found = map(Path, glob.glob(glob.escape(str(path)).replace("[*]", "*")))  # noqa: PTH207 (may be absolute)
    if not (files := sorted(file for file in found if file.is_file() and not is_clutter(file.name))):
        raise InputError(f"{key}.file: no file fits {path.absolute()}.")
    return files


def _sheets(library: Library, path: Path, name: str, settings: Settings) -> list[list[Grid]]:
    """For each part, the tables among which to look for it."""
    grids = open_grids(library, path, name, settings)
    return [[grid] for grid in grids] if "*" in (settings.own.sheet or "") else [grids]


def _columns(grids: list[Grid], name: str, kind: Kind, settings: Settings, remarks: Remarks) -> list[Part]:
    listed = settings.own.column
    parts: list[Part] = []
    for wanted in listed if isinstance(listed, tuple) else (listed,):
        one = settings.with_keys(column=wanted)
        if fitting := _fitting(grids, str(wanted)):
            headers = [grid.headers[column] for grid, column in fitting]
            parts += [fitting[index] for index in without_totals(headers, [wanted], grids[0].place, remarks)]
            continue
        grid, column = find_any(grids, name, one)
        doubts = (other_meaning(grid, column, one), other_series(grid, column, name, kind, one))
        remarks.warnings += filter(None, doubts)
        parts.append((grid, column))
    return parts


def _fitting(grids: list[Grid], pattern: str) -> list[Part]:
    """The series whose headers fit a pattern with `*`, unless a header is just that."""
    if "*" not in pattern or any(pattern in grid.headers for grid in grids):
        return []
    longest = max(len(grid.rows) for grid in grids)
    return [
        (grid, column)
        for grid in grids
        if len(grid.rows) > longest / 2
        for column in series_columns(grid)
        if fits_pattern(pattern, grid.headers[column])
    ]


def _joined(parts: list[Part], kind: Kind, settings: Settings, remarks: Remarks) -> list[Part]:
    """One table for those with the same headers whose times do not overlap, such as twelve months."""
    alike: dict[object, list[Grid]] = defaultdict(list)
    for grid, column in parts if len(parts) > 1 else ():
        alike[column, grid.headers].append(grid)
    for grid, column in list(parts):
        grids = alike.pop((column, grid.headers), [])
        if len(grids) > 1 and (in_order := _one_after_another(grids, settings)):
            if len({stated_unit(one, column).lower() for one in grids}) > 1:
                raise InputError(
                    f"{grid.place} and the tables that follow it differ in their unit. Keep one."
                )
            for one in grids:  # So that a fault is named by its own file and row.
                read_values(one, column, kind, settings, Remarks())
            parts = [part for part in parts if not (part[0] in grids and part[1] == column)]
            parts.append((_join(in_order, remarks), column))
    return parts


def _one_after_another(grids: list[Grid], settings: Settings) -> list[Grid]:
    """The tables in the order of their times, or none if they overlap by more than a day each."""
    spans = {}
    for grid in grids:
        if (stamps := read_stamps(grid, settings.format.day_first, settings.key_of("day_first"))) is None:
            return []
        spans[grid] = int(stamps.minutes.min()), int(stamps.minutes.max())
    firsts, lasts = zip(*spans.values(), strict=True)
    overlap = sum(lasts) - sum(firsts) - (max(lasts) - min(firsts))
    return sorted(grids, key=spans.__getitem__) if overlap <= DAY * len(grids) else []


def _join(grids: list[Grid], remarks: Remarks) -> Grid:
    place = f"{grids[0].place} to {grids[-1].place}"
    rows = [row for grid in grids for row in grid.rows]
    if len(rows) > MAX_ROWS:
        raise too_large(place)
    remarks.notes.append(
        f"{place}: {len(grids)} tables follow one another, and were joined. Rows count on from the first."
    )
    numbers = list(range(grids[0].row_numbers[0], grids[0].row_numbers[0] + len(rows)))
    return replace(
        grids[0], place=place, rows=rows, row_numbers=numbers, last_row_number=numbers[-1], set_aside=()
    )
