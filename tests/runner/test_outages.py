"""Outages from the config to the report, what is refused, and the reference optima."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import campuszero as cz
from campuszero.errors import ConfigError, ModelError
from campuszero.runner.cli import main
from campuszero.runner.results.describe.target import describe_scope
from tests.runner.harness import assert_brackets_optimum, config_of, result_of
from tests.runner.report.test_browser import FAULTS, browser  # noqa: F401 (a fixture)

pytestmark = pytest.mark.usefixtures("workplace")

SITE = """
site:
  profiles: campus.csv
  carriers: [electricity]
  price: {electricity: 0.1, diesel: 0.2}
  final_purchase_share: null
  discount_factor: 1
  start_year: 2030
tree: {stages: 1, years_per_stage: 2}
resolution: 24h
method: {gap: 1.0e-5}
outages:
  <b>storm: {start: 15 Jan 06:00, hours: 10, out: [electricity, diesel], stored: {diesel: 1}}
"""
TECHNOLOGIES = """
technologies:
  generator: {kind: conversion, inputs: {diesel: 2.5}, outputs: {electricity: 1}, capacity_mw: 1.5,
              cost: 1.0e+5, lifetime: 30, integer: true}
  tank: {kind: storage, carrier: diesel, capacity_mwh: 1, self_discharge: 1.0e-6, cost: 100, lifetime: 30}
