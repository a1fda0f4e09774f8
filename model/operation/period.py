"""The data of a year's operations: its time steps, and the equipment in service."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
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
    Generator,
    HeatTransfer,
    Technology,
    carriers_of,
    efficiency_of,
    flows,
    stores_of,
)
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
    running: np.ndarray
    """MW at which each kind can run."""


class Labels(NamedTuple):
    """The names of what a period holds by position."""

    carriers: tuple[str, ...]
    stores: tuple[str, ...]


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

    name: str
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

    Arrays are by carrier unless they say otherwise, and then by step if they vary. Energy is in MWh, and
    money in dollars that are not discounted. An infinite limit is none.
    """

    labels: Labels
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
    constraints: tuple[FlowLimit, ...] = ()
    """The same ones in every year, whether or not they have a bound in it."""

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

    @property
    def must_buy(self) -> NDArray[np.bool_]:
        """By carrier: whether a constraint may ask for purchases that nothing else needs."""
        asking = [limit.purchases < 0 for limit in self.constraints if np.isfinite(limit.most)]
        return np.any([np.zeros(len(self.demand)), *asking], axis=0)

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
            constraints=tuple(limit._replace(most=np.inf) for limit in self.constraints),
            emission_factor=self.emission_factor[:, steps],
            emission_limit=np.inf,
        )


class Source(NamedTuple):
    """Generators that share a carrier and a series are interchangeable in operation."""

    carrier: str
    series: str


def sources_of(technologies: Sequence[Technology]) -> tuple[Source, ...]:
    return tuple(dict.fromkeys(Source(t.carrier, t.series) for t in technologies if isinstance(t, Generator)))


def processes_of(technologies: Sequence[Technology]) -> tuple[HeatTransfer | Conversion, ...]:
    return tuple(t for t in technologies if isinstance(t, HeatTransfer | Conversion))


def tariffs_of(site: Site, profiles: Profiles) -> dict[str, Tariff]:
    """By carrier that can be bought: its tariff, or else its demand charge as one."""
    plain = {
        carrier: on_monthly_peaks(np.multiply(rates, KWH_PER_MWH), profiles.steps)
        for carrier, rates in site.demand_charge.items()
    }
    return {
        carrier: own for carrier, own in (plain | dict(profiles.tariff)).items() if carrier in profiles.price
    }


def first_year(site: Site, technologies: Sequence[Technology], profiles: Profiles) -> Period:
    """The profiles as arrays, before any change by year, with no kinds and no limit on the whole year."""
    carriers, steps = carriers_of(technologies, profiles.demand), profiles.steps
    sources, processes, stores = sources_of(technologies), processes_of(technologies), stores_of(technologies)
    cop_series = list(dict.fromkeys(s for s in map(efficiency_of, processes) if isinstance(s, str)))
    month, named = months(steps, profiles.step_hours), tariffs_of(site, profiles)
    tariffs = {row: named[carrier] for row, carrier in enumerate(carriers) if carrier in named}

    def stack(series: list[Floats]) -> Floats:
        return np.array(series, dtype=float).reshape(len(series), steps)

    def by_carrier(series: Mapping[str, Floats]) -> Floats:
        return stack([series.get(carrier, np.zeros(steps)) for carrier in carriers])

    def limits(given: Mapping[str, float], prices: Mapping[str, Floats]) -> Floats:
        return np.array([given.get(c, np.inf) if c in prices else 0 for c in carriers], dtype=float)

    return Period(
        labels=Labels(carriers, tuple(s.name for s in stores)),
        step_hours=profiles.step_hours,
        month=month,
        demand=by_carrier(profiles.demand),
        spills=np.array([carrier not in site.no_spill for carrier in carriers]),
        output=stack([profiles.output[source.series] for source in sources]),
        source_carrier=np.array([carriers.index(s.carrier) for s in sources], dtype=np.intp),
        cop=stack([profiles.cop[name] for name in cop_series]),
        processes=tuple(_process(technology, profiles, carriers, cop_series) for technology in processes),
        kinds=(),
        stores=Stores(
            np.array([store.losses.charge_efficiency for store in stores], dtype=float),
            np.array([store.losses.discharge_efficiency for store in stores], dtype=float),
            np.array([(1.0 - s.losses.self_discharge) ** profiles.step_hours for s in stores]),
            np.array([carriers.index(store.carrier) for store in stores], dtype=np.intp),
            np.array([store.has_power_limit for store in stores]),
        ),
        repeatable=False,
        price=by_carrier(profiles.price),
        export_price=by_carrier(profiles.export_price),
        tariffs=tariffs,
        metering={row: metering(own, month, profiles.step_hours) for row, own in tariffs.items()},
        import_limit=limits(site.import_limit_mw, profiles.price),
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


def _process(
    technology: HeatTransfer | Conversion, profiles: Profiles, carriers: Sequence[str], cop_series: list[str]
) -> Process:
    def by_step(amounts: Mapping[str, Amount], divisor: float = 1.0) -> dict[int, Floats]:
        return {carriers.index(c): profiles.by_step(a) / divisor for c, a in sorted(amounts.items())}

    (inputs, outputs), efficiency = flows(technology), efficiency_of(technology)
    return Process(
        name=technology.name,
        inputs=by_step(inputs, 1.0 if isinstance(efficiency, str) else efficiency),
        outputs=by_step(outputs),
        cop=cop_series.index(efficiency) if isinstance(efficiency, str) else None,
        running_cost=technology.running_cost * KWH_PER_MWH if isinstance(technology, Conversion) else 0.0,
        direct=isinstance(technology, HeatTransfer),
    )


def under_rules(period: Period, site: Site, carriers: Sequence[str], year: int, horizon: int) -> Period:
    """The period with the limits and the prices of carbon that the site sets for `year`."""
    shares = np.array([site.purchase_share(carrier, year, horizon) for carrier in carriers], dtype=float)
    return replace(
        period,
        repeatable=site.repeatable_final_year and year == horizon,
        purchase_limit=np.multiply(shares, period.demand.sum(axis=1), out=shares, where=np.isfinite(shares)),
        constraints=tuple(
            limit._replace(most=side.most(year))
            for limit, side in zip(period.constraints, site.sides(on_flows=True), strict=True)
        ),
        emission_limit=in_year(site.emission_limit, year),
        carbon_price=in_year(site.carbon_price, year, before=0.0),
        offset_price=in_year(site.offset_price, year),
    )
