"""The further solves of a run, from the command line to the summary, MLflow and the report."""

import html
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from campuszero.runner.steps import reuse
from campuszero.runner.tracking.fields import metrics
from tests.runner.harness import tiny_run
from tests.runner.report.cases import words
from tests.runner.test_uncertainty import CERTAIN, OUTLOOK, YEARS, sun

pytestmark = pytest.mark.usefixtures("workplace")

TWO_STAGES = "tree.stages=2", "tree.years_per_stage=1", "method=extensive", "site.final_purchase_share=0.5"


@pytest.mark.slow
def test_today_and_the_neutral_plan_are_solved_once(monkeypatch, capsys):
    solved, solve = [], reuse._solve
    monkeypatch.setattr(
        reuse, "_solve", lambda method, one, *rest: solved.append(one) or solve(method, one, *rest)
    )
    settings = *TWO_STAGES, *CERTAIN, OUTLOOK
    averse, neutral = (tiny_run(*settings, f"risk.weight={weight}").summary for weight in (0.9, 0))
    assert [(len(one.technologies), one.risk.weight) for one in solved] == [(7, 0.9), (0, 0), (7, 0)]
    assert (neutral.origin, neutral.risk) == ("reused", None)
    assert averse.risk.neutral.expected == pytest.approx(neutral.upper_bound)
    assert averse.risk.extra_on_average > 0 and averse.risk.saved_at_worst > 0
    assert averse.as_today.extra_cost - neutral.as_today.extra_cost == pytest.approx(
        averse.risk.extra_on_average
    )
    assert {"as_today.extra_cost", "risk.saved_at_worst"} <= metrics(averse).keys()
    assert "Against a plan for the expected cost alone" in capsys.readouterr().out

    first, again = (tiny_run(*settings, "analysis=value_of_information").summary for _ in range(2))
    assert len(solved) == 3 + 4  # two paths, their mean, and the tree after the mean's first stage
    assert first.value_of_information == again.value_of_information


@pytest.mark.slow
def test_the_first_screen_promises_only_the_years_that_were_checked(capsys):
    shares = {"2001": 1.1, "2002": 0.5, "2003": 0.1}
    pd.DataFrame({year: share * sun() for year, share in shares.items()}).to_csv("years.csv", index=False)
    outcome = tiny_run(YEARS, "robustness.years=[2001,2002]", "analysis=ranges", "report=true")
    said = "proven for 2 of the 3 recorded years too; the others were not checked. 2002 sizes the system."
    printed, text = " ".join(capsys.readouterr().out.split()), words(Path(outcome.folder, "report.html"))
    assert said in text and said in printed
    assert "A modelled campus" in text
    assert "What is really decided" in text and "within 2% of the best" in printed

    figures, planned = metrics(outcome.summary), outcome.units.sum(axis=0)
    assert (figures["recorded_years.held"], figures["recorded_years.known"]) == (2, 3)
    for technology, units in zip(outcome.instance.technologies, planned, strict=True):
        least, most = (figures[f"ranges.technologies.{technology.name}.{end}"] for end in ("least", "most"))
        assert least <= units <= most


def test_odd_names_of_carriers_stay_text_from_the_config_to_every_file():
    gas, cold = "<b>x</b>", "=1+1"
    pd.DataFrame({cold: 900 + 100 * (np.arange(8760) % 24 > 11), "heat": 700 + np.arange(8760) % 5}).to_csv(
        "campus.csv", index=False
    )
    site = {"profiles": "campus.csv", "carriers": [cold, "heat"], "final_purchase_share": None}
    site |= {"price": {gas: 0.03, cold: 0.2, "heat": None}, "emission_factor": {gas: 0.2, cold: 0.1}}
    unit = {"cost": 9e3, "lifetime": 9, "existing": 1}
    plant = {
        "engine": {
            "kind": "conversion",
            "inputs": {gas: 2},
            "outputs": {cold: 1, "heat": 1},
            "capacity_mw": 0.95,
        },
        "tank": {"kind": "storage", "carrier": cold, "capacity_mwh": 1},
    }
    Path("site.yaml").write_text(json.dumps({"site": site}))
    Path("plant.yaml").write_text(
        json.dumps({"technologies": {name: unit | own for name, own in plant.items()}})
    )
    files = "site=site.yaml", "technologies=plant.yaml"
    folder = tiny_run(*files, "resolution=12h", "method=extensive", "report=true").folder

    page = Path(folder, "report.html").read_text(encoding="utf-8")
    assert gas not in page and html.escape(gas) in page and cold in page
    cells = [
        c for sheet in openpyxl.load_workbook(folder / "plan.xlsx") for row in sheet.iter_rows() for c in row
    ]
    assert {cell.data_type for cell in cells} == {"s", "n"} and {gas, cold} <= {cell.value for cell in cells}
    for table in folder.glob("*.csv"):
        assert not re.search(r'(?m)(^|,)"?=', table.read_text(encoding="utf-8")), table.name
    assert {f"{gas}_bill", f"'{cold}_bill"} <= {*pd.read_csv(folder / "annual.csv")}
    assert f"{cold}_stored_mwh" in pd.read_parquet(folder / "dispatch.parquet")
