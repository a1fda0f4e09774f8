"""The energy-flow diagram of a year: bands from sources, through carriers and conversions, to uses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.path import Path

from campuszero.runner.report import wording
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import FONT, INK, WIDTH, Frame, Pen
from campuszero.runner.report.names import AS_GIVEN, Names
from campuszero.runner.report.wording import title
from campuszero.runner.results.schema.details import Flow

_SWEEPS = 6
_MOST_COLUMNS = 8
"""Side by side. More would leave no room for their labels, so the diagram is continued below."""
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
    "standing": "Standing use",
    "lost": "Lost in links",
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


def lay_out(flows: Sequence[Flow], names: Names = AS_GIVEN) -> list[list[Node]]:
    """Each link joins neighbouring columns. Sources stand in the first and uses in the last, unless the
    diagram is continued: they then stand beside their carriers.
    """
    links = _links(_visible(flows), names)
    nodes = list(dict.fromkeys(node for link in links for node in (link.source, link.target)))
    rank: dict[Node, int] = {}
    for node in TopologicalSorter({n: [link.source for link in n.into] for n in nodes}).static_order():
        rank[node] = 1 + max((rank[link.source] for link in node.into), default=-1)
    columns: list[list[Node]] = [[] for _ in range(1 + max(rank.values()))]
    for node in nodes:
        if len(columns) > _MOST_COLUMNS and not node.into:
            rank[node] = min(rank[link.target] for link in node.out_of) - 1
        elif len(columns) <= _MOST_COLUMNS and not node.out_of:
            rank[node] = len(columns) - 1
        columns[rank[node]].append(node)
    for link in links:
        is_supply = link.target.role == "carrier"
        way = f"from {link.source.label}" if is_supply else f"for {link.target.label}"
        label = f"{title(names.carrier(link.carrier))} {way}"
        for column in columns[rank[link.source] + 1 : rank[link.target]]:
            link = _through_passage(link, column, label)
    _untangle(columns)
    return columns


def _visible(flows: Sequence[Flow]) -> list[Flow]:
    """Without the ends that are too small to see, and the machines whose every flow is."""
    least = _LEAST_SHOWN * max(flow.mwh for flow in flows)
    running = {flow.name for flow in flows if flow.kind not in _ENDS and flow.mwh >= least}
    return [flow for flow in flows if (flow.mwh >= least if flow.kind in _ENDS else flow.name in running)]


def _links(flows: Sequence[Flow], names: Names) -> list[Link]:
    """An output that would close a loop, as a fuel cell's, leaves on the right and returns on the left."""
    carriers = {f.carrier: Node(title(names.carrier(f.carrier)), "carrier", f.carrier) for f in flows}
    processes = {f.name: Node(names.technology(f.name), "process") for f in flows if f.kind not in _ENDS}
    links = []
    for flow in sorted(flows, key=lambda flow: (flow.kind == "made", -flow.mwh)):
        carrier, size = carriers[flow.carrier], (flow.carrier, flow.mwh)
        name = names.in_flow(flow.kind, flow.name)
        if flow.kind in _ENDS:
            other = Node(_ENDS[flow.kind].format(carrier=carrier.label, name=name), "end", flow.carrier)
        elif flow.is_supply and carrier.leads_to(processes[flow.name]):
            links.append(
                Link(
                    processes[flow.name],
                    Node(f"Back to {names.carrier(flow.carrier)}", "end", flow.carrier),
                    *size,
                )
            )
            other = Node(f"From {name}", "end", flow.carrier)
        else:
            other = processes[flow.name]
        links.append(Link(other, carrier, *size) if flow.is_supply else Link(carrier, other, *size))
    return links


def _through_passage(link: Link, column: list[Node], label: str) -> Link:
    """End the link in a new passage of the column, and return the rest of it."""
    target, passage = link.target, Node(label, "passage", link.carrier, into=[link])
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


_TALLEST, _BAR, _GAP, _LAST_LABELS, _THINNEST, _HEADING = 210, 7, 7, 112, 0.7, 24
_COLOURS = {"electricity": canvas.ORANGE, "heat": canvas.RED, "cooling": canvas.SKY}
_OTHER_COLOURS = canvas.SLATE, canvas.GREEN, canvas.PINK, canvas.BLUE, canvas.YELLOW
Columns = Sequence[Sequence[Node]]


def largest_column(diagrams: Sequence[Columns]) -> float:
    """MWh. Diagrams that are drawn to the same can be compared by eye."""
    return max(sum(node.mwh for node in column) for columns in diagrams for column in columns)


def carrier_colours(carriers: Sequence[str]) -> dict[str, str]:
    others = [carrier for carrier in carriers if carrier not in _COLOURS]
    return _COLOURS | {name: canvas.colour(i, _OTHER_COLOURS) for i, name in enumerate(others)}


class _Label(NamedTuple):
    name: list[str]
    amount: list[str]

    @property
    def height(self) -> float:
        return canvas.LINE * (len(self.name) + len(self.amount)) + 1


