"""The limit that binds and its least value, by hand and against the extensive form."""

from dataclasses import replace

import pytest

from campuszero.algorithms import extensive
from campuszero.algorithms.analyses.diagnosis import diagnose
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.technology import Conversion, Generator, Storage
from tests.networks import in_place, random_network, seeds, small_campus

BOILER = in_place(Conversion, "boiler", inputs={"gas": 1}, outputs={"heat": 1}, capacity_mw=10)
GAS = {"price": {"gas": [20, 20]}, "emission_factor": {"gas": [0.2, 0.2]}}


def has_plan(campus, **site):
    return (
        extensive.solve(
            replace(campus, site=replace(campus.site, **site)), Settings(relax=True), Monitor()
        ).plan
        is not None
    )


def diagnosed(campus):
    assert not has_plan(campus)
    return diagnose(campus, Settings(relax=True), Monitor())


def test_every_emission_limit_that_is_too_low_is_raised():
    found = diagnosed(
        small_campus([BOILER], {"heat": [4, 6]}, years=4, site={"emission_limit": {2: 5, 3: 1, 4: 0}}, **GAS)
    )
    assert found.smallest_emission_limit == pytest.approx(2, rel=1.5e-3)
    assert "meet the emission limit" in found.cause
    assert "from year 3 (site.emission_limit={2:5,3:2.001,4:2.001})" in found.describe()


def test_the_grid_connection_is_named_with_the_year_that_outgrows_it():
    battery = in_place(Storage, "battery", carrier="electricity", capacity_mwh=0.5)
    site = {"import_limit_mw": {"electricity": 4}, "demand_growth": 0.1}
    found = diagnosed(
        small_campus([battery], {"electricity": [1, 4]}, years=4, price={"electricity": [9, 9]}, site=site)
    )
    assert found.smallest_import_limit_mw == {"electricity": pytest.approx(4 * 1.1**3 - 0.5, rel=1.5e-3)}
    assert found.unmet_demand.year == 3
    assert found.cause.startswith("The grid connection for electricity is too small")
    assert "site.import_limit_mw.electricity=4.82" in found.describe()


def test_an_export_limit_that_keeps_the_credit_too_small_is_named():
    panels = Generator(
        name="panels", carrier="electricity", series="sun", capacity_mw=1, cost=900, lifetime=9
    )
    site = {"emission_limit": 0.0, "export_credit": True, "export_limit_mw": {"electricity": 1}}
    trade = {group: {"electricity": [1, 1]} for group in ("price", "export_price", "emission_factor")}
    found = diagnosed(
        small_campus([panels], {"electricity": [3, 0]}, output={"sun": [0, 1]}, site=site, **trade)
    )
    assert found.smallest_export_limit_mw == {"electricity": pytest.approx(3, rel=1.5e-3)}
    assert found.smallest_emission_limit == pytest.approx(2, rel=1.5e-3)
    assert "grid connection" in found.cause


def test_a_plant_that_retires_leaves_its_demand_unmet_from_that_year():
    old = replace(BOILER, name="old", existing_years=2)
    demand, prices = {"heat": [4, 16], "electricity": [1, 1]}, {"gas": [20, 20], "electricity": [9, 9]}
    found = diagnosed(small_campus([BOILER, old], demand, years=5, price=prices))
    assert found.unmet_demand == (3, {"heat": pytest.approx(10 / 16, abs=5e-4)}, {"heat": 1}, ())
    assert "in year 3" in found.cause and "demand for heat" in found.cause
    assert not found.cures


@pytest.mark.parametrize("seed", seeds(2, 3, first=1))
def test_the_least_emission_limit_has_a_plan_and_a_little_less_has_none(seed):
    campus = random_network(seed, steps=6)
    site = {
        "offset_price": float("inf"),
        "export_credit": False,
        "final_purchase_share": {},
        "import_limit_mw": {},
    }
    scarce = tuple(
        replace(t, max_units=t.existing + 0.2)
        if isinstance(t, Generator)
        else replace(t, buildable=True, max_units=99)
        for t in campus.technologies
    )
    campus = replace(campus, technologies=scarce, site=replace(campus.site, emission_limit={3: 0.0}, **site))
    least = diagnosed(campus).smallest_emission_limit
    assert has_plan(campus, emission_limit={3: least})
    assert not has_plan(campus, emission_limit={3: least * (1 - 2e-3)})
