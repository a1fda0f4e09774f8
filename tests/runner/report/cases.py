"""Run and sweep folders of every shape that a report must handle."""

import math
from dataclasses import replace

from algorithms.diagnosis import Diagnosis
from algorithms.information import InformationValue, Interval
from algorithms.method import Result, Seconds
from model.technology import Branch
from model.uncertainty import cluster_profiles
from runner.results import write_csv, write_run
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


RUNS = {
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
