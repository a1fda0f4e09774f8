"""A tree that is given by hand, node by node."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from campuszero.errors import ModelError
from campuszero.model.keys import NULL_REMOVES, Key, Name, Positive, ShareAboveZero
from campuszero.model.scenarios.outlook import UNCHANGED, Factors

_ByAdvancement = Annotated[Mapping[Name, Positive], NULL_REMOVES]


@dataclass(frozen=True)
class GivenNode:
    """A node of a tree that is given by hand. Its multipliers apply to its parent's values as they are."""

    name: str
    parent: Annotated[Name | None, Key("Another node's name. The root alone has none.")] = None
    probability: Annotated[ShareAboveZero, Key("Given the parent. Those of its children add up to 1.")] = 1.0
    cost: Annotated[_ByAdvancement, Key("By advancement: the multiplier on the cost of a unit.")] = field(
        default_factory=dict
    )
    efficiency: Annotated[_ByAdvancement, Key("By advancement: that on the efficiency of a unit.")] = field(
        default_factory=dict
    )
    available: Annotated[
        Mapping[Name, bool],
        NULL_REMOVES,
        Key("By advancement: whether its technologies can be ordered. One that is left out stays as it was."),
    ] = field(default_factory=dict)
    factors: Factors = UNCHANGED


def stages_of(given: Sequence[GivenNode]) -> int:
    """How many stages these nodes have. They are refused unless they form a tree whose paths all end in the
    last.
    """
    children = children_of(given)
    _require_one_root(given, children.get(None, []))
    stage, reached, count = children[None], set[str](), 1
    while True:
        reached |= {node.name for node in stage}
        going_on = [node.name for node in stage if node.name in children]
        if not going_on:
            break
        if ending := [node.name for node in stage if node.name not in children]:
            raise ModelError(
                f"tree.nodes.{ending[0]} has no child, and {going_on[0]} of the same stage has. Every path "
                f"must reach the last stage: add a node with parent: {ending[0]}."
            )
        for name in going_on:
            if abs((total := sum(child.probability for child in children[name])) - 1) > 1e-9:
                keys = " and ".join(f"tree.nodes.{child.name}.probability" for child in children[name][:4])
                raise ModelError(
                    f"The probabilities of the children of tree.nodes.{name} add up to {total:.10g}. Make "
                    f"them add up to 1, each given its parent: see {keys}."
                )
        stage, count = [child for name in going_on for child in children[name]], count + 1
    if apart := [node.name for node in given if node.name not in reached]:
        raise ModelError(
            f"tree.nodes.{apart[0]}.parent leads round in a circle, and never to the root. Give each node "
            "a parent of the stage before."
        )
    return count


def _require_one_root(given: Sequence[GivenNode], roots: Sequence[GivenNode]) -> None:
    names, cure = (
        {node.name for node in given},
        "The first stage is one node without a parent, as in now: {}.",
    )
    for node in (node for node in given if node.parent is not None and node.parent not in names):
        raise ModelError(
            f"tree.nodes.{node.name}.parent is {node.parent!r}, which is no node. Name one, or add it. {cure}"
        )
    if len(roots) != 1:
        found = " and ".join(root.name for root in roots[:4]) or "none"
        raise ModelError(f"tree.nodes needs one root, and has {found}. {cure}")
    if roots[0] != GivenNode(roots[0].name):
        raise ModelError(
            f"tree.nodes.{roots[0].name} is the root, which is certain and has the values under technologies "
            "and site. Remove its probability and multipliers, or give it a parent."
        )


def children_of(given: Sequence[GivenNode]) -> dict[str | None, list[GivenNode]]:
    children: dict[str | None, list[GivenNode]] = {}
    for node in given:
        children.setdefault(node.parent, []).append(node)
    return children
