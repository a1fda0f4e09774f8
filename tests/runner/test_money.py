"""Money, last year's purchases and calendar years, from the config to the result files."""

from pathlib import Path

import pandas as pd
import pytest

import campuszero as cz
from campuszero.errors import ConfigError
from campuszero.runner.cli import main
from campuszero.runner.inputs import load_inputs
from tests.runner.harness import assert_brackets_optimum, config_of, result_of

pytestmark = pytest.mark.usefixtures("workplace")

SITE = """
site:
  profiles: campus.csv
  carriers: [electricity]
  price: {electricity: 0.1}
  emission_factor: {electricity: 0.5}
  final_purchase_share: null
  budget: null
  discount_factor: 0.97
  start_year: 2030
tree: {stages: 1, years_per_stage: 3}
resolution: 24h
method: {gap: 1.0e-6}
"""
TECHNOLOGIES = """
technologies:
  turbine: {kind: generation, carrier: electricity, series: wind, capacity_mw: 0.2, cost: 1.0e+6,
            lifetime: 25, max_units: 1}
"""
CAMPUS = ["site=site.yaml", "technologies=technologies.yaml", "tracking=none", "parallel.workers=1"]


@pytest.fixture(autouse=True)
def files(workplace):
    """The turbine saves about $62,000 a year, which repays it within its life."""
    hours = pd.RangeIndex(8760)
    pd.DataFrame({"electricity": 1000 + hours % 2, "wind": 70 + hours % 2}).to_csv("campus.csv", index=False)
    Path("site.yaml").write_text(SITE)
    Path("technologies.yaml").write_text(TECHNOLOGIES)


@pytest.mark.parametrize(("salvage", "units"), [("annuity", 1), ("true", 0)])
def test_as_an_annuity_a_unit_that_pays_is_built_at_any_horizon(salvage, units):
    plan = cz.plan(cz.load([*CAMPUS, f"site.salvage={salvage}", "tree.years_per_stage=2"]))
    assert plan.orders.units.sum() == pytest.approx(units, abs=1e-4)


def test_debt_service_is_in_the_files_and_on_the_console(capsys):
    financed = [
        "site.salvage=annuity",
        "site.financing={rate:0.25,years:2}",
        "site.existing_debt_service={2031:5}",
    ]
    assert main([*CAMPUS, *financed, "report=false", "hydra.run.dir=out"]) == 0
    payment, annual = 1e6 / 1.44, pd.read_csv("out/annual.csv")
    assert annual.spending.tolist() == pytest.approx([1e6, 0, 0], abs=1)
    assert annual.debt_service.tolist() == pytest.approx([payment, payment + 5, 5], abs=1)
    peak = pytest.approx(payment + 5, abs=1)
    assert result_of("out")["debt_service"] == {"peak": peak, "peak_year": 2, "worst": peak}
    assert "Debt service peaks in 2031" in capsys.readouterr().out


def test_today_is_counted_from_the_actual_purchases_and_the_check_compares_them(capsys):
    actual = [*CAMPUS, "site.actual_purchases.electricity=8000", "report=false"]
    assert main([*actual, "check=true"]) == 0
    assert ["electricity", "8,000", "8,764", "+9.6%"] in map(str.split, capsys.readouterr().out.splitlines())
    assert main([*actual, "hydra.run.dir=out"]) == 0
    assert result_of("out")["as_today"]["actual_tonnes"] == pytest.approx(4000)
    assert "4,000 t" in capsys.readouterr().out


def test_the_check_says_so_if_the_plant_in_place_cannot_serve(capsys):
    keys = "site.actual_purchases.electricity=8000", "site.import_limit_mw.electricity=0.95", "check=true"
    assert main([*CAMPUS, *keys]) == 0
    assert "cannot be compared" in capsys.readouterr().out


def test_calendar_years_mean_the_same_as_counted_ones():
    def instance(first, second, third):
        keys = [
            f"site.budget={{{first}:5e6,{third}:7e6}}",
            f"site.import_limit_mw.electricity={{{second}:9}}",
            f"site.emission_limit={{{third}:9000}}",
            f"technologies.turbine.first_year={second}",
            f"technologies.turbine.committed={{{third}:0.5}}",
            f"technologies.turbine.grant={{{second}:0.2}}",
            "technologies.turbine.existing=0.2",
            f"technologies.turbine.existing_years={second}",
            f"constraints.pace={{of:orders,sum:{{turbine:1}},at_most:{{{third}:1}}}}",
            f"outages.dark={{start:0,hours:2,out:turbine,first_year:{second}}}",
        ]
        found = load_inputs(config_of(*CAMPUS, *keys)).instance
        return found.site, found.technologies, [window.outage for window in found.windows]

    assert instance(2030, 2031, 2032) == instance(1, 2, 3)


def test_an_override_by_calendar_year_takes_the_place_of_the_counted_one():
    Path("site.yaml").write_text(SITE.replace("budget: null", "budget: {1: 5, 2: 6}"))
    assert config_of(*CAMPUS, "site.budget={2031:7}").site.build().budget == {1: 5, 2: 7}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("site.debt_service_limit=5", "does nothing without site.financing"),
        ("site.offset_limit=5", "does nothing without site.offset_price"),
        ("site.financing={rate:0.04}", "site.financing.years"),
        ("site.salvage=straight", "site.salvage"),
        ("site.budget={2029:5}", "from 2030 to"),
        ("site.start_year=null site.budget={2030:5}", "calendar years need site.start_year"),
        ("site.actual_purchases.gas=5", "site.actual_purchases"),
        ("site.label.gaz=Gas", "site.label"),
    ],
)
def test_bad_input_names_the_key(overrides, message):
    with pytest.raises(ConfigError, match=message):
        config_of(*CAMPUS, *overrides.split())


STANFORD = (
    "tree.stages=2 tree.years_per_stage=2 resolution=24h site.budget=100e6 method.relax=true "
    "site.emission_limit={3:45000,4:10000} technologies.recovery_chiller.existing_years=3"
)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["year_benders", "extensive"])
@pytest.mark.parametrize(
    ("case", "overrides", "optimum"),
    [
        (
            "two_sites",
            "site.budget=8e6 site.budget_carries_over=true technologies.solar.first_year=2",
            94_495_079,
        ),
        ("two_sites", "site.financing={rate:0.04,years:2} site.debt_service_limit=7e6", 88_414_623),
        ("stanford", f"{STANFORD} site.offset_price=400 site.offset_limit={{3:2000}}", 97_528_762),
    ],
    ids=["carry_over", "debt_service", "offset_limit"],
)
def test_the_bounds_bracket_the_known_optimum(cases_dir, case, overrides, optimum, method):
    folder = cases_dir / case
    assert_brackets_optimum(folder, overrides, optimum, method)
