"""The check must catch a breach of each constraint in an otherwise optimal plan."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms import extensive
from algorithms.method import Monitor, Settings
from model.plan import InfeasiblePlanError, checked_plan
from tests.instances import random_instance

INSTANCE = random_instance(0)
PUMP = [t.name for t in INSTANCE.technologies].index("pump")


@pytest.fixture(scope="module")
def plan():
    return extensive.solve(INSTANCE, Settings(relax=True), Monitor()).plan


@pytest.mark.parametrize(
    ("block", "changes", "breach"),
    [
        (0, {"purchase": (0, -1e3)}, "non-negative purchase"),
        (0, {"charge": (0, np.nan)}, "non-negative charge"),
        (0, {"charge": (0, 1e3)}, "electricity demand"),
        (0, {"charge": (1, 1e3)}, "heat demand"),
        (0, {"running": (0, 1e3)}, "capacity of pump"),
        (0, {"storage_level": (0, 1e3)}, "storage capacity"),
        (2, {"discharge": (0, 0.01)}, "electricity storage balance .* year 3 at node 2"),
        (0, {"discharge": (1, 0.01)}, "heat storage balance"),
        (3, {"purchase": (0, 1e-3)}, "limit on electricity purchases"),
        (5, {"purchase": (1, 1e-3)}, "limit on heat purchases .* year 4 at node 3"),
    ],
)
def test_a_broken_dispatch_is_caught(plan, block, changes, breach):
    dispatch = list(plan.dispatch)
    for name, (row, amount) in changes.items():
        values = getattr(dispatch[block], name).copy()
        values[row, 0] += amount
        dispatch[block] = dispatch[block]._replace(**{name: values})
    with pytest.raises(InfeasiblePlanError, match=breach):
        checked_plan(INSTANCE, plan.units, dispatch, relaxed=True)


def test_pumped_heat_cannot_be_stored(plan):
    units, first = plan.units.copy(), plan.dispatch[0]
    units[0, PUMP] += 100
    extra = np.array([[1.0], [0.0]]) * 1e3
    broken = first._replace(
        purchase=first.purchase + extra,
        charge=first.charge + extra[::-1] / 10,
        running=first.running + np.eye(len(first.running))[-1][:, None] * 100,
    )
    with pytest.raises(InfeasiblePlanError, match="no pumped heat in storage"):
        checked_plan(INSTANCE, units, [broken, *plan.dispatch[1:]], relaxed=True)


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
