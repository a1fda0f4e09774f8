import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pydantic
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from campuszero.data import example
from campuszero.data.example import build
from campuszero.data.options import Sources, YearTable
from campuszero.data.profiles import load_profiles
from campuszero.data.years import load_years
from campuszero.errors import InputError

ROOT = Path(__file__).parents[2]
ALL = dict.fromkeys(["electricity", "heat"], "demand") | dict.fromkeys(
    ["solar", "wind", "trough"], "generation"
)
ALL["cop"] = "cop"


def documented():
    blocks = re.findall(
        r"```yaml\n(.*?)```", (ROOT / "docs/reference/inputs.md").read_text(encoding="utf-8"), re.DOTALL
    )
    return [yaml.safe_load(block) for block in blocks]


def test_the_metu_preset_reads_the_workbooks(metu_dir):
    config = yaml.safe_load((ROOT / "conf/site/metu.yaml").read_text(encoding="utf-8"))
    sources = Sources(**config["site"] | {"data_dir": metu_dir / "workbooks"})
    profiles = load_profiles(sources, ALL)
    for name, expected in pd.read_csv(metu_dir / "profiles.csv").items():
        assert_allclose(profiles.series[name], expected, rtol=1e-12)
    assert not profiles.warnings

    tables = {name: YearTable(**table) for name, table in config["simulation"]["years"].items()}
    years = load_years(sources, tables, ALL, profiles.hours).years
    assert list(years) == [str(year) for year in range(2005, 2023)]
    assert years["2009"]["solar"].min() == 0
    assert list(years["2005"]["wind"][:2]) == [234.566, 141.094]


def test_every_documented_config_is_valid():
    assert all(Sources(**config["site"]) for config in documented() if "site" in config)


def test_the_script_reproduces_the_example():
    made, shipped = (
        np.loadtxt(text.splitlines()[2:], delimiter=",")
        for text in (build.table(), example.PROFILES.read_text())
    )
    # One unit of the last digit, for the few values that another maths library rounds the other way.
    assert (abs(made - shipped) <= [1, 1, 1, 1, 1, 0.0101]).all()
    assert (made != shipped).sum() <= 5
    profiles = load_profiles(Sources(profiles=example.PROFILES), ALL)
    assert_array_equal(np.array(list(profiles.series.values())).T, shipped)
    assert not profiles.notes + profiles.warnings


def test_a_series_own_source_comes_before_the_table_and_the_table_before_the_weather(write, demand, tmp_path):
    write("electricity,heat,solar", demand, 2 * demand, 3 * demand, name="campus.csv")
    write("kWh", demand[:8736], name="heat.csv")
    series = {"heat": {"file": "heat.csv"}, "haet": {"file": "heat.csv"}}
    sources = Sources(
        data_dir=tmp_path, profiles="campus.csv", series=series, weather={"file": build.WEATHER}
    )
    profiles = load_profiles(sources, {name: ALL[name] for name in ("electricity", "heat", "solar", "cop")})
    assert {len(values) for values in profiles.series.values()} == {8736}
    assert_allclose(profiles.series["heat"], demand[:8736])
    assert_allclose(profiles.series["solar"], 3 * demand[:8736])
    assert profiles.origins["cop"] == "modelled from the weather in 723170TYA.CSV"
    assert "site.series.haet is not used" in profiles.warnings[0]


def test_a_users_weather_replaces_the_examples_and_leftovers_are_named(write, demand):
    sources = Sources(
        profiles=example.PROFILES,
        series={"electricity": {"file": write("load", demand)}},
        reading={"first_day": "2023-07-01"},
        weather={"file": build.WEATHER, "cop": {"maximum": 1}},
    )
    profiles = load_profiles(sources, {"electricity": "demand", "heat": "demand", "cop": "cop"})
    assert set(profiles.series["cop"]) == {1}
    assert_array_equal(profiles.series["heat"], pd.read_csv(example.PROFILES, skiprows=1)["heat (kWh)"])
    assert profiles.warnings == ("These series are the example campus's, not yours: heat.",)


def test_settings_without_effect_are_named():
    tilted = Sources(profiles=example.PROFILES, weather={"solar": {"tilt_degrees": 10}})
    assert "site.weather.solar is not used" in load_profiles(tilted, {"solar": "generation"}).warnings[0]
    no_table = Sources(series={"cop": {"column": "Pump", "scale": 0.9}}, weather={"file": build.WEATHER})
    (warning,) = load_profiles(no_table, {"cop": "cop"}).warnings
    assert "site.series.cop.column is not used" in warning


def test_a_missing_series_names_its_cures(write, demand):
    path = write("Wind speed,Heat pump COP", demand, demand)
    with pytest.raises(InputError, match=r"no column 'wind'.*site.series.wind.column.*site.weather.file"):
        load_profiles(Sources(profiles=path), {"wind": "generation"})
    with pytest.raises(InputError, match=r"'heat' has no source.*site.series.heat.file"):
        load_profiles(Sources(), {"heat": "demand"})


def test_a_tariff_of_24_hours(write, read):
    labels = [f"{hour:02}:00-{hour + 1:02}:00" for hour in range(23, -1, -1)]
    path = write("Hour;Price (ct/kWh)", labels, [f"{hour},5" for hour in range(23, -1, -1)], delimiter=";")
    assert_allclose(read(path, "price"), np.tile(np.arange(24) + 0.5, 365) / 100)


def test_another_carriers_prices_are_not_taken_for_hours(write, read):
    prices = 100 + np.arange(24)
    path = write("electricity ($/MWh),heat ($/MWh)", prices, 90 - 3 * np.arange(24))
    assert_allclose(read(path, "price")[:24], prices / 1000)


@pytest.mark.parametrize(
    ("header", "spelling"), [("day,hour", "%A,%H"), ("time", "%Y-%m-%d %H:%M"), ("date,hour", "%m/%d/%Y,%H")]
)
def test_a_weekly_tariff_follows_the_demands_weekdays(write, demand, hours, header, spelling):
    week = pd.date_range("2023-01-01", periods=168, freq="h")  # From a Sunday.
    tariff = write(
        f"{header},$/MWh", week.strftime(spelling), 100 * week.day_of_week + week.hour, name="t.csv"
    )
    sources = Sources(profiles=write("time,electricity", hours, demand), series={"tariff": {"file": tariff}})
    prices = load_profiles(sources, {"electricity": "demand", "tariff": "price"}).series["tariff"]
    assert_allclose(prices, (100 * hours.day_of_week + hours.hour) / 1000)


@pytest.mark.parametrize(
    "reading",
    [{"unit": "kVA"}, {"timezone": "Mars/Base"}, {"encoding": "hex"}, {"hours": 8750}, {"dayfirst": True}],
)
def test_impossible_options_are_refused(reading):
    with pytest.raises(pydantic.ValidationError, match=next(iter(reading))):
        Sources(reading=reading)


def test_the_options_load_without_heavy_libraries():
    code = "import sys, campuszero.data.options, campuszero.data.files.text, campuszero.data.example; "
    code += "print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"
