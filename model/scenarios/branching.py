"""Building a scenario tree from the branches of advancements (section 3.1.2) and outlooks, or by hand."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from campuszero.errors import ModelError
from campuszero.model.campus.technology import Advancement, Branch, Technology, branches_on_entering
from campuszero.model.scenarios.given import GivenNode, children_of
from campuszero.model.scenarios.outlook import Outlook, Prospect
from campuszero.model.scenarios.tree import Node, ScenarioTree


def advancements_of(technologies: Sequence[Technology]) -> tuple[Advancement, ...]:
    """The distinct advancements, in the order of the first technology that follows each."""
    return tuple(dict.fromkeys(t.advancement for t in technologies if t.advancement is not None))


def build_tree(
    technologies: Sequence[Technology],
    stages: int,
    years_per_stage: int | Sequence[int],
    outlooks: Sequence[Outlook] = (),
) -> ScenarioTree:
    """Give every node one child per combination of branches.

    The first technology varies slowest, and the last outlook fastest.
    """
    lengths = (years_per_stage,) * stages if isinstance(years_per_stage, int) else tuple(years_per_stage)
    advancements = advancements_of(technologies)
    forks: list[Advancement | Outlook] = [*advancements, *outlooks]
    initials_differ = all(len({b.name[0] for b in fork.branches}) == len(fork.branches) for fork in forks)
    nodes = [_root(technologies)]
    for parent in nodes:  # The list grows as it is read, so the nodes come stage by stage.
        if parent.stage == len(lengths) - 1:
            break
        years = lengths[parent.stage]
        active = [fork for fork in forks if branches_on_entering(fork.stages, parent.stage + 2)]
        options: list[Sequence[Branch | Prospect]] = [fork.branches for fork in active]
        for taken in itertools.product(*options):
            factors, advances, names, prospects = parent.outlook, {}, [], []
            for fork, branch in zip(active, taken, strict=True):
                chosen = [branch.name] * (len(fork.branches) > 1)
                names += chosen
                if isinstance(branch, Prospect):
                    factors = factors.times(branch.factors, years / fork.years)
                    prospects += chosen
                else:
                    advances[fork.name] = branch, years / fork.years
            child = replace(
                _child(parent, len(nodes), technologies, advances),
                probability=parent.probability * math.prod(branch.probability for branch in taken),
                label="".join(name[0] for name in names) if initials_differ else "/".join(names),
                outlook=factors,
                prospects=tuple(prospects),
            )
            nodes.append(child)
    return ScenarioTree(tuple(nodes), _shortest_form(lengths), tuple(outlooks))


def tree_by_hand(
    technologies: Sequence[Technology], given: Sequence[GivenNode], lengths: Sequence[int]
) -> ScenarioTree:
    """`given` must pass `stages_of`, and have a stage for each of the `lengths`."""
    children = children_of(given)
    nodes, sources = [_root(technologies)], [*children[None]]
    for parent, source in zip(nodes, sources, strict=True):  # Both lists grow as they are read.
        refused = {t.advancement.name for t in technologies if t.advancement and t.name in parent.unavailable}
        for own in children.get(source.name, ()):
            advances = {
                name: (
                    Branch(
                        own.name,
                        own.probability,
                        own.cost.get(name, 1.0),
                        own.efficiency.get(name, 1.0),
                        own.available.get(name, name not in refused),
                    ),
                    1.0,
                )
                for name in {*own.cost, *own.efficiency, *own.available}
            }
            child = replace(
                _child(parent, len(nodes), technologies, advances),
                probability=parent.probability * own.probability,
                label=own.name,
                outlook=parent.outlook.times(own.factors, 1.0),
            )
            nodes.append(child)
            sources.append(own)
    return ScenarioTree(tuple(nodes), _shortest_form(lengths), given=tuple(sources))


def _root(technologies: Sequence[Technology]) -> Node:
    unchanged = {technology.name: 1.0 for technology in technologies}
    return Node(0, None, 0, 1.0, "", unchanged, unchanged)


def _child(
    parent: Node, index: int, technologies: Sequence[Technology], advances: Mapping[str, tuple[Branch, float]]
) -> Node:
    """Its parent, advanced. `advances` has by advancement a branch, and the share of its time that passes."""
    cost, efficiency, unavailable = dict(parent.cost), dict(parent.efficiency), []
    for name, advancement in ((t.name, t.advancement) for t in technologies):
        if advancement is None or advancement.name not in advances:
            unavailable += [name] * (name in parent.unavailable)
            continue
        branch, share = advances[advancement.name]
        cost[name], efficiency[name] = advancement.advance(cost[name], efficiency[name], branch, share)
        unavailable += [name] * (not branch.available)
        if efficiency[name] <= 0:
            raise ModelError(
                f"The advancement {advancement.name!r} leaves {name} no efficiency by stage "
                f"{parent.stage + 2}. Raise its efficiency multiplier."
            )
    return Node(index, parent.index, parent.stage + 1, 1.0, "", cost, efficiency, unavailable=(*unavailable,))


def _shortest_form(lengths: Sequence[int]) -> int | tuple[int, ...]:
    """Equal stages have one digest, however they were written."""
    return lengths[0] if len(set(lengths)) == 1 else tuple(lengths)
