"""A campus with cooling, gas, exports and tonnes, from files to results, and the reference campuses."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from campuszero import runner
from campuszero.errors import ConfigError, ModelError
from tests.runner.harness import config_of, result_of, tracked_runs

pytestmark = pytest.mark.usefixtures("workplace")

SITE = """
site:
  profiles: campus.csv
  carriers: [electricity, heat, cooling]
  no_spill: [cooling]
  price: {electricity: 0.1, heat: null, gas: 0.03}
  export_price: {electricity: 0.04}
  export_limit_mw: {electricity: 5}
  demand_charge: {electricity: 8}
  emission_factor: {electricity: co2, gas: 0.2}
  emission_limit: {2: 0}
  export_credit: true
  final_purchase_share: null
  budget: {1: 1.0e+6, 2: null}
tree: {stages: 1, years_per_stage: 2}
resolution: 24h
"""
TECHNOLOGIES = """
technologies:
  boiler: {kind: conversion, inputs: {gas: 1}, efficiency: 0.9, outputs: {heat: 1}, capacity_mw: 9, cost: 0,
           lifetime: 30, existing: 1, buildable: false}
  chiller: {kind: conversion, inputs: {electricity: draw}, outputs: {cooling: 1}, capacity_mw: 1,
            cost: 3.0e+5, lifetime: 20}
  ice: {kind: storage, carrier: cooling, store: ice, capacity_mwh: 10, power_mw: 1, cost: 1000, lifetime: 20}
  solar: {kind: generation, carrier: electricity, series: solar, capacity_mw: 1, cost: 8.0e+5, lifetime: 25}
