"""From a plan's orders to what is in service in each node-year, as linear maps."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.model.campus.technology import Generator, HeatTransfer, Storage, Technology, stores_of
from campuszero.model.common import Floats
from campuszero.model.operation.period import Kind, Period, Source, processes_of, sources_of
from campuszero.model.scenarios.tree import NodeYear


class Vintage(NamedTuple):
    """The units of one technology that were ordered in one year, as they stand in a later one."""

    technology: Technology
    column: int | None
    """Position in the flattened plan; None for existing units."""
    advancement: float
    """The efficiency factor of the node at which they were ordered."""
    health: float
    """The share of their performance that degradation has left."""


class LinearMap(NamedTuple):
    """A quantity that is linear in the plan. The constant is due to existing units."""

    matrix: sparse.csr_array
    constant: Floats

    def at(self, units: Floats) -> Floats:
        return self.matrix @ units.ravel() + self.constant


class Equipment:
    def __init__(
        self, technologies: Sequence[Technology], node_years: Sequence[NodeYear], layout: Period
    ) -> None:
        """`layout` is a period without kinds, which says where each capacity stands in a node-year's
        vector.
        """
        self.technologies, self.node_years, self._layout = technologies, node_years, layout
        self._processes, self._stores = processes_of(technologies), stores_of(technologies)

    @cached_property
    def in_service(self) -> list[list[Vintage]]:
        """By node-year: every vintage that could be within its lifetime."""
        return [
            list(self._vintages(node_year, range(len(self.technologies)))) for node_year in self.node_years
        ]

    def _vintages(self, node_year: NodeYear, positions: Sequence[int]) -> Iterator[Vintage]:
        for position in positions:
            technology = self.technologies[position]
            if technology.existing and node_year.year <= technology.last_existing_year:
                yield Vintage(technology, None, 1.0, technology.health(node_year.year))
            for year, health in self._orders_serving[position][node_year.year]:
                index = node_year.lineage[year - 1]
                advancement = self.node_years[index].node.efficiency[technology.name]
                yield Vintage(technology, index * len(self.technologies) + position, advancement, health)

    @cached_property
    def _orders_serving(self) -> list[dict[int, list[tuple[int, float]]]]:
        """By technology and year: the years whose orders serve in it, each with its units' health."""
        years = range(1, max(node_year.year for node_year in self.node_years) + 1)
        serving: list[dict[int, list[tuple[int, float]]]] = []
        for technology in self.technologies:
            serving.append({year: [] for year in years})
            for ordered in filter(technology.orderable, years):
                service = technology.service_years(ordered)
                for year in range(service.start, min(service.stop, years.stop)):
                    serving[-1][year].append((ordered, technology.health(year - service.start)))
        return serving

    @cached_property
    def _by_kind(self) -> list[dict[Kind, list[Vintage]]]:
        """By node-year. Degradation lowers a heat pump's COP, and leaves a conversion's efficiency as
        it is.
        """
        positions = {process.name: position for position, process in enumerate(self._processes)}
        node_years: list[dict[Kind, list[Vintage]]] = [{} for _ in self.node_years]
        among = [place for place, technology in enumerate(self.technologies) if technology.name in positions]
        for kinds, node_year in zip(node_years, self.node_years, strict=True):
            for vintage in self._vintages(node_year, among):
                if vintage.health > 0:
                    wear = vintage.health if isinstance(vintage.technology, HeatTransfer) else 1.0
                    kind = Kind(positions[vintage.technology.name], vintage.advancement * wear)
                    kinds.setdefault(kind, []).append(vintage)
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
        terms = []
        for node_year, own in zip(self.node_years, self.capacity_slices, strict=True):
            rows = self._layout.fleet(np.r_[own])
            generation = dict(zip(sources_of(self.technologies), rows.generation, strict=True))
            storage = dict(zip((store.name for store in self._stores), rows.storage, strict=True))
            power = dict(zip((s.name for s in self._stores if s.has_power_limit), rows.power, strict=True))
            for vintage in self.in_service[node_year.index]:
                unit, performance = vintage.technology, vintage.advancement * vintage.health
                if isinstance(unit, Generator):
                    terms.append(
                        (generation[Source(unit.carrier, unit.series)], vintage, unit.scale * performance)
                    )
                elif isinstance(unit, Storage):
                    terms.append((storage[unit.store_name], vintage, unit.capacity_mwh * performance))
                    if unit.power_mw:
                        terms.append((power[unit.store_name], vintage, unit.power_mw * vintage.health))
            for row, (kind, vintages) in zip(
                rows.running, self._by_kind[node_year.index].items(), strict=True
            ):
                terms += [(row, v, self._processes[kind.process].capacity_mw * v.health) for v in vintages]
        return self._linear_map(terms, self.capacity_slices[-1].stop)

    def total_in_service(self, per_unit: Mapping[str, float]) -> LinearMap:
        """From a plan to a sum over each node-year's units in service, with weights by technology."""
        weights = np.array([per_unit.get(technology.name, 0.0) for technology in self.technologies])
        ordered, existing = self._serving
        matrix = ordered.copy()
        matrix.data = weights[matrix.indices % len(weights)] if len(weights) else matrix.data
        matrix.eliminate_zeros()
        return LinearMap(matrix, existing @ weights)

    @cached_property
    def _serving(self) -> tuple[sparse.csr_array, Floats]:
        """By node-year: a 1 for each order that serves in it, and by technology the existing units that
        do.
        """
        count, years = (
            len(self.technologies),
            range(1, max(node_year.year for node_year in self.node_years) + 1),
        )
        serves = np.zeros(
            (len(years), len(years), count), dtype=bool
        )  # By year, order's year and technology.
        existing = np.zeros((len(years), count))
        for position, technology in enumerate(self.technologies):
            for year in years:
                service = technology.service_years(year)
                serves[service.start - 1 : service.stop - 1, year - 1, position] = technology.orderable(year)
                existing[year - 1, position] = technology.existing * (year <= technology.last_existing_year)
        lineage = np.array(
            [[*node_year.lineage, *[0] * (len(years) - node_year.year)] for node_year in self.node_years]
        )
        own_year = np.array([node_year.year - 1 for node_year in self.node_years])
        rows, ordered_in, positions = np.nonzero(serves[own_year])
        entries = np.ones(len(rows)), (rows, lineage[rows, ordered_in] * count + positions)
        return sparse.csr_array(
            entries, shape=(len(self.node_years), len(self.node_years) * count)
        ), existing[own_year]

    @cached_property
    def area(self) -> LinearMap:
        """From a plan to the square metres in use in each node-year."""
        return self.total_in_service({technology.name: technology.area for technology in self.technologies})

    def _linear_map(self, terms: list[tuple[int, Vintage, float]], row_count: int) -> LinearMap:
        constant = np.zeros(row_count)
        rows, columns, values = [], [], []
        for row, vintage, per_unit in terms:
            if vintage.column is None:
                constant[row] += per_unit * vintage.technology.existing
            elif per_unit:
                rows.append(row)
                columns.append(vintage.column)
                values.append(per_unit)
        shape = row_count, len(self.node_years) * len(self.technologies)
        return LinearMap(sparse.csr_array((values, (rows, columns)), shape=shape, dtype=float), constant)
