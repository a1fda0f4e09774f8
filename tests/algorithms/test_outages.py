"""Planning for outages: by hand, against the extensive form, the plan's check, and the diagnosis."""

from dataclasses import replace

import highspy
import numpy as np
import pytest

from campuszero.algorithms import extensive, path_benders, year_benders
from campuszero.algorithms.analyses.diagnosis import diagnose
from campuszero.algorithms.export import write_model
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.errors import ModelError
from campuszero.model.campus.outage import Outage, date_of, hour_of, windows_of
from campuszero.model.campus.technology import Conversion, Generator, Retrofit
from campuszero.model.size import size_of
from campuszero.model.solution.plan import InfeasiblePlanError, checked_plan
from tests.algorithms.test_networks import GAP, assert_agrees
from tests.algorithms.test_own_method import as_method, multi_cut
from tests.districts import random_district
from tests.networks import in_place, random_network, seeds, small_campus, uncertain_network
from tests.outages import BATTERY, DIESEL, TANK, blackout, flat, standing, with_outages, with_random_outages

METHODS = pytest.mark.parametrize("solve", [extensive.solve, year_benders.solve])
EXACT = Settings(gap=1e-6)
BILL = 24 * 2 * 100


def plan_for(solve, campus, *outages):
    return solve(with_outages(campus, *outages), EXACT, Monitor()).plan


@METHODS
@pytest.mark.parametrize(
    ("keys", "generators", "tanks"),
    [
        ({}, 2, 100),  # 10 h × 2 MW × 2.5 in a tank that is half full
        ({"stored": {"diesel": 1.0}}, 2, 50),
        ({"serve": {"electricity": 0.25}}, 0.5, 25),
        ({"out": ("electricity",)}, 2, 0),
        ({"spare_mw": {"electricity": 1.0}}, 3, 150),
        ({"start": 20}, 2, 100),
    ],
)
def test_a_generator_and_its_tank_are_sized_for_the_window(solve, keys, generators, tanks):
    plan = plan_for(solve, flat(DIESEL, TANK), blackout(**keys))
    assert plan.units[0] == pytest.approx([generators, tanks], abs=1e-3)
    assert plan.costs.total == pytest.approx(BILL + 1000 * generators + 10 * tanks, rel=1e-5)


@METHODS
@pytest.mark.parametrize(("price", "frequency", "paid"), [(0.1, 1, 2000), (0.2, 0.5, 2000), (0.2, 1, 0)])
def test_load_is_lost_where_that_is_cheaper_than_3000_dollars_of_plant(solve, price, frequency, paid):
    outage = replace(blackout(lost_load_price={"electricity": price}, frequency=frequency), start=(0, 5))
    plan = plan_for(solve, flat(DIESEL, TANK), outage)
    assert plan.costs["lost_load"] == pytest.approx(paid, abs=0.1)
    assert plan.costs.total == pytest.approx(BILL + (paid or 3000), rel=1e-5)


@METHODS
def test_an_outage_holds_from_its_first_year_with_that_years_demand(solve):
    campus = flat(DIESEL, TANK, years=3, site={"demand_growth": 0.1, "discount_factor": 0.9})
    units = plan_for(solve, campus, blackout(first_year=2)).units
    assert units[:, 0] == pytest.approx([0, 2.2, 0.22], abs=1e-3)


@METHODS
def test_a_member_that_is_out_leaves_the_rest_of_its_store_and_takes_its_standing_use_along(solve):
    old = replace(standing(BATTERY, 30), name="old", standing_use={"electricity": 0.5 / 30})
    plan = plan_for(solve, flat(old, BATTERY), blackout(out=("electricity", "old"), stored=1.0))
    assert plan.units[0, 1] == pytest.approx(20, abs=1e-3)
    plan = plan_for(solve, flat(old, BATTERY), blackout(out=("electricity",), stored=0.5))
    assert plan.units[0, 1] == pytest.approx(2 * 25 - 30, abs=1e-3)


