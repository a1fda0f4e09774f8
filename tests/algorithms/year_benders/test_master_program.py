"""The master's sums of orders and its bounds, against the investment program that they restate."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.year_benders.master.older_checkpoints import upgraded
from campuszero.algorithms.year_benders.master.program import master_program, without_singletons
from campuszero.model.investment.program import investment_program
from campuszero.model.programs.linear_program import LinearProgram
from tests.districts import random_district

seeds = st.integers(0, 10**6)


def layout_of(instance):
    return master_program(instance, SubproblemClasses(instance), relaxed=False)


def least(program, cost):
    return solvers.load("highs", replace(program, cost=cost, offset=0.0, integer=None)).solve()


@given(seeds)
def test_the_sums_give_every_subproblem_the_capacities_of_the_orders(seed):
    instance, rng = random_district(seed, steps=2), np.random.default_rng(seed)
    layout, classes, size = layout_of(instance), SubproblemClasses(instance), math.prod(instance.plan_shape)
    orders = rng.uniform(0, 3, size) * (layout.program.upper[:size] > 0)
    parameters = layout.link.at(layout.completed(orders))
    capacity = instance.capacity.at(orders.reshape(instance.plan_shape))  # More may close than there is.
    for node_year, rows in zip(instance.node_years, instance.capacity_slices, strict=True):
        own = parameters[node_year.index, classes.of_capacity(instance, node_year)]
        assert own.clip(0) == pytest.approx(capacity[rows], abs=1e-9)


@given(seeds)
def test_the_master_allows_the_same_orders_as_the_investment_program(seed):
    instance = random_district(seed, steps=2)
    plain, program = investment_program(instance, relaxed=False), layout_of(instance).program
    size = len(plain.cost)
    cost, most = np.random.default_rng(seed).normal(size=size), np.maximum(plain.lower, 5)
    plain = replace(plain, upper=np.minimum(plain.upper, most))
    program.upper[:size] = plain.upper
    expected, found = least(plain, cost), least(program, np.pad(cost, (0, len(program.cost) - size)))
    assert found.objective == pytest.approx(expected.objective, abs=1e-6)


def program_of(rows, lower, upper):
    """With a continuous column, an integer one and another continuous one, each between 0 and 10."""
    sides = {"row_lower": np.array(lower, float), "row_upper": np.array(upper, float)}
    bounds = {"lower": np.zeros(3), "upper": np.full(3, 10.0), "integer": np.array([False, True, False])}
    return LinearProgram(cost=np.ones(3), matrix=sparse.csr_array(np.array(rows, float)), **sides, **bounds)


def test_rows_of_one_column_become_bounds_and_empty_ones_go():
    rows = [[1, 0, 0], [0, -2, 0], [0, 0, 4], [0, 0, 0], [0, 1, 1], [0, 0, 1]]
    program = program_of(rows, [1, -7, 2, -1, 0, 0], [2, -1, 8, 0, 5, 1])
    found, left = without_singletons(program, 1, np.array([5]))
    assert left.tolist() == [0, 4, 5]
    assert (found.lower.tolist(), found.upper.tolist()) == ([0, 1, 0.5], [10, 3, 2])


@pytest.mark.parametrize("row", [[0, 1, 0], [0, 0, 0]])
def test_a_row_that_nothing_can_meet_stays(row):
    found, left = without_singletons(program_of([row], [11], [12]), 0, np.empty(0, int))
    assert left.tolist() == [0]
    assert least(found, found.cost).status == "infeasible"


def test_an_older_checkpoint_loses_only_its_columns_of_capacities():
    instance = random_district(1, steps=2)
    layout, node_years = layout_of(instance), len(instance.node_years)
    best = np.random.default_rng(0).random(layout.leading.stop)
    orders, others = np.split(best, [math.prod(instance.plan_shape)])
    stored = np.r_[orders, np.full(node_years * instance.first_year.capacity_count, -1), others, -np.ones(9)]
    assert upgraded({"incumbent": stored}, instance, SubproblemClasses(instance))["best"].tolist() == [*best]
