import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from campuszero.data.parsing.dates import read_date, serial_as_text, split_stamp
from campuszero.errors import InputError


@pytest.mark.parametrize(
    ("text", "order", "offset"),
    [
        ("2024-01-31T13:00:00.000Z", "ymd", 0),
        ("2024-01-31 13:00:00+05:30", "ymd", 330),
        ("2024-01-31T13:00-0500", "ymd", -300),
        ("2024-01-31 12:59:59.997", "ymd", None),
        ("2024-01-31 13", "ymd", None),
        ("2024年1月31日 13:00", "ymd", None),
        ("31.01.24 13.00", "dmy", None),
        ("31/01/2024 13h00", "dmy", None),
        ("31.01.2024 13:00 - 31.01.2024 14:00", "dmy", None),
        ("1/31/2024 1:00:00 PM EST", "mdy", None),
        ("1/31/2024 1 p.m.", "mdy", None),
        ("31-Jan-24 13:00", "dmy", None),
        ("Wednesday, January 31st, 2024 1:00 PM", "mdy", None),
        ("Wed Jan 31 13:00:00 2024", "mdy", None),
        ("13:00 31/01/2024", "dmy", None),
        ("202401311300", "ymd", None),
        ("20240131:1300", "ymd", None),
        ("45322.5416666667", "ymd", None),
        ("1706706000", "ymd", 0),
    ],
)
def test_spellings_of_one_moment(text, order, offset):
    day, minute, found = split_stamp(serial_as_text(text, True))
    assert (str(read_date(day, order)), minute, found) == ("2024-01-31", 780, offset)


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("time", "%d/%m/%y %H:%M"),
        ("time", "%m/%d/%y %I:%M %p"),
        ("Date/Time", " %m/%d  %H:%M:%S"),
        ("Date,Time", "%d.%m.%Y,%H:%M"),
        ("Hour,Date", "%H,%Y%m%d"),
        ("Year,Month,Day,Hour,Minute", "%Y.0,%m.0,%d.0,%H.0,30.0"),
        ("Exported,Start", "2024-02-01,%d %b %Y %H:%M"),
    ],
)
def test_newest_first_in_any_spelling(write, read, demand, hours, header, spelling):
    assert_array_equal(read(write(f"{header},kWh", hours.strftime(spelling)[::-1], demand[::-1])), demand)


def test_a_spreadsheets_serial_dates_under_any_header(write, read, demand):
    assert_array_equal(read(write("When,kWh", 44927 + np.arange(8760)[::-1] / 24, demand[::-1])), demand)


def test_rows_are_ordered_by_a_counter(write, read, demand):
    assert_array_equal(read(write("hour,kWh", range(8760, 0, -1), demand[::-1])), demand)


def test_stamps_at_the_end_of_their_hours(write, read, demand, hours):
    ends, days = hours + pd.Timedelta(hours=1), hours.strftime("%Y-%m-%d")
    ranges = [f"{start:%Y-%m-%d %H:%M}-{end:%H:%M}" for start, end in zip(hours, ends, strict=True)]
    for header, columns in (
        ("time", [ends]),
        ("time", [ranges]),
        ("End,Start", [ends, hours]),
        ("Date,HE", [days, hours.hour + 1]),
        ("Date,Time", [days, ends.strftime("%H:%M")]),
        ("Date,Time", [np.where(hours.hour == 0, days, ""), hours.strftime("%H:%M")]),
    ):
        assert_array_equal(read(write(f"{header},kWh", *columns, demand)), demand, err_msg=header)
    assert_array_equal(read(write("time,kWh", ends, demand), stamps="start"), np.roll(demand, 1))


@pytest.mark.parametrize(
    ("zone", "offset", "minutes", "at_end"),
    [
        ("Europe/Paris", 1, 15, False),
        ("Europe/Paris", 1, 60, True),
        ("Europe/Dublin", 0, 60, False),
        ("America/Chicago", -6, 30, True),
    ],
)
def test_clock_changes_give_standard_time(write, load, demand, zone, offset, minutes, at_end):
    parts = 60 // minutes
    start = pd.Timestamp("2023-01-01", tz="UTC") + pd.Timedelta(minutes=minutes * at_end - 60 * offset)
    local = pd.date_range(start, periods=8760 * parts, freq=f"{minutes}min").tz_convert(zone)
    profiles = load(write("time,kW", local.tz_localize(None)[::-1], np.repeat(demand, parts)[::-1]))
    assert_allclose(profiles.series["electricity"], demand)
    assert any("standard time" in note for note in profiles.notes)


