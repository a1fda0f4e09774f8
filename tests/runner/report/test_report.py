import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from campuszero.errors import InputError
from campuszero.runner.report import wording, write_report, write_sweep_report
from campuszero.runner.report.figures.week import supplies
from campuszero.runner.results import read_plan, read_result, write_run
from campuszero.runner.results.schema.details import read_details
from tests.runner.report.cases import NAMES, labels, words
from tests.runner.results.runs import base_run, campus, run_of

FORMAT_1 = Path(__file__).with_name("format_1")
"""A modelled campus's run, as the first release stored it. It is never written again."""
FIGURES = {"scenario_costs", "scenario_tree", "capacity", "spending", "purchases", "hardest_week"}
FIGURES |= {"timeline", "convergence", "clusters", "simulation"}


def test_a_format_1_folder_opens_whole(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    result = read_result(folder)
    assert result.format_version == 1
    assert sum(result.costs.model_dump().values()) == pytest.approx(result.upper_bound)
    assert read_plan(folder, campus()).tolist() == read_details(folder).planning.investments.units
    assert [len(pd.read_csv(folder / name)) for name in ("convergence.csv", "simulation.csv")] == [3, 6]
    assert len(pd.read_parquet(folder / "dispatch.parquet")) == 6 * 84

    text = words(write_report(folder, pdf=True))
    for kind in ("svg", "pdf"):
        assert {path.stem for path in folder.glob(f"figures/*.{kind}")} == FIGURES
    for part in (
        f"${result.upper_bound:,.0f}",
        "Steps of 6 h",
        "Two gaps",
        "pink noise",
        "The mean plan fails",
        f"below its cost of ${read_details(folder).planning.inputs.cost_of_buying:,.0f}",
    ):
        assert part in text


def test_the_range_is_that_of_the_paths(report_of):
    plan = base_run().result.plan
    by_node_year = plan.node_year_costs.sum(axis=1)
    slow, fast = by_node_year[[0, 1, 2, 3]].sum(), by_node_year[[0, 1, 4, 5]].sum()
    assert 0.4 * slow + 0.6 * fast == pytest.approx(plan.costs.total)
    assert f"${fast:,.0f} to ${slow:,.0f}, by scenario" in words(report_of("whole"))


def test_what_to_build_now_is_the_roots_part_of_plan_csv(report_of):
    report = report_of("16 paths")
    root = pd.read_csv(report.with_name("plan.csv")).query("node == 1")
    assert f"${root.cost.sum() / 1e6:,.2f}M of it in years 1–5" in words(report)
    battery = root[root.technology == "battery"].capacity
    cells = "".join(f"{amount:.0f}" if amount else "–" for amount in battery)
    assert f"batteryelectricitystorageMWh{cells}{battery.sum():.0f}$" in words(report).replace(" ", "")


def test_the_weeks_supplies_add_up_to_the_need(report_of):
    week = read_details(report_of("whole").parent).planning.operation.hardest_week
    need = np.add(week.flows["electricity_demand_mwh"], week.flows["electricity_to_pumps_mwh"])
    assert sum(supplies(week, "electricity").values()) == pytest.approx(need, abs=1e-6)
    assert sum(supplies(week, "heat").values()) == pytest.approx(week.flows["heat_demand_mwh"], abs=1e-6)


def test_names_stay_text_in_the_saved_figures(report_of):
    assert set(NAMES) <= set(labels(report_of("odd names"), "spending"))
    assert set(NAMES[:3]) <= set(labels(report_of("odd names"), "scenario_tree"))


@pytest.mark.parametrize("case", ["gas", "whole", "sweep"])
@pytest.mark.slow
def test_no_sentence_runs_into_the_next(report_of, case):
    assert not re.findall(r"[a-z]\.[A-Z][a-z]+", report_of(case).read_text(encoding="utf-8"))


def test_an_electricity_only_site_hears_nothing_of_heat(report_of):
    assert "heat" not in words(report_of("electricity only")).lower()


def test_runs_without_a_plan_say_why(report_of):
    assert "No plan can meet the target for year 4" in words(report_of("infeasible"))
    assert "Smallest budget that would do $1.24M" in words(report_of("infeasible"))
    assert "ran out of time before it found a plan" in words(report_of("stopped"))


def test_a_plan_that_nothing_vouches_for_claims_no_cost(tmp_path):
    units = np.zeros(campus().plan_shape)
    write_run(tmp_path, run_of(campus(), origin="loaded", source=tmp_path / "elsewhere", units=units))
    text = words(write_report(tmp_path))
    assert "its total cost is not known" in text and "net zero" not in text


def test_a_reused_relaxed_and_stopped_solve_says_all_three(tmp_path):
    result = replace(base_run().result, status="time_limit", lower_bound=-np.inf)
    write_run(tmp_path, run_of(campus(), result, origin="reused", source=tmp_path, relaxed=True))
    text = words(write_report(tmp_path))
    for part in (
        "did not solve again",
        "Fractions of whole units",
        "a cheaper one may exist",
        "before it proved",
    ):
        assert part in text


def test_a_sweep_compares_its_jobs_and_lists_those_without_a_plan(report_of):
    report = report_of("sweep")
    assert "robustness.epsilon (standard deviations)" in labels(report, "cost_1")
    assert {"extensive", "=1+1"} <= set(labels(report, "bounds"))
    assert "Heat shortfall, % of final-year demand" in labels(report, "robustness")
    text = words(report)
    assert "2 jobs ended without a plan" in text and "Job 5 failed: &lt;b&gt;No memory." in text
    assert f"0extensive0solved${base_run().result.upper_bound:,.0f}" in text.replace(" ", "")


def test_a_folder_of_neither_kind_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has no result\.json"):
        write_report(tmp_path)
    with pytest.raises(InputError, match=r"has no summary\.csv"):
        write_sweep_report(tmp_path)


def test_importing_the_report_loads_no_drawing_library():
    code = "import sys, runner.report; sys.exit('matplotlib' in sys.modules or 'jinja2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (wording.money(162_266_000), "$162.27M"),
        (wording.money(999_999.7), "$1.00M"),
        (wording.money(-35_427.4), "−$35,427"),
        (wording.money(234_765, total=12e6), "$0.23M"),
        (wording.money(wording.rounded_down(60_039_000)), "$60.03M"),
        (wording.gap(0.00001), "0.01%"),
        (wording.gap(0.01), "1.00%"),
        (wording.number(1234.5678), "1,235"),
        (wording.number(0.00060), "0.0006"),
        (wording.number(-1e-12), "0"),
        (wording.shortfall(0.0001), "<0.001%"),
        (wording.schedule([None, None, 5e6], wording.money), "no limit in years 1–2; $5.00M in year 3"),
    ],
)
def test_wording(text, expected):
    assert text == expected
