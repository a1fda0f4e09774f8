"""The data of a year's operations: its time steps, and the equipment in service."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.schedule import in_year
from campuszero.model.campus.site import Site
from campuszero.model.campus.tariff import Tariff, months, on_monthly_peaks
from campuszero.model.campus.technology import (
    Amount,
    Conversion,
    HeatTransfer,
    Link,
    availability_of,
    efficiency_of,
    must_run_of,
)
from campuszero.model.campus.topology import Topology
from campuszero.model.common import KWH_PER_MWH, Floats, Indices
from campuszero.model.operation.meters import Metering, metering


class Fleet(NamedTuple):
    """The equipment in service, net of degradation. Operations depend on a plan through these alone."""

    generation: np.ndarray
    """Effective units of each source."""
    storage: np.ndarray
    """MWh of each store."""
    power: np.ndarray
    """MW of each store that has a limit on its power."""
    standing: np.ndarray
    """MW of standing use, at each balance that has any."""
    saving: np.ndarray
    """What retrofits save at each balance that has any, as a multiple of its demand in year 1."""
    in_outages: np.ndarray
    """Each of `Period.in_outages`."""
    running: np.ndarray
    """MW at which each kind can run."""


@dataclass(frozen=True)
class Remainder:
    """What is left of one of a fleet's capacities, at that position, without some technologies."""

    place: int
    absent: tuple[str, ...]


@dataclass(frozen=True)
class Spare:
    """A demand that stands for a failed unit."""

    megawatts: tuple[float, ...]
    """By year."""


class Shedding(NamedTuple):
    """What need not be served in an outage, and what must be besides. All is by carrier."""

    serve: Floats
    """The share of the demand that is asked for."""
    lost_load_price: Floats
    """Dollars a year for a MWh of that which is lost. Infinite if none may be."""
    spare: Mapping[int, int]
    """Its position in `Fleet.in_outages`."""


class Labels(NamedTuple):
    """The names of what a period holds by position."""

    carriers: tuple[str, ...]
    balances: tuple[str, ...]
    stores: tuple[str, ...]


class Stores(NamedTuple):
    """Each field has one value per store."""

    charge_efficiency: Floats
    discharge_efficiency: Floats
    kept: Floats
    """Share of the content that is left after one step."""
    balance: Indices
    has_power_limit: NDArray[np.bool_]
    running_cost: Floats
    """Dollars per MWh discharged."""


class Process(NamedTuple):
    """A conversion, a heat-transfer technology, or one direction of a link.

    Amounts are by balance, then step, for a MWh of running.
    """

    name: str
    inputs: Mapping[int, Floats]
    outputs: Mapping[int, Floats]
    cop: int | None
    """The row of `Period.cop` by which inputs are divided, if any."""
    running_cost: float
    """Dollars per MWh."""
    direct: bool
    """Whether its outputs serve demand alone, and cannot be stored, converted or sold."""
    availability: Floats | None = None
    """By step: the share of its capacity at which it can run. None is all of it."""
    must_run: float = 0.0
    """The share of that at which it has to."""
    is_return: bool = False
    """Whether it is the way back of the link before it."""

    @property
    def available(self) -> Floats | float:
        return 1.0 if self.availability is None else self.availability

    def part(self, steps: slice) -> "Process":
        inputs, outputs = ({b: own[steps] for b, own in side.items()} for side in (self.inputs, self.outputs))
        availability = None if self.availability is None else self.availability[steps]
        return self._replace(inputs=inputs, outputs=outputs, availability=availability)


class Kind(NamedTuple):
    """The vintages of a process that differ only in capacity, and so run as one."""

    process: int
    efficiency: float
    """Divides the inputs."""


class FlowLimit(NamedTuple):
    """A side of a user's constraint:  Σ weight × purchase + Σ weight × running ≤ most,  over the period."""

    name: str
    purchases: Floats
    """By carrier."""
    running: Floats
    """By process."""
    most: float = np.inf


