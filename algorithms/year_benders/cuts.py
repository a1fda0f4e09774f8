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

from algorithms.year_benders.block import Answer, BlockProblem, Prices
from model.common import CARRIERS, ELECTRICITY, HEAT, Floats, Indices
from model.instance import Instance
from model.linear_program import DOLLARS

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
        year, (charge_efficiency, discharge_efficiency, kept) = self.year, self.year.stores
        supply, heat_demand, stored_at_end, rationing = _within_ranges(problem, prices)
        slopes = np.zeros(self.count)
        slopes[: len(year.output)] = np.einsum("sq,sq->s", year.output, supply[year.source_carrier])
        for r in range(len(CARRIERS)):
            lowest, highest = supply[r] * discharge_efficiency[r], supply[r] / charge_efficiency[r]
            last = np.clip(stored_at_end[r] * (problem.level_out[r] > 0), lowest[-1], highest[-1])
            overfull = kept[r] * problem.level_in[r] > problem.fleet.storage[r]
            first, rises = _value_stored_energy(lowest, highest, kept[r], last, overfull)
            slopes[[self.storage[r], self.level_in[r], self.level_out[r]]] = rises, kept[r] * first, -last
        slopes[self.limit] = rationing
        slopes[self.limit[-1] + 1 :] = year.step_hours * _pump_margins(
            supply[ELECTRICITY], heat_demand, year.cop, self._pump_series, self._pump_efficiency
        )

        paid = np.minimum(supply - rationing[:, None], problem.price) * DOLLARS
        load = np.divide(paid, year.price, out=np.zeros_like(paid), where=paid > 0).max(axis=1)
        demand = supply[ELECTRICITY] @ year.demand[ELECTRICITY] + heat_demand @ year.demand[HEAT]
        return Cut(float(demand), slopes, load)


def _within_ranges(problem: BlockProblem, prices: Prices) -> Prices:
    """Clip the prices. Those that do not matter here go to their lowest, which serves other blocks best."""
    rationing = np.clip(prices.rationing, 0, problem.penalty) * np.isfinite(problem.period.purchase_limit)
    supply = np.clip(prices.supply, 0, problem.price + rationing[:, None])
    supply[supply < _NOISE * supply.max()] = 0
    heat_demand = np.clip(prices.heat_demand, 0, supply[HEAT]) * (problem.period.demand[HEAT] > 0)
    if not (problem.fleet.storage[HEAT] or problem.level_in[HEAT]):
        supply[HEAT] = heat_demand
    return Prices(supply, heat_demand, prices.stored_at_end, np.minimum(rationing, supply.max(axis=1)))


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


@numba.njit(nogil=True, cache=True)
def _value_stored_energy(
    lowest: Floats, highest: Floats, kept: float, last: float, overfull: bool
) -> tuple[float, float]:
    """μ[first] and Σ max(0, kept × μ[q+1] − μ[q]), for the μ within its range that moves only when it must.

    That μ gives the best bound, except that a store which starts over its capacity has to discharge at once.
    """
    value, rises = last, 0.0
    for q in range(len(lowest) - 2, -1, -1):
        held = kept * value
        value = lowest[q] if overfull and q == 0 else min(max(held, lowest[q]), highest[q])
        rises += max(held - value, 0.0)
    return value, rises


@numba.njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _pump_margins(
    electricity: Floats, heat: Floats, cop: Floats, series: Indices, efficiency: Floats
) -> Floats:
    """Σ max(0, λd − λe / (COP × efficiency)) for each kind of pump."""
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
