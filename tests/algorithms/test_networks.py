"""Every method against the extensive form, on seeded random networks."""

from dataclasses import replace
from itertools import count, islice

import pytest

from campuszero.algorithms import extensive, path_benders, year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.path_benders.correction import require_correctable
from campuszero.algorithms.settings import Settings
from campuszero.errors import ModelError
from campuszero.model.campus.technology import Storage
from tests.algorithms.path_benders.cases import SUBPROBLEMS
from tests.networks import random_network, seeds

GAP = 1e-4


def assert_agrees(solve, instance, settings):
    exact = extensive.solve(instance, Settings(gap=0, relax=settings.relax), Monitor())
    result = solve(instance, settings, Monitor())
    assert result.status == exact.status
    if exact.plan is not None:
        slack = 2e-6 * abs(exact.upper_bound)
        assert result.raw_lower_bound - slack <= exact.upper_bound <= result.upper_bound + slack
        assert result.gap <= settings.gap
    return result


@pytest.mark.parametrize("seed", seeds(4, 60))
def test_year_benders(seed):
    result = assert_agrees(year_benders.solve, random_network(seed), Settings(gap=GAP, relax=seed % 3 > 0))
    assert "blocks_passed_to_solver" not in result.counters


def test_a_store_with_power_and_no_capacity_at_a_junction_needs_no_solver():
    result = year_benders.solve(random_network(33), Settings(gap=GAP), Monitor())
    assert result.status == "optimal" and "blocks_passed_to_solver" not in result.counters


@pytest.mark.parametrize("seed", seeds(2, 5, first=30))
def test_classical_benders(seed):
    settings = path_benders.PathSettings(gap=GAP, relax=seed % 3 > 0, per_path=False, subproblems="solver")
    assert_agrees(path_benders.solve, random_network(seed, steps=6), settings)


def test_the_per_path_methods_refuse_by_name():
    refusals = ""
    for seed in range(42, 72):
        try:
            require_correctable(random_network(seed, steps=6))
        except ModelError as error:
            refusals += str(error)
    for key in "power_mw", "no_spill", "import_limit_mw.", "demand_charge.", "emission_limit":
        assert f".{key}" in refusals


def is_correctable(instance):
    try:
        require_correctable(instance)
    except ModelError:
        return False
    return len(instance.tree.leaves) > 1


@pytest.mark.parametrize("subproblems", SUBPROBLEMS)
@pytest.mark.parametrize("rank", seeds(3, 8))
def test_the_per_path_methods_agree_on_what_they_take(rank, subproblems):
    taken = filter(is_correctable, (random_network(seed, steps=6) for seed in count(42)))
    settings = path_benders.PathSettings(gap=GAP, relax=True, subproblems=subproblems)
    assert_agrees(path_benders.solve, next(islice(taken, rank, None)), settings)


def test_without_a_store_the_per_path_methods_take_everything():
    instance = random_network(9, steps=6)
    unstored = tuple(t for t in instance.technologies if not isinstance(t, Storage))
    assert assert_agrees(path_benders.solve, replace(instance, technologies=unstored), Settings(gap=GAP)).plan
