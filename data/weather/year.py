"""Reading a year of weather from an EPW or a TMY3 file."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from data.errors import InputError
from data.files.sheets import Sheet
from data.options import Reading
from data.remarks import Remarks, name_rows
from data.series.repairs import Readings, fill_gaps
from data.spelling.cells import numeral
from data.spelling.dates import DAY
from data.tables.grid import Grid, words
from data.tables.layout import find_table
from data.tables.library import Library
from data.tables.numerals import read_numbers
from data.time.stamps import read_stamps

_KEY = "site.weather.file"


@dataclass(frozen=True)
class WeatherYear:
    """A station's hours from 1 January in local standard time. Irradiance is the hour's mean in W/m²."""

    latitude: float
    longitude: float
    utc_offset_hours: float
    altitude_m: float
    global_horizontal: np.ndarray
    direct_normal: np.ndarray
    diffuse_horizontal: np.ndarray
    air_celsius: np.ndarray
    wind_speed: np.ndarray  # m/s, at 10 m


class _Field(NamedTuple):
    """Where each format keeps a quantity. Values outside its range are the formats' codes for missing."""

    epw_column: int
    tmy3_header: str
    lowest: float
    highest: float


_FIELDS = {
    "global_horizontal": _Field(13, "GHI (W/m^2)", 0, 2000),
    "direct_normal": _Field(14, "DNI (W/m^2)", 0, 2000),
    "diffuse_horizontal": _Field(15, "DHI (W/m^2)", 0, 2000),
    "air_celsius": _Field(6, "Dry-bulb (C)", -90, 70),
    "wind_speed": _Field(21, "Wspd (m/s)", 0, 90),
}
_EPW_WIDTH = 22


def read_weather(path: Path, reading: Reading, remarks: Remarks) -> WeatherYear:
    """Read either format, told apart by content. Short gaps are filled as in a meter's file."""
    book = Library(remarks.notes).book(path, reading.encoding, _KEY)
    sheet = book.sheet(book.visible_names[0])
    is_epw = any(row[0].upper() == "LOCATION" for row in sheet.rows[:10] if row)
    grid, station = _epw(sheet) if is_epw else _tmy3(sheet)
    rows = _hours_in_order(grid, reading, remarks)
    series = {}
    for name, field in _FIELDS.items():
        columns = grid.find(field.tmy3_header)
        if not columns:
            raise InputError(
                f"{grid.place} has no column {field.tmy3_header!r}. {_KEY} takes EPW and TMY3 files."
            )
        values = read_numbers(grid, columns[0], None, None, below_thousand=field.highest < 1000)[0][rows]
        values[(values < field.lowest) | (values > field.highest)] = np.nan
        readings = Readings(grid.describe(columns[0]), values, np.array(grid.row_numbers)[rows])
        series[name] = fill_gaps(readings, reading.longest_gap_hours, remarks).values
    latitude, longitude, utc_offset, altitude = _position(station, grid.place)
    weather = WeatherYear(latitude, longitude, utc_offset, altitude, **series)
    _check_noon(weather, grid.place, remarks)
    return weather


def _check_noon(weather: WeatherYear, place: str, remarks: Remarks) -> None:
    """Light that does not centre on the sun's noon shows hours in another zone than the file states."""
    light = weather.global_horizontal.reshape(-1, 24).sum(axis=0)
    noon = 12 + weather.utc_offset_hours - weather.longitude / 15
    lateness = np.angle(light @ np.exp(2j * np.pi * (np.arange(24) + 0.5 - noon) / 24)) * 24 / (2 * np.pi)
    if abs(lateness) > 0.75:
        remarks.warnings.append(
            f"{place}: daylight comes {abs(lateness):.1f} hours {'later' if lateness > 0 else 'earlier'} "
            "than the first row's longitude and time zone imply, which distorts solar and trough yields."
        )


