from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import solvers
from campuszero.errors import ModelError
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Generator, Losses, Storage
from campuszero.model.common import ELECTRICITY
from campuszero.model.costs import expected_costs
from campuszero.model.instance import Instance
from campuszero.model.operation.assembly import joined_operations
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.programs.linear_program import DOLLARS
from campuszero.model.scenarios.branching import build_tree
from campuszero.model.scenarios.deviations import cluster_profiles
from campuszero.model.solution.check import check_operations
from campuszero.simulation import history
from campuszero.simulation.horizon import RollingHorizon
from campuszero.simulation.monte_carlo import sample_future
from campuszero.simulation.settings import SimulationSettings
from tests.instances import both, hourly_profiles, metu_instance
from tests.simulation.cases import metu_plan, small_campus

ECONOMICS = {"tariff": True, "price_escalation": {"electricity": 0.2, "heat": -0.05}, "demand_growth": 0.03}


def full_dispatch(year, level_in):
    """The flows that a year's decisions imply."""
    period, (purchase, level, pumped) = year.span.realised, year.decisions
    change = level - period.stores.kept[:, None] * np.column_stack([level_in, level[:, :-1]])
    order = (1 / (period.cop[period.kind_series] * period.kind_efficiency[:, None])).argsort(axis=0)
    most = period.step_hours * period.fleet(year.span.capacity).running[order]
    # The worst vintage takes all that is left, so that too much pumping breaks its capacity.
    ranked = np.maximum(pumped - (most.cumsum(axis=0) - most), 0)
    ranked[:-1] = np.minimum(ranked, most)[:-1]
    return Dispatch(
        purchase,
        np.zeros_like(purchase),
        np.maximum(change, 0) / period.stores.charge_efficiency[:, None],
        np.maximum(-change, 0) * period.stores.discharge_efficiency[:, None],
        level,
        np.take_along_axis(ranked, order.argsort(axis=0), axis=0),
    )


def checked_dispatch(instance, units, future, settings):
    """Every node-year's dispatch, after the model's own check of it against that year's realised profiles."""
    unlimited = replace(instance.site, final_purchase_share=both(np.inf))
    realised = [replace(instance, site=unlimited, profiles=profiles) for profiles in future]
    dispatch = []
    for year in RollingHorizon(instance, units, instance.profiles, settings).dispatch(future):
        node_year = year.node_year
        level_in = (
            np.zeros(2) if node_year.previous is None else dispatch[node_year.previous].storage_level[:, -1]
        )
        dispatch.append(full_dispatch(year, level_in))
        check_operations(realised[node_year.year - 1], node_year, units, dispatch[-1], level_in)
    return dispatch


def nominal_run(instance, units, **settings):
    return history.simulate(instance, units, {"nominal": instance.profiles}, SimulationSettings(**settings))


@pytest.mark.parametrize("seed", range(6))
def test_balances_hold_over_a_whole_replication(seed):
    instance, units, uncertainty = small_campus(seed, stages=3, **ECONOMICS)
    settings = SimulationSettings(noise="pink", known_steps=2)
    future = sample_future(instance.profiles, uncertainty.deviation(4), settings, 6, 1)
    assert len(checked_dispatch(instance, units, future, settings)) == len(instance.node_years)


@pytest.mark.slow
def test_balances_hold_over_a_whole_metu_replication(metu_dir):
    instance, settings = metu_instance(metu_dir, hours=2), SimulationSettings()
    deviation = cluster_profiles(hourly_profiles(metu_dir / "profiles.csv")).deviation(2)
    future = sample_future(instance.profiles, deviation, settings, 15, 1)
    dispatch = checked_dispatch(instance, metu_plan(instance), future, settings)
    assert sum(year.purchase.shape[1] for year in dispatch) == 458_640


@pytest.mark.parametrize("seed", range(6))
def test_a_window_over_the_whole_horizon_costs_what_perfect_foresight_does(seed):
    instance, units, _ = small_campus(seed, stages=1, years=4, final_purchase_share=both(np.inf), **ECONOMICS)
    operations = joined_operations(
        instance, instance.node_years, [node_year.weight for node_year in instance.node_years]
    )
    best = solvers.load("highs", operations.at(instance.capacity.at(units))).solve().objective * DOLLARS
    cost = {
        window: nominal_run(instance, units, window=window).summary["purchase_cost"].mean
        for window in (1, 500)
    }
    assert cost[500] == pytest.approx(best, rel=1e-7)
    assert cost[1] > best * 1.001


