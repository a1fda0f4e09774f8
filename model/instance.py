"""A whole planning problem, indexed by block: one year at one node of the scenario tree."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Conversion, HeatTransfer, Store, Technology, stores_of
from campuszero.model.common import Floats
from campuszero.model.investment.equipment import Equipment, LinearMap
from campuszero.model.operation.period import (
    Fleet,
    Kind,
    Period,
    Source,
    first_year,
    processes_of,
    sources_of,
    under_rules,
)
from campuszero.model.scenarios.risk import NEUTRAL, Risk
from campuszero.model.scenarios.tree import Block, Node, ScenarioTree
from campuszero.model.validation.network import carriers_of, require_sound


class Conditions(NamedTuple):
    """What sets a block's period apart from year 1, but for its kinds. The factors are by carrier."""

    year: int
    demand: tuple[float, ...]
    price: tuple[float, ...]
    emission_factor: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Instance:
    """A plan for it is an array of units ordered, with a row per block and a column per technology."""

    site: Site
    technologies: tuple[Technology, ...]
    tree: ScenarioTree
    profiles: Profiles
    first_stage: Floats | None = None
    """Rows to which the plan's first rows are fixed: those of the root's years, or all."""
    recorded: Mapping[str, Profiles] = field(default_factory=dict)
    """By label: years in which every block must keep its limits too. They add no cost."""
    risk: Risk = NEUTRAL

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

    def through(self, node: Node) -> "Instance":
        """The problem in which the path to `node` is certain."""
        fixed = self.first_stage
        if fixed is not None:
            rows = (row for kept in self.tree.relatives(node) for row in self.block_range(kept.index))
            fixed = fixed[[row for row in rows if row < len(fixed)]]
        return replace(self, tree=self.tree.through(node), first_stage=fixed)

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
    def equipment(self) -> Equipment:
        return Equipment(self.technologies, self.blocks, self.first_year)

    @property
    def kinds(self) -> list[tuple[Kind, ...]]:
        return self.equipment.kinds

    @property
    def capacity(self) -> LinearMap:
        return self.equipment.capacity

    @property
    def capacity_slices(self) -> tuple[slice, ...]:
        return self.equipment.capacity_slices

    @property
    def area(self) -> LinearMap:
        return self.equipment.area

    def total_in_service(self, per_unit: Mapping[str, float]) -> LinearMap:
        return self.equipment.total_in_service(per_unit)

    @cached_property
    def first_year(self) -> Period:
        return first_year(self.site, self.technologies, self.profiles)

    def conditions(self, block: Block) -> Conditions:
        return self.conditions_in(block.year, block.node)

    def conditions_in(self, year: int, node: Node) -> Conditions:
        """Of any year, with the factors that the outlooks have reached at `node`."""
        site, outlook, carriers = self.site, node.outlook, self.carriers
        return Conditions(
            year,
            tuple(site.demand_factor(year) * outlook.demand.get(c, 1.0) for c in carriers),
            tuple(site.price_factor(c, year) * outlook.price.get(c, 1.0) for c in carriers),
            tuple(site.emission_scale(c, year) * outlook.emission_factor.get(c, 1.0) for c in carriers),
        )

    @cached_property
    def _periods(self) -> dict[Conditions, Period]:
        return {}

    def period_under(self, conditions: Conditions) -> Period:
        """The data that blocks with these conditions share: all but their kinds."""
        if conditions not in self._periods:
            demand, price, emission_factor = map(np.array, conditions[1:])
            period = self.first_year.scaled(demand=demand, price=price, emission_factor=emission_factor)
            self._periods[conditions] = under_rules(
                period, self.site, self.carriers, conditions.year, self.tree.years
            )
        return self._periods[conditions]

    def period(self, block: Block) -> Period:
        """The data of a block's operations."""
        return replace(self.period_under(self.conditions(block)), kinds=self.kinds[block.index])

    @cached_property
    def lowest_peak(self) -> float:
        """MWh: the largest demand of one step, in the block where that is lowest."""
        factors = np.array([self.conditions(block).demand for block in self.blocks])
        return float((factors * self.first_year.demand.max(axis=1)).max(axis=1).min())

    def year(self, year: int) -> Period:
        """Without kinds, and before any outlook."""
        return self.period_under(self.conditions_in(year, self.tree.nodes[0]))

    def annual_demand(self, year: int) -> Floats:
        """MWh by carrier, before any outlook."""
        return self.first_year.demand.sum(axis=1) * self.site.demand_factor(year)

    def purchase_limit(self, year: int) -> Floats:
        """MWh by carrier, before any outlook; infinite where there is none."""
        return self.year(year).purchase_limit

    def equipped(self, units: Floats) -> Iterator[tuple[Block, Period, Fleet]]:
        """Each block in turn, with its period and the fleet that a plan gives it."""
        capacity = self.capacity.at(units)
        for block, rows in zip(self.blocks, self.capacity_slices, strict=True):
            period = self.period(block)
            yield block, period, period.fleet(capacity[rows])

    @cached_property
    def _recorded_years(self) -> dict[str, "Instance"]:
        return {}

    def in_recorded_year(self, label: str) -> "Instance":
        """The same problem with that year's profiles, and no recorded years."""
        if label not in self._recorded_years:
            other = replace(self, profiles=self.recorded[label], recorded={})
            vars(other).update(blocks=self.blocks, equipment=self.equipment)  # No profile bears on these.
            self._recorded_years[label] = other
        return self._recorded_years[label]
