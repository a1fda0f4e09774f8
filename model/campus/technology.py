"""What can be built. The model knows five kinds of technology, and none by name."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from campuszero.model.campus.site import Schedule, in_year
from campuszero.model.common import CARRIERS, ELECTRICITY, HEAT, ModelError


def require_distribution(owner: str, probabilities: Sequence[float]) -> None:
    if abs((total := sum(probabilities)) - 1) > 1e-9:
        raise ModelError(
            f"The branch probabilities of {owner} add up to {total:.10g}. Make them add up to 1."
        )


@dataclass(frozen=True)
class Branch:
    """One way in which a technology may advance: its chance, and its multipliers."""

    name: str
    probability: float
    cost: float = 1.0
    efficiency: float = 1.0


@dataclass(frozen=True)
class Advancement:
    """The branches taken between two stages. Technologies that share one advance together."""

    name: str
    branches: tuple[Branch, ...]
    years: float = 5
    """The years that the multipliers cover."""
    additive_efficiency: bool = False
    """Whether a multiplier of 1.1 adds a tenth of the first stage's efficiency, rather than compounding."""

    def __post_init__(self) -> None:
        require_distribution(
            f"the advancement {self.name!r}", [branch.probability for branch in self.branches]
        )

    def advance(self, cost: float, efficiency: float, branch: Branch, years: int) -> tuple[float, float]:
        """The cost and efficiency factors after `years` more years on `branch`."""
        share = years / self.years
        if self.additive_efficiency:
            return cost * branch.cost**share, efficiency + (branch.efficiency - 1) * share
        return cost * branch.cost**share, efficiency * branch.efficiency**share


@dataclass(frozen=True, kw_only=True)
class Technology:
    """What all kinds have in common. Every figure is for one unit."""

    name: str
    cost: float
    """Dollars to install, in the first stage."""
    lifetime: int
    """Years of service."""
    om_cost: float = 0.0
    """Dollars a year for operation and maintenance."""
    om_change: float = 1.0
    """A unit ordered in year t pays om_cost × om_change^t a year."""
    degradation: float = 0.0
    """Share of the new unit's output or capacity lost with each year of age."""
    area: float = 0.0
    """Square metres."""
    integer: bool = False
    existing: float = 0.0
    """Units in place at the start. They count as built in year 0."""
    advancement: Advancement | None = None
    existing_years: int | None = None
    """The last year in which existing units serve, if it is not that of their lifetime."""
    existing_om_cost: float | None = None
    """Dollars a year for each existing unit in service, if it is not `om_cost`."""
    max_units: float = math.inf
    """In service at any time, existing ones included."""
    buildable: bool = True
    requires: str | None = None
    """Another technology, each of whose units in service allows `max_units` of this one."""
    first_year: int = 1
    """In which it can be ordered."""
    lead_time: int = 0
    """Years from an order, when it is paid, to the first year of service."""
    grant: Schedule = 0.0
    """Share of the cost that someone else pays, by year of the order."""
    committed: Mapping[int, float] = field(default_factory=dict)
    """By year: the least that is ordered, on every path."""

    @property
    def last_existing_year(self) -> int:
        return self.lifetime - 1 if self.existing_years is None else self.existing_years

    @property
    def om_of_existing(self) -> float:
        """Dollars a year for each existing unit in service. `om_change` does not apply to them."""
        return self.om_cost if self.existing_om_cost is None else self.existing_om_cost

    def orderable(self, year: int) -> bool:
        return self.buildable and year >= self.first_year

    def service_years(self, ordered: int) -> range:
        """Of a unit that was ordered in that year. They may lie past the horizon."""
        return range(ordered + self.lead_time, ordered + self.lead_time + self.lifetime)

    def price(self, year: int) -> float:
        """Dollars that the campus pays for an order in `year`, before any advancement."""
        return self.cost * (1 - in_year(self.grant, year, before=0.0))

    def health(self, age: int) -> float:
        """The share of a new unit's performance that is left at `age` years."""
        return max(0.0, 1 - self.degradation * age)


@dataclass(frozen=True, kw_only=True)
class Generator(Technology):
    """Makes `scale` times a generation series. Advancement raises its output."""

    carrier: str
    series: str
    capacity_mw: float
    """Nameplate power. Only reports use it."""
    scale: float = 1.0


