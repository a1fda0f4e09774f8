"""Tariffs, the diagnosis and the value of information under outlooks, risk and recorded years."""

from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive, year_benders
from campuszero.algorithms.analyses.information import value_of_information
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.scenarios.outlook import Factors
from tests.algorithms.analyses.test_diagnosis_of_any_campus import diagnosed, has_plan
from tests.algorithms.test_networks import GAP, assert_agrees
from tests.algorithms.test_projects import seeds
from tests.algorithms.test_uncertainty import NET_ZERO, PANELS, recorded_campus, two_stages
from tests.instances import both, random_instance
from tests.networks import with_outlook, with_recorded, with_risk
from tests.tariffs import with_random_tariffs


def under_all_three(seed, **site):
    instance = random_instance(seed, steps=6, **site)
    return with_recorded(with_risk(with_outlook(instance, seed), seed), seed)


@pytest.mark.parametrize("seed", seeds(1, 8))
def test_year_benders_takes_tariffs_under_all_three(seed):
    campus = with_recorded(with_risk(with_outlook(with_random_tariffs(seed, steps=24), seed), seed), seed, 2)
    assert_agrees(year_benders.solve, campus, Settings(gap=GAP, relax=True))


def test_a_budget_that_only_a_recorded_year_breaks_is_blamed_on_the_years():
    """$150 buys 1.5 panels, and the dull year needs 2."""
    campus = recorded_campus([PANELS], [[1, 1], [0.5, 0.5]], site=NET_ZERO | {"budget": 150.0})
    found = diagnosed(campus)
    assert (found.smallest_budget, found.smallest_purchase_share) == pytest.approx((200, 0.25), rel=1.5e-3)
    assert "robustness.years" in found.cause
    assert (
        "robustness"
        not in diagnosed(replace(campus, recorded={}, site=replace(campus.site, budget=9.0))).cause
    )


def test_the_least_emission_limit_is_that_of_the_dirtiest_branch():
    site = {"emission_limit": {2: 1.0}, "budget": 0.0}
    dirtier = Factors(demand={"electricity": 2}, emission_factor={"electricity": 3})
    campus = two_stages([PANELS], dirtier, site=site, risk=(0.5, 0.9), emission_factor={"electricity": [1]})
    assert diagnosed(campus).smallest_emission_limit == pytest.approx(6, rel=1.5e-3)


@pytest.mark.parametrize("seed", seeds(1, 8))
def test_each_least_value_has_a_plan_and_a_little_less_has_none(seed):
    least = diagnosed(under_all_three(seed, budget=1.0)).smallest_budget
    campus = under_all_three(seed, budget=0.9 * least)
    assert has_plan(campus, budget=least) and not has_plan(campus, budget=least * (1 - 2e-3))
    share = diagnosed(campus).smallest_purchase_share
    assert has_plan(campus, final_purchase_share=both(share))
    assert not has_plan(campus, final_purchase_share=both(share * (1 - 2e-3)))


@pytest.mark.parametrize("seed", seeds(1, 6))
def test_the_intervals_of_the_decomposition_hold_the_values_of_the_extensive_form(seed):
    campus, exact, loose = (
        under_all_three(seed, budget=np.inf),
        Settings(gap=0, relax=True),
        Settings(relax=True),
    )
    true, found = (
        value_of_information(campus, solve(campus, settings, Monitor()), solve, settings, Monitor())
        for solve, settings in ((extensive.solve, exact), (year_benders.solve, loose))
    )
    for name in "stochastic", "wait_and_see", "perfect_information":
        assert (
            getattr(found, name).lower - 0.01
            <= getattr(true, name).upper
            <= getattr(found, name).upper + 0.01
        )
    nominal = replace(campus, recorded={})
    lighter = value_of_information(
        nominal, extensive.solve(nominal, exact, Monitor()), extensive.solve, exact, Monitor()
    )
    assert lighter.wait_and_see.upper < true.wait_and_see.lower
