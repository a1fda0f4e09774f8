"""The scenario tree: the product of the branches of advancements (section 3.1.2) and of outlooks."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from campuszero.errors import ModelError
from campuszero.model.campus.technology import Advancement, Branch, Technology
from campuszero.model.common import Floats
from campuszero.model.scenarios.outlook import UNCHANGED, Factors, Outlook, Prospect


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
    years_per_stage: int
    outlooks: tuple[Outlook, ...] = ()
    """From which the nodes have their factors."""

    @property
    def stages(self) -> int:
        return self.nodes[-1].stage + 1

    @property
    def years(self) -> int:
        return self.stages * self.years_per_stage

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
        first = node.stage * self.years_per_stage + 1
        return range(first, first + self.years_per_stage)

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

    def hardest_leaf(self) -> Node | None:
        """The leaf, if any, whose path has in every stage the lowest efficiencies, and the highest costs,
        demand and emission factors.
        """

        def is_hardest(node: Node) -> bool:
            return all(
                node.outlook.asks_at_least(other.outlook)
                and all(node.cost[name] >= cost for name, cost in other.cost.items())
                and all(node.efficiency[name] <= efficiency for name, efficiency in other.efficiency.items())
                for other in self.nodes
                if other.stage == node.stage
            )

        return next((leaf for leaf in self.leaves if all(map(is_hardest, self.path(leaf)))), None)

    def mean_path(self) -> "ScenarioTree":
        """The tree in which each stage is certain to have its expected costs, efficiencies and factors."""
        means = []
        for _, group in itertools.groupby(self.nodes, key=lambda node: node.stage):
            nodes = list(group)
            names = nodes[0].cost
            cost = {name: sum(n.probability * n.cost[name] for n in nodes) for name in names}
            efficiency = {name: sum(n.probability * n.efficiency[name] for n in nodes) for name in names}
            outlook = Factors.mean([n.outlook for n in nodes], [n.probability for n in nodes])
            stage = nodes[0].stage
            means.append(Node(stage, stage - 1 if stage else None, stage, 1.0, "", cost, efficiency, outlook))
        return replace(self, nodes=tuple(means))


def advancements_of(technologies: Sequence[Technology]) -> tuple[Advancement, ...]:
    """The distinct advancements, in the order of the first technology that follows each."""
    return tuple(dict.fromkeys(t.advancement for t in technologies if t.advancement is not None))


def build_tree(
    technologies: Sequence[Technology], stages: int, years_per_stage: int, outlooks: Sequence[Outlook] = ()
) -> ScenarioTree:
    """Give every node one child per combination of branches.

    The first technology varies slowest, and the last outlook fastest.
    """
    advancements = advancements_of(technologies)
    forks: list[Advancement | Outlook] = [*advancements, *outlooks]
    choices = [[branch.name for branch in fork.branches] for fork in forks]
    unchanged = {technology.name: 1.0 for technology in technologies}
    nodes = [Node(0, None, 0, 1.0, "", unchanged, unchanged)]
    for parent in nodes:  # The list grows as it is read, so the nodes come stage by stage.
        if parent.stage == stages - 1:
            break
        for branches, prospects in itertools.product(
            itertools.product(*(advancement.branches for advancement in advancements)),
            itertools.product(*(outlook.branches for outlook in outlooks)),
        ):
            taken: list[Branch | Prospect] = [*branches, *prospects]
            advanced = _advanced(
                parent, dict(zip(advancements, branches, strict=True)), technologies, years_per_stage
            )
            factors = parent.outlook
            for outlook, prospect in zip(outlooks, prospects, strict=True):
                factors = factors.times(prospect.factors, years_per_stage / outlook.years)
            probability = parent.probability * math.prod(branch.probability for branch in taken)
            label = _label(choices, [branch.name for branch in taken])
            nodes.append(
                Node(len(nodes), parent.index, parent.stage + 1, probability, label, *advanced, factors)
            )
    return ScenarioTree(tuple(nodes), years_per_stage, tuple(outlooks))


def _advanced(
    parent: Node, taken: Mapping[Advancement, Branch], technologies: Sequence[Technology], years: int
) -> tuple[dict[str, float], dict[str, float]]:
    """A child's `cost` and `efficiency`."""
    cost, efficiency = dict(parent.cost), dict(parent.efficiency)
    for technology in technologies:
        name, advancement = technology.name, technology.advancement
        if advancement is None:
            continue
        cost[name], efficiency[name] = advancement.advance(
            cost[name], efficiency[name], taken[advancement], years
        )
        if efficiency[name] <= 0:
            raise ModelError(
                f"The advancement {advancement.name!r} leaves {name} no efficiency by stage "
                f"{parent.stage + 2}. Raise its efficiency multiplier."
            )
    return cost, efficiency


def _label(choices: Sequence[Sequence[str]], taken: Sequence[str]) -> str:
    """The initials of the branches, or their whole names where initials would not tell them apart."""
    chosen = [(names, name) for names, name in zip(choices, taken, strict=True) if len(names) > 1]
    if all(len({name[0] for name in names}) == len(names) for names, _ in chosen):
        return "".join(name[0] for _, name in chosen)
    return "/".join(name for _, name in chosen)
