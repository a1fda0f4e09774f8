"""EnergyPlus weather files."""

from campuszero.data.files.sheets import Sheet
from campuszero.data.parsing.cells import as_year
from campuszero.data.parsing.dates import clock_text
from campuszero.data.settings import name_rows
from campuszero.data.tables.grid import Grid
from campuszero.data.weather.record import Record, Timing, as_number, number_after, place_among
from campuszero.errors import InputError

_YEAR, _MONTH, _DAY, _HOUR, _MINUTE = range(5)
_FIELDS = {
    "ghi": ("GHI (W/m^2)", 13),
    "dni": ("DNI (W/m^2)", 14),
    "dhi": ("DHI (W/m^2)", 15),
    "temp_air": ("Dry-bulb (C)", 6),
    "wind_speed": ("Wspd (m/s)", 21),
}
_WIDTH = 22
_PLACE_FROM = 6  # The field of the row LOCATION.


def read(sheet: Sheet) -> Record | None:
    location = next((row for _, row in sheet.filled[:10] if row[0].upper() == "LOCATION"), None)
    if location is None or any("latitude" in cell.lower() for cell in location):
        return None
    body = [(number, row) for number, row in sheet.filled if row[0][:1].isdigit()]
    if short := [number for number, row in body if len(row) < _WIDTH]:
        raise InputError(f"{sheet.place}, {name_rows(short)}: an EPW row has at least {_WIDTH} fields.")
    if not body:
        raise InputError(f"{sheet.place} has an EPW header and no hours of weather.")
    place = place_among(location[min(_PLACE_FROM, max(len(location) - 4, 0)) :], (0, 1, 2, 3), sheet.place)

    has_minutes = len(body) > 1.5 * len({tuple(row[: _HOUR + 1]) for _, row in body})
    rows = [
        [row[_MONTH], row[_DAY], _clock(row, has_minutes), *(row[field] for _, field in _FIELDS.values())]
        for _, row in body
    ]
    numbers = [number for number, _ in body]
    headers = ("month", "day", "hour", *(header for header, _ in _FIELDS.values()))
    grid = Grid(sheet.place, (), headers, rows, numbers, numbers[-1], sheet.delimiter)
    columns = {name: headers.index(header) for name, (header, _) in _FIELDS.items()}

    # PVGIS writes rows in UTC under the local zone, and the sun's light at one moment of each hour.
    heading = [" ".join(row) for number, row in sheet.filled[:20] if number < numbers[0]]
    timings = [Timing(place.utc_offset_hours or 0, -0.5)]
    if offset := number_after(r"Irradiance Time Offset \(h\)", heading):
        timings = [Timing(0, 0, 60 * as_number(offset)), *timings]
    elif any("ECMWF/ERA" in line or "PVGIS" in line for line in heading):
        timings += [Timing(0, 0, -50), Timing(0, -0.5)]
    years = [int(as_year(row[_YEAR]) or 0) for _, row in body]
    return Record(grid, columns, place, timings, ends=True, years=years)


def _clock(row: list[str], has_minutes: bool) -> str:
    """The hour, or in a file of shorter intervals the time at which this one ends."""
    try:
        minute = round(as_number(row[_MINUTE])) or 60 if has_minutes else 0
        return clock_text(60 * (round(as_number(row[_HOUR])) - 1) + minute) if has_minutes else row[_HOUR]
    except (ValueError, OverflowError):
        return f"{row[_HOUR]} {row[_MINUTE]}"
