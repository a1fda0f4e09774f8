import itertools
import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from campuszero.algorithms.analyses.diagnosis import Diagnosis
from campuszero.algorithms.analyses.information import InformationValue, Interval
from campuszero.algorithms.method import Result, Seconds
from campuszero.errors import InputError
from campuszero.model.campus.technology import Losses
from campuszero.runner.results import read_plan, read_result, write_run
from campuszero.runner.results.describe.operation import deepest_deficit
from campuszero.runner.results.schema.details import read_details
from tests.runner.results.runs import (
    TECHNOLOGIES,
    base_run,
    campus,
    hourly,
    run_of,
    simulation_of,
    solved,
    unsolved,
)


def strict(path):
    return json.loads(path.read_text(), parse_constant=lambda name: pytest.fail(f"{name} in {path.name}"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    write_run(folder, base_run())
    return folder


def loaded(source, instance, **fields):
    return run_of(instance, origin="loaded", source=source, units=read_plan(source, instance), **fields)


def test_result_json_holds_the_outcome(folder):
    stored, result = strict(folder / "result.json"), base_run().result
    assert (stored["format_version"], stored["status"], stored["iterations"]) == (1, "optimal", 1)
    assert (stored["lower_bound"], stored["upper_bound"]) == (result.lower_bound, result.upper_bound)
    assert stored["gap"] == pytest.approx(1 - result.lower_bound / result.upper_bound)
    assert sum(stored["costs"].values()) == pytest.approx(result.upper_bound, rel=1e-12)
    assert stored["seconds"] == vars(result.seconds)
    assert stored["input_hash"] == "0123456789abcdef"
    assert stored["versions"]["numpy"] == np.__version__
    assert read_result(folder).model_dump() == stored


def test_plan_csv_prices_the_installations(folder):
    plan = pd.read_csv(folder / "plan.csv")
    assert list(plan)[:4] == ["node", "year", "technology", "units"]
    assert plan.units.tolist() == pytest.approx(base_run().result.plan.units.ravel(), rel=1e-15)
    expected = (plan.cost * plan.probability * 0.9**plan.year).sum()
    assert expected == pytest.approx(read_result(folder).costs.installation)
    panels = plan[plan.technology == "panels"]
    assert (panels.capacity == 2 * panels.units).all() and set(panels.capacity_unit) == {"MW"}
    assert plan.dropna().groupby("node").branch.first().to_dict() == {2: "s", 3: "f"}


def test_convergence_csv_leaves_unknown_bounds_empty(folder):
    table = pd.read_csv(folder / "convergence.csv")
    assert table.lower_bound.isna().tolist() == [True, False, False]
    assert table.gap.isna().tolist() == [True, True, False]
    assert table.cuts[1] == 4


def test_dispatch_balances_and_prices_the_purchases(folder):
    table = pd.read_parquet(folder / "dispatch.parquet").rename(
        columns=lambda name: name.removesuffix("_mwh")
    )
    assert len(table) == 6 * 84 and not table.duplicated(["node", "year", "step"]).any()
    surplus = table.eval(
        "electricity_generated_solar + electricity_purchased + electricity_discharged"
        " - electricity_charged - electricity_to_pumps - electricity_demand"
    )
    assert surplus.min() == pytest.approx(0, abs=1e-6)
    heat = table.eval("heat_from_pumps + heat_purchased + heat_discharged - heat_charged - heat_demand")
    assert heat.min() == pytest.approx(0, abs=1e-6)
    weight = table.node.map({1: 1, 2: 0.4, 3: 0.6}) * 0.9**table.year
    assert 150 * weight @ table.electricity_purchased == pytest.approx(read_result(folder).costs.electricity)


def test_writing_again_adds_parts_and_keeps_the_dispatch(tmp_path):
    run = base_run()
    write_run(tmp_path, run)
    written = (tmp_path / "dispatch.parquet").stat().st_mtime_ns
    simulation = simulation_of(run.instance)
    write_run(tmp_path, replace(run, simulation=simulation))
    assert (tmp_path / "dispatch.parquet").stat().st_mtime_ns == written

    stored, rows = strict(tmp_path / "result.json")["simulation"], pd.read_csv(tmp_path / "simulation.csv")
    assert (stored["replications"], stored["seconds"], len(rows)) == (3, 2.5, 3 * 2)
    assert stored["purchase_cost"] == pytest.approx(rows.purchase_cost @ rows.probability / 3)
    for name in ("purchased_mwh", "shortfall_percent"):
        for carrier in ("electricity", "heat"):
            mean, ends = stored[name][carrier], stored["confidence_intervals"][f"{name}_{carrier}"]
            assert mean == pytest.approx(rows[f"{name}_{carrier}"] @ rows.probability / 3)
            assert ends["lower"] < mean < ends["upper"]

    write_run(tmp_path, unsolved(run.instance))
    assert not pd.read_parquet(tmp_path / "dispatch.parquet").heat_from_pumps_mwh.any()


def test_an_infeasible_run_has_a_result_and_no_plan(tmp_path):
    run = solved(campus(budget=1000), diagnosis=Diagnosis("Too little money.", 2e5, None, 0.9))
    write_run(tmp_path, run)
    stored = strict(tmp_path / "result.json")
    assert stored["status"] == "infeasible"
    assert [stored[key] for key in ("lower_bound", "upper_bound", "gap", "costs")] == [None] * 4
    assert stored["diagnosis"]["smallest_budget"] == 2e5
    assert not (tmp_path / "plan.csv").exists()
    with pytest.raises(InputError, match=r"without a plan \(infeasible\)"):
        read_plan(tmp_path, run.instance)


def test_infinities_and_paths_keep_the_json_strict(tmp_path):
    open_ended = Interval(1.0, math.inf)
    run = run_of(
        campus(budget=math.inf),
        Result(3, "", 1.0, math.inf, Seconds(1, 1, 0), {"slack": math.nan}, "time_limit", None),
        config={"budget": {1: math.inf}, "file": Path("a.csv")},
        information=InformationValue(open_ended, open_ended, None, open_ended, None, "None fits."),
    )
    write_run(tmp_path, run)
    assert strict(tmp_path / "details.json")["config"] == {"budget": {"1": "inf"}, "file": "a.csv"}
    information = strict(tmp_path / "result.json")["value_of_information"]
    assert information["wait_and_see"] == {"lower": 1, "upper": None} and information["mean_plan"] is None


def test_a_reused_time_is_not_this_runs(tmp_path, folder):
    summary = write_run(tmp_path, replace(base_run(), origin="reused", source=folder))
    assert summary.seconds.model_dump() == {"total": None, "master": None, "subproblems": None}
    assert summary.source_seconds == read_result(folder).seconds


def test_a_loaded_plan_keeps_its_figures_at_another_resolution(tmp_path, folder):
    first = read_result(folder)
    for source, name in ((folder, "second"), (tmp_path / "second", "third")):
        summary = write_run(tmp_path / name, loaded(source, campus(TECHNOLOGIES[::-1], hours=1)))
        assert (summary.status, summary.costs, summary.gap) == (first.status, first.costs, first.gap)
        assert (summary.seconds.total, summary.source_seconds) == (None, first.seconds)
        assert read_details(tmp_path / name).planning == read_details(folder).planning
        assert (tmp_path / name / "dispatch.parquet").read_bytes() == (
            folder / "dispatch.parquet"
        ).read_bytes()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"existing": 2}, "technologies.panels.existing from 0 to 2"),
        ({"scale": 3}, "technologies.panels.scale from 1 to 3"),
        ({"existing_om_cost": 5}, "technologies.panels.existing_om_cost"),
    ],
)
def test_a_loaded_plan_describes_the_plant_as_it_is_now_and_claims_no_old_cost(
    tmp_path, folder, change, named
):
    run = loaded(folder, campus((replace(TECHNOLOGIES[0], **change), *TECHNOLOGIES[1:])))
    for _ in range(2):  # before and after a simulation
        summary, planning = write_run(tmp_path, run), read_details(tmp_path).planning
        assert planning.inputs.technologies[0].model_dump(include=set(change)) == change
        assert (summary.costs, summary.upper_bound, planning.operation) == (None, None, None)
        assert len(summary.warnings) == 1 and named in summary.warnings[0]
        assert not (tmp_path / "dispatch.parquet").exists()


