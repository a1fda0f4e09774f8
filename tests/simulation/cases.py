"""Windows, plans and campuses to simulate, and the check of a first step against HiGHS."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.model.scenarios.deviations import cluster_profiles
from campuszero.simulation.reference import window_operations
from campuszero.simulation.window import Span
from tests.instances import paper_period, random_instance


def random_spans(rng, *, ties, steps=20):
    """Three years whose fleets, prices and discounts differ.

    With `ties` the values come from short lists, with zero prices, lossless stores and missing equipment.
    Some are not exact in binary, so that round-off blurs the ties.
    """

    def draw(low, high, shape, tied):
        return rng.choice(tied, shape).astype(float) if ties else rng.uniform(low, high, shape)

    losses = (*draw(0.7, 1, (2, 2), [1, 1, 0.9]), draw(0.9, 1, 2, [1, 1, 1, 0.9, 0.9, 0.9, 0]))
    tariff, storage = rng.random() < 0.5, rng.choice([2, 10, 40], 2)

    def span(steps, discount):
        def weather():
            return {
                "demand": draw(0, 8, (2, steps), [0, 1, 2, 4]),
                "output": draw(0, 8, (3, steps), [1, 2, 4]) * (rng.random((3, steps)) < 0.5),
                "cop": draw(0.7, 6, (2, steps), [1, 3.3, 3.3, 4]),
            }

        vintages = rng.integers(0, 5)
        realised = paper_period(
            step_hours=2,
            price=[[144], [36]] * (draw(0.2, 2, (2, steps), [0, 1, 1, 2]) if tariff else np.ones((2, steps))),
            source_balance=np.array([0, 0, 1]),
            series=rng.integers(0, 2, vintages),
            efficiency=draw(0.7, 1.3, vintages, [1, 1, 2]),
            losses=losses,
            **weather(),
        )
        capacity = np.r_[
            draw(0, 2.5, 3, [0, 1, 2]),
            storage * draw(0, 1, 2, [0, 1, 1, 1]),
            draw(0, 2, vintages, [0, 0.5, 1]),
        ]
        return Span(realised, replace(realised, **weather()), capacity, discount)

    return [span(count, 1.0 if ties else 0.9**year) for year, count in enumerate([steps, 3, 8])]


def assert_optimal(spans, level_in, window, known_steps, decisions, steps):
    """Fixing the first step must leave the paper's optimum as it is, in cost and in stored energy."""
    levels = np.column_stack([level_in, decisions.storage_level])
    for step in steps:
        operations, capacity = window_operations(spans, step, window, known_steps)
        first, last = operations.columns[0], operations.columns[-1]
        stored = np.zeros_like(operations.cost)
        stored[last.storage_level[:, -1]] = 1
        program = replace(operations.at(capacity, levels[:, step]), cost=1e7 * operations.cost - stored)
        solver = solvers.load("highs", program)
        free = solver.solve()

        decided = np.zeros((5, len(stored)))
        decided[np.arange(4), np.r_[first.purchase[:, 0], first.storage_level[:, 0]]] = 1
        decided[4, first.running[:, 0]] = 1
        values = np.r_[decisions.purchase[:, step], levels[:, step + 1], decisions.pump_heat[step]]
        solver.add_rows(sparse.csr_array(decided), values, values)
        fixed = solver.solve()

        assert fixed.status == "optimal", f"step {step} is infeasible"
        for aim in operations.cost, stored:
            assert abs(aim @ fixed.values - aim @ free.values) <= 1e-6, f"step {step} is not optimal"


def small_campus(seed=0, *, hours=96, **options):
    """An instance of 4 h steps, a plan that leaves choices to make, and the uncertainty of its profiles."""
    instance = random_instance(seed, steps=hours, **options)
    hourly = replace(instance.profiles, step_hours=1)
    size = {"panels": 2, "turbine": 1, "battery": 20, "collector": 1, "pump": 2, "tank": 20}
    units = np.random.default_rng(seed).uniform(
        0, [size[t.name] for t in instance.technologies], instance.plan_shape
    )
    return replace(instance, profiles=hourly.aggregate(4)), units, cluster_profiles(hourly, clusters=1)


def metu_plan(instance):
    """A made-up plan on the scale of the optimal one, with both stores and several heat-pump vintages."""
    early = {1: [0, 1, 2, 0, 16, 1, 0], 6: [0, 4, 1, 0.25, 12, 30, 12], 8: [0, 4, 2, 0, 20, 25, 0]}
    late = [0, 1, 0, 0, 20, 120, 0]
    return np.array(
        [early.get(b.year, late if b.year > 10 else [0] * 7) for b in instance.node_years], dtype=float
    )
