"""Clearing a subproblem's markets, against hand calculations and HiGHS on the shared formulation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.subproblems.merit_order import answers
from campuszero.algorithms.subproblems.problem import YearSubproblem
from campuszero.algorithms.subproblems.solve import Tolerance, solve_subproblem
from campuszero.model.campus.paper import beyond_the_paper
from campuszero.model.campus.technology import HeatTransfer, Losses, Storage
from campuszero.model.common import HEAT
from tests.algorithms.subproblems.cases import KINDS, bound, optimum, paper_problem, random_problem, seeds
from tests.instances import random_instance
from tests.networks import in_place, random_network, small_campus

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
    parameters, values = problem.subproblem_class.description.parameters, problem.parameter_values.copy()
    values[
        [
            problem.subproblem_class.period.fleet(parameters.capacity).storage[HEAT],
            parameters.level_in[HEAT],
            parameters.level_out[HEAT],
        ]
    ] = 0
    return replace(problem, parameter_values=values)


def sides(problem, answer):
    return max(bound(problem, answer.duals), 0), answer.objective(problem)


def test_a_battery_buys_cheaply_for_the_dearest_step_by_hand():
    """A MWh bought in step 1 gives 0.8 × 0.5 × 0.5 in step 2, which pays, and half that in step 3."""
    battery = in_place(
        Storage, "battery", carrier="electricity", capacity_mwh=4, losses=Losses(0.8, 0.5, 0.5)
    )
    duals = {"electricity": [1e3, 10e3, 4e3], "heat": [1, 1, 1]}
    instance = small_campus([battery], {"electricity": [0, 3, 3]}, price=duals)
    classes, (node_year,) = SubproblemClasses(instance), instance.node_years
    values = classes.fixed(node_year).copy()
    values[classes.parameters.capacity] = 4, 0
    answer = next(
        answers(YearSubproblem(classes.of(node_year), values, np.empty(0, dtype=np.intp), 1.0, 1.0))
    )
    dispatch = answer.dispatch
    assert dispatch.storage_level[0] == pytest.approx([4, 0, 0])
    assert dispatch.purchase[0] == pytest.approx([4 / 0.8, 3 - 4 * 0.5 * 0.5, 3])
    assert answer.duals.rows[0] == pytest.approx([1, 10, 4])


@settings(max_examples=300)
@given(seeds, st.sampled_from(["cost", "shortage"]), steps, st.sampled_from([1, 3, 30]))
def test_without_a_tank_one_turn_is_exact(seed, kind, steps, plenty):
    instance = campus(seed, steps)
    problem = paper_problem(instance, seed, kind, plenty)
    problem = without_tank(problem)
    exact = pytest.approx(optimum(problem), rel=1e-7, abs=1e-6)
    assert sides(problem, next(answers(problem))) == (exact, exact)


@settings(max_examples=150)
@given(seeds, st.sampled_from(KINDS), steps, st.sampled_from([1, 3]))
def test_every_turn_brackets_the_optimum(seed, kind, steps, plenty):
    instance = campus(seed, steps)
    problem = paper_problem(instance, seed, kind, plenty)
    exact = optimum(problem)
    for answer in answers(problem):
        lower, upper = sides(problem, answer)
        assert lower - 1e-7 * (1 + exact) <= exact <= upper + 1e-7 * (1 + exact)


@pytest.mark.parametrize("kind", KINDS[2:])
def test_dantzig_wolfe_settles_yearly_limits_without_the_kernel(kind):
    settled = []
    for seed in range(20):
        instance = random_instance(seed, steps=60)
        problem = paper_problem(instance, seed, kind)
        problem = without_tank(problem)
        found = solve_subproblem(problem, Tolerance(1e-2, 1e-6))
        short = (
            0.2 * problem.penalty * found.answer.infeasibility
        )  # An infeasibility is settled more loosely.
        assert (
            -2e-6
            <= found.answer.objective(problem) - optimum(problem)
            <= 0.01 * problem.weight * found.answer.cost + short + 2e-6
        )
        settled.append(found.algorithm == "merit_order")
    assert np.mean(settled) >= 0.9


@pytest.mark.parametrize("self_discharge", [0.9, 1.0])
def test_a_store_that_keeps_next_to_nothing_goes_to_the_kernel(self_discharge):
    instance = random_instance(1, steps=60)
    leaky = tuple(
        replace(t, losses=Losses(0.9, 0.9, self_discharge)) if isinstance(t, Storage) else t
        for t in instance.technologies
    )
    instance = replace(instance, technologies=leaky)
    problem = paper_problem(instance, 1, "cost")
    found = solve_subproblem(problem, Tolerance(1e-6, 1e-6))
    assert found.algorithm == "kernel"
    assert found.answer.objective(problem) == pytest.approx(optimum(problem), rel=1e-5)


@given(seeds)
def test_the_merit_orders_leave_any_other_campus_alone(seed):
    instance = random_network(seed)
    keys = beyond_the_paper(instance.site, instance.technologies, instance.profiles)
    if {*keys} - {"site.carbon_price", "site.emission_limit"}:
        assert not list(answers(random_problem(instance, seed)))
