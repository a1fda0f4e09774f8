"""An operator who follows the plan beyond the window, against perfect foresight and by hand."""

from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive
from campuszero.algorithms.analyses.operating import operate
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.errors import ModelError
from campuszero.model.campus.tariff import ENERGY, MONTHS, PARTS, Charge, Tariff
from campuszero.model.campus.technology import Conversion, Generator, Losses, Storage
from campuszero.model.costs import accounts_of, expected_costs
from campuszero.simulation import history
from campuszero.simulation.horizon import RollingHorizon
from campuszero.simulation.settings import SimulationSettings
from tests.networks import in_place, small_campus, uncertain_network
from tests.simulation.networks import network, planned_network

BATTERY = in_place(Storage, "battery", carrier="electricity", capacity_mwh=10, losses=Losses(1, 1))
MYOPIC = SimulationSettings(window=1, follow_plan="always")


def replay(instance, settings=MYOPIC, **demand):
    """The metrics of the plant in place, in a year with this demand."""
    units = np.zeros(instance.plan_shape)
    trajectories = operate(instance, units, Settings(), Monitor()).trajectories
    year = replace(
        instance.profiles,
        demand=instance.profiles.demand | {c: np.array(d, float) for c, d in demand.items()},
    )
    (row,) = history.simulate(instance, units, {"1": year}, settings, trajectories=trajectories).rows()
    return row


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(s, marks=pytest.mark.slow) for s in range(6, 40))]
)
def test_the_nominal_year_costs_and_emits_what_the_best_plan_does(seed):
    instance = uncertain_network(seed, steps=16) if seed % 6 == 4 else network(seed)
    plan = extensive.solve(instance, Settings(relax=True), Monitor()).plan
    if plan is None:
        pytest.skip("This network has no plan.")
    levels = np.array([year.storage_level[:, -1] for year in plan.dispatch])
    operated = operate(instance, plan.units, Settings(), Monitor(), levels)
    settings = SimulationSettings(window=3, follow_plan="always")
    found = history.simulate(
        instance, plan.units, {"1": instance.profiles}, settings, trajectories=operated.trajectories
    ).summary

    weights, demand = (
        np.array([node_year.weight for node_year in instance.node_years]),
        instance.first_year.demand.sum(),
    )
    planned = weights @ [year.total for year in plan.accounts]
    assert not operated.fault
    assert found["operating_cost"].mean == pytest.approx(planned, abs=1e-3 * 100 * demand)
    assert found["tonnes"].mean == pytest.approx(
        instance.probabilities @ [year.tonnes for year in accounts_of(instance, operated.dispatch)],
        abs=1e-3 * 0.4 * demand,
    )
    assert sum(found[f"unmet_mwh_{carrier}"].worst for carrier in instance.profiles.demand) <= 1e-4 * demand


@pytest.mark.parametrize("seed", range(8))
def test_units_without_a_solve_cost_what_the_extensive_form_says(seed):
    instance, units, operated, _ = planned_network(seed)
    best = extensive.solve(replace(instance, first_stage=units), Settings(relax=True), Monitor()).plan
    assert (best is None) == bool(operated.fault)
    if best is not None:
        cost = sum(expected_costs(instance, units, operated.dispatch).values())
        assert cost == pytest.approx(best.costs.total, rel=5e-3)


def test_a_store_is_filled_for_a_season_that_no_window_sees():
    instance = small_campus(
        [BATTERY], {"electricity": [0] * 9 + [8]}, price={"electricity": [10] + [50] * 8 + [100]}
    )
    instance = replace(
        instance, profiles=replace(instance.profiles, price=instance.profiles.price | {"heat": np.ones(10)})
    )
    assert replay(instance)["purchase_cost"] == pytest.approx(80, rel=1e-3)
    assert replay(instance, SimulationSettings(window=1))["purchase_cost"] == pytest.approx(800)


def test_a_store_is_filled_for_the_next_year():
    site = {"price_escalation": {"electricity": 4}}
    instance = small_campus(
        [BATTERY], {"electricity": [2, 2]}, years=2, site=site, price={"electricity": [10, 20]}
    )
    assert replay(instance)["purchase_cost"] == pytest.approx(8 * 10, rel=1e-2)


def peaky(**site):
    """The plan buys a level 4 MW, and the battery covers the last hour."""
    site = {"demand_charge": {"electricity": (1.0,) * MONTHS}, **site}
    return small_campus([BATTERY], {"electricity": [2, 2, 2, 10]}, site=site, price={"electricity": [10] * 4})


def test_the_planned_peak_is_bought_up_to_before_any_window_shows_the_need():
    row = replay(peaky())
    assert row["peak_mw_electricity"] == pytest.approx(4, rel=1e-3)
    assert row["operating_cost"] == pytest.approx(160 + 4000, rel=1e-3)
    assert row["purchase_cost"] == pytest.approx(160, rel=1e-3)


