"""The decomposition against the extensive form, and its conduct when it is stopped or resumed."""

import threading
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from campuszero.algorithms import extensive, year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.subproblems import solve as solving
from campuszero.algorithms.year_benders.integer import search
from campuszero.model.campus.technology import HeatTransfer
from campuszero.model.solution.plan import checked_plan
from tests.instances import both, random_instance

CASES = {
    "base": {},
    "no heat": {"heat": False},
    "no storage": {"storage": False},
    "area": {"area": 150.0},
    "tight budget": {"budget": 14_000.0},
    "purchase share": {"final_purchase_share": both(0.05)},
    "share for heat only": {"final_purchase_share": {"electricity": 0, "heat": 0.3}},
    "time of use": {"tariff": True, "final_purchase_share": both(0.1)},
    "growth and escalation": {"demand_growth": 0.05, "price_escalation": {"electricity": 0.1, "heat": -0.05}},
    "schedules": {"budget": {1: 5e3, 3: 3e4}, "area": {2: 80.0, 4: 400.0}},
    "interim limits": {"interim_purchase_share": {"electricity": {2: 0.1}, "heat": {3: 0.0}}},
    "salvage": {"salvage": True},
    "one-year stages": {"stages": 3, "years": 1},
}


def assert_agree(instance, gap=1e-5, solver="highs", **options):
    exact = extensive.solve(instance, Settings(gap=0, **options), Monitor())
    result = year_benders.solve(instance, Settings(gap=gap, solver=solver, **options), Monitor())
    assert result.status == exact.status
    if exact.plan is not None:
        assert result.gap <= gap
        assert result.lower_bound <= exact.upper_bound * (1 + 1e-7)
        assert result.upper_bound >= exact.upper_bound * (1 - 1e-6)
    return result


QUICK_WITH_INTEGERS = "base", "no storage", "time of use", "salvage"


@pytest.mark.parametrize(
    ("case", "relax"),
    [
        pytest.param(case, relax, marks=() if relax or case in QUICK_WITH_INTEGERS else pytest.mark.slow)
        for case in CASES
        for relax in (True, False)
    ],
)
def test_it_agrees_with_the_extensive_form(case, relax):
    seed = list(CASES).index(case)
    assert_agree(random_instance(seed + 100 * relax, **CASES[case]), gap=1e-5 if relax else 1e-4, relax=relax)


@pytest.mark.parametrize(("share", "relax"), [(0, False), (0.1, True)])
def test_both_methods_run_on_gurobi(share, relax):
    instance = random_instance(5, final_purchase_share=both(share))
    result = assert_agree(instance, gap=1e-4, solver="gurobi", relax=relax)
    exact = extensive.solve(instance, Settings(gap=0, solver="gurobi", relax=relax), Monitor())
    assert exact.upper_bound == pytest.approx(result.upper_bound, rel=1e-4)


def test_two_cop_series_and_two_versions_of_a_generator():
    instance = random_instance(2)
    panels = instance.technologies[0]
    pump = next(t for t in instance.technologies if isinstance(t, HeatTransfer))
    added = (
        replace(panels, name="large", scale=2, cost=1.8 * panels.cost),
        replace(pump, name="ground", series="soil"),
    )
    nodes = tuple(
        replace(
            n,
            **{
                f: getattr(n, f) | {"large": getattr(n, f)["panels"], "ground": 1.0}
                for f in ("cost", "efficiency")
            },
        )
        for n in instance.tree.nodes
    )
    profiles = replace(instance.profiles, cop={**instance.profiles.cop, "soil": np.full(12, 2.8)})
    tree = replace(instance.tree, nodes=nodes)
    assert_agree(
        replace(instance, technologies=instance.technologies + added, tree=tree, profiles=profiles), gap=1e-4
    )


def test_whole_units_alone_can_make_it_infeasible():
    instance = random_instance(0, heat=False, storage=False)
    fresh = tuple(
        replace(t, existing=0, lifetime=25, cost=1e4, advancement=None) for t in instance.technologies[1:]
    )
    instance = replace(instance, technologies=fresh, site=replace(instance.site, budget=9e3))
    instance = replace(instance, profiles=replace(instance.profiles, output={"wind": np.full(12, 5.0)}))
    assert assert_agree(instance, relax=True).status == "optimal"
    assert assert_agree(instance).status == "infeasible"