@dataclass(frozen=True, kw_only=True)
class Period:
    """Consecutive steps with one fleet: a year at a node, or a part of one.

    Arrays are by carrier unless they say otherwise, and then by step if they vary. The first balances are
    the centre's, one for each carrier. Energy is in MWh, and money in dollars that are not discounted. An
    infinite limit is none.
    """

    labels: Labels
    step_hours: int
    month: Indices
    """By step."""
    carrier_of: Indices
    """By balance."""
    demand: Floats
    """By balance, before any retrofit."""
    spills: NDArray[np.bool_]
    """By balance: whether a surplus may be thrown away."""
    standing: tuple[int, ...]
    """The balances at which some technology has a standing use."""
    retrofitted: Mapping[int, Floats]
    """By balance that a retrofit may save at: its demand in year 1."""

    output: Floats
    """Of an effective unit, by source."""
    source_balance: Indices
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
    for_sale: NDArray[np.bool_]
    """Whether it can be bought in any year."""
    import_limit: Floats
    """MW. It is 0 for what cannot be bought."""
    export_limit: Floats
    purchase_limit: Floats
    """Over the whole period."""
    constraints: tuple[FlowLimit, ...] = ()
    """The same ones in every year, whether or not they have a bound in it."""

    emission_factor: Floats
    """Tonnes per MWh."""
    export_credit: bool
    emission_limit: float
    carbon_price: float
    offset_price: float
    """Infinite if no offsets are sold."""
    offset_limit: float | None = None
    """Tonnes. None if no year has one."""

    in_outages: tuple[Remainder | Spare, ...] = ()
    """Parameters that only the windows of outages use. Every period has them, so that all share cuts."""
    shedding: Shedding | None = None
    """Only such a window has it."""

    @property
    def steps(self) -> int:
        return self.demand.shape[1]

    @property
    def full_price(self) -> Floats:
        """Of a purchase, with that of its carbon."""
        return self.price + self.carbon_price * self.emission_factor

    @property
    def must_buy(self) -> NDArray[np.bool_]:
        """By carrier: whether a constraint may ask for purchases that nothing else needs."""
        asking = [limit.purchases < 0 for limit in self.constraints if np.isfinite(limit.most)]
        return np.any([np.zeros(len(self.price)), *asking], axis=0)

    def is_metered(self, carrier: int) -> bool:
        """Whether a purchase can cost more than the price of its step."""
        return carrier in self.metering and bool(self.metering[carrier].meters)

    @property
    def _fleet_sizes(self) -> tuple[int, ...]:
        stores, powers = len(self.stores.kept), int(self.stores.has_power_limit.sum())
        others = self.standing, self.retrofitted, self.in_outages, self.kinds
        return len(self.output), stores, powers, *map(len, others)

    @property
    def capacity_count(self) -> int:
        return sum(self._fleet_sizes)

    def fleet(self, capacity: np.ndarray) -> Fleet:
        """Name the parts of a capacity vector, which holds the fields of `Fleet` in order."""
        starts = [0, *accumulate(self._fleet_sizes[:-1]), None]
        return Fleet(*(capacity[start:stop] for start, stop in pairwise(starts)))

    @property
    def places(self) -> Fleet:
        """The positions in a capacity vector."""
        return self.fleet(np.arange(self.capacity_count))

    def by_carrier(self, by_balance: Floats) -> Floats:
        """Summed over the zones, along the first axis."""
        if len(by_balance) == len(self.price):
            return by_balance
        return (self.carrier_of == np.arange(len(self.price))[:, None]) @ by_balance

    def at_centre(self, by_carrier: np.ndarray) -> np.ndarray:
        """By balance, with zeros in the other zones."""
        by_balance = np.zeros((len(self.demand), *by_carrier.shape[1:]), by_carrier.dtype)
        by_balance[: len(by_carrier)] = by_carrier
        return by_balance

    def generation(self, fleet: Fleet) -> Floats:
        """What is available, by balance."""
        feeds = self.source_balance == np.arange(len(self.demand))[:, None]
        return (feeds * fleet.generation) @ self.output

    def net_demand(self, fleet: Fleet) -> Floats:
        """By balance: what the retrofits leave of the demand, and any that stands for a failed unit."""
        if not (self.retrofitted or self.shedding):
            return self.demand
        demand = self.demand.copy()
        for (balance, first), saving in zip(self.retrofitted.items(), fleet.saving, strict=True):
            demand[balance] = np.maximum(demand[balance] - saving * first, 0)
        for carrier, spare in self.shedding.spare.items() if self.shedding else ():
            demand[carrier] += fleet.in_outages[spare] * self.step_hours
        return demand

    def standing_use(self, fleet: Fleet) -> Floats:
        """A column, by balance: the MWh of each step."""
        use = np.zeros((len(self.demand), 1))
        use[list(self.standing), 0] = fleet.standing * self.step_hours
        return use

    def draws(self, process: Process) -> dict[int, Floats]:
        """The inputs of a MWh of running, before the efficiency of the kind."""
        cop = 1.0 if process.cop is None else self.cop[process.cop]
        return {balance: amount / cop for balance, amount in process.inputs.items()}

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
            demand=self.demand * demand[self.carrier_of, None],
            price=self.price * price[:, None],
            export_price=self.export_price * price[:, None],
            tariffs={carrier: own.scaled(price[carrier]) for carrier, own in self.tariffs.items()},
            metering={carrier: own.scaled(price[carrier]) for carrier, own in self.metering.items()},
            emission_factor=self.emission_factor * emission_factor[:, None],
        )

    def part(self, start: int, stop: int) -> "Period":
        """Some of the steps, free of the limits on a whole period."""
        steps = slice(start, stop)
        return replace(
            self,
            month=self.month[steps],
            demand=self.demand[:, steps],
            output=self.output[:, steps],
            cop=self.cop[:, steps],
            retrofitted={balance: demand[steps] for balance, demand in self.retrofitted.items()},
            processes=tuple(process.part(steps) for process in self.processes),
            repeatable=False,
            price=self.price[:, steps],
            export_price=self.export_price[:, steps],
            tariffs={carrier: own.part(steps) for carrier, own in self.tariffs.items()},
            metering={carrier: own.part(steps) for carrier, own in self.metering.items()},
            purchase_limit=np.full(len(self.price), np.inf),
            constraints=tuple(limit._replace(most=np.inf) for limit in self.constraints),
            emission_factor=self.emission_factor[:, steps],
            emission_limit=np.inf,
        )


