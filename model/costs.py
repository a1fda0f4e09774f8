"""The objective (1a): what a plan and its dispatch cost, in dollars."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from model.common import ELECTRICITY, HEAT, Floats
from model.instance import Instance
from model.period import Dispatch


class UnitCosts(NamedTuple):
    """What one unit adds to a path's discounted cost. Each array has the shape of a plan."""

    installation: Floats
    om: Floats
    salvage: Floats
    """A credit: zero or negative."""


@dataclass(frozen=True)
class Costs:
    """Discounted dollars. The parts add up to `total`."""

    installation: float
    om: float
    salvage: float
    electricity: float
    heat: float

    @property
    def total(self) -> float:
        return sum(astuple(self))


def unit_prices(instance: Instance) -> Floats:
    """Dollars paid out of the budget for one unit, not discounted, in the shape of a plan."""
    prices = [[t.cost * block.node.cost[t.name] for t in instance.technologies] for block in instance.blocks]
    return np.array(prices, dtype=float).reshape(instance.plan_shape)


def unit_costs(instance: Instance) -> UnitCosts:
    """A unit built in year t, which serves until year e within the horizon T, costs

    installation = price × discount(t)
    O&M          = om_cost × om_change^t × Σ discount(u), for u = t…e
    salvage      = −price × (years of life after T) / lifetime × discount(T + 1)
    """
    site, horizon = instance.site, instance.tree.years
    year = np.array([block.year for block in instance.blocks])[:, None]
    lifetime = np.array([t.lifetime for t in instance.technologies], dtype=int)
    om_cost = np.array([t.om_cost for t in instance.technologies], dtype=float)
    om_change = np.array([t.om_change for t in instance.technologies], dtype=float)
    discount = np.array([0.0, *(site.discount(t) for t in range(1, horizon + 2))])
    discount_until = np.cumsum(discount)

    prices, last_year = unit_prices(instance), year + lifetime - 1
    years_served = discount_until[np.minimum(last_year, horizon)] - discount_until[year - 1]
    life_left = np.maximum(last_year - horizon, 0) / lifetime
    return UnitCosts(
        installation=prices * discount[year],
        om=om_cost * om_change**year * years_served,
        salvage=0.0 - prices * life_left * discount[horizon + 1] * site.salvage,
    )


def block_costs(instance: Instance, units: Floats, purchases: Sequence[Floats]) -> Floats:
    """A row per block, with the fields of `Costs`: discounted, but not weighted by probability."""
    built = [(units * part).sum(axis=1) for part in unit_costs(instance)]
    bought = np.array(
        [
            (instance.period(block).price * purchase).sum(axis=1) * instance.site.discount(block.year)
            for block, purchase in zip(instance.blocks, purchases, strict=True)
        ]
    )
    return np.column_stack([*built, bought[:, ELECTRICITY], bought[:, HEAT]])


def expected_costs(instance: Instance, units: Floats, dispatch: Sequence[Dispatch]) -> Costs:
    by_block = block_costs(instance, units, [operation.purchase for operation in dispatch])
    return Costs(*(instance.probabilities @ by_block).tolist())
