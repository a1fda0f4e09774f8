"""Instances and short cuts that the tests of the paper's methods share."""

import numpy as np
import pytest

from campuszero.algorithms import extensive, path_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.path_benders import PathSettings
from campuszero.algorithms.path_benders.subproblems import Subproblem, engine_for
from campuszero.algorithms.search import Search
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Advancement, Branch, Generator, Losses, Storage
from campuszero.model.instance import Instance
from campuszero.model.scenarios.branching import build_tree
from tests.instances import both

ENGINES = {
    "kernel": {"subproblems": "kernel"},
    "highs": {"subproblems": "solver"},
    "gurobi": {"solver": "gurobi"},
}
SUBPROBLEMS = ["solver", pytest.param("kernel", marks=pytest.mark.slow)]
"""On a few steps a year the solver is ten times as quick, so most runs of the kernel are slow tests."""
METHODS = {
    "algorithm1": {},
    "algorithm1_no_vi": {"valid_inequalities": False},
    "algorithm1_single_phase": {"two_phase": False},
    "classical_benders": {"per_path": False},
}


def subproblems(instance, scopes, engine, monitor=None):
    """With the engine that they share. They are solved as for a gap of 0."""
    settings = PathSettings(gap=0, **ENGINES[engine])
    shared = engine_for(Search(instance, settings, monitor or Monitor()), settings)
    return [Subproblem(instance, shared, scope) for scope in scopes], shared


def solve(instance, monitor=None, **settings):
    return path_benders.solve(
        instance, PathSettings(**{"gap": 1e-5, "subproblems": "solver", **settings}), monitor or Monitor()
    )


def exact(instance, relax=False):
    return extensive.solve(instance, Settings(gap=1e-7, relax=relax), Monitor())


def disagreeing_instance(years=2, share=10.0):
    """Two paths that want different things of the root, which has a 10 MWh battery and builds nothing.

    Demand is 10 MWh in the first of a year's two steps. Energy costs $300 a MWh then, and $100 in the second.
    On the slow path it pays to leave the root with a full battery. On the fast path a generator costs $1,
    and that charge is wasted.
    """
    leap = Advancement("leap", (Branch("slow", 0.5), Branch("fast", 0.5, cost=1e-5)), years=years)
    technologies = (
        Generator(
            name="generator", carrier="electricity", series="flat", capacity_mw=1, cost=1e5, lifetime=9,
            advancement=leap,
        ),
        Storage(
            name="battery", carrier="electricity", capacity_mwh=10, cost=1e6, lifetime=9, existing=1,
            losses=Losses(charge_efficiency=0.8),
        ),
    )  # fmt: skip
    profiles = Profiles(
        1,
        demand={"electricity": np.array([10.0, 0.0])},
        output={"flat": np.array([10.0, 10.0])},
        cop={},
        price={"electricity": np.array([300.0, 100.0]), "heat": np.ones(2)},
    )
    site = Site(final_purchase_share=both(share))
    return Instance(site, technologies, build_tree(technologies, 2, years), profiles)