def tariffs_of(site: Site, profiles: Profiles) -> dict[str, Tariff]:
    """By carrier that can be bought: its tariff, or else its demand charge as one."""
    plain = {
        carrier: on_monthly_peaks(np.multiply(rates, KWH_PER_MWH), profiles.steps)
        for carrier, rates in site.demand_charge.items()
    }
    return {
        carrier: own for carrier, own in (plain | dict(profiles.tariff)).items() if carrier in profiles.price
    }


def first_year(site: Site, topology: Topology, profiles: Profiles) -> Period:
    """The profiles as arrays, before any change by year, with no kinds and no limit on the whole year."""
    carriers, balances, steps = topology.carriers, topology.balances, profiles.steps
    sources, processes, stores = topology.sources, topology.processes, topology.stores
    cop_series = list(dict.fromkeys(s for s in map(efficiency_of, processes) if isinstance(s, str)))
    month, named = months(steps, profiles.step_hours), tariffs_of(site, profiles)
    tariffs = {row: named[carrier] for row, carrier in enumerate(carriers) if carrier in named}

    def stack(series: list[Floats]) -> Floats:
        return np.array(series, dtype=float).reshape(len(series), steps)

    def by_carrier(series: Mapping[str, Floats]) -> Floats:
        return stack([series.get(carrier, np.zeros(steps)) for carrier in carriers])

    def limits(given: Mapping[str, float], prices: Mapping[str, Floats]) -> Floats:
        return np.array([given.get(c, np.inf) if c in prices else 0 for c in carriers], dtype=float)

    series = {b: share * profiles.demand[name] for b, (name, share) in topology.demand_series.items()}
    demand = stack([series.get(balance, np.zeros(steps)) for balance in balances])
    return Period(
        labels=Labels(carriers, tuple(b.name for b in balances), tuple(s.name for s in stores)),
        step_hours=profiles.step_hours,
        month=month,
        carrier_of=np.array([carriers.index(balance.carrier) for balance in balances]),
        demand=demand,
        spills=np.array([balance.carrier not in site.no_spill for balance in balances]),
        standing=tuple(sorted({b for t in topology.technologies for b in topology.standing_use(t)})),
        retrofitted={b: demand[b] for t in topology.technologies for b in topology.savings(t)},
        output=stack([profiles.output[s.series] * profiles.by_step(s.availability) for s in sources]),
        source_balance=np.array([source.balance for source in sources], dtype=np.intp),
        cop=stack([profiles.cop[name] for name in cop_series]),
        processes=tuple(_process(topology, index, profiles, cop_series) for index in range(len(processes))),
        kinds=(),
        stores=Stores(
            np.array([store.losses.charge_efficiency for store in stores], dtype=float),
            np.array([store.losses.discharge_efficiency for store in stores], dtype=float),
            np.array([(1.0 - s.losses.self_discharge) ** profiles.step_hours for s in stores]),
            np.array([store.balance for store in stores], dtype=np.intp),
            np.array([store.has_power_limit for store in stores]),
            np.array([store.running_cost * KWH_PER_MWH for store in stores], dtype=float),
        ),
        repeatable=False,
        price=by_carrier(profiles.price),
        export_price=by_carrier(profiles.export_price),
        tariffs=tariffs,
        metering={row: metering(own, month, profiles.step_hours) for row, own in tariffs.items()},
        for_sale=np.array([c in profiles.price and site.import_limit_mw.get(c) != 0 for c in carriers]),
        import_limit=limits({c: site.import_limit(c, 1) for c in carriers}, profiles.price),
        export_limit=limits(site.export_limit_mw, profiles.export_price),
        purchase_limit=np.full(len(carriers), np.inf),
        constraints=tuple(
            FlowLimit(
                side.name,
                side.weights(carriers, "purchases"),
                side.weights([process.name for process in processes], "running"),
            )
            for side in site.sides(on_flows=True)
        ),
        emission_factor=by_carrier(profiles.emission_factor),
        export_credit=site.export_credit,
        emission_limit=np.inf,
        carbon_price=0.0,
        offset_price=np.inf,
    )


