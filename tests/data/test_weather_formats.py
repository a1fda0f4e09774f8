"""One modelled sky, written as each provider writes it, must give the same yield at the same hours."""

import json
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pvlib import iotools, location

from campuszero.data.options import Reading, Solar, Sources
from campuszero.data.profiles import load_profiles
from campuszero.data.settings import Remarks
from campuszero.data.weather import yields
from campuszero.data.weather.year import read_weather
from campuszero.errors import InputError

START = pd.Timestamp("2023-01-01")


@cache
def sky(minute, zone=1, step=60):
    """Clear weather at 45° N, 8° E at this minute of each step, with its stamps from midnight in a zone."""
    stamps = pd.date_range(START, periods=8760 * 60 // step, freq=f"{step}min")
    moments = (stamps + pd.Timedelta(minutes=minute - 60 * zone)).tz_localize("UTC")
    table = location.Location(45, 8, altitude=250).get_clearsky(moments, linke_turbidity=3)
    return table.round().set_axis(stamps).assign(air=12.0, wind=5.0)[["ghi", "dni", "dhi", "air", "wind"]]


def lines(table, stamp, shift=0):
    stamps = (table.index + pd.Timedelta(minutes=shift)).strftime(stamp)
    return [
        f"{when},{','.join(map(str, row))}"
        for when, row in zip(stamps, table.to_numpy().tolist(), strict=True)
    ]


def epw(table, place="X,-,-,-,0,45,8,1,250", comment="", step=60):
    when = table.index
    times = np.c_[when.month, when.day, when.hour + 1, when.minute + step].tolist()
    rows = [
        f"2023,{month},{day},{hour},{minute},?,{air},,,,,,,{ghi},{dni},{dhi},,,,,,{wind}"
        for (month, day, hour, minute), (ghi, dni, dhi, air, wind) in zip(
            times, table.to_numpy().tolist(), strict=True
        )
    ]
    return [f"LOCATION,{place}", *["COMMENTS 1,"] * 6, f"COMMENTS 2,{comment}", *rows]


def nsrdb(table, minute, zone=1):
    labels = "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone"
    header = "Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Wind Speed"
    return [labels, f"NSRDB,45,8,{zone},250,1", header, *lines(table, "%Y,%m,%d,%H,%M", minute)]


def nasa(table, clock, unit="Wh/m^2"):
    names = dict(
        zip(
            sky(30),
            ("ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DNI", "ALLSKY_SFC_SW_DIFF", "T2M", "WS10M"),
            strict=True,
        )
    )
    heading = [
        f"Dates (month/day/year): 01/01/2023 through 12/31/2023 in {clock}",
        "Location: latitude 45 longitude 8",
    ]
    heading += ["elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 250 meters"]
    heading += [f"{names[name]} All Sky ({unit})" for name in ("ghi", "dni", "dhi")]
    header = ",".join(["YEAR,MO,DY,HR", *map(names.get, table)])
    return ["-BEGIN HEADER-", *heading, "-END HEADER-", header, *lines(table, "%Y,%m,%d,%H")]


def pvgis(*rest):
    return [
        "Latitude (decimal degrees): 45.000",
        "Longitude (decimal degrees): 8.000",
        "Elevation (m): 250",
        *rest,
    ]


def pvgis_json():
    table = sky(10, 0).set_axis(["G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m"], axis=1)
    table.insert(0, "time(UTC)", table.index.strftime("%Y%m%d:%H%M"))
    place = {"latitude": 45, "longitude": 8, "elevation": 250}
    return [json.dumps({"inputs": {"location": place}, "outputs": {"tmy_hourly": table.to_dict("records")}})]


SOLARANYWHERE = (
    "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,Direct Normal Irradiance (DNI) W/m2,"
    "Diffuse Horizontal Irradiance (DIF) W/m2,AmbientTemperature (deg C),WindSpeed (m/s)"
)
FILES = {
    "EPW with more fields, under 0 at night": lambda: epw(
        sky(30).replace(0, -0.4), "Turin,Piedmont,-,-,-,0,45,8,1,250,Cfa"
    ),
    "EPW without a beam": lambda: epw(sky(30).assign(dni=0)),
    "EPW with codes for diffuse": lambda: epw(sky(30).assign(dhi=9999)),
    "EPW of half hours": lambda: epw(sky(15, step=30), step=30),
    "EPW of PVGIS": lambda: epw(sky(10, 0), comment="Irradiance Time Offset (h):-0.8333"),
    "older EPW of PVGIS": lambda: epw(sky(10, 0), "unknown,-,unknown,ECMWF/ERA,unknown,45,8,1,250"),
    "NSRDB in UTC": lambda: nsrdb(sky(30, 0), 30, zone=0),
    "NSRDB of half hours": lambda: nsrdb(sky(0, step=30), 0),
    "NASA in UTC and MJ": lambda: nasa(
        (sky(30, 0) * [0.0036, 0.0036, 0.0036, 1, 1]).round(3), "UTC", "MJ/hr"
    ),
    "PVGIS CSV": lambda: pvgis(
        "Irradiance Time Offset (h): 0.1667",
        "month,year",
        *(f"{month},2023" for month in range(1, 13)),
        "time(UTC),G(h),Gb(n),Gd(h),T2m,WS10m",
        *lines(sky(10, 0), "%Y%m%d:%H%M"),
        "T2m: 2-m air temperature (degree Celsius)",
    ),
    "PVGIS JSON": pvgis_json,
    "SolarAnywhere": lambda: [
        '0,Turin,NA,1,45,8,250,"Data Version: 3.6 / Type: Timeseries"',
        SOLARANYWHERE,
        *lines(sky(30).replace(0, np.nan), "%m/%d/%Y %H:%M", 60),
    ],
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("weather") / "weather.txt"

    def read(rows, shift_hours=0, **reading):
        path.write_text("\n".join(rows))
        remarks = Remarks()
        return read_weather(path, Reading(**reading), remarks, shift_hours), remarks

    read.path = path
    return read


@pytest.fixture(scope="module")
def right(read):
    return yields.solar(read(epw(sky(30)))[0], Solar())


def centre(values):
    return np.average(np.arange(8760) % 24, weights=values)


RARER = (
    "EPW with codes for diffuse",
    "EPW of half hours",
    "older EPW of PVGIS",
    "NSRDB in UTC",
    "PVGIS JSON",
)


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.slow] * (kind in RARER)) for kind in FILES]
)
def test_every_format_gives_the_yield_of_the_plain_epw(read, right, kind):
    weather, remarks = read(FILES[kind](), timezone="Europe/Rome")
    solar = yields.solar(weather, Solar())
    assert solar.sum() == pytest.approx(right.sum(), rel=0.006)
    assert centre(solar) == pytest.approx(centre(right), abs=0.02)
    assert not remarks.warnings


