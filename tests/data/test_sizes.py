"""Units in the text around a table, and series whose size or name cannot be right."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from campuszero.data.files.sheets import Sheet
from campuszero.data.options import Sources
from campuszero.data.parsing.units import find_unit
from campuszero.data.profiles import load_profiles
from campuszero.data.series.plausibility import capacity_doubt
from campuszero.data.tables.layout import find_table
from campuszero.data.tables.statements import stated_unit


@pytest.mark.parametrize(
    ("above", "below", "unit"),
    [
        ("PRM,Grandeur,Unite,Pas\n0,Energie active,W,30", "", "W"),
        ("# Units: heat in MWh, load in kW", "", "kW"),
        ('# {"units": {"heat": "GJ", "load": "MW"}}', "", "MW"),
        ("", "All values in MMBtu", "MMBtu"),
        ("", "load: Power drawn (W)\nheat: Heat drawn (kW)", "W"),
        ("Unit: ton-hours", "", "ton-hours"),
        ("Unit: m3", "", "m3"),
        ("# heat in MWh", "", ""),
        ("", "Total (MWh),21,5", ""),
        ("", "Peak in MW: 3.9", ""),
        ("Contracted capacity (MW),5", "", ""),
    ],
)
def test_what_a_table_says_of_a_columns_unit(above, below, unit):
    lines = [above, "time,load,heat", *(f"2023-01-01 {hour}:00,5,6" for hour in range(24)), below]
    rows = [line.split(",") for line in "\n".join(lines).split("\n") if line]
    assert stated_unit(find_table(Sheet("a.csv", rows, ",")), 1) == unit


@pytest.mark.parametrize(
    ("header", "base", "factor"),
    [
        ("Cooling (ton-hours)", "kWh", 3.51685),
        ("chw_ton_hr", "kWh", 3.51685),
        ("Cooling (tons of refrigeration)", "kW", 3.51685),
        ("Solar [W/kW]", "kW", 0.001),
        ("Solar [W/K W]", "kW", 0.001),
        ("Solar (kWh/kWp)", "kWh", 1),
        ("Solar (MWh/MW)", "kWh", 1000),
        ("Intensity (gCO2eq/kWh)", "kg/kWh", 0.001),
        ("Rate (lb/MWh)", "kg/kWh", 0.00045359),
    ],
)
def test_units_of_cooling_capacity_and_emissions(header, base, factor):
    unit = find_unit(header)
    assert (unit.base, unit.factor) == (base, pytest.approx(factor, rel=1e-5))


def test_tons_an_hour_may_be_steam():
    assert find_unit("Steam (tons/hr)") is None


def test_output_for_each_kw_needs_the_units_size(write, load, demand):
    path = write("W/kW", demand / 5)
    assert "scale to the unit's kW" in load(path, "generation").warnings[0]
    scaled = load(path, "generation", scale=5000)
    assert_allclose(scaled.series["electricity"], demand)
    assert not scaled.warnings


@pytest.mark.parametrize(
    ("factor", "said", "keys"),
    [
        (3.6e6, "If it is in J, set site.series.electricity.unit", {"unit": "J"}),
        (1e3, "If it is in Wh or", {"unit": "Wh"}),
        (1e-3, "If it is in MW or", {"unit": "MW"}),
        (1 / 28e6, "sums to 1, set site.series.electricity.scale", {"scale": 28e6}),
    ],
)
def test_a_demand_that_no_campus_has(write, load, demand, factor, said, keys):
    path = write("load", demand * factor)
    (warning,) = load(path).warnings
    assert said in warning
    cured = load(path, **keys)
    assert_allclose(cured.series["electricity"], demand)
    assert not cured.warnings


def test_a_series_of_zeros(write, load):
    assert load(write("kWh", [0] * 8760)).warnings == ("meter.csv, column 'kWh' is 0 all year.",)


def test_generation_must_fit_the_units_capacity():
    values = np.array([0, 4800.0])
    assert capacity_doubt("solar", values, "panels", 6) is None
    assert capacity_doubt("solar", values, "panels", 12, scale=2) is None
    assert "800 times its capacity_mw" in capacity_doubt("solar", 1000 * values, "panels", 6)
    assert "technologies.panels.scale" in capacity_doubt("solar", values, "panels", 60)


@pytest.mark.parametrize(
    ("name", "kind", "header", "keys", "is_doubted"),
    [
        ("heat", "demand", "electricity", {}, True),
        ("heat", "demand", "electricity", {"column": "electricity"}, False),
        ("heat", "demand", "Gas (kWh)", {"scale": 0.85}, False),
        ("wind", "generation", "solar (kW)", {}, True),
        ("wind", "generation", "electricity", {}, False),
    ],
)
def test_an_only_column_that_names_another_series(write, demand, name, kind, header, keys, is_doubted):
    sources = Sources(series={name: {"file": write(header, demand), **keys}})
    warnings = load_profiles(sources, {name: kind}).warnings
    assert [f"was read as {name}" in warning for warning in warnings] == [True] * is_doubted
