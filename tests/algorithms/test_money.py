"""Budgets that carry over, debt, offsets, salvage and import limits by year: by hand, and at random."""

import math
from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive, path_benders, year_benders
from campuszero.algorithms.analyses.diagnosis import diagnose
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.errors import ModelError
from campuszero.model.campus.site import Financing
from campuszero.model.campus.technology import Generator
from campuszero.model.costs import unit_costs
from campuszero.model.investment.spending import debt_service
from campuszero.model.solution.plan import InfeasiblePlanError, checked_plan
from campuszero.model.validation.orders import require_keepable
from tests.algorithms.test_networks import GAP, assert_agrees
from tests.networks import random_network, seeds, small_campus, with_projects, with_recorded
from tests.outages import DIESEL, blackout, flat, with_outages, with_random_outages

METHODS = pytest.mark.parametrize("solve", [extensive.solve, year_benders.solve])
EXACT = Settings(gap=1e-7)
SUN = Generator(name="sun", carrier="electricity", series="sun", capacity_mw=1, cost=100, lifetime=30)
TWO_PAYMENTS = Financing(rate=0.25, years=2)
"""A dollar is repaid by two payments of 1 / (0.8 + 0.64)."""


def campus(sun=SUN, years=3, price=200, **site):
    """It needs 10 MWh a year, which emit a tonne each. A unit of sun gives one."""
    series = {"price": {"electricity": [price]}, "emission_factor": {"electricity": [1]}}
    return small_campus([sun], {"electricity": [10]}, years=years, site=site, output={"sun": [1]}, **series)


def orders(solve, instance):
    return solve(instance, EXACT, Monitor()).plan.units[:, 0]


@METHODS
def test_what_is_left_of_a_budget_is_spent_later(solve):
    late = replace(SUN, first_year=2, integer=True)
    assert orders(solve, campus(late, budget=250.0)) == pytest.approx([0, 2, 2])
    assert orders(solve, campus(late, budget=250.0, budget_carries_over=True)) == pytest.approx([0, 5, 2])


@METHODS
def test_debt_service_holds_spending_back_until_the_debt_is_repaid(solve):
    limited = campus(financing=TWO_PAYMENTS, debt_service_limit=300.0, existing_debt_service={1: 50, 2: 0})
    units = orders(solve, limited)
    assert units == pytest.approx([3.6, 0.72, 3.6], abs=1e-4)
    assert debt_service(limited).at(units[:, None]) == pytest.approx([300, 300, 300], abs=0.01)


@METHODS
def test_financing_alone_changes_no_cost(solve):
    assert solve(campus(financing=TWO_PAYMENTS), EXACT, Monitor()).upper_bound == pytest.approx(1000)


@METHODS
def test_offsets_past_their_limit_are_replaced_by_plant(solve):
    rules = {"emission_limit": 2.0, "offset_price": 5.0, "offset_limit": {2: 3}}
    plan = solve(campus(years=2, price=10, **rules), EXACT, Monitor()).plan
    assert plan.units[:, 0] == pytest.approx([5, 0], abs=1e-4)
    assert plan.costs.total == pytest.approx(500 + 2 * (5 * 10 + 3 * 5), abs=0.01)


@METHODS
def test_an_import_limit_holds_from_its_year(solve):
    falling = campus(price=1, discount_factor=0.9, import_limit_mw={"electricity": {2: 6, 3: 0}})
    assert orders(solve, falling) == pytest.approx([0, 4, 6], abs=1e-4)


@METHODS
def test_a_window_has_the_import_limit_of_its_year(solve):
    """The grid covers the 2 MW and the spare one until its limit falls."""
    site = {"import_limit_mw": {"electricity": {1: 3, 2: 2.5}}, "discount_factor": 0.9}
    spare = blackout(out=(), spare_mw={"electricity": 1})
    assert orders(solve, with_outages(flat(DIESEL, years=2, site=site), spare)) == pytest.approx(
        [0, 0.5], abs=1e-4
    )


@pytest.mark.parametrize("factor", [0.9, 1])
@pytest.mark.parametrize(("lifetime", "lead_time"), [(2, 0), (5, 0), (5, 1)])
def test_an_annuity_charges_for_the_discounted_years_that_a_unit_serves(factor, lifetime, lead_time):
    sun = replace(SUN, lifetime=lifetime, lead_time=lead_time)
    costs = unit_costs(instance := campus(sun, salvage="annuity", discount_factor=factor))
    for year in 1, 2, 3:
        life = range(year + lead_time, year + lead_time + lifetime)
        used = sum(factor**own for own in life if own <= 3) / sum(factor**own for own in life)
        charged = costs.installation[year - 1, 0] + costs.salvage[year - 1, 0]
        assert charged == pytest.approx(100 * instance.site.discount(year) * used, abs=1e-9)