def _epw(sheet: Sheet) -> tuple[Grid, list[str]]:
    """The hours of an EPW file under TMY3's headers, and its latitude, longitude, zone and altitude."""
    location = next(row for row in sheet.rows if row and row[0].upper() == "LOCATION")
    body = [(number, row) for number, row in sheet.filled if row[0][:1].isdigit()]
    if short := [number for number, row in body if len(row) < _EPW_WIDTH]:
        raise InputError(f"{sheet.place}, {name_rows(short)}: an EPW row has at least {_EPW_WIDTH} fields.")
    if not body:
        raise InputError(f"{sheet.place} has an EPW header and no hours of weather.")
    kept = {"month": 1, "day": 2, "hour": 3} | {
        field.tmy3_header: field.epw_column for field in _FIELDS.values()
    }
    rows = [[row[column] for column in kept.values()] for _, row in body]
    numbers = [number for number, _ in body]
    return Grid(sheet.place, "", tuple(kept), rows, numbers, numbers[-1], sheet.delimiter), location[-4:]


def _tmy3(sheet: Sheet) -> tuple[Grid, list[str]]:
    grid = find_table(sheet)
    station = next((row for row in sheet.rows[:10] if len(row) >= 7 and all(map(numeral, row[-4:]))), None)
    if grid is None or station is None or not any(words(header)[:1] == ["ghi"] for header in grid.headers):
        raise InputError(
            f"{_KEY}: {sheet.place} is neither an EPW file, which starts with LOCATION, nor a TMY3 file, "
            "which starts with a station's number, name, state, time zone, latitude, longitude and altitude."
        )
    utc_offset, latitude, longitude, altitude = station[-4:]
    return grid, [latitude, longitude, utc_offset, altitude]


def _position(cells: list[str], place: str) -> list[float]:
    try:
        latitude, longitude, utc_offset, altitude = (float(cell.replace(",", ".")) for cell in cells)
        hours_off_the_sun = abs((utc_offset - longitude / 15 + 12) % 24 - 12)
        if (
            abs(latitude) <= 90
            and abs(longitude) <= 180
            and hours_off_the_sun <= 4
            and -500 < altitude < 9000
        ):
            return [latitude, longitude, utc_offset, altitude]
    except ValueError:
        pass
    raise InputError(
        f"{place}: the first row's latitude, longitude, time zone and altitude ({', '.join(cells)}) are not "
        "those of a place. West and south are negative, and the zone is the local one, in hours from UTC."
    )


def _hours_in_order(grid: Grid, reading: Reading, remarks: Remarks) -> np.ndarray:
    """The row of each hour of the year. Both formats stamp an hour at its end, and mix years."""
    stamps = read_stamps(grid, None, "site.reading.day_first")
    if stamps is None:
        raise InputError(f"{grid.place} has no dates. {_KEY} takes EPW and TMY3 files.")
    starts_at_midnight = stamps.minutes[0] % DAY == 0 and stamps.minutes[-1] % DAY == DAY - 60
    starts = (stamps.minutes - (0 if starts_at_midnight else 60)).astype("datetime64[m]")
    months = starts.astype("datetime64[M]")
    # Hours since New Year as if every month had 31 days, so that the year of each month does not matter.
    hours = months.astype(int) % 12 * 31 * 24 + (starts - months).astype(int) // 60
    leap_day = hours // 24 == 31 + 28
    rows = np.argsort(hours, kind="stable")
    if leap_day.any() and reading.hours is None:
        rows = rows[~leap_day[rows]]
        remarks.notes.append(f"{grid.place}: 29 February was left out, to make a year of 365 days.")
    if len(set(hours[~leap_day])) != 8760 or len(set(hours)) != len(hours) or len(rows) % 24:
        raise InputError(
            f"{grid.place} has {len(hours):,} rows of weather (rows {grid.row_numbers[0]} to "
            f"{grid.row_numbers[-1]}). {_KEY} needs each of a year's 8,760 hours once."
        )
    return rows
