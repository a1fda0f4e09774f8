"""A unit is understood whole or not at all, wherever it stands, and one that is assumed is named."""

import pytest
from numpy.testing import assert_allclose

from campuszero.errors import InputError

POUND = 0.45359237


@pytest.mark.parametrize(
    ("unit", "kg_per_kwh"),
    [
        ("MTCO2e/MWh", 1),
        ("metric tons CO2e per MWh", 1),
        ("tCO2eq/MWh", 1),
        ("short tons/MWh", 0.90718474),
        ("lbs CO2/MWh", POUND / 1000),
        ("gCO2eq/kWh", 1e-3),
        ("kg CO2e/MMBtu", 1 / 293.07107),
    ],
)
def test_the_mass_of_an_emission_factor_counts(write, read, demand, unit, kg_per_kwh):
    assert_allclose(read(write(f"Grid ({unit})", demand), "price"), demand * kg_per_kwh)


@pytest.mark.parametrize(
    ("unit", "kind"),
    [
        ("tons/MWh", "price"),
        ("kt/MWh", "price"),
        ("k€/MWh", "price"),
        ("oz/kWh", "price"),
        ("kWh/m2", "demand"),
        ("MJ/s", "demand"),
        ("1000 kWh", "demand"),
        ("kWh x 100", "demand"),
    ],
)
def test_a_unit_that_is_partly_understood_is_refused_and_the_cure_cures(write, read, demand, unit, kind):
    path = write(f"Value ({unit})", demand)
    with pytest.raises(InputError, match=r"is understood.*\.unit.*\.scale"):
        read(path, kind)
    assert_allclose(read(path, kind, unit="kg/kWh" if kind == "price" else "kWh", scale=2), 2 * demand)


@pytest.mark.parametrize(
    ("top", "name"),
    [
        ("# Second column: heat load, W", "a.csv"),
        ("# Values in Wh", "a.csv"),
        ("", "hall_Wh.csv"),
        ("", "hall (Wh) 2023.csv"),
    ],
)
def test_a_unit_in_a_comment_or_a_name_is_heeded(write, read, demand, hours, top, name):
    assert_allclose(read(write(f"{top}\ntime,load".lstrip(), hours, demand, name=name)), demand / 1000)


def test_a_unit_in_a_meters_label_is_heeded(write, read, demand, hours):
    labels = ["Hall MWh"] * 8760 + ["Labs kWh"] * 8760
    path = write("time,meter,value", hours.append(hours), labels, [*demand, *demand])
    assert_allclose(read(path, meter="*"), 1001 * demand)


def test_pounds_in_a_files_name_are_heeded(write, read, demand):
    assert_allclose(read(write("North", demand, name="grid_CO2_lb_per_kwh.csv"), "price"), demand * POUND)


def test_a_size_in_a_name_is_no_unit(write, read, demand):
    assert_allclose(read(write("output", demand, name="solar_6_MW.csv"), "generation"), demand)


@pytest.mark.parametrize(("kind", "assumed"), [("demand", "kWh"), ("price", "$/kWh or kg/kWh")])
def test_an_assumed_unit_is_named(write, load, demand, kind, assumed):
    assert any(f"so {assumed} was assumed" in note for note in load(write("value", demand), kind).notes)
