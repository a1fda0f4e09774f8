"""The wall clock that tariffs follow, against pandas' own conversion of zones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from campuszero.data.options import Sources
from campuszero.data.profiles import load_profiles

WEEK = 0.1 + np.arange(168) / 1000


def year_in(zone, start):
    """A year's hours on the wall clock, and the same from January to December without 29 February."""
    winter = min(pd.Timestamp(f"2023-{month}-01", tz=zone).utcoffset() for month in (1, 7))
    first = pd.Timestamp(start)
    standard = pd.date_range(first, first + pd.DateOffset(years=1), freq="h", inclusive="left")
    wall = (standard - winter).tz_localize("UTC").tz_convert(zone)
    order = np.lexsort((standard.hour, standard.day, standard.month))
    return standard, wall, wall[order[~((standard.month == 2) & (standard.day == 29))[order]]]


@pytest.fixture
def load_week(write):
    def load_week(header, times, price_keys=None, **keys):
        demand = write(header, *times, 100 + np.arange(len(times[0])) % 7)
        prices = write("price (USD/kWh)", WEEK, name="week.csv")
        series = {"electricity": {"file": demand, **keys}, "price": {"file": prices, **(price_keys or {})}}
        return load_profiles(Sources(series=series), {"electricity": "demand", "price": "price"})

    return load_week


@pytest.mark.parametrize(
    ("zone", "start", "written"),
    [
        ("America/Los_Angeles", "2023-01-01", "wall"),
        ("America/Chicago", "2023-07-01", "offsets"),
        ("Australia/Sydney", "2024-01-01", "wall"),
        ("Pacific/Auckland", "2023-06-01", "offsets"),
        ("Europe/Dublin", "2023-09-01", "utc"),
        ("Australia/Adelaide", "2023-01-01", "standard"),
        ("America/Phoenix", "2023-01-01", "standard"),
    ],
)
def test_prices_follow_the_wall_clock(load_week, zone, start, written):
    standard, wall, expected = year_in(zone, start)
    times = {"wall": wall.tz_localize(None), "offsets": wall, "utc": wall.tz_convert("UTC")}
    keys = {"timezone": zone} if written in ("utc", "standard") else {}
    read = load_week("time,kWh", [times.get(written, standard)], **keys)
    assert_array_equal(read.clock_hours % 24, expected.hour)
    assert set((read.clock_hours - np.arange(8760)) % 8760) <= {0, 1}
    assert_allclose(read.series["price"], WEEK[24 * expected.day_of_week + expected.hour])
    assert (zone if keys else "meter.csv") in read.clock_note


def test_hours_that_stay_on_the_wall_clock_are_not_moved(load_week, hours):
    unknown = load_week("time,kWh", [hours])
    assert_array_equal(unknown.clock_hours, np.arange(8760))
    assert "site.reading.timezone" in unknown.clock_note

    left = load_week("time (America/Chicago),kWh", [hours], timezone="America/Chicago")
    assert_array_equal(left.clock_hours, np.arange(8760))
