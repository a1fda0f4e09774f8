"""Districts in the rolling horizon: by hand, against perfect foresight, and against HiGHS."""

from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive
from campuszero.algorithms.analyses.operating import operate
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.technology import Retrofit
from campuszero.model.campus.zone import Zone
from campuszero.simulation import history
from campuszero.simulation.horizon import RollingHorizon
from campuszero.simulation.settings import SimulationSettings
from campuszero.simulation.simplex import decide
from campuszero.simulation.simplex.window_program import build
from tests.algorithms.test_districts import BOILER, PIPE, heated
from tests.districts import random_district
from tests.networks import in_place, seeds, with_recorded
from tests.simulation.networks import assert_first_steps_are_best, random_units
from tests.simulation.test_following import replay

HALF = {"zones": (Zone("north", {"heat": 0.5}),)}


def test_a_cold_spell_goes_unmet_behind_the_pipe_and_a_retrofit_saves_its_share_of_it():
    pipe = replace(PIPE, existing=1, capacity_mw=2, efficiency=0.5)
    wall = in_place(Retrofit, "wall", zone="north", saves={"heat": 0.5}, max_units=1)
    row = replay(heated(BOILER, pipe, wall, site=HALF), heat=[2, 6])
    assert (row["unmet_mwh_heat"], row["zone_unmet_mwh_heat.north"]) == pytest.approx((0.5, 0.5))
    assert row["zone_unmet_mwh_heat.centre"] == pytest.approx(0)
    assert row["purchased_mwh_gas"] == pytest.approx(1 + 1 + 3 + 2)


def test_plant_is_throttled_under_must_run_only_where_nothing_can_take_its_output():
    row = replay(heated(replace(BOILER, must_run=0.1), site={"no_spill": ("heat",)}), heat=[0.25, 3])
    assert (row["missed_mwh_must_run"], row["unmet_mwh_heat"]) == pytest.approx((0.75, 0))


def test_a_standing_use_comes_before_demand():
    row = replay(heated(replace(BOILER, standing_use={"heat": 2})), heat=[1, 9])
    assert (row["unmet_mwh_heat"], row["missed_mwh_standing_use"]) == pytest.approx((1, 0))


def test_a_closed_unit_no_longer_serves_or_takes():
    campus = heated(
        replace(BOILER, capacity_mw=2, existing=2, standing_use={"gas": 1}, retirable=True), years=2
    )
    units = np.array([[0.0, 0.0], [0.0, 1.0]])
    trajectories = (operated := operate(campus, units, Settings(), Monitor())).trajectories
    (row,) = history.simulate(
        campus, units, {"1": campus.profiles}, SimulationSettings(), trajectories=trajectories
    ).rows()
    assert operated.fault
    assert (row["unmet_mwh_heat"], row["purchased_mwh_gas"]) == pytest.approx((1, 4 + 4 + 3 + 2))


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_the_nominal_year_costs_what_the_best_plan_does(seed):
    instance = random_district(seed, steps=12, stages=1)
    # Under this rule the plan leaves a surplus unstored that an operator would carry into the last year.
    instance = replace(instance, site=replace(instance.site, repeatable_final_year=False))
    if (plan := extensive.solve(instance, Settings(relax=True), Monitor()).plan) is None:
        pytest.skip("This district has no plan.")
    levels = np.array([year.storage_level[:, -1] for year in plan.dispatch])
    operated, settings = (
        operate(instance, plan.units, Settings(), Monitor(), levels),
        SimulationSettings(window=3),
    )
    years = {"1": instance.profiles}
    found = history.simulate(
        instance, plan.units, years, settings, trajectories=operated.trajectories
    ).summary
    planned = [node_year.weight for node_year in instance.node_years] @ np.array(
        [a.total for a in plan.accounts]
    )
    demand = instance.first_year.demand.sum()
    assert not operated.fault
    assert found["operating_cost"].mean == pytest.approx(planned, abs=1e-3 * 100 * demand)
    assert (
        sum(one.worst for name, one in found.items() if name.startswith(("unmet", "missed"))) <= 1e-4 * demand
    )


@pytest.mark.parametrize("seed", seeds(3, 20))
def test_each_step_of_any_plan_in_another_year_is_as_good_as_that_of_highs(seed):
    instance, settings = random_district(seed, steps=8, stages=1), SimulationSettings(window=3)
    units = random_units(instance, seed)
    trajectories = operate(instance, units, Settings(), Monitor()).trajectories
    future = list(with_recorded(instance, seed, instance.tree.years).recorded.values())
    for _, spans in RollingHorizon(instance, units, instance.profiles, settings, trajectories).spans(future):
        windows, _ = build(spans, np.zeros(len(instance.stores)))
        assert_first_steps_are_best(windows, decide(windows, 8, settings), settings, range(8))
