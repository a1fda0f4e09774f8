"""Trace the cheapest path back from where a unit of energy is wanted, and send energy along it.

A path is a list of moves. While tracing, `moves` counts them, and `rate` is the energy needed at the point
reached for one unit to arrive.
"""

import numpy as np

from campuszero.model.common import HEAT
from campuszero.simulation.network_flow.network import (
    CHARGE,
    FRICTION,
    LEVEL,
    PUMPED,
    STEP,
    SURPLUS,
    compiled,
    price_bus,
    price_pumps,
    price_stores,
)

MOVE = np.dtype([("node", np.intp), ("variable", np.intp), ("rate", float), ("limit", float)])
"""A variable on a path: its change per unit that arrives, and the value at which the path closes."""

Traced = tuple[int, float]
"""The moves so far, and the rate."""


def empty_path(window: int) -> np.ndarray:
    """Room for the longest path, which changes each variable once."""
    return np.zeros(window * STEP * (PUMPED + 1), MOVE)


@compiled
def path_to_bus(nodes: np.ndarray, path: np.ndarray, at: int) -> int:
    """The cheapest way to lower the purchase at a bus of the latest step. No moves if buying is cheapest."""
    here, other = nodes[at], nodes[at ^ 1]
    from_store = here.discharge * here.stored * FRICTION
    from_other_bus = here.conversion * other.source
    from_other_store = here.conversion * other.discharge * other.stored * FRICTION
    least = min(from_store, from_other_bus, from_other_store)
    if here.price <= least:
        return 0
    moves, rate = _move(path, 0, at, SURPLUS, 1.0, 0.0), 1.0
    if least < from_store:
        moves, rate = _convert(nodes, path, moves, at, rate)
        at ^= 1
        if least == from_other_bus:
            return _take_from_source(nodes, path, moves, at, rate)
    moves, rate = _discharge(nodes, path, moves, at, rate)
    return _trace_store(nodes, path, moves, at, rate)


@compiled
def path_to_store(nodes: np.ndarray, path: np.ndarray, at: int) -> int:
    """The cheapest way to raise a level of the latest step."""
    return _trace_store(nodes, path, _move(path, 0, at, LEVEL, 1.0, nodes[at].capacity), at, 1.0)


@compiled
def augment(nodes: np.ndarray, path: np.ndarray, moves: int, tiers: np.ndarray, latest: int) -> None:
    """Send energy until a move reaches its limit, and price again up to the step of node `latest`.

    Prices change only from the first step at which a variable reaches or leaves a bound.
    """
    amount = np.inf
    for index in range(moves):
        move = path[index]
        amount = min(amount, (move.limit - nodes[move.node].value[move.variable]) / move.rate)

    changed = latest + STEP
    for index in range(moves):
        move = path[index]
        node, change = nodes[move.node], amount * move.rate
        old = node.value[move.variable]
        reached = abs(move.limit - old) <= abs(change) * FRICTION
        node.value[move.variable] = move.limit if reached else old + change
        if move.variable == PUMPED:
            price_pumps(nodes[move.node ^ 1], node, tiers)
        elif reached or old == 0 or (move.variable == LEVEL and old == node.capacity):
            price_bus(node)
        else:
            continue
        changed = min(changed, move.node)
    for step in range(changed // STEP, latest // STEP + 1):
        price_stores(nodes, step * STEP)


@compiled
def _trace_store(nodes: np.ndarray, path: np.ndarray, moves: int, at: int, rate: float) -> int:
    """Follow the choices of `price_stores` back from a store to a source."""
    while True:
        if nodes[at].stored < nodes[at].direct:
            moves, rate = _exchange(nodes, path, moves, at, rate)
            at ^= 1
        if nodes[at].direct < nodes[at].carried:
            break
        moves, rate = _carry(nodes, path, moves, at, rate)
        at -= STEP
    moves, rate = _charge(nodes, path, moves, at, rate)
    if nodes[at].conversion * nodes[at ^ 1].source < nodes[at].source:
        moves, rate = _convert(nodes, path, moves, at, rate)
        at ^= 1
    return _take_from_source(nodes, path, moves, at, rate)


@compiled
def _exchange(nodes: np.ndarray, path: np.ndarray, moves: int, at: int, rate: float) -> Traced:
    """Back in time along this store, over the rung, and forward along the other, which then holds less."""
    rung = nodes[at].rung
    for later in range(at, rung, -STEP):
        moves, rate = _carry(nodes, path, moves, later, rate)
    moves, rate = _charge(nodes, path, moves, rung, rate)
    moves, rate = _convert(nodes, path, moves, rung, rate)
    moves, rate = _discharge(nodes, path, moves, rung ^ 1, rate)
    for earlier in range(rung ^ 1, at ^ 1, STEP):
        moves = _move(path, moves, earlier, LEVEL, -rate, 0.0)
        rate *= nodes[earlier].kept
    return moves, rate


@compiled
def _carry(nodes: np.ndarray, path: np.ndarray, moves: int, at: int, rate: float) -> Traced:
    """Into a store from the step before."""
    rate *= 1 / nodes[at].kept
    return _move(path, moves, at - STEP, LEVEL, rate, nodes[at - STEP].capacity), rate


@compiled
def _charge(nodes: np.ndarray, path: np.ndarray, moves: int, at: int, rate: float) -> Traced:
    """Into a store from its bus."""
    limit = 0.0 if nodes[at].value[CHARGE] < 0 else np.inf
    return _move(path, moves, at, CHARGE, rate, limit), rate * nodes[at].charge


@compiled
def _discharge(nodes: np.ndarray, path: np.ndarray, moves: int, at: int, rate: float) -> Traced:
    """Into a bus from its store."""
    limit, taken = 0.0 if nodes[at].value[CHARGE] > 0 else -np.inf, rate * nodes[at].discharge
    return _move(path, moves, at, CHARGE, -taken, limit), taken


@compiled
def _convert(nodes: np.ndarray, path: np.ndarray, moves: int, at: int, rate: float) -> Traced:
    """Into a bus from the other: heat by pumping more, electricity by pumping less."""
    taken = rate * nodes[at].conversion
    heat, pumped = (at, rate) if at % STEP == HEAT else (at ^ 1, -taken)
    return _move(path, moves, heat, PUMPED, pumped, nodes[at].conversion_limit), taken


@compiled
def _take_from_source(nodes: np.ndarray, path: np.ndarray, moves: int, at: int, rate: float) -> int:
    limit = 0.0 if nodes[at].value[SURPLUS] > 0 else -np.inf
    return _move(path, moves, at, SURPLUS, -rate, limit)


@compiled
def _move(path: np.ndarray, moves: int, node: int, variable: int, rate: float, limit: float) -> int:
    move = path[moves]
    move.node, move.variable, move.rate, move.limit = node, variable, rate, limit
    return moves + 1
