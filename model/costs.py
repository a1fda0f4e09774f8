"""The objective (1a): what a plan and its dispatch cost, in dollars."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.model.campus.tariff import (
    DEMAND,
    ENERGY,
    EXPORTS,
    FIXED,
    MONTHS,
    PARTS,
    TIME_OF_USE_DEMAND,
    by_month,
)
from campuszero.model.common import KWH_PER_MWH, Floats, Indices
from campuszero.model.cost_items import cost_names, item_name
from campuszero.model.instance import Instance
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.operation.period import Period
from campuszero.model.programs.linear_program import LinearProgram
from campuszero.model.scenarios.risk import Risk
from campuszero.model.scenarios.tree import ScenarioTree


class Account(NamedTuple):
    """What a period's dispatch comes to, in dollars that are not discounted. Arrays are by carrier."""

    monthly: Floats
    """The bills, by carrier, part (see `tariff.PARTS`) and month."""
    running: float
    carbon: float
    """The carbon price and the offsets."""
    tonnes: float
    """Emitted, less any credit for exports. Offsets are not taken off."""
    offsets: float

    @property
    def purchases(self) -> Floats:
        return self.monthly[:, ENERGY].sum(axis=1)

    @property
    def demand_charges(self) -> Floats:
        return self.monthly[:, [DEMAND, TIME_OF_USE_DEMAND]].sum(axis=(1, 2))

    @property
    def fixed_charges(self) -> Floats:
        return self.monthly[:, FIXED].sum(axis=1)

    @property
    def exports(self) -> Floats:
        """A credit: zero or negative."""
        return self.monthly[:, EXPORTS].sum(axis=1)

    @property
    def bills(self) -> Floats:
        return self.monthly.sum(axis=(1, 2))

    @property
    def total(self) -> float:
        return float(self.bills.sum()) + self.running + self.carbon


def monthly_bills(period: Period, purchase: Floats, export: Floats) -> Floats:
    """Dollars by carrier, part and month."""
    bills = np.zeros((len(purchase), len(PARTS), MONTHS))
    bills[:, ENERGY] = by_month(np.add, period.price * purchase, period.month)
    bills[:, EXPORTS] -= by_month(np.add, period.export_price * export, period.month)
    for carrier, tariff in period.tariffs.items():
        bills[carrier] += tariff.bill(purchase[carrier], period.month, period.step_hours)
    return bills


def account(period: Period, dispatch: Dispatch) -> Account:
    emitted = float(np.vdot(period.emission_factor, dispatch.purchase))
    tonnes = emitted - period.export_credit * float(np.vdot(period.emission_factor, dispatch.export))
    offsets = max(tonnes - period.emission_limit, 0.0) if np.isfinite(period.offset_price) else 0.0
    offsets = offsets if period.offset_limit is None else min(offsets, period.offset_limit)
    running_costs = np.array([period.processes[kind.process].running_cost for kind in period.kinds])
    return Account(
        monthly=monthly_bills(period, dispatch.purchase, dispatch.export),
        running=float(
            running_costs @ dispatch.running.sum(axis=1)
            + period.stores.running_cost @ dispatch.discharge.sum(axis=1)
        ),
        carbon=period.carbon_price * emitted + (period.offset_price * offsets if offsets else 0.0),
        tonnes=tonnes,
        offsets=offsets,
    )


class UnitCosts(NamedTuple):
    """What one unit adds to a path's discounted cost, by part. Each array has the shape of a plan.

    A closing's installation is its `closing_cost`, and its O&M the upkeep that it saves.
    """

    installation: Floats
    om: Floats
    salvage: Floats
    """A credit: zero or negative."""


class Costs(dict[str, float]):
    """Discounted dollars, by part. See `cost_names`."""

    @property
    def total(self) -> float:
        return sum(self.values())


def unit_prices(instance: Instance) -> Floats:
    """Dollars paid out of the budget for one unit, after grants, in the shape of a plan. Not discounted."""
    prices = [
        [d.price(b.year) * b.node.cost.get(d.name, 1.0) for d in instance.decisions]
        for b in instance.node_years
    ]
    return np.array(prices, dtype=float).reshape(instance.plan_shape)


