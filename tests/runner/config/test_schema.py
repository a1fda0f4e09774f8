import math
import re
from dataclasses import fields
from pathlib import Path

import pytest

from campuszero.algorithms.settings import PathSettings, Settings
from campuszero.errors import ConfigError
from campuszero.model.campus.site import Site
from campuszero.runner.inputs import build_technologies
from campuszero.runner.steps.methods import choose_method
from campuszero.simulation.settings import SimulationSettings
from tests.instances import PAPER_TECHNOLOGIES, both
from tests.runner.harness import config_of


def test_the_defaults_are_the_papers_case():
    config = config_of()
    assert build_technologies(config, []) == PAPER_TECHNOLOGIES
    assert config.site.build() == Site(budget=20e6, discount_factor=0.97, price_escalation=both(0))
    assert config.network.prices == {"electricity": 0.144, "heat": 0.0374}
    assert (config.tree.stages, config.tree.years_per_stage, config.step_hours) == (3, 5, 2)
    method, settings = choose_method(config, threads=2)
    assert method.__module__ == "campuszero.algorithms.year_benders"
    assert settings == Settings(gap=0.01, time_limit=14400, threads=2)


@pytest.mark.parametrize(
    ("name", "differences"),
    [
        ("algorithm1", {}),
        ("algorithm1_no_vi", {"valid_inequalities": False}),
        ("algorithm1_single_phase", {"two_phase": False}),
        ("classical_benders", {"per_path": False, "stagnation_tolerance": 1e-4, "relaxation_gap_share": 0.1}),
    ],
)
def test_the_papers_methods_differ_as_stated_and_every_constant_is_a_key(name, differences):
    config = config_of(f"method={name}", "method.time_limit=null", "solver=gurobi")
    assert choose_method(config, 1)[1] == PathSettings(solver="gurobi", **differences)
    assert {f.name for f in fields(PathSettings)} - set(dict(config.method)) == {
        "solver",
        "threads",
        "per_path",
    }


@pytest.mark.parametrize(
    ("overrides", "constants"),
    [
        ("", (1e-3, 200)),
        ("method.relax=true", (0.02, 0)),
        ("method.relax=true method.stagnation_tolerance=0 method.all_cuts_iterations=7", (0, 7)),
    ],
)
def test_a_relaxation_leaves_phase_1_earlier_unless_told_otherwise(overrides, constants):
    _, settings = choose_method(config_of("method=algorithm1", *overrides.split()), 1)
    assert (settings.stagnation_tolerance, settings.all_cuts_iterations) == constants


def test_the_simulations_defaults_are_the_papers():
    chosen = config_of("simulation=monte_carlo").simulation.model_dump(exclude={"name", "years"})
    assert chosen == vars(SimulationSettings())


