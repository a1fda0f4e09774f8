"""Checkpoints that the first release left in `cache_v1` are found and resumed."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from campuszero.algorithms import extensive, path_benders, year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Advancement, Branch, Generator, Losses, Storage
from campuszero.model.instance import Instance
from campuszero.model.scenarios.branching import build_tree
from campuszero.runner.steps.cache import ArrayFile
from campuszero.runner.steps.reuse import solve_once

STORED = Path(__file__).with_name("cache_v1")
SETTINGS = Settings(gap=1e-5)


def instance():
    """Its numbers are exact in binary, so its digest is the same on every machine."""
    advancement = Advancement("sun", (Branch("slow", 0.5, 1), Branch("fast", 0.5, 0.5)), years=2)
    common = {"carrier": "electricity", "lifetime": 10}
    technologies = (
        Generator(
            name="panels",
            series="sun",
            capacity_mw=1,
            cost=900,
            integer=True,
            advancement=advancement,
            **common,
        ),
        Storage(name="battery", capacity_mwh=1, cost=200, losses=Losses(0.75, 0.75), **common),
    )
    prices = {"electricity": np.full(4, 128.0), "heat": np.full(4, 32.0)}
    profiles = Profiles(
        6, {"electricity": np.array([2.0, 5, 6, 3])}, {"sun": np.array([0.0, 3, 2, 0])}, {}, prices
    )
    return Instance(
        Site(budget=4000.0, discount_factor=0.875), technologies, build_tree(technologies, 2, 2), profiles
    )


@pytest.mark.parametrize(
    "method", [year_benders.solve, path_benders.solve], ids=["year_benders", "algorithm1"]
)
def test_a_stored_checkpoint_resumes_to_the_optimum(method, tmp_path):
    cache_dir = Path(shutil.copytree(STORED, tmp_path / "cache"))
    result = solve_once(method, instance(), SETTINGS, Monitor(), cache_dir, tmp_path).result
    assert result.counters["resumed_at_iteration"] > 0
    assert result.upper_bound == pytest.approx(
        extensive.solve(instance(), SETTINGS, Monitor()).upper_bound, rel=2e-5
    )


@pytest.mark.parametrize(
    "method", [year_benders.solve, path_benders.solve], ids=["year_benders", "algorithm1"]
)
def test_the_bound_in_a_checkpoint_of_other_code_is_not_trusted(method, tmp_path):
    cache_dir = Path(shutil.copytree(STORED, tmp_path / "cache"))
    for file in map(ArrayFile, cache_dir.rglob("checkpoint.npz")):
        state = {**file.load(), "lower_bound": np.array(1e9)}
        file.save(state | ({"boxes": state["boxes"] + [1e6, 1e6, 0]} if "boxes" in state else {}))
    result = solve_once(method, instance(), SETTINGS, Monitor(), cache_dir, tmp_path).result
    exact = extensive.solve(instance(), SETTINGS, Monitor()).upper_bound
    assert result.counters["resumed_at_iteration"] > 0
    assert (result.raw_lower_bound, result.upper_bound) == pytest.approx((exact, exact), rel=2e-5)
