"""Run and sweep folders of every shape that a report must handle."""

import math
import re
from dataclasses import replace
from functools import cache
from xml.etree import ElementTree

import numpy as np

from campuszero.algorithms import extensive
from campuszero.algorithms.analyses.baseline import carry_on
from campuszero.algorithms.analyses.diagnosis import Diagnosis
from campuszero.algorithms.analyses.information import InformationValue, Interval
from campuszero.algorithms.analyses.ranges import find_ranges
from campuszero.algorithms.method import Monitor, Result, Seconds
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.site import Financing, Site
from campuszero.model.campus.technology import (
    Branch,
    Conversion,
    Generator,
    Installed,
    Link,
    Project,
    Retrofit,
    Storage,
)
from campuszero.model.campus.zone import Zone
from campuszero.model.instance import Instance
from campuszero.model.scenarios.branching import build_tree
from campuszero.model.scenarios.deviations import cluster_profiles
from campuszero.model.scenarios.outlook import Factors, Outlook, Prospect
from campuszero.model.scenarios.risk import NEUTRAL, Risk
from campuszero.runner.results import write_csv, write_run
from campuszero.runner.results.describe.inputs import describe_inputs
from campuszero.runner.results.schema.details import RateFacts
from campuszero.runner.results.schema.replanning import Earlier, Replanned
from tests.instances import PAPER_TECHNOLOGIES
from tests.runner.results.runs import (
    SUN,
    TECHNOLOGIES,
    base_run,
    campus,
    hourly,
    renamed,
    run_of,
    simulation_of,
    solved,
    unsolved,
)

NAMES = ("<b>x</b>", "=1+1", "$a$", "_a very long name for the hot water tank behind the 図書館")
PANELS, PUMP, BATTERY, TANK = TECHNOLOGIES
ANY_SHARE = {"electricity": 1, "heat": 1}


def whole():
    run = base_run()
    best = Interval(run.result.lower_bound, run.result.upper_bound)
    known = Interval(best.lower - 900, best.upper - 700)
    return replace(
        run,
        config={"simulation": {"name": "monte_carlo", "noise": "pink", "window": 12, "known_steps": 1}},
        warnings=["Steps of 6 h hide peaks."],
        notes=["Two gaps were filled."],
        uncertainty=cluster_profiles(hourly()),
        simulation=simulation_of(run.instance),
        information=InformationValue(best, known, None, Interval(100, 1500), None, "The mean plan fails."),
    )


def words(report):
    return " ".join(re.sub(r"(?s)<style.*?</style>|<[^>]*>", "", report.read_text(encoding="utf-8")).split())


def labels(report, figure):
    drawing = ElementTree.parse(report.with_name("figures") / f"{figure}.svg")
    return [element.text for element in drawing.findall(".//{*}text")]


def odd_names():
    """Six branches, which wrap, and a history."""
    speeds = (Branch("<i>slow", 0.3, 0.9), Branch("<u>steady", 0.3, 0.7), Branch("$fast$", 0.4, 0.5))
    panels, pump, battery, tank = renamed(*NAMES)
    battery = replace(battery, advancement=replace(SUN, name="<b>y</b>", branches=speeds))
    instance = campus((panels, pump, battery, tank), years=4)
    return unsolved(
        instance,
        warnings=["<script>alert(1)</script>"],
        config={"simulation": {"name": "history"}, "<b>key": "<b>value"},
        simulation=simulation_of(instance, [str(year) for year in range(2005, 2023)]),
    )


GAS, HYDROGEN = NAMES[:2]


