from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive, year_benders
from campuszero.algorithms.analyses.information import value_of_information
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Advancement, Branch, Generator
from campuszero.model.instance import Instance
from campuszero.model.scenarios.branching import build_tree
from tests.instances import random_instance


def value(instance, method, gap):
    settings = Settings(gap=gap, relax=True)
    return value_of_information(instance, method(instance, settings, Monitor()), method, settings, Monitor())


def one_unit_needed(cheap, dear, **site):
    """One unit must stand in year 2. It costs $1,000 in year 1, and then one of two equally likely prices."""
    branches = Branch("cheap", 0.5, cheap / 1000), Branch("dear", 0.5, dear / 1000)
    unit = Generator(
        name="unit",
        carrier="electricity",
        series="flat",
        capacity_mw=1,
        cost=1000,
        lifetime=5,
        advancement=Advancement("unit", branches, years=1),
    )
    one = np.ones(1)
    profiles = Profiles(1, {"electricity": one}, {"flat": one}, {}, {"electricity": one, "heat": one})
    return Instance(Site(**site), (unit,), build_tree([unit], 2, 1), profiles)


def test_by_hand():
    found = value(one_unit_needed(400, 1400), extensive.solve, 0)
    assert found.stochastic == pytest.approx((901, 901))
    assert found.wait_and_see == pytest.approx((700.5, 700.5))
    assert found.perfect_information == pytest.approx((200.5, 200.5))
    assert found.stochastic_solution == pytest.approx((0, 0))


def test_a_mean_plan_that_waits_too_long_is_infeasible():
    found = value(one_unit_needed(400, 1400, budget=1000.0), year_benders.solve, 1e-4)
    assert (found.mean_plan, found.stochastic_solution) == (None, None)
    assert "infeasible" in found.describe()


@pytest.mark.parametrize("seed", [7, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 2))])
def test_the_costs_are_ordered_and_loose_intervals_hold_the_exact_values(seed):
    instance = random_instance(seed)
    exact, loose = value(instance, extensive.solve, 0), value(instance, year_benders.solve, 0.01)
    settings = Settings(gap=0, relax=True)
    alone = [replace(instance, tree=instance.tree.through(leaf)) for leaf in instance.tree.leaves]
    costs = [extensive.solve(path, settings, Monitor()).upper_bound for path in alone]
    wait_and_see = np.dot(costs, [leaf.probability for leaf in instance.tree.leaves])
    assert exact.wait_and_see == pytest.approx((wait_and_see, wait_and_see))
    assert wait_and_see - 1e-3 <= exact.stochastic.upper <= exact.mean_plan.upper + 1e-3
    for name in "stochastic", "wait_and_see", "perfect_information":
        assert (
            getattr(loose, name).lower - 0.01
            <= getattr(exact, name).upper
            <= getattr(loose, name).upper + 0.01
        )


def test_one_path_has_no_uncertainty():
    found = value(random_instance(0, stages=1, years=3), year_benders.solve, 0.01)
    assert found.perfect_information == found.stochastic_solution == (0, 0)
