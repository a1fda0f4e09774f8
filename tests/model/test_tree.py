from dataclasses import replace

import pytest

from campuszero.errors import ModelError
from campuszero.model.campus.technology import Advancement, Branch
from campuszero.model.scenarios.branching import build_tree
from tests.instances import PAPER_TECHNOLOGIES, certain

SOLAR = PAPER_TECHNOLOGIES[0]


def test_the_papers_tree_is_numbered_by_stage_with_solar_first():
    tree = build_tree(PAPER_TECHNOLOGIES, 3, 5)
    assert (len(tree.nodes), len(tree.leaves), tree.years) == (21, 16, 15)
    assert [node.label for node in tree.nodes[:5]] == ["", "ss", "sf", "fs", "ff"]
    third = tree.leaves[2]
    assert (third.number, tree.path_label(third), list(tree.years_of(third))) == (
        8,
        "ss-fs",
        [11, 12, 13, 14, 15],
    )
    assert third.probability == pytest.approx(0.3333 * 0.5357 * 0.6667 * 0.5357)
    assert third.cost["solar_12mw"] == third.cost["solar_6mw"] == pytest.approx(0.8562 * 0.551)
    assert third.efficiency["solar_6mw"] == pytest.approx(1.0557 * 1.1328)
    assert third.efficiency["heat_pump"] == pytest.approx(1.312)


def test_other_stage_lengths_scale_the_multipliers():
    child = build_tree(PAPER_TECHNOLOGIES, 2, 2).nodes[1]
    assert child.cost["battery"] == pytest.approx(0.6344**0.4)
    assert child.efficiency["heat_pump"] == pytest.approx(1 + 0.156 * 0.4)


def test_three_branches_and_clashing_initials():
    branches = Branch("slow", 0.2, 0.9), Branch("steady", 0.3, 0.8), Branch("fast", 0.5, 0.5)
    technologies = replace(SOLAR, advancement=Advancement("a", branches)), PAPER_TECHNOLOGIES[5]
    tree = build_tree(technologies, 3, 1)
    assert len(tree.leaves) == 36
    assert sum(leaf.probability for leaf in tree.leaves) == pytest.approx(1)
    assert tree.nodes[3].label == "steady/slow"


def test_single_and_mean_paths_are_certain():
    tree = build_tree(PAPER_TECHNOLOGIES, 3, 5)
    single, mean = tree.through(tree.leaves[-1]), tree.mean_path()
    for path in single, mean:
        assert [(node.index, node.parent, node.probability) for node in path.nodes] == [
            (0, None, 1),
            (1, 0, 1),
            (2, 1, 1),
        ]
    assert single.nodes[2].cost["battery"] == pytest.approx(0.3484**2)
    assert mean.nodes[2].cost["battery"] == pytest.approx((0.5357 * 0.6344 + 0.4643 * 0.3484) ** 2)


def test_impossible_advancement_is_refused():
    with pytest.raises(ModelError, match=r"'a' add up to 0\.9"):
        Advancement("a", (Branch("slow", 0.4), Branch("fast", 0.5)))
    fading = replace(SOLAR, advancement=certain("fading", 1, 0.4, additive_efficiency=True))
    with pytest.raises(ModelError, match="no efficiency by stage 3"):
        build_tree([fading], 3, 5)


def test_the_tree_through_a_node_has_conditional_probabilities():
    tree = build_tree(PAPER_TECHNOLOGIES, 3, 5)
    through = tree.through(tree.nodes[2])
    assert [(node.label, node.parent) for node in through.nodes[:3]] == [("", None), ("sf", 0), ("ss", 1)]
    assert [node.probability for node in through.nodes] == pytest.approx(
        [1, 1, *(n.probability for n in tree.nodes[1:5])]
    )
