"""Projects, lead times, grants and commitments: by hand, and every method against the extensive form."""

from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive, path_benders, year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.technology import Advancement, Branch, Generator, Project
from campuszero.model.costs import yearly_om
from campuszero.model.scenarios.branching import build_tree
from campuszero.model.solution.plan import InfeasiblePlanError, check_investments
from tests.algorithms.test_any_campus import METHODS, assert_costs
from tests.algorithms.test_networks import GAP, assert_agrees
from tests.instances import random_instance
from tests.networks import random_network, seeds, small_campus, with_projects

PANELS = Generator(name="panels", carrier="electricity", series="sun", capacity_mw=1, cost=100, lifetime=9)
CABLE = Project(name="cable", cost=500, om_cost=7, lifetime=9, integer=True)


def campus(*technologies, years=3, **site):
    """It needs 4 MWh a year, at $1,000 each or from a panel each."""
    series = {"output": {"sun": [1, 1]}, "price": {"electricity": [1000, 1000]}}
    return small_campus(technologies, {"electricity": [2, 2]}, years=years, site=site, **series)


@pytest.fixture(params=["extensive", "year_benders"])
def plan_of(request):
    solve, settings = METHODS[request.param]
    return lambda instance: solve(instance, settings, Monitor()).plan


def test_an_order_is_paid_at_once_and_serves_ages_and_pays_om_after_its_lead_time(plan_of):
    panels = replace(PANELS, lead_time=1, lifetime=4, degradation=0.5, om_cost=8, om_change=0.5, max_units=2)
    plan = plan_of(instance := campus(panels, discount_factor=0.5, salvage=True))
    assert yearly_om(instance, plan.units) == pytest.approx([0, 8, 8], abs=1e-3)
    assert plan.units.ravel() == pytest.approx([2, 0, 0], abs=1e-4)
    assert_costs(
        plan,
        installation=200 / 2,
        om=2 * 4 * (1 / 4 + 1 / 8),
        salvage=-200 * 2 / 4 / 16,
        electricity=4000 / 2 + 2000 / 8,
    )


def test_an_order_has_the_cost_and_the_advancement_of_its_own_node(plan_of):
    better = Advancement("better", (Branch("only", 1, cost=0.1, efficiency=2),), years=1)
    panels = replace(PANELS, lead_time=1, advancement=better)
    assert_costs(
        plan_of(replace(campus(panels), tree=build_tree([panels], 2, 1))), installation=200, electricity=4000
    )


def test_units_cover_area_only_while_they_serve(plan_of):
    plan = plan_of(campus(replace(PANELS, lead_time=1, area=1), area={1: 0, 2: 2}))
    assert_costs(plan, installation=200, electricity=4000)


def test_nothing_is_ordered_before_the_first_year(plan_of):
    assert_costs(plan_of(campus(replace(PANELS, first_year=3))), installation=200, electricity=8000)


def test_a_grant_lowers_the_cost_the_use_of_the_budget_and_the_salvage(plan_of):
    plan = plan_of(campus(replace(PANELS, grant={2: 0.75, 3: 0}), budget={1: 0, 2: 50}, salvage=True))
    assert_costs(plan, installation=50, salvage=-50 * 7 / 9, electricity=4000)


def test_a_commitment_is_kept_though_it_is_of_no_use_or_comes_too_late(plan_of):
    late = replace(CABLE, lead_time=5, committed={3: 0.5})
    plan = plan_of(campus(replace(PANELS, committed={2: 3}), late, salvage=True))
    assert plan.units.ravel() == pytest.approx([2, 0, 3, 0, 0, 1], abs=1e-3)
    assert plan.costs["om"] == 0
    assert plan.costs["salvage"] == pytest.approx(-200 * 6 / 9 - 300 * 7 / 9 - 500, abs=0.1)


@pytest.mark.parametrize(
    ("cable", "costs"),
    [
        ({}, {"installation": 700, "om": 21}),
        ({"integer": False}, {"installation": 300, "om": 21 / 5}),
        ({"lead_time": 2}, {"installation": 700, "om": 7, "electricity": 8000}),
        ({"lifetime": 2, "max_units": 1}, {"installation": 1200, "om": 21}),
        (
            {"existing": 1, "existing_years": 2, "buildable": False, "cost": 0},
            {"electricity": 12_000, "existing_om": 14},
        ),
        ({"cost": 12_000}, {"electricity": 12_000}),
    ],
)
def test_a_technology_serves_only_while_what_it_requires_does(plan_of, cable, costs):
    plan = plan_of(campus(replace(PANELS, requires="cable", max_units=10), replace(CABLE, **cable)))
    assert_costs(plan, **costs)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("most", [1e6, 1e9, 1e12])
