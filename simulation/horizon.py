"""One replication: a plan dispatched window by window through every year of every node."""

import importlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from model.common import CARRIERS, Floats, ModelError
from model.instance import Block, Instance
from model.period import Period
from model.profiles import Profiles
from simulation.settings import SimulationSettings
from simulation.window import Decisions, RollYear, Span

_ENGINES = {"kernel": "simulation.reference", "highs": "simulation.reference"}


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
        roll_year: RollYear = importlib.import_module(_ENGINES[self.settings.engine]).roll_year
        level_after: dict[int | None, Floats] = {None: np.zeros(len(CARRIERS))}
        for block in self.instance.blocks:
            spans = self.spans(block, realised)
            decisions = roll_year(
                spans, level_after[block.previous], self.settings.window, self.settings.known_steps
            )
            level_after[block.index] = decisions.storage_level[:, -1].copy()
            yield DispatchedYear(block, spans[0], decisions)

    def spans(self, block: Block, realised: Sequence[Profiles]) -> list[Span]:
        """The block's year, and as much of the following years as its last window reaches.

        Past the node's last year the windows cannot know which child comes. They see what the node and
        its ancestors have built, a year older, and nothing new.
        """
        instance = self.instance
        decided = list(instance.blocks[instance.block_range(block.node.index)[-1]].lineage)
        units = np.zeros(instance.plan_shape)
        units[decided] = self.units[decided]
        capacity = instance.capacity.at(units)

        # Without its own installations, any descendant is as good as another.
        last = next(b for b in instance.blocks if b.year == instance.tree.years and block.index in b.lineage)
        spans, steps_left = [], instance.profiles.steps + self.settings.window - 1
        for ahead in (instance.blocks[index] for index in last.lineage[block.year - 1 :]):
            if steps_left <= 0:
                break
            period = instance.period(ahead)
            spans.append(
                Span(
                    self._under(realised[ahead.year - 1], period, ahead.year).part(0, steps_left),
                    self._under(self.forecast, period, ahead.year).part(0, steps_left),
                    capacity[instance.capacity_slices[ahead.index]],
                    instance.site.discount(ahead.year),
                )
            )
            steps_left -= period.steps
        return spans

    def _under(self, profiles: Profiles, period: Period, year: int) -> Period:
        """The period with the demand and weather of other profiles."""
        series = replace(self.instance, profiles=profiles).first_year
        demand = series.demand * self.instance.site.demand_factor(year)
        return replace(period, demand=demand, output=series.output, cop=series.cop)


def path_metrics(instance: Instance, years: Sequence[Floats]) -> Floats:
    """A row per path with the values of `METRICS`, from the `year_totals` of all blocks."""
    rows = []
    for leaf in instance.tree.leaves:
        cost, purchased, demand = np.stack([years[b.index] for b in instance.path_blocks(leaf)], axis=1)
        shortfall = np.divide(purchased[-1], demand[-1], out=np.zeros(len(CARRIERS)), where=demand[-1] > 0)
        rows.append(np.r_[cost.sum(), cost.sum(axis=0), purchased.sum(axis=0), 100 * shortfall])
    return np.array(rows)


def year_totals(year: DispatchedYear) -> Floats:
    """Rows of discounted cost, energy purchased and demand, with a column per carrier."""
    period, purchase = year.span.realised, year.decisions.purchase
    return np.array([year.span.discount * period.price * purchase, purchase, period.demand]).sum(axis=2)
