"""Each rule beyond the paper's campus against a hand calculation, by every method that takes them all."""

from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive, path_benders, year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.errors import ModelError
from campuszero.model.campus.technology import Advancement, Branch, Conversion, Generator, Losses, Storage
from campuszero.model.costs import account
from campuszero.model.scenarios.branching import build_tree
from tests.networks import in_place, random_network, small_campus

METHODS = {
    "extensive": (extensive.solve, Settings(gap=5e-6)),
    "year_benders": (year_benders.solve, Settings(gap=5e-6)),
    "classical_benders": (path_benders.solve, path_benders.PathSettings(gap=5e-6, per_path=False)),
}
BOILER = in_place(
    Conversion, "boiler", inputs={"gas": 1}, outputs={"heat": 1}, efficiency=0.8, capacity_mw=10
)
BATTERY = in_place(Storage, "battery", carrier="electricity", capacity_mwh=10)
PANELS = Generator(name="panels", carrier="electricity", series="sun", capacity_mw=1, cost=100, lifetime=9)


@pytest.fixture(params=METHODS)
def plan_of(request):
    def solved(campus):
        solve, settings = METHODS[request.param]
        result = solve(campus, settings, Monitor())
        assert result.status == "optimal"
        assert result.plan.costs.total == result.upper_bound
        return result.plan

    return solved


def assert_costs(plan, **parts):
    assert plan.costs == pytest.approx(dict.fromkeys(plan.costs, 0) | parts, rel=1e-5, abs=0.02)


def test_a_conversion_pays_for_its_inputs_and_its_running(plan_of):
    campus = small_campus([replace(BOILER, running_cost=0.002)], {"heat": [4, 8]}, price={"gas": [20, 30]})
    assert_costs(plan_of(campus), gas=(4 * 20 + 8 * 30) / 0.8, om=12 * 2)


def test_advancement_lowers_a_conversions_inputs_and_degradation_only_its_capacity(plan_of):
    better = Advancement("better", (Branch("sure", 1, 1, 2),), years=1)
    unit = replace(BOILER, existing_years=1, degradation=0.5, buildable=True, cost=1000, advancement=better)
    campus = small_campus([unit], {"heat": [5]}, price={"gas": [80]})
    plan = plan_of(replace(campus, tree=build_tree([unit], 2, 1)))
    assert plan.units[:, 0] == pytest.approx([0, 0.5], abs=1e-5)
    assert_costs(plan, installation=500, gas=5 * 100 + 5 * 50)


@pytest.mark.parametrize(
    ("no_spill", "costs"), [((), {"electricity": 40}), (("cooling",), {"electricity": 10, "gas": 750})]
)
def test_a_recovery_chiller_makes_heat_only_as_far_as_its_cooling_is_wanted(plan_of, no_spill, costs):
    chiller = in_place(
        Conversion, "chiller", inputs={"electricity": 1}, outputs={"cooling": 1, "heat": 2}, capacity_mw=9
    )
    prices = {"electricity": [10], "gas": [100]}
    assert_costs(
        plan_of(
            small_campus(
                [chiller, BOILER], {"heat": [8], "cooling": [1]}, price=prices, site={"no_spill": no_spill}
            )
        ),
        **costs,
    )


def test_generation_is_curtailed_where_nothing_may_be_spilled(plan_of):
    panels = replace(PANELS, existing=1, buildable=False)
    campus = small_campus(
        [panels],
        {"electricity": [1, 3]},
        output={"sun": [9, 1]},
        price={"electricity": [10, 10]},
        site={"no_spill": ("electricity",)},
    )
    assert_costs(plan_of(campus), electricity=20)


def test_a_conversions_output_can_be_stored_within_the_stores_power(plan_of):
    tank = in_place(Storage, "tank", carrier="heat", capacity_mwh=50, power_mw=1.5)
    campus = small_campus([BOILER, tank], {"heat": [0, 8]}, hours=2, price={"gas": [8, 80]})
    assert_costs(plan_of(campus), gas=3 * 10 + 5 * 100)


