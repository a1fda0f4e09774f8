"""Each reported threshold is checked with the extensive form, just above and just below."""

from dataclasses import replace

import pytest

from campuszero.algorithms import extensive
from campuszero.algorithms.analyses.diagnosis import diagnose
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.technology import Generator
from tests.instances import both, random_instance


def is_feasible(instance, settings, **site):
    variant = replace(instance, site=replace(instance.site, **site))
    return extensive.solve(variant, replace(settings, gap=1.0), Monitor()).status != "infeasible"


def assert_threshold(instance, settings, key, value, wrap=float):
    assert is_feasible(instance, settings, **{key: wrap(value)})
    assert not is_feasible(instance, settings, **{key: wrap(value * 0.998)})


@pytest.mark.parametrize("relax", [True, False], ids=["relaxed", "integer"])
@pytest.mark.parametrize("seed", [1, 5])
def test_the_smallest_budget_and_purchase_share(seed, relax):
    instance, settings = random_instance(seed, budget=3000.0), Settings(relax=relax)
    diagnosis = diagnose(instance, settings, Monitor())
    assert diagnosis.cause.startswith("The budget is too small")
    assert diagnosis.smallest_area is None
    assert_threshold(instance, settings, "budget", diagnosis.smallest_budget)
    assert_threshold(instance, settings, "final_purchase_share", diagnosis.smallest_purchase_share, both)
    assert f"site.budget={diagnosis.smallest_budget:.10g}" in diagnosis.describe()


def bare(instance, keep=lambda technology: True):
    return replace(
        instance, technologies=tuple(replace(t, existing=0) for t in instance.technologies if keep(t))
    )


def test_the_smallest_area_when_no_budget_is_enough():
    instance = bare(random_instance(1, area=20.0))
    diagnosis = diagnose(instance, Settings(), Monitor())
    assert diagnosis.cause.startswith("The area is too small")
    assert diagnosis.smallest_budget is None
    assert_threshold(instance, Settings(), "area", diagnosis.smallest_area)


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (bare(random_instance(1, area=20.0, budget=1000.0)), "budget and the area are both too small"),
        (random_instance(0, area=0.1), "already installed covers more than the area allowed in year 1"),
        (bare(random_instance(1), lambda t: t.name in ("panels", "turbine")), "no technology supplies heat"),
        (
            bare(random_instance(1, heat=False), lambda t: isinstance(t, Generator) and t.series == "solar"),
            "Add storage",
        ),
        (
            bare(random_instance(1, budget=100.0, interim_purchase_share={"heat": {1: 0.1}})),
            "interim_purchase_share",
        ),
    ],
)
def test_the_cause_is_named(instance, cause):
    settings = Settings(relax=True)
    assert not is_feasible(instance, settings)
    assert cause in diagnose(instance, settings, Monitor()).cause


def test_a_tree_without_a_hardest_path_is_searched_whole():
    instance, settings = random_instance(1, budget=3000.0), Settings(relax=True)
    root, dear, cheap = instance.tree.nodes
    assert instance.tree.hardest_leaf() is dear
    crossed = root, replace(dear, efficiency=cheap.efficiency), replace(cheap, efficiency=dear.efficiency)
    instance = replace(instance, tree=replace(instance.tree, nodes=crossed))
    assert instance.tree.hardest_leaf() is None
    assert_threshold(instance, settings, "budget", diagnose(instance, settings, Monitor()).smallest_budget)
