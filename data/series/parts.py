"""The parts of a series: all the files, sheets, columns and meters that its keys name."""

import glob
from pathlib import Path

from campuszero.data.files.archives import is_clutter
from campuszero.data.options import Kind
from campuszero.data.series.columns import find_any, open_grids, other_meaning, other_series, series_columns
from campuszero.data.series.joining import Part, joined
from campuszero.data.series.meters import choose_meters, without_totals
from campuszero.data.settings import Remarks, Settings
from campuszero.data.tables.grid import Grid, fits_pattern
from campuszero.data.tables.library import Library
from campuszero.data.time.choice import with_chosen_times
from campuszero.errors import InputError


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
    timed = {grid: with_chosen_times(grid, settings) for grid in {grid for grid, _ in parts}}
    parts = [(timed[grid], column) for grid, column in dict.fromkeys(parts)]
    return [
        (meter, column)
        for grid, column in joined(parts, kind, settings, remarks)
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
