"""A user's own constraints: by hand, in the check and the diagnosis, and against the extensive form."""

from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive, path_benders, year_benders
from campuszero.algorithms.analyses.diagnosis import diagnose
from campuszero.algorithms.analyses.operating import operate
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import PathSettings, Settings
from campuszero.errors import ModelError
from campuszero.model.campus.constraint import Constraint
from campuszero.model.campus.technology import Conversion, Generator, Storage
from campuszero.model.solution.plan import InfeasiblePlanError, checked_plan
from campuszero.model.validation.earnings import require_bounded
from tests.algorithms.test_any_campus import assert_costs
from tests.algorithms.test_networks import GAP, assert_agrees
from tests.networks import in_place, random_network, seeds, small_campus, with_constraints, with_recorded

PANELS = Generator(name="panels", carrier="electricity", series="sun", capacity_mw=1, cost=5, lifetime=9)
ENGINE = in_place(Conversion, "engine", inputs={"gas": 2}, outputs={"electricity": 1}, capacity_mw=10)
METHODS = pytest.mark.parametrize("solve", [extensive.solve, year_benders.solve, path_benders.solve])


def campus(*constraints, panels=PANELS, engine=ENGINE, site=(), **series):
    """Two years of 10 MWh. A MWh costs $2.50 from the panels, $6 from the engine and $10 from the grid."""
    series = {"output": {"sun": [1]}, "price": {"electricity": [10], "gas": [3]}} | series
    site = {"constraints": constraints, **dict(site)}
    return small_campus([panels, engine], {"electricity": [10]}, years=2, site=site, **series)


LAND = Constraint("land", "in_service", {"panels": 2}, at_most=8)
BY_HAND = {
    "in service": ([LAND], {"installation": 20, "gas": 72}),
    "a limit that ends": ([replace(LAND, at_most={1: 8, 2: np.inf})], {"installation": 50, "gas": 36}),
    "existing units count": (
        [Constraint("mix", "in_service", {"panels": 1, "engine": -3}, at_most=0)],
        {"installation": 15, "gas": 84},
    ),
    "orders": ([Constraint("pace", "orders", {"panels": 1}, at_most=3)], {"installation": 30, "gas": 66}),
    "least orders": ([Constraint("jobs", "orders", {"panels": 1}, at_least={2: 2})], {"installation": 60}),
    "running": (
        [LAND, Constraint("permit", "running", {"engine": 1}, at_most={2: 1})],
        {"installation": 20, "gas": 42, "electricity": 50},
    ),
    "least running": (
        [Constraint("warm", "running", {"engine": 1}, at_least=4)],
        {"installation": 30, "gas": 48},
    ),
    "a contract": (
        [Constraint("take", "purchases", {"gas": 1}, at_least=8)],
        {"installation": 30, "gas": 48},
    ),
    "a contract for more than is of use": (
        [Constraint("take", "purchases", {"gas": 1}, at_least=50)],
        {"gas": 300},
    ),
    "a ratio": (
        [LAND, Constraint("half", "purchases", {"gas": 1, "electricity": -2}, at_most=0)],
        {"installation": 20, "gas": 36, "electricity": 60},
    ),
}


@METHODS
@pytest.mark.parametrize(("constraints", "costs"), BY_HAND.values(), ids=BY_HAND)
def test_the_costs_are_those_of_a_hand_calculation(solve, constraints, costs):
    assert_costs(solve(campus(*constraints), Settings(gap=1e-6), Monitor()).plan, **costs)


@METHODS
def test_what_a_contract_makes_one_buy_may_be_sold_again(solve):
    contract = Constraint("take", "purchases", {"electricity": 1}, at_least=15)
    instance = campus(
        contract, site={"export_limit_mw": {"electricity": 5}}, export_price={"electricity": [1]}
    )
    assert_costs(solve(instance, Settings(gap=1e-6), Monitor()).plan, electricity=300, exports=-10)


@METHODS
def test_orders_are_placed_as_asked_even_if_they_come_too_late_to_serve(solve):
    instance = campus(
        Constraint("jobs", "orders", {"panels": 1}, at_least=1), panels=replace(PANELS, lead_time=2)
    )
    assert_costs(solve(instance, Settings(gap=1e-6), Monitor()).plan, installation=10, gas=120)


