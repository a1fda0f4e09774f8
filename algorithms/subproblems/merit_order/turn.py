"""One turn: electricity is cleared for a given schedule of the tank, and then heat at the prices of that."""

from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.subproblems.compiling import EXACT, announce, sources_of
from campuszero.algorithms.subproblems.merit_order.offers import (
    Pumps,
    electricity_market,
    heat_market,
    run_pumps,
)
from campuszero.algorithms.subproblems.merit_order.order_book import Store, clear, inner
from campuszero.model.common import ELECTRICITY, HEAT, Floats

SOURCES = sources_of(__file__, "offers.py", "order_book.py")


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
    market = electricity_market(demand[ELECTRICITY], generation[ELECTRICITY], wanted, price, pumps)
    battery = clear(market, campus.battery)
    spare = _released(campus.battery, battery.level)
    for q in range(steps):
        spare[q] += generation[ELECTRICITY, q] - demand[ELECTRICITY, q]
        supply[ELECTRICITY, q] = damping * earlier[q] + (1 - damping) * battery.price[q]
    pump_heat = run_pumps(spare, wanted, price, pumps)

    market, heat_demand = heat_market(demand[HEAT], generation[HEAT], supply[ELECTRICITY], price[HEAT], pumps)
    tank = clear(market, campus.tank)
    for q in range(steps):
        level[ELECTRICITY, q], level[HEAT, q] = battery.level[q], tank_level[q]
        supply[HEAT, q], heat_demand[q] = tank.price[q], min(heat_demand[q], tank.price[q])
    stored_at_end = np.empty(2)
    stored_at_end[ELECTRICITY], stored_at_end[HEAT] = battery.stored_at_end, tank.stored_at_end
    return Turn(level, pump_heat, supply, heat_demand, stored_at_end, tank.level)


announce(take_turn, "the block solver")


@inner
def _released(store: Store, level: Floats) -> Floats:
    """What a store gives to the supply in each step, or takes from it."""
    released, before = np.empty(len(level)), store.level_in
    for q in range(len(level)):
        fall, before = store.kept * before - level[q], level[q]
        released[q] = min(fall * store.discharge_efficiency, fall / store.charge_efficiency)
    return released
