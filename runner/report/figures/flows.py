"""The energy-flow diagram of a year: bands from sources, through carriers and conversions, to uses."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.path import Path

from campuszero.runner.report import wording
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import INK, WIDTH
from campuszero.runner.report.figures.flow_layout import Link, Node
from campuszero.runner.report.figures.pen import Frame, Pen

_TALLEST, _BAR, _LABEL, _GAP, _LAST_LABELS, _THINNEST = 210, 7, 22, 7, 112, 0.7
_COLOURS = {"electricity": canvas.ORANGE, "heat": canvas.RED, "cooling": canvas.SKY}
_OTHER_COLOURS = "#8794a0", canvas.GREEN, canvas.PINK, canvas.BLUE, canvas.YELLOW
Columns = Sequence[Sequence[Node]]


def largest_column(diagrams: Sequence[Columns]) -> float:
    """MWh. Diagrams that are drawn to the same can be compared by eye."""
    return max(sum(node.mwh for node in column) for columns in diagrams for column in columns)


def energy_flows(columns: Columns, largest: float, carriers: Sequence[str]) -> Figure:
    scale, others = _TALLEST / largest, [carrier for carrier in carriers if carrier not in _COLOURS]
    colours = _COLOURS | {name: _OTHER_COLOURS[i % len(_OTHER_COLOURS)] for i, name in enumerate(others)}
    pitch = (WIDTH - _LAST_LABELS - _BAR) / (len(columns) - 1)
    frames, height = _frames(columns, scale, pitch)
    pen = Pen(height)

    starts, ends = dict[Link, float](), dict[Link, float]()
    for node, frame in frames.items():
        starts |= _ports(sorted(node.out_of, key=lambda link: frames[link.target].top), frame, scale)
        ends |= _ports(sorted(node.into, key=lambda link: frames[link.source].top), frame, scale)
    bands = [
        _band(frames[link.source].right, start, frames[link.target].left, ends[link], link.mwh * scale)
        for link, start in starts.items()
    ]
    pen.curves(bands, facecolor=[colours[link.carrier] for link in starts], alpha=0.38, linewidth=0)

    drawn = {node: frame for node, frame in frames.items() if node.role != "passage"}
    pen.shapes([*drawn.values()], facecolor=[colours.get(n.carrier or "", INK) for n in drawn], linewidth=0)
    divisor, unit = wording.energy_unit(largest)
    for node, frame in drawn.items():
        x, y = frame.right + 3, (frame.top + frame.bottom) / 2
        room, bold = (pitch - _BAR if node.out_of else _LAST_LABELS) - 5, node.role == "carrier"
        sizes = (node.taken, node.given) if node.role == "process" else (node.mwh,)
        amount = " → ".join(wording.number(mwh / divisor, 2) for mwh in sizes)
        pen.fit(x, y - 2, node.label, room, bold=bold)
        pen.fit(x, y + 8.5, f"{amount} {unit}", room)
    return pen.figure


def _frames(columns: Columns, scale: float, pitch: float) -> tuple[dict[Node, Frame], float]:
    """Each node is centred in a slot that holds its label too, and the slots are spread over the height."""
    slots = [
        np.array([max(n.mwh * scale, 0 if n.role == "passage" else _LABEL) for n in column])
        for column in columns
    ]
    height, frames = max(sizes.sum() + _GAP * len(sizes) for sizes in slots), {}
    for index, (column, sizes) in enumerate(zip(columns, slots, strict=True)):
        sizes = sizes + (height - sizes.sum()) / len(sizes)
        for node, middle in zip(column, sizes.cumsum() - sizes / 2, strict=True):
            half, left = max(node.mwh * scale, _THINNEST) / 2, index * pitch
            right = left + _BAR * (node.role != "passage")
            frames[node] = Frame(left, right, middle - half, middle + half)
    return frames, height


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
