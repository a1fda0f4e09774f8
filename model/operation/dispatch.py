"""How a period is operated, and the flows that follow from it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, overload

import numpy as np

from campuszero.model.common import Floats, Indices
from campuszero.model.operation.period import Fleet, Period
from campuszero.model.tolerances import FEASIBILITY


class Dispatch(NamedTuple):
    """MWh in each step. Trade is by carrier, and storage by store."""

    purchase: np.ndarray
    export: np.ndarray
    charge: np.ndarray
    """Taken from the supply, before losses."""
    discharge: np.ndarray
    """Given to the supply, after losses."""
    storage_level: np.ndarray
    """At the end of the step."""
    running: np.ndarray
    """By kind. A heat pump's is the heat that it delivers."""


_ROUND_OFF = 1e-13
ABSENT = -1
"""Where a `Dispatch` holds the positions of variables: that of one which does not exist, and so is 0."""


def gather(positions: Dispatch, values: Floats) -> Dispatch:
    """The dispatch whose variables are at these positions along the first axis of `values`."""

    def pick(where: np.ndarray) -> Floats:
        picked = values[where]
        picked[where == ABSENT] = 0.0
        return picked

    return Dispatch(*map(pick, positions))


def converted(period: Period, dispatch: Dispatch) -> tuple[Floats, Floats]:
    """What the processes take and what they give, by process, carrier and step."""
    taken, given = np.zeros((2, len(period.processes), *period.demand.shape))
    for index, process in enumerate(period.processes):
        own = np.array([kind.process == index for kind in period.kinds], dtype=float)
        running = own @ dispatch.running
        drawing = own / period.kind_efficiency @ dispatch.running
        for carrier, amount in period.draws(process).items():
            taken[index, carrier] = amount * drawing
        for carrier, amount in process.outputs.items():
            given[index, carrier] = amount * running
    return taken, given


def surplus(period: Period, fleet: Fleet, dispatch: Dispatch) -> tuple[Floats, Floats]:
    """By carrier and step: all that is spilled or curtailed, and the part that could have been stored."""
    taken, given = converted(period, dispatch)
    direct = given[[process.direct for process in period.processes]].sum(axis=0)
    stored = period.stores.carrier == np.arange(len(period.demand))[:, None]
    left = period.generation(fleet) + dispatch.purchase - dispatch.export + (given - taken).sum(axis=0)
    left += stored @ (dispatch.discharge - dispatch.charge)
    return np.maximum(left - period.demand, 0), np.maximum(left - np.maximum(period.demand, direct), 0)


def tidied(period: Period, fleet: Fleet, dispatch: Dispatch) -> Dispatch:
    """The dispatch without what cancels within a step: a charge and a discharge, a purchase and a sale, or
    a purchase that is spilled. A surplus that earns nothing is spilled, and not exported. Solvers leave
    these where they cost nothing. No cost or emission rises, and a purchase that a constraint may ask
    for stays.

    Where there is nothing to take out, it is the very same dispatch.
    """
    gain, yielded = period.stores.charge_efficiency[:, None], period.stores.discharge_efficiency[:, None]
    stored = dispatch.charge * gain - dispatch.discharge / yielded
    may_fall = ~period.must_buy[:, None]
    resold = np.minimum(dispatch.purchase, dispatch.export) * may_fall
    netted = dispatch._replace(
        purchase=np.maximum(dispatch.purchase - resold, 0),
        export=np.maximum(dispatch.export - resold, 0),
        charge=np.maximum(stored, 0) / gain,
        discharge=np.maximum(-stored, 0) * yielded,
    )
    left, spare = surplus(period, fleet, netted)
    spilled, given_away = np.minimum(netted.purchase, spare) * may_fall, np.zeros_like(left)
    if netted.export.any():
        earns = (period.export_price > 0) | (period.export_credit * period.emission_factor > 0)
        curtailable = np.where(period.spills[:, None], np.inf, (period.generation(fleet) - left).clip(0))
        given_away = np.minimum(netted.export, curtailable) * ~earns
    opposed = np.minimum(dispatch.charge, dispatch.discharge), resold
    if not any(map(np.any, opposed)) and (spilled + given_away).max() <= _ROUND_OFF * period.demand.max():
        return dispatch
    return netted._replace(purchase=netted.purchase - spilled, export=netted.export - given_away)


def limit_totals(period: Period, dispatch: Dispatch) -> Floats:
    """The left side of each of the period's `constraints`."""
    bought, run = dispatch.purchase.sum(axis=1), dispatch.running.sum(axis=1)
    processes = [kind.process for kind in period.kinds]
    return np.array(
        [limit.purchases @ bought + limit.running[processes] @ run for limit in period.constraints]
    )


def misses(period: Period, dispatch: Dispatch) -> Floats:
    """By how much it passes each of the period's `constraints`. Round-off is none, as in a plan's check."""
    over = limit_totals(period, dispatch) - [limit.most for limit in period.constraints]
    return np.where(over > FEASIBILITY * period.demand.sum(), over, 0.0)


class Packed(NamedTuple):
    """A dispatch without its rows of zeros.

    Most vintages and many stores are never built. Their rows would be most of a large plan.
    """

    rows: Floats
    """Those that are `used`, of all the dispatch's fields in turn."""
    used: np.ndarray
    starts: Indices
    """Of each field but the first, among all rows."""

    @staticmethod
    def of(dispatch: Dispatch) -> "Packed":
        rows = np.concatenate(dispatch)
        used = np.asarray(rows.any(axis=1))
        return Packed(rows[used], used, np.cumsum([len(field) for field in dispatch[:-1]]))

    def unpacked(self) -> Dispatch:
        rows = np.zeros((len(self.used), self.rows.shape[1]))
        rows[self.used] = self.rows
        return Dispatch(*np.split(rows, self.starts))


class Dispatches(Sequence[Dispatch]):
    """Each is unpacked whenever it is read."""

    def __init__(self, packed: Iterable[Packed]) -> None:
        self.packed = tuple(packed)

    @staticmethod
    def of(dispatch: Iterable[Dispatch]) -> "Dispatches":
        return dispatch if isinstance(dispatch, Dispatches) else Dispatches(map(Packed.of, dispatch))

    def __len__(self) -> int:
        return len(self.packed)

    @overload
    def __getitem__(self, index: int) -> Dispatch: ...

    @overload
    def __getitem__(self, index: slice) -> "Dispatches": ...

    def __getitem__(self, index: int | slice) -> "Dispatch | Dispatches":
        return Dispatches(self.packed[index]) if isinstance(index, slice) else self.packed[index].unpacked()
