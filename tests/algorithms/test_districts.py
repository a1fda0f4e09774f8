"""Plant in place and zones: each rule by hand, and random districts against `extensive`."""

from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive, path_benders, year_benders
from campuszero.algorithms.analyses.baseline import carry_on
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.subproblems.cut_sets import cut_set_cuts
from campuszero.algorithms.year_benders import benders
from campuszero.algorithms.year_benders.master import scaled
from campuszero.errors import ModelError
from campuszero.model.campus.technology import Conversion, Generator, Link, Project, Retrofit, Storage
from campuszero.model.campus.zone import Zone
from campuszero.model.scenarios.branching import build_tree
from campuszero.model.scenarios.outlook import Factors, Outlook, Prospect
from campuszero.model.solution.plan import InfeasiblePlanError, checked_plan
from tests.algorithms.test_networks import GAP, assert_agrees
from tests.districts import random_district
from tests.networks import in_place, seeds, small_campus, with_outlook, with_recorded, with_risk

EXACT = Settings(gap=5e-6)
BOILER = in_place(Conversion, "boiler", inputs={"gas": 1}, outputs={"heat": 1}, capacity_mw=10)
PIPE = Link(name="pipe", carrier="heat", between=("centre", "north"), capacity_mw=10, cost=100, lifetime=9)
NORTH = {"zones": (Zone("north", {"heat": 1.0}),)}


@pytest.fixture(params=[extensive.solve, year_benders.solve], ids=["extensive", "year_benders"])
def plan_of(request):
    def solved(campus):
        result = request.param(campus, EXACT, Monitor())
        assert result.status == "optimal"
        return result.plan

    return solved


def heated(*technologies, demand=(1, 3), price=(10, 10), **options):
    return small_campus(technologies, {"heat": demand}, price={"gas": price}, **options)


def assert_costs(plan, **parts):
    assert {name: cost for name, cost in plan.costs.items() if abs(cost) > 1e-2} == pytest.approx(
        parts, rel=2e-5
    )


def test_spare_units_close_at_once_and_the_last_needed_one_stays(plan_of):
    old = replace(
        BOILER, capacity_mw=2, existing=4, om_cost=50, retirable=True, closing_cost=60, integer=True
    )
    campus = heated(old, years=3, site={"discount_factor": 0.5})
    plan, discounts = plan_of(campus), 0.5 + 0.25 + 0.125
    assert campus.split(plan.units)[1].ravel().tolist() == [2, 0, 0]
    assert_costs(plan, closing=2 * 60 * 0.5, existing_om=2 * 50 * discounts, gas=40 * discounts)


def test_continuous_plant_closes_in_part_and_within_the_budget(plan_of):
    old = replace(BOILER, om_cost=100, retirable=True, closing_cost=10)
    plan = plan_of(heated(old, years=2, site={"budget": 4}))
    assert_costs(plan, closing=7, existing_om=100 * (0.6 + 0.3), gas=80)


def test_plant_that_reaches_its_end_goes_for_nothing(plan_of):
    spare = replace(BOILER, name="spare", existing_years=2, om_cost=5, retirable=True, closing_cost=11)
    assert_costs(plan_of(heated(BOILER, spare, years=4)), existing_om=10, gas=160)


def test_a_closing_waits_for_the_branch_that_makes_the_plant_spare(plan_of):
    old = replace(BOILER, capacity_mw=2, existing=2, om_cost=50, retirable=True, integer=True)
    branches = Prospect("less", 0.25, Factors(demand={"heat": 0.5})), Prospect("same", 0.75)
    campus = replace(heated(old), tree=build_tree([old], 2, 1, [Outlook("size", branches, 1)]))
    assert campus.split(plan_of(campus).units)[1].ravel().tolist() == [0, 1, 0]


def test_a_closed_unit_frees_its_area_and_its_place_among_max_units(plan_of):
    old = replace(BOILER, inputs={"gas": 3}, area=1, retirable=True, integer=True)
    new = replace(BOILER, name="new", existing=0, buildable=True, cost=5, area=1, integer=True)
    assert_costs(plan_of(heated(old, new, site={"area": 1})), installation=5, gas=40)
    renewed = replace(old, buildable=True, cost=5, max_units=1, existing_om_cost=70)
    assert_costs(plan_of(heated(renewed)), installation=5, gas=120)


