"""Windows solved by successive cheapest paths.

Steps join the network in order of time. Each new deficit is met along the cheapest path, which may undo
earlier flows, until a bound closes that path and the next cheapest takes over. Flow along cheapest paths
never opens a cycle that gains energy. So the dispatch is optimal for the steps so far, and in the end for the
window. The search stops earlier once no later step could change the first.
"""

import zlib
from pathlib import Path

import numba
import numpy as np

from campuszero.model.common import ELECTRICITY, HEAT, Floats
from campuszero.simulation.network_flow.network import (
    CHARGE,
    FREE_PURCHASE,
    LEVEL,
    PUMPED,
    SPARE,
    SPILLED,
    STEP,
    STORED,
    SURPLUS,
    Node,
    compiled,
    has_room,
    price_bus,
    price_pumps,
    price_stores,
)
from campuszero.simulation.network_flow.paths import augment, path_to_bus, path_to_store
from campuszero.simulation.network_flow.tables import Tables
from campuszero.simulation.window import FIRST_STEP_PREMIUM, Decisions

Pair = tuple[float, float]
"""A value for each carrier."""

_MOST_PATHS = 1_000_000
_ENDLESS = "A dispatch window did not converge. Use simulation.engine=highs, and report this as a fault."

_SOURCES = zlib.crc32(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))))
"""Numba's cache watches this file alone. As a default argument, this makes it notice the others too."""


