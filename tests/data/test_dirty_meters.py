"""Dead and frozen meters, long gaps, doubled readings and changing intervals."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from campuszero.data.series.gaps import from_like_days
from campuszero.data.series.readings import Readings
from campuszero.errors import InputError

WEEK = np.random.default_rng(2).uniform(2000, 4000, 168).round()
WEEKLY = np.resize(WEEK, 8760)  # Like days fill this exactly.


def advised(message):
    """The keys of the series that a message gives with their values."""
    return dict(re.findall(r"site\.series\.electricity\.(\w+)=(\w+(?:\.\d+)?)", message))


@pytest.mark.parametrize(("is_zero", "days"), [(True, 14), (True, 100), (False, 14)])
def test_the_advice_on_a_dead_meter_gives_the_true_year(write, load, is_zero, days):
    values = WEEKLY.copy()
    values[1000 : 1000 + 24 * days] = 0 if is_zero else values[999]
    path = write("kWh", values)
    kept = load(path)
    assert_array_equal(kept.series["electricity"], values)
    (warning,) = kept.warnings
    cured = load(path, **advised(warning))
    assert_array_equal(cured.series["electricity"], WEEKLY)
    assert any("filled from like days" in said for said in cured.notes + cured.warnings)


def test_advice_is_no_key_that_is_set(write, load):
    (warning,) = load(write("kWh", [0, *WEEKLY[1:]]), dropout_below=0).warnings
    assert "demand is 0 for 1 h" in warning
    assert "dropout_below" not in warning


@pytest.mark.slow
def test_a_dead_inverter_is_noticed_and_nights_are_not(write, load):
    sun = np.tile(np.maximum(0, -3000 * np.cos(2 * np.pi * (np.arange(24) + 0.5) / 24)).round(), 365)
    assert not load(write("kWh", sun), "generation").warnings
    path = write("kWh", np.where(np.arange(8760) // 24 // 5 == 30, 0, sun))
    (warning,) = load(path, "generation").warnings
    assert_array_equal(load(path, "generation", **advised(warning)).series["electricity"], sun)


def test_a_long_gap_names_the_key_that_fills_it_and_no_flat_line(write, read, hours):
    kept = np.r_[0:2000, 2500:8760]
    path = write("time,kWh", hours[kept], WEEKLY[kept])
    with pytest.raises(InputError, match=r"500 h.*electricity.gaps=like_days") as refusal:
        read(path)
    assert "longest_gap_hours" not in str(refusal.value)
    assert_array_equal(read(path, reading={"gaps": "like_days"}), WEEKLY)
    with pytest.raises(InputError, match="like days fill at most 50%"):
        read(write("time,kWh", hours[:3000], WEEKLY[:3000]), gaps="like_days")


@given(st.integers(0, 8000), st.integers(1, 4000), st.booleans())
def test_like_days_restore_any_gap_in_a_weekly_pattern(first, length, is_leap):
    hours = np.delete(np.arange(8784), np.s_[1416:1440]) if is_leap else np.arange(8760)
    values = WEEK[hours % 168]
    with_gap = np.where((hours >= first) & (hours < first + length), np.nan, values)
    moments = np.datetime64("2024-01-01T00:00") + 60 * hours
    assert_array_equal(from_like_days(Readings("", with_gap, hours, moments)), values)


@pytest.mark.slow
def test_a_meter_that_writes_nothing_at_night(write, read, hours):
    by_day = (hours.hour >= 7) & (hours.hour < 17)
    path = write("time,kWh", hours, np.where(by_day, WEEKLY, np.nan))
    with pytest.raises(InputError, match=r"electricity.gaps=zero"):
        read(path, "generation")
    assert_array_equal(read(path, "generation", gaps="zero"), WEEKLY * by_day)


def test_faults_outside_the_year_do_not_matter(write, read, hours):
    before = pd.date_range("2022-12-01", "2022-12-31 23:30", freq="30min").astype(str)
    stamps = ["2022-11-31 00:00", *before, before[-1], *hours]
    path = write("time,kWh", stamps, [5, "Bad", -7, *range(len(before) - 1), *WEEKLY])
    assert_array_equal(read(path, year_from="2023-01-01"), WEEKLY)
    with pytest.raises(InputError, match="row 2: '2022-11-31 00:00'"):
        read(path, year_from="2022-12-01")


@pytest.mark.slow
def test_text_and_spikes_are_settled_by_keys(write, load, read, hours):
    path = write("time,kWh", hours, [*WEEKLY[:9], "I/O Timeout", *WEEKLY[10:20], 9e4, *WEEKLY[21:]])
    with pytest.raises(InputError, match=r"row 11: 'I/O Timeout'.*site.series.electricity.missing"):
        read(path)
    (warning,) = load(path, missing="I/O Timeout").warnings
    values = read(path, missing="I/O Timeout", **advised(warning))
    assert_allclose(values[[9, 20]], [WEEKLY[[8, 10]].mean(), WEEKLY[[19, 21]].mean()])


@pytest.mark.parametrize(("rule", "value"), [("first", 30), ("last", 10), ("mean", 20), ("sum", 40)])
def test_a_key_settles_doubled_readings(write, read, hours, rule, value):
    path = write("time,kWh", [*hours, hours[0]], [30, *WEEKLY[1:], 10])
    assert_array_equal(read(path, doubled=rule), [value, *WEEKLY[1:]])


def test_a_doubled_reading_in_winter_is_not_blamed_on_the_clocks(write, read, hours):
    with pytest.raises(InputError, match=r"electricity.doubled to first, last or mean") as refusal:
        read(write("time,kWh", [*hours, hours[0]], [*WEEKLY, 10]))
    assert "timezone" not in str(refusal.value)


@pytest.mark.parametrize(
    ("header", "kind", "at_end"),
    [("EUR/kWh", "price", False), ("kWh", "demand", True), ("kW", "demand", False)],
)
def test_an_interval_that_changes_within_the_year(write, load, header, kind, at_end):
    steps = np.r_[np.full(8500, 60), np.full(260 * 4, 15)]
    minutes = np.cumsum(steps) - (0 if at_end else steps)
    local = pd.Timestamp("2023-01-01", tz="Europe/Berlin") + pd.to_timedelta(minutes, unit="min")
    values = np.r_[WEEKLY[:8500], np.repeat(WEEKLY[8500:], 4) / (4 if header == "kWh" else 1)]
    profiles = load(write(f"time,{header}", local.tz_localize(None), values), kind)
    assert_allclose(profiles.series["electricity"], WEEKLY)
    assert any("interval changes between 15 and 60" in note for note in profiles.notes)


def test_negative_prices_name_only_the_key_that_clips_them(write, read):
    with pytest.raises(InputError, match="clip_negative") as refusal:
        read(write("EUR/MWh", [-5, *range(23)]), "price")
    assert "dropout_below" not in str(refusal.value)


@pytest.mark.slow
def test_the_advice_on_a_running_total_gives_its_differences(write, read, hours):
    path = write("time,kWh", hours, 5e6 + np.r_[0, WEEKLY[:-1].cumsum()])
    with pytest.raises(InputError, match="running total") as refusal:
        read(path)
    assert_array_equal(read(path, **advised(str(refusal.value)))[:-1], WEEKLY[:-1])
