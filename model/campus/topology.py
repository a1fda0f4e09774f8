"""The campus as a graph: its balances, and the sources, stores and processes that stand at or join them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from campuszero.errors import ModelError
from campuszero.model.campus.technology import (
    Amount,
    Conversion,
    Generator,
    HeatTransfer,
    Link,
    Losses,
    Retrofit,
    Storage,
    Technology,
    flows,
)
from campuszero.model.campus.zone import Balance, Zone
from campuszero.model.common import CARRIERS, CENTRE

Converter = HeatTransfer | Conversion | Link


class Source(NamedTuple):
    """Generators that agree in all of this are interchangeable in operation."""

    carrier: str
    series: str
    balance: int
    availability: Amount


class Store(NamedTuple):
    name: str
    """With its zone, unless it stands at a balance of the centre."""
    carrier: str
    balance: int
    losses: Losses = Losses()
    has_power_limit: bool = False
    running_cost: float = 0.0


class Topology:
    """A balance is known by its position. Those of the centre come first, one for each carrier."""

    def __init__(
        self, zones: Sequence[Zone], technologies: Sequence[Technology], demands: Iterable[str]
    ) -> None:
        """`demands` are the names of the demand series, which are those of their balances."""
        self.zones, self.technologies, self._demands = zones, technologies, tuple(demands)

    @cached_property
    def carriers(self) -> tuple[str, ...]:
        """The paper's two, and then by name all others that have a demand or that a technology uses."""
        used = {c for t in self.technologies for side in (*flows(t), t.standing_use) for c in side}
        demanded = {Balance.named(name).carrier for name in self._demands}
        return (*CARRIERS, *sorted({*used, *demanded} - {*CARRIERS}))

    @cached_property
    def balances(self) -> tuple[Balance, ...]:
        own = {Balance(carrier, zone.name) for zone in self.zones for carrier in (*zone.demand, *zone.local)}
        own |= {
            Balance(t.carrier, end) for t in self.technologies if isinstance(t, Link) for end in t.between
        }
        names = (zone.name for zone in self.zones if zone.name != CENTRE)
        in_zones = (Balance(carrier, zone) for zone in names for carrier in self.carriers)
        return (*map(Balance, self.carriers), *(balance for balance in in_zones if balance in own))

    @cached_property
    def _positions(self) -> dict[Balance, int]:
        return {balance: position for position, balance in enumerate(self.balances)}

    def reached(self, carrier: str, zone: str) -> int:
        """The zone's own balance of that carrier, or else the centre's."""
        return self._positions.get(Balance(carrier, zone), self._positions[Balance(carrier)])

    def flows(self, technology: Technology) -> tuple[dict[int, Amount], dict[int, Amount]]:
        """What it takes and what it makes, by balance. A link does so from its first zone to its second."""
        start, end = technology.between if isinstance(technology, Link) else (technology.zone,) * 2
        inputs, outputs = flows(technology)
        return self._at(start, inputs), self._at(end, outputs)

    def _at(self, zone: str, amounts: Mapping[str, Amount]) -> dict[int, Amount]:
        return {self.reached(carrier, zone): amount for carrier, amount in sorted(amounts.items())}

    def standing_use(self, technology: Technology) -> dict[int, float]:
        """MW for one unit, by balance."""
        return {self.reached(c, technology.home): mw for c, mw in technology.standing_use.items() if mw}

    def savings(self, technology: Technology) -> dict[int, float]:
        """The share that one unit saves, by balance. It saves nothing of a demand that its zone lacks."""
        saves = technology.saves if isinstance(technology, Retrofit) else {}
        own = {Balance(carrier, technology.zone): share for carrier, share in saves.items() if share}
        return {self._positions[b]: share for b, share in own.items() if b in self.demand_series}

    @cached_property
    def demand_series(self) -> dict[Balance, tuple[str, float]]:
        """By balance with a demand: the name of its series, and its share of that."""
        found = {Balance.named(name): (name, 1.0) for name in self._demands}
        for zone in self.zones:
            for carrier, share in zone.demand.items():
                if not isinstance(share, str):
                    found[Balance(carrier, zone.name)] = carrier, share
                    found[Balance(carrier)] = carrier, max(round(found[Balance(carrier)][1] - share, 12), 0.0)
        return found

    def source_of(self, generator: Generator) -> Source:
        balance = self.reached(generator.carrier, generator.zone)
        return Source(generator.carrier, generator.series, balance, generator.availability)

    @cached_property
    def sources(self) -> tuple[Source, ...]:
        return tuple(dict.fromkeys(self.source_of(t) for t in self.technologies if isinstance(t, Generator)))

    @cached_property
    def processes(self) -> tuple[Converter, ...]:
        """A link that goes both ways stands twice, the second time with its zones exchanged."""
        found: list[Converter] = []
        for technology in self.technologies:
            if isinstance(technology, Converter):
                found.append(technology)
            if isinstance(technology, Link) and not technology.one_way:
                found.append(replace(technology, between=technology.between[::-1]))
        return tuple(found)

    def store_of(self, member: Storage) -> Store:
        balance = self.reached(member.carrier, member.zone)
        name, has_power = self.balances[balance].qualified(member.store_name), member.power_mw is not None
        return Store(name, member.carrier, balance, member.losses, has_power, member.running_cost)

    @cached_property
    def stores(self) -> tuple[Store, ...]:
        """Those of the paper's carriers, then the others. The members of each must agree on what it is."""
        stores = {carrier: Store(carrier, carrier, balance) for balance, carrier in enumerate(CARRIERS)}
        first: dict[str, str] = {}
        for member in (t for t in self.technologies if isinstance(t, Storage)):
            own = self.store_of(member)
            if first.setdefault(own.name, member.name) == member.name:
                stores[own.name] = own
            _require_same(stores[own.name], own, first[own.name], member.name)
        return tuple(stores.values())


def _require_same(known: Store, own: Store, first: str, member: str) -> None:
    both = f"technologies.{first} and technologies.{member} form the store {own.name!r}"
    apart = f"or give one a store of its own, as in technologies.{member}.store={member.split('.')[0]}."
    if own.carrier != known.carrier:
        raise ModelError(f"{both} but differ in their carrier. Give both the same, {apart}")
    if own.losses != known.losses:
        raise ModelError(
            f"{both} but differ in their losses. Give both the same charge_efficiency, "
            f"discharge_efficiency and self_discharge, {apart}"
        )
    if own.has_power_limit != known.has_power_limit:
        raise ModelError(f"{both}, and only one has power_mw. Give it to both (0 adds no power), {apart}")
    if own.running_cost != known.running_cost:
        raise ModelError(f"{both} but differ in their running_cost. Give both the same, {apart}")
