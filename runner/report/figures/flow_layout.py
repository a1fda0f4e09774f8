"""A year's energy balance as columns of nodes, which links join from left to right."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Literal

import numpy as np

from campuszero.runner.report.wording import title
from campuszero.runner.results.schema.details import Flow

_SWEEPS = 6
_LEAST_SHOWN = 1e-3
"""As a share of the largest flow."""
_ENDS = {
    "purchased": "{carrier} purchased",
    "generated": "{name}",
    "released": "From storage",
    "demand": "{carrier} demand",
    "exported": "{carrier} exported",
    "stored": "Lost or left in storage",
    "spilled": "Spilled or curtailed",
}


@dataclass(eq=False)
class Node:
    label: str
    role: Literal["end", "carrier", "process", "passage"]
    """A passage keeps room for a link that crosses a column."""
    carrier: str | None = None
    into: list["Link"] = field(default_factory=list)
    out_of: list["Link"] = field(default_factory=list)

    @property
    def taken(self) -> float:
        return sum(link.mwh for link in self.into)

    @property
    def given(self) -> float:
        return sum(link.mwh for link in self.out_of)

    @property
    def mwh(self) -> float:
        return max(self.taken, self.given)

    def leads_to(self, other: "Node") -> bool:
        return self is other or any(link.target.leads_to(other) for link in self.out_of)


@dataclass(eq=False)
class Link:
    source: Node
    target: Node
    carrier: str
    mwh: float

    def __post_init__(self) -> None:
        self.source.out_of.append(self)
        self.target.into.append(self)


def lay_out(flows: Sequence[Flow]) -> list[list[Node]]:
    """Sources stand in the first column and uses in the last. Each link joins neighbouring columns."""
    links = _links(_visible(flows))
    nodes = list(dict.fromkeys(node for link in links for node in (link.source, link.target)))
    rank: dict[Node, int] = {}
    for node in TopologicalSorter({n: [link.source for link in n.into] for n in nodes}).static_order():
        rank[node] = 1 + max((rank[link.source] for link in node.into), default=-1)
    columns: list[list[Node]] = [[] for _ in range(1 + max(rank.values()))]
    for node in nodes:
        rank[node] = rank[node] if node.out_of else len(columns) - 1
        columns[rank[node]].append(node)
    for link in links:
        for column in columns[rank[link.source] + 1 : rank[link.target]]:
            link = _through_passage(link, column)
    _untangle(columns)
    return columns


def _visible(flows: Sequence[Flow]) -> list[Flow]:
    """Without the ends that are too small to see, and the machines whose every flow is."""
    least = _LEAST_SHOWN * max(flow.mwh for flow in flows)
    running = {flow.name for flow in flows if flow.kind not in _ENDS and flow.mwh >= least}
    return [flow for flow in flows if (flow.mwh >= least if flow.kind in _ENDS else flow.name in running)]


def _links(flows: Sequence[Flow]) -> list[Link]:
    """An output that would close a loop, as a fuel cell's, leaves on the right and returns on the left."""
    carriers = {flow.carrier: Node(title(flow.carrier), "carrier", flow.carrier) for flow in flows}
    processes = {flow.name: Node(flow.name, "process") for flow in flows if flow.kind not in _ENDS}
    links = []
    for flow in sorted(flows, key=lambda flow: (flow.kind == "made", -flow.mwh)):
        carrier, size = carriers[flow.carrier], (flow.carrier, flow.mwh)
        if flow.kind in _ENDS:
            other = Node(_ENDS[flow.kind].format(carrier=carrier.label, name=flow.name), "end", flow.carrier)
        elif flow.is_supply and carrier.leads_to(processes[flow.name]):
            links.append(
                Link(processes[flow.name], Node(f"Back to {flow.carrier}", "end", flow.carrier), *size)
            )
            other = Node(f"From {flow.name}", "end", flow.carrier)
        else:
            other = processes[flow.name]
        links.append(Link(other, carrier, *size) if flow.is_supply else Link(carrier, other, *size))
    return links


def _through_passage(link: Link, column: list[Node]) -> Link:
    """End the link in a new passage of the column, and return the rest of it."""
    target, passage = link.target, Node("", "passage", link.carrier, into=[link])
    target.into.remove(link)
    link.target = passage
    column.append(passage)
    return Link(passage, target, link.carrier, link.mwh)


def _untangle(columns: list[list[Node]]) -> None:
    """Sort each column by the mean place of its neighbours, sweeping back and forth, so few links cross."""
    for _ in range(_SWEEPS):
        for fixed, moving in (*pairwise(columns[::-1]), *pairwise(columns)):
            sizes = np.array([node.mwh for node in fixed])
            place = dict(zip(fixed, sizes.cumsum() - sizes / 2, strict=True))
            moving.sort(key={node: _pull(node, place) for node in moving}.__getitem__)


def _pull(node: Node, place: dict[Node, float]) -> float:
    ties = [(link.source, link.mwh) for link in node.into] + [(link.target, link.mwh) for link in node.out_of]
    known = [(place[other], mwh) for other, mwh in ties if other in place]
    return sum(at * mwh for at, mwh in known) / sum(mwh for _, mwh in known) if known else 0.0