@pytest.mark.parametrize("most", [1, 1e7])
def test_what_is_required_cannot_close_while_its_dependants_serve(plan_of, most):
    stack = in_place(Project, "stack", om_cost=500, retirable=True, integer=True)
    dependent = replace(BOILER, existing=0, buildable=True, cost=1000, requires="stack", max_units=most)
    dear = replace(BOILER, name="dear", inputs={"gas": 30})
    assert_costs(plan_of(heated(stack, dependent, dear)), installation=300, existing_om=500, gas=40)


def test_standing_use_is_taken_whatever_the_health_and_ends_with_the_unit(plan_of):
    hot = replace(BOILER, standing_use={"gas": 0.5}, degradation=0.2, availability=0.5, existing=2)
    assert_costs(plan_of(heated(hot, hours=2)), gas=10 * (4 + 2 * 2 * 0.5 * 2))
    assert_costs(plan_of(heated(replace(hot, retirable=True, integer=True), hours=2)), gas=10 * (4 + 2))


def test_availability_scales_a_conversion_and_a_generator(plan_of):
    boiler = replace(BOILER, existing=0, buildable=True, cost=100, availability="service")
    assert_costs(plan_of(heated(boiler, amount={"service": [0.05, 1]})), installation=200, gas=40)
    sun = in_place(Generator, "sun", carrier="heat", series="sun", capacity_mw=1, availability=0.25)
    assert_costs(plan_of(heated(BOILER, sun, output={"sun": [2, 2]})), gas=30)


def test_must_run_is_a_share_of_what_health_and_availability_leave(plan_of):
    forced = replace(BOILER, must_run=0.5, availability=0.8, degradation=0.5, running_cost=0.001)
    assert_costs(plan_of(heated(forced)), gas=10 * (2 + 3), om=5)


def test_more_plant_can_be_infeasible_and_then_closes(plan_of):
    forced = replace(
        BOILER, capacity_mw=4, existing=3, must_run=0.25, retirable=True, closing_cost=7, integer=True
    )
    assert_costs(plan_of(heated(forced, site={"no_spill": ("heat",)})), closing=14, gas=40)


def test_a_store_pays_for_what_it_discharges(plan_of):
    tank = in_place(Storage, "tank", carrier="heat", capacity_mwh=2, running_cost=0.004)
    assert_costs(plan_of(heated(BOILER, tank, price=(10, 20))), gas=10 * 3 + 20, om=2 * 4)
    assert_costs(plan_of(heated(BOILER, tank, price=(10, 13))), gas=10 + 39)


def test_a_link_is_sized_by_what_it_sends_and_its_standing_use_is_at_its_start(plan_of):
    pipe = replace(PIPE, efficiency=0.75, standing_use={"heat": 1}, one_way=True)
    assert_costs(plan_of(heated(BOILER, pipe, site=NORTH)), installation=40, gas=10 * (4 / 0.75 + 2 * 0.4))


def test_a_link_goes_both_ways_unless_it_is_one_way(plan_of):
    pipe = replace(PIPE, between=("north", "centre"), existing=1, efficiency=0.5)
    assert_costs(plan_of(heated(BOILER, pipe, site=NORTH)), gas=80)
    dear = replace(BOILER, name="dear", zone="north", inputs={"gas": 5})
    assert_costs(plan_of(heated(BOILER, dear, replace(pipe, one_way=True), site=NORTH)), gas=200)


def test_a_zones_series_comes_on_top_and_a_share_leaves_the_centre(plan_of):
    zones = Zone("north", {"heat": 0.25}), Zone("south", {"heat": "meter"})
    boilers = [
        replace(BOILER, name=z.name, zone=z.name, inputs={"gas": n}) for n, z in enumerate(zones, start=2)
    ]
    demand = {"heat": [4, 4], "heat.south": [1, 0]}
    campus = small_campus([BOILER, *boilers], demand, price={"gas": [10, 10]}, site={"zones": zones})
    assert_costs(plan_of(campus), gas=10 * (6 + 2 * 2 + 3 * 1))


def test_a_store_serves_only_its_own_balance_and_a_local_carrier_stays(plan_of):
    tank = in_place(Storage, "tank", carrier="gas", capacity_mwh=9, zone="north")
    assert_costs(plan_of(heated(BOILER, tank, price=(10, 20), site={"zones": (Zone("north"),)})), gas=40)
    well = in_place(Generator, "well", carrier="gas", series="well", capacity_mw=1, zone="north")
    apart = {"zones": (Zone("north", local=("gas",)),)}
    assert_costs(
        plan_of(heated(BOILER, tank, well, price=(10, 20), site=apart, output={"well": [9, 9]})), gas=70
    )


