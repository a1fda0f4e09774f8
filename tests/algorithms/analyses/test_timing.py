"""The years of yes-or-no decisions, against trying every combination of years."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from campuszero.algorithms import extensive, year_benders
from campuszero.algorithms.analyses.ranges import find_ranges
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.technology import Conversion
from campuszero.model.campus.zone import Zone
from tests.networks import in_place, seeds, small_campus

YEARS, NEVER, EXACT = 4, 5, Settings(gap=1e-6)


def campus_of(seed):
    """Each zone may get a heat pump. The old boilers of the north may then close."""
    rng = np.random.default_rng(seed)
    boiler = in_place(
        Conversion, "boiler.south", zone="south", inputs={"gas": 1}, outputs={"heat": 1}, capacity_mw=2
    )
    old = replace(
        boiler,
        name="old",
        zone="north",
        om_cost=rng.uniform(1, 4),
        retirable=True,
        closing_cost=3,
        integer=True,
    )
    pump = replace(boiler, inputs={"gas": 0.25}, existing=0, buildable=True, integer=True, max_units=1)
    pumps = [replace(pump, name=f"pump.{z}", zone=z, cost=rng.uniform(25, 50)) for z in ("north", "south")]
    zones = Zone("north", {"heat": 0.5}), Zone("south", {"heat": 0.5})
    site = {"zones": zones, "budget": 55, "discount_factor": 0.9}
    return small_campus(
        [*pumps, boiler, old], {"heat": [2, 2]}, years=YEARS, price={"gas": [10, 10]}, site=site
    )


def costs_by_years(campus):
    """By hand: the cost of each year of the north's pump, the south's, and the closing."""
    north, south, _, old = campus.technologies
    costs = {}
    for years in product(range(1, NEVER + 1), repeat=3):
        paid = np.array([[north.cost, south.cost, old.closing_cost]]) * (np.c_[1:NEVER] == years)
        waiting = np.c_[1:NEVER] < years
        if years[2] >= years[0] and paid.sum(axis=1).max() <= 55:
            running = np.where(waiting[:, :2], 20, 5).sum(axis=1) + old.om_cost * waiting[:, 2]
            costs[years] = 0.9 ** np.arange(1, NEVER) @ (paid.sum(axis=1) + running)
    return costs


@pytest.mark.parametrize("solve", [year_benders.solve, extensive.solve], ids=["year_benders", "extensive"])
@pytest.mark.parametrize("seed", seeds(3, 30))
def test_timings_are_those_of_all_good_plans(seed, solve):
    campus, slack = campus_of(seed), (0.01, 0.05, 0.15)[seed % 3]
    result, costs = solve(campus, EXACT, Monitor()), costs_by_years(campus)
    assert result.upper_bound == pytest.approx(min(costs.values()))
    found = find_ranges(campus, result, slack, EXACT, Monitor(), extensive=solve is extensive.solve)
    good = np.array([years for years, cost in costs.items() if cost <= found.ceiling])

    assert [(one.technology, one.action) for one in found.timings] == [
        ("pump.north", "order"),
        ("pump.south", "order"),
        ("old", "close"),
    ]
    for one, years in zip(found.timings, good.T.tolist(), strict=True):
        taken = [year for year in years if year < NEVER]
        expected = min(taken, default=None), max(taken, default=None), NEVER in years, True
        assert (one.earliest, one.latest, one.optional, one.proven) == expected

    leads, follows = (good[:, 0] < good[:, 1]).any(), (good[:, 1] < good[:, 0]).any()
    zones = ("south", "north") if follows and not leads else ("north", "south")
    verdict = ("together", "no_later", "either_order")[int(leads) + int(follows)]
    both_go = (good[:, :2] < NEVER).any(axis=0).all()
    assert [(one.zones, one.verdict) for one in found.precedences] == [(zones, verdict)] * int(both_go)


def test_a_stopped_search_gives_the_plans_own_years_as_not_proven():
    campus, monitor = campus_of(0), Monitor()
    result = year_benders.solve(campus, EXACT, monitor)
    monitor.interrupt.set()
    found = find_ranges(campus, result, 0.1, EXACT, monitor, extensive=False)
    assert len(found.timings) == 3 and not found.precedences
    assert all(one.earliest == one.planned == one.latest and not one.proven for one in found.timings)
