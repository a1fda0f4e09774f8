"""A plan, and the check of every constraint of model (1) that it passes before it is reported.

The check reads the technologies and profiles directly. It shares no matrix with any solution method.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model.common import CARRIERS, ELECTRICITY, HEAT, Floats
from model.costs import Costs, expected_costs
from model.instance import Block, Instance
from model.period import Dispatch
from model.site import in_year
from model.technology import Generator, HeatTransfer, Storage, storage_losses

TOLERANCE = 1e-6
"""The violation allowed, as a share of the constraint's scale: the budget, the area, the year's demand
for a purchase limit, and the largest demand of one step for everything within a step."""


class InfeasiblePlanError(RuntimeError):
    """A method produced a plan that breaks a constraint. This is a fault in the method."""


@dataclass(frozen=True, eq=False)
class Plan:
    units: Floats
    """Units built, by block and technology."""
    dispatch: tuple[Dispatch, ...]
    """By block."""
    costs: Costs


def checked_plan(instance: Instance, units: Floats, dispatch: Sequence[Dispatch], *, relaxed: bool) -> Plan:
    """Price a plan, or raise `InfeasiblePlanError`. A `relaxed` plan may have fractions of whole units."""
    check_investments(instance, units, relaxed=relaxed)
    for block, operation in zip(instance.blocks, dispatch, strict=True):
        empty = np.zeros(len(CARRIERS))
        level_in = empty if block.previous is None else dispatch[block.previous].storage_level[:, -1]
        _check_operations(instance, block, units, operation, level_in)
    return Plan(units, tuple(dispatch), expected_costs(instance, units, dispatch))


def check_investments(instance: Instance, units: Floats, *, relaxed: bool) -> None:
    """Constraints (1h) to (1k)."""
    whole = instance.whole_units(relaxed=relaxed)
    for block in instance.blocks:
        built = units[block.index]
        _require(block, "non-negative units", -built, 0)
        _require(block, "whole units", np.abs(built - built.round())[whole], 0)
        if instance.first_stage is not None and block.node.parent is None:
            _require(block, "the fixed first stage", np.abs(built - instance.first_stage[block.index]), 1)

        budget = in_year(instance.site.budget, block.year)
        spent = built @ np.array([t.cost * block.node.cost[t.name] for t in instance.technologies])
        _require(block, "the budget", spent - budget, max(budget, 1))

        area = in_year(instance.site.area, block.year)
        covered = sum(
            technology.area * vintage.units
            for position, technology in enumerate(instance.technologies)
            for vintage in _standing(instance, block, units, position)
        )
        _require(block, "the area limit", covered - area, max(area, 1))


def _check_operations(
    instance: Instance, block: Block, units: Floats, dispatch: Dispatch, level_in: Floats
) -> None:
    """Constraints (1b) to (1g), (1l) and (1m)."""
    profiles, site = instance.profiles, instance.site
    no_demand = np.zeros(profiles.steps)
    demand = np.array([profiles.demand.get(c, no_demand) for c in CARRIERS]) * site.demand_factor(block.year)
    scale = max(demand.max(), 1e-3)
    for name, values in dispatch._asdict().items():
        _require(block, f"non-negative {name}", -values, scale)

    supply = dispatch.purchase - dispatch.charge + dispatch.discharge
    storage_capacity = np.zeros((len(CARRIERS), 1))
    pump_heat = iter(dispatch.pump_heat)
    for position, technology in enumerate(instance.technologies):
        standing = _standing(instance, block, units, position)
        effective = sum(count * advancement * technology.health(age) for age, count, advancement in standing)
        if isinstance(technology, Generator):
            output = technology.scale * profiles.output[technology.series]
            supply[CARRIERS.index(technology.carrier)] += effective * output
        elif isinstance(technology, Storage):
            storage_capacity[CARRIERS.index(technology.carrier)] += effective * technology.capacity_mwh
        elif isinstance(technology, HeatTransfer):
            for age, count, advancement in standing:
                if technology.health(age) > 0:
                    transferred = next(pump_heat) / technology.health(age)
                    most = count * technology.capacity_mw * profiles.step_hours
                    _require(block, f"the capacity of {technology.name}", transferred - most, scale)
                    supply[ELECTRICITY] -= transferred / (profiles.cop[technology.series] * advancement)

    _require(block, "electricity demand", demand[ELECTRICITY] - supply[ELECTRICITY], scale)
    _require(block, "heat demand", demand[HEAT] - supply[HEAT] - dispatch.pump_heat.sum(axis=0), scale)
    _require(block, "no pumped heat in storage", -supply[HEAT], scale)
    _require(block, "storage capacity", dispatch.storage_level - storage_capacity, scale)

    for row, (carrier, losses) in enumerate(
        zip(CARRIERS, storage_losses(instance.technologies), strict=True)
    ):
        level = dispatch.storage_level[row]
        expected = (
            (1 - losses.self_discharge) ** profiles.step_hours * np.r_[level_in[row], level[:-1]]
            + dispatch.charge[row] * losses.charge_efficiency
            - dispatch.discharge[row] / losses.discharge_efficiency
        )
        _require(block, f"the {carrier} storage balance", np.abs(level - expected), scale)

        share, annual = site.purchase_share(carrier, block.year, instance.tree.years), demand[row].sum()
        if np.isfinite(share):
            excess = dispatch.purchase[row].sum() - share * annual
            _require(block, f"the limit on {carrier} purchases", excess, annual or scale)


class _Standing(NamedTuple):
    age: int
    units: float
    advancement: float


def _standing(instance: Instance, block: Block, units: Floats, position: int) -> list[_Standing]:
    """The vintages of one technology that are within their lifetime, found without `Instance.in_service`."""
    technology = instance.technologies[position]
    vintages = [_Standing(block.year, technology.existing, 1.0)] if technology.existing else []
    for year, index in enumerate(block.lineage, start=1):
        advancement = instance.blocks[index].node.efficiency[technology.name]
        vintages.append(_Standing(block.year - year, units[index, position], advancement))
    return [vintage for vintage in vintages if vintage.age < technology.lifetime]


def _require(block: Block, constraint: str, violation: Floats | float, scale: float) -> None:
    worst = np.max(violation, initial=0.0)
    if not worst <= TOLERANCE * scale:  # written so that NaN fails
        raise InfeasiblePlanError(
            f"The plan breaks {constraint} by {worst:.3g} in year {block.year} at node {block.node.number}."
        )