def test_retrofits_add_their_shares_of_the_grown_demand(plan_of):
    wall = Retrofit(name="wall", saves={"heat": 0.2}, max_units=2, degradation=0.5, cost=1, lifetime=9)
    plan = plan_of(heated(BOILER, wall, years=2, site={"demand_growth": 0.25}))
    assert_costs(plan, installation=2, gas=40 * 0.6 + 50 * 0.8)


def test_a_purchase_share_is_of_all_zones_demand_before_retrofits(plan_of):
    wall = Retrofit(name="wall", zone="north", saves={"heat": 0.1}, max_units=9, cost=50, lifetime=9)
    site = {"zones": (Zone("north", {"heat": 0.5}),), "final_purchase_share": {"heat": 0.8}}
    campus = small_campus(
        [replace(PIPE, existing=1), wall], {"heat": [4, 6]}, price={"heat": [10, 10]}, site=site
    )
    assert_costs(plan_of(campus), installation=4 * 50, heat=80)


def test_a_zones_area_limits_its_own_technologies_and_links_that_start_there(plan_of):
    sun = Generator(
        name="sun", zone="north", carrier="heat", series="sun", capacity_mw=1, area=2, cost=1, lifetime=9
    )
    pipe = replace(PIPE, between=("north", "centre"), existing=1, area=3)
    site = {"zones": (Zone("north", area=4),)}
    assert_costs(
        plan_of(heated(BOILER, sun, pipe, site=site, output={"sun": [1, 1]})), installation=0.5, gas=30
    )


HARD = 68
"""Its integrality gap is over 20%, in twenty integer decisions. Closing that would take hours."""


@pytest.mark.parametrize("seed", [seed for seed in seeds(4, 90) if getattr(seed, "values", ()) != (HARD,)])
def test_year_benders_on_random_districts(seed):
    assert_agrees(year_benders.solve, random_district(seed, steps=6), Settings(gap=GAP, relax=seed % 2 > 0))


@pytest.mark.slow
def test_the_bounds_of_a_hard_district_overlap_those_of_the_extensive_form():
    instance, settings = random_district(HARD, steps=6), Settings(gap=0.15)
    ours, theirs = (method.solve(instance, settings, Monitor()) for method in (year_benders, extensive))
    assert ours.status == theirs.status == "optimal"
    assert max(ours.raw_lower_bound, theirs.raw_lower_bound) <= min(ours.upper_bound, theirs.upper_bound)


@pytest.mark.parametrize("seed", seeds(2, 20, first=100))
def test_random_districts_with_outlooks_risk_and_recorded_years(seed):
    instance = with_outlook(random_district(seed, steps=6, years=1), seed)
    instance = with_recorded(with_risk(instance, seed), seed, count=2)
    assert_agrees(year_benders.solve, instance, Settings(gap=GAP, relax=seed % 2 > 0))


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_no_cut_set_cuts_off_a_plan_and_some_cut_off_an_empty_campus(seed):
    instance = random_district(seed, steps=12, stages=1)
    classes, plan = (
        SubproblemClasses(instance),
        extensive.solve(instance, Settings(relax=True), Monitor()).plan,
    )
    cuts = np.array(list(cut_set_cuts(classes.limited)))
    for node_year in instance.node_years:
        own, values = cuts[:, classes.limited.index(classes.of(node_year))], classes.fixed(node_year).copy()
        assert (own @ values).min() < 0
        if plan is not None:
            capacity = instance.capacity.at(plan.units)[instance.capacity_slices[node_year.index]]
            values[classes.of_capacity(instance, node_year)] = capacity
            assert (own @ values).min() >= -1e-6 * instance.lowest_peak


def test_tightening_raises_the_relaxation_of_a_whole_pipe_unless_fractions_are_asked_for():
    peaker = replace(BOILER, name="peaker", zone="north", inputs={"gas": 10})
    campus = heated(
        BOILER, peaker, replace(PIPE, integer=True), demand=(1, 1, 1, 9), price=[10] * 4, site=NORTH
    )
    seen = []
    whole = year_benders.solve(campus, EXACT, Monitor(on_progress=seen.append))
    assert whole.upper_bound == pytest.approx(100 + 120)
    assert max(p.lower_bound for p in seen if p.phase == "relaxation") > 100 / 1.03 + 120
    assert year_benders.solve(campus, replace(EXACT, relax=True), Monitor()).upper_bound == pytest.approx(
        90 + 120, rel=EXACT.gap
    )


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({"must_run": 0.5}, "must_run of boiler"),
        ({"availability": 0.2}, "the capacity of boiler"),
        ({"standing_use": {"heat": 0.1}}, "heat demand by"),
    ],
)
def test_the_check_knows_each_rule_of_the_plant(change, broken):
    plan = extensive.solve(heated(BOILER), EXACT, Monitor()).plan
    with pytest.raises(InfeasiblePlanError, match=broken):
        checked_plan(heated(replace(BOILER, **change)), plan.units, plan.dispatch, relaxed=False)