def unit_costs(instance: Instance) -> UnitCosts:
    """A unit ordered in year t, which serves in the years s to e of the horizon T, costs

    installation = price × discount(t)
    O&M          = om_cost × om_change^t × Σ discount(u), for u = s…e
    salvage      = −price × (years of life after T) / lifetime × discount(T + 1)

    As an annuity, the salvage's share is  Σ discount(u) over those years / Σ discount(u) over its life.
    """
    site, horizon, decisions = instance.site, instance.tree.years, instance.decisions
    year = np.array([node_year.year for node_year in instance.node_years])[:, None]
    lifetime = np.array([d.lifetime for d in decisions], dtype=int)
    start = year + np.array([d.lead_time for d in decisions], dtype=int)
    om_cost = np.array([d.om_cost for d in decisions], dtype=float)
    om_change = np.array([d.om_change for d in decisions], dtype=float)
    is_closing = np.arange(len(decisions)) >= len(instance.technologies)
    discount = np.array([0.0, *(site.discount(t) for t in range(1, horizon + 2))])
    discount_until = np.cumsum(discount)

    prices, before = unit_prices(instance), start - 1
    last = np.where(is_closing, np.maximum(lifetime, before), before + lifetime)
    years_served = discount_until[np.minimum(last, horizon)] - discount_until[np.minimum(before, horizon)]
    life_left = np.clip(last - horizon, 0, lifetime) / lifetime * ~is_closing
    credited = life_left * discount[horizon + 1] * bool(site.salvage)
    if site.salvage == "annuity":
        served, factor = np.clip(horizon - before, 0, lifetime), site.discount_factor
        used = served / lifetime if factor == 1 else (1 - factor**served) / (1 - factor**lifetime)
        credited = (1 - used) * discount[year] * ~is_closing
    return UnitCosts(
        installation=prices * discount[year],
        om=om_cost * om_change**year * years_served,
        salvage=0.0 - prices * credited,
    )


def yearly_om(instance: Instance, units: Floats) -> Floats:
    """By node-year: the dollars of O&M that the ordered units in service cost in its year. Not discounted."""
    rates, technologies = np.zeros(instance.plan_shape), instance.technologies
    rates[:, : len(technologies)] = [
        [t.om_cost * t.om_change**node_year.year for t in technologies] for node_year in instance.node_years
    ]
    serving = instance.total_in_service({technology.name: 1.0 for technology in technologies})
    return serving.matrix @ (units * rates).ravel()


def existing_om(instance: Instance, units: Floats | None = None) -> Floats:
    """By node-year: the dollars of O&M that the existing units cost in its year, less those of the ones
    that the plan `units` has closed. Not discounted.
    """
    technologies = instance.technologies
    by_year = [
        sum(t.om_of_existing * t.existing for t in technologies if year <= t.last_existing_year)
        + sum(one.om_cost * one.units for t in technologies for one in t.installed_in(year))
        for year in range(1, instance.tree.years + 1)
    ]
    upkeep = np.array([by_year[node_year.year - 1] for node_year in instance.node_years], dtype=float)
    if units is None:
        return upkeep
    closed = units * (np.arange(len(instance.decisions)) >= len(technologies))
    return (
        upkeep
        + instance.total_in_service({t.name: t.om_of_existing for t in technologies}).matrix @ closed.ravel()
    )


def accounts_of(instance: Instance, dispatch: Sequence[Dispatch]) -> tuple[Account, ...]:
    """By node-year."""
    pairs = zip(instance.node_years, dispatch, strict=True)
    return tuple(account(instance.period(node_year), operation) for node_year, operation in pairs)


def lost_load_costs(instance: Instance, lost: Floats) -> Floats:
    """By node-year, not discounted. `lost` is MWh by `Instance.window_years` and carrier."""
    costs = np.zeros(len(instance.node_years))
    for (node_year, window), mwh in zip(instance.window_years, lost, strict=True):
        prices = [window.outage.lost_load_price.get(carrier, 0.0) for carrier in instance.carriers]
        costs[node_year.index] += window.times_a_year * KWH_PER_MWH * (mwh @ prices)
    return costs


