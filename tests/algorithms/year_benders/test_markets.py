"""Clearing a block's markets, against hand calculations and HiGHS on the shared formulation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms.year_benders.block import BlockProblem
from algorithms.year_benders.certified import Tolerance, solve_block
from algorithms.year_benders.cuts import Features
from algorithms.year_benders.markets.answers import answers
from model.common import HEAT
from model.period import Period, Stores
from model.technology import HeatTransfer, Losses, Storage
from tests.algorithms.year_benders.blocks import KINDS, bound, optimum, random_problem, seeds
from tests.instances import random_instance

steps = st.sampled_from([1, 2, 12, 200])


def campus(seed, steps):
    """Some have a tariff, free steps, stores without losses, or pumps whose order of merit changes."""
    rng = np.random.default_rng(seed)
    instance = random_instance(seed, steps=steps, tariff=rng.random() < 0.5, demand_growth=0.03)
    technologies, profiles, nodes = instance.technologies, instance.profiles, instance.tree.nodes
    if rng.random() < 0.3:
        technologies = tuple(
            replace(t, losses=Losses()) if isinstance(t, Storage) else t for t in technologies
        )
    if rng.random() < 0.2:
        profiles = replace(
            profiles, price={c: p * (rng.random(steps) > 0.3) for c, p in profiles.price.items()}
        )
    if rng.random() < 0.5:
        pump = next(t for t in technologies if isinstance(t, HeatTransfer))
        technologies += (replace(pump, name="ground", series="soil"),)
        profiles = replace(profiles, cop={**profiles.cop, "soil": np.full(steps, 2.8)})
        nodes = tuple(
            replace(n, cost=n.cost | {"ground": 1}, efficiency=n.efficiency | {"ground": 1}) for n in nodes
        )
    tree = replace(instance.tree, nodes=nodes)
    return replace(instance, technologies=technologies, profiles=profiles, tree=tree)


def without_tank(problem):
    capacity, only_battery = problem.capacity.copy(), np.array([1, 0])
    problem.period.fleet(capacity).storage[HEAT] = 0
    levels = {name: getattr(problem, name) * only_battery for name in ("level_in", "level_out")}
    return replace(problem, capacity=capacity, **levels)


def sides(instance, problem, growth, answer):
    features = Features(instance)
    lower = bound(features, features.cut(problem, answer.prices), problem, growth)
    return max(lower, 0), problem.objective(answer.dispatch.purchase)


def test_a_battery_buys_cheaply_for_the_dearest_step_by_hand():
    """A MWh bought in step 1 gives 0.8 × 0.5 × 0.5 in step 2, which pays, and half that in step 3."""
    price = np.array([[1.0, 10.0, 4.0], [1.0, 1.0, 1.0]])
    period = Period(
        step_hours=1,
        demand=np.array([[0.0, 3.0, 3.0], [0.0, 0.0, 0.0]]),
        price=price,
        output=np.empty((0, 3)),
        source_carrier=np.empty(0, dtype=np.intp),
        cop=np.empty((0, 3)),
        pump_series=np.empty(0, dtype=np.intp),
        pump_efficiency=np.empty(0),
        stores=Stores(np.array([0.8, 1.0]), np.array([0.5, 1.0]), np.array([0.5, 1.0])),
        purchase_limit=np.full(2, np.inf),
    )
    problem = BlockProblem(period, np.array([4.0, 0.0]), np.zeros(2), np.zeros(2), price, np.zeros(2))
    dispatch, prices = next(answers(problem))
    assert dispatch.storage_level[0] == pytest.approx([4, 0, 0])
    assert dispatch.purchase[0] == pytest.approx([4 / 0.8, 3 - 4 * 0.5 * 0.5, 3])
    assert prices.supply[0] == pytest.approx([1, 10, 4])


@settings(max_examples=300)
@given(seeds, st.sampled_from(["cost", "shortage"]), steps, st.sampled_from([1, 3, 30]))
def test_without_a_tank_one_turn_is_exact(seed, kind, steps, plenty):
    instance = campus(seed, steps)
    problem, growth = random_problem(instance, seed, kind, plenty)
    problem = without_tank(problem)
    exact = pytest.approx(optimum(problem), rel=1e-7, abs=1e-6)
    assert sides(instance, problem, growth, next(answers(problem))) == (exact, exact)


@settings(max_examples=150)
@given(seeds, st.sampled_from(KINDS), steps, st.sampled_from([1, 3]))
def test_every_turn_brackets_the_optimum(seed, kind, steps, plenty):
    instance = campus(seed, steps)
    problem, growth = random_problem(instance, seed, kind, plenty)
    exact = optimum(problem)
    for answer in answers(problem):
        lower, upper = sides(instance, problem, growth, answer)
        assert lower - 1e-7 * (1 + exact) <= exact <= upper + 1e-7 * (1 + exact)


@pytest.mark.parametrize("kind", KINDS[2:])
def test_rationing_settles_yearly_limits_without_the_kernel(kind):
    settled = []
    for seed in range(20):
        instance = random_instance(seed, steps=60)
        problem, growth = random_problem(instance, seed, kind)
        problem = without_tank(problem)
        found = solve_block(problem, Features(instance), growth, Tolerance(1e-2, 1e-6), "highs")
        assert problem.objective(found.answer.dispatch.purchase) == pytest.approx(
            optimum(problem), 0.0102, 2e-6
        )
        settled.append(found.means == "markets")
    assert np.mean(settled) >= 0.9


@pytest.mark.parametrize("self_discharge", [0.9, 1.0])
def test_a_store_that_keeps_next_to_nothing_goes_to_the_kernel(self_discharge):
    instance = random_instance(1, steps=60)
    leaky = tuple(
        replace(t, losses=Losses(0.9, 0.9, self_discharge)) if isinstance(t, Storage) else t
        for t in instance.technologies
    )
    instance = replace(instance, technologies=leaky)
    problem, growth = random_problem(instance, 1, "cost")
    found = solve_block(problem, Features(instance), growth, Tolerance(1e-6, 1e-6), "highs")
    assert found.means == "kernel"
    assert problem.objective(found.answer.dispatch.purchase) == pytest.approx(optimum(problem), rel=1e-5)
