"""TMY3 files, and those of SolarAnywhere, which start with the same row on the station."""

from campuszero.data.files.sheets import Sheet
from campuszero.data.parsing.cells import numeral
from campuszero.data.tables.layout import find_table
from campuszero.data.weather.record import Record, Timing, find_columns, place_among

_PLACE_FROM = 3  # After the station's number, name and state.


def read(sheet: Sheet) -> Record | None:
    from pvlib.iotools import solaranywhere, tmy

    if (grid := find_table(sheet)) is None:
        return None
    rows = (row[_PLACE_FROM:] for number, row in sheet.filled[:10] if number < grid.row_numbers[0])
    station = next((cells for cells in rows if sum(numeral(cell) is not None for cell in cells) >= 4), None)
    columns = find_columns(grid, tmy.VARIABLE_MAP, solaranywhere.VARIABLE_MAP)
    if station is None or not columns:
        return None
    place = place_among(station, (1, 2, 0, 3), sheet.place)
    is_utc = any("GMT" in header or "UTC" in header for header in grid.headers[:1])
    has_local = any("LST" in header for header in grid.headers)
    zone = 0 if is_utc and not has_local else place.utc_offset_hours or 0
    return Record(grid, columns, place, [Timing(zone, -0.5)], ends=True)