@pytest.mark.parametrize("algorithm", ["kernel", "solver"])
def test_slower_means_take_over_a_subproblem_that_quicker_ones_get_wrong(monkeypatch, algorithm):
    merit_orders, kernel = solving.merit_order.answers, solving.solve_by_interior_point

    def broken(answer):
        return answer._replace(cost=np.nan)

    monkeypatch.setattr(solving.merit_order, "answers", lambda problem: map(broken, merit_orders(problem)))
    if algorithm == "solver":
        monkeypatch.setattr(
            solving, "solve_by_interior_point", lambda *given, **named: broken(kernel(*given, **named))
        )
    result = assert_agree(random_instance(1), gap=1e-3, relax=True)
    assert result.counters[f"blocks_passed_to_{algorithm}"] >= result.counters["block_solves"]


@pytest.mark.parametrize(
    "sites",
    [
        [{"budget": b} for b in (1.2e4, 1.5e4, 1e5)],
        [{"final_purchase_share": both(s)} for s in (0, 0.05, 0.5)],
    ],
)
@pytest.mark.slow
def test_cost_never_rises_as_a_limit_is_eased(sites):
    results = [
        year_benders.solve(random_instance(3, **site), Settings(gap=1e-5, relax=True), Monitor())
        for site in sites
    ]
    assert all(eased.lower_bound <= tight.upper_bound for tight, eased in pairwise(results))
    assert results[-1].upper_bound < results[0].lower_bound


def test_threads_do_not_change_the_plan_and_bounds_only_tighten():
    history, instance = [], random_instance(4, stages=3)
    one = year_benders.solve(instance, Settings(gap=0.05), Monitor(on_progress=history.append))
    two = year_benders.solve(instance, Settings(gap=0.05, threads=2), Monitor())
    assert np.array_equal(one.plan.units, two.plan.units)
    assert all(
        a.lower_bound <= b.lower_bound and a.upper_bound >= b.upper_bound for a, b in pairwise(history)
    )


class Memory:
    state = None

    def load(self):
        return self.state

    def save(self, state):
        self.state = {name: np.copy(values) for name, values in state.items()}


def test_an_interrupt_returns_the_best_plan_and_the_checkpoint_resumes():
    instance, settings, checkpoint, stop = random_instance(6), Settings(gap=1e-5), Memory(), threading.Event()

    def stop_at_first_plan(progress):
        if np.isfinite(progress.upper_bound):
            stop.set()

    first = year_benders.solve(
        instance, settings, Monitor(on_progress=stop_at_first_plan, interrupt=stop, checkpoint=checkpoint)
    )
    assert first.status == "interrupted"
    assert (
        checked_plan(instance, first.plan.units, first.plan.dispatch, relaxed=False).costs.total
        == first.upper_bound
    )

    history = []
    resumed = year_benders.solve(
        instance, settings, Monitor(on_progress=history.append, checkpoint=checkpoint)
    )
    assert (history[0].iteration, history[0].lower_bound) == (first.iteration, first.lower_bound)
    assert history[0].upper_bound == pytest.approx(first.upper_bound, rel=1e-4)
    exact = extensive.solve(instance, Settings(gap=0), Monitor())
    assert resumed.upper_bound == pytest.approx(exact.upper_bound, rel=1e-5)


@pytest.mark.parametrize("solve", [extensive.solve, year_benders.solve])
def test_no_time_gives_no_plan(solve):
    result = solve(random_instance(0, stages=3), Settings(time_limit=0), Monitor())
    assert (result.status, result.plan, result.upper_bound) == ("time_limit", None, np.inf)


@pytest.mark.slow
def test_a_failed_dive_falls_back_on_the_hardest_path(monkeypatch):
    dive, bounds_tried = search.hasty_dive, []

    def fails_at_first(rounding, bounds, *ceiling):
        bounds_tried.append((rounding.master, bounds))
        return dive(rounding, bounds, *ceiling) if len(bounds_tried) > 1 else None

    monkeypatch.setattr(search, "hasty_dive", fails_at_first)
    assert_agree(random_instance(1, budget=14_000.0), gap=1e-3)
    (master, _), *_, (_, anchored) = bounds_tried
    fixed = anchored[0] == anchored[1]
    assert fixed[master.integer_nodes < 2].all()
    assert not fixed[master.integer_nodes == 2].all()
