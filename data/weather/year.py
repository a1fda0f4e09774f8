"""A checked year of hourly weather in local standard time, from a file of any format."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from campuszero.data.options import Reading, Wind
from campuszero.data.parsing.dates import DAY
from campuszero.data.parsing.zones import spell_offset, standard_offset
from campuszero.data.series.gaps import fill_gaps
from campuszero.data.series.readings import Readings
from campuszero.data.settings import Remarks
from campuszero.data.tables.library import Library
from campuszero.data.tables.numerals import read_numbers
from campuszero.data.weather import epw, light, nasa_power, nsrdb, pvgis, tmy3
from campuszero.data.weather.record import KEY, RANGES, Record, hours_off_the_sun
from campuszero.data.weather.steps import Steps, hourly_means, lay_out
from campuszero.errors import InputError

_FORMATS = (epw.read, nasa_power.read, pvgis.read, nsrdb.read, tmy3.read)
_LIGHT = ("ghi", "dni", "dhi")
_CALM = 1.0  # m/s, for the cooling of panels where a file has no wind.
_LATE_HOURS = 0.4  # Daylight that is further than this from the sun is on another clock.
_YEARLY_LIGHT = (400, 3200)  # kWh/m² of global irradiance, from the darkest place to the brightest.
_RECENT = int(np.datetime64("2024-01-01", "m").astype(int))  # When a zone's offset is looked up.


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
    wind_speed: np.ndarray  # m/s
    wind_height_m: float | None = 10  # None if the file leaves it in doubt.
    has_wind: bool = True
    late_minutes: float = 0  # How long after the middle of its hour each value was seen.


def read_weather(path: Path, reading: Reading, remarks: Remarks, shift_hours: float = 0) -> WeatherYear:
    first, *others = open_records(path, reading, remarks)
    if others:
        remarks.warnings.append(
            f"{path.name} holds {1 + len(others)} years of weather. The first was read: {first.grid.place}."
        )
    return weather_of(first, reading, remarks, shift_hours)


def weather_of(record: Record, reading: Reading, remarks: Remarks, shift_hours: float) -> WeatherYear:
    """Short gaps are filled as in a meter's file."""
    name, (latitude, longitude, altitude, _) = record.grid.place, record.place
    if altitude is None:
        from pvlib.location import lookup_altitude

        altitude = float(lookup_altitude(latitude, longitude))
        remarks.notes.append(f"{name} gives no altitude, so {altitude:g} m was taken from pvlib's map.")
    steps = lay_out(record, reading, remarks)
    step = steps.minutes
    values = {quantity: _values(record, quantity, steps) for quantity in RANGES}
    if np.isnan(values["temp_air"]).all() or (
        np.isnan(values["ghi"] * 0).all() and np.isnan(values["dni"] + values["dhi"]).all()
    ):
        raise InputError(
            f"{KEY}: {name} needs values of air temperature and of global horizontal irradiance, and has "
            f"{record.grid.listing()}. Download it again with both."
        )

    middle = _first_middle(record, steps, values, shift_hours, remarks)
    minutes = middle + step * np.arange(len(steps.rows))
    sun = light.sun_at(minutes, len(minutes) * step > 365 * DAY, latitude, longitude, altitude)
    zenith = sun["apparent_zenith"].to_numpy()
    ghi, dni, dhi = (
        light.at_night(values[part], zenith, _describe(record, part), remarks) for part in _LIGHT
    )
    values |= zip(_LIGHT, light.completed(ghi, dni, dhi, zenith, step, name, remarks), strict=True)
    if not (has_wind := not np.isnan(values["wind_speed"]).all()):
        values["wind_speed"] = np.full(len(minutes), _CALM)
        remarks.notes.append(f"{name} has no wind speed, so solar panels were cooled as by {_CALM:g} m/s.")

    zone = _local_zone(record, reading, remarks)
    first_start = middle - step / 2 + 60 * zone
    late = round((first_start + 30) % 60 - 30, 3) if step == 60 else 0
    if step < 60:
        remarks.notes.append(f"{name}: {step}-minute values were averaged to hours.")
    elif late:
        remarks.notes.append(
            f"{name}: its light is that of minute {30 + late:.0f} of each hour in {spell_offset(60 * zone)}. "
            "Yields were modelled for then, and interpolated to the middle of the hour."
        )
    numbers = np.where(steps.rows >= 0, np.array(record.grid.row_numbers)[steps.rows], 0)
    hourly = []
    for quantity, series in values.items():
        readings = Readings(_describe(record, quantity), series, numbers, step_minutes=step)
        filled = fill_gaps(
            readings, reading.longest_gap_hours, reading.gaps, "site.reading.gaps", remarks, may_be_zero=False
        )
        hourly.append(hourly_means(filled.values, step, first_start - late))
    if not _YEARLY_LIGHT[0] < (yearly := hourly[0].sum() / 1000) < _YEARLY_LIGHT[1]:
        remarks.warnings.append(
            f"{name} has {yearly:,.0f} kWh/m² of sunlight a year, as no place has. Its irradiance must be in "
            "W/m²."
        )
    ghi, dni, dhi, air, wind = hourly
    return WeatherYear(
        latitude, longitude, zone, altitude, ghi, dni, dhi, air, wind, record.wind_height_m, has_wind, late
    )


