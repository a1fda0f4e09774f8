"""A stored plan, arranged by scenario and year. A scenario is a path through the tree."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from campuszero.model.common import Floats, Indices
from campuszero.runner.results.schema.details import Inputs, Investments, TechnologyFacts, TreeNode

NEGLIGIBLE_UNITS = 1e-6
"""A solver's round-off, which is not shown as something to build."""


class Spread(NamedTuple):
    """A quantity over the scenarios."""

    lowest: Floats
    expected: Floats
    highest: Floats


class Order(NamedTuple):
    """What the first stage builds of one technology."""

    technology: TechnologyFacts
    by_year: list[float]
    """MW or MWh."""
    dollars: float


@dataclass(frozen=True, eq=False)
class Outlook:
    inputs: Inputs
    investments: Investments

    @cached_property
    def leaves(self) -> list[TreeNode]:
        return [node for node in self.inputs.nodes if node.stage == self.inputs.stages - 1]

    @cached_property
    def probability(self) -> Floats:
        return np.array([leaf.probability for leaf in self.leaves])

    def lineage(self, node: TreeNode) -> list[TreeNode]:
        """From the root down to `node`."""
        return [node] if node.parent is None else [*self.lineage(self.inputs.nodes[node.parent - 1]), node]

    def blocks(self, node: TreeNode) -> Indices:
        length = self.inputs.years_per_stage
        return (node.number - 1) * length + np.arange(length)

    @cached_property
    def _path_blocks(self) -> Indices:
        return np.array([np.concatenate([*map(self.blocks, self.lineage(leaf))]) for leaf in self.leaves])

    def by_path(self, by_block: ArrayLike) -> Floats:
        """The first axis, of blocks, becomes two: scenario and year."""
        return np.asarray(by_block, dtype=float)[self._path_blocks]

    def spread(self, by_path: Floats) -> Spread:
        expected = np.tensordot(self.probability, by_path, axes=1)
        return Spread(by_path.min(axis=0), expected, by_path.max(axis=0))

    @cached_property
    def built(self) -> Floats:
        """MW or MWh, by block and technology."""
        units = np.array(self.investments.units)
        return np.where(units > NEGLIGIBLE_UNITS, units, 0.0) * [t.size for t in self.inputs.technologies]

    @cached_property
    def changing(self) -> list[tuple[int, TechnologyFacts]]:
        """The technologies, with their positions, of which capacity is added or retires."""
        varies = np.ptp(self.investments.in_service, axis=0) > NEGLIGIBLE_UNITS
        return [
            (i, technology)
            for i, technology in enumerate(self.inputs.technologies)
            if technology.kind != "project" and (varies[i] or self.built[:, i].any())
        ]

    @cached_property
    def first_stage_spending(self) -> list[float]:
        return [sum(year) for year in self.investments.spending[: self.inputs.years_per_stage]]

    @cached_property
    def orders(self) -> list[Order]:
        length = self.inputs.years_per_stage
        dollars = np.sum(self.investments.spending[:length], axis=0)
        return [
            Order(technology, self.built[:length, i].tolist(), dollars[i])
            for i, technology in enumerate(self.inputs.technologies)
            if self.built[:length, i].any()
        ]
