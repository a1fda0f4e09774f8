"""A campus as a sum of buildings: long tables, several columns, several files."""

import numpy as np
import pandas as pd
import pydantic
import pytest
from numpy.testing import assert_allclose

from campuszero.data.options import Series
from campuszero.errors import InputError


@pytest.fixture
def stacked(write, demand, hours):
    """Writes a long table in which each meter has some labels, and a multiple of the demand."""

    def stacked(header, meters):
        labels = np.tile(list(meters), 8760)
        values = np.outer(demand, list(meters.values())).ravel().round(4)
        return write(f"time,{header},value", np.repeat(hours.astype(str), len(meters)), labels, values)

    return stacked


def test_a_long_table_names_its_meters_and_the_key(stacked, load, read, demand):
    path = stacked("Meter ID,name", {"17,Max Planck Hall": 1, "4,Labs": 2})
    with pytest.raises(InputError, match=r"2 meters: 'Max Planck Hall', 'Labs'.*electricity.meter='\*'"):
        read(path)
    assert_allclose(read(path, meter=4), 2 * demand)
    both = load(path, meter="*")
    assert_allclose(both.series["electricity"], 3 * demand)
    assert "'Max Planck Hall', 'Labs', column 'value': added into electricity" in both.notes[-1]


@pytest.mark.slow
def test_meters_are_picked_by_any_label_and_keep_their_own_units(stacked, read, demand):
    path = stacked("building,commodity,unit", {"A,Power,kWh": 1, "A,Steam,MMBtu": 5, "B,Power,MWh": 0.002})
    assert_allclose(read(path, meter="power"), 3 * demand, rtol=1e-4)
    with pytest.raises(InputError, match="no meter 'Gym'"):
        read(path, meter=["A", "Gym"])


@pytest.mark.slow
def test_a_meter_named_like_the_series_needs_no_key(stacked, read, demand):
    assert_allclose(read(stacked("variable", {"heat": 2, "electricity": 1})), demand)


@pytest.mark.slow
def test_a_long_table_without_timestamps(write, read, demand):
    path = write("building,kWh", ["A", "B"] * 8760, np.outer(demand, [1, 2]).ravel())
    with pytest.raises(InputError, match="holds 2 meters"):
        read(path)
    assert_allclose(read(path, meter="B"), 2 * demand)


def test_columns_are_added_by_list_or_pattern_and_a_total_is_not_counted_twice(write, load, read, demand):
    path = write("step,Hall 1,Hall 2 (MWh),Total", range(8760), demand, demand / 500, 3 * demand)
    assert_allclose(read(path, column=["Hall 1", 3]), 3 * demand)
    everything = load(path, column="*")
    assert_allclose(everything.series["electricity"], 3 * demand)
    assert "left out 'Total'" in everything.warnings[0]
    listed = load(path, column=["Hall 1", "Hall 2", "Total"], unit=None)
    assert "column 'Total' equals the sum of the other parts" in listed.warnings[-1]


def test_files_are_added_by_list_or_pattern(write, read, demand, hours, tmp_path):
    write("time,kWh", hours, demand, name="hall [a].csv")
    write("time,kWh", hours, 2 * demand, name="hall [b].csv")
    annex = write("MW", demand / 1000, name="annex.csv")
    assert_allclose(read(tmp_path / "hall [*].csv"), 3 * demand)
    assert_allclose(read(annex, sum_of=[{"scale": 4}, {"file": tmp_path / "hall [b].csv"}]), 6 * demand)
    with pytest.raises(InputError, match=r"electricity.file: no file fits"):
        read(tmp_path / "gym*.csv")
    with pytest.raises(pydantic.ValidationError, match="both mean_of and sum_of"):
        Series(mean_of=[{}], sum_of=[{}])


@pytest.mark.slow
def test_the_files_of_each_month_are_joined(write, read, demand, hours, tmp_path):
    for month, part in pd.Series(demand, hours).groupby(hours.strftime("%b")):
        write("time,kWh", part.index.strftime("%d/%m/%Y %H:%M"), part, name=f"{month}.csv")
    assert_allclose(read(tmp_path / "*.csv"), demand)


@pytest.mark.slow
def test_a_row_for_each_meter_and_day(write, read, demand, hours):
    days = np.r_[demand.reshape(-1, 24), 2 * demand.reshape(-1, 24)]
    header = ",".join(["MPAN", "Date", *(f"{hour}:00" for hour in range(24))])
    path = write(header, np.repeat([1201, 1202], 365), np.tile(hours[::24].date, 2), *days.T)
    assert_allclose(read(path, meter=1202), 2 * demand)


def test_a_dead_building_does_not_hide_in_the_sum(write, load, demand):
    (warning,) = load(write("Hall,Gym", demand, 0 * demand), column="*").warnings
    assert "column 'Gym' is 0 all year" in warning
