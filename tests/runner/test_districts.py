"""A district from its files to its results, what is refused, and the reference districts."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import campuszero as cz
from campuszero.errors import ConfigError, InputError, ModelError
from campuszero.runner.cli import main
from tests.runner.harness import assert_brackets_optimum, config_of

pytestmark = pytest.mark.usefixtures("workplace")

SITE = """
site:
  profiles: campus.csv
  carriers: [electricity, heat]
  zones:
    north: {demand: {heat: north_heat}}
    core: {demand: {heat: core_heat, electricity: 0.5}}
  price: {electricity: 0.1, heat: null, gas: 0.05}
  final_purchase_share: null
  discount_factor: 1
  budget: 2.1e6
  start_year: 2030
tree: {stages: 1, years_per_stage: 3}
resolution: 24h
method: {gap: 1.0e-5}
"""
TECHNOLOGIES = """
technologies:
  boiler: {kind: conversion, inputs: {gas: 1}, outputs: {heat: 1}, capacity_mw: 5, cost: 0, lifetime: 30,
           om_cost: 4.0e+4, existing: 1, buildable: false, retirable: true, closing_cost: 1.0e+4,
           integer: true, standing_use: {gas: 0.01}}
  north_main: &main {kind: link, carrier: heat, between: [centre, north], one_way: true, efficiency: 0.8,
                     capacity_mw: 3, cost: 0, lifetime: 30, existing: 1, buildable: false}
  core_main: {<<: *main, between: [centre, core]}
  cable: {<<: *main, carrier: electricity, between: [core, centre], one_way: false, efficiency: 1,
          capacity_mw: 9}
  pump: {kind: conversion, zone: [north, core], inputs: {electricity: 0.1}, outputs: {heat: 1},
         capacity_mw: 2, availability: service, cost: 5.0e+5, lifetime: 30, integer: true, max_units: 1}
  wall: {kind: retrofit, zone: core, saves: {heat: 0.1}, max_units: 1, cost: 1000, lifetime: 30}
constraints:
  crew: {of: orders, sum: {pump: 1}, at_most: 1}