def test_the_skipped_hour_as_an_empty_row_or_within_a_gap(write, read, demand):
    local = list(pd.date_range("2023-01-01", periods=8760, freq="h", tz="Europe/Rome").tz_localize(None))
    spring = local.index(pd.Timestamp("2023-03-26 03:00"))
    stamps, values = [*local], [*demand]
    stamps[spring:spring], values[spring:spring] = ["2023-03-26 02:00:00"], [""]
    assert_array_equal(read(write("time,kWh", stamps, values)), demand)

    path = write("time,kWh", np.delete(local, spring), np.delete(demand, spring))
    with pytest.raises(InputError, match=r"site.reading.timezone"):
        read(path)
    assert_array_equal(np.delete(read(path, timezone="Europe/Rome"), spring), np.delete(demand, spring))


def test_a_southern_year_starts_in_summer_time(write, read, demand):
    local = pd.date_range("2023-01-01", periods=8760, freq="h", tz="Australia/Melbourne")
    assert_array_equal(read(write("time,kWh", local.tz_localize(None), demand)), np.roll(demand, -1))


def test_offsets_and_utc(write, load, read, demand, hours):
    utc = (hours + pd.Timedelta(hours=5)).tz_localize("UTC")
    assert_array_equal(read(write("time,kWh", utc.tz_convert("America/New_York"), demand)), demand)
    path = write("time,kWh", utc, demand)
    assert_array_equal(read(path, reading={"timezone": "America/New_York"}), demand)
    assert "site.reading.timezone" in load(path).warnings[0]


def test_days_of_23_and_25_numbered_hours(write, read, demand, hours):
    days = pd.Series((hours - pd.Timedelta(hours=1)).tz_localize("UTC").tz_convert("Europe/Madrid").date)
    assert_array_equal(read(write("Fecha,Hora,kWh", days, days.groupby(days).cumcount() + 1, demand)), demand)


def test_a_year_from_july_with_a_leap_day(write, load, demand):
    stamps = pd.date_range("2023-07-01", "2024-06-30 23:00", freq="h")
    leap = (stamps.month == 2) & (stamps.day == 29)
    values = np.full(8784, 99.0)
    values[~leap] = np.roll(demand, -181 * 24)
    for kept in (slice(None), ~leap):
        profiles = load(write("time,kWh", stamps[kept], values[kept]))
        assert_array_equal(profiles.series["electricity"], demand)
        assert "starts on 2023-07-01" in profiles.notes[-1]
    undated = load(write("kWh", values), first_day="2023-07-01")
    assert_array_equal(undated.series["electricity"], demand)
    assert "29 February was left out" in undated.notes[0]


def test_a_leap_year_is_kept_whole_on_request(write, read, demand):
    values = np.insert(demand, 59 * 24, np.full(24, 99.0))
    assert_array_equal(read(write("kWh", values)), demand)
    assert_array_equal(read(write("kWh", values), reading={"hours": 8784}), values)


def test_more_than_a_year_needs_a_choice(write, read, demand):
    path = write("time,kWh", pd.date_range("2022-12-01", periods=9504, freq="h"), [*demand[:744], *demand])
    with pytest.raises(InputError, match=r"more than a year.*site.reading.year_from.*2023-01-01"):
        read(path)
    assert_array_equal(read(path, year_from="2023-01-01"), demand)
    with pytest.raises(InputError, match="not a whole year"):
        read(path, year_from="2023-06-01")


def test_the_year_that_is_suggested_is_whole_with_a_leap_day(write, read):
    stamps = pd.date_range("2023-12-01", "2024-12-31 23:00", freq="h")
    with pytest.raises(InputError, match="such as 2024-01-01"):
        read(write("time,kWh", stamps, 1 + stamps.hour))


def test_an_offset_in_the_header(write, read, demand, hours):
    path = write("Time (UTC+1),kWh", hours + pd.Timedelta(hours=1), demand)
    assert_array_equal(read(path, timezone="Europe/London"), demand)


def test_repeated_rows_are_dropped_and_conflicting_ones_refused(write, read, demand, hours):
    assert_array_equal(read(write("time,kWh", [*hours, hours[5]], [*demand, demand[5]])), demand)
    with pytest.raises(InputError, match=r"rows 7, 8762: two different values .* 2023-01-01 05:00"):
        read(write("time,kWh", [*hours, hours[5]], [*demand, 1]))


def test_what_is_not_a_year_of_hours_is_refused(write, read, demand, hours):
    for header, columns, message in (
        ("time,kWh", [hours[:5000], demand[:5000]], "not a whole year: rows 2 to 5001"),
        ("kWh", [demand[:-1]], r"8,759 rows of values \(rows 2 to 8760\)"),
        ("kWh", [np.tile(demand, 2)], "like several years"),
        ("time,kWh", [hours[::12], demand[::12]], "12 hours apart"),
        ("time,kWh", [[*hours[:50], "2023-02-30 00:00", *hours[51:]], demand], "row 52: '2023-02-30 00:00'"),
        ("time,kWh", [["01/02/2023 00:00", "05/06/2023 01:00"], [5, 7]], "site.reading.day_first"),
    ):
        with pytest.raises(InputError, match=message):
            read(write(header, *columns))
