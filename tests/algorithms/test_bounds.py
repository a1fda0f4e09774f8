"""A false bound must show, and a solver's false answer must not become a bound."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from campuszero.algorithms import extensive, solvers, year_benders
from campuszero.algorithms.analyses import operating
from campuszero.algorithms.analyses.diagnosis import diagnose
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.search import Search, StalledError
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.solvers import Solution, highs
from campuszero.algorithms.year_benders.benders import Benders
from campuszero.algorithms.year_benders.master.pool import CutTable
from campuszero.errors import SolverError
from campuszero.model.campus.technology import Generator
from tests.algorithms.solvers.programs import diet
from tests.algorithms.test_any_campus import METHODS
from tests.algorithms.test_networks import GAP, assert_agrees
from tests.networks import random_network, small_campus

WIND = Generator(name="wind", carrier="electricity", series="wind", capacity_mw=1, cost=100, lifetime=9)


def plant(monkeypatch, change):
    add = CutTable.add
    monkeypatch.setattr(
        CutTable, "add", lambda table, slopes, *rest: add(table, change(table, slopes), *rest)
    )


@pytest.mark.parametrize("relax", [True, False])
@pytest.mark.parametrize("excess", [1e-4, 1e-2])
def test_a_planted_false_cut_fails_the_comparison_with_the_extensive_form(monkeypatch, relax, excess):
    """Every optimality cut overstates the cost of operating, by no more than the usual gap in one case.

    The gap is smaller here. At the usual one a search may end before its bound reaches the false cuts.
    """
    instance, settings = random_network(1), Settings(gap=GAP / 10, relax=relax)
    assert assert_agrees(year_benders.solve, instance, settings).plan
    plant(monkeypatch, lambda table, slopes: slopes * (1 + excess * table.weight))
    with pytest.raises((AssertionError, SolverError), match=r"raw_lower_bound|passed the cost of a feasible"):
        assert_agrees(year_benders.solve, instance, settings)


@pytest.mark.parametrize(
    ("gap", "crossing", "allowed"), [(1e-2, 9e-5, True), (1e-2, 2e-4, False), (1e-5, 5e-6, False)]
)
def test_the_allowed_crossing_shrinks_with_the_gap(gap, crossing, allowed):
    search = Search(random_network(1), Settings(gap=gap), Monitor())
    search.upper_bound, search.lower_bound = 1e6, 1e6 * (1 + crossing)
    if allowed:
        assert (search.progress().lower_bound, search.progress().raw_lower_bound) == (1e6, search.lower_bound)
    else:
        with pytest.raises(SolverError, match="passed the cost"):
            search.progress()


def test_cuts_that_are_not_finite_are_counted(monkeypatch):
    spoiled = iter([math.nan])
    plant(monkeypatch, lambda table, slopes: slopes * next(spoiled, 1) if table.weight else slopes)
    assert assert_agrees(year_benders.solve, random_network(1), Settings(gap=GAP)).counters["nan_cuts"] > 0


@pytest.mark.parametrize("method", ["year_benders", "classical_benders"])
def test_a_warm_start_that_is_falsely_infeasible_proves_nothing(monkeypatch, method):
    solve, lies = highs.Backend.solve, iter([False, True])

    def lying(solver, *, cold=False, **options):
        is_master = "watch" not in options and not cold
        if is_master and next(lies, False):
            return Solution("infeasible", bound=math.inf)
        return solve(solver, cold=cold, **options)

    monkeypatch.setattr(highs.Backend, "solve", lying)
    run, settings = METHODS[method]
    instance = random_network(1, steps=6, stages=1)
    assert assert_agrees(run, instance, replace(settings, gap=GAP, relax=True)).plan
    assert next(lies, None) is None


@pytest.mark.parametrize("cutoff", [math.inf, 1.0])
def test_highs_gives_no_bound_from_infeasible_duals(monkeypatch, cutoff):
    solver, answers = solvers.load("highs", diet(), changing=True), iter([False])
    monkeypatch.setattr(solver, "_has_feasible_duals", lambda: next(answers, True))
    solution = solver.solve(cutoff=cutoff)
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(10.5)) and solution.restarts == 1


def calm_campus(wind):
    return small_campus([WIND], {"electricity": [2, 2, 2]}, output={"wind": wind}, price={})


def test_a_stall_without_a_plan_is_settled_by_the_extensive_form(monkeypatch):
    monkeypatch.setattr(Benders, "run", lambda *arguments: None)
    assert year_benders.solve(calm_campus([1, 0, 1]), Settings(), Monitor()).status == "infeasible"
    with pytest.raises(StalledError):
        year_benders.solve(calm_campus([1, 0.1, 1]), Settings(), Monitor())


def test_calm_steps_without_a_store_are_named_as_the_cause():
    campus = calm_campus([1, 0, 1])
    assert extensive.solve(campus, Settings(), Monitor()).status == "infeasible"
    cause = diagnose(campus, Settings(), Monitor()).cause
    assert "nothing generates electricity in 1 of the year's 3 steps" in cause and "no storage" in cause


def test_a_solvers_failure_in_operating_a_plan_is_not_swallowed(monkeypatch):
    def fail(*arguments):
        raise SolverError("no usable answer")

    monkeypatch.setattr(operating, "year_benders", SimpleNamespace(solve=fail))
    instance = random_network(1)
    with pytest.raises(SolverError, match="no usable answer"):
        operating.operate(instance, np.ones(instance.plan_shape), Settings(), Monitor())
