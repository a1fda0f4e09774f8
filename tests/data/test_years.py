import re

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from campuszero.data.options import Sources, YearTable
from campuszero.data.years import load_years
from campuszero.errors import InputError

NEEDED = {"solar": "generation", "wind": "generation"}


def load(hours=8760, **files):
    return load_years(Sources(), {name: YearTable(file=file) for name, file in files.items()}, NEEDED, hours)


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ('hour,"2,010",2009.0', 1),
        ("hour,2.01E+03,2.009000000000000000e+03", 1),
        ("Solar\n\n,2010,2009\n,MWh,MWh", 1000),
        ("hour,solar 2010 (MW),solar 2009 (MW)", 1000),
    ],
)
def test_a_column_for_each_year(write, demand, header, factor):
    years = load(8736, solar=write(header, range(8760), demand, demand[::-1])).years
    assert list(years) == ["2009", "2010"]
    assert_allclose(years["2009"]["solar"], factor * demand[::-1][:8736])


def test_a_bad_cell_right_under_the_years_is_named(write, demand):
    with pytest.raises(InputError, match="column '2009', row 2: 'about 5' is not a number"):
        load(solar=write("2009,2010", ["about 5", *demand[1:]], demand))


def test_a_leap_year_beside_a_shorter_column(write, demand):
    leap = [*demand[: 59 * 24], *[5] * 24, *demand[59 * 24 :]]
    years = load(solar=write("2007,2008", [*demand, *[""] * 24], leap)).years
    assert_array_equal(years["2007"]["solar"], demand)
    assert_array_equal(years["2008"]["solar"], demand)


def test_only_years_that_every_table_has_are_used(write, demand):
    solar = write("2009,2010", demand, demand, name="solar.csv")
    found = load(solar=solar, wind=write("2010", 2 * demand))
    assert list(found.years) == ["2010"]
    assert_array_equal(found.years["2010"]["wind"], 2 * demand)
    assert "Left out 2009" in found.warnings[0]
    with pytest.raises(InputError, match="no year in common"):
        load(solar=solar, wind=write("dry,wet", demand, demand))


def test_a_column_that_is_no_year_is_named(write, demand):
    found = load(solar=write("2009,2010,mean", demand, demand, demand))
    assert list(found.years) == ["2009", "2010"]
    assert "column 'mean': left out" in found.warnings[0]


def test_recorded_prices_are_said_to_have_no_effect(write, demand):
    tables = {"tariff": YearTable(file=write("2010", demand / 1e5))}
    found = load_years(Sources(), tables, {"tariff": "price"}, 8760)
    assert any(warning.startswith("simulation.years.tariff has no effect") for warning in found.warnings)


def test_unusable_settings_name_their_key(write, demand):
    with pytest.raises(InputError, match=r"simulation.years.NAME.file"):
        load()
    with pytest.raises(InputError, match=r"simulation.years.sun is not used"):
        load(sun=write("2010", demand))
    with pytest.raises(InputError, match=r"simulation.years.solar.clip_negative"):
        load(solar=write("2010", demand - 3000))


def level(times):
    """A value that tells the year, the month and the hour."""
    return (times.year - 2000) * 1000 + times.month * 50 + times.hour


def load_record(path, reading=None, **keys):
    table = {"solar": YearTable(file=path, **keys)}
    return load_years(Sources(reading=reading or {}), table, NEEDED, 8760)


def common_year(year):
    return level(pd.date_range("2023-01-01", periods=8760, freq="h")) + 1000 * (year - 2023)


def test_timestamps_are_split_into_whole_years(write):
    times = pd.date_range("2019-10-01", "2023-09-30 23:00", freq="h")
    times = times[times.to_period("M") != "2021-05"]
    path = write("time,kw", times, level(times))
    found = load_record(path, {"year_from": "2022-01-01"})  # That key chooses the nominal year.
    assert list(found.years) == ["2020", "2022"]
    for year, series in found.years.items():
        assert_array_equal(series["solar"], common_year(int(year)))
    left_out = [re.search(r"(\d+) is too incomplete", warning) for warning in found.warnings]
    assert [match[1] for match in left_out if match] == ["2019", "2021", "2023"]
    assert list(load_record(path, gaps="like_days").years) == ["2020", "2021", "2022", "2023"]


def test_files_of_interval_ends_in_utc_are_joined_and_split(write, tmp_path):
    for year in (2021, 2022):
        times = pd.date_range(f"{year}-01-01", periods=8760, freq="h")
        ends = (times + pd.Timedelta(hours=7)).tz_localize("UTC")
        write("end,wind,solar", ends, times.hour, level(times), name=f"{year}.csv")
    found = load_record(tmp_path / "*.csv", timezone="America/Chicago")
    assert list(found.years) == ["2021", "2022"]
    assert_array_equal(found.years["2022"]["solar"], common_year(2022))
    assert not any("incomplete" in warning for warning in found.warnings)


def test_a_record_without_a_calendar_year_is_cured_by_its_first_day(write):
    times = pd.date_range("2021-08-01", "2022-10-31 23:00", freq="h")
    path = write("time,east,west", times, level(times), level(times))
    with pytest.raises(InputError, match=r"years.solar.column"):
        load_record(path)
    with pytest.raises(InputError, match=r"no whole year.*years.solar.year_from, such as to 2021-10-31"):
        load_record(path, column="east")
    found = load_record(path, column=["east", "west"], year_from="2021-10-31")
    assert list(found.years) == ["2021-22"]
    assert_array_equal(found.years["2021-22"]["solar"][:7000], 2 * common_year(2022)[:7000])
