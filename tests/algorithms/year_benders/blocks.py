"""Random block problems, and the two sides of their optimum."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from algorithms.year_benders.block import BlockProblem, solve_with_solver
from model.linear_program import DOLLARS

seeds = st.integers(0, 10**6)
KINDS = "cost", "shortage", "rationed cost", "rationed shortage", "one carrier"


def random_problem(instance, seed, kind, plenty=1.0):
    """A third of the capacities are zero, and the store may start above its capacity."""
    rng = np.random.default_rng(seed)
    block = instance.blocks[rng.integers(len(instance.blocks))]
    period = instance.period(block)
    capacity = rng.uniform(0, 3 * plenty, period.capacity_count) * (rng.random(period.capacity_count) > 0.33)
    storage = period.fleet(capacity).storage
    storage *= 5
    level_in, level_out = (
        rng.choice([0, 0.4, 1, 1.5], 2) * (storage + rng.choice([0, 1])),
        rng.choice([0, 0.3, 1], 2) * storage,
    )
    share = rng.uniform(0, 0.5, 2) * period.demand.sum(axis=1)
    limit, price, penalty = {
        "cost": ([np.inf, np.inf], 1, [0, 0]),
        "shortage": ([0, 0], 0, [1, 1]),
        "rationed cost": (share, 1, [20, 20]),
        "rationed shortage": (share * [1, rng.integers(2)], 0, [1, 1]),
        "one carrier": ([share[0], np.inf], 1, [20, 0]),
    }[kind]
    period = replace(period, purchase_limit=np.array(limit, dtype=float))
    problem = BlockProblem(
        period, capacity, level_in, level_out, price * period.price / DOLLARS, np.array(penalty, dtype=float)
    )
    return problem, instance.site.demand_factor(block.year)


def bound(features, cut, problem, growth):
    return cut.demand * growth - cut.slopes @ features.values(problem)


def optimum(problem):
    return problem.objective(solve_with_solver(problem, "highs").dispatch.purchase)
