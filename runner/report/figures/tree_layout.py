"""Which boxes the scenario tree is drawn with, and in which row and column each stands.

The top of the tree spreads sideways until the columns are full. Below that, each column lists a node's
descendants. Where they are too many for a page, it has one box per stage, for the average of its nodes.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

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
    for place, head in enumerate(stages[split]):
        (band, column), below = divmod(place, columns), list(listed([head]))
        top, centre = split + band * (1 + len(below)), (column + 0.5) / columns
        add([head], top, centre)
        for row, group in enumerate(below, start=top + 1):
            add(group, row, centre, 0 if averaged else group[0].stage - split)
    return Layout(boxes, columns)
