"""Random subproblem problems, and their optima by HiGHS."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from campuszero.algorithms import solvers
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.subproblems.cuts import cut
from campuszero.algorithms.subproblems.problem import YearSubproblem
from campuszero.algorithms.subproblems.solve import elastic_program

seeds = st.integers(0, 10**6)
KINDS = "cost", "shortage", "rationed cost", "rationed shortage", "one carrier"


def random_problem(instance, seed, weight=1.0, plenty=1.0, classes=None):
    """A third of the capacities are zero, and a store may start above its capacity."""
    rng, classes = np.random.default_rng(seed), classes or SubproblemClasses(instance)
    node_year = instance.node_years[rng.integers(len(instance.node_years))]
    subproblem_class, own, parameter_values = (
        classes.of(node_year),
        classes.of_capacity(instance, node_year),
        classes.fixed(node_year).copy(),
    )
    one_of_each = instance.capacity.at(np.ones(instance.plan_shape))[
        instance.capacity_slices[node_year.index]
    ]
    parameter_values[own] = one_of_each * rng.uniform(0, plenty, len(own)) * (rng.random(len(own)) > 0.33)
    storage = subproblem_class.period.fleet(parameter_values[classes.parameters.capacity]).storage
    parameter_values[classes.parameters.level_in] = rng.choice([0, 0, 0.4, 1, 1.5], len(storage)) * storage
    parameter_values[classes.parameters.level_out] = rng.choice([0, 0.3, 1], len(storage)) * storage
    shared = instance.first_year.capacity_count
    return YearSubproblem(
        subproblem_class,
        parameter_values,
        own[shared:] - shared,
        weight,
        100 * subproblem_class.dearest if weight else 1.0,
    )


def paper_problem(instance, seed, kind, plenty=1.0):
    """With the same limits on purchases in every year."""
    shares = np.random.default_rng(seed).uniform(0, 0.5, 2) * [1, kind != "rationed shortage" or seed % 2]
    limits = dict(zip(("electricity", "heat"), shares * (kind != "shortage"), strict=True))
    limits = {"cost": {}, "one carrier": {"electricity": shares[0]}}.get(kind, limits)
    interim = {carrier: {1: share} for carrier, share in limits.items()}
    site = replace(instance.site, final_purchase_share=limits, interim_purchase_share=interim)
    return random_problem(replace(instance, site=site), seed, float("shortage" not in kind), plenty)


def bound(problem, duals):
    return -cut(problem, duals).slopes @ problem.parameter_values


def optimum(problem):
    solution = solvers.load("highs", elastic_program(problem)).solve()
    return solution.objective * problem.energy_scale * problem.money_scale
