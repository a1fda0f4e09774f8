"""One turn: electricity is cleared for a given schedule of the tank, and then heat at the prices of that."""

from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.subproblems.compiling import EXACT, announce, sources_of
from campuszero.algorithms.subproblems.merit_order.order_book import MeritOrder, Store, clear, inner
from campuszero.model.common import ELECTRICITY, HEAT, Floats, Indices


class Pumps(NamedTuple):
    """The vintages that have any capacity. Both tables are by step and rank, the most efficient first."""

    vintage: Indices
    draw: Floats
    """Electricity per unit of heat."""
    capacity: Floats
    """MWh of heat in a step, by vintage."""


@numba.njit(cache=True, **EXACT)
def rank_pumps(cop: Floats, series: Indices, efficiency: Floats, capacity: Floats) -> Pumps:
    """An insertion sort from the order of the step before, which changes only among several COP series."""
    order, steps = np.flatnonzero(capacity), cop.shape[1]
    vintage, draw = np.empty((steps, len(order)), dtype=np.intp), np.empty((steps, len(order)))
    for q in range(steps):
        for rank in range(len(order)):
            own = order[rank]
            own_draw = 1 / (cop[series[own], q] * efficiency[own])
            while rank and draw[q, rank - 1] > own_draw:
                order[rank], draw[q, rank] = order[rank - 1], draw[q, rank - 1]
                rank -= 1
            order[rank], draw[q, rank] = own, own_draw
        for rank in range(len(order)):
            vintage[q, rank] = order[rank]
    return Pumps(vintage, draw, capacity)


@inner
def electricity_offers(
    demand: Floats, generation: Floats, heat_wanted: Floats, price: Floats, pumps: Pumps
) -> MeritOrder:
    """The load has the pumps running. Each offers to stop, at the price of the heat that it would make."""
    steps, ranks = pumps.draw.shape
    offers, count = _no_offers(demand.copy(), ranks), 0
    drawn = np.empty(ranks)
    for q in range(steps):
        wanted, running = heat_wanted[q], 0
        while wanted > 0 and running < ranks:
            heat = min(wanted, pumps.capacity[pumps.vintage[q, running]])
            drawn[running] = heat * pumps.draw[q, running]
            offers.load[q] += drawn[running]
            wanted, running = wanted - heat, running + 1
        count = _offer(offers, count, 0.0, generation[q])
        for rank in range(running - 1, -1, -1):
            if price[HEAT, q] >= price[ELECTRICITY, q] * pumps.draw[q, rank]:
                break
            count = _offer(offers, count, price[HEAT, q] / pumps.draw[q, rank], drawn[rank])
        count = offers.starts[q + 1] = _offer(offers, count, price[ELECTRICITY, q], np.inf)
    return offers


@inner
def heat_offers(
    demand: Floats, generation: Floats, electricity_price: Floats, price: Floats, pumps: Pumps
) -> tuple[MeritOrder, Floats]:
    """Pumps offer heat up to the demand, as theirs cannot be stored. Also returns the price at which they
    would meet all of it, which is the most that a unit of demand can cost.
    """
    steps, ranks = pumps.draw.shape
    offers, count = _no_offers(demand, ranks), 0
    by_pumps = price.copy()
    for q in range(steps):
        count, wanted = _offer(offers, count, 0.0, generation[q]), demand[q]
        for rank in range(ranks):
            cost = electricity_price[q] * pumps.draw[q, rank]
            if wanted <= 0 or cost >= price[q]:
                break
            heat = min(wanted, pumps.capacity[pumps.vintage[q, rank]])
            if cost:
                count = _offer(offers, count, cost, heat)
            else:
                offers.amount[count - 1] += heat
            wanted -= heat
            if wanted <= 0:
                by_pumps[q] = cost
        count = offers.starts[q + 1] = _offer(offers, count, price[q], np.inf)
    return offers, by_pumps


