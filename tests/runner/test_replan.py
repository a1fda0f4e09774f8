"""Planning again: with unchanged inputs it costs what the first plan had left."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import campuszero as cz
from campuszero.errors import ConfigError, InputError
from campuszero.runner.cli import main
from campuszero.runner.inputs import load_inputs
from tests.runner.harness import config_of, result_of

SITE = """
site:
  profiles: campus.csv
  carriers: [electricity, heat]
  price: {electricity: 0.1, heat: null, gas: 0.03}
  price_escalation: {electricity: 0.03}
  emission_factor: {electricity: 0.4, gas: 0.2}
  emission_factor_change: {electricity: -0.05}
  demand_growth: 0.02
  final_purchase_share: null
  budget: {2030: 1.0e+6, 2034: 1.5e+6}
  budget_carries_over: true
  financing: {rate: 0.04, years: 3}
  debt_service_limit: 1.3e+6
  emission_limit: {2034: 4500, 2035: 3500}
  import_limit_mw: {electricity: {2033: 3}}
  discount_factor: 0.95
  start_year: 2030
tree: {stages: 2, years_per_stage: [2, 4]}
resolution: 24h
method: {gap: 1.0e-6}
"""
TECHNOLOGIES = """
technologies:
  boiler: {kind: conversion, inputs: {gas: 1.2}, outputs: {heat: 1}, capacity_mw: 0.5, cost: 0,
           om_cost: 30000, lifetime: 30, existing: 5, existing_years: 2034, degradation: 0.02,
           buildable: false, integer: true, retirable: true, closing_cost: 1000}
  pump: {kind: conversion, inputs: {electricity: 0.3}, outputs: {heat: 1}, capacity_mw: 0.5, cost: 2.0e+5,
         om_cost: 2000, om_change: 0.9, lifetime: 20, lead_time: 2, integer: true,
         grant: {2030: 0.3, 2032: 0}}
  turbine: {kind: generation, carrier: electricity, series: wind, capacity_mw: 1, cost: 7.0e+5, om_cost: 9000,
            om_change: 0.95, degradation: 0.03, lifetime: 4, advancement: blades}
  contract: {kind: generation, carrier: electricity, series: wind, capacity_mw: 1, cost: 0, om_cost: 3.5e+5,
             lifetime: 5, committed: {2031: 0.1, 2034: 0.1}}
advancement:
  blades: {years: 2, branches: {fast: {probability: 1, cost: 0.9, efficiency: 1.1}}}
"""
CALM = """
site: {profiles: campus.csv, carriers: [electricity], final_purchase_share: 0, budget: null}
tree: {stages: 1, years_per_stage: 2}
resolution: 24h
"""
STORE = """
technologies:
  turbine: {kind: generation, carrier: electricity, series: wind, capacity_mw: 1, cost: 1.0e+6, om_cost: 9000,
            lifetime: 20}
  battery: {kind: storage, carrier: electricity, capacity_mwh: 1, cost: 1000, lifetime: 20}