def check_wind(weather: WeatherYear, turbine: Wind, name: str, remarks: Remarks) -> None:
    """What matters only if a turbine is modelled."""
    if not weather.has_wind:
        raise InputError(
            f"{KEY}: {name} has no wind speed. Download it with one, or set site.series.wind.file."
        )
    if weather.wind_height_m is None and turbine.measured_height_m is None:
        remarks.warnings.append(
            f"{name} does not say at what height its wind blows, and 10 m was assumed. The satellite years "
            "of the NSRDB give it at 2 m: for those, set site.weather.wind.measured_height_m=2."
        )
    elif weather.wind_height_m != 10 and turbine.measured_height_m is None:
        remarks.notes.append(f"{name}: the wind speed is that at {weather.wind_height_m:g} m.")


def open_records(path: Path, reading: Reading, remarks: Remarks) -> list[Record]:
    """The weather among a file's sheets, in any format. A download may pack it with statistics."""
    book = Library(remarks.notes).book(path, reading.encoding, KEY)
    names = [name for name in book.visible_names if name.lower().endswith(".epw")] or book.visible_names
    records = [
        record
        for name in names
        if (record := next(filter(None, (read(book.sheet(name)) for read in _FORMATS)), None))
    ]
    if not records:
        raise InputError(
            f"{KEY}: {path.name} is neither an EPW or TMY3 file, nor one from the NSRDB, PVGIS, NASA POWER "
            "or SolarAnywhere. Give it as it was downloaded, with the rows above the table that name the "
            "place."
        )
    return records


def _describe(record: Record, quantity: str) -> str:
    column = record.columns.get(quantity)
    return f"{record.grid.place}, {quantity}" if column is None else record.grid.describe(column)


def _values(record: Record, quantity: str, steps: Steps) -> np.ndarray:
    """A quantity in each step, NaN where the file lacks it or has a code for missing."""
    if quantity not in record.columns:
        return np.full(len(steps.rows), np.nan)
    lowest, highest = RANGES[quantity]
    is_small = highest < 1000 or quantity in record.factors
    values = read_numbers(record.grid, record.columns[quantity], None, None, below_thousand=is_small)[0]
    values = np.where(steps.rows >= 0, values[steps.rows], np.nan) * record.factors.get(quantity, 1)
    return np.where((values < lowest) | (values > highest), np.nan, values)


def _first_middle(
    record: Record, steps: Steps, values: dict[str, np.ndarray], shift_hours: float, remarks: Remarks
) -> float:
    """Minutes from New Year in UTC to the middle of the first step, by the timing that the sun bears out."""
    name, longitude = record.grid.place, record.place.longitude
    sunlight = values["ghi"] if np.nan_to_num(values["ghi"]).any() else values["dhi"]
    middles = [
        steps.first_stamp + 60 * (shift_hours - zone) + steps.minutes * steps_on + minutes_on
        for zone, steps_on, minutes_on in record.timings
    ]
    late = [light.lateness_hours(sunlight, steps.minutes, middle, longitude) for middle in middles]
    best = int(np.argmin(np.abs(late)))
    if abs(late[0]) < 1 / 6 or abs(late[best]) > abs(late[0]) / 2:
        best = 0
    if best:
        remarks.notes.append(
            f"{name}: by the sun, its rows are {middles[best] - middles[0]:+.0f} minutes from what its "
            "format implies, and they were read so."
        )
    if shift_hours:
        remarks.notes.append(
            f"{name}: moved {abs(shift_hours):g} hours {'later' if shift_hours > 0 else 'earlier'}."
        )
    if abs(off := late[best]) > _LATE_HOURS:
        cure = f" If its rows are on another clock, set site.weather.shift_hours={-round(2 * off) / 2:g}."
        remarks.warnings.append(
            f"{name}: daylight comes {abs(off):.1f} hours {'later' if off > 0 else 'earlier'} than its "
            "longitude and time zone imply, which distorts solar and trough "
            f"yields.{'' if shift_hours else cure}"
        )
    return middles[best]


def _local_zone(record: Record, reading: Reading, remarks: Remarks) -> float:
    """Hours from UTC: by `site.reading.timezone`, else by the file, else by the longitude."""
    name, (_, longitude, _, stated) = record.grid.place, record.place
    zone = round(longitude / 15) if stated is None else stated
    if reading.timezone is None:
        if stated is None:
            remarks.warnings.append(
                f"{name} names no local time zone, and was put on {spell_offset(60 * zone)} by its "
                "longitude. If the campus's standard time is another, set site.reading.timezone."
            )
        return zone
    keyed = standard_offset(reading.timezone, _RECENT) / 60
    if hours_off_the_sun(keyed, longitude) > 4:
        remarks.warnings.append(
            f"{name} is for longitude {longitude:g}, far from {reading.timezone}, and was left on "
            f"{spell_offset(60 * zone)}. Check that it is the campus's weather."
        )
        return zone
    if keyed != stated:
        remarks.notes.append(f"{name}: times were converted to the standard time of {reading.timezone}.")
    return keyed