@METHODS
def test_the_largest_unit_is_one_that_exists_or_is_whole_and_could_serve(solve):
    boiler = Conversion(
        name="small", inputs={"gas": 1}, outputs={"heat": 1}, capacity_mw=1, cost=100, lifetime=9
    )
    old = replace(
        boiler,
        name="old",
        capacity_mw=2,
        outputs={"heat": 1.5},
        existing=2,
        existing_years=1,
        buildable=False,
    )
    large = replace(boiler, name="large", capacity_mw=9, integer=True, cost=1e6, first_year=2, lead_time=1)
    campus = small_campus(
        [boiler, old, large], {"heat": [4, 5]}, years=3, price={"gas": [1, 1]}, site={"discount_factor": 0.9}
    )
    plan = plan_for(solve, campus, Outage("cold", ("heat",), 1, spare_mw={"heat": "largest"}))
    assert plan.units[:, 0].cumsum() == pytest.approx([5 + 3 - 6, 5, 5 + 9], abs=1e-3)


@METHODS
def test_retrofits_and_import_limits_hold_in_a_window_and_must_run_does_not(solve):
    wall = in_place(Retrofit, "wall", saves={"electricity": 0.25}, max_units=1)
    forced = replace(standing(DIESEL, 1), name="forced", must_run=0.5)
    campus = flat(wall, forced, DIESEL, TANK, site={"import_limit_mw": {"electricity": 1.25}})
    plan = plan_for(solve, campus, blackout(out=("diesel",), stored=1.0))
    assert plan.units[0, 2:] == pytest.approx([0, 10 * 0.25 * 2.5], abs=1e-3)


def test_a_window_has_hours_at_any_resolution():
    hourly = small_campus(
        [DIESEL], {"electricity": [1, 5, 1, 1]}, price={"electricity": [100] * 4, "diesel": [200] * 4}
    )
    coarse = replace(hourly, profiles=hourly.profiles.aggregate(4))
    campus = with_outages(
        coarse, Outage("peak", ("electricity",), 3, out=("electricity",)), hourly=hourly.profiles
    )
    assert campus.windows[0].start == 0
    assert year_benders.solve(campus, EXACT, Monitor()).plan.units[0, 0] == pytest.approx(5, abs=1e-3)


def test_dates_and_hours():
    assert [*map(hour_of, ["1 Jan", "15 Jan 06:00", "1 march 0:00", "31 Dec 23:00"])] == [0, 342, 1416, 8759]
    assert all(hour_of(date_of(hour)) == hour for hour in range(0, 8760, 37))
    with pytest.raises(
        ModelError, match=r"outages.blackout.start has the hour 24, and the year's last is 23"
    ):
        windows_of([blackout(start=24)], flat().profiles)


@pytest.mark.parametrize("seed", seeds(3, 48))
def test_year_benders_agrees_with_the_extensive_form(seed):
    instance = [
        lambda: random_network(seed, steps=6),
        lambda: random_district(seed, steps=6, stages=1, years=3),
        lambda: random_district(seed, steps=4),
        lambda: uncertain_network(seed, steps=4),
    ][seed % 4]()
    settings = Settings(gap=GAP, relax=seed % 5 > 0)
    assert_agrees(year_benders.solve, with_random_outages(instance, seed), settings)


@pytest.mark.parametrize("seed", seeds(2, 10))
def test_a_method_of_ones_own_takes_them(seed):
    instance = with_random_outages(random_network(seed, steps=6, stages=1, years=3), seed)
    assert_agrees(as_method(multi_cut.solve), instance, Settings(gap=1e-3, relax=True))


def test_a_checkpoint_keeps_the_cuts_on_lost_load():
    campus = with_outages(flat(DIESEL, TANK), blackout(lost_load_price={"electricity": 0.1}))
    first = year_benders.solve(campus, EXACT, Monitor())
    pool = year_benders.Pool(year_benders.SubproblemClasses(campus, integer=True))
    pool.resume(first.cuts)
    assert len(pool.lost_load) == first.cuts["lost_load_slopes"].shape[2] > 0


