"""A plan that has passed the check, with its costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from campuszero.model.common import Floats
from campuszero.model.costs import Account, Costs, accounts_of, costs_by_block, total_costs
from campuszero.model.instance import Block, Instance
from campuszero.model.operation.dispatch import Dispatch, Dispatches, Packed, tidied
from campuszero.model.solution.check import (
    TOLERANCE,
    InfeasiblePlanError,
    check_investments,
    check_operations,
)

__all__ = [
    "TOLERANCE",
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
    """Units ordered, by block and technology."""
    dispatch: Dispatches
    """By block."""
    accounts: tuple[Account, ...]
    """By block."""
    block_costs: Floats
    """By block and part of `costs`: discounted, but not weighted by probability."""
    costs: Costs
    sizing_years: tuple[str, ...] = ()
    """The recorded years whose limits bind."""


def tidy_plan(instance: Instance, units: Floats, dispatch: Sequence[Dispatch], *, relaxed: bool) -> Plan:
    """`checked_plan` of a solver's dispatch, once what cancels within a step has been taken out."""
    tidy = list(Dispatches.of(dispatch).packed)
    for block, period, fleet in instance.equipped(units):
        own = dispatch[block.index]
        if (netted := tidied(period, fleet, own)) is not own:
            tidy[block.index] = Packed.of(netted)
    return checked_plan(instance, units, Dispatches(tidy), relaxed=relaxed)


def checked_plan(instance: Instance, units: Floats, dispatch: Sequence[Dispatch], *, relaxed: bool) -> Plan:
    """Price a plan, or raise `InfeasiblePlanError`. A `relaxed` plan may have fractions of whole units."""
    check_investments(instance, units, relaxed=relaxed)
    for block, operation in zip(instance.blocks, dispatch, strict=True):
        check_operations(instance, block, units, operation, *levels_at_ends(instance, block, dispatch))
    accounts = accounts_of(instance, dispatch)
    by_block = costs_by_block(instance, units, accounts)
    return Plan(units, Dispatches.of(dispatch), accounts, by_block, total_costs(instance, by_block))


def levels_at_ends(
    instance: Instance, block: Block, dispatch: Sequence[Dispatch]
) -> tuple[Floats, Floats | None]:
    """By store, from the dispatch of all blocks. The end of the last year is free, and so None."""
    empty = np.zeros(len(instance.stores))
    level_in = empty if block.previous is None else dispatch[block.previous].storage_level[:, -1]
    return level_in, None if block.year == instance.tree.years else dispatch[block.index].storage_level[:, -1]


def check_recorded(
    instance: Instance,
    label: str,
    block: Block,
    units: Floats,
    dispatch: Dispatch,
    level_in: Floats,
    level_out: Floats | None,
) -> None:
    """Tidy and check a solver's dispatch of one block in one recorded year.

    The levels are the nominal year's: see `levels_at_ends`. A plan keeps no such dispatch.
    """
    recorded = instance.in_recorded_year(label)
    period, capacity = (
        recorded.period(block),
        instance.capacity.at(units)[instance.capacity_slices[block.index]],
    )
    try:
        check_operations(
            recorded, block, units, tidied(period, period.fleet(capacity), dispatch), level_in, level_out
        )
    except InfeasiblePlanError as error:
        raise InfeasiblePlanError(f"In the recorded year {label}: {error}") from None
