"""The bound from separate paths and the dives, on a master whose cuts have converged."""

import math
from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.search import Search
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.year_benders.benders import Benders
from campuszero.algorithms.year_benders.integer.branching import BranchAndBound
from campuszero.algorithms.year_benders.integer.dives import careful_dive, hasty_dive
from campuszero.algorithms.year_benders.integer.lagrangian import Subtrees, split_bound
from campuszero.algorithms.year_benders.integer.rounding import Rounding
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.algorithms.year_benders.master.pool import Pool
from campuszero.algorithms.year_benders.master.program import master_program
from campuszero.model.programs.linear_program import DOLLARS
from campuszero.model.scenarios.risk import Risk
from tests.instances import random_instance

CASES = {
    "budget": (2, 3e4, Risk()),
    "no budget": (8, math.inf, Risk()),
    "risk": (2, 3e4, Risk(0.6, 0.7)),
    "risk, no budget": (8, math.inf, Risk(0.6, 0.7)),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    """The master, its subtrees, and the integer optimum of the extensive form."""
    seed, budget, risk = CASES[request.param]
    instance = replace(random_instance(seed, steps=6, stages=3, years=1, budget=budget), risk=risk)
    search, pool = Search(instance, Settings(gap=1e-3), Monitor()), Pool(SubproblemClasses(instance))
    master = Master(search, master_program(instance, pool.classes, relaxed=False), pool)
    Benders(search, master).run()
    optimum = extensive.solve(instance, Settings(gap=0), Monitor()).upper_bound / DOLLARS
    return master, Subtrees(master), optimum


def relaxation(master):
    return Rounding(master, 0.0).solve(master.integer_bounds, math.inf)


@pytest.mark.parametrize("stage", [1, 2])
@pytest.mark.slow
def test_the_subtrees_share_out_the_objective(case, stage):
    master, subtrees, _ = case
    branch_node = relaxation(master)
    total = sum(part.node.probability * part.objective for part in subtrees.split(branch_node, stage))
    assert total == pytest.approx(branch_node.solution.objective)


@pytest.mark.parametrize("stage", [1, 2])
def test_a_split_bound_lies_between_the_relaxation_and_the_optimum(case, stage):
    master, subtrees, optimum = case
    branch_node = relaxation(master)
    bound = split_bound(subtrees, stage, branch_node, 2 * optimum, 0.0)
    assert branch_node.solution.objective * 1.001 < bound <= optimum * (1 + 1e-7)


def test_dives_end_at_whole_units_near_the_optimum(case):
    master, subtrees, optimum = case
    rounding, bounds = Rounding(master, 1e-4), master.integer_bounds
    boxes = (
        hasty_dive(rounding, bounds),
        careful_dive(rounding, bounds, subtrees),
        careful_dive(rounding, bounds, None),
    )
    for branch_node in boxes:
        assert np.array_equal(branch_node.bounds[0], branch_node.bounds[1].round())
    assert all(branch_node.solution.objective <= 1.05 * optimum for branch_node in boxes[1:])


def test_open_boxes_survive_a_checkpoint(case):
    master, _, optimum = case
    first, rounding = BranchAndBound(master), Rounding(master, 0.0)
    for _ in range(3):
        first.step(rounding, optimum)
    second = BranchAndBound(master, state=first.state())
    assert len(first.state()["boxes"]) > 1
    assert second.bound == first.bound
    assert np.array_equal(second.best_bounds, first.best_bounds)
