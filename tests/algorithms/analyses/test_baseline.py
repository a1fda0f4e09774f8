import math
from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive, year_benders
from campuszero.algorithms.analyses.baseline import as_today, carry_on
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Advancement, Branch, Conversion
from campuszero.model.instance import Instance
from campuszero.model.scenarios.branching import build_tree
from campuszero.model.scenarios.outlook import Factors, Outlook, Prospect
from campuszero.runner.results.describe.inputs import describe_inputs
from campuszero.runner.steps.cache import digest
from tests.networks import random_network, seeds, with_projects
from tests.runner.results.runs import TECHNOLOGIES, campus

CHEAPER = Advancement("cheaper", (Branch("slow", 0.25, 0.8), Branch("fast", 0.75, 0.4)), years=2)
HEATER = {"outputs": {"heat": 1}, "capacity_mw": 2, "cost": 1000, "om_cost": 10, "lifetime": 2}
IN_PLACE = {"existing": 3, "existing_years": 1, "lead_time": 1}
BOILER = Conversion(name="boiler", inputs={"gas": 1.25}, advancement=CHEAPER, **HEATER, **IN_PLACE)
PUMP = Conversion(name="pump", inputs={"electricity": 0.1}, **HEATER | {"cost": 1})


def heated(*technologies, outlooks=(), **site):
    """Four years, in each of which 8 MWh of heat take 10 MWh of gas: $300 and 2 t."""
    profiles = Profiles(
        1,
        demand={"heat": np.array([3.0, 5.0])},
        output={},
        cop={},
        price={"gas": np.full(2, 30.0), "electricity": np.full(2, 1.0)},
        emission_factor={"gas": np.full(2, 0.2)},
    )
    limits = {"budget": 1, "emission_limit": {2: 0}, "offset_price": 1e3, "final_purchase_share": {"gas": 0}}
    return Instance(Site(**limits | site), technologies, build_tree(technologies, 2, 2, outlooks), profiles)


def baseline_of(instance, method=extensive.solve, **settings):
    return carry_on(instance, method, Settings(**settings), Monitor())


@pytest.mark.parametrize("method", [extensive.solve, year_benders.solve])
def test_the_plant_is_replaced_like_for_like_and_nothing_else_is_built(method):
    """Three boilers are bought in years 2 and 4, the second time at the expected half of the price."""
    baseline = baseline_of(heated(BOILER, PUMP, discount_factor=0.9, carbon_price={3: 50}), method)
    by_year = [300 + 30, 300 + 3000 + 30, 300 + 100 + 30, 300 + 100 + 1500 + 30]
    assert baseline.plan.costs.total == pytest.approx(by_year @ 0.9 ** np.arange(1, 5))
    assert baseline.plan.units.ravel() == pytest.approx([0, 3, 0, 3])
    assert [year.tonnes for year in baseline.plan.accounts] == pytest.approx([2] * 4, rel=1e-4)
    assert baseline.note == ""


def test_an_outlook_keeps_its_branches_since_a_bill_is_a_product():
    tight = Prospect("tight", 0.5, Factors(demand={"heat": 1.2}, price={"gas": 3}))
    outlook = Outlook("market", (Prospect("calm", 0.5), tight), years=2)
    plan = baseline_of(heated(replace(BOILER, existing_years=9), outlooks=[outlook])).plan
    assert plan.costs.total == pytest.approx(2 * 300 + 2 * 300 * (1 + 1.2 * 3) / 2 + 4 * 30)


def test_on_the_papers_campus_it_is_the_cost_of_buying():
    panels = replace(TECHNOLOGIES[0], existing=3, degradation=0.1)
    for technologies in TECHNOLOGIES, (panels, *TECHNOLOGIES[1:]):
        instance = campus(technologies, demand_growth=0.1, price_escalation={"heat": 0.5})
        cost = baseline_of(instance, year_benders.solve).plan.costs.total
        assert cost == pytest.approx(describe_inputs(instance).cost_of_buying)


@pytest.mark.parametrize("seed", seeds(3, 8))
def test_the_methods_agree_on_any_campus(seed):
    instance = with_projects(random_network(seed), seed)
    whole, by_years = (baseline_of(instance, method) for method in (extensive.solve, year_benders.solve))
    assert whole.note == by_years.note
    assert whole.plan is None or by_years.plan.costs.total == pytest.approx(whole.plan.costs.total, rel=1e-3)


def test_a_plant_that_falls_short_has_no_cost_and_says_when():
    baseline = baseline_of(heated(BOILER, PUMP, demand_growth=0.1))  # 5 MW × 1.1² is over its 6 MW
    assert baseline.plan is None
    assert baseline.note.endswith("cannot meet the demand for heat in year 3 of the plan.")
    assert "only new plant could supply" in baseline_of(heated(PUMP)).note


def test_a_free_replacement_is_named_only_if_it_happens():
    free = replace(BOILER, cost=0, om_cost=0)
    assert "replaces boiler for nothing" in baseline_of(heated(free)).note
    assert baseline_of(heated(replace(free, existing_years=4))).note == ""


def test_a_stopped_solve_gives_no_figure():
    baseline = baseline_of(heated(BOILER), year_benders.solve, time_limit=0)
    assert baseline.plan is None and "stopped" in baseline.note


def test_problems_that_differ_in_their_limits_or_candidates_share_one_solve():
    other = heated(BOILER, budget=math.inf, emission_limit=5, area=3)
    assert digest(as_today(heated(BOILER, PUMP))) == digest(as_today(other))


@pytest.mark.parametrize("upkeep", [{"om_cost": 10}, {"om_cost": 0, "existing_om_cost": 10}])
def test_a_contract_is_renewed_at_its_yearly_payment_and_needs_no_cost(upkeep):
    baseline = baseline_of(heated(replace(BOILER, cost=0, **upkeep)))
    assert (baseline.plan.costs.total, baseline.note) == (pytest.approx(4 * (300 + 30)), "")


@pytest.mark.parametrize("method", [extensive.solve, year_benders.solve])
@pytest.mark.parametrize(("lasting", "rebuilt"), [(3, 0), (2, 1), (1, 2), (0, 3)])
def test_plant_that_is_not_buildable_is_replaced_only_as_far_as_demand_needs_it(method, lasting, rebuilt):
    """The peak of 5 MW takes three units of 2 MW. The old ones burn less, but that rebuilds none."""
    old = replace(
        BOILER, name="old", inputs={"gas": 0.1}, existing=4, buildable=False, cost=1, advancement=None
    )
    baseline = baseline_of(heated(old, replace(BOILER, existing=lasting, existing_years=4)), method)
    assert baseline.plan.costs["installation"] == pytest.approx(2 * rebuilt)
    assert baseline.plan.costs["existing_om"] == pytest.approx(4 * 10 + 4 * 10 * lasting)
    assert (f"replaces {rebuilt} of the units of old" in baseline.note) if rebuilt else not baseline.note


def test_of_two_plants_that_are_not_buildable_the_cheaper_is_replaced():
    cheap, dear = (replace(BOILER, name=f"at_{cost}", cost=cost, buildable=False) for cost in (10, 500))
    note = baseline_of(heated(cheap, dear)).note
    assert "3 of the units of at_10" in note and "at_500" not in note