"""
CAMPUS = ["site=site.yaml", "technologies=technologies.yaml", "tracking=none", "parallel.workers=1"]
STORM = "outages.storm={start:0,hours:5,out:electricity}"


@pytest.fixture(autouse=True)
def files(workplace):
    pd.DataFrame({"electricity": 2000 + np.arange(8760) % 2}).to_csv("campus.csv", index=False)
    Path("site.yaml").write_text(SITE)
    Path("technologies.yaml").write_text(TECHNOLOGIES)


def test_the_run_prices_resilience_and_tests_its_plan_and_a_stored_one(capsys, browser):  # noqa: F811
    assert main([*CAMPUS, "hydra.run.dir=out", "analysis=outages", "survival.years=2"]) == 0
    said, result = capsys.readouterr().out, cz.read("out").summary
    assert result.resilience.price == pytest.approx(2e5 + 100 * 50, abs=50)
    assert result.resilience.least <= 205_000 + 2 and result.resilience.most >= 205_000
    built = {one.technology: (one.ordered, one.ordered_without) for one in result.resilience.differences}
    assert built == {"generator": (3, 0), "tank": (pytest.approx(50, abs=0.5), 0)}
    assert "<b>storm, from 15 Jan 06:00: the plan holds in every year." in said
    (survival,) = result.outages.survival
    assert (survival.year, survival.starts, len(survival.share)) == (2, 8760, 10)
    assert {"Outages", "Built for outages"} <= {*load_workbook("out/plan.xlsx").sheetnames}

    page = browser.new_page(offline=True)
    page.goto(Path("out/report.html").absolute().as_uri())
    assert page.evaluate(FAULTS) == [] and page.locator("b").count() == 0
    assert page.locator("#outages svg").count() == 2

    longer = [*CAMPUS, "report=false", "plan=out", "analysis=outages", "survival.years=2"]
    Path("site.yaml").write_text(SITE.replace("hours: 10", "hours: 12"))
    assert main([*longer, "hydra.run.dir=again"]) == 0
    assert "load is lost in 2030 to 2031" in (said := capsys.readouterr().out) and "from 15 Jan 16:00" in said
    stored = result_of("again")
    assert stored["outages"]["years"][0]["lost_mwh"] == {"electricity": pytest.approx(4, abs=0.2)}
    assert stored["resilience"] == result_of("out")["resilience"]

    orders = pd.read_csv("out/plan.csv")
    orders.assign(units=orders.units.where(orders.technology != "generator", 0)).to_csv(
        "out/plan.csv", index=False
    )
    assert main([*longer, "hydra.run.dir=edited"]) == 0
    assert result_of("edited")["outages"]["years"][0]["hours_survived"] == 0


def test_lost_load_is_a_cost_in_the_cash_flow_and_a_reused_solve_keeps_it():
    priced = [*CAMPUS, "report=false", STORM, "outages.storm.lost_load_price={electricity:2}"]
    Path("site.yaml").write_text(SITE[: SITE.index("outages:")])
    for folder in "first", "second":
        assert main([*priced, f"hydra.run.dir={folder}"]) == 0
    plan = cz.read("second")
    assert plan.summary.origin == "reused"
    assert plan.costs["lost_load"] == pytest.approx(2 * 2 * 10_002, rel=1e-4)
    assert plan._results.details.planning.operation.ledger.lost_load == pytest.approx([20_004] * 2, rel=1e-4)


def test_failures_leave_the_other_draws_as_they_are_and_their_losses_have_dates(capsys):
    Path("site.yaml").write_text(SITE[: SITE.index("outages:")])
    short = [
        *CAMPUS,
        "site.import_limit_mw={electricity:1}",
        "simulation=monte_carlo",
        "simulation.replications=2",
    ]
    failing = "technologies.generator.failure_rate=4", "technologies.generator.repair_hours=72"
    assert main([*short, "hydra.run.dir=sound", "report=false"]) == 0
    assert main([*short, "hydra.run.dir=failing", "plan=sound", *failing]) == 0
    sound, failed = (cz.read(folder) for folder in ("sound", "failing"))
    assert not sound.summary.simulation.unmet_episodes and failed.upper_bound == sound.upper_bound
    assert failed.simulation.replications["purchased_mwh_electricity"].tolist() == pytest.approx(
        [2 * 8760] * 2
    )
    episode = failed.summary.simulation.unmet_episodes[0]
    assert (episode.carrier, episode.zone, episode.hours % 24) == ("electricity", "centre", 0)
    assert episode.mwh == pytest.approx(episode.hours, rel=0.01)
    assert "episodes of unmet demand" in capsys.readouterr().out
    assert "When demand goes unmet" in Path("failing/report.html").read_text()


def test_a_replay_that_misses_says_why_beside_the_proof():
    summary = cz.plan(cz.load(CAMPUS)).summary
    years = {"known": 3, "held": 3, "checked": [], "sizing": []}

    def scope(on_target):
        simulation = type("Simulation", (), {"replications": 3, "replications_on_target": on_target})
        own = summary.model_copy(
            update={"simulation": simulation, "recorded_years": type("Years", (), years)}
        )
        return describe_scope(own, {"simulation": {"name": "history"}, "resolution": "4h"})

    assert "knows the year ahead" not in scope(3)
    assert "simulation.window=42 simulation.known_steps=42 simulation.follow_plan=always" in scope(2)


def test_a_name_covers_its_copies_and_the_check_shows_the_outage(capsys):
    zoned = "site.zones={north:{},south:{}}", "technologies.generator.zone=[north,south]"
    outage = config_of(*CAMPUS, *zoned, STORM, "outages.storm.out=generator").build_outages()[-1]
    assert outage.out == ("generator", "generator.north", "generator.south")
    assert main([*CAMPUS, "check=true"]) == 0
    assert (
        "10 h from 15 Jan 06:00; without electricity and diesel; diesel 100% full" in capsys.readouterr().out
    )


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("start=electricty", "outages.storm.start names 'electricty'.* Did you mean electricity"),
        ("start='30 Feb'", "outages.storm.start .*no whole hour in a year"),
        ("start='3 Feb 06:30'", "outages.storm.start .*as in '15 Jan 06:00'"),
        ("start=[]", "outages.storm.start is empty"),
        ("start=-1", "outages.storm.start"),
        ("start=8760", "outages.storm.start has the hour 8,760"),
        ("start=[24,'2 Jan']", "outages.storm.start begins two windows on 2 Jan 00:00"),
        (f"start={[*range(101)]}".replace(" ", ""), "outages has 102 starts in all, and the limit is 100"),
        ("hours=1345", "outages.storm.hours .*1,?344"),
        ("hours=0", "outages.storm.hours"),
        ("out=[generatr]", "outages.storm.out names 'generatr'.* Did you mean generator"),
        ("serve={electricity:40}", "outages.storm.serve.electricity"),
        ("serve={diesel:0.5}", "outages.storm.serve names 'diesel', which is no carrier with a demand"),
        ("spare_mw={electricity:biggest}", "outages.storm.spare_mw.electricity .*largest"),
        ("spare_mw={diesel:largest}", "no conversion that exists or has integer: true makes diesel"),
        ("stored={tank:1}", "outages.storm.stored names 'tank', which is no store. Those are diesel"),
        ("lost_load_price={electricity:0}", "outages.storm.lost_load_price.electricity"),
        ("ours=3", "outages.storm.ours .*hours"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_input_names_its_key(override, message):
    with pytest.raises((ConfigError, ModelError), match=re.compile(message, re.DOTALL)):
        cz.load([*CAMPUS, STORM, f"outages.storm.{override}"])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        (
            "technologies.generator.failure_rate=2",
            "generator.failure_rate needs technologies.generator.repair_hours",
        ),
        ("technologies.tank.failure_rate=2", "technologies.tank.failure_rate"),
        ("survival.years=[1,3]", "survival.years has 3, and the plan's last year is 2"),
    ],
)
def test_other_bad_input_names_its_key(override, message):
    with pytest.raises((ConfigError, ModelError), match=message):
        cz.load([*CAMPUS, override])


@pytest.mark.parametrize("name", ["closing", "lost_load"])
@pytest.mark.slow
def test_a_carrier_keeps_a_name_that_a_part_of_the_cost_has_taken_since(name):
    for file in "site.yaml", "technologies.yaml":
        Path(file).write_text(Path(file).read_text().replace("diesel", name))
    plan = cz.read(cz.plan(cz.load([*CAMPUS, "site.import_limit_mw={electricity:1}"])).save("out"))
    assert (
        plan.costs[name] == pytest.approx(2 * 8760 * 1.0005 * 500, rel=1e-3)
        and plan.costs[f"{name}_cost"] == 0
    )
    assert f"{name.capitalize().replace('_', ' ')} purchased" in Path("out/report.html").read_text()


TWO_STARTS = "outages.storm={start:[400,4500],hours:72,out:[electricity,chp],serve:{electricity:0.4}}"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["year_benders", "extensive"])
@pytest.mark.parametrize(
    ("overrides", "optimum"),
    [
        (TWO_STARTS, 120_666_330),
        (
            f"{TWO_STARTS} outages.storm.lost_load_price={{electricity:4}} outages.storm.frequency=0.5",
            89_386_834,
        ),
        ("outages.cold={start:heat,hours:24,spare_mw:{heat:12},stored:0,first_year:2}", 88_554_140),
    ],
    ids=["islanding", "lost_load", "spare"],
)
def test_the_bounds_bracket_the_known_optimum(cases_dir, overrides, optimum, method):
    folder = cases_dir / "two_sites"
    assert_brackets_optimum(folder, overrides, optimum, method)
