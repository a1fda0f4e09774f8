"""The interface for a user's own method, through the example and through methods that misuse it."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest

from campuszero.algorithms.method import Monitor
from campuszero.algorithms.own import run_own
from campuszero.algorithms.search import Search
from campuszero.algorithms.settings import Settings
from campuszero.errors import SolverError
from tests.algorithms.test_constraints import LAND, NET_ZERO, campus, constrained
from tests.algorithms.test_networks import assert_agrees
from tests.networks import random_network, seeds, uncertain_network, with_free_tree

EXAMPLE = Path(__file__).parents[2] / "examples" / "multi_cut.py"
spec = importlib.util.spec_from_file_location("multi_cut_example", EXAMPLE)
spec.loader.exec_module(multi_cut := importlib.util.module_from_spec(spec))


def as_method(function):
    return lambda *given: run_own(function, "method._target_=mine.solve", Search(*given))


def test_the_example_is_short():
    assert len(EXAMPLE.read_text(encoding="utf-8").splitlines()) < 100


@pytest.mark.parametrize("seed", seeds(3, 32))
def test_the_example_agrees_with_the_extensive_form(seed):
    instance = [
        lambda: random_network(seed),
        lambda: uncertain_network(seed, steps=6, years=1),
        lambda: constrained(random_network(seed), seed),
        lambda: with_free_tree(random_network(seed, steps=6), seed),
    ][seed % 4]()
    assert_agrees(as_method(multi_cut.solve), instance, Settings(gap=1e-3, relax=seed % 3 > 0))


def test_the_example_proves_that_there_is_no_plan():
    assert (
        as_method(multi_cut.solve)(campus(LAND, site=NET_ZERO), Settings(), Monitor()).status == "infeasible"
    )


def ordering(units):
    def method(problem):
        values = np.zeros(len(problem.master.cost))
        values[problem.orders[0, 0]] = units
        return values

    return method


def test_a_returned_plan_is_operated_and_priced_without_any_bound():
    result = as_method(ordering(4))(campus(), Settings(), Monitor())
    assert (result.status, result.lower_bound) == ("stalled", -np.inf)
    assert result.upper_bound == pytest.approx(4 * 5 + 12 * 6, rel=1e-4)


def boasting(problem):
    problem.raise_bound(1.0)
    return ordering(4)(problem)


@pytest.mark.parametrize(
    ("method", "instance", "words"),
    [
        (ordering(5), campus(LAND), "fails the check.*constraints.land"),
        (ordering(-1), campus(), "fails the check.*non-negative"),
        (ordering(5), campus(site=NET_ZERO), "fails the check. Some year cannot be operated"),
        (ordering(np.nan), campus(), "a finite number for each"),
        (lambda problem: "plan", campus(), "a finite number for each .* not 'plan'"),
        (lambda problem: None, campus(), "ended without a plan"),
        (boasting, campus(), r"lower bound \(\$1,000\) passed"),
    ],
)
def test_a_faulty_method_gets_an_error_that_names_it(method, instance, words):
    with pytest.raises(SolverError, match=f"^method._target_=mine.solve .*{words}"):
        as_method(method)(instance, Settings(), Monitor())


def test_the_time_limit_ends_a_method_that_does_not_look_at_it():
    def endless(problem):
        for units in np.linspace(0, 1, 10**6):
            problem.solve_subproblems(ordering(units)(problem))

    assert as_method(endless)(campus(), Settings(time_limit=0.2), Monitor()).status == "time_limit"