# Nothing here allocates, so Numba's reference counting (_nrt) is off.
@numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
def roll(
    nodes: np.ndarray,
    path: np.ndarray,
    seen: Tables,
    realised: Tables,
    level: Floats,
    known_steps: int,
    decisions: Decisions,
    _cache_key: tuple[int, float] = (_SOURCES, FIRST_STEP_PREMIUM),
) -> None:
    """Fill in the decisions, starting from `level`.

    `seen` starts as the forecast. A realised step is copied into it when it becomes known, and windows read
    nothing else.
    """
    rows, revealed = len(seen.buses), 0
    for now in range(len(decisions.pump_heat)):
        while revealed < min(now + known_steps, rows):
            _reveal(seen, realised, revealed)
            revealed += 1
        steps = min(len(nodes) // STEP, rows - now)
        _solve_window(nodes, path, seen, now, steps, (level[ELECTRICITY], level[HEAT]))
        for carrier in range(STEP):
            decisions.purchase[carrier, now] = max(0.0, -nodes[carrier].value[SURPLUS])
            decisions.storage_level[carrier, now] = level[carrier] = nodes[carrier].value[LEVEL]
        decisions.pump_heat[now] = nodes[HEAT].value[PUMPED]


@compiled
def _reveal(seen: Tables, realised: Tables, row: int) -> None:
    for carrier in range(STEP):
        seen.buses[row, carrier] = realised.buses[row, carrier]
    for rank in range(seen.tiers.shape[1]):
        seen.tiers[row, rank] = realised.tiers[row, rank]


@compiled
def _solve_window(
    nodes: np.ndarray, path: np.ndarray, seen: Tables, now: int, steps: int, level: Pair
) -> None:
    """Leave the optimal first step in the first nodes."""
    worth = _most_worth(nodes, seen, now, steps, ELECTRICITY), _most_worth(nodes, seen, now, steps, HEAT)
    for step in range(steps):
        first, last = step * STEP, step == steps - 1
        _open_step(nodes, seen, now, step, level)
        _meet_demand(nodes, path, seen.tiers, first)
        if last and step > 0 and _first_step_is_settled(nodes, (STORED, STORED)):
            return
        if last or step == 0:
            _fill_stores(nodes, path, seen.tiers, first, (STORED, STORED) if last else SPARE)
        if _first_step_is_settled(nodes, worth):
            return
        level = nodes[first + ELECTRICITY].value[LEVEL], nodes[first + HEAT].value[LEVEL]


@compiled
def _most_worth(nodes: np.ndarray, seen: Tables, now: int, steps: int, carrier: int) -> float:
    """The most that a unit stored after the first step can be worth: what it saves at the dearest price."""
    dearest = 0.0
    for row in range(now + 1, now + steps):
        dearest = max(dearest, seen.buses[row, carrier].price)
    return max(dearest * nodes[carrier].kept * nodes[carrier].discharge_efficiency, STORED)


@compiled
def _first_step_is_settled(nodes: np.ndarray, worth: Pair) -> bool:
    """Later steps can change the first only by having it store more. That needs room, and then either a
    cost below the energy's worth or an exchange for what the other store holds."""
    for carrier in range(STEP):
        node = nodes[carrier]
        can_exchange = node.exchange < np.inf and nodes[carrier ^ 1].value[LEVEL] > 0
        if has_room(node) and (node.stored < worth[carrier] or can_exchange):
            return False
    return True


@compiled
def _open_step(nodes: np.ndarray, seen: Tables, now: int, step: int, level: Pair) -> None:
    """Add a step whose stores empty into its buses. A later path that discharges less takes that back."""
    first = step * STEP
    for carrier in range(STEP):
        node, bus = nodes[first + carrier], seen.buses[now + step, carrier]
        node.row, node.capacity = now + step, bus.capacity
        node.price = max(bus.price, FREE_PURCHASE) * (1 + FIRST_STEP_PREMIUM if step == 0 else 1.0)
        node.surplus_worth = SPARE[carrier] if step == 1 else SPILLED
        content = node.kept * level[carrier]
        node.value[SURPLUS] = bus.net + content * node.discharge_efficiency
        node.value[CHARGE], node.value[LEVEL], node.value[PUMPED] = -content, 0.0, 0.0
    electricity, heat = nodes[first + ELECTRICITY], nodes[first + HEAT]
    if step != 1:
        _start_pumps(electricity, heat, seen.tiers)
    price_bus(electricity)
    price_bus(heat)
    price_pumps(electricity, heat, seen.tiers)
    price_stores(nodes, first)


@compiled
def _start_pumps(electricity: Node, heat: Node, tiers: np.ndarray) -> None:
    """Pump the missing heat in advance, which saves a path for each vintage. Paths undo what does not pay.

    This opens no cycle as long as the step's surplus is worth nothing and nothing is carried into it,
    which holds for all steps but the second.
    """
    missing, pumped = max(0.0, -heat.value[SURPLUS]), 0.0
    for rank in range(tiers.shape[1]):
        if pumped == missing:
            break
        tier = tiers[heat.row, rank]
        electricity.value[SURPLUS] -= (min(tier.heat, missing) - pumped) * tier.draw
        pumped = min(tier.heat, missing)
    heat.value[SURPLUS] += pumped
    heat.value[PUMPED] = pumped


@compiled
def _meet_demand(nodes: np.ndarray, path: np.ndarray, tiers: np.ndarray, first: int) -> None:
    """Lower the latest step's purchases for as long as a path is cheaper than buying."""
    for at in range(first, first + STEP):
        for _ in range(_MOST_PATHS):
            moves = path_to_bus(nodes, path, at) if nodes[at].value[SURPLUS] < 0 else 0
            if not moves:
                break
            augment(nodes, path, moves, tiers, first)
        else:
            raise ArithmeticError(_ENDLESS)


@compiled
def _fill_stores(nodes: np.ndarray, path: np.ndarray, tiers: np.ndarray, first: int, worth: Pair) -> None:
    """Raise the latest step's levels for as long as that costs less than it is worth, best return first."""
    for _ in range(_MOST_PATHS):
        best, least = -1, 1.0
        for carrier in range(STEP):
            node = nodes[first + carrier]
            if has_room(node) and node.stored < least * worth[carrier]:
                best, least = first + carrier, node.stored / worth[carrier]
        if best < 0:
            return
        augment(nodes, path, path_to_store(nodes, path, best), tiers, first)
    raise ArithmeticError(_ENDLESS)
