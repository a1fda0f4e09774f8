"""One replication: a plan dispatched window by window through every year of every node."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from model.common import CARRIERS, Floats, ModelError
from model.instance import Block, Instance
from model.network import beyond_the_paper
from model.profiles import Profiles
from simulation import kernel, reference
from simulation.settings import Engine, SimulationSettings
from simulation.window import Decisions, RollYear, Span

_ENGINES: dict[Engine, RollYear] = {"kernel": kernel.roll_year, "highs": reference.roll_year}


def require_operable(instance: Instance) -> None:
    if keys := beyond_the_paper(instance.site, instance.technologies, instance.profiles):
        raise ModelError(
            "The simulation operates electricity and heat with heat pumps and one store each, and cannot "
            f"operate {', '.join(keys)}. Set simulation=none, or plan without these."
        )


class DispatchedYear(NamedTuple):
    block: Block
    span: Span
    decisions: Decisions


@dataclass(frozen=True, eq=False)
class RollingHorizon:
    """What all replications of a plan share."""

    instance: Instance
    units: Floats
    forecast: Profiles
    settings: SimulationSettings

    def __post_init__(self) -> None:
        require_operable(self.instance)
        blocks, technologies = self.instance.plan_shape
        if self.units.shape != (blocks, technologies):
            raise ModelError(
                f"The plan has the shape {self.units.shape}, but the tree has {blocks} node-years and there "
                f"are {technologies} technologies. Simulate it with those that it was made for."
            )
        if not (np.isfinite(self.units) & (self.units >= 0)).all():
            raise ModelError("The plan builds a negative or missing number of units. Give 0 or more.")
        if any((price < 0).any() for price in self.instance.profiles.price.values()):
            raise ModelError("At a negative price there is no end to buying. Give prices of 0 or more.")

    def dispatch(self, realised: Sequence[Profiles]) -> Iterator[DispatchedYear]:
        """Every block in order, given what happens in each year. A node is dispatched once for all paths."""
        roll_year = _ENGINES[self.settings.engine]
        level_after: dict[int | None, Floats] = {None: np.zeros(len(CARRIERS))}
        for block, spans in self.spans(realised):
            decisions = roll_year(
                spans, level_after[block.previous], self.settings.window, self.settings.known_steps
            )
            level_after[block.index] = decisions.storage_level[:, -1].copy()
            yield DispatchedYear(block, spans[0], decisions)

    def spans(self, realised: Sequence[Profiles]) -> Iterator[tuple[Block, list[Span]]]:
        """Every block with its year, and as much of the following years as its last window reaches."""
        instance, years = self.instance, range(1, self.instance.tree.years + 1)
        happens = {year: self._series(realised[year - 1], year) for year in years}
        expected = {year: self._series(self.forecast, year) for year in years}
        for block in instance.blocks:
            spans, steps_left = [], instance.profiles.steps + self.settings.window - 1
            for ahead, capacity in self._outlooks[block.node.index][block.year - 1 :]:
                if steps_left <= 0:
                    break
                period, year = instance.period(ahead), ahead.year
                spans.append(
                    Span(
                        replace(period, **happens[year]).part(0, steps_left),
                        replace(period, **expected[year]).part(0, steps_left),
                        capacity,
                        instance.site.discount(year),
                    )
                )
                steps_left -= period.steps
            yield block, spans

    @cached_property
    def _outlooks(self) -> dict[int, list[tuple[Block, Floats]]]:
        """By node: a block and its capacities for each year of the horizon, as the node sees them.

        A node cannot know which child comes. Past its last year it sees what it and its ancestors have
        built, growing older, and nothing new. Without their own installations all descendants are alike,
        so the path to any leaf below it will do.
        """
        instance, outlooks = self.instance, {}
        leaf_below = {node.index: leaf for leaf in instance.tree.leaves for node in instance.tree.path(leaf)}
        for index, leaf in leaf_below.items():
            blocks = instance.path_blocks(leaf)
            decided = [block.index for block in blocks if block.node.index <= index]
            units = np.zeros(instance.plan_shape)
            units[decided] = self.units[decided]
            capacity = instance.capacity.at(units)
            outlooks[index] = [(b, capacity[instance.capacity_slices[b.index]].copy()) for b in blocks]
        return outlooks

    def _series(self, profiles: Profiles, year: int) -> dict[str, Any]:
        """The fields of a `Period` that are uncertain, as these profiles give them in that year."""
        arrays = replace(self.instance, profiles=profiles).first_year
        demand = arrays.demand * self.instance.site.demand_factor(year)
        return {"demand": demand, "output": arrays.output, "cop": arrays.cop}
