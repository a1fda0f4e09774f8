"""The scenario tree. `branching` builds one."""

import itertools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from campuszero.model.common import Floats
from campuszero.model.scenarios.given import GivenNode
from campuszero.model.scenarios.outlook import UNCHANGED, Factors, Outlook


@dataclass(frozen=True)
class Node:
    """One state of technology and of the outlooks, which holds for the years of one stage."""

    index: int
    """Position in `ScenarioTree.nodes`. Files and reports show `number`."""
    parent: int | None
    stage: int
    """0 at the root."""
    probability: float
    label: str
    """The branches taken from the parent, such as `sf`. Empty where there was no choice."""
    cost: Mapping[str, float]
    """By technology: its installation cost over that of the first stage."""
    efficiency: Mapping[str, float]
    """By technology: the efficiency of a unit ordered here over that of the first stage."""
    outlook: Factors = UNCHANGED
    """On the site's own demand, prices and emission factors."""
    unavailable: tuple[str, ...] = ()
    """The technologies that cannot be ordered here."""
    prospects: tuple[str, ...] = field(default=(), compare=False)
    """The branches taken from the parent, of each outlook that had a choice."""

    @property
    def number(self) -> int:
        return self.index + 1


@dataclass(frozen=True)
class NodeYear:
    """One year at one node. Units are ordered at its start and, without a lead time, serve in it."""

    index: int
    node: Node
    year: int
    lineage: tuple[int, ...]
    """The node-years of years 1 to `year` on the path to this one, which is the last."""
    weight: float
    """Probability times discount: what a dollar spent here adds to the expected cost."""

    @property
    def previous(self) -> int | None:
        return self.lineage[-2] if self.year > 1 else None