@pytest.mark.parametrize(
    ("overrides", "field", "value"),
    [
        ("site.final_purchase_share=0.01", "final_purchase_share", both(0.01)),
        ("site.final_purchase_share.heat=0.2", "final_purchase_share", {"electricity": 0, "heat": 0.2}),
        (
            "site.final_purchase_share={electricity:0.1,heat:0.2}",
            "final_purchase_share",
            {"electricity": 0.1, "heat": 0.2},
        ),
        (
            "site.final_purchase_share=0.1 site.final_purchase_share.heat=0.2",
            "final_purchase_share",
            {"electricity": 0.1, "heat": 0.2},
        ),
        ("site.interim_purchase_share={8:0.5}", "interim_purchase_share", both({8: 0.5})),
        ("site.interim_purchase_share.heat.8=0.5", "interim_purchase_share", {"heat": {8: 0.5}}),
        ("site.budget={1:5e6,4:null}", "budget", {1: 5e6, 4: math.inf}),
        ("site.budget=inf", "budget", math.inf),
        ("+site.area=5000", "area", 5000),
        ("site.price_escalation=0.02", "price_escalation", both(0.02)),
        ("site.discount_factor={nominal_rate:0.05,inflation:0.02}", "discount_factor", 1.02 / 1.05),
        ("site.salvage=true", "salvage", True),
    ],
)
def test_each_form_of_the_economics(overrides, field, value):
    assert getattr(config_of(*overrides.split()).site.build(), field) == value


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("site.bugdet=1", "site.bugdet is not a key. Did you mean site.budget?"),
        ("budget=1", "Did you mean site.budget?"),
        ("site.series.heat.fil=x.csv", "Did you mean site.series.heat.file?"),
        ("technologies.batery.cost=1", "Did you mean technologies.battery?"),
        (
            "technologies.battery.cost=-1",
            "technologies.battery.cost must be greater than or equal to 0, not -1.",
        ),
        ("technologies.battery.lifetime=1.5", "technologies.battery.lifetime must be a whole number"),
        ("technologies.battery.advancement=x", "which the section advancement lacks"),
        ("advancement.solar.branches.fast.probability=0.5", "add up to 0.8333"),
        ("site.budget=true", "site.budget must be a number, not true."),
        ("site.budget=nan", "site.budget must be"),
        ("site.budget={2030:5}", "site.budget.2030 is not a year of the plan"),
        ("site.budget={3:5}", "site.budget needs a value for year 1"),
        ("site.final_purchase_share=5", "site.final_purchase_share must be less than or equal to 1, not 5."),
        ("site.demand_growth=2", "site.demand_growth must be less than 0.5"),
        ("site.price.electricity=solar", "'solar' is used as generation and as price"),
        ("site=metu", "site.data_dir is needed"),
        ("site=mteu", "Did you mean metu?"),
        ("site=absent.yaml", "absent.yaml does not exist"),
        ("simulation=null", "simulation must be one of history, monte_carlo, none or a .yaml file"),
        ("tracking=false", "tracking must be one of mlflow, none"),
        ("site=2024", "site must be one of district, example, metu"),
        ("~method", "method.name is missing. Choose method=OPTION"),
        ("plan=0", "plan must be the name of a file or folder, not 0. Write ./0"),
        ("tree.stages=12", "27,962,025 node-years, and the limit is 20,000"),
        ("tree.stages=1000000000", "years, and the limit is 100"),
        ("resolution=5h", "resolution must be '1h', '2h'"),
        ("method.two_phase=false", "method.two_phase has no meaning with method=year_benders."),
        ("simulation.noise=pink", "simulation.noise has no meaning with simulation=none."),
        ("simulation=monte_carlo simulation.known_steps=13", "simulation.known_steps cannot be 13"),
        ("plan=x analysis=value_of_information", "needs a solve"),
        ("tracking.uri=mlruns", "tracking.uri must be a database"),
        ("tracking.uri=sqlite://mlflow.db", "tracking.uri needs three slashes"),
        ("site.budget", "Write KEY=VALUE"),
    ],
)
def test_a_bad_setting_is_named(overrides, message):
    with pytest.raises(ConfigError, match=re.escape(message)) as refusal:
        config_of(*overrides.split())
    assert len(str(refusal.value).splitlines()) == 1


@pytest.mark.parametrize(
    "name", ["kampüs.csv", "meters (2).csv", "my meters.csv", r"C:\data\meters.csv", "~/R&D #2.csv"]
)
def test_a_file_name_needs_no_quotes(name):
    assert config_of(f"site.profiles={name}").site.profiles == Path(name)


def test_technologies_are_added_and_removed_by_overrides():
    config = config_of(
        "~technologies.solar_6mw",
        "technologies.wind=null",
        "technologies.hydro={kind:generation,carrier:electricity,series:river,capacity_mw:1,cost:9,lifetime:40}",
    )
    assert list(config.candidates) == ["solar_12mw", "trough", "heat_pump", "battery", "tank", "hydro"]
    assert list(config.series) == ["electricity", "heat", "solar", "trough", "cop", "river"]


@pytest.mark.parametrize(
    "overrides",
    ["site.carriers=[electricity]", "~technologies.trough ~technologies.heat_pump ~technologies.tank"],
)
def test_an_electricity_only_site_needs_no_series_of_heat(overrides):
    config = config_of(*overrides.split())
    assert list(config.candidates) == ["solar_6mw", "solar_12mw", "wind", "battery"]
    assert list(config.series) == ["electricity", "solar", "wind"]
