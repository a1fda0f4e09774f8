"""Outlooks in the tree, and the conditions that they give a node-year."""

from dataclasses import replace

import pytest

from campuszero.errors import ModelError
from campuszero.model.scenarios.branching import build_tree
from campuszero.model.scenarios.outlook import Factors, Outlook, Prospect
from tests.instances import PAPER_TECHNOLOGIES
from tests.networks import random_network, regrown

TIGHT = Factors(demand={"heat": 1.21}, price={"electricity": 4}, emission_factor={"gas": 1.44})
MARKET = Outlook("market", (Prospect("calm", 0.7), Prospect("tight", 0.3, TIGHT)), years=4)


def test_an_outlook_varies_fastest_and_compounds_over_its_years():
    tree = build_tree(PAPER_TECHNOLOGIES, 3, 2, [MARKET])
    assert [node.label for node in tree.nodes[1:5]] == ["ssc", "sst", "sfc", "sft"]
    assert tree.nodes[2].probability == pytest.approx(0.3333 * 0.5357 * 0.3)
    assert tree.nodes[2].outlook.demand == pytest.approx({"heat": 1.1})
    assert tree.leaves[-1].outlook.price == pytest.approx({"electricity": 4})
    assert tree.path_probabilities.sum() == pytest.approx(1)


def test_two_outlooks_multiply():
    tree = build_tree((), 2, 4, [MARKET, replace(MARKET, name="other")])
    assert [leaf.outlook.price.get("electricity", 1) for leaf in tree.leaves] == [1, 4, 4, 16]


def test_the_subtrees_keep_their_factors():
    tree = build_tree(PAPER_TECHNOLOGIES, 3, 2, [MARKET])
    assert tree.path_label(tree.hardest_leaf()) == "sst-sst"
    assert tree.through(tree.leaves[-1]).leaves[0].outlook == tree.leaves[-1].outlook
    means = [node.outlook.price.get("electricity", 1) for node in tree.mean_path().nodes]
    assert means == pytest.approx([1, 1.3, 1.3**2])


def test_no_path_is_hardest_where_each_has_more_of_some_demand():
    warm, cold = (Prospect(name, 0.5, Factors(demand={name: 1.1})) for name in ("cooling", "heat"))
    assert build_tree((), 2, 5, [Outlook("climate", (warm, cold))]).hardest_leaf() is None


def test_a_subproblem_has_the_sites_growth_times_its_nodes_factors():
    base = random_network(4)
    instance = regrown(base, base.technologies, [MARKET])
    node_year, (power, heat, gas) = (
        instance.node_years[-1],
        map(base.carriers.index, ("electricity", "heat", "gas")),
    )
    period, plain = instance.period(node_year), base.period(base.node_years[-1])
    assert period.demand[[power, heat]] == pytest.approx(plain.demand[[power, heat]] * [[1], [1.1]])
    assert period.price[power] == pytest.approx(2 * plain.price[power])
    assert period.export_price[power] == pytest.approx(2 * plain.export_price[power])
    assert period.emission_factor[gas] == pytest.approx(1.2 * plain.emission_factor[gas])
    assert len({instance.conditions(node_year) for node_year in instance.node_years}) == 2 + 2 * 2


def test_probabilities_must_add_up():
    with pytest.raises(ModelError, match=r"outlook 'market' add up to 0\.7"):
        replace(MARKET, branches=MARKET.branches[:1])
