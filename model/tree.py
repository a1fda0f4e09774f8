"""The scenario tree: the product of the technologies' branches (section 3.1.2 of the paper)."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from model.common import ModelError
from model.technology import Advancement, Branch, Technology


@dataclass(frozen=True)
class Node:
    """One state of technology, which holds for the years of one stage."""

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
    """By technology: the efficiency of a unit built here over that of the first stage."""

    @property
    def number(self) -> int:
        return self.index + 1


@dataclass(frozen=True)
class ScenarioTree:
    """Nodes in order of stage, and within a stage in order of parent."""

    nodes: tuple[Node, ...]
    years_per_stage: int

    @property
    def stages(self) -> int:
        return self.nodes[-1].stage + 1

    @property
    def years(self) -> int:
        return self.stages * self.years_per_stage

    @cached_property
    def leaves(self) -> tuple[Node, ...]:
        return tuple(node for node in self.nodes if node.stage == self.stages - 1)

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
        return ScenarioTree(tuple(nodes), self.years_per_stage)

    def hardest_leaf(self) -> Node | None:
        """The leaf, if any, whose path has the highest costs and lowest efficiencies in every stage."""

        def is_hardest(node: Node) -> bool:
            return all(
                node.cost[name] >= other.cost[name] and node.efficiency[name] <= other.efficiency[name]
                for other in self.nodes
                if other.stage == node.stage
                for name in node.cost
            )

        return next((leaf for leaf in self.leaves if all(map(is_hardest, self.path(leaf)))), None)

    def mean_path(self) -> "ScenarioTree":
        """The tree in which each stage is certain to have its expected costs and efficiencies."""
        means = []
        for _, group in itertools.groupby(self.nodes, key=lambda node: node.stage):
            nodes = list(group)
            names = nodes[0].cost
            cost = {name: sum(n.probability * n.cost[name] for n in nodes) for name in names}
            efficiency = {name: sum(n.probability * n.efficiency[name] for n in nodes) for name in names}
            stage = nodes[0].stage
            means.append(Node(stage, stage - 1 if stage else None, stage, 1.0, "", cost, efficiency))
        return ScenarioTree(tuple(means), self.years_per_stage)


def advancements_of(technologies: Sequence[Technology]) -> tuple[Advancement, ...]:
    """The distinct advancements, in the order of the first technology that follows each."""
    return tuple(dict.fromkeys(t.advancement for t in technologies if t.advancement is not None))


def build_tree(technologies: Sequence[Technology], stages: int, years_per_stage: int) -> ScenarioTree:
    """Give every node one child per combination of branches. The first technology varies slowest."""
    advancements = advancements_of(technologies)
    unchanged = {technology.name: 1.0 for technology in technologies}
    nodes = [Node(0, None, 0, 1.0, "", unchanged, unchanged)]
    for parent in nodes:  # The list grows as it is read, so the nodes come stage by stage.
        if parent.stage == stages - 1:
            break
        for branches in itertools.product(*(advancement.branches for advancement in advancements)):
            taken = dict(zip(advancements, branches, strict=True))
            nodes.append(_child(parent, len(nodes), taken, technologies, years_per_stage))
    return ScenarioTree(tuple(nodes), years_per_stage)


def _child(
    parent: Node,
    index: int,
    taken: Mapping[Advancement, Branch],
    technologies: Sequence[Technology],
    years: int,
) -> Node:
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
    probability = parent.probability * math.prod(branch.probability for branch in taken.values())
    return Node(index, parent.index, parent.stage + 1, probability, _label(taken), cost, efficiency)


def _label(taken: Mapping[Advancement, Branch]) -> str:
    """The initials of the branches, or their whole names where initials would not tell them apart."""
    chosen = {advancement: branch for advancement, branch in taken.items() if len(advancement.branches) > 1}
    if all(len({branch.name[0] for branch in a.branches}) == len(a.branches) for a in chosen):
        return "".join(branch.name[0] for branch in chosen.values())
    return "/".join(branch.name for branch in chosen.values())
