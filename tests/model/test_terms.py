"""A small, readable program for each family of operating constraints. Costs are in thousands of dollars."""

from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms.subproblems import merit_order
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.model.campus.technology import Conversion, Generator, HeatTransfer, Losses, Storage
from campuszero.model.operation.constraints import describe
from campuszero.model.programs.terms import Name, TermsBuilder, as_text
from tests.networks import small_campus

UNIT = {"cost": 1, "lifetime": 9}
PRICES = {"electricity": [100, 200], "heat": [50, 50]}
SUN = Generator(name="sun", carrier="electricity", series="sun", capacity_mw=1, **UNIT)


def description(technologies=(), price=PRICES, **others):
    instance = small_campus(technologies, {"electricity": [3, 4], "heat": [5, 5]}, price=price, **others)
    return describe(instance.period(instance.node_years[0]))


def lines(*arguments, **options):
    described = description(*arguments, **options)
    return set(as_text(described.terms, described.names).splitlines())


def test_generation_and_trade():
    site = {"import_limit_mw": {"electricity": 7}}
    assert lines(
        [SUN], hours=2, site=site, output={"sun": [0, 2]}, export_price={"electricity": [10, 10]}
    ) >= {
        "minimise: (0.1, 0.2) purchase[electricity] + 0.05 purchase[heat] - 0.01 export[electricity]",
        "balance[electricity]: purchase[electricity] - export[electricity] - charge[electricity]"
        " + discharge[electricity] >= (0, -2) generation_capacity[electricity 1]"
        " + (3, 4) demand_factor[electricity]",
        "purchase[electricity] <= 2 most_import[electricity]",
    }


def test_a_store():
    tank = Storage(
        name="tank", carrier="heat", capacity_mwh=1, power_mw=1, losses=Losses(0.9, 0.8, 0.1), **UNIT
    )
    assert lines([tank]) >= {
        "storage_balance[heat]: -1 storage_level[heat] + 0.9 charge[heat] - 1.25 discharge[heat]"
        " + 0.9 storage_level[heat][q-1] = (-0.9, 0) level_in[heat]",
        "storage_level[heat] <= storage_capacity[heat]",
        "charge[heat] <= storage_power[heat]",
        "discharge[heat] <= storage_power[heat]",
    }


def test_a_heat_pump_serves_the_demand_and_not_the_store():
    pump = HeatTransfer(name="pump", series="cop", capacity_mw=1, **UNIT)
    assert lines([pump], cop={"cop": [2, 4]}) >= {
        "balance[electricity]: purchase[electricity] + (-0.5, -0.25) running[pump] - charge[electricity]"
        " + discharge[electricity] >= (3, 4) demand_factor[electricity]",
        "balance[heat]: purchase[heat] - use[heat] - charge[heat] + discharge[heat] >= 0",
        "demand[heat]: use[heat] + running[pump] >= 5 demand_factor[heat]",
        "running[pump] <= process_capacity[pump]",
    }


def test_a_conversion_into_a_carrier_that_cannot_be_spilled():
    boiler = Conversion(
        name="boiler", inputs={"gas": 1}, efficiency=0.8, outputs={"heat": 1}, capacity_mw=1, **UNIT
    )
    assert lines([boiler], price={"electricity": [1, 1], "gas": [30, 30]}, site={"no_spill": ("heat",)}) >= {
        "balance[gas]: purchase[gas] - 1.25 running[boiler] >= 0",
        "balance[heat]: running[boiler] - charge[heat] + discharge[heat] = 5 demand_factor[heat]",
    }


def test_the_annual_limits():
    site = {"final_purchase_share": {"heat": 0.1}, "emission_limit": 2.0}
    assert lines(site=site, emission_factor={"electricity": [0.4, 0.3]}) >= {
        "purchase_limit[heat]: sum of purchase[heat] <= most_purchases[heat]",
        "emission_limit: sum of (0.4, 0.3) purchase[electricity] <= most_emissions",
    }


def test_a_demand_charge_is_a_meter_and_every_state_says_what_it_is():
    site = {"demand_charge": {"electricity": (9.0,) * 12}}
    assert (
        "meter[electricity 1]: rise[electricity 1] - purchase[electricity] - headroom[electricity 1]"
        " + (0, 1) purchase[electricity][q-1] + (0, 1) headroom[electricity 1][q-1] = 0"
    ) in lines(site=site)
    names = description(site=site).names
    assert {str(names.rows[row]): kind for row, kind in names.states.items()} == {
        "meter[electricity 1]": "meter",
        "storage_balance[electricity]": "store",
        "storage_balance[heat]": "store",
    }
    terms = TermsBuilder(2)
    with pytest.raises(AssertionError, match="ramp must say"):
        terms.add_lagged(terms.row(Name("ramp")), terms.variable(Name("running")), 1.0)


def test_the_merit_order_steps_aside_for_a_term_that_it_does_not_list():
    instance = small_campus([SUN], {"electricity": [3, 4]}, price=PRICES, output={"sun": [0, 2]})
    (plain,) = SubproblemClasses(instance).all
    later = plain.terms.right_side[:1].copy()
    later["of"] = plain.description.parameters.import_limit[0]  # It adds no row and no variable.
    terms = plain.terms._replace(right_side=np.concatenate([plain.terms.right_side, later]))
    assert merit_order.fit(plain)
    assert not merit_order.fit(replace(plain, description=plain.description._replace(terms=terms)))
