"""From any prices to a cut that holds for every block of the tree.

Let λ be a price of supply for each carrier, λd one of heat demand, μ a value of stored energy and ν a price
of the purchase limit. If 0 ≤ λ ≤ w × purchase price + ν, 0 ≤ λd ≤ λ of heat, and η⁻λ ≤ μ ≤ λ/η⁺, weak duality
gives, for any block,

    w × cost ≥ Σ (λe × electricity demand + λd × heat demand)
               − Σ over sources:   units × Σ λ × output
               − Σ over vintages:  heat capacity × Σ max(0, λd − λe × draw)
               − Σ over carriers:  capacity × Σ max(0, kept × μ[q+1] − μ[q])
                                   + kept × μ[first] × level in − μ[last] × level out + ν × limit

Blocks differ only in what multiplies these sums, so they are taken once, for all of them. With w = 0 this
is a feasibility cut.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from algorithms.year_benders.block import Answer, BlockProblem, Prices
from algorithms.year_benders.compiling import EXACT, FAST
from model.common import CARRIERS, ELECTRICITY, HEAT, Floats, Indices
from model.instance import Instance
from model.linear_program import DOLLARS
from model.period import Stores

_NOISE = 1e-8
"""Prices under this share of the largest are set to 0, which keeps cuts sparse."""
_EPISODE_FLOOR = 1e-5


class Cut(NamedTuple):
    demand: float
    """The first sum, for the demand of year 1."""
    slopes: Floats
    """What one unit of each feature takes off that sum."""
    load: Floats
    """By carrier: the least w for the purchase prices of year 1."""


class Features:
    """The quantities through which a block depends on the master, numbered for the whole tree.

    Sources come first, then storage capacity, level in, level out and purchase limit by carrier, then each
    distinct pair of COP series and efficiency that some heat-transfer vintage has in some block.
    """

    def __init__(self, instance: Instance) -> None:
        self.year = instance.first_year
        sources, carriers = len(instance.sources), np.arange(len(CARRIERS))
        self.storage, self.level_in, self.level_out, self.limit = (
            sources + len(CARRIERS) * i + carriers for i in range(4)
        )
        first_pump = self.limit[-1] + 1
        kinds = dict.fromkeys(kind for kinds in instance.pump_kinds for kind in kinds)
        self._pumps = {kind: first_pump + i for i, kind in enumerate(kinds)}
        self.count = first_pump + len(kinds)
        self._pump_series = np.array([series for series, _ in kinds], dtype=np.intp)
        self._pump_efficiency = np.array([efficiency for _, efficiency in kinds], dtype=float)

    def of_capacity(self, pump_kinds: Iterable[tuple[int, float]]) -> Indices:
        """The feature of each entry in the capacity vector of a block with these vintages."""
        return np.array([*range(self.storage[-1] + 1), *(self._pumps[kind] for kind in pump_kinds)])

    def values(self, problem: BlockProblem) -> Floats:
        values, period = np.zeros(self.count), problem.period
        kinds = zip(period.pump_series.tolist(), period.pump_efficiency.tolist(), strict=True)
        np.add.at(values, self.of_capacity(kinds), problem.capacity)
        values[self.level_in], values[self.level_out] = problem.level_in, problem.level_out
        values[self.limit] = np.nan_to_num(problem.period.purchase_limit, posinf=0)
        return values

    def cut(self, problem: BlockProblem, prices: Prices) -> Cut:
        """Take the sums for these prices, with the best μ for them."""
        year, prices = self.year, _within_ranges(problem, prices)
        last = prices.stored_at_end * (problem.level_out > 0)
        overfull = year.stores.kept * problem.level_in > problem.fleet.storage
        stores = _store_slopes(prices.supply, year.stores, last, overfull)
        pumps = _pump_margins(prices, year.cop, self._pump_series, self._pump_efficiency)
        demand, sources = _worth(prices, year.demand, year.output, year.source_carrier)
        slopes = np.concatenate([sources, *stores, prices.rationing, year.step_hours * pumps])
        return Cut(demand, slopes, _load(prices, problem.price, year.price))


def _within_ranges(problem: BlockProblem, prices: Prices) -> Prices:
    rationing = np.minimum(prices.rationing, problem.penalty) * np.isfinite(problem.period.purchase_limit)
    tank = bool(problem.fleet.storage[HEAT] or problem.level_in[HEAT])
    return _clipped(prices._replace(rationing=rationing), problem.price, problem.period.demand[HEAT], tank)


def episodes(problem: BlockProblem, answer: Answer, most: int) -> list[Prices]:
    """Split the prices of a shortage where they are zero, and keep the episodes with the most purchases."""
    prices = _within_ranges(problem, answer.prices)
    priced = np.r_[False, prices.supply.max(axis=0) > _EPISODE_FLOOR, False]
    starts, stops = np.flatnonzero(np.diff(priced)).reshape(-1, 2).T
    purchased = np.r_[0, answer.dispatch.purchase.sum(axis=0).cumsum()]
    parts = []
    for episode in np.argsort(purchased[starts] - purchased[stops])[:most]:
        inside = np.zeros(len(prices.heat_demand))
        inside[starts[episode] : stops[episode]] = 1
        parts.append(prices._replace(supply=prices.supply * inside))
    return parts


@numba.njit(cache=True, **EXACT)
def _clipped(prices: Prices, purchase_price: Floats, heat_demand: Floats, tank: bool) -> Prices:
    """Prices that do not matter here go to their lowest, which serves other blocks best."""
    carriers, steps = purchase_price.shape
    supply, demand, rationing = np.empty((carriers, steps)), np.empty(steps), np.empty(carriers)
    highest = 0.0
    for r in range(carriers):
        rationing[r] = max(prices.rationing[r], 0.0)
        for q in range(steps):
            supply[r, q] = min(prices.supply[r, q], purchase_price[r, q] + rationing[r])
            highest = max(highest, supply[r, q])
    for r in range(carriers):
        own_highest = 0.0
        for q in range(steps):
            price = supply[r, q] if supply[r, q] >= _NOISE * highest else 0.0
            if r == HEAT:
                demand[q] = min(max(prices.heat_demand[q], 0.0), price) if heat_demand[q] > 0 else 0.0
                price = price if tank else demand[q]
            supply[r, q], own_highest = price, max(own_highest, price)
        rationing[r] = min(rationing[r], own_highest)
    return Prices(supply, demand, prices.stored_at_end, rationing)


@numba.njit(cache=True, **FAST)
def _worth(prices: Prices, demand: Floats, output: Floats, carrier: Indices) -> tuple[float, Floats]:
    """Of the demand, and of a unit of each source."""
    of_demand, of_sources = 0.0, np.empty(len(output))
    for q in range(demand.shape[1]):
        of_demand += prices.supply[ELECTRICITY, q] * demand[ELECTRICITY, q]
        of_demand += prices.heat_demand[q] * demand[HEAT, q]
    for source in range(len(output)):
        price, total = prices.supply[carrier[source]], 0.0
        for q in range(len(price)):
            total += price[q] * output[source, q]
        of_sources[source] = total
    return of_demand, of_sources


@numba.njit(cache=True, **EXACT)
def _store_slopes(
    supply: Floats, stores: Stores, last: Floats, overfull: NDArray[np.bool_]
) -> tuple[Floats, Floats, Floats]:
    """Of the capacities and the levels in and out, for the μ within its range that moves only when it must.

    That μ gives the best bound, except that a store which starts over its capacity has to discharge at once.
    """
    carriers, steps = supply.shape
    capacity, level_in, level_out = np.empty(carriers), np.empty(carriers), np.empty(carriers)
    for r in range(carriers):
        lowest, highest, kept = (
            stores.discharge_efficiency[r],
            1 / stores.charge_efficiency[r],
            stores.kept[r],
        )
        value = min(max(last[r], lowest * supply[r, -1]), highest * supply[r, -1])
        level_out[r], rises = -value, 0.0
        for q in range(steps - 2, -1, -1):
            held = kept * value
            wanted = 0.0 if q == 0 and overfull[r] else held
            value = min(max(wanted, lowest * supply[r, q]), highest * supply[r, q])
            rises += max(held - value, 0.0)
        capacity[r], level_in[r] = rises, kept * value
    return capacity, level_in, level_out


@numba.njit(cache=True, **FAST)
def _pump_margins(prices: Prices, cop: Floats, series: Indices, efficiency: Floats) -> Floats:
    """Σ max(0, λd − λe / (COP × efficiency)) for each kind of pump."""
    electricity, heat = prices.supply[ELECTRICITY], prices.heat_demand
    priced = np.flatnonzero(heat)
    worth, running_cost = np.empty(len(priced)), np.empty((len(cop), len(priced)))
    for i, q in enumerate(priced):
        worth[i] = heat[q]
        for s in range(len(cop)):
            running_cost[s, i] = electricity[q] / cop[s, q]
    margins = np.empty(len(series))
    for kind in range(len(series)):
        costs, draw, total = running_cost[series[kind]], 1 / efficiency[kind], 0.0
        for i in range(len(worth)):
            total += max(worth[i] - costs[i] * draw, 0.0)
        margins[kind] = total
    return margins


@numba.njit(cache=True, **EXACT)
def _load(prices: Prices, purchase_price: Floats, first_price: Floats) -> Floats:
    """See `Cut.load`."""
    load = np.zeros(len(purchase_price))
    for r in range(len(load)):
        for q in range(purchase_price.shape[1]):
            paid = min(prices.supply[r, q] - prices.rationing[r], purchase_price[r, q]) * DOLLARS
            if paid > load[r] * first_price[r, q]:
                load[r] = paid / first_price[r, q]
    return load
