"""What operations see: a run of steps, and the equipment in service."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from campuszero.model.campus.tariff import Tariff
from campuszero.model.common import Floats, Indices
from campuszero.model.operation.meters import Metering


class Fleet(NamedTuple):
    """The equipment in service, net of degradation. Operations depend on a plan through these alone."""

    generation: np.ndarray
    """Effective units of each source."""
    storage: np.ndarray
    """MWh of each store."""
    power: np.ndarray
    """MW of each store that has a limit on its power."""
    running: np.ndarray
    """MW at which each kind can run."""


class Stores(NamedTuple):
    """Each field has one value per store."""

    charge_efficiency: Floats
    discharge_efficiency: Floats
    kept: Floats
    """Share of the content that is left after one step."""
    carrier: Indices
    has_power_limit: NDArray[np.bool_]


class Process(NamedTuple):
    """A conversion or a heat-transfer technology. Amounts are by carrier, then step, for a MWh of running."""

    inputs: Mapping[int, Floats]
    outputs: Mapping[int, Floats]
    cop: int | None
    """The row of `Period.cop` by which inputs are divided, if any."""
    running_cost: float
    """Dollars per MWh."""
    direct: bool
    """Whether its outputs serve demand alone, and cannot be stored, converted or sold."""


class Kind(NamedTuple):
    """The vintages of a process that differ only in capacity, and so run as one."""

    process: int
    efficiency: float
    """Divides the inputs."""


@dataclass(frozen=True, kw_only=True)
class Period:
    """Consecutive steps with one fleet: a year at a node, or a part of one.

    Arrays are by carrier unless they say otherwise, and then by step if they vary. Energy is in MWh, and
    money in dollars that are not discounted. An infinite limit is none.
    """

    step_hours: int
    month: Indices
    """By step."""
    demand: Floats
    spills: NDArray[np.bool_]
    """Whether a surplus may be thrown away."""

    output: Floats
    """Of an effective unit, by source."""
    source_carrier: Indices
    cop: Floats
    """By series."""
    processes: tuple[Process, ...]
    kinds: tuple[Kind, ...]
    stores: Stores
    repeatable: bool
    """Whether each store must end with at least what it began with."""

    price: Floats
    export_price: Floats
    tariffs: Mapping[int, Tariff]
    """What is charged by the month, for the carriers that have such charges."""
    metering: Mapping[int, Metering]
    """The same charges, as operations count them."""
    import_limit: Floats
    """MW. It is 0 for what cannot be bought."""
    export_limit: Floats
    purchase_limit: Floats
    """Over the whole period."""

    emission_factor: Floats
    """Tonnes per MWh."""
    export_credit: bool
    emission_limit: float
    carbon_price: float
    offset_price: float
    """Infinite if no offsets are sold."""

    @property
    def steps(self) -> int:
        return self.demand.shape[1]

    @property
    def full_price(self) -> Floats:
        """Of a purchase, with that of its carbon."""
        return self.price + self.carbon_price * self.emission_factor

    def is_metered(self, carrier: int) -> bool:
        """Whether a purchase can cost more than the price of its step."""
        return carrier in self.metering and bool(self.metering[carrier].meters)

    @property
    def capacity_count(self) -> int:
        return (
            len(self.output)
            + len(self.stores.kept)
            + int(self.stores.has_power_limit.sum())
            + len(self.kinds)
        )

    def fleet(self, capacity: np.ndarray) -> Fleet:
        """Name the parts of a capacity vector, which holds the fields of `Fleet` in order."""
        stores = len(self.output)
        power, kinds = stores + len(self.stores.kept), self.capacity_count - len(self.kinds)
        return Fleet(capacity[:stores], capacity[stores:power], capacity[power:kinds], capacity[kinds:])

    def generation(self, fleet: Fleet) -> Floats:
        """What is available, by carrier."""
        feeds = self.source_carrier == np.arange(len(self.demand))[:, None]
        return (feeds * fleet.generation) @ self.output

    def draws(self, process: Process) -> dict[int, Floats]:
        """The inputs of a MWh of running, before the efficiency of the kind."""
        cop = 1.0 if process.cop is None else self.cop[process.cop]
        return {carrier: amount / cop for carrier, amount in process.inputs.items()}

    @property
    def kind_series(self) -> Indices:
        """By kind: its row in `cop`. Every process must have one, as heat transfer does."""
        return np.array([self.processes[kind.process].cop for kind in self.kinds], dtype=np.intp)

    @property
    def kind_efficiency(self) -> Floats:
        return np.array([kind.efficiency for kind in self.kinds], dtype=float)

    def scaled(self, *, demand: Floats, price: Floats, emission_factor: Floats) -> "Period":
        """With factors by carrier. That on the price is also on export prices, and on all of a tariff but
        its fixed charges.
        """
        return replace(
            self,
            demand=self.demand * demand[:, None],
            price=self.price * price[:, None],
            export_price=self.export_price * price[:, None],
            tariffs={carrier: own.scaled(price[carrier]) for carrier, own in self.tariffs.items()},
            metering={carrier: own.scaled(price[carrier]) for carrier, own in self.metering.items()},
            emission_factor=self.emission_factor * emission_factor[:, None],
        )

    def part(self, start: int, stop: int) -> "Period":
        """Some of the steps, free of the limits on a whole period."""
        steps = slice(start, stop)

        def cut(amounts: Mapping[int, Floats]) -> dict[int, Floats]:
            return {carrier: amount[steps] for carrier, amount in amounts.items()}

        return replace(
            self,
            month=self.month[steps],
            demand=self.demand[:, steps],
            output=self.output[:, steps],
            cop=self.cop[:, steps],
            processes=tuple(p._replace(inputs=cut(p.inputs), outputs=cut(p.outputs)) for p in self.processes),
            repeatable=False,
            price=self.price[:, steps],
            export_price=self.export_price[:, steps],
            tariffs={carrier: own.part(steps) for carrier, own in self.tariffs.items()},
            metering={carrier: own.part(steps) for carrier, own in self.metering.items()},
            purchase_limit=np.full(len(self.demand), np.inf),
            emission_factor=self.emission_factor[:, steps],
            emission_limit=np.inf,
        )