@pytest.mark.parametrize(("cable", "cost"), [(12_000, 12_000), (500, 721), (11_000, 11_221)])
def test_a_large_max_units_does_not_lift_a_requirement(method, most, cable, cost):
    solve, settings = METHODS[method]
    instance = campus(replace(PANELS, requires="cable", max_units=most), replace(CABLE, cost=cable))
    result = solve(instance, settings, Monitor())
    assert result.status == "optimal"
    assert (result.raw_lower_bound, result.upper_bound) == pytest.approx((cost, cost), rel=2 * GAP)


@pytest.mark.parametrize("seed", seeds(3, 12))
@pytest.mark.parametrize("solve", [extensive.solve, year_benders.solve])
@pytest.mark.slow
def test_a_max_units_that_does_not_bind_changes_no_cost(solve, seed):
    instance = with_projects(random_network(seed, steps=6), seed)
    whole = {t.name for t in instance.technologies if t.integer}

    def with_most(most):
        own = (replace(t, max_units=most) if t.requires in whole else t for t in instance.technologies)
        return replace(instance, technologies=tuple(own))

    exact = extensive.solve(with_most(1e3), Settings(gap=0), Monitor())
    result = solve(with_most(1e9), Settings(gap=GAP), Monitor())
    assert (result.status, result.upper_bound) == (
        exact.status,
        pytest.approx(exact.upper_bound, rel=2 * GAP),
    )


@pytest.mark.parametrize(
    ("rules", "broken"),
    [
        ({"first_year": 2}, "first_year of panels by 2 in year 1"),
        ({"committed": {2: 1}}, "the commitment to panels by 1 in year 2"),
        ({"requires": "cable", "max_units": 3}, "panels requires cable by 2 in year 1"),
        ({"requires": "cable", "max_units": 1e9}, "panels requires cable by 2 in year 1"),
        ({"requires": "cable", "max_units": 3, "lead_time": 1}, None),
        ({"grant": {2: 0.5}, "cost": 101}, "the budget by 2 in year 1"),
        ({"grant": 0.5, "cost": 200}, None),
    ],
)
def test_the_check_knows_each_rule(rules, broken):
    instance = campus(replace(PANELS, **rules), replace(CABLE, lead_time=1), budget=700)
    units = np.array([[2.0, 1], [0, 0], [0, 0]])
    if broken is None:
        check_investments(instance, units, relaxed=False)
    else:
        with pytest.raises(InfeasiblePlanError, match=broken):
            check_investments(instance, units, relaxed=False)


@pytest.mark.parametrize("method", METHODS)
def test_a_commitment_over_the_budget_has_no_plan(method):
    solve, settings = METHODS[method]
    instance = campus(replace(PANELS, committed={2: 3}), budget=250)
    assert solve(instance, settings, Monitor()).status == "infeasible"


# Cuts that were loosened by 1e-8 of their largest entry could not close the gap on seed 24.
@pytest.mark.parametrize("seed", [*seeds(4, 24), *seeds(1, 56, first=24)])
def test_year_benders(seed):
    instance = with_projects(random_network(seed, steps=6), seed)
    assert_agrees(year_benders.solve, instance, Settings(gap=GAP, relax=seed % 3 == 2))


@pytest.mark.parametrize("seed", seeds(1, 20))
def test_the_per_path_methods(seed):
    instance = with_projects(random_instance(seed, steps=6), seed)
    settings = path_benders.PathSettings(gap=GAP, relax=seed % 2 == 0, subproblems="solver")
    assert_agrees(path_benders.solve, instance, settings)


def test_the_random_campuses_have_plans_that_build_projects():
    instances = (with_projects(random_network(seed, steps=6), seed) for seed in range(10))
    plans = [extensive.solve(instance, Settings(relax=True), Monitor()).plan for instance in instances]
    assert sum(plan is not None and plan.units[:, -2:].any() for plan in plans) >= 3
