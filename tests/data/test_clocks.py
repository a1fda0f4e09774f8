"""Zones, summer time and the calendar: every hour must end on its own date and time."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from campuszero.data.files.sheets import Sheet
from campuszero.data.options import Column, Reading, Sources
from campuszero.data.profiles import load_profiles
from campuszero.data.series.hourly import read_year
from campuszero.data.settings import Remarks, Settings
from campuszero.data.tables.layout import find_table
from campuszero.data.tables.statements import stated_zone

SUN = np.tile(np.maximum(0, -3000 * np.cos(2 * np.pi * (np.arange(24) + 0.5) / 24)).round(), 365)


@pytest.mark.parametrize(
    ("above", "header", "below", "zone"),
    [
        ("", "utc_timestamp", "", "UTC"),
        ("", "Time (GMT)", "", "GMT"),
        ("", "Time [UTC-05:00]", "", "UTC-05:00"),
        ("# All times are in UTC", "time", "", "UTC"),
        ("", "time", "Timestamps: UTC", "UTC"),
        ("Time zone,America/Chicago (UTC-6)", "time", "", "America/Chicago"),
        ("Site,Time zone\nMain,UTC+1", "time", "", "UTC+1"),
        ("UTC offset: -5", "time", "", "UTC-5"),
        ("# time in UTC; local_time in Europe/Oslo", "local_time", "", "Europe/Oslo"),
        ("", "time", "PVGIS (c) European Union", "UTC"),
        ("Time of export: 2024-01-05 10:00 UTC", "time", "", None),
        ("Local time (not UTC)", "time", "", None),
        ("", "time", "EST marks an estimate", None),
    ],
)
def test_what_a_table_says_of_its_clock(above, header, below, zone):
    lines = [above, f"{header},kWh", *(f"2023-01-01 {hour}:00,5" for hour in range(24)), below]
    rows = [line.split(",") for line in "\n".join(lines).split("\n") if line]
    assert stated_zone(find_table(Sheet("a.csv", rows, ",")), [0]) == zone


def test_utc_in_a_comment_or_by_a_key(write, load, read, demand, hours):
    utc, chicago = hours + pd.Timedelta(hours=6), {"timezone": "America/Chicago"}
    path = write("time,kWh", utc, demand, footer="# Times in UTC\n")
    assert "in UTC and were left so" in load(path).warnings[0]
    assert_array_equal(read(path, reading=chicago), demand)

    path = write("time,kWh", utc, demand)
    assert "electricity.file_timezone" in load(path, reading=chicago).notes[0]
    assert_array_equal(read(path, reading=chicago, file_timezone="UTC"), demand)


@pytest.mark.slow
def test_the_wall_clock_of_another_zone(write, read, demand, hours):
    eastern = (hours + pd.Timedelta(hours=6)).tz_localize("UTC").tz_convert("America/New_York")
    path = write("time,kWh", eastern.tz_localize(None), demand)
    assert_array_equal(
        read(path, timezone="America/Chicago", file_timezone="America/New_York", stamps="start"), demand
    )


@pytest.mark.slow
def test_a_zone_with_summer_time_for_a_table_without_is_pointed_out(write, load, demand, hours):
    (warning,) = load(write("time,kWh", hours, demand), file_timezone="America/New_York").warnings
    assert "its zone is UTC-5" in warning


@pytest.mark.parametrize(
    ("zone", "keys", "autumn"),
    [
        ("Europe/Berlin", {}, "twice"),
        ("Europe/London", {}, "once"),
        ("America/Denver", {"timezone": "America/Denver"}, "summed"),
    ],
)
def test_zeros_in_the_spring_hour(write, read, demand, hours, zone, keys, autumn):
    values = demand.copy()
    local = pd.date_range("2023-01-01", periods=8760, freq="h", tz=zone).tz_localize(None)
    second = np.flatnonzero(local.duplicated())[0]
    values[second - 1 : second + 2] = values[second]
    table = pd.concat([pd.Series(values, local), pd.Series(0.0, hours.difference(local))])
    table = table.sort_index(kind="stable")
    if autumn != "twice":
        table = table.groupby(level=0).agg("sum" if autumn == "summed" else "first")
    assert_allclose(read(write("time,kWh", table.index, table), **keys), values)


@pytest.mark.slow
def test_calms_are_not_taken_for_a_clock_change(write, read, demand, hours):
    wind = np.where(np.arange(8760) % 7 == hours.get_loc("2023-03-26 02:00") % 7, 0, demand)
    assert_array_equal(read(write("time,kWh", hours, wind), "generation"), wind)


def test_solar_at_night_is_cured_by_either_advice(write, load):
    path = write("kWh", np.roll(SUN, 8))
    (warning,) = load(path, "generation").warnings
    assert "centred on 20.0 h" in warning
    assert "file_timezone=UTC" in warning
    assert "shift_hours=-8" in warning
    for keys in ({"shift_hours": -8}, {"file_timezone": "UTC", "timezone": "America/Los_Angeles"}):
        cured = load(path, "generation", **keys)
        assert_array_equal(cured.series["electricity"], SUN)
        assert not cured.warnings


@settings(max_examples=4)
@example(date(2023, 8, 1), 365)
@given(
    st.dates(date(2023, 1, 2), date(2024, 12, 31)),
    st.sampled_from([364, 365]),
)
def test_no_day_slips_whatever_the_start_and_length(first_day, days):
    def code(stamps):
        return stamps.month * 10_000 + stamps.day * 100 + stamps.hour

    stamps = pd.date_range(first_day, periods=24 * days, freq="h")
    rows = [["time", "kWh"], *map(list, zip(stamps.astype(str), code(stamps).astype(str), strict=True))]
    keys = Settings("series", Column(), Reading())
    values = read_year(find_table(Sheet("a.csv", rows, ",")), 1, "price", keys, Remarks()).values
    calendar = code(pd.date_range("2023-01-01", periods=len(values), freq="h"))
    in_the_table = np.isin(calendar, code(stamps))
    assert in_the_table.sum() >= 363 * 24
    assert_array_equal(values[in_the_table], calendar[in_the_table])


def test_8760_hours_of_a_leap_year_lose_29_february_unless_they_are_to_stand(write, load, read, demand):
    path = write("time,kWh", pd.date_range("2024-01-01", periods=8760, freq="h"), demand)
    assert_array_equal(read(path), np.delete(demand, np.s_[1416:1440]))
    assert_array_equal(read(path, reading={"hours": 8760}), demand)
    undated = load(write("kWh", np.roll(demand, -744)), first_day="2024-02-01")
    assert_array_equal(undated.series["electricity"], demand)
    assert "taken to have no 29 February" in undated.notes[0]


def test_skipped_hours_still_move_a_dated_year(write, read, demand, hours):
    assert_array_equal(read(write("time,kWh", hours, demand), skip_hours=24), demand[24:])


def test_demands_of_different_years_get_a_note_whose_key_lines_them_up(write, hours):
    def load(**keys):
        series = {"electricity": {"file": power}, "heat": {"file": heat, **keys}}
        return load_profiles(Sources(series=series), dict.fromkeys(series, "demand"))

    earlier = pd.date_range("2019-01-01", periods=8760, freq="h")
    power = write("time,kW", hours, 1000 + hours.day_of_week * 24 + hours.hour, name="power.csv")
    heat = write("time,kW", earlier, 1000 + earlier.day_of_week * 24 + earlier.hour, name="heat.csv")
    assert "site.series.heat.shift_hours=48" in load().notes[0]
    aligned = load(shift_hours=48)
    assert_array_equal(aligned.series["heat"][48:], aligned.series["electricity"][48:])
    assert not any("weekdays" in note for note in aligned.notes)


@pytest.mark.slow
def test_solar_on_summer_time_is_cured_by_its_zone(write, load, hours):
    is_summer = (hours.day_of_year > 83) & (hours.day_of_year <= 300)
    path = write("kWh", np.where(is_summer, np.roll(SUN, 1), SUN))
    (warning,) = load(path, "generation").warnings
    assert "an hour later in summer" in warning
    cured = load(path, "generation", file_timezone="Europe/Berlin")
    assert_array_equal(cured.series["electricity"], SUN)
    assert not cured.warnings


@pytest.mark.slow
def test_a_local_year_of_interval_ends_in_utc(write, read, demand, hours):
    ends = (hours + pd.Timedelta(hours=6)).tz_localize("UTC")
    assert_array_equal(read(write("time,kWh", ends, demand), timezone="America/New_York"), demand)


@pytest.mark.slow
def test_hours_that_are_a_year_in_utc_or_a_year_of_ends_are_pointed_out(write, load, read, demand, hours):
    path = write("time,kWh", (hours + pd.Timedelta(hours=1)).tz_localize("Etc/GMT-1"), demand)
    assert "electricity.stamps=end" in load(path).warnings[0]
    assert_array_equal(read(path, stamps="end"), demand)
