"""What the plans of several jobs build and close, technology by technology."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np

from campuszero.model.common import Floats
from campuszero.runner.report.outlook import Outlook
from campuszero.runner.report.sweep import Job
from campuszero.runner.results.schema.details import Inputs, TechnologyFacts

_Identity = tuple[str, str]
"""A technology's name and unit. Where the units differ, so do the rows."""


class Change(NamedTuple):
    """What one plan builds, or closes, of one technology, in nameplate capacity."""

    expected: float
    """Over the whole horizon."""
    now: float
    """In the first stage, which all scenarios share."""
    earliest: int
    latest: int
    """These two are the year of the first change, over the scenarios that have one."""
    chance: float
    """Of those scenarios."""


@dataclass(frozen=True, eq=False)
class Plan:
    job: Job
    outlook: Outlook

    @property
    def inputs(self) -> Inputs:
        return self.outlook.inputs

    @cached_property
    def technologies(self) -> dict[_Identity, TechnologyFacts]:
        return {(one.name, one.unit): one for one in self.inputs.technologies}

    @cached_property
    def built(self) -> dict[_Identity, Change]:
        """The years are those of entering service."""
        return self._changes(self.outlook.built, [one.lead_time for one in self.inputs.technologies])

    @cached_property
    def closed(self) -> dict[_Identity, Change]:
        outlook, inputs = self.outlook, self.inputs
        names, capacity = [one.name for one in inputs.technologies], np.zeros_like(outlook.built)
        for one in outlook.closings():
            node, position = inputs.nodes[one.node - 1], names.index(one.technology)
            node_year = outlook.node_years(node)[inputs.years_of(node).index(one.year)]
            capacity[node_year, position] += one.units * inputs.technologies[position].size
        return self._changes(capacity, [0] * len(names))

    def _changes(self, capacity: Floats, delays: Sequence[int]) -> dict[_Identity, Change]:
        """`capacity` is by node-year and technology."""
        probability, by_path, changes = self.outlook.probability, self.outlook.by_path(capacity), {}
        for position, (identity, delay) in enumerate(zip(self.technologies, delays, strict=True)):
            own = by_path[:, :, position]
            if (paths := own.any(axis=1) & (probability > 0)).any():
                first = (own[paths] > 0).argmax(axis=1) + 1 + delay
                changes[identity] = Change(
                    expected=float(probability @ own.sum(axis=1)),
                    now=float(own[0, : self.inputs.stage_lengths[0]].sum()),
                    earliest=int(first.min()),
                    latest=int(first.max()),
                    chance=float(probability[paths].sum()) if probability[~paths].any() else 1.0,
                )
        return changes

    @property
    def spending(self) -> float:
        """Expected dollars for all installations, not discounted."""
        by_path = self.outlook.by_path(self.outlook.investments.spending)
        return float(self.outlook.probability @ by_path.sum(axis=(1, 2)))


class Row(NamedTuple):
    title: str
    unit: str
    changes: dict[Plan, Change | None]
    """Of the plans that have the technology. None where one leaves it alone."""

    @property
    def made(self) -> list[Change]:
        return [change for change in self.changes.values() if change]

    @property
    def spread(self) -> tuple[float, float, float]:
        """The least, the median and the most that those plans expect."""
        amounts = [change.expected if change else 0.0 for change in self.changes.values()]
        return min(amounts), median(amounts), max(amounts)


class Builds(NamedTuple):
    plans: list[Plan]
    built: list[Row]
    closed: list[Row]
    never_built: list[str]
    """What some plan could have built, and none does."""

    @classmethod
    def of(cls, jobs: Sequence[Job]) -> "Builds":
        """Jobs without a plan are left out."""
        plans = [
            Plan(job, Outlook(job.details.planning.inputs, investments))
            for job in jobs
            if job.details and (investments := job.details.planning.investments)
        ]
        titles = _titles(plans)

        def rows(changes: Callable[[Plan], dict[_Identity, Change]]) -> list[Row]:
            every = (
                Row(
                    title,
                    key[1],
                    {plan: changes(plan).get(key) for plan in plans if key in plan.technologies},
                )
                for key, title in titles.items()
            )
            return [row for row in every if row.made]

        offered = {key for plan in plans for key, one in plan.technologies.items() if one.buildable}
        unused = offered - {key for plan in plans for key in plan.built}
        never_built = [title for key, title in titles.items() if key in unused]
        return cls(plans, rows(lambda plan: plan.built), rows(lambda plan: plan.closed), never_built)


def _titles(plans: Sequence[Plan]) -> dict[_Identity, str]:
    """The first label that a plan has for each, or else its name. One that others share gains the name."""
    labels: dict[_Identity, str] = {}
    for plan in plans:
        for key, one in plan.technologies.items():
            labels[key] = labels.get(key) or _label(one, plan.inputs)
    uses = Counter((label or name, unit) for (name, unit), label in labels.items())
    return {
        (name, unit): f"{label} ({name})" if uses[label, unit] > 1 else label or name
        for (name, unit), label in labels.items()
    }


def _label(technology: TechnologyFacts, inputs: Inputs) -> str:
    """Empty if it has none. The copies of one entry share its label, so each names its zone."""
    if technology.family == technology.name:
        return technology.label or ""
    zone = next((one.label for one in inputs.zones if one.name == technology.zone), None)
    if not (zone or technology.label):
        return ""
    return f"{technology.label or technology.family}, {zone or technology.zone}"
