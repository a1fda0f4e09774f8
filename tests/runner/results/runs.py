"""Small modelled campuses, and runs of them as the pipeline would hand them over."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from campuszero.algorithms import extensive
from campuszero.algorithms.method import Monitor, Progress, Result, Seconds
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Advancement, Branch, Generator, HeatTransfer, Losses, Storage
from campuszero.model.instance import Instance
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.scenarios.branching import build_tree
from campuszero.model.solution.plan import checked_plan
from campuszero.runner.results import Run
from campuszero.simulation.metrics import METRICS
from campuszero.simulation.result import ScenarioPath, SimulationResult

SUN = Advancement("sun", (Branch("slow", 0.4, 0.9), Branch("fast", 0.6, 0.5, 1.2)), years=2)
# fmt: off
TECHNOLOGIES = (
    Generator(name="panels", carrier="electricity", series="solar", capacity_mw=2, cost=20_000, om_cost=300,
              lifetime=25, area=100, integer=True, advancement=SUN),
    HeatTransfer(name="pump", series="cop", capacity_mw=0.5, cost=4_000, lifetime=3, degradation=0.02),
    Storage(name="battery", carrier="electricity", capacity_mwh=1, cost=1_500, lifetime=20,
            losses=Losses(0.9, 0.9, 0.001)),
    Storage(name="tank", carrier="heat", capacity_mwh=1, cost=200, lifetime=20,
            losses=Losses(0.9, 0.9, 0.005)),
)
# fmt: on
DARK_DAYS = range(9, 16)
"""Counted from 0."""


def hourly(heat=True):
    """Three weeks, of which one is dark."""
    hour = np.arange(21 * 24)
    day, wave = hour // 24, np.sin((hour - 6) * np.pi / 12)
    demand = {"electricity": 2 + 0.5 * wave + 0.2 * np.sin(hour / 7), "heat": 3 - wave * (1 + day % 3) / 3}
    return Profiles(
        1,
        demand=demand if heat else {"electricity": demand["electricity"]},
        output={
            "solar": 2 * np.maximum(wave, 0) ** (1 + day % 2) * np.where(np.isin(day, DARK_DAYS), 0.4, 1)
        },
        cop={"cop": 3 + 0.3 * np.sin(hour / 5)},
        price={"electricity": np.full(len(hour), 150.0), "heat": np.full(len(hour), 40.0)},
    )


def campus(technologies=TECHNOLOGIES, *, stages=2, years=2, hours=6, heat=True, **site):
    return Instance(
        Site(**{"budget": 400_000, "discount_factor": 0.9, **site}),
        tuple(technologies),
        build_tree(technologies, stages, years),
        hourly(heat).aggregate(hours),
    )


def renamed(*names):
    return tuple(replace(t, name=name) for t, name in zip(TECHNOLOGIES, names, strict=True))


def run_of(instance, result=None, **fields):
    defaults = {"method": "extensive", "solver": "highs", "config": {}, "input_hash": "0123456789abcdef"}
    return Run(instance=instance, result=result, **defaults | fields)


def solved(instance, **fields):
    return run_of(instance, extensive.solve(instance, Settings(), Monitor()), **fields)


@cache
def base_run():
    run = solved(campus())
    cost = run.result.upper_bound
    early = [
        Progress(1, "relaxation", -math.inf, math.inf, Seconds(0.0001, 0, 0), {}),
        Progress(2, "relaxation", 0.8 * cost, math.inf, Seconds(0.001, 0, 0), {"cuts": 4}),
    ]
    return replace(run, history=[*early, run.result])


def unsolved(instance, seed=0, **fields):
    """A feasible plan for a tree of any size, at once: it builds at random and still buys everything."""
    site = replace(instance.site, budget=math.inf, final_purchase_share={"electricity": 1, "heat": 1})
    instance, rng = replace(instance, site=site), np.random.default_rng(seed)
    units = rng.integers(1, 60, instance.plan_shape) * (rng.random(instance.plan_shape) < 0.4).astype(float)
    dispatch = []
    for node_year in instance.node_years:
        period = instance.period(node_year)
        idle = np.zeros(period.demand.shape)
        dispatch.append(
            Dispatch(period.demand, idle, idle, idle, idle, np.zeros((len(period.kinds), period.steps)))
        )
    plan = checked_plan(instance, units, dispatch, relaxed=False)
    cost = plan.costs.total
    return run_of(instance, Result(1, "", 0.99 * cost, cost, Seconds(1, 1, 0), {}, "optimal", plan), **fields)


def simulation_of(instance, labels=("1", "2", "3"), seed=0):
    tree = instance.tree
    paths = tuple(ScenarioPath(leaf.number, tree.path_label(leaf), leaf.probability) for leaf in tree.leaves)
    outcomes = np.random.default_rng(seed).uniform(0.5, 1.5, (len(labels), len(paths), len(METRICS)))
    outcomes *= [0, 1e5, 4e4, 900, 1200, 0.4, 1.5]
    outcomes[:, :, 0] = outcomes[:, :, 1] + outcomes[:, :, 2]
    return SimulationResult(tuple(labels), paths, outcomes, len(labels), 0, 2.5)
