from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from campuszero.errors import InputError
from campuszero.model.campus.technology import Branch
from campuszero.runner.results import read_plan, write_run
from tests.runner.results.runs import SUN, TECHNOLOGIES, base_run, campus, renamed, unsolved

PANELS, *OTHERS = TECHNOLOGIES


@pytest.fixture
def folder(tmp_path):
    write_run(tmp_path, base_run())
    return tmp_path


def branching(*branches):
    return campus((replace(PANELS, advancement=replace(SUN, branches=branches)), *OTHERS))


def test_every_digit_comes_back_in_the_order_of_the_new_run(folder):
    units = base_run().result.plan.units
    assert np.array_equal(read_plan(folder, campus(hours=2)), units)
    assert np.array_equal(read_plan(folder, campus(TECHNOLOGIES[::-1])), units[:, ::-1])


def test_other_odds_and_prices_still_fit(folder):
    cheaper = branching(Branch("slow", 0.9, 0.5), Branch("fast", 0.1, 0.4))
    assert np.array_equal(read_plan(folder, cheaper), base_run().result.plan.units)


@pytest.mark.parametrize(
    "names",
    [
        ("<b>x</b>", "=1+1", "$a$", "-x"),
        ("1", "2020", "007", "-1"),
        ("total", "N/A", "a,b;c", 'ısı "pompası"'),
        ("a", "=a", "A", "b  c"),
    ],
)
def test_any_name_comes_back(tmp_path, names):
    run = unsolved(campus(renamed(*names)))
    write_run(tmp_path, run)
    assert np.array_equal(read_plan(tmp_path, run.instance), run.result.plan.units)
    assert ",=" not in (tmp_path / "plan.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "saving",
    [
        {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"},
        {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
        {"float_format": "%.9E", "quoting": 1},
    ],
)
def test_a_plan_sorted_and_saved_by_a_spreadsheet(folder, saving):
    table = pd.read_csv(folder / "plan.csv").sort_values("technology").rename(columns=str.title)
    table.iloc[:, ::-1].to_csv(folder / "plan.csv", index=False, **saving)
    assert read_plan(folder, campus()) == pytest.approx(base_run().result.plan.units, rel=1e-9)


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (campus(stages=3), "tree.stages=2, and this run has 3"),
        (campus(years=1), "tree.years_per_stage=2, and this run has 1"),
        (campus(TECHNOLOGIES[:3]), "it has the technology 'tank'"),
        (campus((*TECHNOLOGIES, replace(PANELS, name="roof"))), "this run has the technology 'roof'"),
        (campus((replace(PANELS, capacity_mw=3), *OTHERS)), "'panels' is 2 MW.* and 3 MW"),
        (branching(Branch("only", 1.0)), "3 nodes, and this run's branches give 2"),
        (branching(*SUN.branches[::-1]), r"sun \(slow, fast\), and this run's by sun \(fast, slow\)"),
        (campus(budget=1000), "breaks the budget .* in year 1"),
        (campus(area=1), "breaks the area limit"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused(folder, instance, message):
    with pytest.raises(InputError, match=message):
        read_plan(folder, instance)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda t: t[:-1], "no row for 'tank' at node 3 in year 4"),
        (lambda t: pd.concat([t, t[:1]]), "row 26: 'panels' at node 1 in year 1 is there twice"),
        (
            lambda t: t.assign(units=t.units.mask(t.index == 2, -1)),
            "row 4: units must be a number, 0 or more",
        ),
        (lambda t: t.assign(units=t.units.mask(t.index == 2)), "row 4: units must be a number"),
        (
            lambda t: t.assign(units=t.units.astype(object).mask(t.index == 20, "two")),
            "'two' is not a number",
        ),
        (lambda t: t.replace({"pump": "boiler"}), "row 3: this run has no technology 'boiler'"),
        (lambda t: t.assign(year=t.year + 2025), "no node 1 in year 2026"),
        (lambda t: t.drop(columns="units"), "one column named units"),
    ],
)
def test_a_damaged_table_is_refused(folder, edit, message):
    edit(pd.read_csv(folder / "plan.csv")).to_csv(folder / "plan.csv", index=False)
    with pytest.raises(InputError, match=message):
        read_plan(folder, campus())


def test_a_folder_needs_a_plan_and_nothing_else(tmp_path):
    instance = campus((PANELS,), stages=1, years=1)
    with pytest.raises(InputError, match=r"has no plan\.csv"):
        read_plan(tmp_path, instance)
    (tmp_path / "plan.csv").write_text("node,year,technology,units\n1,1,panels,3\n")
    assert read_plan(tmp_path, instance).tolist() == [[3]]