def test_a_loaded_plan_keeps_its_costs_under_other_limits_and_says_so(tmp_path, folder):
    summary = write_run(tmp_path, loaded(folder, campus(budget=1e9)))
    assert summary.costs == read_result(folder).costs
    assert "limits differ" in summary.warnings[0] and "to 1,000,000,000" in summary.warnings[0]


def test_a_loaded_plan_keeps_the_warnings_about_its_figures(tmp_path):
    write_run(tmp_path / "0", replace(base_run(), warnings=["Coarse steps.", "Odd meter."]))
    for number in (1, 2):
        run = loaded(tmp_path / str(number - 1), campus(), warnings=["Odd meter."])
        warnings = write_run(tmp_path / str(number), run).warnings
        assert warnings == ["Odd meter.", "From the run that made the plan: Coarse steps."]


@pytest.mark.parametrize("change", [lambda source: (source / "plan.csv").write_text("x"), shutil.rmtree])
def test_a_loaded_plan_outlasts_a_change_to_its_source_during_the_simulation(tmp_path, change):
    source, folder = tmp_path / "source", tmp_path / "new"
    write_run(source, replace(base_run(), warnings=["Coarse steps."]))
    run, plan = loaded(source, campus(), warnings=["Odd meter."]), (source / "plan.csv").read_bytes()
    first = write_run(folder, run)
    change(source)
    second = write_run(folder, replace(run, simulation=simulation_of(run.instance)))
    assert second.model_copy(update={"simulation": None}) == first
    assert (second.status, (folder / "plan.csv").read_bytes()) == ("optimal", plan)


