"""Recorded years from weather files. Each must equal what `site.weather.file` makes of that year alone."""

import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pvlib import location

from campuszero.data.options import Sources, YearTable
from campuszero.data.profiles import load_profiles
from campuszero.data.years import load_years
from campuszero.errors import InputError

NEEDED = {"electricity": "demand", "solar": "generation", "wind": "generation", "cop": "cop"}
COP = {"cop": "cop"}


@cache
def clear_sky():
    middles = pd.date_range("2020-01-01 00:30", periods=8784, freq="h", tz="Etc/GMT-1")
    return location.Location(45, 8, altitude=250).get_clearsky(middles, linke_turbidity=3).tz_localize(None)


def sky(year):
    """Each year is dimmer, warmer and windier than the one before, and each day is warmer too."""
    light, later = clear_sky(), year - 2019
    light = light if year % 4 == 0 else light[(light.index.month != 2) | (light.index.day != 29)]
    when = pd.date_range(f"{year}-01-01", periods=len(light), freq="h")
    air = later + when.month + when.day / 100
    return (light * (1 - later / 20)).round().set_axis(when).assign(air=air.round(2), wind=5 + later / 10)


def rows(form, *years):
    table = pd.concat(map(sky, years))
    when = table.index
    times = np.c_[when.year, when.month, when.day, when.hour, when.hour + 1].tolist()
    values = table[["ghi", "dni", "dhi", "air", "wind"]].to_numpy().tolist()
    return [form.format(*time, *row) for time, row in zip(times, values, strict=True)]


def epw(*years, place="45,8"):
    body = rows("{0},{1},{2},{4},60,?,{8},,,,,,,{5},{6},{7},,,,,,{9}", *years)
    return [f"LOCATION,X,-,-,-,0,{place},1,250", *["COMMENTS 1,"] * 7, *body]


def sam(*years):
    heading = ["Source,Latitude,Longitude,Time Zone,Elevation", "Station,45,8,1,250"]
    header = "Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Wind Speed"
    return [*heading, header, *rows("{0},{1},{2},{3},30,{5},{6},{7},{8},{9}", *years)]


@pytest.fixture
def save(tmp_path):
    def save(name, lines):
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        return name

    return save


@pytest.fixture
def recorded(tmp_path, save):
    def recorded(file, needed=COP, site=None, **keys):
        given = {"weather": {"file": save("nominal.txt", epw(2019))}} | (site or {})
        given["years"] = {"weather": {"file": file, **keys}} | given.get("years", {})
        sources = Sources(data_dir=tmp_path, **given)
        return load_years(sources, sources.years, needed, 8760)

    return recorded


def cop_by_hand(year):
    """The default heat pump, in the year's air without 29 February."""
    air = sky(year).air
    return 0.45 * 328.15 / (55 - air[(air.index.month != 2) | (air.index.day != 29)].to_numpy())


def assert_years(found, **years):
    assert list(found.years) == [label.lstrip("_") for label in years]
    for label, year in years.items():
        assert_allclose(found.years[label.lstrip("_")]["cop"], cop_by_hand(year))


@pytest.mark.parametrize("form", [sam, pytest.param(epw, marks=pytest.mark.slow)])
def test_a_file_of_many_years_gives_each_as_its_own_file_would(recorded, save, tmp_path, form):
    site = {"series": {"solar": {"scale": 0.5}}, "reading": {"year_from": "2019-01-01"}}
    found = recorded(save("all.csv", form(2019, 2020)), NEEDED, site)
    assert_years(found, _2019=2019, _2020=2020)
    assert not found.warnings
    alone = Sources(data_dir=tmp_path, weather={"file": save("one.csv", form(2020))}, **site)
    expected = load_profiles(alone, {name: NEEDED[name] for name in ("solar", "wind", "cop")}).series
    assert found.years["2020"].keys() == expected.keys()
    for name, values in expected.items():
        assert_allclose(found.years["2020"][name], values)


@pytest.mark.parametrize(
    "file",
    ["*.epw", *(pytest.param(file, marks=pytest.mark.slow) for file in (["a.epw", "*.epw"], "all.zip"))],
)
def test_several_files_are_labelled_by_their_years(recorded, save, tmp_path, file):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in save("a.epw", epw(2021)), save("b.epw", epw(2019)):
            archive.write(tmp_path / name, name)
    assert_years(recorded(file), _2019=2019, _2021=2021)


@pytest.mark.slow
def test_a_part_of_a_year_is_left_out_or_refused(recorded, save):
    lines = sam(2019, 2020)
    found = recorded(save("short.csv", lines[: -24 * 100]))
    assert_years(found, _2019=2019)
    assert found.warnings == ("short.csv: left out 266 days of 2020, since only whole years count.",)
    with pytest.raises(InputError, match=r"site.years.weather.file: cut.csv has no whole calendar year"):
        recorded(save("cut.csv", lines[:3] + lines[3 + 24 * 100 : -24 * 100]))


@pytest.mark.slow
def test_years_in_doubt_are_called_after_their_files(recorded, save):
    typical = [line.replace("2021,6,", "1999,6,", 1) for line in epw(2021)]
    files = save("typical.epw", typical), save("north.epw", epw(2019, place="48,8")), save("x.epw", epw(2019))
    found = recorded(files)
    assert_years(found, north_2019=2019, typical=2021, x_2019=2019)
    assert "typical.epw is for 45, 8, and north.epw for 48, 8" in found.warnings[0]
    assert "Several files have 2019" in found.warnings[1]


@pytest.mark.slow
def test_a_table_comes_before_the_weather_and_keeps_its_scale_to_itself(recorded, save, write):
    per_kw = np.tile(np.r_[np.zeros(8), np.full(8, 0.5), np.zeros(8)], 365)
    site = {
        "series": {"solar": {"file": write("solar", per_kw), "scale": 1000}},
        "years": {"cop": {"file": write("2019", np.full(8760, 3), name="cop.csv")}},
    }
    found = recorded(save("a.epw", epw(2019)), {"solar": "generation"} | COP, site)
    assert set(found.years["2019"]["cop"]) == {3}
    assert 3000 < found.years["2019"]["solar"].max() <= 5000  # The inverter of the default 6 MW.
    assert any("site.weather.solar describes the same unit" in warning for warning in found.warnings)


@pytest.mark.slow
def test_weather_on_another_clock_names_the_key_that_then_cures_it(recorded, save):
    file = save("utc.csv", [line.replace(",8,1,250", ",8,3,250") for line in sam(2021)])
    assert "set site.years.weather.shift_hours=2." in recorded(file).warnings[0]
    found = recorded(file, site={"reading": {"timezone": "UTC+1"}}, shift_hours=2)
    assert_years(found, _2021=2021)
    assert not found.warnings


def test_mistakes_name_the_key_that_was_used(recorded, save):
    with pytest.raises(InputError, match=r"^site.years.weather.file: no file fits"):
        recorded("*.csv")
    with pytest.raises(InputError, match=r"^simulation.years.weather.file: .*none.epw"):
        load_years(Sources(), {"weather": YearTable(file="none.epw")}, COP, 8760)
    with pytest.raises(InputError, match=r"site.years.weather is not used"):
        recorded("none.epw", {"electricity": "demand"})
    with pytest.raises(InputError, match=r"simulation.years.cop.file takes one table"):
        load_years(Sources(), {"cop": YearTable(file=["a", "b"])}, COP, 8760)
