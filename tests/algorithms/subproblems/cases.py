"""Random block problems, and their optima by HiGHS."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from campuszero.algorithms import solvers
from campuszero.algorithms.subproblems.classes import Years
from campuszero.algorithms.subproblems.cuts import cut
from campuszero.algorithms.subproblems.problem import BlockProblem
from campuszero.algorithms.subproblems.solve import elastic_program

seeds = st.integers(0, 10**6)
KINDS = "cost", "shortage", "rationed cost", "rationed shortage", "one carrier"


def random_problem(instance, seed, weight=1.0, plenty=1.0, years=None):
    """A third of the capacities are zero, and a store may start above its capacity."""
    rng, years = np.random.default_rng(seed), years or Years(instance)
    block = instance.blocks[rng.integers(len(instance.blocks))]
    regime, own, given = years.regime_of(block), years.of_capacity(instance, block), years.fixed(block).copy()
    one_of_each = instance.capacity.at(np.ones(instance.plan_shape))[instance.capacity_slices[block.index]]
    given[own] = one_of_each * rng.uniform(0, plenty, len(own)) * (rng.random(len(own)) > 0.33)
    storage = regime.period.fleet(given[years.givens.capacity]).storage
    given[years.givens.level_in] = rng.choice([0, 0, 0.4, 1, 1.5], len(storage)) * storage
    given[years.givens.level_out] = rng.choice([0, 0.3, 1], len(storage)) * storage
    shared = instance.first_year.capacity_count
    return BlockProblem(regime, given, own[shared:] - shared, weight, 100 * regime.dearest if weight else 1.0)


def paper_problem(instance, seed, kind, plenty=1.0):
    """With the same limits on purchases in every year."""
    shares = np.random.default_rng(seed).uniform(0, 0.5, 2) * [1, kind != "rationed shortage" or seed % 2]
    limits = dict(zip(("electricity", "heat"), shares * (kind != "shortage"), strict=True))
    limits = {"cost": {}, "one carrier": {"electricity": shares[0]}}.get(kind, limits)
    interim = {carrier: {1: share} for carrier, share in limits.items()}
    site = replace(instance.site, final_purchase_share=limits, interim_purchase_share=interim)
    return random_problem(replace(instance, site=site), seed, float("shortage" not in kind), plenty)


def bound(problem, prices):
    return -cut(problem, prices) @ problem.given


def optimum(problem):
    solution = solvers.load("highs", elastic_program(problem)).solve()
    return solution.objective * problem.energy_scale * problem.money_scale
