"""Seeded random networks with a plan to follow, and the check of a first step against HiGHS."""

from dataclasses import replace
from functools import cache

import numpy as np

from campuszero.algorithms import solvers
from campuszero.algorithms.analyses.operating import operate
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.investment.program import investment_program
from campuszero.simulation.simplex import AIMS, passed_on
from campuszero.simulation.simplex.highs import window_program
from tests.networks import random_network, with_outlook, with_projects, with_recorded
from tests.tariffs import with_random_tariffs

MAGNIFIED = 100
"""Energy and costs are multiplied by this, which sharpens HiGHS's tolerances."""


def network(seed):
    """In turn: plain, with tariffs, with lead times and an outlook, and with tariffs and an outlook."""
    instance = with_random_tariffs(seed) if seed % 2 else random_network(seed, steps=24)
    instance = with_projects(instance, seed) if seed % 4 == 2 else instance
    return with_outlook(instance, seed) if seed % 4 >= 2 else instance


def random_units(instance, seed):
    """Any that may be ordered. They are no good plan, and many cannot keep the limits or meet the demand."""
    program, rng = investment_program(instance, relaxed=True), np.random.default_rng(seed)
    wanted = rng.uniform(0, 2, len(program.cost)) * (rng.random(len(program.cost)) < 0.7)
    program = replace(program, cost=-wanted, upper=np.clip(wanted, program.lower, program.upper))
    solution = solvers.load("highs", program).solve()
    if solution.status != "optimal":
        solution = solvers.load("highs", investment_program(instance, relaxed=True)).solve()
    return np.maximum(solution.values, 0).reshape(instance.plan_shape)


@cache
def planned_network(seed):
    """The instance, units, what operating them gives, and a future of one set of profiles for each year."""
    instance = network(seed)
    units = random_units(instance, seed)
    future = list(with_recorded(instance, seed, instance.tree.years).recorded.values())
    return instance, units, operate(instance, units, Settings(), Monitor()), future


def optima(program, costs):
    """HiGHS's least value of each cost in turn, where only what the costs before it ignore may move."""
    bounds = {
        name: MAGNIFIED * getattr(program, name) for name in ("row_lower", "row_upper", "lower", "upper")
    }
    solver, found = solvers.load("highs", replace(program, **bounds)), []
    for cost in costs:
        solver.set_costs(np.arange(len(cost)), MAGNIFIED * cost)
        solution = solver.solve()
        assert solution.status == "optimal"
        found.append(cost @ solution.values / MAGNIFIED)
        held = np.flatnonzero(np.abs(cost - solution.row_duals @ program.matrix / MAGNIFIED) > 1e-8)
        solver.set_bounds(held, solution.values[held], solution.values[held])
        tight = np.flatnonzero(np.abs(solution.row_duals / MAGNIFIED) > 1e-8)
        solver.set_row_bounds(tight, bounds["row_lower"][tight], bounds["row_lower"][tight])
    return np.array(found)


def assert_first_steps_are_best(windows, decisions, settings, steps):
    """Fixing a window's first step must leave the optimum of its cost, and of each lesser aim, as it is."""
    for now in steps:
        carried = passed_on(windows, decisions, now - 1) if now else 0.0
        program, lesser = window_program(
            windows, AIMS[settings.ties], now, settings.window, settings.known_steps, carried
        )
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[: len(decisions)] = upper[: len(decisions)] = decisions[:, now]
        costs = [program.cost, *lesser]
        free, fixed = optima(program, costs), optima(replace(program, lower=lower, upper=upper), costs)
        np.testing.assert_allclose(fixed, free, rtol=1e-7, atol=1e-6, err_msg=f"step {now}")