@dataclass(frozen=True)
class ScenarioTree:
    """Nodes in order of stage, and within a stage in order of parent."""

    nodes: tuple[Node, ...]
    years_per_stage: int | tuple[int, ...]
    """One number if all stages are equally long."""
    outlooks: tuple[Outlook, ...] = ()
    given: tuple[GivenNode, ...] = ()
    """The nodes have their factors from these, or else from the `outlooks` and the advancements."""

    @property
    def stages(self) -> int:
        return self.nodes[-1].stage + 1

    @cached_property
    def stage_lengths(self) -> tuple[int, ...]:
        """In years."""
        lengths = self.years_per_stage
        return (lengths,) * self.stages if isinstance(lengths, int) else lengths

    @cached_property
    def years(self) -> int:
        return sum(self.stage_lengths)

    @property
    def has_outlooks(self) -> bool:
        """Whether any node scales a demand, a price or an emission factor."""
        return any(node.outlook != UNCHANGED for node in self.nodes)

    @cached_property
    def leaves(self) -> tuple[Node, ...]:
        return tuple(node for node in self.nodes if node.stage == self.stages - 1)

    @property
    def path_probabilities(self) -> Floats:
        return np.array([leaf.probability for leaf in self.leaves])

    @cached_property
    def on_path(self) -> sparse.csr_array:
        """By leaf and node: 1 where the node is on the leaf's path."""
        nodes = np.array([node.index for leaf in self.leaves for node in self.path(leaf)])
        starts = np.arange(0, len(nodes) + 1, self.stages)
        return sparse.csr_array(
            (np.ones(len(nodes)), nodes, starts), shape=(len(self.leaves), len(self.nodes))
        )

    def years_of(self, node: Node) -> range:
        """The node's years, counted from 1 at the start of the horizon."""
        return years_of_stage(self.stage_lengths, node.stage)

    def path(self, node: Node) -> tuple[Node, ...]:
        """The nodes from the root down to `node`."""
        return (node,) if node.parent is None else (*self.path(self.nodes[node.parent]), node)

    def path_label(self, node: Node) -> str:
        """The branches from the root down to `node`, such as `ss-sf`."""
        return "-".join(step.label for step in self.path(node) if step.label)

    def relatives(self, node: Node) -> list[Node]:
        """The node with its ancestors and descendants, in the tree's order."""
        family = {step.index for step in self.path(node)}
        for other in self.nodes[node.index + 1 :]:
            if other.stage > node.stage and other.parent in family:
                family.add(other.index)
        return [self.nodes[index] for index in sorted(family)]

    def through(self, node: Node) -> "ScenarioTree":
        """The tree of the scenarios that pass through `node`, given that they do. A leaf leaves one path."""
        kept = self.relatives(node)
        place: dict[int | None, int] = {old.index: new for new, old in enumerate(kept)}
        nodes = (
            replace(
                n,
                index=place[n.index],
                parent=place.get(n.parent),
                probability=min(n.probability / node.probability, 1.0),
            )
            for n in kept
        )
        return replace(self, nodes=tuple(nodes))

    def until(self, year: int) -> "ScenarioTree":
        """The same tree, with a horizon that ends with that year."""
        spans = (years_of_stage(self.stage_lengths, stage) for stage in range(self.stages))
        lengths = tuple(min(len(span), year + 1 - span.start) for span in spans if span.start <= year)
        nodes = tuple(node for node in self.nodes if node.stage < len(lengths))
        return replace(self, nodes=nodes, years_per_stage=lengths)

    def hardest_leaf(self) -> Node | None:
        """The leaf, if any, whose path has in every stage the fewest technologies, the lowest efficiencies,
        and the highest costs, demand and emission factors.
        """

        def is_hardest(node: Node) -> bool:
            return all(
                node.outlook.asks_at_least(other.outlook)
                and {*node.unavailable} >= {*other.unavailable}
                and all(node.cost[name] >= cost for name, cost in other.cost.items())
                and all(node.efficiency[name] <= efficiency for name, efficiency in other.efficiency.items())
                for other in self.nodes
                if other.stage == node.stage
            )

        return next((leaf for leaf in self.leaves if all(map(is_hardest, self.path(leaf)))), None)

    def mean_path(self) -> "ScenarioTree":
        """The tree in which each stage is certain to have its expected costs, efficiencies and factors."""
        certain = (replace(node, probability=1.0) for node in self.merged(lambda _: None).nodes)
        return replace(self, nodes=tuple(certain))

    def merged(self, key: Callable[[Node], Hashable]) -> "ScenarioTree":
        """The tree in which nodes become one if their parents did, and they agree in `key`."""
        nodes: list[Node] = []
        place: dict[int | None, int | None] = {None: None}
        for _, stage in itertools.groupby(self.nodes, key=lambda node: node.stage):
            groups: dict[tuple[int | None, Hashable], list[Node]] = {}
            for node in stage:
                groups.setdefault((place[node.parent], key(node)), []).append(node)
            for (parent, _), group in sorted(groups.items(), key=lambda item: item[0][0] or 0):
                place |= {node.index: len(nodes) for node in group}
                nodes.append(_mean(group, len(nodes), parent))
        return replace(self, nodes=tuple(nodes))


def _mean(nodes: Sequence[Node], index: int, parent: int | None) -> Node:
    """A technology is unavailable in it if that is at least as likely as not."""
    total, names = math.fsum(node.probability for node in nodes), nodes[0].cost

    def of(value: Callable[[Node], float]) -> float:
        return math.fsum(node.probability * value(node) for node in nodes) / total

    def means(name: str) -> tuple[float, float, float]:
        return (
            of(lambda n: n.cost[name]),
            of(lambda n: n.efficiency[name]),
            of(lambda n: name in n.unavailable),
        )

    found = {name: means(name) for name in names}
    outlooks = [node.outlook for node in nodes]
    is_certain = all(outlook == outlooks[0] for outlook in outlooks)
    return Node(
        index,
        parent,
        nodes[0].stage,
        total,
        "",
        {name: cost for name, (cost, _, _) in found.items()},
        {name: efficiency for name, (_, efficiency, _) in found.items()},
        outlooks[0] if is_certain else Factors.mean(outlooks, [node.probability / total for node in nodes]),
        tuple(name for name, (_, _, refused) in found.items() if refused >= 0.5),
    )


def years_of_stage(lengths: Sequence[int], stage: int) -> range:
    """Counted from 1 at the start of the horizon. The first stage is 0."""
    first = sum(lengths[:stage]) + 1
    return range(first, first + lengths[stage])
