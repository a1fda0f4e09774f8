"""Outlooks, risk and recorded years: by hand, by their properties, and against the extensive form."""

import threading
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from campuszero.algorithms import extensive, path_benders, year_benders
from campuszero.algorithms.analyses.information import value_of_information
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.errors import ModelError
from campuszero.model.campus.technology import Advancement, Branch, Generator, Storage
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.scenarios.branching import build_tree
from campuszero.model.scenarios.outlook import Factors, Outlook, Prospect
from campuszero.model.scenarios.risk import Risk
from campuszero.model.solution.plan import InfeasiblePlanError, check_recorded
from tests.algorithms.test_any_campus import assert_costs
from tests.algorithms.test_networks import GAP, assert_agrees
from tests.algorithms.year_benders.test_solve import Memory
from tests.instances import random_instance
from tests.networks import (
    random_network,
    seeds,
    small_campus,
    uncertain_network,
    with_outlook,
    with_recorded,
    with_risk,
)

PANELS = Generator(name="panels", carrier="electricity", series="sun", capacity_mw=1, cost=100, lifetime=9)
BATTERY = Storage(name="battery", carrier="electricity", capacity_mwh=1, cost=10, lifetime=9)
NET_ZERO = {"final_purchase_share": {"electricity": 0}}
EXACT = Settings(gap=5e-6)


@pytest.fixture(params=[extensive, year_benders], ids=["extensive", "year_benders"])
def solve(request):
    return request.param.solve


def plan_by(solve, instance):
    result = solve(instance, EXACT, Monitor())
    assert result.status == "optimal"
    return result.plan


def two_stages(technologies, tight, *, site=None, risk=(), **series):
    """A year in which 1 MWh costs $10, and one that has the factors `tight` with a chance of a fifth."""
    series = {"output": {"sun": [1]}, "price": {"electricity": [10]}} | series
    campus = small_campus(technologies, {"electricity": [1]}, site=site, **series)
    offers = Outlook("market", (Prospect("calm", 0.8), Prospect("tight", 0.2, tight)), years=1)
    outlooks = [offers] * (tight != Factors())
    return replace(campus, tree=build_tree(technologies, 2, 1, outlooks), risk=Risk(*risk))


def test_an_outlook_scales_the_price_and_the_demand(solve):
    campus = two_stages([PANELS], Factors(demand={"electricity": 2}, price={"electricity": 3}))
    assert_costs(plan_by(solve, campus), electricity=10 + 0.8 * 10 + 0.2 * 60)


def test_an_outlook_scales_the_emissions_against_their_limit(solve):
    dirtier, site = Factors(emission_factor={"electricity": 4}), {"emission_limit": 1}
    campus = two_stages([PANELS], dirtier, site=site, emission_factor={"electricity": [1]})
    assert_costs(plan_by(solve, campus), installation=0.2 * 75, electricity=10 + 8 + 0.2 * 2.5)


HEDGE = replace(PANELS, lead_time=1)
SPIKE = Factors(price={"electricity": 20})
"""Without the hedge the paths cost $20 and $210, which is $58 on average. With it both cost $110."""


@pytest.mark.parametrize(
    ("risk", "costs"),
    [
        ((0.25, 0.9), {"electricity": 58, "risk_premium": 0.25 * (210 - 58)}),
        ((0.5, 0.6), {"electricity": 58, "risk_premium": 0.5 * (115 - 58)}),
        ((0.5, 0.9), {"electricity": 10, "installation": 100}),
        ((1, 0), {"electricity": 58}),
    ],
)
def test_enough_aversion_to_risk_buys_a_hedge(solve, risk, costs):
    assert_costs(plan_by(solve, two_stages([HEDGE], SPIKE, risk=risk)), **costs)


def test_risk_works_with_no_operating_cost(solve):
    """Panels for year 2 cost $100 at once, or else $50 or $150."""
    swing = Advancement("swing", (Branch("down", 0.8, cost=0.5), Branch("up", 0.2, cost=1.5)), years=1)
    free = {"site": NET_ZERO, "price": {"electricity": [0]}}
    for weight, costs in (0.25, {"installation": 70, "risk_premium": 20}), (0.5, {"installation": 100}):
        campus = two_stages([replace(PANELS, advancement=swing)], Factors(), risk=(weight, 0.9), **free)
        assert_costs(plan_by(solve, campus), **costs)


@pytest.mark.parametrize("weight", [0.5, 1])
def test_the_risk_weight_changes_nothing_on_one_path(solve, weight):
    instance = random_instance(3, steps=6, stages=1, years=3)
    assert_costs(
        plan_by(solve, replace(instance, risk=Risk(weight))), **plan_by(extensive.solve, instance).costs
    )


@given(
    st.lists(st.tuples(st.floats(-1e3, 1e3), st.integers(1, 9)), min_size=1, max_size=6),
    st.floats(0, 1),
    st.floats(0, 0.99),
)
def test_the_objective_is_that_of_the_best_threshold(paths, weight, level):
    costs, odds = np.transpose(paths)
    chances = odds / odds.sum()
    tail = min(threshold + chances @ np.maximum(costs - threshold, 0) / (1 - level) for threshold in costs)
    expected = (1 - weight) * chances @ costs + weight * tail
    assert Risk(weight, level).objective(costs, chances) == pytest.approx(expected, abs=1e-8)


def test_information_is_valued_by_the_objective():
    """Known in advance, the paths cost $20 and $110. The mean price does not pay for the hedge."""
    campus = two_stages([HEDGE], SPIKE, risk=(0.5, 0.9))
    value = value_of_information(
        campus, extensive.solve(campus, EXACT, Monitor()), extensive.solve, EXACT, Monitor()
    )
    assert value.wait_and_see == pytest.approx([(38 + 110) / 2] * 2)
    assert value.stochastic_solution == pytest.approx([(58 + 210) / 2 - 110] * 2)


