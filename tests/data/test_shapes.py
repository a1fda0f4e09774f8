"""The hours of monthly totals, by another series or by the weather; and one meter less another."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from campuszero.data.example.build import WEATHER as GREENSBORO
from campuszero.data.options import Series, Sources
from campuszero.data.profiles import load_profiles
from campuszero.errors import InputError

MONTH = pd.date_range("2023-01-01", periods=8760, freq="h").month.to_numpy() - 1


def by_month(values):
    return np.bincount(MONTH, values)


def heat_of(series, weather=None, name="heat", kind="demand"):
    return load_profiles(Sources(series=series, weather={"file": weather}), {name: kind})


@pytest.fixture
def bills(write):
    return lambda totals: write(
        "Month,kWh", [f"2023-{month:02}" for month in range(1, 13)], totals, name="bills.csv"
    )


@pytest.fixture(scope="module")
def air():
    return pd.read_csv(GREENSBORO, skiprows=1)["Dry-bulb (C)"].to_numpy()


def test_heating_degree_days_recover_a_load_and_its_base_from_its_bills(bills, air):
    load = 400 + 90 * np.maximum(18 - air, 0)
    profiles = heat_of({"heat": {"file": bills(by_month(load)), "shape": "heating_degree_days"}}, GREENSBORO)
    assert_allclose(profiles.series["heat"], load, rtol=1e-9)
    assert f"base load is {400 / load.mean():.0%} of the year, fitted" in " ".join(profiles.notes)
    assert not profiles.warnings


def test_cooling_degree_days_take_a_base_temperature_and_a_base_load(bills, air):
    load = 150 + 200 * np.maximum(air - 21, 0)
    keys = {"shape": "cooling_degree_days", "base_celsius": 21, "base_load_share": 150 / load.mean()}
    load *= 1 + MONTH / 20  # The bills come before the model.
    assert_allclose(
        heat_of({"heat": {"file": bills(by_month(load)), **keys}}, GREENSBORO).series["heat"], load
    )
    with pytest.raises(InputError, match=r"2023-01-01 to 2023-01-31.*is 0 in all.*base_load_share"):
        heat_of({"heat": {"file": bills(by_month(load)), **keys, "base_load_share": 0}}, GREENSBORO)


@pytest.mark.slow
def test_bills_that_do_not_follow_the_degree_days_get_a_warning(bills, air):
    totals = by_month(100 + 50 * np.maximum(air - 18, 0))
    profiles = heat_of({"heat": {"file": bills(totals), "shape": "heating_degree_days"}}, GREENSBORO)
    assert "hardly follows" in profiles.warnings[0]
    assert_allclose(by_month(profiles.series["heat"]), totals)


@pytest.mark.slow
def test_monthly_output_follows_its_model_of_the_weather(bills):
    totals = np.array([5, 6, 7, 8, 9, 9, 9, 8, 7, 6, 5, 4]) * 1e5
    profiles = heat_of(
        {"solar": {"file": bills(totals), "shape": "weather"}}, GREENSBORO, "solar", "generation"
    )
    assert_allclose(by_month(profiles.series["solar"]), totals)
    assert not profiles.series["solar"][::24].any() and not profiles.warnings


def test_a_shape_of_zero_takes_only_a_total_of_zero_and_a_steep_one_gets_a_warning(bills, write, demand):
    totals, shape = np.full(12, 1e6), np.where(MONTH == 6, 0, demand)

    def shaped():
        steam = {"file": write("kWh", shape)}
        return heat_of({"heat": {"file": bills(totals), "shape": "steam"}, "steam": steam})

    with pytest.raises(
        InputError, match=r"1e\+06 kWh for 2023-07-01 to 2023-07-31, and its shape steam is 0"
    ):
        shaped()
    shape[4500] = 1
    assert "peak of 1,000,000 kW, 744 times" in " ".join(shaped().warnings)
    shape[4500] = totals[6] = 0
    assert_allclose(by_month(shaped().series["heat"]), totals)


def test_a_shape_that_cannot_be_had_is_refused(bills):
    path = bills([1e6] * 12)
    for shapes, message in (
        ({"heat": "heat"}, r"cannot follow itself \(heat → heat\)"),
        ({"heat": "a", "a": "b", "b": "a"}, r"site\.series\.b\.shape is a.*\(a → b → a\)"),
        ({"heat": "hdd"}, "neither a series nor heating_degree_days"),
        ({"heat": "heating_degree_days"}, r"Set site\.weather\.file"),
        ({"heat": "weather"}, "models only solar"),
    ):
        with pytest.raises(InputError, match=message):
            heat_of({name: {"file": path, "shape": shape} for name, shape in shapes.items()})


def test_keys_of_a_shape_that_bear_on_nothing_get_a_warning(write, load, demand):
    warnings = load(write("kWh", demand), shape="heat", base_celsius=15).warnings
    assert [text.split(" is not used")[0].split(".")[-1] for text in warnings] == ["shape", "base_celsius"]


def test_a_meter_is_subtracted_in_its_own_unit_and_under_the_series_scale(write, load, demand, hours):
    path = write("time,Main (kWh),Hospital (MWh)", hours, demand, demand[::-1] / 4000)
    profiles = load(path, scale=0.5, sum_of=[{"column": "Hospital", "subtract": True}, {"column": "Main"}])
    assert_allclose(profiles.series["electricity"], (demand - demand[::-1] / 4) / 2)
    assert "'Main (kWh)', less meter.csv, column 'Hospital (MWh)'" in profiles.origins["electricity"]
    assert not profiles.warnings


def test_a_difference_below_zero_names_its_hour_unless_it_is_clipped(write, load, demand, hours):
    sub = demand.copy()
    sub[:100], sub[[800, 900]] = 1, demand[[800, 900]] + 5
    path = write("time,Main (kWh),Sub (MWh)", hours, demand, sub / 1000)
    parts = [{"column": "Main"}, {"column": "Sub", "subtract": True}]
    with pytest.raises(
        InputError, match=r"below 0 in 2 of its hours.*hour 801, from 2023-02-03 08:00.*clip_neg"
    ):
        load(path, sum_of=parts)
    profiles = load(path, sum_of=parts, clip_negative=True)
    assert_array_equal(profiles.series["electricity"], np.r_[demand[:100] - 1, np.zeros(8660)])
    assert "set to 0, which adds 10 kWh" in " ".join(profiles.notes)
    with pytest.raises(ValidationError, match="subtracts every part"):
        Series(sum_of=parts[1:])


def test_a_tenants_bills_are_taken_from_an_hourly_meter(write, bills, demand):
    main, totals = write("kWh", demand), np.array([3, 1, 2] * 4) * 1e5
    parts = [{"file": main}, {"file": bills(totals), "shape": "main", "subtract": True}]
    profiles = heat_of({"heat": {"sum_of": parts}, "main": {"file": main}})
    assert_allclose(profiles.series["heat"], demand * (1 - totals / by_month(demand))[MONTH])
    assert profiles.from_totals == ("heat",) and not profiles.warnings