def energy_flows(columns: Columns, largest: float, carriers: Sequence[str]) -> Figure:
    """A strip that continues another repeats its last column."""
    count = math.ceil((len(columns) - 1) / (_MOST_COLUMNS - 1))
    span, scale = math.ceil((len(columns) - 1) / count), _TALLEST / largest
    pitch, strips, top = (WIDTH - _LAST_LABELS - _BAR) / span, [], 0.0
    for start in range(0, len(columns) - 1, span):
        own = [[node for node in columns[start] if node.out_of], *columns[start + 1 : start + span + 1]]
        if start + span < len(columns) - 1:
            own[-1] = [node for node in own[-1] if node.into]
        labels = _labels(own, pitch, largest)
        frames, bottom = _frames(own, labels, scale, pitch, top)
        strips.append((top, frames, labels))
        top = bottom + _HEADING
    pen, colours = Pen(top - _HEADING), carrier_colours(carriers)
    for top, frames, labels in strips:
        if top:
            pen.lines([[(0, top - _HEADING + 4), (WIDTH, top - _HEADING + 4)]], canvas.RULE)
            pen.write(0, top - 7, "Continued from the right end above", color=canvas.MUTED, style="italic")
        _draw(pen, frames, labels, scale, colours)
    return pen.figure


def _labels(columns: Columns, pitch: float, largest: float) -> dict[Node, _Label]:
    """A passage has one only where the strip ends or begins."""
    (divisor, unit), labels = wording.energy_unit(largest), {}
    for column in columns:
        room = (_LAST_LABELS if column is columns[-1] else pitch - _BAR) - 5
        for node in column:
            if node.role != "passage" or column is columns[0] or column is columns[-1]:
                sizes = (node.taken, node.given) if node.role == "process" else (node.mwh,)
                amount = " → ".join(wording.number(mwh / divisor, 2) for mwh in sizes)
                name = canvas.wrap(node.label, room / (canvas.BOLD if node.role == "carrier" else 1), FONT)
                labels[node] = _Label(name, canvas.wrap(f"{amount} {unit}", room, FONT))
    return labels


def _draw(
    pen: Pen, frames: dict[Node, Frame], labels: dict[Node, _Label], scale: float, colours: dict[str, str]
) -> None:
    starts, ends = dict[Link, float](), dict[Link, float]()
    for node, frame in frames.items():
        leaving = [link for link in node.out_of if link.target in frames]
        entering = [link for link in node.into if link.source in frames]
        starts |= _ports(sorted(leaving, key=lambda link: frames[link.target].top), frame, scale)
        ends |= _ports(sorted(entering, key=lambda link: frames[link.source].top), frame, scale)
    bands = [
        _band(frames[link.source].right, start, frames[link.target].left, ends[link], link.mwh * scale)
        for link, start in starts.items()
    ]
    pen.curves(bands, facecolor=[colours[link.carrier] for link in starts], alpha=0.38, linewidth=0)
    paints = [colours.get(node.carrier or "", INK) for node in labels]
    pen.shapes([frames[node] for node in labels], facecolor=paints, linewidth=0)
    for node, label in labels.items():
        x, y = frames[node].right + 3, (frames[node].top + frames[node].bottom - label.height) / 2 + 9
        pen.write_lines(x, y, label.name, fontweight="bold" if node.role == "carrier" else "normal")
        pen.write_lines(x, y + canvas.LINE * len(label.name), label.amount)


def _frames(
    columns: Columns, labels: dict[Node, _Label], scale: float, pitch: float, top: float
) -> tuple[dict[Node, Frame], float]:
    """Each node is centred in a slot that holds its label too, and the slots are spread over the height.

    The second value is where they end.
    """
    slots = [
        np.array([max(n.mwh * scale, labels[n].height if n in labels else 0) for n in column])
        for column in columns
    ]
    height, frames = max(sizes.sum() + _GAP * len(sizes) for sizes in slots), {}
    for index, (column, sizes) in enumerate(zip(columns, slots, strict=True)):
        sizes = sizes + (height - sizes.sum()) / len(sizes)
        for node, middle in zip(column, top + sizes.cumsum() - sizes / 2, strict=True):
            half, left = max(node.mwh * scale, _THINNEST) / 2, index * pitch
            frames[node] = Frame(left, left + _BAR * (node in labels), middle - half, middle + half)
    return frames, top + height


def _ports(links: Sequence[Link], frame: Frame, scale: float) -> dict[Link, float]:
    """Where the middle of each link meets one side of a node."""
    widths = np.array([link.mwh * scale for link in links])
    top = (frame.top + frame.bottom - widths.sum()) / 2
    return dict(zip(links, top + widths.cumsum() - widths / 2, strict=True))


def _band(left: float, start: float, right: float, end: float, width: float) -> Path:
    half, bend = np.array([0, max(width, _THINNEST) / 2]), (left + right) / 2
    edge = np.array([(left, start), (bend, start), (bend, end), (right, end)])
    curve = [Path.CURVE4] * 3
    points = [*(edge - half), *(edge + half)[::-1], edge[0]]
    return Path(points, [Path.MOVETO, *curve, Path.LINETO, *curve, Path.CLOSEPOLY])
