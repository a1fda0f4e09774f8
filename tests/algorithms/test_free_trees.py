"""Unequal stages, branches that come once or refuse a technology, and trees by hand."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive, path_benders, year_benders
from campuszero.algorithms.analyses.baseline import carry_on
from campuszero.algorithms.analyses.information import value_of_information
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import PathSettings, Settings
from campuszero.errors import ModelError
from campuszero.model.campus.technology import Advancement, Branch, Generator, Storage
from campuszero.model.scenarios.branching import build_tree, tree_by_hand
from campuszero.model.scenarios.given import GivenNode, stages_of
from campuszero.model.scenarios.outlook import Factors, Outlook, Prospect
from campuszero.model.solution.plan import InfeasiblePlanError, check_investments
from campuszero.model.validation.orders import require_keepable
from tests.algorithms.test_any_campus import assert_costs
from tests.algorithms.test_networks import GAP, assert_agrees
from tests.networks import random_network, seeds, small_campus, with_free_tree, with_risk

PERMIT = Advancement(
    "permit", (Branch("granted", 0.25, 0.5), Branch("refused", 0.75, available=False)), years=1
)
PANELS = Generator(
    name="panels",
    carrier="electricity",
    series="sun",
    capacity_mw=1,
    cost=100,
    lifetime=9,
    advancement=PERMIT,
)
METHODS = pytest.mark.parametrize("solve", [extensive.solve, year_benders.solve, path_benders.solve])


def campus(tree, panels=PANELS, price=10, **site):
    series = {"output": {"sun": [1]}, "price": {"electricity": [price]}}
    return replace(small_campus([panels], {"electricity": [1]}, site=site, **series), tree=tree)


def test_a_branch_compounds_over_the_stage_that_it_leaves():
    halving = replace(PANELS, advancement=Advancement("a", (Branch("only", 1, 0.5),), years=1))
    tree = build_tree([halving], 3, [1, 3, 2])
    assert [node.cost["panels"] for node in tree.nodes] == [1, 0.5, 0.5**4]
    assert [list(tree.years_of(node)) for node in tree.nodes] == [[1], [2, 3, 4], [5, 6]]


def test_a_refusal_lasts_until_the_advancement_branches_again():
    tree = build_tree([replace(PANELS, advancement=replace(PERMIT, stages=(2, 4)))], 4, 1)
    refused = {tree.path_label(node): [] for node in tree.leaves}
    for leaf in tree.leaves:
        refused[tree.path_label(leaf)] = [len(node.unavailable) for node in tree.path(leaf)]
    assert refused == {"g-g": [0, 0, 0, 0], "g-r": [0, 0, 0, 1], "r-g": [0, 1, 1, 0], "r-r": [0, 1, 1, 1]}
    assert [node.cost["panels"] for node in tree.path(tree.leaves[0])] == [1, 0.5, 0.5, 0.25]


@METHODS
def test_what_may_be_refused_is_ordered_while_it_can_be(solve):
    instance = campus(build_tree([PANELS], 2, [1, 2]), final_purchase_share={"electricity": 0})
    assert_costs(solve(instance, Settings(gap=1e-6), Monitor()).plan, installation=100)


@METHODS
def test_a_refused_path_buys_for_the_length_of_its_stage(solve):
    instance = campus(build_tree([PANELS], 2, [1, 2]), price=30)
    plan = solve(instance, Settings(gap=1e-6), Monitor()).plan
    assert_costs(plan, installation=0.25 * 50, electricity=30 + 0.75 * 60)


def test_the_check_refuses_an_order_that_is_not_available():
    with pytest.raises(InfeasiblePlanError, match="panels is not available"):
        check_investments(campus(build_tree([PANELS], 2, 1)), np.array([[0.0], [0], [1]]), relaxed=True)


def test_a_commitment_must_be_available_on_every_path():
    panels = replace(PANELS, committed={2: 1})
    with pytest.raises(
        ModelError, match=r"technologies.panels.committed .* not available then on the path r"
    ):
        require_keepable(campus(build_tree([panels], 2, 1), panels), relaxed=True)


def test_the_mean_path_lacks_what_is_likely_refused():
    instance = campus(build_tree([PANELS], 2, [1, 2]), price=30)
    assert instance.tree.mean_path().nodes[1].unavailable == ("panels",)
    solved = extensive.solve(instance, Settings(gap=0), Monitor())
    value = value_of_information(instance, solved, extensive.solve, Settings(gap=0), Monitor())
    assert value.wait_and_see.upper == pytest.approx(0.25 * 80 + 0.75 * 90)


BY_HAND = (
    GivenNode("later", "dear", 1, available={"permit": True}, cost={"permit": 0.1}),
    GivenNode("now"),
    GivenNode("cheap", "now", 0.25, cost={"permit": 0.5}),
    GivenNode("dear", "now", 0.75, available={"permit": False}, factors=Factors(price={"electricity": 2})),
    GivenNode("cheaper", "cheap", 0.4, cost={"permit": 0.5}),
    GivenNode("same", "cheap", 0.6),
)


def test_a_tree_by_hand_compounds_its_multipliers_as_they_are():
    tree = tree_by_hand([PANELS], BY_HAND, [2, 3, 1])
    assert stages_of(BY_HAND) == 3
    assert [(n.label, n.probability, n.cost["panels"], n.unavailable) for n in tree.nodes[1:]] == [
        ("cheap", 0.25, 0.5, ()),
        ("dear", 0.75, 1, ("panels",)),
        ("cheaper", 0.1, 0.25, ()),
        ("same", 0.15, 0.5, ()),
        ("later", 0.75, 0.1, ()),
    ]
    assert tree.leaves[-1].outlook.price == {"electricity": 2}


@METHODS
def test_a_tree_by_hand_costs_what_a_hand_calculation_gives(solve):
    plan = solve(
        campus(tree_by_hand([PANELS], BY_HAND, [1, 1, 1]), price=30), Settings(gap=1e-6), Monitor()
    ).plan
    # On the cheap side, waiting costs 30 + 0.4 × 25 + 0.6 × 30, which is more than 50.
    assert_costs(plan, installation=0.25 * 50 + 0.75 * 10, electricity=30 + 0.75 * 60)


def test_carrying_on_as_today_keeps_the_prices_of_a_tree_by_hand():
    instance = campus(tree_by_hand([PANELS], BY_HAND, [1, 1, 2]), price=30)
    assert_costs(
        carry_on(instance, extensive.solve, Settings(), Monitor()).plan, electricity=30 + 3 * 1.75 * 30
    )


def test_a_tree_by_hand_can_repeat_the_branches():
    market = Outlook(
        "market", (Prospect("calm", 0.5), Prospect("tight", 0.5, Factors(price={"electricity": 3}))), 1
    )
    branched = build_tree([PANELS], 2, 1, [market])
    given = [GivenNode("now")] + [
        GivenNode(
            b.name + p.name,
            "now",
            b.probability / 2,
            {"permit": b.cost},
            {},
            {"permit": b.available},
            p.factors,
        )
        for b in PERMIT.branches
        for p in market.branches
    ]
    by_hand = tree_by_hand([PANELS], given, [1, 1])
    assert [replace(n, label="") for n in by_hand.nodes] == [replace(n, label="") for n in branched.nodes]


@pytest.mark.parametrize("seed", seeds(3, 40))
def test_year_benders_on_random_trees(seed):
    instance = with_free_tree(random_network(seed), seed)
    instance = with_risk(instance, seed) if seed % 2 else instance
    assert_agrees(year_benders.solve, instance, Settings(gap=GAP, relax=seed % 3 > 0))


@pytest.mark.parametrize("seed", seeds(1, 6))
def test_the_papers_methods_on_random_trees(seed):
    instance = with_free_tree(random_network(seed, steps=6), seed)
    unstored = tuple(t for t in instance.technologies if not isinstance(t, Storage))
    settings = PathSettings(gap=GAP, relax=True)
    assert_agrees(path_benders.solve, replace(instance, technologies=unstored), settings)


@pytest.mark.parametrize("seed", seeds(1, 6))
def test_classical_benders_on_random_trees(seed):
    """With one cut for the whole tree it may need thousands of iterations, so it is stopped after 50."""
    instance, stop = with_free_tree(random_network(seed, steps=6), seed), threading.Event()
    monitor = Monitor(on_progress=lambda now: now.iteration < 50 or stop.set(), interrupt=stop)
    exact = extensive.solve(instance, Settings(gap=0, relax=True), Monitor())
    result = path_benders.solve(instance, PathSettings(gap=GAP, relax=True, per_path=False), monitor)
    assert result.status == ("interrupted" if stop.is_set() else exact.status)
    if exact.plan is not None:
        slack = 2e-6 * abs(exact.upper_bound)
        assert result.raw_lower_bound - slack <= exact.upper_bound <= result.upper_bound + slack
        assert result.gap <= GAP or stop.is_set()


@pytest.mark.parametrize("lengths", [(1, 2, 1), (2, 1, 3)])
def test_the_correction_joins_stages_of_any_length(lengths):
    battery = Storage(name="battery", carrier="electricity", capacity_mwh=1, cost=3, lifetime=9)
    series = {"output": {"sun": [0, 2, 1]}, "price": {"electricity": [40, 30, 5]}}
    instance = small_campus([PANELS, battery], {"electricity": [1, 1, 1]}, **series)
    instance = replace(instance, tree=build_tree([PANELS, battery], 3, lengths))
    exact, result = (
        solve(instance, Settings(gap=1e-6), Monitor()) for solve in (extensive.solve, path_benders.solve)
    )
    assert result.raw_lower_bound - 1e-4 <= exact.upper_bound <= result.upper_bound + 1e-4