def test_costs_are_the_models_expected_costs():
    instance, units, _ = small_campus(stages=3, **ECONOMICS)
    dispatch = checked_dispatch(instance, units, [instance.profiles] * 6, SimulationSettings())
    costs, summary = expected_costs(instance, units, dispatch), nominal_run(instance, units).summary
    assert summary["purchase_cost_electricity"].mean == pytest.approx(costs["electricity"])
    assert summary["purchase_cost_heat"].mean == pytest.approx(costs["heat"])
    assert summary["purchase_cost"].mean == pytest.approx(costs["electricity"] + costs["heat"])


@pytest.mark.parametrize("engine", ["kernel", "highs"])
def test_time_of_use_prices_escalation_and_discounting_by_hand(engine):
    # Each year needs 4 MWh in its dear second step. Escalation outruns discounting, so the first step of
    # year 1 fills the 6 MWh battery, and 2 MWh stay for year 2, whose first step buys the other 2.
    battery = Storage(name="battery", carrier="electricity", capacity_mwh=6, cost=1, lifetime=9)
    price = {"electricity": np.array([10.0, 100.0]), "heat": np.ones(2)}
    instance = Instance(
        Site(discount_factor=0.9, price_escalation={"electricity": 0.5}),
        (battery,),
        build_tree((battery,), 1, 2),
        Profiles(12, {"electricity": np.array([0.0, 4.0])}, {}, {}, price),
    )
    (row,) = nominal_run(instance, np.array([[1.0], [0.0]]), engine=engine).rows()
    assert row["purchase_cost"] == pytest.approx(6 * 10 * 0.9 + 2 * 15 * 0.81)
    assert row["purchased_mwh_electricity"] == pytest.approx(8)
    assert row["shortfall_percent_electricity"] == pytest.approx(50)
    assert row["shortfall_percent_heat"] == 0


@pytest.mark.parametrize(("stages", "years", "bought_ahead"), [(1, 2, 0), (2, 1, 4)])
def test_windows_see_the_nodes_own_next_year_but_not_its_childs(stages, years, bought_ahead):
    # Year 2 gets a turbine that meets its demand. A window that cannot know this buys ahead.
    technologies = (
        Storage(
            name="battery", carrier="electricity", capacity_mwh=9, cost=1, lifetime=9, losses=Losses(1, 1)
        ),
        Generator(name="turbine", carrier="electricity", series="wind", capacity_mw=1, cost=1, lifetime=9),
    )
    morning, price = np.array([4.0, 0.0]), dict.fromkeys(["electricity", "heat"], np.array([100.0, 10.0]))
    profiles = Profiles(12, {"electricity": morning}, {"wind": morning}, {}, price)
    instance = Instance(Site(), technologies, build_tree(technologies, stages, years), profiles)
    first, _ = RollingHorizon(instance, np.eye(2), profiles, SimulationSettings()).dispatch([profiles] * 2)
    assert first.decisions.purchase[ELECTRICITY] == pytest.approx([4, bought_ahead])


@pytest.mark.parametrize("window", [12, 70])
def test_no_node_depends_on_what_later_nodes_build(window):
    instance, units, _ = small_campus(stages=3, years=1, tariff=True)
    changed = units.copy()
    changed[3:] *= 5
    usual, other = (
        checked_dispatch(instance, built, [instance.profiles] * 3, SimulationSettings(window=window))
        for built in (units, changed)
    )
    same = [
        np.array_equal(one.storage_level, two.storage_level) for one, two in zip(usual, other, strict=True)
    ]
    assert same == [True] * 3 + [False] * 4


def test_a_plan_that_does_not_fit_is_refused():
    instance, units, _ = small_campus()
    with pytest.raises(ModelError, match="6 node-years"):
        nominal_run(instance, units[1:])
    with pytest.raises(ModelError, match="negative or missing"):
        nominal_run(instance, units * np.nan)
    paid_to_buy = replace(instance.profiles, price=both(np.full(24, -1.0)))
    with pytest.raises(ModelError, match="negative price"):
        nominal_run(replace(instance, profiles=paid_to_buy), units)
