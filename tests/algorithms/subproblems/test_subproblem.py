"""The kernel against HiGHS on the assembled program, and the validity of the cuts."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from campuszero.algorithms import solvers
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.subproblems.cuts import cut, cuts_for, episodes, floor_cut
from campuszero.algorithms.subproblems.interior_point.standard_form import solve_by_interior_point
from campuszero.algorithms.subproblems.problem import Duals
from campuszero.algorithms.subproblems.solve import Tolerance, solve_inexactly, solve_with_solver
from campuszero.model.campus.technology import Losses, Storage
from campuszero.model.operation.assembly import assemble
from tests.algorithms.subproblems.cases import KINDS, bound, optimum, paper_problem, random_problem, seeds
from tests.instances import random_instance
from tests.networks import random_network


def size_of(problem):
    """Of the objective, if all demand were bought or short."""
    return problem.energy_scale * problem.money_scale * problem.terms.steps


def by_kernel(problem, gap=1e-8):
    return solve_by_interior_point(problem, gap, gap * size_of(problem))


def assert_brackets(problem):
    """A cut may prove more than the penalised optimum of an infeasibility, since it holds for any penalty."""
    answer, exact = by_kernel(problem), optimum(problem)
    slack, proven = 1e-5 * (abs(exact) + size_of(problem)), bound(problem, answer.duals)
    assert answer.objective(problem) >= exact - slack
    if answer.infeasibility:
        assert solve_with_solver(problem).infeasibility
        assert proven >= exact - 0.1 * abs(exact) - slack
    else:
        assert answer.objective(problem) <= exact + slack
        assert proven <= exact + slack / 1e3
        assert proven >= exact - slack or not problem.weight


@settings(max_examples=300)
@given(seeds, st.sampled_from([1, 2, 7, 64]), st.sampled_from([0.0, 1.0]), st.sampled_from([0, 1, 5]))
def test_the_kernel_brackets_the_optimum_of_highs_on_any_network(seed, steps, weight, plenty):
    assert_brackets(random_problem(random_network(seed, steps=steps), seed, weight, plenty))


@settings(max_examples=30)
@given(seeds, st.sampled_from([145, 288, 450]), st.sampled_from([0.0, 1.0]), st.sampled_from([0, 1, 5]))
def test_the_kernel_brackets_the_optimum_of_highs_over_several_tiles(seed, steps, weight, plenty):
    assert_brackets(random_problem(random_network(seed, steps=steps), seed, weight, plenty))


@settings(max_examples=150)
@given(
    seeds, st.sampled_from(KINDS), st.sampled_from([1, 2, 12, 60]), st.booleans(), st.sampled_from([0, 1, 30])
)
def test_the_kernel_brackets_the_optimum_of_highs_on_the_papers_campus(seed, kind, steps, lossless, plenty):
    instance = random_instance(seed, steps=steps, tariff=seed % 2, heat=seed % 5 > 0, demand_growth=0.03)
    if lossless:
        ideal = tuple(
            replace(t, losses=Losses()) if isinstance(t, Storage) else t for t in instance.technologies
        )
        instance = replace(instance, technologies=ideal)
    assert_brackets(paper_problem(instance, seed, kind, plenty))


@given(seeds)
def test_the_general_solver_gives_a_tight_cut_too(seed):
    problem = random_problem(random_network(seed), seed, plenty=3)
    answer = solve_with_solver(problem)
    assume(not answer.infeasibility)
    assert bound(problem, answer.duals) == pytest.approx(
        answer.objective(problem), abs=1e-6 * size_of(problem)
    )


def strict_cost(problem):
    """By HiGHS on the plain program, with no elastic slack. It is infinite if there is no dispatch."""
    (_, parameters, *_), given = problem.subproblem_class.description, problem.parameter_values
    fixed = given.copy()
    fixed[np.r_[parameters.capacity, parameters.level_in]] = 0
    operations = assemble(problem.subproblem_class.description._replace(fixed=fixed), repeatable=False)
    program, last = (
        operations.at(given[parameters.capacity], given[parameters.level_in]),
        operations.columns[0].storage_level[:, -1],
    )
    program.lower[last] = given[parameters.level_out]
    if not problem.subproblem_class.open_end:
        program.upper[last] = given[parameters.level_out]
    return solvers.load("highs", program).solve().objective


@settings(max_examples=150)
@given(seeds, st.sampled_from([0.0, 1.0]), st.sampled_from([0, 0.3, 30]))
def test_any_duals_give_a_cut_that_holds_for_every_subproblem_of_every_year(seed, weight, noise):
    instance, rng = random_network(seed), np.random.default_rng(seed)
    classes = SubproblemClasses(instance)
    origin, other = (
        random_problem(instance, seed + i, w, 1 + 4 * i, classes) for i, w in enumerate([weight, 1.0])
    )
    assume((cost := strict_cost(other)) < np.inf)
    answer = by_kernel(origin, 1e-3)
    duals = Duals(*(values * rng.normal(1, noise, values.shape) for values in answer.duals))
    (slopes,) = cuts_for(origin, answer, cut(origin, duals), [other.subproblem_class])
    assert (
        -slopes @ other.parameter_values
        <= weight * cost + 1e-7 * np.abs(slopes) @ other.parameter_values + 1e-7
    )
    assert -floor_cut(other.subproblem_class) @ other.parameter_values <= cost + 1e-7 * size_of(other)


def test_an_inexact_cut_is_a_bound_and_within_its_gap():
    checked = 0
    for seed in range(40):
        problem = random_problem(random_network(seed, steps=48), seed, plenty=5)
        tolerance = Tolerance(5e-4, 1e-6 * size_of(problem))
        if (cost := strict_cost(problem)) < np.inf and (early := solve_inexactly(problem, tolerance)):
            proven = -early.cut.slopes @ problem.parameter_values
            assert cost - 0.01 * abs(cost) - 20 * tolerance.absolute <= proven <= cost + tolerance.absolute
            checked += 1
    assert checked >= 10


def test_a_cut_is_exact_in_a_year_whose_prices_have_all_risen_alike():
    instance = random_instance(2, tariff=True, price_escalation={"electricity": 0.3, "heat": 0.3})
    classes = SubproblemClasses(instance)
    first = replace(random_problem(instance, 2, classes=classes), subproblem_class=classes.all[0])
    answer = by_kernel(first)
    (slopes,) = cuts_for(first, answer, cut(first, answer.duals), [classes.all[2]])
    assert -slopes @ first.parameter_values == pytest.approx(1.3**2 * optimum(first), rel=1e-6)


def test_a_store_that_is_not_built_yet_gets_the_worth_of_its_first_unit():
    """The kernel leaves it out. A cut promises more only where its carrier's prices are not unique."""
    checked = 0
    for seed in range(40):
        instance = random_network(5 * seed, stages=1)
        problem = random_problem(instance, seed, plenty=2)
        fleet, typical = (
            problem.subproblem_class.period.fleet(np.arange(len(problem.parameter_values))),
            problem.subproblem_class.typical,
        )
        parameters = problem.subproblem_class.description.parameters
        stores = np.r_[fleet.storage, fleet.power]
        problem.parameter_values[np.r_[stores, parameters.level_in, parameters.level_out]] = 0
        if not typical[fleet.power].any() or by_kernel(problem).infeasibility:
            continue
        step = np.zeros(len(typical))
        step[stores] = 1e-4 * typical[stores]
        gain = optimum(problem) - optimum(replace(problem, parameter_values=problem.parameter_values + step))
        promised = cut(problem, by_kernel(problem).duals).slopes @ step
        assert promised >= 0.98 * gain - 1e-9 * size_of(problem)
        checked += 0 < promised <= 1.02 * gain
    assert checked >= 2


def test_the_episodes_of_an_infeasibility_add_up_to_it():
    problem = paper_problem(random_instance(3, steps=60, heat=False), 3, "shortage")
    parameters = problem.subproblem_class.description.parameters
    problem.parameter_values[np.r_[parameters.capacity, parameters.level_in, parameters.level_out]] = (
        6,
        0.6,
        2,
        0,
        0,
        0,
        0,
        0,
    )
    answer = by_kernel(problem, 1e-9)
    answer.duals.rows[1] = 0  # There is no heat, so any price suits it.
    parts = [bound(problem, duals) for duals in episodes(problem, answer, 60)]
    assert sum(part > 0.01 for part in parts) > 3
    assert sum(parts) == pytest.approx(optimum(problem), rel=1e-5)
