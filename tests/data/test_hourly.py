import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from campuszero.data.parsing.units import find_unit, unknown_unit
from campuszero.errors import InputError


@pytest.mark.parametrize(
    ("header", "measures", "factor"),
    [
        ("Usage K Wh", "energy", 1),
        ("usage_m_w", "power", 1000),
        ("heat_mwh", "energy", 1000),
        ("Heat [MW·h]", "energy", 1000),
        ("Meter 1 MW", "power", 1000),
        ("Gas (therms)", "energy", 29.3071),
        ("Steam MMBtu/hr", "power", 293.071),
        ("Heat (GJ)", "energy", 277.778),
        ("Heat (MWth)", "power", 1000),
        ("Electricity:Facility [J](Hourly)", "energy", 1 / 3.6e6),
        ("Consumption (kWh/h)", "power", 1),
        ("Price ($/MWh)", "price", 0.001),
        ("price_ct_per_kwh", "price", 0.01),
    ],
)
def test_units_in_headers(header, measures, factor):
    unit = find_unit(header)
    assert (unit.measures, unit.factor) == (measures, pytest.approx(factor, rel=1e-5))


@pytest.mark.parametrize(
    "header", ["Building W", "Thermal load", "therm. load", "Solar 6 MW", "solar_12mw", "WT"]
)
def test_words_and_sizes_are_not_units(header):
    assert find_unit(header, names_a_size=True) is None


@pytest.mark.parametrize(
    ("header", "unknown"),
    [
        ("Heat (kcal)", "kcal"),
        ("Heat [megawatt hours]", None),
        ("Heat (MJ/s)", "MJ/s"),
        ("Solar kWh/kWp", None),
        ("Solar kWh/m2", "kWh/m2"),
        ("Heat (MMBtu/hr)", None),
        ("Heat (kWh/15min)", None),
        ("Solar (kWh/unit)", None),
        ("Heat (main) (kWh)", None),
        ("Heat (2024)", None),
    ],
)
def test_what_only_looks_like_a_unit(header, unknown):
    assert unknown_unit(header) == unknown


def test_an_unknown_unit_is_pointed_out_until_a_key_settles_it(write, load, demand):
    path = write("Load (kcal)", demand)
    assert "says 'kcal', which is no known unit, and was read as kWh" in load(path).warnings[0]
    assert not load(path, scale=0.001163).warnings
    assert "says 'TJ'" in load(write("Load,Unit", demand, ["TJ"] * 8760)).warnings[0]


def test_resampling_conserves_energy(write, read, demand):
    quarters = (demand[:, None] * np.random.default_rng(1).dirichlet([20] * 4, 8760)).ravel()
    path = write("load", quarters)
    with pytest.raises(InputError, match=r"every 15 minutes and no unit.*site.reading.unit"):
        read(path)
    assert_allclose(read(path, reading={"unit": "kWh"}), demand)
    assert_allclose(read(path, unit="MW"), 1000 * demand / 4)


def test_a_header_overrules_the_general_unit_and_not_the_series_own(write, load, read, demand):
    path = write("load (MWh)", demand)
    assert_allclose(read(path, reading={"unit": "kWh"}), 1000 * demand)
    profiles = load(path, unit="kWh")
    assert_allclose(profiles.series["electricity"], demand)
    assert "says MWh" in profiles.warnings[0]


def test_a_volume_needs_its_conversion(write, read, demand):
    path = write("Gas (m³)", demand)
    with pytest.raises(InputError, match=r"site.series.electricity.scale"):
        read(path)
    assert_allclose(read(path, unit="kWh", scale=9.5), 9.5 * demand)


def test_short_gaps_are_filled_and_long_ones_named(write, load, read, demand, hours):
    kept = np.r_[0:100, 113:8760]
    path = write("time,kWh", hours[kept], demand[kept])
    with pytest.raises(InputError, match=r"13 h, after row 101, from 2023-01-05 04:00.*longest_gap_hours"):
        read(path)
    profiles = load(path, reading={"longest_gap_hours": 13})
    expected = demand.copy()
    expected[100:113] = (demand[99] + demand[113]) / 2
    assert_allclose(profiles.series["electricity"], expected)
    assert "13 missing values were filled" in profiles.notes[0]


def test_a_missing_last_row_is_a_gap(write, read, demand, hours):
    assert_array_equal(read(write("time,kWh", hours[:-1], demand[:-1])), [*demand[:-1], demand[-2]])


def test_hourly_rows_among_half_hours_are_no_gaps(write, read, demand):
    stamps = pd.date_range("2023-01-01", periods=17520, freq="30min")
    kept = np.r_[0:96:2, 96:17520]
    with pytest.raises(InputError, match="changes to intervals longer than 30 minutes"):
        read(write("time,kWh", stamps[kept], np.repeat(demand, 2)[kept]))


def test_negative_demand_is_refused_unless_a_repair_is_chosen(write, read, demand):
    path = write("kWh", [*demand[:10], -9999, *demand[11:]])
    with pytest.raises(InputError, match=r"row 12: demand cannot be negative.*clip_negative"):
        read(path)
    assert read(path, clip_negative=True)[10] == 0
    assert read(path, dropout_below=0)[10] == pytest.approx((demand[9] + demand[11]) / 2)


def test_values_that_cannot_be_right_are_refused(write, read, demand):
    with pytest.raises(InputError, match="running total"):
        read(write("kWh", demand.cumsum()))
    with pytest.raises(InputError, match="row 2: a COP of 0"):
        read(write("cop", [0, *demand[1:] / 1000]), "cop")
    with pytest.raises(InputError, match="lacks 10% of the year"):
        read(write("kWh", np.where(np.arange(8760) % 10 == 5, np.nan, demand)))


def test_suspect_values_are_kept_with_a_warning(write, load, demand):
    profiles = load(write("kWh", [999999, 0, *demand[2:]]))
    assert list(profiles.series["electricity"][:2]) == [999999, 0]
    assert "row 2: values up to 999999" in profiles.warnings[0]
    assert "row 3: demand is 0" in profiles.warnings[1]
    assert "share of capacity" in load(write("output", demand / 5000), "generation").warnings[0]
    assert "ct/kWh" in load(write("rate", [14.4] * 24), "price").warnings[0]
