"""Each cure that a message about time offers, carried out as the message words it."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from campuszero.errors import InputError


def refusal(read, *args, **keys):
    with pytest.raises(InputError) as error:
        read(*args, **keys)
    return str(error.value)


@pytest.mark.parametrize(
    ("first", "last", "empty"),
    [
        ("2022-01-01", "2023-06-30 23:00", "2023-05"),
        ("2022-01-01", "2023-06-30 23:00", "2023-06"),
        ("2023-01-10", "2024-02-28 23:00", "2023-01"),
        ("2022-03-05 13:00", "2023-04-11 09:00", "2022-03"),
    ],
)
def test_the_year_that_is_offered_is_whole(write, read, first, last, empty):
    times = pd.date_range(first, last, freq="h")
    path = write("time,kWh", times, np.where(times.to_period("M") == empty, "", 100 + times.hour))
    for keys in ({}, {"year_from": "2021-01-01"}):
        day = re.search(r"year_from.*such as ([-\d]+)", refusal(read, path, **keys))[1]
        assert_allclose(read(path, year_from=day), 100 + np.arange(8760) % 24)


@pytest.mark.parametrize("by_meter", [True, False])
def test_two_meters_on_the_wall_clock_are_added(write, read, demand, by_meter):
    wall = pd.date_range("2023-01-01", periods=8760, freq="h", tz="America/Chicago").tz_localize(None)
    rows = np.arange(2 * 8760) if by_meter else np.arange(2 * 8760).reshape(2, -1).T.ravel()
    path = write("time,kWh", wall.append(wall)[rows], np.r_[demand, 2 * demand][rows])
    assert "doubled=sum" in refusal(read, path)
    assert_allclose(read(path, doubled="sum"), 3 * demand)


@pytest.mark.parametrize("lacking", ["nights", "weekends"])
def test_rows_that_a_meter_never_writes_are_filled_with_zero(write, read, demand, hours, lacking):
    kept = (hours.hour >= 7) & (hours.hour < 18) if lacking == "nights" else hours.day_of_week < 5
    path = write("time,kWh", hours[kept], demand[kept])
    assert "gaps=zero" in refusal(read, path, "generation")
    assert_allclose(read(path, "generation", gaps="zero"), demand * kept)


def test_a_short_year_is_filled_from_like_days(write, read, hours):
    week = 100.0 + 24 * hours.day_of_week + hours.hour
    path = write("time,kWh", hours[:7500], week[:7500])
    assert "gaps=like_days" in refusal(read, path)
    assert_allclose(read(path, gaps="like_days"), week)


def test_a_time_rewritten_as_told_leaves_the_others_in_utc(write, read, demand, hours):
    times = (hours + pd.Timedelta(hours=6)).tz_localize("UTC").astype(str).tolist()
    times[50] = "soon"
    assert "Write it like 2024-01-31 13:00" in refusal(read, write("time,kWh", times, demand))
    times[50] = "2023-01-03 08:00"
    assert_allclose(read(write("time,kWh", times, demand), timezone="America/Chicago"), demand)


def test_the_key_for_a_files_zone_wins_over_that_of_its_format(write, load, read, demand, hours):
    days = [f"300,{day:%Y%m%d}" for day in hours[::24]]
    top = "100,NEM12,202501010000,MDP,RETAIL\n200,8001234567,E1,1,E1,N1,M1,kWh,60,"
    path = write(top, days, *demand.reshape(-1, 24).T, ["A,,,,"] * 365, footer="900\n")
    perth = {"timezone": "Australia/Perth"}
    assert_allclose(read(path, reading=perth), np.roll(demand, -2))
    keyed = load(path, reading=perth, file_timezone="Australia/Perth")
    assert_allclose(keyed.series["electricity"], demand)
    assert "says UTC+10, and was read as Australia/Perth" in keyed.warnings[0]