def test_cells_and_inverter_are_sized_apart(plan_of):
    common = {"carrier": "electricity", "lifetime": 1}
    parts = (
        Storage(name="cells", cost=3, capacity_mwh=1, power_mw=0, **common),
        Storage(name="inverter", cost=5, capacity_mwh=0, power_mw=1, **common),
    )
    plan = plan_of(small_campus(parts, {"electricity": [0, 0, 2, 2]}, price={"electricity": [1, 1, 90, 90]}))
    assert plan.units[0] == pytest.approx([4, 2], abs=1e-3)


def test_two_stores_of_one_carrier_keep_their_own_losses(plan_of):
    lossy = replace(BATTERY, name="lossy", store="lossy", losses=Losses(0.5, 1))
    campus = small_campus(
        [replace(BATTERY, capacity_mwh=1), lossy], {"electricity": [0, 3]}, price={"electricity": [10, 90]}
    )
    assert_costs(plan_of(campus), electricity=10 + 2 * 20)


def test_max_units_counts_existing_ones_for_as_long_as_they_serve(plan_of):
    panels = replace(PANELS, existing=2, existing_years=1, max_units=3)
    plan = plan_of(
        small_campus(
            [panels], {"electricity": [9]}, years=2, output={"sun": [1]}, price={"electricity": [500]}
        )
    )
    assert plan.units[:, 0] == pytest.approx([1, 2], abs=1e-5)


@pytest.mark.parametrize("hours", [1, 2, 4, 8, 12, 24])
@pytest.mark.parametrize("days", [364, 365, 366])
def test_a_peak_on_the_last_day_of_december_is_charged_at_every_resolution(hours, days):
    demand, charges = np.ones(24 * days), (1.0, *[0.0] * 10, 20.0)
    demand[-24:] = 3
    hourly = small_campus(
        [replace(BATTERY, existing=0)],
        {"electricity": demand},
        price={"electricity": np.zeros(len(demand))},
        site={"demand_charge": {"electricity": charges}},
    )
    result = year_benders.solve(
        replace(hourly, profiles=hourly.profiles.aggregate(hours)), Settings(), Monitor()
    )
    assert_costs(result.plan, demand_charges=1000 * 1 + 3000 * 20)


def test_a_battery_shaves_each_months_peak_by_itself(plan_of):
    """Steps of 20 days: two begin in January and one in February, whose charge is higher."""
    site = {
        "demand_charge": {"electricity": (1.0, 3.0, *[0.0] * 10)},
        "price_escalation": {"electricity": 0.5},
    }
    battery = replace(BATTERY, capacity_mwh=480)
    campus = small_campus(
        [battery], {"electricity": [480, 1440, 960]}, hours=480, price={"electricity": [0, 0, 0]}, site=site
    )
    assert_costs(plan_of(campus), demand_charges=3000 * 1 + 1000 * 3)


def test_exports_stop_at_the_limit_and_costs_may_be_negative(plan_of):
    prices = {"price": {"electricity": [90, 90]}, "export_price": {"electricity": [80, 40]}}
    site = {"export_limit_mw": {"electricity": 3}, "price_escalation": {"electricity": 1}}
    plan = plan_of(
        small_campus([PANELS], {"electricity": [1, 1]}, years=2, output={"sun": [2, 1]}, site=site, **prices)
    )
    assert max(year.export.max() for year in plan.dispatch) <= 3 * (1 + 1e-9)
    assert_costs(plan, installation=400, exports=-3 * 120 * (1 + 2))


def test_the_import_limit_makes_the_battery_carry_the_peak(plan_of):
    site, battery = (
        {"import_limit_mw": {"electricity": 3}},
        replace(BATTERY, existing=0, buildable=True, cost=70),
    )
    assert_costs(
        plan_of(small_campus([battery], {"electricity": [0, 5]}, price={"electricity": [20, 10]}, site=site)),
        installation=14,
        electricity=70,
    )


@pytest.mark.parametrize("repeatable", [False, True])
def test_a_store_never_starts_with_free_energy(plan_of, repeatable):
    site = {"repeatable_final_year": repeatable}
    assert_costs(
        plan_of(small_campus([BATTERY], {"electricity": [4, 0]}, price={"electricity": [50, 1]}, site=site)),
        electricity=200,
    )


