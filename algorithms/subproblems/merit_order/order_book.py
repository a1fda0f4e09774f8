"""The cheapest operation of one store in a market, whose every step has a load and a stack of offers.

The book holds the offers of earlier steps that could still be in the store, in order of price. In each step
the load takes the cheapest of these and of the step's own. The rest enter the book, which then drops its
dearest until it is no larger than the store. What is taken in the end was bought in the step that made
the offer. This is dynamic programming: the book is the derivative of the cost of holding each level.

The book counts energy as it would have been in the first step, so that self-discharge leaves it unchanged.
"""

from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.subproblems.compiling import EXACT, INNER
from campuszero.model.common import Floats, Indices

LEAST_KEPT = 1e-200
"""Over the whole period. A store that keeps less would take the book's numbers out of range."""

_PRICE, _AMOUNT, _STEP = range(3)

inner = numba.njit(**EXACT, **INNER)


class MeritOrder(NamedTuple):
    load: Floats
    """By step."""
    starts: Indices
    """Step q has the offers from starts[q] to starts[q + 1]. Their prices rise, and the last has no limit."""
    price: Floats
    amount: Floats


class Store(NamedTuple):
    capacity: float
    level_in: float
    level_out: float
    charge_efficiency: float
    discharge_efficiency: float
    kept: float


class Clearing(NamedTuple):
    level: Floats
    price: Floats
    """λ, the cost of one more MWh of load in each step."""
    stored_at_end: float
    """μ of the last step."""


@inner
def clear(offers: MeritOrder, store: Store) -> Clearing:
    steps = len(offers.load)
    level, price = np.zeros(steps), _duals_alone(offers)
    if not (store.capacity or store.level_in):
        return Clearing(level, price, 0.0)
    shrunk = np.cumprod(np.full(steps, store.kept))
    taken, floor, ceiling = _run_book(_as_stored(offers, store, shrunk), store.capacity / shrunk)

    held = 0.0
    for q in range(steps):
        held = store.kept * held + taken[q] * shrunk[q] - offers.load[q] / store.discharge_efficiency
        level[q] = held

    # Stored energy keeps its value from step to step, unless the store is empty or full.
    value = 0.0
    for q in range(steps - 1, -1, -1):
        value = max(min(max(value, floor[q]), ceiling[q]), 0.0)
        charging, discharging = value * store.charge_efficiency, value / store.discharge_efficiency
        price[q] = min(max(price[q], charging / shrunk[q]), discharging / shrunk[q])
    return Clearing(level, price, max(floor[-1], 0.0) / shrunk[-1])


@inner
def _duals_alone(offers: MeritOrder) -> Floats:
    """Those of the offers which meet the load when the store is idle."""
    price = np.empty(len(offers.load))
    for q in range(len(price)):
        offer, unmet = offers.starts[q], offers.load[q]
        while offers.amount[offer] < unmet:
            unmet -= offers.amount[offer]
            offer += 1
        price[q] = offers.price[offer]
    return price


@inner
def _as_stored(offers: MeritOrder, store: Store, shrunk: Floats) -> MeritOrder:
    """The market in the book's units, as if all load were drawn from the store.

    An offer within the load then spares a discharge, and one beyond it is a charge.
    """
    steps = len(offers.load)
    size = offers.starts[steps] + steps + 1
    starts, price, amount = np.zeros(steps + 1, dtype=np.intp), np.empty(size), np.empty(size)
    price[0], amount[0], count = -1.0, store.level_in, 1  # paid for already, so it is used first
    for q in range(steps):
        unmet = offers.load[q]
        spared, charged = shrunk[q] * store.discharge_efficiency, shrunk[q] / store.charge_efficiency
        for offer in range(offers.starts[q], offers.starts[q + 1]):
            within = min(offers.amount[offer], unmet)
            unmet -= within
            for part, rate in (within, spared), (offers.amount[offer] - within, charged):
                if part > 0:
                    price[count], amount[count] = offers.price[offer] * rate, part / rate
                    count += 1
        starts[q + 1] = count
    load = offers.load / (store.discharge_efficiency * shrunk)
    load[-1] += store.level_out / shrunk[-1]
    return MeritOrder(load, starts, price, amount)


@inner
def _run_book(offers: MeritOrder, capacity: Floats) -> tuple[Floats, Floats, Floats]:
    """By step: how much of its offers is taken, the dearest price that it takes, the cheapest it drops."""
    steps = len(offers.load)
    taken, floor, ceiling = np.zeros(steps), np.zeros(steps), np.full(steps, np.inf)
    front = back = offers.starts[steps]
    book, held = np.empty((2 * back, 3)), 0.0
    for q in range(steps):
        unmet = offers.load[q]
        for offer in range(offers.starts[q], offers.starts[q + 1]):
            price, amount = offers.price[offer], offers.amount[offer]
            while unmet > 0 and front < back and book[front, _PRICE] < price:
                part = min(unmet, book[front, _AMOUNT])
                taken[int(book[front, _STEP])] += part
                unmet, held, floor[q] = unmet - part, held - part, book[front, _PRICE]
                book[front, _AMOUNT] -= part
                front += book[front, _AMOUNT] == 0
            if unmet > 0:
                part = min(unmet, amount)
                taken[q] += part
                unmet, amount, floor[q] = unmet - part, amount - part, price

            if amount > capacity[q]:
                amount, ceiling[q] = capacity[q], min(ceiling[q], price)
            excess = held + amount - capacity[q]
            held = min(held + amount, capacity[q])
            while excess > 0 and front < back and book[back - 1, _PRICE] >= price:
                part = min(excess, book[back - 1, _AMOUNT])
                excess, ceiling[q] = excess - part, min(ceiling[q], book[back - 1, _PRICE])
                book[back - 1, _AMOUNT] -= part
                back -= book[back - 1, _AMOUNT] == 0
            if excess > 0:
                amount, ceiling[q] = amount - excess, min(ceiling[q], price)
            if amount > 0:
                front, back, place = _open_place(book, front, back, price)
                book[place, _PRICE], book[place, _AMOUNT], book[place, _STEP] = price, amount, q
    return taken, floor, ceiling


@inner
def _open_place(book: Floats, front: int, back: int, price: float) -> tuple[int, int, int]:
    """Move the shorter end of the book by one. Of equal prices the latest comes first, and loses least."""
    if front < back and price <= book[(front + back) // 2, _PRICE]:
        place = front - 1
        while book[place + 1, _PRICE] < price:
            for field in range(3):
                book[place, field] = book[place + 1, field]
            place += 1
        return front - 1, back, place
    place = back
    while place > front and book[place - 1, _PRICE] >= price:
        for field in range(3):
            book[place, field] = book[place - 1, field]
        place -= 1
    return front, back + 1, place
