import logging
import threading

import numpy as np
import pytest

from campuszero.algorithms.method import Monitor
from campuszero.algorithms.path_benders.correction import correct, stitch
from campuszero.algorithms.path_benders.subproblems import path_scopes, tree_scope
from campuszero.model.costs import expected_costs
from campuszero.model.programs.linear_program import DOLLARS
from campuszero.model.solution.plan import tidy_plan
from tests.algorithms.path_benders.cases import ENGINES, disagreeing_instance, exact, solve, subproblems
from tests.instances import both, random_instance
from tests.networks import seeds


def operate(instance, units, engine):
    """For a fixed plan: the paths' dispatch, the bound, and the purchase cost of each way to operate."""
    capacity = instance.capacity.at(units)
    scopes = tree_scope(instance, np.ones(1)), *path_scopes(instance)
    (tree, *problems), shared = subproblems(instance, scopes, engine)
    outcomes = [problem.program.solve(capacity) for problem in problems]
    paths = [problem.dispatch(outcome) for problem, outcome in zip(problems, outcomes, strict=True)]
    stitched = stitch(instance, paths)

    def checked_cost(dispatch):
        costs = expected_costs(instance, units, dispatch)
        assert tidy_plan(instance, units, dispatch, relaxed=True).costs.total <= costs.total + 1e-6
        return costs["electricity"] + costs["heat"]

    costs = {
        "paths": DOLLARS * sum(p.scope.probability * o.cost for p, o in zip(problems, outcomes, strict=True)),
        "tree": DOLLARS * tree.program.solve(capacity).cost,
        "corrected": checked_cost(correct(instance, shared, capacity, stitched.dispatch)),
        "stitched": checked_cost(stitched.dispatch),
    }
    return paths, stitched.bound, costs


@pytest.mark.parametrize("engine", ENGINES)
def test_paths_that_disagree_get_one_dispatch_within_the_bound(engine):
    instance = disagreeing_instance()
    units = np.zeros(instance.plan_shape)
    units[4, 0] = 1  # the generator, in the first year of the fast path
    (slow, fast), bound, costs = operate(instance, units, engine)
    assert slow[1].storage_level[0, -1] == pytest.approx(10)
    assert fast[1].storage_level[0, -1] == pytest.approx(0)

    # Year 1 costs $3,000 and a charge $1,250. The slow path charges three times and the fast path once.
    assert costs["paths"] == pytest.approx(3000 + 1250 * (3 + 1) / 2, rel=1e-6)
    # With the fast path's empty battery, the slow child buys 10 / 0.8 MWh at $300 and saves one charge.
    assert bound == pytest.approx(0.5 * 300 * 10 / 0.8)
    assert costs["stitched"] == pytest.approx(costs["paths"] + bound - 1250 / 2, rel=1e-6)
    # The LP charges for both paths, and so wastes one charge on the fast one.
    assert costs["corrected"] == pytest.approx(costs["paths"] + 1250 / 2, rel=1e-6)


@pytest.mark.parametrize("years", [1, 2])
@pytest.mark.parametrize("share", [0.0, 0.2])
@pytest.mark.parametrize("seed", seeds(1, 4))
def test_the_correction_lies_between_the_tree_and_the_bound(seed, share, years):
    engine = ("kernel", "highs")[seed % 2]
    instance = random_instance(
        seed, steps=6, stages=3, years=years, tariff=True, final_purchase_share=both(share)
    )
    extra = np.random.default_rng(seed).exponential(2, instance.plan_shape)
    _, bound, costs = operate(instance, exact(instance, relax=True).plan.units + extra * (extra > 2), engine)
    assert (np.diff([*costs.values(), costs["paths"] + bound]) >= -0.01).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_final_stage_of_one_year_is_filled_by_its_parent(engine):
    instance = disagreeing_instance(years=1, share=0.0)
    units = np.zeros(instance.plan_shape)
    units[2, 0] = 1
    _, bound, costs = operate(instance, units, engine)
    assert costs["paths"] == pytest.approx(3000 + 1250 / 2, rel=1e-6)
    assert costs["stitched"] == pytest.approx(3000 + 1250, rel=1e-6)
    assert costs["corrected"] == pytest.approx(3000 + 1250, rel=1e-6)
    assert bound == pytest.approx(1250, rel=1e-6)


@pytest.mark.parametrize("instance", [disagreeing_instance(), disagreeing_instance(years=1, share=0.0)])
def test_a_gap_that_the_correction_opens_is_closed_on_the_whole_tree(instance, caplog):
    with caplog.at_level(logging.INFO):
        result = solve(instance, gap=0.01)
    assert result.status == "optimal"
    assert result.upper_bound == pytest.approx(exact(instance).upper_bound, rel=0.01)
    assert result.counters["correction_bound"] > result.counters["correction_increase"]
    assert result.counters["correction_increase"] == pytest.approx(625, rel=1e-5)
    assert "one subproblem for the tree" in caplog.text


def test_an_increase_within_the_gap_is_reported_and_accepted():
    result = solve(disagreeing_instance(), gap=0.2, relax=True)
    assert result.status == "optimal"
    assert "coupled_at_iteration" not in result.counters
    assert result.counters["correction_seconds"] > 0
    assert result.counters["correction_increase"] == pytest.approx(625, rel=1e-5)


@pytest.mark.parametrize("engine", ["kernel", "highs"])
def test_an_interrupted_correction_gives_way(engine):
    instance, interrupt = random_instance(0, steps=60), threading.Event()
    plan = exact(instance, relax=True).plan
    interrupt.set()
    _, shared = subproblems(instance, [], engine, Monitor(interrupt=interrupt))
    assert correct(instance, shared, instance.capacity.at(plan.units), plan.dispatch) is None
