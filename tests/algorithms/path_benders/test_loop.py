"""The methods from end to end, against the extensive form."""

import functools
import logging
import threading
from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import path_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.errors import ModelError
from campuszero.model.solution.plan import checked_plan
from tests.algorithms.path_benders.cases import ENGINES, METHODS, SUBPROBLEMS, exact, solve
from tests.instances import both, metu_instance, random_instance


def assert_agrees(result, reference, gap=1e-5):
    assert result.status == reference.status == "optimal"
    assert result.gap <= gap
    assert result.lower_bound <= reference.upper_bound * (1 + 1e-7)
    assert result.upper_bound >= reference.lower_bound * (1 - 2e-6)
    assert result.upper_bound == result.plan.costs.total


def small(seed, **options):
    return random_instance(seed, **{"steps": 4, **options})


@functools.cache
def solved_case(share, relax):
    instance = small(5, final_purchase_share=both(share))
    return instance, exact(instance, relax)


@pytest.mark.parametrize("engine", ["highs", "gurobi", pytest.param("kernel", marks=pytest.mark.slow)])
@pytest.mark.parametrize("share", [pytest.param(0.0, marks=pytest.mark.slow), 0.1])
@pytest.mark.parametrize("relax", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_agrees_with_the_extensive_form(method, relax, share, engine):
    instance, reference = solved_case(share, relax)
    assert_agrees(solve(instance, relax=relax, **ENGINES[engine], **METHODS[method]), reference)


@pytest.mark.parametrize(("share", "relax"), [(0.0, False), (0.1, True)])
def test_the_kernel_is_the_default_and_agrees_with_the_extensive_form(share, relax):
    instance, reference = solved_case(share, relax)
    result = solve(instance, relax=relax, subproblems=None)
    assert_agrees(result, reference)
    assert result.counters["block_solves"] > 0


ECONOMICS = {
    "time of use": {"tariff": True},
    "escalation": {"price_escalation": {"electricity": 0.6, "heat": -0.1}},
    "budget by year": {"budget": {1: 2e3, 2: 1e4, 3: 3e5}},
    "area by year": {"area": {1: 60.0, 3: 2e3}},
    "salvage": {"salvage": True},
    "growth": {"demand_growth": 0.1},
    "one carrier limited": {"final_purchase_share": {"electricity": 0.0, "heat": 0.3}},
    "stages of one year": {"stages": 3, "years": 1, "tariff": True},
    "one path": {"stages": 1, "years": 3},
    "one year": {"stages": 1, "years": 1},
    "one step": {"steps": 1, "stages": 3, "years": 1},
    "no heat": {"heat": False},
    "no storage": {"storage": False},
}


@pytest.mark.parametrize("subproblems", SUBPROBLEMS)
@pytest.mark.parametrize("per_path", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", ECONOMICS)
def test_the_options_of_the_model_come_through(case, per_path, subproblems):
    instance = small(5, **ECONOMICS[case])
    result = solve(instance, relax=True, per_path=per_path, subproblems=subproblems)
    assert_agrees(result, exact(instance, relax=True))


@pytest.mark.parametrize("per_path", [True, False])
def test_a_fixed_first_stage_is_kept(per_path):
    instance = replace(small(5), first_stage=np.ones((2, 6)))
    result = solve(instance, per_path=per_path)
    assert_agrees(result, exact(instance))
    assert result.plan.units[:2] == pytest.approx(1)


@pytest.mark.parametrize("relax", [True, False])
def test_a_gap_of_zero_is_reached(relax):
    instance, reference = solved_case(0.0, relax)
    assert_agrees(solve(instance, relax=relax, gap=0.0), reference, gap=1e-7)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_campus_whose_demand_is_near_the_solvers_tolerance(engine):
    """Energy is 1,000 times smaller and as much dearer, so the optimum stays."""
    instance, reference = solved_case(0.0, True)
    profiles, factor = instance.profiles, 1e-3

    def times(series, by):
        return {name: by * values for name, values in series.items()}

    def shrunk(technology):
        size = "capacity_mwh" if hasattr(technology, "capacity_mwh") else "capacity_mw"
        return replace(technology, **{size: factor * getattr(technology, size)})

    tiny = replace(
        instance,
        technologies=tuple(map(shrunk, instance.technologies)),
        profiles=replace(
            profiles,
            demand=times(profiles.demand, factor),
            output=times(profiles.output, factor),
            price=times(profiles.price, 1 / factor),
        ),
    )
    assert_agrees(solve(tiny, relax=True, **ENGINES[engine]), reference)


def test_interim_limits_are_refused_only_where_the_correction_needs_to_buy():
    instance = small(5, interim_purchase_share={"electricity": {2: 0.3}})
    with pytest.raises(ModelError, match=r"limits electricity in year 3.*classical_benders"):
        solve(instance)
    assert_agrees(solve(instance, relax=True, per_path=False), exact(instance, relax=True))

    late = small(5, years=3, interim_purchase_share={"electricity": {5: 0.0}})
    assert_agrees(solve(late, relax=True), exact(late, relax=True))


@pytest.mark.parametrize("method", METHODS)
def test_infeasibility_is_proved(method):
    instance = small(1, budget=500.0)
    result = solve(instance, **METHODS[method])
    assert result.status == exact(instance).status == "infeasible"
    assert result.plan is None


def test_threads_do_not_change_the_result():
    instance = small(5, stages=3, years=1)
    one, three = (solve(instance, relax=True, threads=threads) for threads in (1, 3))
    assert (one.iteration, one.upper_bound) == (three.iteration, three.upper_bound)


def test_plain_settings_give_algorithm_1():
    result = path_benders.solve(solved_case(0.0, True)[0], Settings(relax=True), Monitor())
    assert result.status == "optimal"
    assert result.counters["valid_inequalities"] > 0


def test_progress_has_true_bounds_and_the_columns_of_the_tables():
    instance, reference = solved_case(0.0, False)
    seen = []
    result = solve(instance, Monitor(on_progress=seen.append))
    lower, upper = np.array([(p.lower_bound, p.upper_bound) for p in seen]).T
    assert (np.diff(lower) >= -1e-6 * reference.upper_bound).all()
    assert (upper[1:] <= upper[:-1]).all()
    assert lower.max() <= reference.upper_bound * (1 + 1e-7)
    assert list(dict.fromkeys(p.phase for p in seen)) == ["phase 1", "phase 2"]
    assert all(p.upper_bound == np.inf for p in seen if p.phase == "phase 1")
    for counter in "optimality_cuts", "feasibility_cuts", "valid_inequalities", "separation_seconds":
        assert result.counters[counter] > 0
    assert 0 < result.seconds.master + result.seconds.subproblems < result.seconds.total


def test_inequalities_are_left_out_where_they_do_not_hold(caplog):
    with caplog.at_level(logging.INFO):
        result = solve(solved_case(0.1, True)[0], relax=True)
    assert result.counters["valid_inequalities"] == 0
    assert "No valid inequalities for heat: its final purchase share is 0.1" in caplog.text
    assert solve(solved_case(0.0, True)[0], valid_inequalities=False).counters["valid_inequalities"] == 0


def test_late_in_phase_2_an_iteration_adds_one_kind_of_cut():
    instance = small(1, stages=3, years=1)
    early = {"stagnation_iterations": 1, "stagnation_tolerance": 1.0, "relax": True}

    def mixed_iterations(**settings):
        seen = []
        result = solve(instance, Monitor(on_progress=seen.append), **early, **settings)
        assert_agrees(result, exact(instance, relax=True))
        first = int(result.counters["phase_1_iterations"])
        # It ends with the second iteration that adds an optimality cut.
        assert np.count_nonzero(np.diff([0, *(p.counters["optimality_cuts"] for p in seen[:first])])) == 2
        totals = [(p.counters["optimality_cuts"], p.counters["feasibility_cuts"]) for p in seen[first - 1 :]]
        return (np.diff(totals, axis=0) > 0).all(axis=1).sum()

    assert mixed_iterations(all_cuts_iterations=0, incumbent_iterations=0) == 0
    assert mixed_iterations(all_cuts_iterations=200) > 0


def test_eager_pruning_brings_cuts_back_and_keeps_the_optimum():
    instance, reference = solved_case(0.0, False)
    result = solve(instance, prune_iterations=2)
    assert_agrees(result, reference)
    assert result.counters["pruned_cuts"] >= result.counters["reinstated_cuts"] > 0


class FileCheckpoint:
    def __init__(self, folder):
        self.path = folder / "state.npz"

    def load(self):
        return dict(np.load(self.path)) if self.path.exists() else None

    def save(self, state):
        np.savez(self.path, **state)


@pytest.mark.parametrize("per_path", [True, False])
def test_an_interrupt_gives_the_best_plan_and_a_resumed_run_goes_on(tmp_path, per_path):
    instance, reference = solved_case(0.0, True)
    options = {"relax": True, "per_path": per_path}
    interrupt, checkpoint = threading.Event(), FileCheckpoint(tmp_path)

    def stop_at_first_plan(progress):
        if progress.upper_bound < np.inf:
            interrupt.set()

    monitor = Monitor(on_progress=stop_at_first_plan, interrupt=interrupt, checkpoint=checkpoint)
    stopped = solve(instance, monitor, **options)
    assert stopped.status == "interrupted"
    plan = checked_plan(instance, stopped.plan.units, stopped.plan.dispatch, relaxed=True)
    assert stopped.lower_bound < reference.upper_bound < stopped.upper_bound == plan.costs.total

    # A run that gets no time must not lose the saved plan.
    assert solve(instance, Monitor(checkpoint=checkpoint), time_limit=0, **options).status == "time_limit"
    seen = []
    resumed = solve(instance, Monitor(on_progress=seen.append, checkpoint=checkpoint), **options)
    assert_agrees(resumed, reference)
    assert seen[0].iteration == stopped.iteration + 1
    assert seen[0].lower_bound >= stopped.lower_bound
    assert seen[0].upper_bound <= stopped.upper_bound * (1 + 1e-9)

    again = solve(instance, Monitor(checkpoint=checkpoint), **options)
    assert_agrees(again, reference)
    assert again.iteration == resumed.iteration


def test_a_killed_run_resumes_in_its_phase_with_its_cuts(tmp_path):
    instance, reference = solved_case(0.0, False)
    whole, checkpoint = solve(instance), FileCheckpoint(tmp_path)

    def die(progress):
        if progress.iteration == whole.counters["phase_1_iterations"] + 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(instance, Monitor(on_progress=die, checkpoint=checkpoint, checkpoint_seconds=0))
    seen = []
    resumed = solve(instance, Monitor(on_progress=seen.append, checkpoint=checkpoint))
    assert_agrees(resumed, reference)
    assert seen[0].phase == "phase 2"
    assert resumed.counters["feasibility_cuts"] < whole.counters["feasibility_cuts"] / 2


def test_a_time_limit_before_any_plan():
    result = solve(small(1), time_limit=0)
    assert (result.status, result.plan, result.upper_bound) == ("time_limit", None, np.inf)


@pytest.mark.parametrize(
    ("share", "relax", "optimum"),
    [
        (0.0, True, 258_839_798),
        (0.01, True, 163_574_472),
        pytest.param(0.0, False, 260_226_965, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_metu_reference_values(metu_dir, share, relax, optimum):
    instance = metu_instance(metu_dir, 2, 2, budget=100e6, final_purchase_share=both(share))
    result = solve(instance, relax=relax, gap=5e-7)
    assert result.status == "optimal"
    assert result.lower_bound <= optimum + 1
    assert result.upper_bound == pytest.approx(optimum, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("relax", [True, False])
def test_the_full_metu_tree(metu_dir, relax):
    result = solve(metu_instance(metu_dir), relax=relax, gap=0.01, time_limit=3600, threads=2)
    assert result.status == "optimal"
    assert result.lower_bound <= (122_481_546 if relax else 123.15e6)
    assert result.upper_bound >= 122_481_546
