"""The CSV of the NSRDB and of SAM: a row of labels, a row of their values, then the table."""

from campuszero.data.files.sheets import Sheet
from campuszero.data.tables.grid import words
from campuszero.data.tables.layout import find_table
from campuszero.data.weather.record import Record, Timing, as_number, find_columns, read_place
from campuszero.errors import InputError

_SAM_HEADERS = {"Global": "ghi", "GH": "ghi", "Beam": "dni", "DN": "dni", "Diffuse": "dhi", "DF": "dhi"}
_SAM_HEADERS |= {"Tdry": "temp_air", "Dry Bulb": "temp_air", "Wspd": "wind_speed"}


def read(sheet: Sheet) -> Record | None:
    from pvlib.iotools import psm4

    for index, (_, labels) in enumerate(sheet.filled[:-1][:10]):
        number, cells = sheet.filled[index + 1]
        about = {"".join(words(label)): cell for label, cell in zip(labels, cells, strict=False) if cell}
        if {"latitude", "longitude"} <= about.keys() or {"lat", "lon"} <= about.keys():
            break
    else:
        return None
    grid = find_table(sheet.only(sheet.filled[index + 2 :]))
    if grid is None or not (columns := find_columns(grid, psm4.VARIABLE_MAP, _SAM_HEADERS)):
        return None

    def stated(*labels: str) -> str | None:
        return next((about[label] for label in labels if label in about), None)

    try:
        zone = as_number(stated("timezone", "tz") or "")
    except ValueError:
        raise InputError(
            f"{sheet.place}, row {number} has no Time Zone. Give it in hours from UTC, such as -7."
        ) from None
    local = stated("localtimezone") or (stated("timezone", "tz") if zone else None)
    position = stated("latitude", "lat") or "", stated("longitude", "lon") or ""
    place = read_place(*position, local, stated("elevation", "elev"), sheet.place)
    # With minutes, a row is the weather at that moment, unless another program stamped its intervals so.
    timings = [Timing(zone, 0), Timing(zone, 0.5)] if grid.find("minute") else [Timing(zone, 0.5)]
    is_satellite = "NSRDB" in (stated("source") or "").upper()
    return Record(grid, columns, place, timings, wind_height_m=None if is_satellite else 10)
