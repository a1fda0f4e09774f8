"""Costs worked out by hand, for a campus with two steps a year, three years and one generator.

Demand is 10 MWh in each step, a unit makes 5 MWh in each, and electricity costs $100 per MWh. A unit
costs $3,000, so with a discount factor of 0.5 it is built as late as the limits allow.
"""

from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive, year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Generator, Losses, Storage
from campuszero.model.instance import Instance
from campuszero.model.scenarios.branching import build_tree
from tests.instances import both

UNIT = Generator(
    name="unit",
    carrier="electricity",
    series="flat",
    capacity_mw=1,
    cost=3000,
    lifetime=10,
    area=1,
    integer=True,
)
BATTERY = Storage(
    name="battery", carrier="electricity", capacity_mwh=1, cost=10, lifetime=10, losses=Losses(0.8, 0.5, 0.1)
)


@pytest.fixture(params=[extensive.solve, year_benders.solve], ids=["extensive", "year_benders"])
def solve(request):
    def run(technologies=(UNIT,), price=(100.0, 100.0), **site):
        prices = {"electricity": np.array(price), "heat": np.ones(2)}
        profiles = Profiles(1, {"electricity": np.full(2, 10.0)}, {"flat": np.full(2, 5.0)}, {}, prices)
        instance = Instance(Site(**site), technologies, build_tree(technologies, 1, 3), profiles)
        result = request.param(instance, Settings(gap=1e-6), Monitor())
        assert result.status == "optimal"
        assert result.plan.costs.total == result.upper_bound
        return result.plan

    return run


def costs(installation=0, om=0, salvage=0, electricity=0, existing_om=0):
    parts = {
        "installation": installation,
        "om": om,
        "existing_om": existing_om,
        "salvage": salvage,
        "electricity": electricity,
        **dict.fromkeys(("heat", "demand_charges", "fixed_charges", "exports", "carbon"), 0),
        **dict.fromkeys(("closing", "lost_load", "risk_premium"), 0),
    }
    return pytest.approx(parts, abs=0.02)


@pytest.mark.parametrize(("first_year", "scale"), [(True, 1), (False, 2)])
def test_discounting_and_om(solve, first_year, scale):
    plan = solve(
        (replace(UNIT, om_cost=100, om_change=0.5),), discount_factor=0.5, discount_first_year=first_year
    )
    assert plan.units.ravel().tolist() == [0, 0, 2]
    assert plan.costs == costs(
        installation=6000 * 0.125 * scale,
        om=200 * 0.125 * 0.125 * scale,
        electricity=2000 * (0.5 + 0.25) * scale,
    )


def test_escalation(solve):
    plan = solve(price_escalation={"electricity": 0.1}, discount_factor=0.5)
    assert plan.costs == costs(installation=750, electricity=1000 + 2200 * 0.25)


def test_budget_by_year(solve):
    plan = solve(budget={1: 0, 2: 3000}, discount_factor=0.5)
    assert plan.units.ravel().tolist() == [0, 1, 1]
    assert plan.costs == costs(installation=750 + 375, electricity=1000 + 250)


def test_area_by_year(solve):
    plan = solve(area={1: 0, 2: 1, 3: 2})  # undiscounted, building early is better
    assert plan.units.ravel().tolist() == [0, 1, 1]
    assert plan.costs == costs(installation=6000, electricity=3000)


def test_interim_limit(solve):
    plan = solve(interim_purchase_share={"electricity": {1: 0.5}}, discount_factor=0.5)
    assert plan.units.ravel().tolist() == [1, 0, 1]
    assert plan.costs == costs(installation=1500 + 375, electricity=500 + 250)


def test_salvage(solve):
    plan = solve(salvage=True, discount_factor=0.5)
    assert plan.costs == costs(installation=750, salvage=-6000 * 0.9 * 0.0625, electricity=1500)


def test_time_of_use_prices_with_a_lossy_battery(solve):
    plan = solve((BATTERY,), price=(10.0, 1000.0), final_purchase_share=both(5.0))
    stored = 10 / 0.5 / 0.9
    assert plan.costs == costs(installation=10 * stored, electricity=3 * 10 * (10 + stored / 0.8))


def test_existing_units_age_from_year_zero(solve):
    plan = solve((replace(UNIT, existing=2, lifetime=3, degradation=0.1),), discount_factor=0.5)
    assert plan.costs == costs(installation=750, electricity=200 * 0.5 + 400 * 0.25)


@pytest.mark.parametrize(("own", "each"), [(None, 40), (0, 0), (7, 7)])
def test_existing_units_pay_upkeep_while_they_serve_and_it_never_changes(solve, own, each):
    unit = replace(UNIT, existing=2, existing_years=2, om_cost=40, om_change=0.5, existing_om_cost=own)
    plan = solve((unit,), discount_factor=0.5)
    assert plan.costs == costs(installation=750, om=2 * 5 / 8, existing_om=2 * each * (0.5 + 0.25))


def test_a_campus_that_needs_nothing_costs_nothing(solve):
    assert solve((replace(UNIT, existing=2),)).costs == costs()


def test_a_campus_without_technologies_buys_everything(solve):
    assert solve((), final_purchase_share=both(1.0)).costs == costs(electricity=6000)