@pytest.mark.parametrize(
    ("repeatable", "costs"), [(False, {"electricity": 40}), (True, {"electricity": 20, "installation": 200})]
)
def test_a_repeatable_final_year_cannot_live_on_the_year_before(plan_of, repeatable, costs):
    site = {
        "repeatable_final_year": repeatable,
        "final_purchase_share": {"electricity": 0},
        "budget": {1: 0, 2: 999},
    }
    assert_costs(
        plan_of(
            small_campus(
                [BATTERY, PANELS],
                {"electricity": [2]},
                years=2,
                output={"sun": [1]},
                price={"electricity": [10]},
                site=site,
            )
        ),
        **costs,
    )


def night_and_day(panels=PANELS, **site):
    """The night emits 0.5 t. A unit of panels exports 1 MWh by day, which displaces 0.25 t."""
    prices = {"price": {"electricity": [10, 10]}, "export_price": {"electricity": [10, 10]}}
    factors = {"electricity": [0.5, 0.25]}
    return small_campus(
        [panels],
        {"electricity": [1, 0]},
        output={"sun": [0, 1]},
        emission_factor=factors,
        site=site,
        **prices,
    )


def test_exports_count_against_the_limit_only_with_the_credit(plan_of):
    assert_costs(
        plan_of(night_and_day(emission_limit=0.0, export_credit=True)),
        installation=200,
        electricity=10,
        exports=-20,
    )
    assert_costs(plan_of(night_and_day(emission_limit=0.1, offset_price=1000.0)), electricity=10, carbon=400)


def test_offsets_are_bought_where_they_are_cheaper(plan_of):
    campus = night_and_day(emission_limit=0.0, export_credit=True, offset_price=300.0)
    plan = plan_of(campus)
    assert_costs(plan, electricity=10, carbon=150)
    assert account(campus.period(campus.node_years[0]), plan.dispatch[0]).offsets == pytest.approx(
        0.5, rel=1e-4
    )


def test_a_high_carbon_price_with_export_credit_stays_bounded(plan_of):
    assert_costs(plan_of(night_and_day(carbon_price=1e6, export_credit=True)), electricity=10, carbon=0.5e6)


def test_arbitrage_that_earns_without_bound_is_refused(plan_of):
    battery = replace(BATTERY, existing=0, buildable=True, cost=100)
    prices = {"price": {"electricity": [10, 90]}, "export_price": {"electricity": [5, 80]}}
    with pytest.raises(ModelError, match=r"technologies.battery .* site.export_limit_mw.electricity"):
        plan_of(small_campus([battery], {"electricity": [1, 1]}, **prices))


@pytest.mark.parametrize("seed", [3, 7, 13])
@pytest.mark.slow
def test_no_step_both_buys_and_sells_or_charges_and_discharges(plan_of, seed):
    """With equal prices and lossless stores, nothing in the costs forbids either."""
    campus = random_network(seed, steps=5, stages=1)
    lossless = tuple(
        replace(t, losses=Losses(), integer=False) if isinstance(t, Storage) else replace(t, integer=False)
        for t in campus.technologies
    )
    profiles = replace(campus.profiles, export_price=campus.profiles.price)
    plan = plan_of(replace(campus, technologies=lossless, profiles=profiles))
    assert any(year.export.any() for year in plan.dispatch) and any(
        year.charge.any() for year in plan.dispatch
    )
    for year in plan.dispatch:
        assert not (year.purchase * year.export).any()
        assert not (year.charge * year.discharge).any()


@pytest.mark.parametrize("no_spill", [(), ("electricity",)])
def test_a_surplus_that_earns_nothing_is_spilled_and_not_exported(plan_of, no_spill):
    panels = replace(PANELS, existing=5, buildable=False)
    series = {"output": {"sun": [1, 1]}, "export_price": {"electricity": [0, 20]}}
    campus = small_campus([panels], {"electricity": [2, 2]}, site={"no_spill": no_spill}, **series)
    assert plan_of(campus).dispatch[0].export[0] == pytest.approx([0, 3], abs=1e-3)
