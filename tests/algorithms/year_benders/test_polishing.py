"""Orders too small to be worth a decision are merged or dropped, as far as the gap allows."""

import pytest

from campuszero.algorithms import year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.technology import Generator
from tests.networks import small_campus


def orders(gap, **site):
    """Demand grows by 0.01% a year, which a best plan follows with an order of $100 each year."""
    sun = Generator(name="sun", carrier="electricity", series="flat", capacity_mw=1, cost=1e3, lifetime=9)
    site = {"demand_growth": 1e-4, "discount_factor": 0.9, **site}
    instance = small_campus([sun], {"electricity": [1000]}, years=3, site=site, output={"flat": [1]})
    result = year_benders.solve(instance, Settings(gap=gap), Monitor())
    assert result.gap <= gap
    return result.plan.units[:, 0]


def test_they_are_merged_into_a_larger_order():
    first, *later = orders(0.01)
    assert first >= 1000.2
    assert later == [0, 0]


def test_they_stay_where_the_gap_cannot_spare_them():
    assert orders(1e-6) == pytest.approx([1000, 0.1, 0.1], abs=1e-3)


def test_they_stay_where_no_plan_does_without():
    assert orders(0.01, demand_growth=2e-4, budget=1e6 + 1)[1:].sum() == pytest.approx(0.4, abs=0.01)
