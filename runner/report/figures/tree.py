"""The scenario tree, with a small table of each node's installations by year.

The top of the tree spreads sideways until the columns are full. Below that, each column lists a node's
descendants. Where they are too many for a page, it has one box per stage, for the average of its nodes.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from campuszero.model.common import Floats
from campuszero.runner.report import wording
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import FONT, MUTED, PALE, RULE, WIDTH, Frame, Pen, Points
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
_NARROWEST_NAME, _WIDEST_WORD, _WIDEST_NAME, _SWATCH, _GUTTER, _INDENT = 53, 100, 170, 9, 6, 6
_MOST_YEAR_COLUMNS = 15


class _Text(NamedTuple):
    """What a box says, wrapped to its width."""

    width: float
    cell: float
    chance: str
    title: list[str]
    rows: list[tuple[int, list[str], Floats]]
    """A technology's position, its name, and the capacity added."""

    @property
    def header(self) -> float:
        return _HEADER + _LINE + canvas.LINE * (len(self.title) - 1)

    @property
    def height(self) -> float:
        wrapped = sum(len(name) - 1 for _, name, _ in self.rows)
        return self.header + _LINE * max(len(self.rows), 1) + canvas.LINE * wrapped + _PAD - 1


@dataclass(frozen=True)
class TreeDrawing:
    outlook: Outlook
    layout: Layout
    year_spans: list[list[range]]
    """By stage: its years, from 0, that each column of a table adds up."""
    names: dict[int, str]
    """By position, of the technologies that are ordered."""
    cell: float
    """The least width of a column."""

    @classmethod
    def of(cls, outlook: Outlook) -> "TreeDrawing":
        lengths = outlook.inputs.stage_lengths
        merged = math.ceil(max(lengths) / _MOST_YEAR_COLUMNS)
        spans = [[range(start, min(start + merged, n)) for start in range(0, n, merged)] for n in lengths]
        digits = len(_amount(merged * outlook.built.max(initial=0)))
        cell = max(19, 4.8 * digits, 32 if merged > 1 else 0)
        technologies = outlook.inputs.technologies
        names = {i: outlook.names.technology(technologies[i].name) for i in outlook.ordered}
        words = (word.rstrip() for name in names.values() for word in canvas.words_of(name))
        word = min(max([_NARROWEST_NAME, *(canvas.text_width(word, FONT) for word in words)]), _WIDEST_WORD)
        narrowest = max(_SWATCH + word + 2 * _PAD + max(map(len, spans)) * cell + _GUTTER, WIDTH / 4)
        layout = lay_out(outlook.inputs.nodes, max(int(WIDTH // narrowest), 1))
        return cls(outlook, layout, spans, names, cell)

    def table(self, box: Box) -> dict[int, Floats]:
        """By technology that the box builds: the capacity added in each span of years."""
        weights = np.array([node.probability for node in box.nodes])
        built = [self.outlook.built[self.outlook.node_years(node)] for node in box.nodes]
        mean = np.average(built, axis=0, weights=weights if weights.any() else None)
        added = np.add.reduceat(mean, [span.start for span in self._spans(box)], axis=0)
        return {position: column for position, column in enumerate(added.T) if column.any()}

    def _spans(self, box: Box) -> list[range]:
        return self.year_spans[box.nodes[0].stage]

    @cached_property
    def _name_width(self) -> float:
        """What the longest name takes, if it is not wrapped."""
        widths = (canvas.text_width(name, FONT) + 1 for name in self.names.values())
        return min(max([_NARROWEST_NAME, *widths]), _WIDEST_NAME)

    def _text(self, box: Box) -> _Text:
        columns, longest = len(self._spans(box)), max(map(len, self.year_spans))
        ample = max(_SWATCH + self._name_width + 2 * _PAD, 150) + 36 * longest
        width = min(WIDTH / self.layout.columns - _GUTTER, ample) - box.depth * _INDENT
        inner = width - 2 * _PAD
        cell = min(max((inner - _SWATCH - self._name_width) / columns, self.cell), 36)
        chance = wording.percent(sum(node.probability for node in box.nodes), 2) * (
            len(self.outlook.leaves) > 1
        )
        room = (inner - canvas.text_width(chance, FONT)) / canvas.BOLD
        title = canvas.wrap(_title(box, self.outlook), room, FONT)
        rows, room = [], max(inner - _SWATCH - columns * cell, _NARROWEST_NAME)
        for position, amounts in self.table(box).items():
            rows.append((position, canvas.wrap(self.names[position], room, FONT), amounts))
        return _Text(width, cell, chance, title, rows)

    def draw(self) -> Figure:
        texts = [self._text(box) for box in self.layout.boxes]
        frames = self._frames(texts)
        height = max(frame.bottom for frame in frames) + 2
        paints = {position: canvas.fill(place) for place, position in enumerate(self.names)}
        technologies = self.outlook.inputs.technologies
        keys = [canvas.area_key(f"{self.names[i]}, {technologies[i].unit}", **paints[i]) for i in paints]
        pen = Pen(height, keys)
        pen.lines([self._link(index, frames) for index in range(1, len(frames))], MUTED)
        headers = [f._replace(bottom=f.top + text.header) for f, text in zip(frames, texts, strict=True)]
        pen.shapes(headers, facecolor=PALE, linewidth=0)
        pen.shapes(frames, facecolor="none", edgecolor=RULE, linewidth=0.8)
        swatches: dict[int, list[Frame]] = defaultdict(list)
        for box, text, frame in zip(self.layout.boxes, texts, frames, strict=True):
            for position, swatch in self._fill_box(pen, box, text, frame).items():
                swatches[position].append(swatch)
        for position, own in swatches.items():
            pen.shapes(own, linewidth=0, **paints[position])
        return pen.figure

    def _fill_box(self, pen: Pen, box: Box, text: _Text, frame: Frame) -> dict[int, Frame]:
        """Returns where the swatch of each technology goes."""
        left, right, y = frame.left + _PAD, frame.right - _PAD, frame.top + _HEADER - 4.5
        pen.write_lines(left, y, text.title, fontweight="bold")
        pen.write(right, y, text.chance, ha="right", color=MUTED)

        ends = right - text.cell * np.arange(len(self._spans(box)))[::-1]
        y = frame.top + text.header - 4.5
        pen.write(left, y, "Year", color=MUTED)
        for x, label in zip(ends, self._year_labels(box), strict=True):
            pen.write(x, y, label, ha="right", color=MUTED)

        y += 3.5
        if not text.rows:
            pen.write(left, y + _LINE, "Nothing is built", color=MUTED)
            return {}
        swatches = {}
        pen.lines([[(x + 1.5, y + 1), (x + 1.5, frame.bottom - 1)] for x in ends[:-1]], PALE)
        for position, name, amounts in text.rows:
            y += _LINE
            swatches[position] = Frame(left, left + 4, y - 7.5, y + 1.5)
            pen.write_lines(left + 7, y, name)
            for x, amount in zip(ends[amounts > 0], amounts[amounts > 0], strict=True):
                pen.write(x, y, _amount(amount), ha="right")
            y += canvas.LINE * (len(name) - 1)
        return swatches

    def _year_labels(self, box: Box) -> list[str]:
        """A calendar year has room for two digits."""
        inputs = self.outlook.inputs
        first = inputs.calendar.number(inputs.years_of(box.nodes[0])[0])
        ends = (dict.fromkeys((first + span[0], first + span[-1])) for span in self._spans(box))
        if inputs.start_year is None:
            return ["–".join(map(str, years)) for years in ends]
        return ["’" + "–".join(f"{year % 100:02}" for year in years) for years in ends]

    def _frames(self, texts: list[_Text]) -> list[Frame]:
        boxes, heights, width = self.layout.boxes, [text.height for text in texts], texts[0].width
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


def _title(box: Box, outlook: Outlook) -> str:
    node = box.nodes[0]
    if len(outlook.leaves) == 1:
        years = outlook.inputs.years_of(node)
        return wording.title(outlook.inputs.calendar.span(years[0], years[-1]))
    if len(box.nodes) > 1:
        return f"Average of {len(box.nodes):,} nodes"
    name = "now" if node.parent is None else outlook.names.branches[node.number]
    return f"Node {node.number}: {name}" if name else f"Node {node.number}"


def _amount(capacity: float) -> str:
    if capacity >= 9.95:
        return f"{capacity:.0f}"
    return f"{capacity:.1f}".removesuffix(".0") if capacity >= 0.05 else "<.1"