def costs_by_node_year(
    instance: Instance, units: Floats, accounts: Sequence[Account], lost_load: Floats | None = None
) -> Floats:
    """By node-year and part: discounted, but not weighted by probability. See also `lost_load_costs`."""
    orders, closings = zip(
        *(instance.split(units * per_unit) for per_unit in unit_costs(instance)), strict=True
    )
    ordered, closed = (UnitCosts(*(part.sum(axis=1) for part in parts)) for parts in (orders, closings))
    names, rows, in_place = cost_names(instance.carriers), [], existing_om(instance, units)
    for node_year, year, upkeep in zip(instance.node_years, accounts, in_place, strict=True):
        index, discount = node_year.index, instance.site.discount(node_year.year)
        paid = {
            "installation": ordered.installation[index],
            "closing": closed.installation[index],
            "om": year.running * discount + ordered.om[index],
            "existing_om": upkeep * discount,
            "demand_charges": year.demand_charges.sum() * discount,
            "fixed_charges": year.fixed_charges.sum() * discount,
            "carbon": year.carbon * discount,
            "lost_load": 0.0 if lost_load is None else lost_load[index] * discount,
            "risk_premium": 0.0,  # It belongs to whole paths: see `total_costs`.
            "exports": year.exports.sum() * discount,
            "salvage": ordered.salvage[index],
        }
        paid = {item_name(item, instance.carriers): dollars for item, dollars in paid.items()}
        paid |= zip(instance.carriers, year.purchases * discount, strict=True)
        assert paid.keys() == {*names}, "Every cost item must be priced here, and be in `COST_ITEMS`."
        rows.append([paid[name] for name in names])
    return np.array(rows)


def path_costs(instance: Instance, by_node_year: Floats) -> Floats:
    """By leaf: the whole discounted cost of its path, from `costs_by_node_year`."""
    return instance.tree.on_path @ np.bincount(instance.node_indices, by_node_year.sum(axis=1))


def total_costs(instance: Instance, by_node_year: Floats) -> Costs:
    """The expected value of each part, and the risk premium. They add up to the objective."""
    costs = Costs(
        zip(cost_names(instance.carriers), (instance.probabilities @ by_node_year).tolist(), strict=True)
    )
    paths = path_costs(instance, by_node_year)
    costs["risk_premium"] = instance.risk.premium(paths, instance.tree.path_probabilities)
    return costs


def expected_costs(instance: Instance, units: Floats, dispatch: Sequence[Dispatch]) -> Costs:
    return total_costs(instance, costs_by_node_year(instance, units, accounts_of(instance, dispatch)))


def with_premium(
    program: LinearProgram, column_node: Indices, tree: ScenarioTree, risk: Risk
) -> tuple[LinearProgram, Indices]:
    """Add the premium to a program whose objective is the expected cost. Also gives the new columns' nodes.

    With a threshold η, and by path the amounts by which its cost is over and under that,

        cost of the path − η − over + under = 0
        premium = weight × Σ probability × (level / (1 − level) × over + under)

    At its least over η this is weight × (CVaR − expected cost). Every other column keeps its cost.
    """
    if not risk.weight:
        return program, np.empty(0, dtype=np.intp)
    paths, leaves = len(tree.leaves), np.array([leaf.index for leaf in tree.leaves])
    probability = np.array([node.probability for node in tree.nodes])
    paying = np.flatnonzero(program.cost)
    nodes, width = column_node[paying], len(program.cost)
    by_node = sparse.csr_array(
        (program.cost[paying] / probability[nodes], (nodes, paying)), shape=(len(probability), width)
    )
    each = sparse.eye_array(paths)
    deviations = sparse.hstack([sparse.csr_array(np.full((paths, 1), -1.0)), -each, each])
    under = risk.weight * probability[leaves]
    assert program.integer is not None
    averse = replace(
        program,
        cost=np.r_[program.cost, 0.0, under * risk.level / (1 - risk.level), under],
        matrix=sparse.block_array(
            [[program.matrix, None], [tree.on_path @ by_node, deviations]], format="csr"
        ),
        row_lower=np.r_[program.row_lower, np.zeros(paths)],
        row_upper=np.r_[program.row_upper, np.zeros(paths)],
        lower=np.r_[program.lower, -np.inf, np.zeros(2 * paths)],
        upper=np.r_[program.upper, np.full(1 + 2 * paths, np.inf)],
        integer=np.r_[program.integer, np.zeros(1 + 2 * paths, dtype=bool)],
    )
    return averse, np.r_[0, leaves, leaves]