def test_the_papers_methods_refuse_them_by_name():
    with pytest.raises(ModelError, match="They do not take outages"):
        path_benders.solve(with_outages(flat(BATTERY), blackout()), Settings(), Monitor())


def test_the_exported_file_has_the_windows(tmp_path):
    campus = with_outages(flat(DIESEL, TANK), blackout(lost_load_price={"electricity": 0.1}))
    write_model(campus, tmp_path / "model.lp", relaxed=True)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(BILL + 2000)
    assert "lost_load(electricity,n1,y1,outage_blackout,q10)" in highs.getLp().col_names_
    form = extensive.Form(campus, relaxed=True)
    assert size_of(campus, relaxed=True).variables == len(form.program.cost) - len(campus.capacity.constant)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stored": 0.4}, "In the outage blackout: The plan breaks the diesel storage balance"),
        ({"spare_mw": {"electricity": 0.1}}, "breaks electricity demand by 0.1"),
        ({"out": ("electricity", "diesel", "generator")}, "breaks the capacity of generator"),
        ({"out": ("electricity", "diesel", "tank")}, "breaks the storage capacity of diesel"),
    ],
)
def test_the_check_operates_each_window(keys, message):
    plan = plan_for(extensive.solve, flat(DIESEL, TANK), blackout())
    with pytest.raises(InfeasiblePlanError, match=message):
        harder = with_outages(flat(DIESEL, TANK), blackout(**keys))
        checked_plan(harder, plan.units, plan.dispatch, plan.in_outages, relaxed=True)


def test_the_check_refuses_purchases_in_a_window_and_a_plan_that_lacks_one():
    plan, campus = (
        plan_for(extensive.solve, flat(DIESEL, TANK), blackout(out=("electricity",))),
        with_outages(flat(DIESEL, TANK), blackout()),
    )
    with pytest.raises(InfeasiblePlanError, match="diesel can be neither bought nor sold"):
        checked_plan(campus, plan.units, plan.dispatch, plan.in_outages, relaxed=True)
    with pytest.raises(InfeasiblePlanError, match="does not say how each year gets through"):
        checked_plan(campus, plan.units, plan.dispatch, relaxed=True)


def test_the_diagnosis_names_the_outage_the_year_and_the_share():
    sun = Generator(
        name="sun", carrier="electricity", series="sun", capacity_mw=1, cost=9, lifetime=9, max_units=1
    )
    load, output = np.full(24, 2.0), np.where(np.arange(24) == 7, 0.6, 1.0)
    campus = small_campus(
        [sun], {"electricity": load}, years=3, price={"electricity": [100] * 24}, output={"sun": output}
    )
    mild = Outage("mild", (0,), 3, out=("electricity",), serve={"electricity": 0.4})
    hard = Outage("hard", (5,), 6, out=("electricity",), serve={"electricity": 0.4}, first_year=2)
    campus = with_outages(campus, mild, hard)
    assert year_benders.solve(campus, EXACT, Monitor()).status == "infeasible"
    found = diagnose(campus, Settings(), Monitor())
    year, shares, hours, outages = found.unmet_demand
    assert (year, hours, outages) == (2, {"electricity": 7}, ("hard",))
    assert shares["electricity"] == pytest.approx(0.6 / 0.8, abs=2e-3)
    assert "cannot get through outages.hard in year 2: it can cover at most 30.00%" in found.cause


def test_the_diagnosis_finds_the_budget_that_an_outage_needs():
    campus = with_outages(flat(DIESEL, TANK, site={"budget": 1000.0}), blackout())
    assert diagnose(campus, Settings(), Monitor()).smallest_budget == pytest.approx(3000, rel=2e-3)
