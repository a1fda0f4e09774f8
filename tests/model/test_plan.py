"""The check must catch a breach of each constraint in an otherwise optimal plan."""

from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.technology import Conversion, HeatTransfer, Storage
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.solution.plan import InfeasiblePlanError, checked_plan
from tests.instances import random_instance
from tests.networks import in_place, small_campus

INSTANCE = random_instance(0)
PUMP = [t.name for t in INSTANCE.technologies].index("pump")


@pytest.fixture(scope="module")
def plan():
    return extensive.solve(INSTANCE, Settings(relax=True), Monitor()).plan


@pytest.mark.parametrize(
    ("node_year", "changes", "breach"),
    [
        (0, {"purchase": (0, -1e3)}, "non-negative purchase"),
        (0, {"charge": (0, np.nan)}, "non-negative charge"),
        (0, {"charge": (0, 1e3)}, "electricity storage balance"),
        (0, {"export": (0, 1e-3)}, "export limit of electricity"),
        (0, {"running": (0, 1e3)}, "capacity of pump"),
        (0, {"storage_level": (0, 1e3)}, "storage capacity"),
        (2, {"discharge": (0, 0.01)}, "electricity storage balance .* year 3 at node 2"),
        (0, {"discharge": (1, 0.01)}, "heat storage balance"),
        (3, {"purchase": (0, 1e-3)}, "limit on electricity purchases"),
        (5, {"purchase": (1, 1e-3)}, "limit on heat purchases .* year 4 at node 3"),
    ],
)
def test_a_broken_dispatch_is_caught(plan, node_year, changes, breach):
    dispatch = list(plan.dispatch)
    for name, (row, amount) in changes.items():
        values = getattr(dispatch[node_year], name).copy()
        values[row, 0] += amount
        dispatch[node_year] = dispatch[node_year]._replace(**{name: values})
    with pytest.raises(InfeasiblePlanError, match=breach):
        checked_plan(INSTANCE, plan.units, dispatch, relaxed=True)


def test_unmet_demand_is_caught(plan):
    for carrier, demand in INSTANCE.profiles.demand.items():
        profiles = replace(INSTANCE.profiles, demand={**INSTANCE.profiles.demand, carrier: demand + 1e3})
        with pytest.raises(InfeasiblePlanError, match=f"{carrier} demand"):
            checked_plan(replace(INSTANCE, profiles=profiles), plan.units, plan.dispatch, relaxed=True)


def test_pumped_heat_cannot_be_stored():
    pump = in_place(HeatTransfer, "pump", series="cop", capacity_mw=5)
    tank = in_place(Storage, "tank", carrier="heat", capacity_mwh=5)
    campus = small_campus([pump, tank], {"heat": [1, 1]}, price={"electricity": [1, 1]}, cop={"cop": [2, 2]})
    flows = {"purchase": [[1, 0], [0, 0]], "export": np.zeros((2, 2)), "running": [[2, 0]]}
    flows |= {"charge": [[0, 0], [1, 0]], "discharge": [[0, 0], [0, 1]], "storage_level": [[0, 0], [1, 0]]}
    dispatch = Dispatch(**{name: np.array(values, dtype=float) for name, values in flows.items()})
    with pytest.raises(InfeasiblePlanError, match="no pumped heat in storage"):
        checked_plan(campus, np.zeros((1, 2)), [dispatch], relaxed=True)


def chilled_campus(chiller=(), tank=(), amount=0.5, **site):
    """Two years of two steps. Its plan stores 1 MWh of cooling in year 1, for year 2."""
    chiller = {
        "inputs": {"electricity": amount},
        "outputs": {"cooling": 1},
        "capacity_mw": 3,
        **dict(chiller),
    }
    tank = {"carrier": "cooling", "capacity_mwh": 1, "power_mw": 1, **dict(tank)}
    return small_campus(
        [in_place(Conversion, "chiller", **chiller), in_place(Storage, "tank", **tank)],
        {"cooling": [2, 1]},
        years=2,
        site={"no_spill": ("cooling",), "import_limit_mw": {"electricity": 1}, "emission_limit": 4, **site},
        price={"electricity": [10, 10]},
        export_price={"electricity": [5, 5]},
        emission_factor={"electricity": [2, 2]},
    )