@dataclass(frozen=True)
class Losses:
    """How a store loses energy."""

    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    self_discharge: float = 0.0
    """Share of the content lost each hour."""


@dataclass(frozen=True, kw_only=True)
class Storage(Technology):
    """Adds to a store. Advancement raises its capacity, and not its power."""

    carrier: str
    capacity_mwh: float
    losses: Losses = Losses()
    store: str | None = None
    power_mw: float | None = None
    """The most that it charges, or discharges, measured at the carrier."""

    @property
    def store_name(self) -> str:
        return self.store or self.carrier


@dataclass(frozen=True, kw_only=True)
class HeatTransfer(Technology):
    """Turns electricity into heat at the COP of a series. Advancement raises the COP, not the capacity."""

    series: str
    capacity_mw: float
    """Heat delivered by a new unit."""


Amount = float | str
"""A number, or the name of a series."""


@dataclass(frozen=True, kw_only=True)
class Conversion(Technology):
    """Turns carriers into others. Advancement lowers its inputs, and degradation its capacity."""

    inputs: Mapping[str, Amount]
    """By carrier: MWh taken for each MWh of running, before they are divided by the efficiency."""
    outputs: Mapping[str, Amount]
    capacity_mw: float
    efficiency: Amount = 1.0
    running_cost: float = 0.0
    """Dollars per kWh of running."""


@dataclass(frozen=True, kw_only=True)
class Project(Technology):
    """Takes no part in operations, as a hot-water network or a substation. Others may require it."""


def nameplate(technology: Technology) -> tuple[float, str]:
    """The size of one unit, and the unit of that size."""
    if isinstance(technology, Project):
        return 1.0, "units"
    if isinstance(technology, Storage):
        return (
            (technology.capacity_mwh, "MWh") if technology.capacity_mwh else (technology.power_mw or 0, "MW")
        )
    assert isinstance(technology, Generator | HeatTransfer | Conversion)
    return technology.capacity_mw, "MW"


def flows(technology: Technology) -> tuple[Mapping[str, Amount], Mapping[str, Amount]]:
    """What it takes and what it makes, by carrier. A store only takes: it makes nothing of its own."""
    if isinstance(technology, Conversion):
        return technology.inputs, technology.outputs
    if isinstance(technology, Generator):
        return {}, {technology.carrier: technology.series}
    if isinstance(technology, Storage):
        return {technology.carrier: 1.0}, {}
    if isinstance(technology, Project):
        return {}, {}
    return {CARRIERS[ELECTRICITY]: 1.0}, {CARRIERS[HEAT]: 1.0}


def efficiency_of(technology: HeatTransfer | Conversion) -> Amount:
    """By which its inputs are divided."""
    return technology.series if isinstance(technology, HeatTransfer) else technology.efficiency


class Store(NamedTuple):
    name: str
    carrier: str
    losses: Losses
    has_power_limit: bool


def stores_of(technologies: Sequence[Technology]) -> tuple[Store, ...]:
    """Those of the paper's carriers, and then the others. The members of each must agree on what it is."""
    stores = {carrier: Store(carrier, carrier, Losses(), False) for carrier in CARRIERS}
    first: dict[str, str] = {}
    for member in (t for t in technologies if isinstance(t, Storage)):
        own = Store(member.store_name, member.carrier, member.losses, member.power_mw is not None)
        if first.setdefault(own.name, member.name) == member.name:
            stores[own.name] = own
        known = stores[own.name]
        both = f"technologies.{first[own.name]} and technologies.{member.name} form the store {own.name!r}"
        apart = f"or give one a store of its own, as in technologies.{member.name}.store={member.name}."
        if own.carrier != known.carrier:
            raise ModelError(f"{both} but differ in their carrier. Give both the same, {apart}")
        if own.losses != known.losses:
            raise ModelError(
                f"{both} but differ in their losses. Give both the same charge_efficiency, "
                f"discharge_efficiency and self_discharge, {apart}"
            )
        if own.has_power_limit != known.has_power_limit:
            raise ModelError(f"{both}, and only one has power_mw. Give it to both (0 adds no power), {apart}")
    return tuple(stores.values())