@inner
def run_pumps(spare: Floats, heat_wanted: Floats, price: Floats, pumps: Pumps) -> Floats:
    """Heat by vintage and step, from the electricity to spare, and from purchases where those pay."""
    steps, ranks = pumps.draw.shape
    pump_heat = np.zeros((len(pumps.capacity), steps))
    for q in range(steps):
        wanted, left = heat_wanted[q], spare[q]
        for rank in range(ranks):
            vintage, draw = pumps.vintage[q, rank], pumps.draw[q, rank]
            heat = min(wanted, pumps.capacity[vintage])
            if price[HEAT, q] < price[ELECTRICITY, q] * draw:
                heat = min(heat, left / draw)
            if heat <= 0:
                break
            pump_heat[vintage, q], wanted, left = heat, wanted - heat, left - heat * draw
    return pump_heat


@inner
def _no_offers(load: Floats, pumps: int) -> MeritOrder:
    size = len(load) * (pumps + 2)
    return MeritOrder(load, np.zeros(len(load) + 1, dtype=np.intp), np.empty(size), np.empty(size))


@inner
def _offer(offers: MeritOrder, count: int, price: float, amount: float) -> int:
    offers.price[count], offers.amount[count] = price, amount
    return count + 1


SOURCES = sources_of(__file__, "order_book.py")


class Campus(NamedTuple):
    demand: Floats
    generation: Floats
    pumps: Pumps
    battery: Store
    tank: Store


class Turn(NamedTuple):
    """A schedule, and the prices of supply, of heat demand and of what is stored at the end."""

    level: Floats
    pump_heat: Floats
    supply: Floats
    heat_demand: Floats
    stored_at_end: Floats
    next_tank_level: Floats
    """The tank's answer to these prices."""


@numba.njit(cache=True, **EXACT)
def take_turn(
    campus: Campus, price: Floats, tank_level: Floats, earlier: Floats, damping: float, _sources: np.ndarray
) -> Turn:
    """The price of electricity keeps the share `damping` of an `earlier` one."""
    demand, generation, pumps = campus.demand, campus.generation, campus.pumps
    steps = len(tank_level)
    level, supply = np.empty((2, steps)), np.empty((2, steps))

    wanted = _released(campus.tank, tank_level)
    for q in range(steps):
        wanted[q] = demand[HEAT, q] - max(generation[HEAT, q] + wanted[q], 0.0)
    offers = electricity_offers(demand[ELECTRICITY], generation[ELECTRICITY], wanted, price, pumps)
    battery = clear(offers, campus.battery)
    spare = _released(campus.battery, battery.level)
    for q in range(steps):
        spare[q] += generation[ELECTRICITY, q] - demand[ELECTRICITY, q]
        supply[ELECTRICITY, q] = damping * earlier[q] + (1 - damping) * battery.price[q]
    pump_heat = run_pumps(spare, wanted, price, pumps)

    offers, heat_demand = heat_offers(demand[HEAT], generation[HEAT], supply[ELECTRICITY], price[HEAT], pumps)
    tank = clear(offers, campus.tank)
    for q in range(steps):
        level[ELECTRICITY, q], level[HEAT, q] = battery.level[q], tank_level[q]
        supply[HEAT, q], heat_demand[q] = tank.price[q], min(heat_demand[q], tank.price[q])
    stored_at_end = np.empty(2)
    stored_at_end[ELECTRICITY], stored_at_end[HEAT] = battery.stored_at_end, tank.stored_at_end
    return Turn(level, pump_heat, supply, heat_demand, stored_at_end, tank.level)


announce(take_turn, "the merit-order dispatch")


@inner
def _released(store: Store, level: Floats) -> Floats:
    """What a store gives to the supply in each step, or takes from it."""
    released, before = np.empty(len(level)), store.level_in
    for q in range(len(level)):
        fall, before = store.kept * before - level[q], level[q]
        released[q] = min(fall * store.discharge_efficiency, fall / store.charge_efficiency)
    return released
