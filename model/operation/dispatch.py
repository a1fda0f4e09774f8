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
    """By kind. A heat pump's is the heat that it delivers, and a link's what it sends."""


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


class Converted(NamedTuple):
    """What one process does in each step. Its flows are by balance."""

    running: Floats
    taken: dict[int, Floats]
    given: dict[int, Floats]


def converted(period: Period, dispatch: Dispatch) -> list[Converted]:
    """By process."""
    found, of_kind = [], np.array([kind.process for kind in period.kinds], dtype=np.intp)
    efficiency = period.kind_efficiency
    for index, process in enumerate(period.processes):
        own = dispatch.running[of_kind == index]
        running, drawing = own.sum(axis=0), 1 / efficiency[of_kind == index] @ own
        taken = {balance: amount * drawing for balance, amount in period.draws(process).items()}
        given = {balance: amount * running for balance, amount in process.outputs.items()}
        found.append(Converted(running, taken, given))
    return found


def net_output(period: Period, dispatch: Dispatch) -> tuple[Floats, Floats]:
    """By balance and step: what all processes give less what they take, and their direct outputs."""
    net, direct = np.zeros((2, *period.demand.shape))
    for process, (_, taken, given) in zip(period.processes, converted(period, dispatch), strict=True):
        for balance, energy in taken.items():
            net[balance] -= energy
        for balance, energy in given.items():
            net[balance] += energy
            direct[balance] += energy * process.direct
    return net, direct


def surplus(period: Period, fleet: Fleet, dispatch: Dispatch) -> tuple[Floats, Floats]:
    """By balance and step: all that is spilled or curtailed, and the part that could have been stored."""
    (left, direct), demand = net_output(period, dispatch), period.net_demand(fleet)
    stored = period.stores.balance == np.arange(len(demand))[:, None]
    left += period.generation(fleet) + stored @ (dispatch.discharge - dispatch.charge)
    left[: len(dispatch.purchase)] += dispatch.purchase - dispatch.export
    left -= period.standing_use(fleet)
    return np.maximum(left - demand, 0), np.maximum(left - np.maximum(demand, direct), 0)


def _one_way(period: Period, running: Floats) -> Floats:
    """Without what a link sends both ways in one step. Neither end is then left with less."""
    for back, kind in enumerate(period.kinds):
        if period.processes[kind.process].is_return:
            both = [period.kinds.index(kind._replace(process=kind.process - 1)), back]
            if (opposed := running[both].min(axis=0)).any():
                running = running.copy()
                running[both] -= opposed
    return running


def tidied(period: Period, fleet: Fleet, dispatch: Dispatch) -> Dispatch:
    """The dispatch without what cancels within a step: a charge and a discharge, a purchase and a sale,
    flows both ways through a link, or a purchase that is spilled. A surplus that earns nothing is spilled,
    and not exported. Solvers leave these where they cost nothing. No cost or emission rises, and a purchase
    that a constraint may ask for stays.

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
        running=_one_way(period, dispatch.running),
    )
    centre = slice(len(dispatch.purchase))
    left, spare = (energy[centre] for energy in surplus(period, fleet, netted))
    spilled, given_away = np.minimum(netted.purchase, spare) * may_fall, np.zeros_like(left)
    if netted.export.any():
        earns = (period.export_price > 0) | (period.export_credit * period.emission_factor > 0)
        generated = period.generation(fleet)[centre]
        curtailable = np.where(period.spills[centre, None], np.inf, (generated - left).clip(0))
        given_away = np.minimum(netted.export, curtailable) * ~earns
    opposed = np.minimum(dispatch.charge, dispatch.discharge).any(), resold.any()
    is_net = not any(opposed) and netted.running is dispatch.running
    if is_net and (spilled + given_away).max() <= _ROUND_OFF * period.demand.max():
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
