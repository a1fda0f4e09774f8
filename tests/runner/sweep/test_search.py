"""Sweeps that Optuna steers."""

from pathlib import Path

import optuna
import pytest
import yaml

from campuszero.runner.cli import main
from tests.runner.harness import UNTRACKED, rows_of

pytestmark = pytest.mark.usefixtures("workplace")

SEARCH = ["-m", *UNTRACKED, "tree.years_per_stage=1", "hydra/sweeper=optuna", "hydra.sweep.dir=out"]


def test_the_best_trial_is_the_best_row_and_the_study_is_stored():
    space = (
        "site.final_purchase_share=interval(0.1,0.5)",
        "simulation.window=range(4,8,2)",
        "simulation.noise=white,pink",
    )
    own = "metric=simulation.purchase_cost", "n_trials=3", "storage=sqlite:///study.db", "study_name=mine"
    simulated = "simulation=monte_carlo", "simulation.replications=1"
    assert main([*SEARCH, *space, *simulated, *(f"hydra.sweeper.{key}" for key in own)]) == 0
    rows, best = rows_of("out/summary.csv"), yaml.safe_load(Path("out/optimization_results.yaml").read_text())
    cheapest = min(rows, key=lambda row: float(row["simulation.purchase_cost"]))
    assert [row["job"] for row in rows] == ["0", "1", "2"] and {row["simulation.window"] for row in rows} <= {
        "4",
        "6",
    }
    assert best["best_value"] == float(cheapest["simulation.purchase_cost"])
    assert best["best_params"]["site.final_purchase_share"] == float(cheapest["site.final_purchase_share"])
    assert optuna.load_study(study_name="mine", storage="sqlite:///study.db").best_value == best["best_value"]


def test_a_metric_that_is_not_logged_ends_the_search_early(capsys):
    assert (
        main(
            [
                *SEARCH,
                "hydra.sweeper.params={site.demand_growth:'interval(0,0.1)'}",
                "hydra.sweeper.metric=costs.instalation",
            ]
        )
        == 1
    )
    assert (
        "Did you mean costs.installation?" in capsys.readouterr().err and len(rows_of("out/summary.csv")) == 2
    )


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ([], "Optuna has nothing to choose"),
        (["site.budget=1,2", "hydra.sweeper.direction=up"], "hydra.sweeper.direction must be"),
        (["site.budget=1,2", "hydra.sweeper.metric=uper_bound"], "Did you mean upper_bound?"),
        (["site.budget=tag(log,interval(0,1))"], "Optuna cannot search site.budget"),
        (["site.budget=interval(1,2)", "hydra/sweeper=basic"], "needs hydra/sweeper=optuna"),
        (["site.budget=1,2", "export=model.mps"], "cannot be part of a sweep"),
    ],
)
def test_a_faulty_search_is_refused_before_any_job(overrides, words, capsys):
    assert main([*SEARCH, *overrides]) == 2
    assert words in capsys.readouterr().err and not Path("out").exists()
