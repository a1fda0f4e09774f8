"""From the model's objects to the parts of details.json."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from model.common import CARRIERS, Floats
from model.costs import block_costs, unit_prices
from model.instance import Instance
from model.plan import Plan
from model.site import in_year
from model.technology import Generator, Storage, Technology, nameplate, storage_losses
from model.tree import advancements_of
from runner.results import details
from runner.results.files import finite
from runner.results.week import hardest_week


def describe_config(value: Any) -> Any:
    """The config in strict JSON: keys, paths and infinities become text."""
    if isinstance(value, Mapping):
        return {str(key): describe_config(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe_config(item) for item in value]
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)


def describe_inputs(instance: Instance, robustness: float = 0.0) -> details.Inputs:
    site, tree = instance.site, instance.tree
    years = range(1, tree.years + 1)
    return details.Inputs(
        step_hours=instance.profiles.step_hours,
        steps=instance.profiles.steps,
        years_per_stage=tree.years_per_stage,
        nodes=[
            details.TreeNode(
                number=node.number,
                parent=None if node.parent is None else tree.nodes[node.parent].number,
                stage=node.stage,
                probability=node.probability,
                label=node.label,
                path=tree.path_label(node),
            )
            for node in tree.nodes
        ],
        technologies=[_technology(technology) for technology in instance.technologies],
        advancements=[details.AdvancementFacts(**asdict(a)) for a in advancements_of(instance.technologies)],
        carriers={carrier: _carrier(instance, row) for row, carrier in enumerate(CARRIERS)},
        budget=[finite(in_year(site.budget, year)) for year in years],
        area=[finite(in_year(site.area, year)) for year in years],
        discount_factor=site.discount_factor,
        discount_first_year=site.discount_first_year,
        demand_growth=site.demand_growth,
        salvage=site.salvage,
        robustness=robustness,
        cost_of_buying=_cost_of_buying(instance),
    )


def _technology(technology: Technology) -> details.TechnologyFacts:
    size, unit = nameplate(technology)
    kinds = {Generator: "generation", Storage: "storage"}
    return details.TechnologyFacts.model_validate(
        {
            "carrier": "heat",  # for heat transfer, which has no such field
            **vars(technology),
            "kind": kinds.get(type(technology), "heat transfer"),
            "size": size,
            "unit": unit,
            "advancement": technology.advancement and technology.advancement.name,
        }
    )


def _carrier(instance: Instance, row: int) -> details.CarrierFacts:
    site, horizon, carrier = instance.site, instance.tree.years, CARRIERS[row]
    demand, price = instance.first_year.demand[row], instance.first_year.price[row]
    return details.CarrierFacts(
        demand_mwh=demand.sum(),
        peak_mw=demand.max() / instance.profiles.step_hours,
        mean_price=np.average(price, weights=demand if demand.any() else None),
        price_escalation=site.price_escalation.get(carrier, 0.0),
        purchase_share_limit=[
            finite(site.purchase_share(carrier, t, horizon)) for t in range(1, horizon + 1)
        ],
        **asdict(storage_losses(instance.technologies)[row]),
    )


def _cost_of_buying(instance: Instance) -> float:
    existing, total = instance.capacity.constant, 0.0
    for block in instance.path_blocks(instance.tree.leaves[0]):
        period = instance.period(block)
        generated = period.generation(period.fleet(existing[instance.capacity_slices[block.index]]))
        bill = (period.price * np.maximum(period.demand - generated, 0)).sum()
        total += bill * instance.site.discount(block.year)
    return total


def describe_investments(instance: Instance, units: Floats) -> details.Investments:
    technologies = instance.technologies
    lifetime = np.array([t.lifetime for t in technologies])
    existing = np.array([t.existing for t in technologies])
    size = np.array([nameplate(t)[0] for t in technologies])
    in_service = []
    for block in instance.blocks:
        built = np.vstack([existing, units[list(block.lineage)]])
        age = np.arange(block.year, -1, -1)[:, None]
        in_service.append(((built * (age < lifetime)).sum(axis=0) * size).tolist())
    return details.Investments(
        units=units.tolist(), spending=(units * unit_prices(instance)).tolist(), in_service=in_service
    )


def describe_operation(instance: Instance, plan: Plan) -> details.Operation:
    purchases = [dispatch.purchase for dispatch in plan.dispatch]
    purchased = np.array([purchase.sum(axis=1) for purchase in purchases])
    demand = np.array([instance.annual_demand(block.year) for block in instance.blocks])
    return details.Operation(
        cost=block_costs(instance, plan.units, purchases).sum(axis=1).tolist(),
        purchased_share={
            carrier: (purchased[:, row] / demand[:, row]).tolist()
            for row, carrier in enumerate(CARRIERS)
            if demand[:, row].all()
        },
        hardest_week=hardest_week(instance, plan),
    )