def _process(topology: Topology, index: int, profiles: Profiles, cop_series: list[str]) -> Process:
    def by_step(amounts: Mapping[int, Amount], divisor: float = 1.0) -> dict[int, Floats]:
        return {balance: profiles.by_step(amount) / divisor for balance, amount in amounts.items()}

    technology, before = topology.processes[index], topology.processes[index - 1]
    (inputs, outputs), efficiency = topology.flows(technology), efficiency_of(technology)
    availability = availability_of(technology)
    return Process(
        name=technology.name,
        inputs=by_step(inputs, 1.0 if isinstance(efficiency, str) else efficiency),
        outputs=by_step(outputs),
        cop=cop_series.index(efficiency) if isinstance(efficiency, str) else None,
        running_cost=technology.running_cost * KWH_PER_MWH if isinstance(technology, Conversion) else 0.0,
        direct=isinstance(technology, HeatTransfer),
        availability=None if availability == 1 else profiles.by_step(availability),
        must_run=must_run_of(technology),
        is_return=isinstance(technology, Link) and index > 0 and before.name == technology.name,
    )


def under_rules(period: Period, site: Site, carriers: Sequence[str], year: int, horizon: int) -> Period:
    """The period with the limits and the prices of carbon that the site sets for `year`."""
    shares = np.array([site.purchase_share(carrier, year, horizon) for carrier in carriers], dtype=float)
    demand = period.by_carrier(period.demand.sum(axis=1))
    return replace(
        period,
        repeatable=site.repeatable_final_year and year == horizon,
        purchase_limit=np.multiply(shares, demand, out=shares, where=np.isfinite(shares)),
        constraints=tuple(
            limit._replace(most=side.most(year))
            for limit, side in zip(period.constraints, site.sides(on_flows=True), strict=True)
        ),
        emission_limit=in_year(site.emission_limit, year),
        carbon_price=in_year(site.carbon_price, year, before=0.0),
        offset_price=in_year(site.offset_price, year),
        offset_limit=None if site.offset_limit == np.inf else in_year(site.offset_limit, year),
        import_limit=np.where(period.for_sale, [site.import_limit(c, year) for c in carriers], 0.0),
    )