def chilled_dispatch(**changes):
    """`changes` add to the first step of year 1, in the row that is in use."""
    years = {"running": ([2, 2], [1, 1]), "purchase": ([1, 1], [0.5, 0.5]), "export": ([0, 0], [0, 0])}
    years |= {"charge": ([0, 1], [0, 0]), "discharge": ([0, 0], [1, 0]), "storage_level": ([0, 1], [0, 0])}
    dispatch = [Dispatch(*np.zeros((5, 3, 2)), np.zeros((1, 2))) for _ in range(2)]
    for name, rows in years.items():
        row = 0 if name in ("running", "purchase", "export") else 2
        for year, values in zip(dispatch, rows, strict=True):
            getattr(year, name)[row] = values
        getattr(dispatch[0], name)[row, 0] += changes.get(name, 0)
    return dispatch


@pytest.mark.parametrize(
    ("campus", "changes", "breach"),
    [
        ({"import_limit_mw": {"electricity": 0.99}}, {}, "import limit of electricity"),
        ({"export_limit_mw": {"electricity": 0.1}}, {"export": 0.2}, "export limit of electricity"),
        ({}, {"export": 0.1}, "not to buy and sell electricity"),
        ({"emission_limit": {1: 3.99, 2: 4}}, {}, "emission limit .* year 1"),
        ({"emission_factor_change": {"electricity": 1.01}}, {}, "emission limit .* year 2"),
        ({"tank": {"power_mw": 0.99}}, {}, "power of the store cooling"),
        ({}, {"charge": 0.1, "discharge": 0.1}, "not to charge and discharge cooling"),
        ({"repeatable_final_year": True}, {}, "repeatable final year of cooling"),
        ({"chiller": {"capacity_mw": 1.99}}, {}, "capacity of chiller"),
        ({"chiller": {"existing_years": 2, "degradation": 0.34}}, {}, "capacity of chiller"),
        ({"chiller": {"efficiency": 0.99}}, {}, "electricity demand"),
        ({"amount": 0.4}, {"running": 0.1}, "not to spill cooling"),
        ({"amount": 0.4}, {"running": -0.1}, "cooling demand"),
    ],
)
def test_each_rule_beyond_the_papers_is_checked(campus, changes, breach):
    units = np.zeros((2, 2))
    assert checked_plan(chilled_campus(), units, chilled_dispatch(), relaxed=False).costs.total == 30
    with pytest.raises(InfeasiblePlanError, match=breach):
        checked_plan(chilled_campus(**campus), units, chilled_dispatch(**changes), relaxed=False)


@pytest.mark.parametrize(
    ("tank", "breach"),
    [({}, "not to build tank"), ({"buildable": True, "max_units": 1.5}, "max_units of tank")],
)
def test_the_limits_of_a_technology_are_checked(tank, breach):
    with pytest.raises(InfeasiblePlanError, match=breach):
        checked_plan(
            chilled_campus(tank=tank), np.array([[0, 0], [0, 1.0]]), chilled_dispatch(), relaxed=False
        )


@pytest.mark.parametrize(
    ("site", "breach"), [({"budget": 100.0}, "the budget"), ({"area": {4: 1.0}}, "the area .* year 4")]
)
def test_a_broken_limit_is_caught(plan, site, breach):
    with pytest.raises(InfeasiblePlanError, match=breach):
        checked_plan(
            replace(INSTANCE, site=replace(INSTANCE.site, **site)), plan.units, plan.dispatch, relaxed=True
        )


def test_fractions_negative_units_and_another_first_stage_are_caught(plan):
    with pytest.raises(InfeasiblePlanError, match="whole units"):
        checked_plan(INSTANCE, plan.units, plan.dispatch, relaxed=False)
    with pytest.raises(InfeasiblePlanError, match="non-negative units"):
        checked_plan(INSTANCE, plan.units - 1e-9, plan.dispatch, relaxed=True)
    with pytest.raises(InfeasiblePlanError, match="fixed first stage"):
        checked_plan(
            replace(INSTANCE, first_stage=plan.units[:2] + 1), plan.units, plan.dispatch, relaxed=True
        )
