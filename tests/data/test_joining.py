"""Files that hold successive parts of a record."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from campuszero.errors import InputError

WALL = pd.date_range("2023-01-01", periods=8760, freq="h", tz="Europe/Berlin").tz_localize(None)


@pytest.fixture
def write_parts(write, tmp_path):
    def write_parts(values, spans, name="part", times=WALL):
        for first, end in spans:
            write("time,kWh", times[first:end], values[first:end], name=f"{name}{first}-{end}.csv")
        return tmp_path / "*.csv"

    return write_parts


@pytest.mark.parametrize("seed", range(3))
def test_any_overlaps_that_agree_give_the_record(write_parts, load, demand, seed):
    random = np.random.default_rng(seed)
    edges = [0, *np.sort(random.choice(np.arange(500, 8500, 100), 5, replace=False)), 8760]
    spans = [(max(first - random.integers(1500), 0), end) for first, end in pairwise(edges)]
    profiles = load(write_parts(demand, [*spans, (7000, 7400)]))  # The last has the autumn's change again.
    assert_allclose(profiles.series["electricity"], demand)
    assert any("rows in which they overlap and agree" in note for note in profiles.notes)


def test_revised_values_in_an_overlap_are_settled_by_the_key(write_parts, read, demand):
    write_parts(demand, [(0, 7300)])
    files = write_parts(demand + 1, [(7200, 8760)])
    with pytest.raises(InputError, match=r"which overlap.*two different values.*doubled to first, last"):
        read(files)
    assert_allclose(read(files, doubled="last"), demand + (np.arange(8760) >= 7200))
    assert_allclose(read(files, doubled="first"), demand + (np.arange(8760) >= 7300))


def test_the_half_years_of_two_meters_are_added_on_request(write_parts, read, demand):
    write_parts(demand, [(0, 4300), (4300, 8760)], "hall")
    files = write_parts(2 * demand, [(0, 4300), (4300, 8760)], "labs")
    with pytest.raises(InputError, match=r"hall0-4300.csv and labs0-4300.csv overlap from .*doubled=sum"):
        read(files)
    assert_allclose(read(files, doubled="sum"), 3 * demand)


def test_a_meter_that_starts_late_is_added_and_not_joined(write_parts, read, hours):
    write_parts(np.full(8760, 100), [(0, 8760)], times=hours)
    files = write_parts(np.full(8760, 50), [(2000, 8760)], times=hours)
    assert_allclose(read(files, gaps="like_days"), 150)
