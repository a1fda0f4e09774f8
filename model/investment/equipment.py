"""From a plan's orders to what is in service in each node-year, as linear maps."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.model.campus.technology import (
    Closing,
    Generator,
    HeatTransfer,
    Link,
    Storage,
    Technology,
    decisions_of,
)
from campuszero.model.campus.topology import Topology
from campuszero.model.common import Floats
from campuszero.model.operation.period import Kind, Period, Remainder, Spare
from campuszero.model.scenarios.tree import NodeYear


class Vintage(NamedTuple):
    """The units of one technology that were ordered in one year, as they stand in a later one."""

    technology: Technology
    column: int | None
    """Position in the flattened plan; None for units in place."""
    advancement: float
    """The efficiency factor of the node at which they were ordered."""
    health: float
    """The share of their performance that degradation has left."""
    units: float = 1.0
    """How many units are in place. For a column it is 1, or −1 if that closes units."""


class LinearMap(NamedTuple):
    """A quantity that is linear in the plan. The constant is due to existing units."""

    matrix: sparse.csr_array
    constant: Floats
    least: float = -math.inf
    """Round-off in the closings could take it under this."""

    def at(self, units: Floats) -> Floats:
        return np.maximum(self.matrix @ units.ravel() + self.constant, self.least)


class UnitShare(NamedTuple):
    """What a new unit adds to one of the capacities that all node-years have."""

    place: int
    amount: float
    advances: bool = False
    wears: bool = True
    """Whether advancement and degradation bear on it."""


def shares_of(unit: Technology, topology: Topology, layout: Period) -> Iterator[UnitShare]:
    places = layout.places
    if isinstance(unit, Generator):
        source = topology.sources.index(topology.source_of(unit))
        yield UnitShare(places.generation[source], unit.scale, advances=True)
    elif isinstance(unit, Storage):
        store = topology.stores.index(topology.store_of(unit))
        yield UnitShare(places.storage[store], unit.capacity_mwh, advances=True)
        if unit.power_mw:
            yield UnitShare(places.power[layout.stores.has_power_limit[:store].sum()], unit.power_mw)
    for balance, megawatts in topology.standing_use(unit).items():
        yield UnitShare(places.standing[layout.standing.index(balance)], megawatts, wears=False)
    for balance, share in topology.savings(unit).items():
        yield UnitShare(places.saving[list(layout.retrofitted).index(balance)], share)


class Equipment:
    def __init__(
        self,
        topology: Topology,
        node_years: Sequence[NodeYear],
        layout: Period,
        growth: Callable[[NodeYear], Floats],
    ) -> None:
        """`layout` is a period without kinds, which says where each capacity stands in a node-year's
        vector. `growth` gives a node-year's demand over that of year 1, by balance.
        """
        self.decisions, self.node_years = decisions_of(topology.technologies), node_years
        self._topology, self._layout, self._growth = topology, layout, growth
        self._years = range(1, max(node_year.year for node_year in node_years) + 1)

    def _vintages(self, node_year: NodeYear, positions: Sequence[int]) -> Iterator[Vintage]:
        """All that could be within their lifetime, of the decisions at these positions."""
        for position in positions:
            decision, year = self.decisions[position], node_year.year
            if decision.existing and year <= decision.last_existing_year:
                yield Vintage(
                    decision, None, 1.0, decision.health(year + decision.existing_age), decision.existing
                )
            for one in decision.installed_in(year) if decision.installed else ():
                yield Vintage(
                    decision, None, one.efficiency, decision.health(year - one.first_year), one.units
                )
            for ordered, health in self._orders_serving[position][year]:
                index = node_year.lineage[ordered - 1]
                column = index * len(self.decisions) + position
                if isinstance(decision, Closing):
                    plant = decision.plant
                    yield Vintage(plant, column, 1.0, plant.health(year + plant.existing_age), -1.0)
                else:
                    yield Vintage(
                        decision, column, self.node_years[index].node.efficiency[decision.name], health
                    )

    @cached_property
    def _orders_serving(self) -> list[dict[int, list[tuple[int, float]]]]:
        """By decision and year: the years whose orders serve in it, each with its units' health."""
        serving: list[dict[int, list[tuple[int, float]]]] = []
        for decision in self.decisions:
            serving.append({year: [] for year in self._years})
            for ordered in filter(decision.orderable, self._years):
                service = decision.service_years(ordered)
                for year in range(service.start, min(service.stop, self._years.stop)):
                    serving[-1][year].append((ordered, decision.health(year - service.start)))
        return serving

    @cached_property
    def _by_kind(self) -> list[dict[Kind, list[Vintage]]]:
        """By node-year. Degradation lowers a heat pump's COP, and leaves a conversion's efficiency as it is.
        Nothing changes a link's.
        """
        positions: dict[str, list[int]] = {}
        for position, process in enumerate(self._topology.processes):
            positions.setdefault(process.name, []).append(position)
        plant = (decision.plant if isinstance(decision, Closing) else decision for decision in self.decisions)
        among = [place for place, technology in enumerate(plant) if technology.name in positions]
        node_years: list[dict[Kind, list[Vintage]]] = [{} for _ in self.node_years]
        for kinds, node_year in zip(node_years, self.node_years, strict=True):
            for vintage in (vintage for vintage in self._vintages(node_year, among) if vintage.health > 0):
                unit = vintage.technology
                wear = vintage.health if isinstance(unit, HeatTransfer) else 1.0
                efficiency = 1.0 if isinstance(unit, Link) else vintage.advancement * wear
                for position in positions[unit.name]:
                    kinds.setdefault(Kind(position, efficiency), []).append(vintage)
        return node_years

    @cached_property
    def kinds(self) -> list[tuple[Kind, ...]]:
        """By node-year, in the order of `Fleet.running`."""
        return [tuple(kinds) for kinds in self._by_kind]

    @cached_property
    def capacity_slices(self) -> tuple[slice, ...]:
        """By node-year: its rows in `capacity`."""
        sizes = [self._layout.capacity_count + len(kinds) for kinds in self.kinds]
        return tuple(slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True))

    @cached_property
    def capacity(self) -> LinearMap:
        """From a plan to the capacity vectors (see `Period.fleet`) of all node-years, end to end."""
        layout, pairs = self._layout, list(zip(self.node_years, self.capacity_slices, strict=True))
        terms = [
            (own.start + row, v, size) for node_year, own in pairs for row, v, size in self._terms(node_year)
        ]
        capacity = self._linear_map(terms, self.capacity_slices[-1].stop)
        for place, spare in zip(layout.places.in_outages, layout.in_outages, strict=True):
            if isinstance(spare, Spare):
                for node_year, own in pairs:
                    capacity.constant[own.start + place] = spare.megawatts[node_year.year - 1]
        return capacity

    def by_technology(self, node_year: NodeYear, units: Floats) -> dict[str, Floats]:
        """What each adds to the node-year's capacity vector."""
        size, ordered = self._layout.capacity_count + len(self.kinds[node_year.index]), units.ravel()
        parts = {technology.name: np.zeros(size) for technology in self._topology.technologies}
        for row, (technology, column, _, _, count), amount in self._terms(node_year):
            parts[technology.name][row] += amount * count * (1.0 if column is None else ordered[column])
        return parts

    def _terms(self, node_year: NodeYear) -> Iterator[tuple[int, Vintage, float]]:
        """What a unit of each vintage adds, and to which row of the node-year's capacity vector."""
        layout, growth = self._layout, np.ones(self._layout.capacity_count)
        if layout.retrofitted:
            growth[layout.places.saving] = self._growth(node_year)[list(layout.retrofitted)]
        for vintage in self._vintages(node_year, range(len(self.decisions))):
            for row, (place, amount, advances, wears) in self._shares[vintage.technology.name]:
                yield (
                    row,
                    vintage,
                    amount * (vintage.advancement**advances * vintage.health**wears) * growth[place],
                )
        for row, (kind, vintages) in enumerate(self._by_kind[node_year.index].items(), layout.capacity_count):
            yield from (
                (row, v, self._topology.processes[kind.process].capacity_mw * v.health) for v in vintages
            )

    @cached_property
    def _shares(self) -> dict[str, list[tuple[int, UnitShare]]]:
        """By technology: each share with its row, and again with the row of each remainder that it is in."""
        layout, shares = self._layout, dict[str, list[tuple[int, UnitShare]]]()
        extras = zip(layout.places.in_outages.tolist(), layout.in_outages, strict=True)
        remainders = [(row, own) for row, own in extras if isinstance(own, Remainder)]
        for unit in self._topology.technologies:
            shares[unit.name] = []
            for share in shares_of(unit, self._topology, layout):
                copies = (
                    row for row, own in remainders if own.place == share.place and unit.name not in own.absent
                )
                shares[unit.name] += [(row, share) for row in (share.place, *copies)]
        return shares

    def total_in_service(self, per_unit: Mapping[str, float]) -> LinearMap:
        """From a plan to a sum over each node-year's units in service, with weights by decision.

        A closing takes its units off those of its plant. Under its own name, it counts the units closed.
        """
        weights = np.array(
            [
                per_unit.get(d.name, 0.0)
                - (per_unit.get(d.plant.name, 0.0) if isinstance(d, Closing) else 0.0)
                for d in self.decisions
            ]
        )
        ordered, existing = self._serving
        matrix = ordered.copy()
        matrix.data = weights[matrix.indices % len(weights)] if len(weights) else matrix.data
        matrix.eliminate_zeros()
        return LinearMap(matrix, existing @ weights)

    @cached_property
    def _serving(self) -> tuple[sparse.csr_array, Floats]:
        """By node-year: a 1 for each order that serves in it, and by decision the existing units that do."""
        count, horizon = len(self.decisions), len(self._years)
        serves = np.zeros((horizon, horizon, count), dtype=bool)  # By year, order's year and decision.
        existing = np.zeros((horizon, count))
        for position, decision in enumerate(self.decisions):
            existing[:, position] = [decision.in_place(year) for year in self._years]
            for year, orders in self._orders_serving[position].items():
                serves[year - 1, [ordered - 1 for ordered, _ in orders], position] = True
        lineage = np.array([[*one.lineage, *[0] * (horizon - one.year)] for one in self.node_years])
        own_year = np.array([node_year.year - 1 for node_year in self.node_years])
        rows, ordered_in, positions = np.nonzero(serves[own_year])
        entries = np.ones(len(rows)), (rows, lineage[rows, ordered_in] * count + positions)
        shape = len(self.node_years), len(self.node_years) * count
        return sparse.csr_array(entries, shape=shape), existing[own_year]

    def _linear_map(self, terms: list[tuple[int, Vintage, float]], row_count: int) -> LinearMap:
        constant = np.zeros(row_count)
        rows, columns, values = [], [], []
        for row, vintage, per_unit in terms:
            if vintage.column is None:
                constant[row] += per_unit * vintage.units
            elif per_unit:
                rows.append(row)
                columns.append(vintage.column)
                values.append(vintage.units * per_unit)
        shape = row_count, len(self.node_years) * len(self.decisions)
        return LinearMap(sparse.csr_array((values, (rows, columns)), shape=shape, dtype=float), constant, 0.0)
