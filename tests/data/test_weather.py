from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pvlib import iotools

from campuszero.data.example.build import WEATHER
from campuszero.data.options import Cop, Reading, Solar, Trough, Wind
from campuszero.data.settings import Remarks
from campuszero.data.weather import yields
from campuszero.data.weather.year import read_weather
from campuszero.errors import InputError

PVLIB_NAMES = {
    "global_horizontal": "ghi",
    "direct_normal": "dni",
    "diffuse_horizontal": "dhi",
    "air_celsius": "temp_air",
    "wind_speed": "wind_speed",
}


@pytest.fixture(scope="module")
def greensboro():
    return read_weather(WEATHER, Reading(), Remarks())


@pytest.fixture
def write_epw(tmp_path, greensboro, hours):
    def write_epw(weather=greensboro, zone=-5, kept=slice(None)):
        fields = np.zeros((8760, 35))
        fields[:, :4] = np.c_[1990 + hours.month, hours.month, hours.day, hours.hour + 1]
        fields[:, [13, 14, 15, 6, 21]] = np.array([getattr(weather, name) for name in PVLIB_NAMES]).T
        header = f"LOCATION,Greensboro,NC,USA,TMY3,723170,36.10,-79.95,{zone},273.0" + "\nCOMMENTS 1,0" * 7
        np.savetxt(tmp_path / "a.epw", fields[kept], "%g", ",", header=header, comments="")
        return tmp_path / "a.epw"

    return write_epw


def assert_same_as_pvlib(weather, table, station):
    for name, column in PVLIB_NAMES.items():
        assert_array_equal(getattr(weather, name), table[column])
    place = (weather.latitude, weather.longitude, weather.utc_offset_hours, weather.altitude_m)
    assert place == tuple(station[key] for key in ("latitude", "longitude", "TZ", "altitude"))


def test_both_formats_are_read_as_pvlib_reads_them(greensboro, write_epw):
    assert_same_as_pvlib(greensboro, *iotools.read_tmy3(WEATHER))
    path, remarks = write_epw(), Remarks()
    assert_same_as_pvlib(read_weather(path, Reading(), remarks), *iotools.read_epw(path))
    assert remarks == Remarks()


def test_missing_codes_are_filled_and_a_wrong_zone_is_noticed(greensboro, write_epw):
    speeds, remarks = greensboro.wind_speed.copy(), Remarks()
    speeds[5] = 999
    weather = read_weather(write_epw(replace(greensboro, wind_speed=speeds), zone=-7), Reading(), remarks)
    assert weather.wind_speed[5] == pytest.approx((speeds[4] + speeds[6]) / 2)
    assert "row 14" in remarks.notes[0]
    assert "daylight comes 2.0 hours later" in remarks.warnings[0]


def test_a_thousands_separator_in_irradiance(tmp_path, greensboro):
    (tmp_path / "a.csv").write_text(WEATHER.read_text().replace(",1013,", ',"1,013",'))
    weather = read_weather(tmp_path / "a.csv", Reading(), Remarks())
    assert weather.global_horizontal.max() == greensboro.global_horizontal.max() == 1013


def test_other_files_are_refused(write, write_epw, demand):
    with pytest.raises(InputError, match="neither an EPW"):
        read_weather(write("ghi", demand), Reading(), Remarks())
    with pytest.raises(InputError, match="has 100 rows of weather"):
        read_weather(write_epw(kept=slice(100)), Reading(), Remarks())
    with pytest.raises(InputError, match="not those of a place"):
        read_weather(write_epw(zone=5), Reading(), Remarks())


def test_yields_are_near_those_of_nrels_system_advisor_model(greensboro):
    """The figures and how they were made are in docs/weather.md."""
    aperture_m2 = 4020 / 0.71
    assert yields.solar(greensboro, Solar()).sum() / 6000 == pytest.approx(1363, rel=0.03)
    assert yields.wind(greensboro, Wind()).sum() / 6000 == pytest.approx(1501, rel=0.05)  # SAM has no gusts.
    assert yields.trough(greensboro, Trough()).sum() / aperture_m2 == pytest.approx(647, rel=0.03)


def test_panels_follow_the_sun(greensboro):
    east, west = (yields.solar(greensboro, Solar(azimuth_degrees=facing)) for facing in (90, 270))
    assert east.reshape(-1, 24).sum(axis=0).argmax() < 12 < west.reshape(-1, 24).sum(axis=0).argmax()
    assert not east[greensboro.global_horizontal + greensboro.direct_normal == 0].any()
    assert east.max() <= 5000


def test_wind_and_cop_by_hand(greensboro):
    weather = replace(
        greensboro,
        altitude_m=-10,
        wind_speed=np.array([1, 6, 18, 60]),
        air_celsius=np.array([15, 15, -5, 54]),
    )
    power = yields.wind(weather, Wind(hub_height_m=10, rotor_diameter_m=100, capacity_kw=2000, losses=0.1))
    below_rated = 0.5 * 1.225 * 7854 * 0.405 * 6**3 / 1000 * 1.03  # Gusts of 10% raise the mean cube by 3%.
    assert_allclose(power, 0.9 * np.array([0, below_rated, 2000, 0]), rtol=1e-3, atol=0.1)
    assert_allclose(yields.cop(weather, Cop()), [0.45 * 328.15 / 40] * 2 + [0.45 * 328.15 / 60, 6])
