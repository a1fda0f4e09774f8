"""What outages add to a solve, and how long every start of one takes.

    python -m benchmarks.outages [OVERRIDE ...]

The campus is site=district unless the overrides name another. It must get through 72 h without the grid in
each season, from year 3 on, with a fifth of each demand served.
"""

import sys
import time
from dataclasses import replace

from benchmarks.runs import inputs_of, markdown, number
from campuszero.algorithms import year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.outage import Outage, hour_of, windows_of
from campuszero.simulation.outages.study import Study

THREADS = 2
_STARTS = "15 Jan 06:00", "15 Apr 06:00", "15 Jul 06:00", "15 Oct 06:00"


def measure(*overrides: str) -> str:
    inputs = inputs_of(*overrides or ["site=district"])
    serve, first = dict.fromkeys(inputs.hourly.by_carrier, 0.2), min(3, inputs.instance.tree.years)
    outages = [Outage(day, (hour_of(day),), 72, ("electricity",), serve, first_year=first) for day in _STARTS]
    plain = replace(inputs.instance, windows=())
    resilient = replace(plain, windows=windows_of(outages, inputs.hourly))

    year_benders.solve(
        replace(plain, tree=plain.tree.until(1)), Settings(time_limit=5), Monitor()
    )  # compiles
    without, result = (
        year_benders.solve(one, Settings(threads=THREADS), Monitor()) for one in (plain, resilient)
    )
    assert result.plan is not None, "This campus cannot get through these outages."
    dispatch, one_outage = result.plan.dispatch, replace(resilient, windows=resilient.windows[:1])
    study = Study(
        one_outage, inputs.hourly, result.plan.units, lambda one: dispatch[one.index].storage_level, THREADS
    )
    for _ in range(2):  # The first compiles.
        started = time.perf_counter()
        (survival,) = study.survivals([first])
        seconds = time.perf_counter() - started

    header = (
        "Without outages (s)",
        "With four (s)",
        "Ratio",
        "Windows solved",
        "All starts of one (s)",
        "Survived",
    )
    solves = without.seconds.total, result.seconds.total
    row = (
        *(number(own, 1) for own in solves),
        number(solves[1] / solves[0], 2),
        number(result.counters["window_solves"], 0),
    )
    return markdown(header, [(*row, number(seconds, 1), f"{(survival.hours == 72).mean():.0%}")])


if __name__ == "__main__":
    print(measure(*sys.argv[1:]))
