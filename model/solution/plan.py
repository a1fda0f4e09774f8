"""A plan that has passed the check, with its costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from campuszero.model.common import Floats
from campuszero.model.costs import (
    Account,
    Costs,
    accounts_of,
    costs_by_node_year,
    lost_load_costs,
    total_costs,
)
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.dispatch import Dispatch, Dispatches, Packed, tidied
from campuszero.model.solution.check import (
    InfeasiblePlanError,
    check_investments,
    check_operations,
)
from campuszero.model.solution.outage_check import check_window

__all__ = [
    "InfeasiblePlanError",
    "Plan",
    "check_investments",
    "check_recorded",
    "checked_plan",
    "levels_at_ends",
    "tidy_plan",
]


@dataclass(frozen=True, eq=False)
class Plan:
    units: Floats
    """Units ordered, by node-year and technology."""
    dispatch: Dispatches
    """By node-year."""
    accounts: tuple[Account, ...]
    """By node-year."""
    node_year_costs: Floats
    """By node-year and part of `costs`: discounted, but not weighted by probability."""
    costs: Costs
    in_outages: Dispatches
    """By `Instance.window_years`."""
    lost_load: Floats
    """MWh, by those and carrier."""
    sizing_years: tuple[str, ...] = ()
    """The recorded years whose limits bind."""


def tidy_plan(
    instance: Instance,
    units: Floats,
    dispatch: Sequence[Dispatch],
    in_outages: Sequence[Dispatch] = (),
    *,
    relaxed: bool,
) -> Plan:
    """`checked_plan` of a solver's dispatch, once what cancels within a step has been taken out."""
    tidy = list(Dispatches.of(dispatch).packed)
    for node_year, period, fleet in instance.equipped(units):
        own = dispatch[node_year.index]
        if (netted := tidied(period, fleet, own)) is not own:
            tidy[node_year.index] = Packed.of(netted)
    capacity, windows = instance.capacity.at(units), []
    for (node_year, window), own in zip(instance.window_years, in_outages, strict=False):
        period, whole = (
            instance.window_period(node_year, window),
            capacity[instance.capacity_slices[node_year.index]],
        )
        windows.append(
            tidied(period, period.fleet(whole[instance.islanded[window].capacities(len(whole))]), own)
        )
    return checked_plan(instance, units, Dispatches(tidy), windows, relaxed=relaxed)


def checked_plan(
    instance: Instance,
    units: Floats,
    dispatch: Sequence[Dispatch],
    in_outages: Sequence[Dispatch] = (),
    *,
    relaxed: bool,
) -> Plan:
    """Price a plan, or raise `InfeasiblePlanError`. A `relaxed` plan may have fractions of integer units."""
    check_investments(instance, units, relaxed=relaxed)
    for node_year, operation in zip(instance.node_years, dispatch, strict=True):
        check_operations(
            instance, node_year, units, operation, *levels_at_ends(instance, node_year, dispatch)
        )
    if len(in_outages) != len(instance.window_years):
        raise InfeasiblePlanError("The plan does not say how each year gets through each outage.")
    lost = np.zeros((len(in_outages), len(instance.carriers)))
    for row, ((node_year, window), own) in enumerate(zip(instance.window_years, in_outages, strict=True)):
        lost[row] = check_window(instance, node_year, window, units, own)
    accounts = accounts_of(instance, dispatch)
    by_node_year = costs_by_node_year(instance, units, accounts, lost_load_costs(instance, lost))
    costs = total_costs(instance, by_node_year)
    return Plan(
        units, Dispatches.of(dispatch), accounts, by_node_year, costs, Dispatches.of(in_outages), lost
    )


def levels_at_ends(
    instance: Instance, node_year: NodeYear, dispatch: Sequence[Dispatch]
) -> tuple[Floats, Floats | None]:
    """By store, from the dispatch of all node-years. The end of the last year is free, and so None."""
    before, is_last = node_year.previous, node_year.year == instance.tree.years
    level_in = instance.first_levels if before is None else dispatch[before].storage_level[:, -1]
    return level_in, None if is_last else dispatch[node_year.index].storage_level[:, -1]


def check_recorded(
    instance: Instance,
    label: str,
    node_year: NodeYear,
    units: Floats,
    dispatch: Dispatch,
    level_in: Floats,
    level_out: Floats | None,
) -> None:
    """Tidy and check a solver's dispatch of one node-year in one recorded year.

    The levels are the nominal year's: see `levels_at_ends`. A plan keeps no such dispatch.
    """
    recorded = instance.in_recorded_year(label)
    period, capacity = (
        recorded.period(node_year),
        instance.capacity.at(units)[instance.capacity_slices[node_year.index]],
    )
    try:
        check_operations(
            recorded, node_year, units, tidied(period, period.fleet(capacity), dispatch), level_in, level_out
        )
    except InfeasiblePlanError as error:
        raise InfeasiblePlanError(f"In the recorded year {label}: {error}") from None