"""
CAMPUS = ["site=site.yaml", "technologies=technologies.yaml", "parallel.workers=1"]
QUIET = [*CAMPUS, "tracking=none", "report=false"]


@pytest.fixture(autouse=True)
def files(workplace):
    hour = np.arange(8760)
    day, year = np.sin((hour - 5.5) * np.pi / 12), np.cos(hour * np.pi / 4380)
    columns = {
        "electricity": 2000 + 300 * day,
        "heat": 900 + 500 * year + 50 * day,
        "cooling": 800 - 500 * year + 99 * day,
    }
    columns |= {"solar": 900 * day.clip(0), "co2": 0.3 - 0.1 * day, "draw": 0.25 - 0.05 * year}
    pd.DataFrame(columns).to_csv("campus.csv", index=False)
    Path("site.yaml").write_text(SITE)
    Path("technologies.yaml").write_text(TECHNOLOGIES)


def test_the_files_the_summary_and_mlflow_agree_on_carriers_and_tonnes(capsys):
    from campuszero.runner.cli import main

    assert main([*CAMPUS, "hydra.run.dir=out"]) == 0
    said, result = capsys.readouterr().out, result_of("out")
    costs, annual, steps = (
        result["costs"],
        pd.read_csv("out/annual.csv"),
        pd.read_parquet("out/dispatch.parquet"),
    )
    assert sum(costs.values()) == pytest.approx(result["upper_bound"])
    assert costs["exports"] < 0 < min(costs["gas"], costs["demand_charges"])

    discount, totals = 0.97**annual.year, steps.groupby("year").sum()
    assert discount @ annual.gas_bill == pytest.approx(costs["gas"])
    assert discount @ annual.electricity_bill == pytest.approx(
        costs["electricity"] + costs["demand_charges"] + costs["exports"]
    )
    assert annual.gas_purchased_mwh.to_numpy() == pytest.approx(annual.heat_demand_mwh / 0.9, rel=1e-3)
    net = annual.electricity_purchased_mwh - annual.electricity_exported_mwh
    assert annual.tonnes.to_numpy() == pytest.approx(0.2 * annual.gas_purchased_mwh + 0.3 * net, abs=1e-3)
    assert annual.tonnes[1] <= 1e-2 and result["emissions"]["first_year"] == pytest.approx(annual.tonnes[0])
    assert annual.electricity_peak_mw.to_numpy() == pytest.approx(
        steps.groupby("year").electricity_purchased_mwh.max() / 24
    )
    made = steps.cooling_from_chiller_mwh + steps.ice_discharged_mwh - steps.ice_charged_mwh
    assert made.to_numpy() == pytest.approx(steps.cooling_demand_mwh, abs=1e-4)
    supply = totals.electricity_generated_solar_mwh - totals.electricity_to_chiller_mwh + net.to_numpy()
    assert annual.electricity_spilled_mwh.to_numpy() == pytest.approx(
        supply - totals.electricity_demand_mwh, abs=0.1
    )

    assert "The plan reaches net zero CO2 in year 2, with exports counted" in said
    assert "gas bought" in said and f"{annual.tonnes[0]:,.0f} t" in said
    metrics = tracked_runs()[1][0].data.metrics
    assert (metrics["costs.gas"], metrics["emissions.total"]) == pytest.approx(
        (costs["gas"], annual.tonnes.sum())
    )

    page = re.sub(r"\s+", " ", Path("out/report.html").read_text(encoding="utf-8"))
    for text in (
        "Gas purchased",
        "Demand charges",
        "Earned by exports",
        'id="emissions"',
        "From chiller",
        "cannot be bought",
    ):
        assert text in page
    assert "Buying energy as today" not in page and "makes all its own" not in page
    assert (
        runner.run([*QUIET, "plan=out"]).folder.joinpath("annual.csv").read_bytes()
        == Path("out/annual.csv").read_bytes()
    )


@pytest.mark.parametrize(
    ("overrides", "target", "loophole"),
    [
        ([], "reaches net zero CO2 in year 2", None),
        (["site.offset_price=50"], "with offsets", None),
        (["site.emission_limit={2:900}"], "emits at most 900 t of CO2 in year 2", None),
        (["site.emission_limit=null"], "seeks only the least cost", "gas"),
        (["site.emission_factor.gas=null"], "It may still buy gas", "gas"),
        (["site.price.heat=0.04"], "It may still buy heat", "heat"),
        (["site.emission_limit=null", "site.final_purchase_share=0"], "It may still buy gas", "gas"),
        (
            ["site.emission_limit=null", "site.final_purchase_share={electricity:0,gas:0}"],
            "makes all its own",
            None,
        ),
    ],
)
def test_the_check_says_net_zero_only_if_it_is(capsys, overrides, target, loophole):
    runner.run([*QUIET, "check=true", *overrides])
    said, warned = capsys.readouterr()
    assert target in said
    assert ("net zero" in said) == (loophole is None and "at most" not in target)
    assert re.findall(r"(\w+) can be bought without any limit", warned) == [loophole] * bool(loophole)
    for text in "cooling", "kg/kWh", "8 $/kW a month", "turns 1.0 gas, divided by 0.9, into 1.0 heat":
        assert text in said


LOOP = (
    "technologies.engine={kind:conversion,inputs:{cooling:1},outputs:{electricity:0.3},"
    "capacity_mw:1,cost:9,lifetime:9}"
)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["site.price.gas=null"], r"technologies.boiler uses the carrier 'gas'.* site.price.gas"),
        (["technologies.boiler.inputs={gass:1}"], "technologies.boiler uses the carrier 'gass'"),
        (
            ["technologies.boiler=null", "site.emission_factor.gas=null"],
            "site.carriers uses the carrier 'heat'",
        ),
        (["technologies.solar.carrier=electricty"], "technologies.solar.carrier .* Did you mean electricity"),
        (
            ["site.import_limit_mw.electricty=5"],
            "site.import_limit_mw names 'electricty'.* Did you mean electricity",
        ),
        (
            ["site.demand_charge.cooling=5"],
            "site.demand_charge.cooling has no effect without site.price.cooling",
        ),
        (["site.demand_charge.electricity=[1,2]"], "site.demand_charge.electricity has 2 values"),
        (
            ["site.export_price.electricity=0.11"],
            "site.export_price.electricity is above site.price.electricity",
        ),
        (
            ["site.export_limit_mw=null", "technologies.solar.cost=9e4"],
            "technologies.solar .* site.export_limit_mw",
        ),
        ([LOOP], "technologies.chiller and technologies.engine gives back more than it takes"),
        (["technologies.ice.charge_efficiency=0.9"], "technologies.ice loses cooling.* site.no_spill"),
        (
            ["technologies.ice.capacity_mwh=0", "technologies.ice.power_mw=0"],
            "technologies.ice needs capacity_mwh",
        ),
        (["technologies.ice.store=heat"], "technologies.ice.store .* another carrier"),
        (["technologies.boiler.max_units=0.5"], "technologies.boiler.max_units .* existing"),
        (["technologies.boiler.inputs={carbon:1}"], "named 'carbon'"),
        (["site.emission_factor=null"], "emission_limit but no emission_factor"),
    ],
)
def test_bad_input_is_refused_before_any_work(overrides, message):
    with pytest.raises((ConfigError, ModelError), match=message):
        runner.run([*QUIET, "check=true", *overrides])


def test_one_share_covers_the_demands_and_a_mapping_only_what_it_names():
    def shares(*overrides):
        return config_of(*CAMPUS, *overrides).site.build().final_purchase_share

    assert shares() == {}
    assert shares("site.final_purchase_share=0.1") == dict.fromkeys(("electricity", "heat", "cooling"), 0.1)
    assert shares("site.final_purchase_share.gas=0") == {"gas": 0}
    Path("site.yaml").write_text(SITE.replace("share: null", "share: {gas: 0, heat: null}"))
    assert shares() == {"electricity": 0, "gas": 0}


@pytest.mark.slow
def test_without_a_plan_the_files_name_the_least_emission_limit():
    result = runner.run([*QUIET, "report=true", "site.export_credit=false"])
    least = result.summary.diagnosis.smallest_emission_limit
    assert least == pytest.approx(0.2 * 900 * 8.76 / 0.9, rel=1.5e-3)
    assert "Lowest emission limit" in (result.folder / "report.html").read_text(encoding="utf-8")
    (cure,) = re.findall(r"\((site.emission_limit=\S+)\)", result.summary.diagnosis.description)
    assert runner.run([*QUIET, "site.export_credit=false", cure]).summary.has_plan


SMALL = "tree.stages=2 tree.years_per_stage=2 resolution=24h site.budget=100e6 method.relax=true"
LIMITS = "site.emission_limit={3:45000,4:10000}"
S = f"{SMALL} {LIMITS} technologies.recovery_chiller.existing_years=3"
YEARS = "tree.stages=1 tree.years_per_stage="
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("case", "overrides", "optimum"),
    [
        ("reopt_wind_battery", "", 114_613.15),
        ("reopt_chp", "", 1_159_743.01),
        ("stanford", f"{YEARS}1 resolution=1h site.budget=0 site.discount_factor=1", 11_310_470),
        pytest.param("stanford", S, 98_352_804, marks=slow),
        pytest.param("stanford", f"{S} site.export_credit=false", 107_610_580, marks=slow),
        ("stanford", f"{S} site.carbon_price={{2:50}} site.offset_price=400", 90_915_954),
        pytest.param("stanford", f"{YEARS}15 resolution=24h method.relax=true", 149_403_328, marks=slow),
        pytest.param(
            "stanford",
            f"{YEARS}1 resolution=4h method.relax=true site.budget=null site.emission_limit={{1:0}}",
            163_384_517,
            marks=slow,
        ),
        ("stanford", f"{YEARS}4 resolution=24h site.budget=100e6 {LIMITS}", 94_075_277),
    ],
    ids=[
        "reopt_wind_battery",
        "reopt_chp",
        "operation",
        "small",
        "no_credit",
        "carbon",
        "fifteen_years",
        "one_year_4h",
        "whole_units",
    ],
)
@pytest.mark.slow
def test_the_bounds_bracket_the_known_optimum(cases_dir, case, overrides, optimum):
    folder = cases_dir / case
    files = [
        f"site={folder}/site.yaml",
        f"technologies={folder}/technologies.yaml",
        f"site.data_dir={folder}",
    ]
    summary = runner.run(
        [*files, *overrides.split(), "method.gap=1e-5", "tracking=none", "report=false"]
    ).summary
    assert summary.status == "optimal"
    assert summary.raw_lower_bound <= optimum * (1 + 2e-6) and optimum * (1 - 2e-6) <= summary.upper_bound