def recorded_campus(technologies, suns, *, years=1, site=NET_ZERO):
    """Two steps that need 1 MWh each. The first of `suns` is the nominal year's."""
    nominal, *others = (
        small_campus(
            technologies,
            {"electricity": [1, 1]},
            years=years,
            site=site,
            output={"sun": sun},
            price={"electricity": [10, 10]},
        )
        for sun in suns
    )
    return replace(nominal, recorded={str(number): other.profiles for number, other in enumerate(others)})


@pytest.mark.parametrize("integer", [False, True])
def test_each_recorded_year_sizes_what_it_is_short_of(solve, integer):
    campus = recorded_campus(
        [PANELS, BATTERY, replace(PANELS, name="dear", cost=999, integer=integer)],
        [[1, 1], [0.5, 0.5], [2, 2], [3, 0]],
    )
    plan = plan_by(solve, campus)
    assert_costs(plan, installation=210)
    assert plan.sizing_years == ("0", "2")


def test_a_recorded_year_adds_no_cost_of_its_own(solve):
    half = {"final_purchase_share": {"electricity": 0.5}}
    assert_costs(plan_by(solve, recorded_campus([PANELS], [[1, 1], [0.5, 0.5]], site=half)), installation=100)


def test_a_recorded_year_ends_at_the_nominal_levels_unless_it_is_the_last(solve):
    """The nominal year starts dark. Year 1 may buy half, and in the dull year must still fill the store."""
    site = NET_ZERO | {"interim_purchase_share": {"electricity": {1: 0.5}}, "budget": {1: 1e6, 2: 0}}
    plan = plan_by(solve, recorded_campus([PANELS, BATTERY], [[0, 4], [0, 1]], years=2, site=site))
    assert_costs(plan, installation=210, electricity=10)


def test_the_check_of_a_recorded_year_uses_its_weather_and_the_levels():
    campus = recorded_campus([PANELS, BATTERY], [[1, 1], [3, 0]], years=2)
    units, empty, none = np.array([[1.0, 1], [0, 0]]), np.zeros(2), np.zeros((2, 2))
    stored = np.array([[1.0, 0], [0, 0]])
    dispatch = Dispatch(none, none, stored, stored[:, ::-1], stored, none[:0])
    check_recorded(campus, "0", campus.node_years[0], units, dispatch, empty, empty)
    for broken, own, level_out in (
        ("electricity demand", Dispatch(*[none] * 5, none[:0]), empty),
        ("the storage levels at the year's end", dispatch, np.array([0.5, 0])),
    ):
        with pytest.raises(InfeasiblePlanError, match=f"recorded year 0: The plan breaks {broken}"):
            check_recorded(campus, "0", campus.node_years[0], units, own, empty, level_out)


@pytest.mark.parametrize("seed", seeds(2, 10))
def test_the_cost_never_falls_as_years_are_added(seed):
    whole, costs = with_recorded(random_instance(seed, steps=6, budget=np.inf), seed, count=4), []
    for count in range(5):
        instance = replace(whole, recorded=dict(list(whole.recorded.items())[:count]))
        costs.append(extensive.solve(instance, Settings(gap=0, relax=True), Monitor()).upper_bound)
    assert all(more >= fewer * (1 - 1e-7) for fewer, more in pairwise(costs))
    assert costs[0] * 1.001 < costs[-1] < np.inf


@pytest.mark.parametrize("seed", seeds(1, 60))
def test_year_benders_under_risk(seed):
    instance = random_instance(seed, steps=6, stages=3, years=1, **({"budget": np.inf} if seed % 3 else {}))
    assert_agrees(year_benders.solve, with_risk(instance, seed), Settings(gap=GAP))


@pytest.mark.parametrize("seed", seeds(3, 60))
@pytest.mark.slow
def test_year_benders_under_all_three(seed):
    assert_agrees(
        year_benders.solve, uncertain_network(seed, steps=6), Settings(gap=GAP, relax=seed % 3 == 2)
    )


@pytest.mark.slow
def test_a_solve_under_all_three_resumes():
    instance = with_recorded(with_risk(with_outlook(random_instance(6, steps=6), 0), 0), 0)
    settings, checkpoint, stop = Settings(gap=GAP), Memory(), threading.Event()

    def stop_at_first_plan(progress):
        if np.isfinite(progress.upper_bound):
            stop.set()

    monitor = Monitor(on_progress=stop_at_first_plan, interrupt=stop, checkpoint=checkpoint)
    first = year_benders.solve(instance, settings, monitor)
    resumed = assert_agrees(
        lambda *_: year_benders.solve(instance, settings, Monitor(checkpoint=checkpoint)), instance, settings
    )
    assert (first.status, resumed.counters["resumed_at_iteration"]) == ("interrupted", first.iteration)


@pytest.mark.parametrize("seed", seeds(2, 12))
@pytest.mark.parametrize("per_path", [True, False])
@pytest.mark.slow
def test_the_papers_methods_take_an_outlook(seed, per_path):
    instance = random_instance(seed, steps=6) if per_path else random_network(seed, steps=6)
    settings = path_benders.PathSettings(gap=GAP, relax=True, per_path=per_path, subproblems="solver")
    assert_agrees(path_benders.solve, with_outlook(instance, seed), settings)


@pytest.mark.parametrize(
    ("feature", "key"), [(with_risk, "risk.weight"), (with_recorded, "robustness.years")]
)
def test_the_papers_methods_refuse_the_rest_by_name(feature, key):
    with pytest.raises(ModelError, match=f"do not take {key}. Use method=year_benders"):
        path_benders.solve(feature(random_instance(0), 0), Settings(), Monitor())
