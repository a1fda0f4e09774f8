import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.flows import carrier_colours
from campuszero.runner.report.figures.tree import MOST_ROWS, TreeDrawing, lay_out
from campuszero.runner.report.outlook import Outlook
from campuszero.runner.results.schema.details import TreeNode, read_details

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "normal": np.eye(3),
    "protanopia": [[0.1523, 1.0526, -0.2049], [0.1145, 0.7863, 0.0992], [-0.0039, -0.0481, 1.0520]],
    "deuteranopia": [[0.3673, 0.8606, -0.2280], [0.2801, 0.6725, 0.0474], [-0.0118, 0.0429, 0.9689]],
    "tritanopia": [[1.2555, -0.0767, -0.1788], [-0.0784, 0.9308, 0.1476], [0.0047, 0.6914, 0.3039]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def lab(colour, vision):
    rgb = np.array(to_rgb(colour))
    seen = np.clip(vision @ np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4), 0, 1)
    x, y, z = np.cbrt(TO_XYZ @ seen / TO_XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION.values(), ids=VISION)
def test_colours_stay_apart_for_colour_blind_readers(vision):
    """A difference of 15 in CIELAB is over six times the least that can be seen."""
    fills, strokes = (
        [canvas.fill(i)["facecolor"] for i in range(8)],
        [canvas.stroke(i)["color"] for i in range(7)],
    )
    for a, b in [*itertools.combinations(fills, 2), *itertools.combinations(strokes, 2)]:
        assert np.linalg.norm(lab(a, vision) - lab(b, vision)) >= 15, (a, b)


def test_no_colour_comes_twice_or_looks_like_another():
    carriers = ["electricity", "heat", "cooling", *map(str, range(21))]
    for colours in (
        [canvas.fill(i)["facecolor"] for i in range(24)],
        [canvas.stroke(i)["color"] for i in range(24)],
        carrier_colours(carriers).values(),
    ):
        seen = [lab(colour, VISION["normal"]) for colour in colours]
        assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(seen, 2)) >= 10
    assert len({canvas.fill(i)["facecolor"] for i in range(300)}) == 300


@given(st.text("abW -図", max_size=40), st.integers(25, 200))
def test_wrapped_text_fits_and_loses_no_letter(text, width):
    lines = canvas.wrap(text, width)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert max(map(canvas.text_width, lines)) <= width


def test_a_unit_stays_with_its_number():
    assert canvas.wrap("1,234 → 1,650 GWh", 40) == ["1,234 →", "1,650 GWh"]


def tree(stages, children):
    nodes = [TreeNode(number=1, parent=None, stage=0, probability=1, label="", path="")]
    for parent in nodes:
        for _ in range(children if parent.stage < stages - 1 else 0):
            place = {"number": len(nodes) + 1, "parent": parent.number, "stage": parent.stage + 1}
            nodes.append(parent.model_copy(update=place))
    return nodes


@given(st.integers(1, 7), st.integers(1, 40), st.integers(1, 4))
def test_any_tree_fits_a_page_with_each_node_in_one_box(stages, children, columns):
    children = min(children, int(700 ** (1 / max(stages - 1, 1))))
    nodes = tree(stages, children)
    boxes = (layout := lay_out(nodes, columns)).boxes
    assert layout.rows <= MOST_ROWS and layout.columns <= columns
    assert sorted(node.number for box in boxes for node in box.nodes) == [node.number for node in nodes]
    assert len({(box.row, box.centre) for box in boxes}) == len(boxes)
    for box in boxes[1:]:
        assert {node.parent for node in box.nodes} <= {node.number for node in boxes[box.parent].nodes}
        assert boxes[box.parent].row < box.row


@pytest.mark.parametrize(("stages", "children", "columns"), [(3, 4, 4), (3, 4, 2), (5, 2, 4), (2, 16, 4)])
def test_16_paths_are_drawn_whole(stages, children, columns):
    assert not lay_out(tree(stages, children), columns).averaged


def test_the_boxes_of_a_summarised_tree_add_up_to_the_expected_plan(report_of):
    planning = read_details(report_of("256 paths").parent).planning
    drawing = TreeDrawing.of(Outlook(planning.inputs, planning.investments))
    assert drawing.layout.averaged
    drawn = sum(
        sum(node.probability for node in box.nodes) * drawing.table(box).get(0, np.zeros(1)).sum()
        for box in drawing.layout.boxes
    )
    units = zip(planning.inputs.nodes, planning.investments.units, strict=True)
    assert drawn == pytest.approx(sum(node.probability * 6 * built[0] for node, built in units))
