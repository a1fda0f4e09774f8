"""A window as a network, and the cost of one more unit of energy anywhere in it.

Each step has a bus and a store for each carrier. The stores run forward in time like the rails of a ladder,
and the heat pumps are its rungs:

    battery ─────● ── × kept ──▶ ● ── × kept ──▶ ●      level ≤ capacity
                 ↕ × η           ↕               ↕
    electricity  ●               ●               ●      surplus, or purchase
                 ↓ × COP         ↓               ↓      pumped heat ≤ heat demand
    heat         ●               ●               ●
                 ↕ × η           ↕               ↕
    tank ────────● ── × kept ──▶ ● ── × kept ──▶ ●

A path starts at a bus, follows arcs that have room, and may go against an arc that carries flow. Its cost
is that of its source times the energy that must leave there for one unit to arrive. Costs multiply and never
add, so the ranked aims of `simulation.window` can have weights thirty orders of magnitude apart with no loss
of precision.

A node is one carrier at one step, with its bus and its store. Node `at` has the other carrier at `at ^ 1`
and the step before at `at - STEP`.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from campuszero.model.common import CARRIERS
from campuszero.model.operation.period import Stores

STEP = len(CARRIERS)

# What a unit of energy is worth to each aim after the first.
STORED = 1e-30
FREE_PURCHASE = 1e-60
SPARE = 1e-90, 1e-120
SPILLED = 1e-150
"""Worth nothing to any aim, but not 0: of two paths from spilled energy, the one with less loss is taken."""

FRICTION = 1 + 1e-13
"""A factor on the cost of every way round a cycle, so that round-off cannot make a detour look cheaper."""

SURPLUS, CHARGE, LEVEL, PUMPED = range(4)
"""A node's variables. A negative surplus is a purchase. The charge is in stored energy, and negative for a
discharge. The level is at the step's end. Only heat is pumped."""

NODE = np.dtype(
    [
        ("value", float, (PUMPED + 1,)),
        # Given
        ("row", np.intp),  # of the tables
        ("price", float),
        ("surplus_worth", float),
        ("capacity", float),
        ("kept", float),
        ("charge_efficiency", float),
        ("discharge_efficiency", float),
        # Set by `price_bus` and `price_pumps`. Where there is no way, a cost or rate is infinite.
        ("source", float),  # the cost of a unit from the bus's own surplus, or else bought
        ("charge", float),  # units from the bus per unit in the store
        ("discharge", float),  # units from the store per unit at the bus
        ("conversion", float),  # units from the other bus per unit at this one, by pumping more or less
        ("conversion_limit", float),  # the pumped heat at which that rate ends
        # Set by `price_stores`
        ("carried", float),  # the cost of a unit in the store that comes from the step before
        ("direct", float),  # the same, or from this step's buses if that is cheaper
        ("exchange", float),  # units from the other store per unit in this one, over the best rung so far
        ("rung", np.intp),  # this carrier's node at that rung
        ("stored", float),  # the least cost of a unit in the store, by any path
    ]
)

Node = Any
"""One record of `NODE`, which compiled code passes by reference."""

compiled = register_jitable(forceinline=True)


def empty_network(stores: Stores, window: int) -> np.ndarray:
    nodes = np.zeros(window * STEP, NODE)
    for name in "charge_efficiency", "discharge_efficiency", "kept":
        nodes[name] = np.tile(getattr(stores, name), window)
    return nodes


@compiled
def has_room(node: Node) -> bool:
    return node.value[LEVEL] < node.capacity


@compiled
def price_bus(node: Node) -> None:
    """A store gains a unit for 1/η⁺ by charging, or for only η⁻ by discharging less; and the reverse."""
    node.source = node.surplus_worth if node.value[SURPLUS] > 0 else node.price
    node.charge = node.discharge_efficiency if node.value[CHARGE] < 0 else 1 / node.charge_efficiency
    node.discharge = node.charge_efficiency if node.value[CHARGE] > 0 else 1 / node.discharge_efficiency


@compiled
def price_pumps(electricity: Node, heat: Node, tiers: np.ndarray) -> None:
    """More heat comes from the best vintage with room. Electricity is saved at the worst one that runs."""
    pumped, below, worst_draw = heat.value[PUMPED], 0.0, 0.0
    heat.conversion = np.inf
    for rank in range(tiers.shape[1]):
        tier = tiers[heat.row, rank]
        if below < pumped:
            worst_draw, electricity.conversion_limit = tier.draw, below
        if pumped < tier.heat:
            heat.conversion, heat.conversion_limit = tier.draw, tier.heat
            break
        below = tier.heat
    electricity.conversion = 1 / worst_draw


@compiled
def price_stores(nodes: np.ndarray, first: int) -> None:
    """The cheapest paths into the stores of the step that starts at node `first`, among the steps so far.

    All that matters of the earlier steps is two numbers for each store, since no cycle gains energy:

        carried  = stored before / kept                                     if the store had room
        exchange = min(this step's rung, exchange before × other kept / kept)  if also the other held energy
        direct   = min(carried, charge × min(source, conversion × other source))
        stored   = min(direct, exchange × other direct)
    """
    for at in first, first + 1:
        here, other = nodes[at], nodes[at ^ 1]
        carried, exchange, rung = np.inf, here.charge * here.conversion * other.discharge * FRICTION, at
        if first > 0 and has_room(nodes[at - STEP]):
            before, needed = nodes[at - STEP], 1 / here.kept
            carried = before.stored * needed
            earlier = before.exchange * (needed * other.kept * FRICTION)
            if nodes[(at ^ 1) - STEP].value[LEVEL] > 0 and earlier < exchange:
                # If the other store keeps nothing, its energy is free; but 0 × infinity is not a cost.
                exchange, rung = max(earlier, SPILLED), before.rung
        here.carried, here.exchange, here.rung = carried, exchange, rung
        here.direct = min(carried, here.charge * min(here.source, here.conversion * other.source))
    for at in first, first + 1:
        nodes[at].stored = min(nodes[at].direct, nodes[at].exchange * nodes[at ^ 1].direct)
