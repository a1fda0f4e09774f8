"""The hourly CSV of NASA POWER. Its local solar time is that of the nearest whole-hour meridian."""

import re

from campuszero.data.files.sheets import Sheet
from campuszero.data.tables.layout import find_table
from campuszero.data.weather.record import Record, Timing, find_columns, number_after, read_place
from campuszero.errors import InputError

_HEADERS = {
    "ALLSKY_SFC_SW_DWN": "ghi",
    "ALLSKY_SFC_SW_DNI": "dni",
    "ALLSKY_SFC_SW_DIFF": "dhi",
    "T2M": "temp_air",
}
_WIND_HEIGHTS = {"WS10M": 10, "WS50M": 50, "WS2M": 2}
_TO_WATTS = {"MJ": 1e6 / 3600, "kW": 1000.0}  # For a unit of irradiance that starts so.


def read(sheet: Sheet) -> Record | None:
    if not any("BEGIN HEADER" in " ".join(row).upper() for _, row in sheet.filled[:10]):
        return None
    if (grid := find_table(sheet)) is None:
        return None
    lines = grid.title
    if not grid.find("HR"):
        raise InputError(
            f"{sheet.place} has no column HR. Download the hourly data of one point from NASA POWER."
        )
    altitude = number_after("elevation.*=", lines) or None
    place = read_place(
        number_after("latitude", lines), number_after("longitude", lines), None, altitude, sheet.place
    )
    is_utc = any(re.search(r"\bin UTC\b", line) for line in lines)
    zone = 0 if is_utc else round(place.longitude / 15)

    columns = find_columns(grid, _HEADERS, dict.fromkeys(_WIND_HEIGHTS, "wind_speed"))
    factors = {
        name: factor
        for header, name in _HEADERS.items()
        for unit, factor in _TO_WATTS.items()
        if any(re.search(rf"(?i)^{header} .*\({unit}", line) for line in lines)
    }
    height = next((height for header, height in _WIND_HEIGHTS.items() if grid.find(header)), 10)
    return Record(grid, columns, place, [Timing(zone, 0.5)], factors=factors, wind_height_m=height)
