from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from campuszero.algorithms import extensive
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.data.example import PROFILES
from campuszero.errors import ConfigError, InputError
from campuszero.runner.inputs import build_technologies, load_inputs
from campuszero.runner.resources.folders import RESULT_FILES
from tests.runner.harness import TINY, config_of, result_of, rows_of, tiny_run

pytestmark = pytest.mark.usefixtures("workplace")

MONTE_CARLO = "simulation=monte_carlo", "simulation.replications=2"


@pytest.mark.parametrize("method", ["extensive", "year_benders"])
@pytest.mark.slow
def test_metu_from_its_workbooks_has_the_reference_cost(metu_dir, method):
    outcome = tiny_run(
        *("site=metu", f"site.data_dir={metu_dir / 'workbooks'}", f"method={method}", "method.gap=1e-6"),
        *("tree.years_per_stage=5", "site.budget=100e6"),
    )
    assert outcome.status == "optimal"
    assert outcome.upper_bound == pytest.approx(307_274_242, rel=2e-6)


def test_a_run_writes_its_files_and_tells_a_planner_what_to_build(capsys):
    outcome = tiny_run("method.relax=false", "report=true", "hydra.run.dir=here")
    files = {"result.json", "plan.csv", "convergence.csv", "dispatch.parquet", "report.html", "run.log"}
    files |= {"annual.csv"}
    assert files <= {path.name for path in Path("here").glob("[!.]*")} <= set(RESULT_FILES)
    assert result_of("here")["upper_bound"] == outcome.upper_bound == outcome.result.plan.costs.total

    screen = capsys.readouterr()
    assert f"discounted: ${outcome.upper_bound / 1e6:,.2f}M" in screen.out
    assert "The files are in here" in screen.out
    assert "Steps of 24 h" in screen.err
    largest = max(rows_of("here/plan.csv"), key=lambda row: float(row["capacity"]))
    size = f"{float(largest['capacity']):,.1f} {largest['capacity_unit']}"
    line = f"year {largest['year']} {largest['technology']} {size}"
    assert line in " ".join(screen.out.split())


def test_a_tariff_and_escalation_cost_what_a_hand_calculation_gives():
    demand, tariff = np.tile(np.arange(1.0, 25) * 100, 365), np.tile(np.repeat([0.1, 0.3], 12), 365)
    pd.DataFrame({"electricity": demand, "solar": 1.0, "wind": 1.0, "tariff": tariff}).to_csv(
        "own.csv", index=False
    )
    outcome = tiny_run(
        *("site.profiles=own.csv", "site.carriers=[electricity]", "resolution=12h", "method=extensive"),
        *("site.price.electricity=tariff", "site.price_escalation=0.1"),
        *("site.budget=0", "site.final_purchase_share=1"),
    )
    assert outcome.upper_bound == pytest.approx(demand @ tariff * (0.97 + 1.1 * 0.97**2))


def test_a_robust_plan_is_made_for_worse_profiles_and_simulated_on_the_nominal_ones():
    inputs = load_inputs(config_of(*TINY, "robustness.epsilon=0.5"))
    nominal, robust = inputs.nominal.profiles, inputs.instance.profiles
    assert nominal.demand["heat"].sum() == pytest.approx(inputs.read.series["heat"].sum() / 1000)
    assert robust.demand["heat"].sum() > nominal.demand["heat"].sum()
    assert robust.output["solar"].sum() < nominal.output["solar"].sum()

    outcome = tiny_run("robustness.epsilon=0.5", "method.gap=1e-5", "clustering.method=ward")
    expected = extensive.solve(inputs.instance, Settings(relax=True), Monitor()).upper_bound
    assert outcome.upper_bound == pytest.approx(expected, rel=2e-5)


def test_the_solar_history_gives_the_published_multipliers(metu_dir):
    notes = []
    config = config_of(f"advancement.solar.history={metu_dir / 'solar_history.csv'}")
    small, large = build_technologies(config, notes)[:2]
    branches = [(b.probability, b.cost, b.efficiency) for b in small.advancement.branches]
    assert np.allclose(branches, [(1 / 3, 0.85622, 1.05569), (2 / 3, 0.55103, 1.13277)], atol=1e-5)
    assert large.advancement == small.advancement
    assert "proven optimal" in notes[0]


@pytest.mark.slow
def test_a_stored_plan_is_simulated_as_it_would_have_been_at_once():
    first = tiny_run(*MONTE_CARLO, "hydra.run.dir=base", "reuse=false")
    again = tiny_run(*MONTE_CARLO, "plan=base", "reuse=false", "parallel.workers=2")
    assert again.result is None
    assert np.array_equal(again.simulation.outcomes, first.simulation.outcomes)
    assert result_of(again.folder)["seconds"]["total"] is None

    finer = tiny_run(*MONTE_CARLO, "plan=base", "resolution=12h")
    assert finer.summary.simulation.purchase_cost > first.summary.simulation.purchase_cost
    with pytest.raises(InputError, match=r"tree\.years_per_stage=2"):
        tiny_run("plan=base", "tree.years_per_stage=3")


def test_a_history_is_reported_year_by_year(capsys):
    solar = pd.read_csv(PROFILES, comment="#").filter(like="solar").iloc[:, 0]
    pd.DataFrame({2008: solar, 2009: solar / 2}).to_csv("years.csv", index=False)
    outcome = tiny_run("simulation=history", "simulation.years.solar.file=years.csv")
    assert outcome.simulation.labels == ("2008", "2009")
    usual, dull = outcome.simulation.by_replication["purchase_cost"]
    assert dull > usual
    assert "\n  2009 " in capsys.readouterr().out


def test_the_value_of_information_is_found_on_request(capsys):
    outcome = tiny_run("tree.stages=2", "tree.years_per_stage=1", "analysis=value_of_information")
    value = outcome.summary.value_of_information
    assert value.wait_and_see.lower <= outcome.upper_bound == value.stochastic.upper
    assert "knowing which path will come" in capsys.readouterr().out


def test_check_prints_what_was_read_and_writes_nothing(capsys):
    outcome = tiny_run("check=true", "resolution=4h", "tree.stages=3", "tree.years_per_stage=5")
    screen, profiles = capsys.readouterr(), outcome.instance.profiles
    assert f"{profiles.demand['electricity'].sum():,.0f} MWh a year" in screen.out
    assert f"capacity factor {profiles.output['wind'].sum() / 6 / 8760:.1%}" in screen.out
    assert "nodes 21, paths 16, node-years 105" in screen.out
    assert not screen.err
    assert not list(Path().iterdir())


def test_a_method_that_cannot_fit_is_refused_and_one_that_can_is_named():
    with pytest.raises(ConfigError, match=r"method=extensive would need about .* Use method=year_benders"):
        tiny_run(
            "method=extensive",
            "resolution=1h",
            "tree.stages=4",
            "tree.years_per_stage=5",
            "memory_limit_gb=16",
        )
