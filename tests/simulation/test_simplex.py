"""The windows of any campus: the kernel against HiGHS, and its dispatch against the plan's own check."""

import logging
from dataclasses import replace

import joblib
import numpy as np
import pytest

from campuszero.model.solution.check import check_operations
from campuszero.simulation import history, simplex
from campuszero.simulation.horizon import RollingHorizon
from campuszero.simulation.reference import window_operations
from campuszero.simulation.replications import Execution
from campuszero.simulation.settings import SimulationSettings
from campuszero.simulation.simplex.window_program import build
from tests.simulation.cases import random_spans
from tests.simulation.networks import assert_first_steps_are_best, optima, planned_network

SEEDS = [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 60))]


def settings_for(seed, **others):
    window, known_steps = [(6, 1), (12, 3), (1, 1), (4, 4), (40, 2)][seed % 5]
    return SimulationSettings(window=window, known_steps=known_steps, follow_plan="always", **others)


def horizon_of(seed, **others):
    instance, units, operated, future = planned_network(seed)
    settings = settings_for(seed, **others)
    return RollingHorizon(instance, units, instance.profiles, settings, operated.trajectories), future


@pytest.mark.parametrize("ties", ["keep", "spill"])
@pytest.mark.parametrize("seed", SEEDS)
def test_fixing_the_kernels_first_step_leaves_the_optimum_of_highs_unchanged(seed, ties, caplog):
    (horizon, future), rng = horizon_of(seed, ties=ties), np.random.default_rng(seed)
    caplog.set_level(logging.DEBUG, simplex.__name__)
    for _, (span,) in list(horizon.spans(future))[::-3][:3]:
        room = span.realised.fleet(span.capacity).storage
        windows, _ = build([span], room * rng.choice([0, 0.5, 1.1], len(room)))
        decisions = simplex.decide(windows, span.realised.steps, horizon.settings)
        steps = 0, *rng.choice(span.realised.steps, 6, replace=False), span.realised.steps - 1
        assert_first_steps_are_best(windows, decisions, horizon.settings, steps)
    # Gains compound over one long window of that case, until the inverse of its basis reaches 1e8.
    assert caplog.text.count("HiGHS") <= ((seed, ties) == (29, "spill")), "The kernel passed windows on."


@pytest.mark.parametrize("seed", SEEDS)
def test_the_dispatch_passes_the_plans_check_for_the_demand_that_is_met(seed):
    horizon, future = horizon_of(seed)
    instance, levels = horizon.instance, {None: np.zeros(len(horizon.instance.stores))}
    site = replace(instance.site, final_purchase_share={}, emission_limit=np.inf, repeatable_final_year=False)
    for node_year, span, (dispatch, unmet, _) in horizon.dispatch(future):
        profiles, factors = future[node_year.year - 1], instance.conditions(node_year).demand
        lacking = dict(zip(instance.carriers, unmet / np.array(factors)[:, None], strict=True))
        met = replace(profiles, demand={c: demand - lacking[c] for c, demand in profiles.demand.items()})
        level_in, stores = levels[node_year.previous], span.realised.stores
        if (stores.kept * level_in <= span.realised.fleet(span.capacity).storage).all():  # Else some is lost.
            check_operations(
                replace(instance, site=site, profiles=met), node_year, horizon.units, dispatch, level_in
            )
        levels[node_year.index] = dispatch.storage_level[:, -1]
        assert not unmet[np.isinf(span.realised.import_limit)].any()


@pytest.mark.parametrize("seed", range(8))
def test_no_step_depends_on_a_draw_that_is_not_yet_known(seed):
    horizon, future = horizon_of(seed)
    first, known = future[0], 10 + horizon.settings.known_steps - 1

    def worse(group, factor):
        return {name: np.r_[series[:known], factor * series[known:]] for name, series in group.items()}

    other = replace(
        first, demand=worse(first.demand, 1.7), output=worse(first.output, 0.2), cop=worse(first.cop, 0.6)
    )
    usual, changed = (next(horizon.dispatch([year, *future[1:]])).decisions for year in (first, other))
    flows = [np.vstack([*one.dispatch, one.unmet]) for one in (usual, changed)]
    np.testing.assert_allclose(flows[0][:, :10], flows[1][:, :10], atol=1e-7 * flows[0].max())
    assert not np.allclose(*flows)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("seed", SEEDS[:4] + SEEDS[8:])
def test_spill_stores_least_of_what_is_best_by_the_papers_objective(seed, tied):
    # These windows are assembled as a plan's operations are, and share nothing with the kernel's tables.
    rng = np.random.default_rng(seed)
    spans, settings = random_spans(rng, ties=tied), replace(settings_for(seed), ties="spill")
    level_in = rng.random(2) * spans[0].realised.fleet(spans[0].capacity).storage
    dispatch = simplex.roll_year(spans, level_in, settings).dispatch
    levels = np.column_stack([level_in, dispatch.storage_level])
    for step in 0, 7, 13, 19:
        operations, capacity = window_operations(spans, step, settings.window, settings.known_steps)
        first, last = operations.columns[0], operations.columns[-1]
        at_end, now = np.zeros((2, len(operations.cost)))
        at_end[last.storage_level[:, -1]], now[first.storage_level[:, 0]] = -1, 1
        program = operations.at(capacity, levels[:, step])
        lower, upper = program.lower.copy(), program.upper.copy()
        for name in "purchase", "storage_level", "running":
            columns = getattr(first, name)[:, 0]
            lower[columns] = upper[columns] = getattr(dispatch, name)[:, step]
        aims = operations.cost, at_end, now
        fixed = optima(replace(program, lower=lower, upper=upper), aims)
        np.testing.assert_allclose(fixed, optima(program, aims), atol=1e-6)


def test_the_check_notices_the_other_tie_rule_and_a_shorter_window():
    windows, _ = build(random_spans(np.random.default_rng(2), ties=False), np.zeros(2))
    decisions = simplex.decide(windows, 20, SimulationSettings(ties="spill", window=3))
    for other in SimulationSettings(ties="keep", window=3), SimulationSettings(ties="spill", window=12):
        with pytest.raises(AssertionError, match="Not equal"):
            assert_first_steps_are_best(windows, decisions, other, range(20))


def replayed(seed, execution=None, **others):
    horizon, future = horizon_of(seed, **others)
    years = dict(zip("abcd", future, strict=True))
    return history.simulate(
        horizon.instance, horizon.units, years, horizon.settings, execution, trajectories=horizon.trajectories
    )


@pytest.mark.parametrize("ties", ["keep", "spill"])
@pytest.mark.parametrize("backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)])
def test_workers_do_not_change_the_numbers(backend, ties):
    with joblib.parallel_config(backend=backend):
        shared = replayed(3, Execution(workers=2), ties=ties)
    np.testing.assert_array_equal(shared.outcomes, replayed(3, ties=ties).outcomes)


@pytest.mark.parametrize("ties", ["keep", "spill"])
def test_the_reference_engine_decides_alike(ties):
    kernel, highs = (
        next(horizon.dispatch(future)).decisions
        for horizon, future in (horizon_of(5, ties=ties, engine=engine) for engine in ("kernel", "highs"))
    )
    np.testing.assert_allclose(kernel.purchase, highs.purchase, atol=1e-6 * highs.purchase.max())