@pytest.mark.parametrize(
    ("closed", "broken"),
    [
        ([1, 0], "the capacity of boiler"),
        ([2, 1], "the number of boiler that can close"),
        ([0.5, 0], "whole units"),
    ],
)
def test_the_check_knows_closings(closed, broken):
    campus = heated(replace(BOILER, capacity_mw=2, existing=2, retirable=True, integer=True), years=2)
    plan = extensive.solve(campus, EXACT, Monitor()).plan
    with pytest.raises(InfeasiblePlanError, match=broken):
        checked_plan(campus, np.c_[[0, 0], closed].astype(float), plan.dispatch, relaxed=False)


def test_the_check_knows_what_a_link_loses_in_which_zone():
    plan = extensive.solve(heated(BOILER, PIPE, site=NORTH), EXACT, Monitor()).plan
    with pytest.raises(InfeasiblePlanError, match="heat demand in north"):
        checked_plan(
            heated(BOILER, replace(PIPE, efficiency=0.9), site=NORTH), plan.units, plan.dispatch, relaxed=True
        )


def test_carrying_on_as_today_closes_nothing():
    old = replace(BOILER, existing=3, om_cost=50, retirable=True)
    assert_costs(carry_on(heated(old), extensive.solve, EXACT, Monitor()).plan, existing_om=150, gas=40)


def test_carrying_on_as_today_does_not_renew_plant_that_would_have_to_spill():
    forced = replace(BOILER, name="forced", must_run=0.1, existing_years=1, cost=9)
    ending = replace(BOILER, existing_years=1, cost=5)
    campus = heated(forced, ending, years=2, site={"no_spill": ("heat",), "demand_growth": -0.4})
    assert_costs(carry_on(campus, extensive.solve, EXACT, Monitor()).plan, installation=5, gas=40 + 24)


def test_the_papers_methods_refuse_by_name():
    old = replace(BOILER, retirable=True, must_run=0.1, standing_use={"gas": 1})
    wall = Retrofit(name="wall", zone="north", saves={"heat": 0.1}, max_units=1, cost=1, lifetime=9)
    with pytest.raises(ModelError) as refusal:
        path_benders.solve(heated(old, PIPE, wall, site=NORTH), EXACT, Monitor())
    for key in (
        "site.zones",
        "boiler.retirable",
        "boiler.must_run",
        "boiler.standing_use",
        "wall.kind=retrofit",
    ):
        assert key in str(refusal.value)


def test_the_papers_methods_take_availability_and_a_stores_running_cost():
    tank = in_place(Storage, "tank", carrier="heat", capacity_mwh=2, running_cost=0.004)
    campus = heated(replace(BOILER, availability=0.25), tank, price=(10, 20))
    assert_costs(path_benders.solve(campus, EXACT, Monitor()).plan, gas=25 + 30, om=6)


def test_a_long_relaxation_is_interrupted_for_a_plan_that_then_improves(monkeypatch):
    monkeypatch.setattr(benders, "_PATIENCE", 1)
    monkeypatch.setattr(benders, "_LEAST_PATIENCE", 0)
    instance, seen = random_district(2, steps=6), []
    result = year_benders.solve(instance, Settings(), Monitor(on_progress=seen.append))
    first = next(one for one in seen if one.upper_bound < np.inf)
    assert first.lower_bound < result.lower_bound and first.upper_bound > result.upper_bound
    assert result.raw_lower_bound <= extensive.solve(instance, Settings(), Monitor()).upper_bound


def test_a_price_of_the_masters_slack_that_is_too_low_is_raised(monkeypatch):
    monkeypatch.setattr(scaled, "_SLACK_PRICE", 1e-6)
    result = assert_agrees(year_benders.solve, random_district(1, steps=6), Settings())
    assert result.counters["false_infeasibilities"] > 0


def test_a_warm_start_that_runs_out_of_patience_is_solved_again_cold(monkeypatch):
    monkeypatch.setattr(scaled, "_PATIENCE", 0)
    monkeypatch.setattr(scaled, "_LEAST_SECONDS", 0)
    result = assert_agrees(year_benders.solve, random_district(1, steps=6), Settings(relax=True))
    assert result.counters["solver_restarts"] > 0