@pytest.mark.slow
def test_the_nsrdb_is_read_as_pvlib_reads_it(read):
    weather, _ = read(nsrdb(sky(30), 30))
    assert_allclose(weather.direct_normal, iotools.read_nsrdb_psm4(read.path)[0]["dni"])
    profiles = load_profiles(Sources(weather={"file": read.path}), {"wind": "generation"})
    assert "measured_height_m=2" in profiles.warnings[0]


@pytest.mark.slow
def test_global_light_alone_gives_solar_and_no_wind(read, right):
    weather, remarks = read(nasa(sky(30)[["ghi", "air"]], "LST"))
    assert yields.solar(weather, Solar()).sum() == pytest.approx(right.sum(), rel=0.05)
    assert "modelled from global" in remarks.notes[0]
    assert "put on UTC+1 by its longitude" in remarks.warnings[0]
    with pytest.raises(InputError, match="has no wind speed"):
        load_profiles(Sources(weather={"file": read.path}), {"wind": "generation"})


@pytest.mark.slow
def test_a_wrong_zone_is_cured_by_its_advice_and_the_campus_zone_is_heeded(read):
    in_utc = epw(sky(30, 0))
    assert "site.weather.shift_hours=1." in read(in_utc)[1].warnings[0]
    weather, remarks = read(in_utc, shift_hours=1, timezone="Europe/Athens")
    assert_allclose(weather.global_horizontal, np.roll(sky(30)["ghi"], 1))
    assert not remarks.warnings


@pytest.mark.slow
def test_pvgis_hours_need_a_level_plane_and_one_year(read):
    table = sky(10, 0)[["ghi", "air", "wind"]]
    rows = lines(table, "2022%m%d:%H%M", 10)[-744:] + lines(table, "%Y%m%d:%H%M", 10)
    with pytest.raises(InputError, match="slope of 0"):
        read(pvgis("Slope: 30 deg.", "time,G(i),T2m,WS10m", *rows))
    level = pvgis("Slope: 0 deg.", "time,G(i),T2m,WS10m", *rows)
    with pytest.raises(InputError, match=r"site.reading.year_from .* 2023-01-01"):
        read(level)
    assert_allclose(read(level, year_from="2023-01-01")[0].global_horizontal, np.roll(table["ghi"], 1))


@pytest.mark.slow
def test_weather_is_found_in_a_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.stat", "Statistics for a")
        archive.writestr("a.epw", "\n".join(epw(sky(30))))
    assert_allclose(read_weather(tmp_path / "a.zip", Reading(), Remarks()).direct_normal, sky(30)["dni"])