def test_an_edited_plan_keeps_the_safety_margin_that_its_demand_includes(tmp_path):
    units, config = np.zeros(campus().plan_shape), {"robustness": {"epsilon": 0.2}}
    write_run(tmp_path, run_of(campus(), origin="loaded", source=tmp_path / "x", units=units, config=config))
    assert read_details(tmp_path).planning.inputs.robustness == 0.2


def test_an_edited_plan_claims_no_bounds(tmp_path):
    write_run(tmp_path / "first", base_run())
    plan = pd.read_csv(tmp_path / "first" / "plan.csv")
    plan.assign(units=plan.units / 2).to_csv(tmp_path / "first" / "plan.csv", index=False)
    summary = write_run(tmp_path / "second", loaded(tmp_path / "first", campus()))
    assert summary.has_plan
    assert (summary.status, summary.upper_bound, summary.costs) == (None, None, None)
    assert read_plan(tmp_path / "second", campus()).ravel() == pytest.approx(plan.units / 2)


def test_the_cost_of_buying_by_hand(tmp_path):
    """Two years of growing demand at rising prices, with one existing unit that the campus can use whole."""
    existing = (replace(TECHNOLOGIES[0], existing=1), *TECHNOLOGIES[1:])
    write_run(
        tmp_path, unsolved(campus(existing, stages=1, demand_growth=0.1, price_escalation={"heat": 0.5}))
    )
    year = hourly()
    electricity, heat, sun = (
        year.demand["electricity"].sum(),
        year.demand["heat"].sum(),
        year.output["solar"].sum(),
    )
    first, second = 150 * (electricity - sun) + 40 * heat, 150 * (1.1 * electricity - sun) + 60 * 1.1 * heat
    assert read_details(tmp_path).planning.inputs.cost_of_buying == pytest.approx(
        0.9 * (first + 300) + 0.81 * (second + 300)
    )


def test_capacity_leaves_service_at_the_end_of_its_life(tmp_path):
    run = unsolved(campus((replace(TECHNOLOGIES[1], existing=4),), stages=1, years=5), seed=3)
    write_run(tmp_path, run)
    a, b, c, d, e = run.result.plan.units[:, 0]
    assert a or b
    in_service = np.ravel(read_details(tmp_path).planning.investments.in_service)
    assert in_service / 0.5 == pytest.approx([4 + a, 4 + a + b, a + b + c, b + c + d, c + d + e])


def test_the_hardest_week_is_the_one_that_sizes_a_lossless_battery(tmp_path):
    battery = replace(TECHNOLOGIES[2], losses=Losses())
    write_run(tmp_path, solved(campus((TECHNOLOGIES[0], battery), stages=1, heat=False)))
    week = read_details(tmp_path).planning.operation.hardest_week
    levels = [week.stored_before_mwh["electricity"], *week.flows["electricity_stored_mwh"]]
    assert np.ptp(levels) == pytest.approx(week.storage_mwh["electricity"])


def test_the_hardest_week_is_part_of_the_likeliest_paths_last_year(folder):
    week = read_details(folder).planning.operation.hardest_week
    assert week.node == 3
    table = pd.read_parquet(folder / "dispatch.parquet").query("node == 3 and year == 4").set_index("step")
    first = week.first_step
    assert week.flows["heat_stored_mwh"] == table.heat_stored_mwh.loc[first + 1 : first + 28].tolist()
    assert week.stored_before_mwh["electricity"] == table.electricity_stored_mwh[first]


@given(arrays(np.int64, (2, 12), elements=st.integers(-9, 9)))
def test_the_deepest_deficit_agrees_with_brute_force(deficit):
    def hardness(week):
        spans = list(itertools.combinations(range(8), 2))
        return sum(max(0, *(row[a:b].sum() for a, b in spans)) for row in week), week.sum()

    hardest = max(hardness(deficit[:, first : first + 7]) for first in range(6))
    assert hardness(deficit[:, deepest_deficit(deficit.astype(float), 24)]) == hardest


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 2}', "has format 2.*Upgrade campuszero"),
        ('{"format_version": 1, "sta', "cannot be read"),
        ('{"format_version": 1, "status": "fine"}', "not as campuszero wrote it .status"),
        ("[]", "not as campuszero wrote it"),
        (None, "has no result.json"),
    ],
)
def test_a_result_that_cannot_be_read_says_why(tmp_path, text, message):
    if text:
        (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_result(tmp_path)


def test_a_field_from_a_later_release_is_ignored(tmp_path, folder):
    (tmp_path / "result.json").write_text(json.dumps(strict(folder / "result.json") | {"novel": 1}))
    assert read_result(tmp_path) == read_result(folder)
