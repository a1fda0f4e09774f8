"""What each format's module makes of its file: a table, a place, and what its timestamps mean."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from campuszero.data.tables.grid import Grid, words
from campuszero.errors import InputError

KEY = "site.weather.file"
# By pvlib's names. Values outside a range are the formats' codes for missing.
RANGES = {
    "ghi": (-50, 2000),
    "dni": (-50, 2000),
    "dhi": (-50, 2000),
    "temp_air": (-90, 70),
    "wind_speed": (0, 90),
}


class Place(NamedTuple):
    latitude: float
    longitude: float
    altitude_m: float | None
    utc_offset_hours: float | None  # Of the local standard time, where the file gives it.


class Timing(NamedTuple):
    """One way to read a file's timestamps."""

    utc_offset_hours: float
    steps_to_middle: float  # From a stamp to the middle of its interval: 0.5 at the start, -0.5 at the end.
    minutes_to_middle: float = 0  # On top of that.


@dataclass(frozen=True)
class Record:
    grid: Grid
    columns: Mapping[str, int]  # By the names in `RANGES`. A file may lack some.
    place: Place
    timings: Sequence[Timing]  # The first holds, unless the sun clearly shows another.
    ends: bool = False  # Whether an interval is stamped at its end, so that a year runs to 24:00.
    factors: Mapping[str, float] = field(default_factory=dict)  # To W/m², for a column in another unit.
    wind_height_m: float | None = 10  # None if the file leaves it in doubt.
    years: Sequence[int] = ()  # Of each row, where the table's timestamps leave it out.


def find_columns(grid: Grid, *names_of_headers: Mapping[str, str]) -> dict[str, int]:
    """The column of each quantity, from maps of headers to pvlib's names. An earlier header wins."""

    def plain(header: str) -> str:
        return "".join(words(header))

    found: dict[str, int] = {}
    headers = [plain(header) for header in grid.headers]
    for names in names_of_headers:
        for header, name in names.items():
            if name in RANGES and plain(header) in headers:
                found.setdefault(name, headers.index(plain(header)))
    return found


def number_after(label: str, lines: Sequence[str]) -> str:
    """The number that follows a label, such as "Latitude", in the first line that has both."""
    pattern = re.compile(rf"(?i)\b{label}[\s:=]*([-+]?\d+(?:[.,]\d+)?)")
    return next((match[1] for line in lines if (match := pattern.search(line))), "")


def as_number(cell: str) -> float:
    return float(cell.replace(",", "."))


def read_place(latitude: str, longitude: str, zone: str | None, altitude: str | None, name: str) -> Place:
    """A place from the cells of a file's heading, which must be one on Earth with a zone near its sun."""
    try:
        height, offset = (None if cell is None else as_number(cell) for cell in (altitude, zone))
        place = Place(as_number(latitude), as_number(longitude), height, offset)
        if (
            abs(place.latitude) <= 90
            and abs(place.longitude) <= 180
            and (offset is None or (abs(offset) <= 14 and hours_off_the_sun(offset, place.longitude) <= 4))
            and (height is None or -500 < height < 9000)
        ):
            return place
    except ValueError:
        pass
    cells = ", ".join(cell or "none" for cell in (latitude, longitude, zone, altitude))
    raise InputError(
        f"{name}: the latitude, longitude, time zone and altitude above the table ({cells}) are not those of "
        "a place. West and south are negative, and the zone is the local one, in hours from UTC."
    )


def hours_off_the_sun(utc_offset_hours: float, longitude: float) -> float:
    return abs((utc_offset_hours - longitude / 15 + 12) % 24 - 12)


def place_among(cells: list[str], order: tuple[int, int, int, int], name: str) -> Place:
    """The place in four cells in a row, which a comma in a name may have moved, and remarks may follow.

    `order` has the positions of latitude, longitude, zone and altitude among the four.
    """
    places, errors = [], []
    cells = cells + [""] * (4 - len(cells))
    for first in range(len(cells) - 3):
        latitude, longitude, zone, altitude = (cells[first + position] for position in order)
        try:
            places.append(read_place(latitude, longitude, zone, altitude, name))
        except InputError as error:
            errors.append(error)
    if not places:
        raise errors[0]
    return min(places, key=lambda place: hours_off_the_sun(place.utc_offset_hours or 0, place.longitude))
