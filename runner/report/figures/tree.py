"""The scenario tree, with a small table of each node's installations by year.

The top of the tree spreads sideways until the columns are full. Below that, each column lists a node's
descendants. Where they are too many for a page, it has one box per stage, for the average of its nodes.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from campuszero.model.common import Floats
from campuszero.runner.report import wording
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import BLUE, FONT, MUTED, PALE, RULE, WIDTH, Frame, Pen, Points
from campuszero.runner.report.outlook import Outlook
from campuszero.runner.results.schema.details import TreeNode

MOST_ROWS = 11


@dataclass(frozen=True)
class Box:
    nodes: tuple[TreeNode, ...]
    """One node, or several of one stage that are averaged."""
    row: int
    centre: float
    """Across the page, from 0 to 1."""
    parent: int | None
    """The position of the box that it hangs from."""
    depth: int = 0
    """How far down a column's list it is nested; 0 where the tree still spreads sideways."""


@dataclass(frozen=True)
class Layout:
    boxes: list[Box]
    columns: int

    @property
    def rows(self) -> int:
        return 1 + max(box.row for box in self.boxes)

    @property
    def averaged(self) -> bool:
        return any(len(box.nodes) > 1 for box in self.boxes)


def lay_out(nodes: Sequence[TreeNode], most_columns: int) -> Layout:
    """The most detailed layout that fits a page."""
    stages = [list(group) for _, group in itertools.groupby(nodes, key=lambda node: node.stage)]
    widest = max(stage for stage, group in enumerate(stages) if len(group) <= most_columns)
    split = min(max(widest, 1), len(stages) - 1)
    for averaged in (False, True):
        layout = _arrange(stages, split, most_columns, averaged=averaged)
        if layout.rows <= max(MOST_ROWS, len(stages)):
            return layout
    return _arrange(stages, 0, most_columns, averaged=True)


def _arrange(stages: list[list[TreeNode]], split: int, most_columns: int, *, averaged: bool) -> Layout:
    """Stages up to `split` spread sideways. The nodes of `split` wrap into bands if they must."""
    children: dict[int | None, list[TreeNode]] = {}
    for node in itertools.chain(*stages):
        children.setdefault(node.parent, []).append(node)
    boxes: list[Box] = []
    position: dict[int | None, int] = {}

    def add(group: Sequence[TreeNode], row: int, centre: float, depth: int = 0) -> None:
        boxes.append(Box(tuple(group), row, centre, position.get(group[0].parent), depth))
        position.update({node.number: len(boxes) - 1 for node in group})

    def listed(group: list[TreeNode]) -> Iterator[list[TreeNode]]:
        below = [child for node in group for child in children.get(node.number, [])]
        for part in [below] if averaged and below else [[child] for child in below]:
            yield part
            yield from listed(part)

    for stage in stages[:split]:
        for place, node in enumerate(stage):
            add([node], node.stage, (place + 0.5) / len(stage))
    bands = math.ceil(len(stages[split]) / most_columns)
    columns = math.ceil(len(stages[split]) / bands)
    lists = [list(listed([head])) for head in stages[split]]
    height = 1 + max(map(len, lists))
    for place, (head, below) in enumerate(zip(stages[split], lists, strict=True)):
        band, column = divmod(place, columns)
        top, centre = split + band * height, (column + 0.5) / columns
        add([head], top, centre)
        for row, group in enumerate(below, start=top + 1):
            add(group, row, centre, 0 if averaged else group[0].stage - split)
    return Layout(boxes, columns)


_LINE, _HEADER, _PAD = 11.5, 15, 4
_NAME, _GUTTER, _INDENT = 62, 6, 6
_MOST_YEAR_COLUMNS = 15


