"""The paper's tables, from its presets on the example campus."""

from pathlib import Path

import pytest

from campuszero.runner.cli import main
from campuszero.runner.report.paper.table import Column, PaperTable, Stopped
from tests.runner.harness import UNTRACKED, result_of, rows_of, tiny_run

pytestmark = pytest.mark.usefixtures("workplace")

EXAMPLE = ["-m", "site=example", *UNTRACKED, "tree.years_per_stage=1", "hydra.sweep.dir=out"]


def test_a_method_table_has_the_papers_row_under_ours():
    assert main(["experiment=table_lp", *EXAMPLE, "method=algorithm1,year_benders"]) == 0
    (ours, theirs), result = rows_of("out/tables/table_lp.csv"), result_of("out/0")
    assert [name for name in ours if name.endswith("Gap")] == [
        f"{method}: Gap"
        for method in (
            "Extensive Form",
            "Single-Phase Algorithm 1",
            "Algorithm 1 without VIs",
            "Algorithm 1",
            "year_benders",
        )
    ]
    assert float(ours["Algorithm 1: LB"]) == result["lower_bound"] / 1e6 and ours["Extensive Form: LB"] == ""
    assert (theirs["Source"], theirs["Algorithm 1: Sub."], theirs["Extensive Form: Time"]) == (
        "Paper",
        "31",
        "107",
    )
    (phase,), (size,) = (rows_of(f"out/tables/table_lp_{name}.csv") for name in ("phases", "sizes"))
    assert float(phase["Phase 1: Time (s)"]) == result["counters"]["phase_1_seconds"]
    assert (size["Investment variables"], int(size["Variables"])) == ("7", result["size"]["variables"])
    assert r"\multicolumn{6}{c}{year\_benders}" in Path("out/tables/table_lp.tex").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_monte_carlo_table_has_a_group_for_each_number_of_known_steps():
    cell = (
        "robustness.epsilon=0",
        "simulation.noise=pink",
        "simulation.epsilon=1",
        "simulation.replications=1",
    )
    assert main(["experiment=table_monte_carlo", *EXAMPLE, *cell]) == 0
    ours, theirs = rows_of("out/tables/table_monte_carlo.csv")
    assert float(ours["l̄ = 3: Heat (MWh)"]) == result_of("out/1")["simulation"]["purchased_mwh"]["heat"]
    assert (theirs["Noise"], theirs["l̄ = 1: Heat shortfall (%)"]) == ("Pink", "0.877")
    assert "simulation.ties=spill" in Path("out/tables/table_monte_carlo.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_sensitivity_and_any_logged_number_are_in_the_sweeps_report(capsys):
    swept = "site.final_purchase_share=0.01,0.5", "plot=counters.block_solves"
    assert main(["experiment=emission_target", *EXAMPLE, *swept]) == 0
    assert [*rows_of("out/tables/sensitivity.csv")[2].values()] == ["The paper's cost ($M)", "125.67", ""]
    assert main(["--report", "out", "--plot", "size.variables"]) == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert 'id="paper-sensitivity"' in page
    assert all(f"<code>{name}</code> against" in page for name in ("size.variables", "counters.block_solves"))
    assert main(["--report", "out", "--plot", "gaps"]) == 2 and "Did you mean gap?" in capsys.readouterr().err


def test_the_base_case_has_the_technologies_the_multipliers_and_the_clusters():
    folder = tiny_run("experiment=base_case", *EXAMPLE[1:-1], "report=true").folder
    wind = next(row for row in rows_of(folder / "tables" / "technologies.csv") if row["Technology"] == "wind")
    assert float(wind["Annual O&M: $/kW or $/kWh"]) == pytest.approx(13.74, abs=0.005)
    assert wind["Annual yield (GWh): Paper"] == "5.47"
    multipliers = {tuple(row.values())[:2]: row for row in rows_of(folder / "tables" / "multipliers.csv")}
    assert float(multipliers["battery", "Fast"]["Cost multiplier"]) == pytest.approx(0.348, abs=5e-4)
    assert (
        float(rows_of(folder / "tables" / "base_case.csv")[0]["campuszero"])
        == result_of(folder)["upper_bound"] / 1e6
    )
    assert "Group 5" in (folder / "figures" / "daily_profiles.svg").read_text(encoding="utf-8")


def test_a_users_text_stays_text():
    name = r"=a_b & \input{x} 5% [$]"
    table = PaperTable("t", name, [Column("", "Name"), Column(name, "Time", 0)], [[name, Stopped(1400.2)]])
    escaped = r"=a\_b \& \textbackslash{}input\{x\} 5\% {[}\${]}"
    assert rf"{escaped} & 1,400$^\dagger$ \\" in table.as_latex() and table.as_latex().count(escaped) == 3
    assert table.as_csv().decode("utf-8-sig").splitlines()[1] == f"'{name},1400.2,'{name}"