def test_a_peak_that_is_already_set_is_used_to_catch_up():
    # The first hour sets 7 MW and leaves the battery empty, which the planned 4 MW could not make up for.
    instance = peaky()
    units = np.zeros(instance.plan_shape)
    trajectories = operate(instance, units, Settings(), Monitor()).trajectories
    year = replace(instance.profiles, demand={"electricity": np.array([7.0, 2, 2, 10])})
    (run,) = RollingHorizon(instance, units, instance.profiles, MYOPIC, trajectories).dispatch([year])
    assert run.decisions.purchase[0, :2] == pytest.approx([7, 7])
    assert (run.decisions.purchase.max(), run.decisions.purchase.sum()) == pytest.approx((7, 21))


def test_energy_beyond_a_tier_is_priced_from_the_months_first_step():
    # Past 3 MWh the grid costs 110, so the engine at 60 makes the rest, though no one step reaches the tier.
    engine = in_place(Conversion, "engine", inputs={"gas": 1}, outputs={"electricity": 1}, capacity_mw=1)
    instance = small_campus(
        [engine], {"electricity": [1.5] * 4}, price={"electricity": [10, 11, 12, 13], "gas": [60] * 4}
    )
    tier = Charge(ENERGY, np.full(MONTHS, 100.0), np.ones(4, bool), False, np.full(MONTHS, 3.0))
    tariff = {"electricity": Tariff("tiered", (tier,), np.zeros((len(PARTS), MONTHS)))}
    row = replay(replace(instance, profiles=replace(instance.profiles, tariff=tariff)))
    assert row["purchased_mwh_electricity"] == pytest.approx(3, rel=1e-3)
    assert row["operating_cost"] == pytest.approx(15 + 5.5 + 6 + 6.5 + 180, rel=1e-3)


def heated(limit, **site):
    """Gas is cheap and emits 1 t a MWh. The clean heater makes 1 MW at most."""
    plant = [
        in_place(Conversion, name, inputs={fuel: 1}, outputs={"heat": 1}, capacity_mw=mw)
        for name, fuel, mw in (("boiler", "gas", 3), ("heater", "electricity", 1))
    ]
    series = {"price": {"electricity": [100] * 4, "gas": [30] * 4}, "emission_factor": {"gas": [1] * 4}}
    return small_campus(plant, {"heat": [2] * 4}, site={"emission_limit": limit, **site}, **series)


@pytest.mark.parametrize("first", [2, 3.5, 4])
def test_tonnes_that_a_cold_step_adds_are_made_up_for(first):
    row = replay(heated(7), heat=[first, 2, 2, 2])
    assert row["tonnes"] == row["tonnes_year_1"] == pytest.approx(7, abs=1e-3)
    assert row["unmet_mwh_heat"] == 0


def test_a_limit_is_passed_before_demand_goes_unmet():
    row = replay(heated(7), heat=[4, 4, 4, 5])
    assert (row["tonnes"], row["excess_tonnes"], row["unmet_mwh_heat"]) == pytest.approx((12, 5, 1))
    assert (row["over_limit"], row["over_limit_year_1"], row["on_target"]) == (1, 1, 0)


def test_offsets_are_bought_where_they_are_cheaper_than_catching_up():
    row = replay(heated(7, offset_price=20), heat=[3, 3, 3, 3])
    assert (row["tonnes"], row["offsets"], row["operating_cost"]) == pytest.approx((12, 5, 360 + 100))
    assert (row["excess_tonnes"], row["over_limit"], row["on_target"]) == (0, 0, 1)


def test_an_import_limit_leaves_demand_unmet_once_the_store_is_empty():
    row = replay(peaky(import_limit_mw={"electricity": 4}), electricity=[2, 2, 2, 13])
    assert (row["unmet_mwh_electricity"], row["peak_mw_electricity"]) == pytest.approx((3, 4), abs=1e-3)


def test_a_store_that_retires_full_loses_its_content_though_it_may_not_spill():
    tank = replace(BATTERY, carrier="cooling", existing_years=1)
    free = in_place(Generator, "lake", carrier="cooling", series="lake", capacity_mw=1)
    instance = small_campus(
        [tank, free], {"cooling": [1, 1]}, years=2, site={"no_spill": ("cooling",)}, output={"lake": [9, 9]}
    )
    units = np.zeros(instance.plan_shape)
    trajectories = list(operate(instance, units, Settings(), Monitor()).trajectories)
    trajectories[0] = trajectories[0]._replace(carried=np.full_like(trajectories[0].carried, 10))
    first, second = RollingHorizon(instance, units, instance.profiles, MYOPIC, trajectories).dispatch(
        [instance.profiles] * 2
    )
    assert first.decisions.storage_level.max() == pytest.approx(10)
    assert not second.decisions.storage_level.any() and not second.decisions.unmet.any()


def test_units_that_cannot_keep_a_limit_are_operated_and_the_fault_is_named():
    instance = heated(1)
    operated = operate(instance, np.zeros(instance.plan_shape), Settings(), Monitor())
    assert operated.fault == "It passes the emission limit by 3.0 t in year 1 at node 1."
    row = replay(instance)
    assert (row["tonnes"], row["unmet_mwh_heat"]) == pytest.approx((4, 0), abs=1e-3)


def test_the_plan_must_be_operated_first():
    instance = heated(7)
    with pytest.raises(ModelError, match="Operate it first"):
        history.simulate(
            instance, np.zeros(instance.plan_shape), {"1": instance.profiles}, SimulationSettings()
        )
