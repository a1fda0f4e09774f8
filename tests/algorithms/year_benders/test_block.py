"""The kernel against HiGHS on the shared formulation, and the validity of the cuts."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms.year_benders.block import Prices, solve_with_kernel, solve_with_solver
from algorithms.year_benders.cuts import Features, episodes
from model.technology import Losses, Storage
from tests.algorithms.year_benders.blocks import KINDS, bound, optimum, random_problem, seeds
from tests.instances import random_instance


@settings(max_examples=250)
@given(
    seeds,
    st.sampled_from(KINDS),
    st.sampled_from([1, 2, 12, 60]),
    st.booleans(),
    st.booleans(),
    st.sampled_from([1, 30]),
)
def test_the_kernel_brackets_the_optimum_of_highs(seed, kind, steps, tariff, lossless, plenty):
    instance = random_instance(seed, steps=steps, tariff=tariff, heat=seed % 5 > 0, demand_growth=0.03)
    if lossless:
        ideal = tuple(
            replace(t, losses=Losses()) if isinstance(t, Storage) else t for t in instance.technologies
        )
        instance = replace(instance, technologies=ideal)
    features = Features(instance)
    problem, growth = random_problem(instance, seed, kind, plenty)
    answer, exact = solve_with_kernel(problem, 1e-8, 1e-8), optimum(problem)
    assert problem.objective(answer.dispatch.purchase) == pytest.approx(exact, rel=1e-5, abs=1e-5)
    proven = max(bound(features, features.cut(problem, answer.prices), problem, growth), 0)
    assert exact * (1 - 1e-5) - 1e-5 <= proven <= exact + 1e-7


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("capacity", [0, 1000])
def test_no_equipment_and_an_optimum_of_zero(kind, capacity):
    problem, _ = random_problem(random_instance(1), 1, kind)
    problem = replace(
        problem,
        capacity=np.full_like(problem.capacity, capacity),
        level_in=np.zeros(2),
        level_out=np.zeros(2),
    )
    purchase = solve_with_kernel(problem, 1e-8, 1e-8).dispatch.purchase
    expected = 0 if capacity else problem.objective(problem.period.demand)
    assert problem.objective(purchase) == pytest.approx(expected, rel=1e-7, abs=1e-7)


@given(seeds, st.sampled_from(KINDS))
def test_any_prices_give_a_cut_that_holds_for_other_blocks(seed, kind):
    instance = random_instance(seed, tariff=True, demand_growth=0.05, price_escalation={"heat": 0.2})
    features, rng = Features(instance), np.random.default_rng(seed)
    origin, _ = random_problem(instance, seed, kind)
    found = solve_with_kernel(origin, 1e-2, 1e-2).prices
    cut = features.cut(origin, Prices(*(values * rng.normal(1, 0.2, values.shape) for values in found)))

    other, growth = random_problem(instance, seed + 1, "cost")
    purchase = solve_with_solver(other, "highs").dispatch.purchase
    # Under limits equal to its own purchases, that dispatch is feasible and still optimal.
    limited = replace(other, period=replace(other.period, purchase_limit=purchase.sum(axis=1)))
    weight = (cut.load * instance.first_year.price[:, 0] / other.period.price[:, 0]).max()
    assert bound(features, cut, limited, growth) <= weight * other.objective(purchase) + 1e-7


def test_the_episodes_of_a_shortage_add_up_to_it():
    instance = random_instance(3, steps=60, heat=False)
    problem, growth = random_problem(instance, 3, "shortage")
    problem = replace(problem, capacity=np.array([6, 0.6, 2, 0]), level_in=np.zeros(2), level_out=np.zeros(2))
    features, answer = Features(instance), solve_with_kernel(problem, 1e-9, 1e-9)
    parts = [
        bound(features, features.cut(problem, prices), problem, growth)
        for prices in episodes(problem, answer, 60)
    ]
    assert sum(part > 0.01 for part in parts) > 3
    assert sum(parts) == pytest.approx(optimum(problem), rel=1e-5)
