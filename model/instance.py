"""A whole planning problem, indexed by node-year: one year at one node of the scenario tree."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from campuszero.model.campus.outage import Window
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.schedule import Schedule, in_year
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Closing, Technology, decisions_of
from campuszero.model.campus.topology import Converter, Source, Store, Topology
from campuszero.model.common import Floats, Indices
from campuszero.model.investment.equipment import Equipment, LinearMap
from campuszero.model.operation.outages import Islanded, islanded, outage_capacities
from campuszero.model.operation.period import Fleet, Kind, Period, first_year, under_rules
from campuszero.model.scenarios.risk import NEUTRAL, Risk
from campuszero.model.scenarios.tree import Node, NodeYear, ScenarioTree
from campuszero.model.validation.network import require_sound


class Conditions(NamedTuple):
    """What sets a node-year's period apart from year 1, but for its kinds. The factors are by carrier."""

    year: int
    demand: tuple[float, ...]
    price: tuple[float, ...]
    emission_factor: tuple[float, ...]


class Milestone(NamedTuple):
    """Bounds on what one decision has ordered by a node-year, in it and in all the years before."""

    node_year: int
    decision: int
    at_least: float = -np.inf
    at_most: float = np.inf


@dataclass(frozen=True, eq=False)
class Instance:
    """A plan for it is an array of units ordered, with a row per node-year and a column per decision."""

    site: Site
    technologies: tuple[Technology, ...]
    tree: ScenarioTree
    profiles: Profiles
    first_stage: Floats | None = None
    """Rows to which the plan's first rows are fixed: those of the root's years, or all."""
    recorded: Mapping[str, Profiles] = field(default_factory=dict)
    """By label: years in which every node-year must keep its limits too. They add no cost."""
    risk: Risk = NEUTRAL
    milestones: tuple[Milestone, ...] = ()
    """An analysis sets them, to ask whether a good plan can do something sooner or later."""
    windows: tuple[Window, ...] = ()
    """Of the outages."""

    def __post_init__(self) -> None:
        require_sound(self.site, self.topology, self.profiles)

    @cached_property
    def topology(self) -> Topology:
        return Topology(self.site.zones, self.technologies, self.profiles.demand)

    @property
    def carriers(self) -> tuple[str, ...]:
        return self.topology.carriers

    @property
    def stores(self) -> tuple[Store, ...]:
        return self.topology.stores

    @property
    def first_levels(self) -> Floats:
        """By store: the MWh with which year 1 begins."""
        return np.array([self.site.stored_at_start.get(store.name, 0.0) for store in self.stores])

    @property
    def sources(self) -> tuple[Source, ...]:
        return self.topology.sources

    @property
    def processes(self) -> tuple[Converter, ...]:
        return self.topology.processes

    @cached_property
    def decisions(self) -> tuple[Technology, ...]:
        """The columns of a plan: the technologies, and then the closings."""
        return decisions_of(self.technologies)

    @cached_property
    def closable(self) -> list[int]:
        """By closing: the position of its technology."""
        return [self.technologies.index(d.plant) for d in self.decisions if isinstance(d, Closing)]

    def by_node_year(self, schedule: Schedule, before: float = np.inf) -> Floats:
        return np.array([in_year(schedule, one.year, before=before) for one in self.node_years], dtype=float)

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """An array in the shape of a plan as two, by node-year and technology: orders and closings."""
        orders, closings = np.split(values, [len(self.technologies)], axis=1)
        by_technology = np.zeros(orders.shape)
        by_technology[:, self.closable] = closings
        return orders, by_technology

    @cached_property
    def node_years(self) -> tuple[NodeYear, ...]:
        """In order of node, then year, so that a node-year comes after its whole lineage."""
        node_years: list[NodeYear] = []
        for node in self.tree.nodes:
            lineage = () if node.parent is None else node_years[self.node_year_range(node.parent)[-1]].lineage
            for year in self.tree.years_of(node):
                lineage = (*lineage, len(node_years))
                weight = node.probability * self.site.discount(year)
                node_years.append(NodeYear(len(node_years), node, year, lineage, weight))
        return tuple(node_years)

    def node_year_range(self, node_index: int) -> range:
        """The indices of a node's node-years."""
        return range(*self._node_starts[node_index : node_index + 2])

    @cached_property
    def _node_starts(self) -> list[int]:
        return [0, *accumulate(self.tree.stage_lengths[node.stage] for node in self.tree.nodes)]

    @cached_property
    def node_indices(self) -> Indices:
        """By node-year: its node."""
        return np.array([node_year.node.index for node_year in self.node_years])

    def path_node_years(self, leaf: Node) -> tuple[NodeYear, ...]:
        """The node-years from year 1 to the last year of `leaf`."""
        return tuple(
            self.node_years[i] for i in self.node_years[self.node_year_range(leaf.index)[-1]].lineage
        )

    @property
    def likeliest_path(self) -> tuple[NodeYear, ...]:
        return self.path_node_years(max(self.tree.leaves, key=lambda node: node.probability))

    def through(self, node: Node) -> "Instance":
        """The problem in which the path to `node` is certain."""
        rows = [row for kept in self.tree.relatives(node) for row in self.node_year_range(kept.index)]
        if (fixed := self.first_stage) is not None:
            fixed = fixed[[row for row in rows if row < len(fixed)]]
        milestones = tuple(
            one._replace(node_year=rows.index(one.node_year))
            for one in self.milestones
            if one.node_year in rows
        )
        return replace(self, tree=self.tree.through(node), first_stage=fixed, milestones=milestones)

    @property
    def plan_shape(self) -> tuple[int, int]:
        return len(self.node_years), len(self.decisions)

    @property
    def plan_columns(self) -> Indices:
        """In the shape of a plan: the positions in the flattened plan."""
        return np.arange(np.prod(self.plan_shape)).reshape(self.plan_shape)

    @property
    def closing_columns(self) -> Indices:
        """Those of the closings."""
        return self.plan_columns[:, len(self.technologies) :]

    @property
    def probabilities(self) -> Floats:
        """By node-year: the chance that it is reached."""
        return np.array([node_year.node.probability for node_year in self.node_years])

    def integer_decisions(self, *, relaxed: bool) -> NDArray[np.bool_]:
        """By decision: whether it is taken in integer units only. In a `relaxed` problem none is."""
        return np.array([decision.integer and not relaxed for decision in self.decisions], dtype=bool)

    @cached_property
    def equipment(self) -> Equipment:
        return Equipment(self.topology, self.node_years, self.first_year, self.growth)

    @property
    def kinds(self) -> list[tuple[Kind, ...]]:
        return self.equipment.kinds

    @property
    def capacity(self) -> LinearMap:
        return self.equipment.capacity

    @property
    def capacity_slices(self) -> tuple[slice, ...]:
        return self.equipment.capacity_slices

    def area(self, zone: str | None = None) -> LinearMap:
        """From a plan to the square metres in use in each node-year, in one zone or in all."""
        return self.total_in_service({t.name: t.area for t in self.technologies if zone in (None, t.home)})

    def total_in_service(self, per_unit: Mapping[str, float]) -> LinearMap:
        return self.equipment.total_in_service(per_unit)

    @cached_property
    def first_year(self) -> Period:
        period = first_year(self.site, self.topology, self.profiles)
        extras = outage_capacities(self.windows, self.topology, period, self.tree.years)
        return replace(period, in_outages=extras)

    def conditions(self, node_year: NodeYear) -> Conditions:
        return self.conditions_in(node_year.year, node_year.node)

    def growth(self, node_year: NodeYear) -> Floats:
        """By balance: its demand over that of year 1."""
        return np.array(self.conditions(node_year).demand)[self.first_year.carrier_of]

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
        """The data that node-years with these conditions share: all but their kinds."""
        if conditions not in self._periods:
            demand, price, emission_factor = map(np.array, conditions[1:])
            period = self.first_year.scaled(demand=demand, price=price, emission_factor=emission_factor)
            self._periods[conditions] = under_rules(
                period, self.site, self.carriers, conditions.year, self.tree.years
            )
        return self._periods[conditions]

    def period(self, node_year: NodeYear) -> Period:
        """The data of a node-year's operations."""
        return replace(self.period_under(self.conditions(node_year)), kinds=self.kinds[node_year.index])

    @cached_property
    def lowest_peak(self) -> float:
        """MWh: the largest demand of one step, in the node-year where that is lowest."""
        factors = np.array([self.growth(node_year) for node_year in self.node_years])
        return float((factors * self.first_year.demand.max(axis=1)).max(axis=1).min())

    def year(self, year: int) -> Period:
        """Without kinds, and before any outlook."""
        return self.period_under(self.conditions_in(year, self.tree.nodes[0]))

    def annual_demand(self, year: int) -> Floats:
        """MWh by carrier, in all zones, before any outlook or retrofit."""
        return self.first_year.by_carrier(self.first_year.demand.sum(axis=1)) * self.site.demand_factor(year)

    def purchase_limit(self, year: int) -> Floats:
        """MWh by carrier, before any outlook; infinite where there is none."""
        return self.year(year).purchase_limit

    def equipped(self, units: Floats) -> Iterator[tuple[NodeYear, Period, Fleet]]:
        """Each node-year in turn, with its period and the fleet that a plan gives it."""
        capacity = self.capacity.at(units)
        for node_year, rows in zip(self.node_years, self.capacity_slices, strict=True):
            period = self.period(node_year)
            yield node_year, period, period.fleet(capacity[rows])

    @cached_property
    def _recorded_years(self) -> dict[str, "Instance"]:
        return {}

    def in_recorded_year(self, label: str) -> "Instance":
        """The same problem with that year's profiles, and no recorded years."""
        if label not in self._recorded_years:
            other = replace(self, profiles=self.recorded[label], recorded={})
            vars(other).update(
                node_years=self.node_years, equipment=self.equipment
            )  # No profile bears on these.
            self._recorded_years[label] = other
        return self._recorded_years[label]

    @cached_property
    def window_years(self) -> list[tuple[NodeYear, Window]]:
        """Each node-year with each window that it must get through."""
        pairs = product(self.node_years, self.windows)
        return [(node_year, own) for node_year, own in pairs if node_year.year >= own.outage.first_year]

    @cached_property
    def islanded(self) -> dict[Window, Islanded]:
        campus = self.site, self.topology, self.first_year, self.tree.years
        return {window: islanded(window, *campus) for window in self.windows}

    def window_period(self, node_year: NodeYear, window: Window) -> Period:
        period = self.islanded[window].in_year(self.year(node_year.year))
        demand = period.demand * self.growth(node_year)[:, None]
        return replace(period, demand=demand, kinds=self.kinds[node_year.index])
