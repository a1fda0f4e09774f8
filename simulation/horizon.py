"""One replication: a plan dispatched window by window through every year of every node."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from campuszero.errors import ModelError
from campuszero.model.campus.paper import beyond_the_paper
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.common import Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.period import Period, first_year
from campuszero.model.operation.trajectory import Trajectory
from campuszero.simulation import network_flow, reference, simplex
from campuszero.simulation.failures import Failures
from campuszero.simulation.settings import Engine, SimulationSettings
from campuszero.simulation.window import Decisions, Flows, RollYear, Span

_FLOW_ENGINES: dict[Engine, RollYear] = {"kernel": network_flow.roll_year, "highs": reference.roll_year}


def follows_plan(instance: Instance, settings: SimulationSettings) -> bool:
    """Whether the operator needs the plan's reference trajectories."""
    keys = beyond_the_paper(instance.site, instance.technologies, instance.profiles)
    return settings.follow_plan == "always" or bool(keys)


class DispatchedYear(NamedTuple):
    node_year: NodeYear
    span: Span
    decisions: Decisions | Flows


class _Sight(NamedTuple):
    """A year as a node sees it, before the weather."""

    year: int
    period: Period
    demand_factors: Floats
    """A column, by balance."""
    capacity: Floats


@dataclass(frozen=True, eq=False)
class RollingHorizon:
    """What all replications of a plan share."""

    instance: Instance
    units: Floats
    forecast: Profiles
    settings: SimulationSettings
    trajectories: Sequence[Trajectory] = ()
    """By node-year, from `analyses.operating`. Only an operator who `follows_plan` reads them."""

    def __post_init__(self) -> None:
        node_years, decisions = self.instance.plan_shape
        if self.units.shape != (node_years, decisions):
            raise ModelError(
                f"The plan has the shape {self.units.shape}, but the tree has {node_years} node-years and "
                f"there are {decisions} technologies and closings. Simulate it with those it was made for."
            )
        if not (np.isfinite(self.units) & (self.units >= 0)).all():
            raise ModelError("The plan builds a negative or missing number of units. Give 0 or more.")
        if any((price < 0).any() for price in self.instance.profiles.price.values()):
            raise ModelError("At a negative price there is no end to buying. Give prices of 0 or more.")
        if self._follows_plan and len(self.trajectories) != node_years:
            raise ModelError(
                "This campus's operator follows the plan. Operate it first, and give its trajectories."
            )

    @cached_property
    def _follows_plan(self) -> bool:
        return follows_plan(self.instance, self.settings)

    def dispatch(
        self, realised: Sequence[Profiles], failures: Failures | None = None
    ) -> Iterator[DispatchedYear]:
        """Every node-year in order, given what happens in each year. A node is dispatched once for all
        paths. No forecast shows a failure.
        """
        level_after: dict[int | None, Floats] = {None: self.instance.first_levels}
        for node_year, spans in self.spans(realised):
            if failures is not None:
                struck = failures.strike(self.instance, self.units, node_year, spans[0].realised)
                spans[0] = spans[0]._replace(realised=struck)
            decisions = self._roll_year(spans, level_after[node_year.previous])
            level_after[node_year.index] = decisions.storage_level[:, -1].copy()
            yield DispatchedYear(node_year, spans[0], decisions)

    def _roll_year(self, spans: Sequence[Span], level_in: Floats) -> Decisions | Flows:
        settings = self.settings
        if self._follows_plan or settings.ties == "spill":
            return simplex.roll_year(spans, level_in, settings)
        return _FLOW_ENGINES[settings.engine](spans, level_in, settings.window, settings.known_steps)

    def spans(self, realised: Sequence[Profiles]) -> Iterator[tuple[NodeYear, list[Span]]]:
        """Every node-year with its year, and as much of the following years as its last window reaches."""
        instance = self.instance
        # Metering a tariff takes time, and no weather bears on it.
        expected, *happens = (
            first_year(Site(), instance.topology, replace(profiles, tariff={}))
            for profiles in (self.forecast, *realised)
        )
        for node_year, sights in zip(instance.node_years, self._sights, strict=True):
            trajectory = self.trajectories[node_year.index] if self._follows_plan else None
            yield (
                node_year,
                [
                    Span(
                        _with_weather(sight, happens[sight.year - 1]),
                        _with_weather(sight, expected),
                        sight.capacity,
                        instance.site.discount(sight.year),
                        trajectory,
                    )
                    for sight in sights
                ],
            )

    @cached_property
    def _sights(self) -> list[list[_Sight]]:
        """By node-year: its own year, and what its windows reach of later ones.

        A node cannot know which child comes. Past its last year it sees its own outlook go on, and what it
        and its ancestors have ordered, but nothing new. Without their own orders all descendants are alike,
        so the path to any leaf below it will do.
        """
        instance, tree, by_node_year = self.instance, self.instance.tree, []
        leaf_below = {node.index: leaf for leaf in tree.leaves for node in tree.path(leaf)}
        for node in tree.nodes:
            path = instance.path_node_years(leaf_below[node.index])
            decided = [node_year.index for node_year in path if node_year.node.index <= node.index]
            units = np.zeros(instance.plan_shape)
            units[decided] = self.units[decided]
            capacity = instance.capacity.at(units)
            for year in tree.years_of(node):
                sights, steps = [], instance.profiles.steps
                steps_left = steps if self._follows_plan else steps + self.settings.window - 1
                for ahead in path[year - 1 :][: -(-steps_left // steps)]:
                    conditions = instance.conditions_in(ahead.year, node)
                    period = replace(instance.period_under(conditions), kinds=instance.kinds[ahead.index])
                    own = capacity[instance.capacity_slices[ahead.index]].copy()
                    period = period.part(0, steps_left) if steps_left < steps else period
                    sights.append(
                        _Sight(ahead.year, period, np.array(conditions.demand)[period.carrier_of, None], own)
                    )
                    steps_left -= steps
                by_node_year.append(sights)
        return by_node_year


def _with_weather(sight: _Sight, weather: Period) -> Period:
    """`weather` is a first year, of which only what is uncertain is taken."""
    period, steps = sight.period, sight.period.steps
    return replace(
        period,
        demand=weather.demand[:, :steps] * sight.demand_factors,
        retrofitted={balance: demand[:steps] for balance, demand in weather.retrofitted.items()},
        output=weather.output[:, :steps],
        cop=weather.cop[:, :steps],
        # A recorded year may have a conversion's amounts. Only the paper's campus, which has none, is cut.
        processes=weather.processes if steps == weather.steps else period.processes,
    )
