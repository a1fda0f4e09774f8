"""The typical years and the hourly series of PVGIS. Their rows are in UTC."""

from dataclasses import replace

import numpy as np

from campuszero.data.files.sheets import Sheet, Stored
from campuszero.data.tables.layout import find_table
from campuszero.data.tables.numerals import read_numbers
from campuszero.data.weather.record import (
    KEY,
    Record,
    Timing,
    as_number,
    find_columns,
    number_after,
    read_place,
)
from campuszero.errors import InputError

_TIME = {"time", "time(utc)", "time (utc)"}
_LEVEL_PLANE = {"G(i)": "ghi", "Gd(i)": "dhi"}


def read(sheet: Sheet) -> Record | None:
    from pvlib.iotools import pvgis

    lines = [" ".join(row) for _, row in sheet.filled[:40]]
    latitude, longitude = (
        number_after(rf"{axis} \(decimal degrees\)", lines) for axis in ("Latitude", "Longitude")
    )
    header = next((number for number, row in sheet.filled[:60] if _TIME & set(map(str.lower, row))), None)
    if not latitude or header is None:
        return None
    grid = find_table(sheet.only([(number, row) for number, row in sheet.filled if number >= header]))
    if grid is None:
        return None
    place = read_place(
        latitude, longitude, None, number_after(r"Elevation \(m\)", lines) or None, sheet.place
    )
    columns = find_columns(grid, pvgis.VARIABLE_MAP)
    if "ghi" in columns:  # A typical year is stamped on the hour, and its light was seen some minutes later.
        offset = number_after(r"Irradiance Time Offset \(h\)", lines)
        minutes = [60 * as_number(offset)] if offset else [10, 30]
        return Record(grid, columns, place, [Timing(0, 0, minute) for minute in minutes])

    if (grid.find("G(i)") or grid.find("Gb(i)")) and as_number(number_after("Slope", lines) or "90") != 0:
        raise InputError(
            f"{KEY}: {sheet.place} has the light on a tilted plane. Download a typical year, or hours with a "
            "slope of 0. A column P of PV output can be read as a table, with site.series.solar.file."
        )
    if beam := grid.find("Gb(i)"):
        parts = [read_numbers(grid, column, None, None)[0] for column in (beam[0], *grid.find("Gd(i)"))]
        rows = [
            [*row, Stored(total)]
            for row, total in zip(grid.rows, np.sum(parts, axis=0).tolist(), strict=True)
        ]
        grid = replace(grid, headers=(*grid.headers, "G(i)"), rows=rows)
    return Record(grid, find_columns(grid, pvgis.VARIABLE_MAP, _LEVEL_PLANE), place, [Timing(0, 0)])