@METHODS
def test_a_conversion_that_never_serves_cannot_run(solve):
    instance = campus(
        Constraint("warm", "running", {"engine": 1}, at_least=1), engine=replace(ENGINE, existing=0)
    )
    assert solve(instance, Settings(), Monitor()).status == "infeasible"


@pytest.mark.parametrize("constraint", [constraints[-1] for constraints, _ in BY_HAND.values()], ids=BY_HAND)
def test_the_check_knows_each_kind(constraint):
    others = [LAND] * (constraint.name in ("permit", "half"))
    plan = extensive.solve(campus(*others), Settings(gap=0), Monitor()).plan
    with pytest.raises(InfeasiblePlanError, match=f"constraints.{constraint.name}"):
        checked_plan(campus(*others, constraint), plan.units, plan.dispatch, relaxed=True)


def test_a_constraint_can_bound_the_earnings():
    selling = {"export_price": {"electricity": [4]}}
    with pytest.raises(ModelError, match="without bound"):
        require_bounded(campus(**selling))
    require_bounded(campus(LAND, **selling))


NET_ZERO = {"final_purchase_share": {"electricity": 0, "gas": 0}}
NO_GRID = Constraint("island", "purchases", {"electricity": 1}, at_most=0)
PERMIT = Constraint("permit", "running", {"engine": 2}, at_most=2)


@pytest.mark.parametrize(
    ("instance", "easing"),
    [
        (campus(LAND, site=NET_ZERO), {"land.at_most": 12}),
        (campus(LAND, NO_GRID, PERMIT), {"land.at_most": 10, "island.at_most": 5, "permit.at_most": 10}),
        (campus(Constraint("warm", "running", {"engine": 1}, at_least={2: 13})), {"warm.at_least": 3}),
    ],
)
def test_the_diagnosis_finds_the_least_easing_of_each_bound(instance, easing):
    found = diagnose(instance, Settings(), Monitor())
    assert found.constraint_easing == pytest.approx(easing, rel=2e-3)
    assert all(f"constraints.{side}=" in found.describe() for side in easing)


def test_the_diagnosis_says_when_no_single_bound_is_at_fault():
    found = diagnose(campus(LAND, replace(LAND, name="roofs"), site=NET_ZERO), Settings(), Monitor())
    assert not found.constraint_easing
    assert "constraints.land, constraints.roofs, and several" in found.cause


def test_operating_a_plan_names_the_constraint_that_it_cannot_keep():
    instance = campus(Constraint("warm", "running", {"engine": 2}, at_least={2: 26}))
    fault = operate(instance, np.zeros(instance.plan_shape), Settings(), Monitor()).fault
    assert fault == "It misses constraints.warm.at_least by 6.0 in year 2 at node 1."


def constrained(instance, seed):
    plan = extensive.solve(instance, Settings(gap=0, relax=True), Monitor()).plan
    return with_constraints(instance, plan, seed) if plan else instance


@pytest.mark.parametrize("seed", seeds(3, 80))
def test_year_benders_on_random_networks(seed):
    instance = constrained(random_network(seed), seed)
    instance = with_recorded(instance, seed, 2) if seed % 4 == 3 else instance
    assert_agrees(year_benders.solve, instance, Settings(gap=GAP, relax=seed % 3 > 0))


@pytest.mark.parametrize("per_path", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", seeds(2, 12, first=2))
def test_the_papers_methods_on_random_networks(seed, per_path):
    """Classical Benders takes thousands of iterations, which the solver gets through ten times as fast."""
    instance, engine = random_network(seed, steps=6), "kernel" if per_path or seed == 2 else "solver"
    unstored = tuple(t for t in instance.technologies if not (per_path and isinstance(t, Storage)))
    instance = constrained(replace(instance, technologies=unstored), seed)
    settings = PathSettings(gap=GAP, relax=True, per_path=per_path, subproblems=engine)
    assert_agrees(path_benders.solve, instance, settings)