@pytest.mark.parametrize(
    ("site", "broken"),
    [
        ({"budget": 500.0, "budget_carries_over": True}, "the budget"),
        ({"financing": TWO_PAYMENTS, "debt_service_limit": 690.0}, "the limit on debt service"),
    ],
)
def test_the_check_knows_the_limits_on_spending(site, broken):
    plan = extensive.solve(campus(), EXACT, Monitor()).plan
    with pytest.raises(InfeasiblePlanError, match=broken):
        checked_plan(campus(**site), plan.units, plan.dispatch, relaxed=True)


@pytest.mark.parametrize(
    ("site", "broken"),
    [
        ({"emission_limit": 2.0, "offset_price": 5.0, "offset_limit": {3: 7.9}}, "the emission limit"),
        ({"import_limit_mw": {"electricity": {3: 9.9}}}, "the import limit"),
    ],
)
def test_the_check_knows_the_limits_on_purchases(site, broken):
    plan = extensive.solve(campus(price=1), EXACT, Monitor()).plan
    with pytest.raises(InfeasiblePlanError, match=broken):
        checked_plan(campus(price=1, **site), plan.units, plan.dispatch, relaxed=True)


@pytest.mark.parametrize(
    ("site", "name", "least"),
    [
        ({"budget": 100.0, "budget_carries_over": True}, "budget", 1000 / 3),
        ({"financing": TWO_PAYMENTS, "debt_service_limit": 100.0}, "debt_service_limit", 1000 / 1.44),
    ],
)
def test_the_diagnosis_finds_the_least_limit_on_spending(site, name, least):
    tight = campus(replace(SUN, first_year=3), emission_limit={3: 0}, **site)
    assert getattr(diagnose(tight, Settings(), Monitor()), f"smallest_{name}") == pytest.approx(
        least, rel=2e-3
    )


def test_the_diagnosis_finds_the_fewest_offsets():
    rules = {"emission_limit": {3: 1}, "offset_price": 5.0, "offset_limit": {3: 2}}
    found = diagnose(campus(replace(SUN, max_units=4), **rules), Settings(), Monitor())
    assert found.smallest_offset_limit == pytest.approx(5, rel=2e-3)
    assert "site.offset_limit is too low" in found.cause and "site.offset_limit={3:5" in found.describe()


def test_commitments_that_break_the_limit_on_debt_are_refused():
    with pytest.raises(ModelError, match=r"bring debt service to \$347 in year 2.*site.debt_service_limit"):
        require_keepable(
            campus(replace(SUN, committed={1: 2, 2: 3}), financing=TWO_PAYMENTS, debt_service_limit=300.0),
            relaxed=True,
        )


def with_money(instance, seed):
    rng, site = np.random.default_rng([seed, 10]), instance.site
    financing = Financing(rng.choice([0, 0.05]), int(rng.integers(1, 4)))
    tonnes = max(site.emission_limit.values()) if site.emission_limit != math.inf else 0
    by_year = {c: {int(rng.integers(1, 3)): 1.3 * mw, 3: mw} for c, mw in site.import_limit_mw.items()}
    site = replace(
        site,
        budget=site.budget * rng.uniform(0.2, 1),
        budget_carries_over=rng.random() < 0.6,
        financing=financing,
        debt_service_limit={int(rng.integers(1, 3)): site.budget * rng.uniform(0.2, 0.8)},
        offset_price=rng.choice([30, 300]).item(),
        offset_limit={int(rng.integers(2, 5)): tonnes * rng.uniform(0, 0.6)},
        salvage="annuity",
        import_limit_mw=by_year,
    )
    return replace(instance, site=site)


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_year_benders_on_random_campuses(seed):
    instance = with_money(with_projects(random_network(seed, steps=6), seed), seed)
    instance = with_random_outages(instance, seed) if seed % 4 == 3 else instance
    assert_agrees(year_benders.solve, instance, Settings(gap=GAP, relax=seed % 3 > 0))


@pytest.mark.parametrize("seed", seeds(2, 20, first=40))
def test_year_benders_with_energy_in_the_stores_at_the_start(seed):
    instance = random_network(seed, steps=6, stages=1 + seed % 2, years=1 + (seed % 4 > 0))
    mwh = instance.first_year.demand.mean()
    stored = {store.name: mwh * (1 + number) / 4 for number, store in enumerate(instance.stores)}
    instance = replace(instance, site=replace(instance.site, stored_at_start=stored))
    instance = with_recorded(instance, seed, count=1) if seed % 3 == 2 else instance
    assert_agrees(year_benders.solve, instance, Settings(gap=GAP, relax=True))
    with pytest.raises(ModelError, match="`stored` in fleet"):
        path_benders.solve(instance, path_benders.PathSettings(), Monitor())


@pytest.mark.parametrize("per_path", [False, True])
def test_the_papers_methods_keep_the_limits_on_spending(per_path):
    limited = campus(budget=300.0, budget_carries_over=True, financing=TWO_PAYMENTS, debt_service_limit=300.0)
    settings = path_benders.PathSettings(gap=GAP, relax=True, per_path=per_path, subproblems="solver")
    assert assert_agrees(path_benders.solve, limited, settings).plan
