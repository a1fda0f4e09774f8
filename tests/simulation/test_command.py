"""A campus with cooling, gas, peaks and tonnes, from the command to the files, MLflow and the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from campuszero import runner
from campuszero.runner.cli import main
from tests.runner.conftest import workplace  # noqa: F401
from tests.runner.harness import result_of, tracked_runs
from tests.runner.test_any_campus import CAMPUS, QUIET, files  # noqa: F401

SIMULATE = ["simulation=monte_carlo", "simulation.replications=3"]


def test_the_files_the_summary_the_report_and_mlflow_agree(capsys):
    assert main([*CAMPUS, *SIMULATE, "simulation.noise_scale=20", "hydra.run.dir=out"]) == 0
    said, found, rows = (
        capsys.readouterr().out,
        result_of("out")["simulation"],
        pd.read_csv("out/simulation.csv"),
    )
    assert rows.tonnes.nunique() == 3
    assert found["tonnes_by_year"]["2"] == pytest.approx(rows.tonnes_year_2.mean())
    assert found["percentiles"]["operating_cost"]["worst"] == pytest.approx(rows.operating_cost.max())
    assert (
        found["chance_over_limit"]
        == found["chance_over_limit_by_year"]["2"]
        == pytest.approx(rows.over_limit.mean())
    )
    assert (found["limit_by_year"], set(found["unmet_mwh"])) == ({"2": 0}, {"electricity", "heat", "cooling"})
    assert found["purchase_cost"] == pytest.approx(sum(found["purchase_cost_by_carrier"].values()))
    assert found["purchased_mwh"]["gas"] > 0 and found["peak_mw"]["electricity"] > 2

    assert "whole operating cost" in said and "CO2 in the last year" in said and "highest peak" in said
    _, (run,) = tracked_runs()
    assert run.data.metrics["simulation.tonnes_by_year.2"] == found["tonnes_by_year"]["2"]
    page = Path("out/report.html").read_text()
    for key in "operating_cost", "tonnes_by_year.2", "chance_over_limit", "unmet_mwh.heat", "peak_mw.gas":
        assert f'data-key="simulation.{key}"' in page


@pytest.mark.slow
def test_a_stored_plan_replays_to_its_cost_and_an_edited_one_gets_a_cost():
    solved = runner.run([*QUIET, "hydra.run.dir=base"])
    still = [*QUIET, *SIMULATE, "simulation.noise_scale=0", "plan=base"]
    stored, costs = runner.run(still), solved.summary.costs
    assert stored.simulation.plan.cost == pytest.approx(solved.upper_bound, rel=1e-3)
    operating = solved.upper_bound - costs.installation - costs.om
    assert stored.summary.simulation.operating_cost == pytest.approx(operating, abs=1e-3 * solved.upper_bound)
    assert stored.summary.simulation.replications_on_target == 3

    table = pd.read_csv("base/plan.csv")
    table.loc[(table.technology == "solar") & (table.year == 2), "units"] *= 0.5
    table.to_csv("base/plan.csv", index=False)
    edited = runner.run(still)
    found = edited.summary.simulation
    assert edited.upper_bound is None and found.plan.cost < solved.upper_bound and not found.plan.keeps_limits
    assert any("passes the emission limit" in warning for warning in edited.summary.warnings)
    assert (found.chance_over_limit, found.replications_on_target) == (1, 0)
    assert found.tonnes_by_year == pytest.approx(found.plan.tonnes_by_year, rel=1e-2)

    # The second time, the operation and the replications come from the cache.
    again = runner.run(still).simulation
    assert (again.resumed, again.plan) == (3, edited.simulation.plan)


def test_workers_do_not_change_the_numbers_under_an_outlook_and_risk():
    uncertain = [
        *("tree.stages=2", "tree.years_per_stage=1", "risk.weight=0.5", "reuse=false"),
        "outlook.market.branches={calm:{probability:0.7},cold:{probability:0.3,demand:{heat:1.3}}}",
    ]
    one = runner.run([*QUIET, *SIMULATE, *uncertain, "hydra.run.dir=one"]).simulation
    two = runner.run([*QUIET, *SIMULATE, *uncertain, "plan=one", "parallel.workers=2"]).simulation
    np.testing.assert_array_equal(one.outcomes, two.outcomes)
    calm, cold = one.of("purchased_mwh_gas").mean(axis=0)
    assert cold / calm == pytest.approx((1 + 1.3 ** (1 / 5)) / 2, rel=1e-3)
