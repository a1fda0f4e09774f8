"""The further solves of a run, from the command line to the summary, MLflow and the report."""

from pathlib import Path

import pandas as pd
import pytest

from runner import reuse
from runner.tracking.fields import metrics
from tests.runner.harness import tiny_run
from tests.runner.report.cases import words
from tests.runner.test_projects import inputs_of
from tests.runner.test_uncertainty import OUTLOOK, YEARS

pytestmark = pytest.mark.usefixtures("workplace")

TWO_STAGES = "tree.stages=2", "tree.years_per_stage=1", "method=extensive", "site.final_purchase_share=0.5"
CERTAIN = "technologies.solar_6mw.advancement=null", "technologies.solar_12mw.advancement=null"


def test_today_and_the_neutral_plan_are_solved_once(monkeypatch, capsys):
    solved, solve = [], reuse._solve
    monkeypatch.setattr(
        reuse, "_solve", lambda method, one, *rest: solved.append(one) or solve(method, one, *rest)
    )
    settings = *TWO_STAGES, *CERTAIN, "technologies.battery.advancement=null", OUTLOOK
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


def test_the_first_screen_promises_only_the_years_that_were_checked(capsys):
    sun = inputs_of().read.series["solar"]
    pd.DataFrame({"2001": 1.1 * sun, "2002": 0.5 * sun, "2003": 0.1 * sun}).to_csv("years.csv", index=False)
    outcome = tiny_run(YEARS, "robustness.years=[2001,2002]", "analysis=ranges", "report=true")
    said = "proven for 2 of the 3 recorded years too; the others were not checked. 2002 sizes the system."
    printed, text = " ".join(capsys.readouterr().out.split()), words(Path(outcome.folder, "report.html"))
    assert said in text and said in printed
    assert "What is really decided" in text and "within 2% of the best" in printed

    figures, planned = metrics(outcome.summary), outcome.units.sum(axis=0)
    assert (figures["recorded_years.held"], figures["recorded_years.known"]) == (2, 3)
    for technology, units in zip(outcome.instance.technologies, planned, strict=True):
        least, most = (figures[f"ranges.technologies.{technology.name}.{end}"] for end in ("least", "most"))
        assert least <= units <= most