"""
CAMPUS = ["site=site.yaml", "technologies=technologies.yaml", "tracking=none", "parallel.workers=1"]
HOURS = 8760


@pytest.fixture(autouse=True)
def files(workplace):
    wave = np.cos(np.arange(HOURS) * np.pi / 12)
    columns = {
        "electricity": 2000 + 100 * wave,
        "north_heat": 1000 + 90 * wave,
        "core_heat": 1100 + 80 * wave,
    }
    pd.DataFrame(columns | {"service": 0.9 + 0.05 * wave}).to_csv("campus.csv", index=False)
    Path("site.yaml").write_text(SITE)
    Path("technologies.yaml").write_text(TECHNOLOGIES)


def test_closings_zones_and_links_are_in_the_files_the_report_and_the_workbook(capsys):
    assert main([*CAMPUS, "hydra.run.dir=out", "analysis=ranges"]) == 0
    said, plan = capsys.readouterr().out, cz.read("out")
    orders, annual, steps = plan.orders, plan.annual.set_index("year"), plan.dispatch(1, 1)
    assert orders.query("units > 0.5")[["year", "technology", "zone"]].to_numpy().tolist() == [
        [1, "pump.north", "north"],
        [1, "wall", "core"],
        [2, "pump.core", "core"],
    ]
    closed = orders.query("closed > 0")[["year", "technology", "closed", "closing_cost"]]
    assert closed.to_numpy().tolist() == [[2, "boiler", 1, 1e4]]
    assert (plan.costs["closing"], plan.costs["existing_om"]) == (1e4, 4e4)

    core = 0.9 * 1.1 * HOURS
    by_hand = {
        "heat_demand_mwh": HOURS + core,
        "heat_saved_mwh": 0.11 * HOURS,
        "heat.core_demand_mwh": core,
        "electricity.core_demand_mwh": HOURS,
        "core_main_flow_mwh": core / 0.8,
        "core_main_loss_mwh": core / 4,
        "gas_standing_use_mwh": 0.01 * HOURS,
        "gas_purchased_mwh": core / 0.8 + 0.01 * HOURS,
    }
    for table in annual.loc[1], steps.sum():
        assert table[list(by_hand)].to_dict() == pytest.approx(by_hand, rel=1e-4)
    assert (steps.cable_flow_mwh.sum(), annual.cable_flow_mwh[1]) == pytest.approx((-HOURS, HOURS), rel=1e-4)
    assert annual.constraint_crew.tolist() == [1, 1, 0]

    page = re.sub(r"\s+", " ", Path("out/report.html").read_text(encoding="utf-8"))
    for text in (
        "North and core can go in either order",
        "Good plans close boiler as early as 2031 and as late as 2032, or never",
        'id="network"',
        "Closed early",
    ):
        assert text in page
    assert re.search(r"2031 +boiler +1 +\$10,000 +\$80,000", said) and "either order" in said
    assert re.search(r"wall +0.00 +1.00 +1.00 +units +optional", said), "it is cheap, and not unwanted"
    book = load_workbook("out/plan.xlsx")
    assert [cell.value for cell in book["Closings"][2]][3:] == ["boiler", 1, 2031, 2058, 1e4, 8e4]
    assert {"Zones and links", "Timing"} <= {*book.sheetnames} and "network" in plan.plot


def test_a_stored_plan_keeps_its_closings_and_an_edited_one_is_checked():
    first = cz.plan(cz.load([*CAMPUS, "report=false"]))
    folder = first.save("first")
    again = cz.plan(first.study.replace({"plan": folder}))
    assert again.orders.equals(first.orders) and again.upper_bound == first.upper_bound

    table = first.orders
    table.loc[table.closed > 0, "closed"] = 0
    table.to_csv(folder / "plan.csv", index=False)
    kept = cz.read(folder)
    assert kept.status is None and not kept.orders.closed.any()
    test = cz.simulate(kept, replications=1, noise_scale=0)
    assert test.summary.loc["purchased_mwh_gas", "mean"] == pytest.approx(
        first.annual.gas_purchased_mwh.sum() + 2 * 0.01 * HOURS, rel=1e-4
    )
    for row, fault in (0, "number of boiler that can close"), (1, "row 3 closes 'north_main'"):
        table.assign(closed=2.0 * (table.index == row)).to_csv(folder / "plan.csv", index=False)
        with pytest.raises(InputError, match=fault):
            cz.read(folder)


def test_the_check_shows_the_zones_and_that_the_centre_has_no_heat(capsys):
    assert main([*CAMPUS, "check=true"]) == 0
    said = capsys.readouterr().out
    assert re.search(r"core +8,760 MWh of electricity, 9,636 MWh of heat", said)
    assert "There is no series heat" in said and "may close for $10,000" in said


def test_a_copy_requires_the_copy_in_its_own_zone_and_may_have_its_own_weight():
    study = [
        "technologies.roof={kind:project,zone:[north,core],cost:1,lifetime:9}",
        "technologies.pump.requires=roof",
        "constraints.crew.sum={pump:1,pump.core:3}",
    ]
    config = config_of(*CAMPUS, *study)
    assert [config.candidates[f"pump.{zone}"].requires for zone in ("north", "core")] == [
        "roof.north",
        "roof.core",
    ]
    assert config.build_constraints()[0].sum == {"pump.north": 1, "pump.core": 3}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            "technologies.wall.zone=cor",
            "technologies.wall.zone names 'cor', which is no zone. Did you mean core?",
        ),
        ("technologies.pump.zone=[north,east]", "technologies.pump.zone names 'east'"),
        ("technologies.pump.zone=[north,north]", "technologies.pump.zone must list"),
        ("technologies.cable.between=[core,west]", "technologies.cable.between names 'west'"),
        ("technologies.cable.between=[core,core]", "technologies.cable.between links core to itself"),
        ("technologies.cable.between=[core]", "technologies.cable.between takes two zones"),
        ("technologies.cable.zone=core", "technologies.cable is a link"),
        ("site.zones.north.demand.electricity=0.6", "site.zones.core.demand.electricity add up to 1.1"),
        (
            "site.zones.north.demand.electricity=1.5",
            "site.zones.north.demand.electricity must be less than or equal",
        ),
        (
            "site.zones.north.demand.cooling=0.1",
            "site.zones.north.demand names 'cooling', which is not among",
        ),
        ("site.zones.north.local=[grund]", "site.zones.north.local names 'grund'"),
        ("site.zones.north.coordinates=[1,2]", "site.zones.core.coordinates is missing"),
        ("site.zones.centre.demand.heat=0.1", "site.zones.centre takes only area, coordinates and label"),
        ("site.zones.north.demand.heat=nort_heat", "no column 'nort_heat'"),
        ("site.zones.north.demand.heat=0.5", "no column 'heat'"),
        (
            "technologies.cable=null",
            "site.zones.core.demand uses electricity in the zone core, where nothing can",
        ),
        ("technologies.cable.one_way=true", "site.zones.core.demand uses electricity in the zone core"),
        (
            "site.no_spill=[heat] technologies.core_main.one_way=false",
            "technologies.core_main loses heat, which can",
        ),
        ("technologies.wall.max_units=null", "needs technologies.wall.max_units"),
        (
            "technologies.wall.max_units=11",
            "technologies.wall would save 1.1 times the demand for heat in core",
        ),
        ("technologies.wall.saves.gas=0.1", "technologies.wall.saves names 'gas'"),
        (
            "technologies.boiler.standing_use.gass=1",
            "technologies.boiler.standing_use uses the carrier 'gass'",
        ),
        ("site.series.service.scale=100", "technologies.pump.north.availability is the series 'service'"),
        ("technologies.boiler.must_run=40", "technologies.boiler.must_run must be less than or equal to 1"),
        (
            "technologies.wall.requires=pump technologies.wall.zone=centre",
            "pump, which has no copy in centre",
        ),
        (
            "technologies.air={kind:heat_transfer,zone:core,series:cop,capacity_mw:1,cost:1,lifetime:9}",
            "technologies.air has kind: heat_transfer, which can stand only at the centre",
        ),
        (
            "site.zones={" + ",".join(f"z{n}:{{}}" for n in range(63)) + "}",
            "site.zones has 65 zones, and the limit is 64",
        ),
    ],
    ids=lambda value: value[:45],
)
def test_bad_input_names_its_key(overrides, message):
    with pytest.raises((ConfigError, InputError, ModelError), match=re.escape(message)):
        cz.load([*CAMPUS, *overrides.split()])


def test_keys_that_do_nothing_draw_a_warning():
    warnings = cz.load(
        [*CAMPUS, "technologies.wall.retirable=true", "technologies.cable.closing_cost=5"]
    ).warnings
    assert any("technologies.wall.retirable has no effect" in warning for warning in warnings)
    assert any("technologies.cable.closing_cost has no effect" in warning for warning in warnings)


def test_init_copies_the_steam_campus():
    assert main(["--init", "mine", "site=steam"]) == 0
    original, copy = config_of("site=steam"), config_of("site=mine/site.yaml")
    assert copy.technologies == original.technologies and copy.site.build() == original.site.build()
    assert "is modelled" in cz.load("site=steam resolution=24h").notes[0]


@pytest.mark.slow
def test_the_steam_campus_closes_its_plant_and_leaves_steam():
    plan = cz.plan(cz.load("site=steam resolution=24h"))
    assert plan.gap <= 0.03 and plan.summary.resilience.most > 0
    assert {"boiler", "steam_to_south"} <= {*plan.orders.query("closed > 0").technology}


THREE = "tree.stages=1 tree.years_per_stage=3 resolution=24h site.budget=80e6 site.emission_limit={2:45000}"
OWN_FLOWS = (
    "constraints.permit={of:running,sum:{chp:1},at_most:{2:40000}} "
    "constraints.contract={of:purchases,sum:{gas:1},at_least:330000}"
)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["year_benders", "extensive"])
@pytest.mark.parametrize(
    ("zones", "overrides", "optimum"),
    [
        (None, "", 87_511_488),
        (None, OWN_FLOWS, 99_629_471),
        (3, f"{THREE} site.offset_price=1000 method.relax=true", 86_622_068),
        (2, f"{THREE} site.offset_price=1000", 113_239_435),
    ],
    ids=["two_sites", "own_flows", "zones_relaxed", "zones_whole"],
)
def test_the_bounds_bracket_the_known_optimum(cases_dir, zones, overrides, optimum, method):
    folder = Path("made").absolute() if zones else cases_dir / "two_sites"
    if zones:
        runpy.run_path(cases_dir.parent / "districts.py")["write"](folder, zones)
    assert_brackets_optimum(folder, overrides, optimum, method)
