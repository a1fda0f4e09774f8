"""A whole planning problem, indexed by block: one year at one node of the scenario tree."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from model.common import Floats
from model.network import carriers_of, require_sound
from model.period import Fleet, Kind, Period
from model.periods import Source, first_year, processes_of, sources_of, under_rules
from model.profiles import Profiles
from model.site import Site
from model.technology import (
    Conversion,
    Generator,
    HeatTransfer,
    Storage,
    Store,
    Technology,
    stores_of,
)
from model.tree import Node, ScenarioTree


@dataclass(frozen=True)
class Block:
    """One year at one node. Units are ordered at its start and, without a lead time, serve in it."""

    index: int
    node: Node
    year: int
    lineage: tuple[int, ...]
    """The blocks of years 1 to `year` on the path to this one, which is the last."""
    weight: float
    """Probability times discount: what a dollar spent here adds to the expected cost."""

    @property
    def previous(self) -> int | None:
        return self.lineage[-2] if self.year > 1 else None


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


@dataclass(frozen=True, eq=False)
class Instance:
    """A plan for it is an array of units ordered, with a row per block and a column per technology."""

    site: Site
    technologies: tuple[Technology, ...]
    tree: ScenarioTree
    profiles: Profiles
    first_stage: Floats | None = None
    """Rows of the plan to which the root's years are fixed."""

    def __post_init__(self) -> None:
        require_sound(self.site, self.technologies, self.profiles)

    @cached_property
    def carriers(self) -> tuple[str, ...]:
        return carriers_of(self.technologies, self.profiles)

    @cached_property
    def stores(self) -> tuple[Store, ...]:
        return stores_of(self.technologies)

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """In order of node, then year, so that a block comes after its whole lineage."""
        blocks: list[Block] = []
        for node in self.tree.nodes:
            lineage = () if node.parent is None else blocks[self.block_range(node.parent)[-1]].lineage
            for year in self.tree.years_of(node):
                lineage = (*lineage, len(blocks))
                weight = node.probability * self.site.discount(year)
                blocks.append(Block(len(blocks), node, year, lineage, weight))
        return tuple(blocks)

    def block_range(self, node_index: int) -> range:
        """The indices of a node's blocks."""
        return range(node_index * self.tree.years_per_stage, (node_index + 1) * self.tree.years_per_stage)

    def path_blocks(self, leaf: Node) -> tuple[Block, ...]:
        """The blocks from year 1 to the last year of `leaf`."""
        return tuple(self.blocks[i] for i in self.blocks[self.block_range(leaf.index)[-1]].lineage)

    @property
    def plan_shape(self) -> tuple[int, int]:
        return len(self.blocks), len(self.technologies)

    @property
    def probabilities(self) -> Floats:
        """By block: the chance that it is reached."""
        return np.array([block.node.probability for block in self.blocks])

    def whole_units(self, *, relaxed: bool) -> NDArray[np.bool_]:
        """By technology: whether it is built in whole units only. In a `relaxed` problem none is."""
        return np.array([t.integer and not relaxed for t in self.technologies], dtype=bool)

    @cached_property
    def sources(self) -> tuple[Source, ...]:
        return sources_of(self.technologies)

    @cached_property
    def processes(self) -> tuple[HeatTransfer | Conversion, ...]:
        return processes_of(self.technologies)

    @cached_property
    def in_service(self) -> list[list[Vintage]]:
        """By block: every vintage that could be within its lifetime."""
        return [list(self._vintages(block)) for block in self.blocks]

    def _vintages(self, block: Block) -> Iterator[Vintage]:
        for position, technology in enumerate(self.technologies):
            if technology.existing and block.year <= technology.last_existing_year:
                yield Vintage(technology, None, 1.0, technology.health(block.year))
            for year, index in enumerate(block.lineage, start=1):
                if technology.orderable(year) and block.year in (service := technology.service_years(year)):
                    column = index * len(self.technologies) + position
                    advancement = self.blocks[index].node.efficiency[technology.name]
                    health = technology.health(block.year - service.start)
                    yield Vintage(technology, column, advancement, health)

    @cached_property
    def _by_kind(self) -> list[dict[Kind, list[Vintage]]]:
        """By block. Degradation lowers a heat pump's COP, and leaves a conversion's efficiency as it is."""
        positions = {process.name: position for position, process in enumerate(self.processes)}
        blocks: list[dict[Kind, list[Vintage]]] = [{} for _ in self.blocks]
        for kinds, vintages in zip(blocks, self.in_service, strict=True):
            for vintage in vintages:
                if vintage.technology.name in positions and vintage.health > 0:
                    wear = vintage.health if isinstance(vintage.technology, HeatTransfer) else 1.0
                    kind = Kind(positions[vintage.technology.name], vintage.advancement * wear)
                    kinds.setdefault(kind, []).append(vintage)
        return blocks

    @cached_property
    def kinds(self) -> list[tuple[Kind, ...]]:
        """By block, in the order of `Fleet.running`."""
        return [tuple(kinds) for kinds in self._by_kind]

    @cached_property
    def capacity_slices(self) -> tuple[slice, ...]:
        """By block: its rows in `capacity`."""
        sizes = [self.first_year.capacity_count + len(kinds) for kinds in self.kinds]
        return tuple(slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True))

    @cached_property
    def capacity(self) -> LinearMap:
        """From a plan to the capacity vectors (see `Period.fleet`) of all blocks, end to end."""
        terms = []
        for block, own in zip(self.blocks, self.capacity_slices, strict=True):
            rows = self.first_year.fleet(np.r_[own])
            generation = dict(zip(self.sources, rows.generation, strict=True))
            storage = dict(zip((store.name for store in self.stores), rows.storage, strict=True))
            power = dict(zip((s.name for s in self.stores if s.has_power_limit), rows.power, strict=True))
            for vintage in self.in_service[block.index]:
                unit, performance = vintage.technology, vintage.advancement * vintage.health
                if isinstance(unit, Generator):
                    terms.append(
                        (generation[Source(unit.carrier, unit.series)], vintage, unit.scale * performance)
                    )
                elif isinstance(unit, Storage):
                    terms.append((storage[unit.store_name], vintage, unit.capacity_mwh * performance))
                    if unit.power_mw:
                        terms.append((power[unit.store_name], vintage, unit.power_mw * vintage.health))
            for row, (kind, vintages) in zip(rows.running, self._by_kind[block.index].items(), strict=True):
                terms += [(row, v, self.processes[kind.process].capacity_mw * v.health) for v in vintages]
        return self._linear_map(terms, self.capacity_slices[-1].stop)

    def total_in_service(self, per_unit: Mapping[str, float]) -> LinearMap:
        """From a plan to a sum over each block's units in service, with weights by technology."""
        terms = [
            (block, vintage, per_unit.get(vintage.technology.name, 0.0))
            for block, vintages in enumerate(self.in_service)
            for vintage in vintages
        ]
        return self._linear_map(terms, len(self.blocks))

    @cached_property
    def area(self) -> LinearMap:
        """From a plan to the square metres in use in each block."""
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
        shape = row_count, len(self.blocks) * len(self.technologies)
        return LinearMap(sparse.csr_array((values, (rows, columns)), shape=shape, dtype=float), constant)

    @cached_property
    def first_year(self) -> Period:
        return first_year(self.site, self.technologies, self.profiles)

    def annual_demand(self, year: int) -> Floats:
        """MWh, by carrier."""
        return self.first_year.demand.sum(axis=1) * self.site.demand_factor(year)

    def purchase_limit(self, year: int) -> Floats:
        """MWh, by carrier; infinite where there is none."""
        return self.year(year).purchase_limit

    @cached_property
    def _years(self) -> dict[int, Period]:
        return {}

    def year(self, year: int) -> Period:
        """The data that all blocks of a year share: all but their kinds."""
        if year not in self._years:
            site, carriers = self.site, self.carriers
            period = self.first_year.scaled(
                demand=np.full(len(carriers), site.demand_factor(year)),
                price=np.array([site.price_factor(carrier, year) for carrier in carriers]),
                emission_factor=np.array([site.emission_scale(carrier, year) for carrier in carriers]),
            )
            self._years[year] = under_rules(period, site, carriers, year, self.tree.years)
        return self._years[year]

    def period(self, block: Block) -> Period:
        """The data of a block's operations."""
        return replace(self.year(block.year), kinds=self.kinds[block.index])

    def equipped(self, units: Floats) -> Iterator[tuple[Block, Period, Fleet]]:
        """Each block in turn, with its period and the fleet that a plan gives it."""
        capacity = self.capacity.at(units)
        for block, rows in zip(self.blocks, self.capacity_slices, strict=True):
            period = self.period(block)
            yield block, period, period.fleet(capacity[rows])