@cache
def gas_campus():
    """A boiler that retires, a fuel cell behind a project, offsets, a calendar and odd fuels."""

    def conversion(name, inputs, outputs, **fields):
        usual = {"capacity_mw": 1, "cost": 900, "om_cost": 40, "lifetime": 20}
        return Conversion(name=name, inputs=inputs, outputs=outputs, **usual | fields)

    technologies = (
        replace(PANELS, integer=False, om_change=0.9, grant={1: 0.3, 2: 0}),
        conversion("boiler", {GAS: 1.2}, {"heat": 1}, existing=5, existing_years=2, running_cost=0.001),
        conversion("pump", {"electricity": 1}, {"heat": 1}, efficiency="cop", cost=9000, max_units=0.5),
        conversion("electrolyser", {"electricity": 1.4}, {HYDROGEN: 1}),
        conversion("fuel cell", {HYDROGEN: 1.8}, {"electricity": 1}, requires="pipes", max_units=9),
        Project(name="pipes", cost=500, lifetime=30, lead_time=1, max_units=1, committed={1: 1}),
        Storage(name="cavern", carrier=HYDROGEN, capacity_mwh=10, cost=100, lifetime=30),
    )
    year = hourly()
    each = np.ones(year.steps)
    profiles = replace(
        year,
        price={"electricity": 150 * each, GAS: 20 * each},
        export_price={"electricity": 10 * each},
        emission_factor={"electricity": 0.4 * each, GAS: 0.2 * each},
    )
    site = Site(
        start_year=2027,
        discount_factor=0.9,
        salvage=True,
        export_limit_mw={"electricity": 1},
        final_purchase_share={},
        demand_charge={"electricity": (3,) * 12},
        emission_limit={2: 300, 4: 0},
        offset_price=15,
        carbon_price=10,
    )
    tight = Prospect("tight", 0.3, Factors(price={GAS: 2}, demand={"heat": 1.1}))
    tree = build_tree(technologies, 2, 2, [Outlook("market", (Prospect("calm", 0.7), tight), years=2)])
    instance = Instance(site, technologies, tree, profiles.aggregate(24), risk=Risk(0.8, 0.8))
    run, asked = solved(instance), (Settings(), Monitor())
    return replace(
        run,
        baseline=carry_on(instance, extensive.solve, *asked),
        neutral_plan=extensive.solve(replace(instance, risk=NEUTRAL), *asked).plan,
        ranges=find_ranges(instance, run.result, 0.02, *asked, extensive=True),
    )


@cache
def district():
    """Four zones, with odd names and no coordinates. Each leaves its main, then the boiler closes."""
    year, zones = hourly(), ("north", "<b>core", "a zone with a very long name", "$x$")
    peak = year.demand["heat"].max()
    old = {"cost": 0, "lifetime": 30, "existing": 1, "buildable": False, "retirable": True, "integer": True}
    heating = {"outputs": {"heat": 1}, "capacity_mw": 2 * peak}
    technologies = [Conversion(name="boiler", inputs={GAS: 1.2}, om_cost=300, **heating, **old)]
    for start, zone in zip(("centre", "centre", *zones[1:]), zones, strict=False):
        main = {"carrier": "heat", "between": (start, zone), "capacity_mw": 2 * peak, "efficiency": 0.9}
        pump = {"inputs": {"electricity": 0.1}, "cost": 100, "lifetime": 30, "integer": True, "max_units": 1}
        technologies += [
            Link(name=f"main to {zone}", om_cost=400, closing_cost=5, **main, **old),
            Conversion(name=f"pump.{zone}", zone=zone, **heating, **pump),
        ]
    technologies.append(
        Retrofit(name="walls", zone="north", saves={"heat": 0.1}, max_units=2, cost=1, lifetime=30)
    )
    site = Site(
        zones=tuple(Zone(zone, {"heat": 0.25}) for zone in zones), budget=150, final_purchase_share={}
    )
    profiles = replace(year, price={"electricity": np.full(year.steps, 90.0), GAS: np.full(year.steps, 20.0)})
    instance = Instance(site, tuple(technologies), build_tree(technologies, 3, 2), profiles.aggregate(24))
    return solved(instance)


FUELS = [f"fuel_{letter}" for letter in "abcdefghij"]
LABELS = "<b>Sun</b> $x$ contract", "=Heat-recovery chillers of the north plant", "<b>Big</b> College"
COARSE = "Steps of 24 h hide peaks: on the METU campus by 24%. Decide from resolution=2h."


