"""Tables with several columns of dates or times, in any order."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from campuszero.errors import InputError

STARTS = pd.date_range("2023-01-01", periods=8760, freq="h")
ENDS, UTC = STARTS + pd.Timedelta(hours=1), STARTS + pd.Timedelta(hours=6)
NEXT_DAY = STARTS + pd.Timedelta(hours=29)
LOGGED = STARTS + pd.to_timedelta(np.random.default_rng(0).integers(7200, 9000, 8760), "s")


def day(times):
    return np.datetime_as_string(times.to_numpy(), "D")


def clock(times):
    return [f"{hour}:00" for hour in times.hour]


TABLES = {
    "revision": {"USAGE_DATE": day(STARTS), "REVISION_DATE": LOGGED, "USAGE_START_TIME": clock(STARTS)},
    "hourly revision": {"LastUpdated": NEXT_DAY, "Interval end": ENDS},
    "unnamed log": {"t1": LOGGED, "t2": STARTS},
    "read date": {"Read Date": day(NEXT_DAY.floor("D")), "Date": day(STARTS), "Hour": STARTS.hour},
    "read time": {"Read time": NEXT_DAY, "Time": STARTS},
    "billing": {"Period start": day(STARTS.to_period("W").start_time), "Billing time": STARTS},
    "both ends": {
        "Start date": day(STARTS),
        "Start time": clock(STARTS),
        "End date": day(ENDS),
        "End time": clock(ENDS),
    },
    "a start without a time": {"Start date": day(STARTS), "End": ENDS},
    "two clocks": {
        "UTC date": day(UTC),
        "UTC time": clock(UTC),
        "Date": day(STARTS),
        "Time": clock(STARTS),
    },
    "UTC in the cells": {"t1": UTC.tz_localize("UTC"), "t2": STARTS},
    "numbers": {
        "Exported": NEXT_DAY,
        "Year": STARTS.year,
        "Month": STARTS.month,
        "Day": STARTS.day,
        "Hour": STARTS.hour,
    },
    "unreadable": {"Time label": [f"slot {hour}" for hour in range(8760)], "Time": STARTS},
}


@pytest.mark.parametrize("order", [1, pytest.param(-1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", TABLES)
def test_the_times_of_measurement_are_chosen(write, read, demand, name, order):
    headers, columns = (list(side)[::order] for side in (TABLES[name], TABLES[name].values()))
    assert_array_equal(read(write(",".join([*headers, "kWh"]), *columns, demand)), demand)


def test_the_choice_is_stated_and_a_key_overrules_it(write, load, read, demand):
    path = write("Start,t1,t2,kWh", NEXT_DAY, day(STARTS), clock(STARTS), demand)
    assert "read from 'Start', and not from 't1', 't2'" in load(path).notes[0]
    assert_array_equal(read(path, time_column=["t1", 3]), demand)
    with pytest.raises(InputError, match="'t3' is not one column"):
        read(path, time_column="t3")
    with pytest.raises(InputError, match="names no column of dates"):
        read(path, time_column="t2")


def test_the_column_that_a_refusal_offers_is_read(write, read, demand):
    path = write("Seen,Billed,kWh", pd.date_range("2023-01-01", periods=8760, freq="61min"), STARTS, demand)
    with pytest.raises(InputError, match=r"in 'Seen' are 1.01667 hours apart.*'Billed', set .*time_column"):
        read(path)
    assert_array_equal(read(path, time_column="Billed"), demand)
