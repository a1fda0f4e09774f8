"""A whole planning problem, indexed by block: one year at one node of the scenario tree."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from model.common import CARRIERS, Floats, ModelError
from model.period import Period, Stores
from model.profiles import Profiles
from model.site import Site
from model.technology import Generator, HeatTransfer, Storage, Technology, storage_losses
from model.tree import Node, ScenarioTree


@dataclass(frozen=True)
class Block:
    """One year at one node. Units are built at its start and serve in it."""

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


class Source(NamedTuple):
    """Generators that share a carrier and a series are interchangeable in operation."""

    carrier: str
    series: str


class Vintage(NamedTuple):
    """The units of one technology that were built in one year, as they stand in a later one."""

    technology: Technology
    column: int | None
    """Position in the flattened plan; None for existing units."""
    advancement: float
    """The efficiency factor of the node at which they were built."""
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
    """A plan for it is an array of units built, with a row per block and a column per technology."""

    site: Site
    technologies: tuple[Technology, ...]
    tree: ScenarioTree
    profiles: Profiles
    first_stage: Floats | None = None
    """Rows of the plan to which the root's years are fixed."""

    def __post_init__(self) -> None:
        storage_losses(self.technologies)  # Refuses stores of one carrier that differ.
        for technology in self.technologies:
            if isinstance(technology, Generator | HeatTransfer):
                known = self.profiles.output if isinstance(technology, Generator) else self.profiles.cop
                if technology.series not in known:
                    raise ModelError(
                        f"technologies.{technology.name} needs the series {technology.series!r}. "
                        "Add it to the profiles, or remove the technology."
                    )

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
        generators = (t for t in self.technologies if isinstance(t, Generator))
        return tuple(dict.fromkeys(Source(t.carrier, t.series) for t in generators))

    @cached_property
    def cop_series(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(t.series for t in self.technologies if isinstance(t, HeatTransfer)))

    @cached_property
    def in_service(self) -> list[list[Vintage]]:
        """By block: every vintage that could be within its lifetime."""
        return [list(self._vintages(block)) for block in self.blocks]

    def _vintages(self, block: Block) -> Iterator[Vintage]:
        for position, technology in enumerate(self.technologies):
            if technology.existing and block.year < technology.lifetime:
                yield Vintage(technology, None, 1.0, technology.health(block.year))
            for index in block.lineage[-technology.lifetime :]:
                origin = self.blocks[index]
                column = index * len(self.technologies) + position
                advancement = origin.node.efficiency[technology.name]
                yield Vintage(technology, column, advancement, technology.health(block.year - origin.year))

    @cached_property
    def pump_kinds(self) -> list[list[tuple[int, float]]]:
        """By block, in the order of `Fleet.pumps`: a vintage's place in `cop_series`, and its efficiency."""
        return [
            [
                (self.cop_series.index(vintage.technology.series), vintage.advancement * vintage.health)
                for vintage in vintages
                if isinstance(vintage.technology, HeatTransfer) and vintage.health > 0
            ]
            for vintages in self.in_service
        ]

    @cached_property
    def capacity_slices(self) -> tuple[slice, ...]:
        """By block: its rows in `capacity`."""
        sizes = [len(self.sources) + len(CARRIERS) + len(pumps) for pumps in self.pump_kinds]
        return tuple(slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True))

    @cached_property
    def capacity(self) -> LinearMap:
        """From a plan to the capacity vectors (see `Period.fleet`) of all blocks, end to end."""
        terms = []
        for vintages, rows in zip(self.in_service, self.capacity_slices, strict=True):
            first_store = rows.start + len(self.sources)
            pump_rows = iter(range(first_store + len(CARRIERS), rows.stop))
            for vintage in vintages:
                technology, performance = vintage.technology, vintage.advancement * vintage.health
                if isinstance(technology, Generator):
                    row = rows.start + self.sources.index((technology.carrier, technology.series))
                    terms.append((row, vintage, technology.scale * performance))
                elif isinstance(technology, Storage):
                    row = first_store + CARRIERS.index(technology.carrier)
                    terms.append((row, vintage, technology.capacity_mwh * performance))
                elif isinstance(technology, HeatTransfer) and vintage.health > 0:
                    terms.append((next(pump_rows), vintage, technology.capacity_mw * vintage.health))
        return self._linear_map(terms, self.capacity_slices[-1].stop)

    @cached_property
    def area(self) -> LinearMap:
        """From a plan to the square metres in use in each block."""
        terms = [(b.index, v, v.technology.area) for b in self.blocks for v in self.in_service[b.index]]
        return self._linear_map(terms, len(self.blocks))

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
        """The profiles as arrays, before growth and escalation, with no vintages and no limit."""
        profiles, losses = self.profiles, storage_losses(self.technologies)

        def stack(series: list[Floats]) -> Floats:
            return np.array(series, dtype=float).reshape(len(series), profiles.steps)

        return Period(
            step_hours=profiles.step_hours,
            demand=stack([profiles.demand.get(carrier, np.zeros(profiles.steps)) for carrier in CARRIERS]),
            price=stack([profiles.price[carrier] for carrier in CARRIERS]),
            output=stack([profiles.output[source.series] for source in self.sources]),
            source_carrier=np.array([CARRIERS.index(s.carrier) for s in self.sources], dtype=np.intp),
            cop=stack([profiles.cop[name] for name in self.cop_series]),
            pump_series=np.empty(0, dtype=np.intp),
            pump_efficiency=np.empty(0),
            stores=Stores(
                np.array([loss.charge_efficiency for loss in losses], dtype=float),
                np.array([loss.discharge_efficiency for loss in losses], dtype=float),
                np.array([(1.0 - loss.self_discharge) ** profiles.step_hours for loss in losses]),
            ),
            purchase_limit=np.full(len(CARRIERS), np.inf),
        )

    def annual_demand(self, year: int) -> Floats:
        """MWh, by carrier."""
        return self.first_year.demand.sum(axis=1) * self.site.demand_factor(year)

    def purchase_limit(self, year: int) -> Floats:
        """MWh, by carrier; infinite where there is none."""
        shares = np.array([self.site.purchase_share(c, year, self.tree.years) for c in CARRIERS], dtype=float)
        return np.multiply(shares, self.annual_demand(year), out=shares, where=np.isfinite(shares))

    def period(self, block: Block) -> Period:
        """The data of a block's operations."""
        base, pumps = self.first_year, self.pump_kinds[block.index]
        escalation = np.array([self.site.price_factor(carrier, block.year) for carrier in CARRIERS])
        return replace(
            base,
            demand=base.demand * self.site.demand_factor(block.year),
            price=base.price * escalation[:, None],
            pump_series=np.array([series for series, _ in pumps], dtype=np.intp),
            pump_efficiency=np.array([efficiency for _, efficiency in pumps], dtype=float),
            purchase_limit=self.purchase_limit(block.year),
        )