@cache
def board():
    """15 carriers, labels, debt, a contract and last year's purchases, planned again from year 3.

    Ten fuels of limited supply raise steam, which reaches the zone through two more carriers.
    """

    def conversion(name, source, made, **fields):
        usual = {"capacity_mw": 9, "cost": 1e6, "lifetime": 30, "existing": 1}
        return Conversion(name=name, inputs={source: 1.1}, outputs={made: 1}, **usual | fields)

    earlier = (Installed(2, -1, 1.0, 10.0), Installed(3, 2, 1.0, 10.0))
    sun = {"carrier": "electricity", "series": "solar", "capacity_mw": 2}
    twins = dict.fromkeys(FUELS[:2], "Burner")
    technologies = (
        *(conversion(f"burner_{fuel[-1]}", fuel, "hp", label=twins.get(fuel)) for fuel in FUELS),
        conversion("let_down", "hp", "steam"),
        conversion("hx", "steam", "hot_water", label=LABELS[1], cost=8e6, committed={1: 1}),
        conversion("coil.z1", "hot_water", "heat", zone="z1", label="Coils"),
        Generator(name="sun_ppa", label=LABELS[0], cost=0, om_cost=2e5, om_change=0.5, lead_time=1,
                  lifetime=2, committed={1: 3}, **sun),
        Generator(name="roof_pv", cost=4e6, lifetime=5, installed=earlier, committed={3: 1}, **sun),
    )  # fmt: skip
    year = hourly()
    each = np.ones(year.steps)
    profiles = replace(
        year,
        price={"electricity": 150 * each} | {fuel: (900 + 9 * n) * each for n, fuel in enumerate(FUELS)},
        export_price={"electricity": 0.003 * each},
        emission_factor={"electricity": 0.4 * each} | dict.fromkeys(FUELS, 0.2 * each),
    )
    site = Site(
        name=LABELS[2],
        label={"hp": "high-pressure steam", "fuel_a": "natural gas"},
        zones=(Zone("z1", {"heat": 1}, label="North campus"),),
        start_year=2031,
        final_purchase_share={},
        import_limit_mw=dict.fromkeys(FUELS, 0.45) | {"electricity": {1: 5, 3: 7.5}},
        export_limit_mw={"electricity": 30},
        financing=Financing(0.1, 2),
        debt_service_limit=9e6,
        budget_carries_over=True,
        salvage="annuity",
        emission_limit={4: 0},
        offset_price=15,
        offset_limit={4: 5000},
        actual_purchases={"electricity": 1000} | dict.fromkeys(FUELS, 300),
    )
    market = Outlook("gas_market", (Prospect("green", 0.7), Prospect("reference", 0.3)), years=2)
    instance = Instance(site, technologies, build_tree(technologies, 2, 2, [market]), profiles.aggregate(24))
    again = Replanned(
        run="runs/first", year=3, branches=[""], fleet="", cost_left=12e6,
        earlier={"roof_pv": Earlier(ordered=5, order_year=1)},
    )  # fmt: skip
    rates = {"electricity": [RateFacts(charge="Energy", when="Jun–Sep", rate=0.1234, unit="$/kWh")]}
    return solved(
        instance,
        facts=describe_inputs(instance).model_copy(update={"replanned": again, "rate_sheets": rates}),
        baseline=carry_on(instance, extensive.solve, Settings(), Monitor()),
        warnings=["site.budget names year 9.", COARSE],
    )


RUNS = {
    "board": board,
    "gas": gas_campus,
    "district": district,
    "whole": whole,
    "odd names": odd_names,
    "16 paths": lambda: unsolved(campus(PAPER_TECHNOLOGIES[:2] + PAPER_TECHNOLOGIES[4:], stages=3, years=5)),
    "256 paths": lambda: unsolved(campus(PAPER_TECHNOLOGIES[::5], stages=5, years=1, hours=24)),
    "one long path": lambda: unsolved(campus(stages=1, years=30, hours=24)),
    "electricity only": lambda: solved(campus((PANELS, BATTERY), heat=False, years=1, salvage=True)),
    "nothing built": lambda: solved(campus(stages=1, years=1, budget=0, final_purchase_share=ANY_SHARE)),
    "infeasible": lambda: solved(
        campus(budget=1000), diagnosis=Diagnosis("No money.", 1_234_567, 80, 0.12341)
    ),
    "stopped": lambda: run_of(
        campus(), Result(3, "", 9e4, math.inf, Seconds(9, 1, 8), {}, "time_limit", None)
    ),
}


def write_sweep(folder):
    """Two methods at two levels of robustness, a job without a plan, and one that failed."""
    rows = []
    for number, (method, epsilon) in enumerate((m, e) for m in ("extensive", "=1+1") for e in ("0", "0.1")):
        run = base_run() if epsilon == "0" else solved(campus(demand_growth=0.05))
        write_run(folder / str(number), replace(run, simulation=simulation_of(run.instance, seed=number)))
        rows.append([number, method, epsilon, "optimal", number, None])
    write_run(folder / "nested" / "4", RUNS["infeasible"]())
    rows += [
        [4, "extensive", "9", "infeasible", "nested/4", None],
        [5, "=1+1", "9", "failed", 5, "<b>No memory."],
    ]
    write_csv(
        folder / "summary.csv", ["job", "method", "robustness.epsilon", "status", "folder", "error"], rows
    )