@dataclass(frozen=True)
class TreeDrawing:
    outlook: Outlook
    layout: Layout
    year_spans: list[list[range]]
    """By stage: its years, from 0, that each column of a table adds up."""

    @classmethod
    def of(cls, outlook: Outlook) -> "TreeDrawing":
        lengths = outlook.inputs.stage_lengths
        merged = math.ceil(max(lengths) / _MOST_YEAR_COLUMNS)
        spans = [[range(start, min(start + merged, n)) for start in range(0, n, merged)] for n in lengths]
        digits = len(_amount(merged * outlook.built.max(initial=0)))
        cell = max(19, 4.8 * digits, 32 if merged > 1 else 0)
        narrowest = max(_NAME + 2 * _PAD + max(map(len, spans)) * cell + _GUTTER, WIDTH / 4)
        return cls(outlook, lay_out(outlook.inputs.nodes, max(int(WIDTH // narrowest), 1)), spans)

    def table(self, box: Box) -> dict[int, Floats]:
        """By technology that the box builds: the capacity added in each span of years."""
        weights = np.array([node.probability for node in box.nodes])
        built = [self.outlook.built[self.outlook.node_years(node)] for node in box.nodes]
        mean = np.average(built, axis=0, weights=weights if weights.any() else None)
        added = np.add.reduceat(mean, [span.start for span in self._spans(box)], axis=0)
        return {position: column for position, column in enumerate(added.T) if column.any()}

    def _spans(self, box: Box) -> list[range]:
        return self.year_spans[box.nodes[0].stage]

    def draw(self) -> Figure:
        tables = [self.table(box) for box in self.layout.boxes]
        frames = self._frames(tables)
        height = max(frame.bottom for frame in frames) + 2
        technologies = enumerate(self.outlook.inputs.technologies)
        keys = [
            canvas.area_key(f"{technology.name}, {technology.unit}", **canvas.fill(position))
            for position, technology in technologies
            if any(position in table for table in tables)
        ]
        pen = Pen(height, keys)
        pen.lines([self._link(index, frames) for index in range(1, len(frames))], MUTED)
        pen.shapes([f._replace(bottom=f.top + _HEADER + _LINE) for f in frames], facecolor=PALE, linewidth=0)
        pen.shapes(frames, facecolor="none", edgecolor=RULE, linewidth=0.8)
        swatches: dict[int, list[Frame]] = defaultdict(list)
        for box, table, frame in zip(self.layout.boxes, tables, frames, strict=True):
            for position, swatch in self._fill_box(pen, box, table, frame).items():
                swatches[position].append(swatch)
        for position, own in swatches.items():
            pen.shapes(own, linewidth=0, **canvas.fill(position))
        return pen.figure

    def _fill_box(self, pen: Pen, box: Box, table: dict[int, Floats], frame: Frame) -> dict[int, Frame]:
        """Returns where the swatch of each technology goes."""
        left, right, y = frame.left + _PAD, frame.right - _PAD, frame.top + _HEADER - 4.5
        chance = wording.percent(sum(node.probability for node in box.nodes), 2)
        room = (right - left - canvas.text_width(chance, FONT)) / canvas.BOLD
        pen.write(left, y, canvas.shorten(_title(box), room, FONT), fontweight="bold")
        pen.write(right, y, chance, ha="right", color=MUTED)

        cell = min((right - left - _NAME) / len(self._spans(box)), 36)
        ends = right - cell * np.arange(len(self._spans(box)))[::-1]
        y += _LINE
        labels, prospects = self._year_labels(box), box.nodes[0].prospects if len(box.nodes) == 1 else []
        room = ends[0] - left - canvas.text_width(labels[0], FONT) - 3
        outlook = canvas.shorten(", ".join(prospects), room, FONT)
        pen.write(left, y, outlook or "Year", color=BLUE if outlook else MUTED)
        for x, label in zip(ends, labels, strict=True):
            pen.write(x, y, label, ha="right", color=MUTED)

        y += 3.5
        if not table:
            pen.write(left, y + _LINE, "Nothing is built", color=MUTED)
            return {}
        swatches = {}
        pen.lines([[(x + 1.5, y + 1), (x + 1.5, frame.bottom - 1)] for x in ends[:-1]], PALE)
        for position, amounts in table.items():
            y += _LINE
            swatches[position] = Frame(left, left + 4, y - 7.5, y + 1.5)
            name = self.outlook.inputs.technologies[position].name
            taken = canvas.text_width(_amount(amounts[0]), FONT) if amounts[0] else 0
            pen.fit(left + 7, y, name, ends[0] - left - 9 - taken)
            for x, amount in zip(ends[amounts > 0], amounts[amounts > 0], strict=True):
                pen.write(x, y, _amount(amount), ha="right")
        return swatches

    def _year_labels(self, box: Box) -> list[str]:
        """A calendar year has room for two digits."""
        inputs = self.outlook.inputs
        first = inputs.calendar.number(inputs.years_of(box.nodes[0])[0])
        ends = (dict.fromkeys((first + span[0], first + span[-1])) for span in self._spans(box))
        if inputs.start_year is None:
            return ["–".join(map(str, years)) for years in ends]
        return ["’" + "–".join(f"{year % 100:02}" for year in years) for years in ends]

    def _frames(self, tables: list[dict[int, Floats]]) -> list[Frame]:
        boxes = self.layout.boxes
        width = min(WIDTH / self.layout.columns - _GUTTER, 150 + 36 * max(map(len, self.year_spans)))
        heights = [_HEADER + (1 + max(len(table), 1)) * _LINE + _PAD - 1 for table in tables]
        tops = [1.0]
        for row in range(self.layout.rows):
            tallest = max(
                (tall for box, tall in zip(boxes, heights, strict=True) if box.row == row), default=0
            )
            nested = any(box.depth for box in boxes if box.row == row + 1)
            tops.append(tops[-1] + tallest + (8 if nested else 20))
        return [
            Frame(
                box.centre * WIDTH - width / 2 + box.depth * _INDENT,
                box.centre * WIDTH + width / 2,
                tops[box.row],
                tops[box.row] + height,
            )
            for box, height in zip(boxes, heights, strict=True)
        ]

    def _link(self, index: int, frames: list[Frame]) -> Points:
        """The line from a box's parent to the box."""
        box = self.layout.boxes[index]
        assert box.parent is not None
        child, parent = frames[index], frames[box.parent]
        if box.depth:
            x, y = parent.left + _INDENT / 2, child.top + _HEADER / 2
            return [(x, parent.bottom), (x, y), (child.left, y)]
        bus, start = child.top - 10, [(parent.centre, parent.bottom)]
        if box.row > self.layout.boxes[box.parent].row + 1:  # A later band: go round by the margin.
            start += [(parent.centre, parent.bottom + 10), (1, parent.bottom + 10)]
        return [*start, (start[-1][0], bus), (child.centre, bus), (child.centre, child.top)]


def _title(box: Box) -> str:
    node = box.nodes[0]
    if len(box.nodes) > 1:
        return f"Average of {len(box.nodes):,} nodes"
    name = "now" if node.parent is None else node.path
    return f"Node {node.number}: {name}" if name else f"Node {node.number}"


def _amount(capacity: float) -> str:
    if capacity >= 9.95:
        return f"{capacity:.0f}"
    return f"{capacity:.1f}".removesuffix(".0") if capacity >= 0.05 else "<.1"