"""
NO_NOISE = ["simulation.replications=1", "simulation.noise_scale=0"]
CAMPUS = ["site=site.yaml", "technologies=technologies.yaml", "tracking=none", "parallel.workers=1"]
CAMPUS += ["report=false"]
SLOW_BRANCH = ["advancement.blades.branches={fast:{probability:0.5},slow:{probability:0.5,cost:1.2}}"]


def write_campus():
    days = np.arange(8760) // 24
    series = {"electricity": 1000 + days % 7 * 20, "heat": 900 + days % 5 * 50, "wind": 300 + days % 3 * 50}
    pd.DataFrame(series).to_csv("campus.csv", index=False)
    Path("site.yaml").write_text(SITE)
    Path("technologies.yaml").write_text(TECHNOLOGIES)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("planned"))
        write_campus()
        assert main([*CAMPUS, "hydra.run.dir=first"]) == 0
    return folder / "first"


@pytest.fixture(autouse=True)
def files(workplace, planned):
    write_campus()
    shutil.copytree(planned, "first")


def again(folder, *overrides, run="first"):
    assert main([*CAMPUS, f"replan.run={run}", *overrides, f"hydra.run.dir={folder}"]) == 0
    return result_of(folder)


def paid_from(folder, first_year):
    """Added up from the cash flow, apart from how `replan` counts."""
    ledger = cz.read(folder)._results.details.planning.operation.ledger
    bills = [part for parts in ledger.bills.values() for part in parts.values()]
    by_year = np.sum([ledger.installation, ledger.closing, ledger.upkeep, *bills], axis=0)[first_year - 1 :]
    return by_year @ 0.95 ** np.arange(1, len(by_year) + 1)


@pytest.mark.parametrize("year", [2, *(pytest.param(year, marks=pytest.mark.slow) for year in (3, 4, 6)), 5])
def test_with_unchanged_inputs_it_costs_what_was_left(year, capsys):
    result = again("second", f"replan.year={2029 + year}")
    assert result["upper_bound"] == pytest.approx(result["replanning"]["cost_left"], rel=1e-5)
    assert result["upper_bound"] == pytest.approx(paid_from("first", year), rel=1e-5)
    assert "It orders and closes the same." in capsys.readouterr().out
    before, now = (
        pd.read_csv(f"{folder}/annual.csv").set_index("calendar_year") for folder in ("first", "second")
    )
    assert now.index.tolist() == [*range(2029 + year, 2036)]
    for column in "debt_service", "tonnes", "heat_demand_mwh", "electricity_bill":
        assert now[column].tolist() == pytest.approx(before[column][now.index].tolist(), rel=1e-3)


def test_the_first_plan_builds_closes_and_leaves_something_under_construction():
    """Or the test above would prove little."""
    orders = pd.read_csv("first/plan.csv").set_index(["technology", "year"])
    assert (
        orders.units["pump", 1] and orders.closed["boiler"][:4].any() and orders.units["turbine"][2:4].any()
    )


def test_a_plan_that_was_made_again_can_be_made_again():
    again("second", "replan.year=2")
    result = again("third", "replan.year=5", run="second")
    assert result["upper_bound"] == pytest.approx(paid_from("first", 5), rel=1e-5)
    assert result["upper_bound"] == pytest.approx(result["replanning"]["cost_left"], rel=1e-5)


def test_a_corrected_fleet_is_planned_from_and_the_changes_are_listed(capsys):
    unchanged = again("second", "replan.year=2")
    fleet = yaml.safe_load(Path("second/fleet.yaml").read_text())
    (pumps,) = fleet["technologies"]["pump"]["installed"]
    assert pumps["first_year"] == 2032 and pumps["om_cost"] == pytest.approx(1800)
    pumps["units"] -= 1
    Path("fleet.yaml").write_text(yaml.safe_dump(fleet))
    result = again("third", "replan.year=2", "replan.fleet=fleet.yaml")
    assert result["upper_bound"] > unchanged["upper_bound"]
    changes = {one["technology"]: one for one in result["replanning"]["changes"]}
    assert changes["pump"]["now"]["ordered"] - changes["pump"]["before"]["ordered"] == pytest.approx(0.5)


def test_a_longer_horizon_and_series_of_a_later_year():
    keys = "replan.run=first", "replan.year=2033", "tree.years_per_stage=[2,7]"
    grown, measured = (
        load_inputs(config_of(*CAMPUS, *keys, f"replan.inputs_year={year}")).instance for year in (2030, 2033)
    )
    assert (grown.tree.years, grown.site.start_year) == (6, 2033)
    assert grown.year(1).demand == pytest.approx(1.02**3 * measured.year(1).demand)


def test_a_branched_tree_needs_its_node(capsys):
    assert main([*CAMPUS, *SLOW_BRANCH, "hydra.run.dir=tree"]) == 0
    with pytest.raises(ConfigError, match=r"replan.node must say.*2 \(f\), 3 \(s\)"):
        load_inputs(config_of(*CAMPUS, *SLOW_BRANCH, "replan.run=tree", "replan.year=4"))
    for keys in ["replan.year=2"], ["replan.year=4", "replan.node=3"]:
        result = again(f"after_{len(keys)}", *SLOW_BRANCH, *keys, run="tree")
        assert result["upper_bound"] == pytest.approx(result["replanning"]["cost_left"], rel=1e-5)
    with pytest.raises(ConfigError, match="keep that run's stages and the names of its branches"):
        load_inputs(config_of(*CAMPUS, "replan.run=tree", "replan.year=4", "replan.node=3"))


@pytest.mark.parametrize("repeatable", [False, True])
@pytest.mark.parametrize("method", ["year_benders", "extensive"])
def test_the_stores_keep_what_the_last_year_lives_on(method, repeatable):
    """Nothing can be bought in the second year, which begins with 30 days without wind."""
    days = np.arange(8760) // 24
    series = {"electricity": 1000 + days % 2, "heat": 0, "wind": (900 + days % 2) * (days >= 30)}
    pd.DataFrame(series).to_csv("campus.csv", index=False)
    Path("site.yaml").write_text(CALM)
    Path("technologies.yaml").write_text(STORE)
    keys = f"method={method}", "method.gap=1e-6", f"site.repeatable_final_year={repeatable}"
    assert main([*CAMPUS, *keys, "hydra.run.dir=calm"]) == 0
    result = again("second", *keys, "replan.year=2", "simulation=monte_carlo", *NO_NOISE, run="calm")
    assert yaml.safe_load(Path("second/fleet.yaml").read_text())["stored"]["electricity"] >= 720
    assert result["upper_bound"] == pytest.approx(result["replanning"]["cost_left"], rel=1e-5)
    assert result["simulation"]["purchased_mwh"]["electricity"] == pytest.approx(0, abs=0.1)


def test_it_can_be_simulated_reported_and_read_without_the_first_folder():
    again("second", "replan.year=4", "report=true", "simulation=monte_carlo", "simulation.replications=1")
    shutil.rmtree("first")
    assert main(["--report", "second"]) == 0
    plan = cz.read("second")
    assert plan.orders.calendar_year.min() == 2033 and plan.summary.simulation.replications == 1


@pytest.mark.parametrize(
    ("overrides", "fleet", "message"),
    [
        ("replan.year=3", "", "needs replan.run"),
        ("replan.run=first", "", "needs replan.year"),
        ("replan.run=first replan.year=7", "", "allows 2031 to 2035"),
        ("replan.run=nowhere replan.year=2", "", "nowhere"),
        ("replan.run=first replan.year=2 technologies.pump=null", "", "has units of pump"),
        ("", "technologies: {pmup: {existing: 1}}", "fleet.yaml has units of pmup.*pump"),
        ("", "technologies: {pump: {existing: -1}}", "fleet.yaml.*technologies.pump.existing"),
        ("", "stored: {tank: 5}", "fleet.yaml has stored.tank, which is no store"),
        ("", "", "fleet.yaml has no keys"),
        ("", "technologies: [", "fleet.yaml is no valid YAML"),
        ("", "debt_service: {1999: 5}", "fleet.yaml.*debt_service"),
    ],
)
def test_bad_input_names_the_key(overrides, fleet, message):
    Path("fleet.yaml").write_text(fleet)
    keys = overrides or "replan.run=first replan.year=2 replan.fleet=fleet.yaml"
    with pytest.raises((ConfigError, InputError), match=message):
        load_inputs(config_of(*CAMPUS, *keys.split()))
