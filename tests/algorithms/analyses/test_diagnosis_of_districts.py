"""Where a district has no plan, the diagnosis names the zone, the year and the hour."""

from dataclasses import replace

import pytest

from campuszero.algorithms import year_benders
from campuszero.algorithms.analyses.diagnosis import diagnose
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.technology import Generator
from campuszero.model.campus.zone import Zone
from tests.algorithms.test_districts import BOILER, PIPE, heated

ZONES = Zone("north", {"heat": 0.5}), Zone("south", {"heat": 0.25})
PIPES = [replace(PIPE, name=z.name, between=("centre", z.name), existing=1, buildable=False) for z in ZONES]
STEPS = {"demand": (24, 48, 96, 24), "price": [10] * 4, "hours": 24}


def diagnosis_of(campus):
    assert year_benders.solve(campus, Settings(), Monitor()).status == "infeasible"
    return diagnose(campus, Settings(), Monitor())


def test_a_pipe_that_the_demand_outgrows():
    narrow = replace(PIPES[1], capacity_mw=1.3)
    found = diagnosis_of(
        heated(BOILER, PIPES[0], narrow, years=4, site={"zones": ZONES, "demand_growth": 0.25}, **STEPS)
    )
    assert found.unmet_demand == (
        3,
        {"heat.south": pytest.approx(1.3 / 1.25**2, abs=1e-3)},
        {"heat.south": 48},
        (),
    )
    assert (
        "year 3" in found.cause
        and "heat in south is greatest in the step from hour 48 (3 Jan 00:00)" in found.cause
    )


def test_later_years_standing_use_does_not_move_the_year():
    boiler, pipe = replace(BOILER, existing_years=2), replace(PIPES[0], standing_use={"heat": 0.1})
    found = diagnosis_of(heated(boiler, pipe, PIPES[1], years=4, site={"zones": ZONES}, **STEPS))
    assert found.unmet_demand.year == 3
    assert found.unmet_demand.share_met == {"heat": 0, "heat.north": 0, "heat.south": 0}


def test_plant_that_must_make_what_cannot_be_spilled():
    forced = replace(BOILER, name="engine", zone="south", capacity_mw=0.8, must_run=0.25)
    harmless = replace(BOILER, must_run=0.01, standing_use={"gas": 1})
    site = {"zones": ZONES, "no_spill": ("heat",), "demand_growth": -0.3}
    pipes = [replace(pipe, one_way=True) for pipe in PIPES]
    found = diagnosis_of(
        heated(harmless, forced, *pipes, years=3, site=site, **STEPS | {"demand": (48, 24, 96, 48)})
    )
    assert found.unmet_demand is None
    assert found.conflict == (("technologies.engine.must_run",), ("south",), 2, 24)
    assert "In year 2, technologies.engine.must_run cannot be kept in the zone south" in found.cause


def test_a_standing_use_that_leaves_too_little():
    lossy = replace(PIPES[0], standing_use={"heat": 7})
    found = diagnosis_of(heated(BOILER, lossy, PIPES[1], site={"zones": ZONES}, **STEPS))
    assert found.conflict == (("technologies.north.standing_use",), ("centre",), 1, 48)


def test_must_run_against_the_emission_limit():
    sun = Generator(name="sun", carrier="heat", series="sun", capacity_mw=1, cost=1, lifetime=9)
    series = {"output": {"sun": [1, 1]}, "emission_factor": {"gas": [1, 1]}}
    found = diagnosis_of(heated(replace(BOILER, must_run=0.1), sun, site={"emission_limit": 0}, **series))
    assert found.smallest_emission_limit == pytest.approx(2, rel=2e-3)
    assert "There would be a plan without technologies.boiler.must_run" in found.cause


def test_a_zone_whose_area_is_too_small():
    sun = Generator(
        name="sun", zone="north", carrier="heat", series="sun", capacity_mw=1, area=10, cost=1, lifetime=9
    )
    site = {"zones": (Zone("north", {"heat": 1.0}, area=25),)}
    found = diagnosis_of(heated(sun, site=site, output={"sun": [1, 1]}))
    assert found.smallest_zone_area == {"north": pytest.approx(30, rel=2e-3)}
    assert "site.zones.north.area=30" in found.describe()
