"""The report of a sweep: which comparisons its settings allow."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from pathlib import Path

from campuszero.errors import InputError, did_you_mean
from campuszero.model.common import CARRIERS
from campuszero.runner.report.figures import sweep as charts
from campuszero.runner.report.figures.bounds import known_bounds
from campuszero.runner.report.page import REPORT, Drawings, Page
from campuszero.runner.report.paper.sweeps import tables_of_sweep
from campuszero.runner.report.sweep import Sweep, grouped, shown, unit_of

_MOST_COST_FIGURES, _MOST_CASES = 4, 8
_AFTER_THE_PLAN = ("simulation", "parallel", "tracking", "analysis", "ranges")
"""Config groups that have no bearing on the plan."""


def _known_metrics(sweep: Sweep, plot: Sequence[str], on_unknown: Callable[[str], None] | None) -> list[str]:
    logged = {name for job in sweep.jobs for name in job.metrics}
    stored = [name for job in sweep.jobs if job.details for name in job.details.config.get("plot", ())]
    for name in (name for name in dict.fromkeys([*plot, *stored]) if name not in logged):
        message = f"No job has logged {name!r}, so it cannot be plotted. "
        message += did_you_mean(name, logged, "Name a column of summary.csv.")
        if on_unknown is not None:
            on_unknown(message)
        elif name in plot:
            raise InputError(message)
    return [name for name in dict.fromkeys([*plot, *stored]) if name in logged]


def sweep_page(
    folder: Path, plot: Sequence[str] = (), on_unknown: Callable[[str], None] | None = None
) -> Page:
    sweep = Sweep.read(folder)
    planned = [job for job in sweep.jobs if job.result and job.result.upper_bound is not None]
    planning = [key for key in sweep.varied if key.split(".")[0] not in _AFTER_THE_PLAN]
    method = [key for key in planning if key.split(".")[0] in ("method", "solver")]
    problem = [key for key in planning if key not in method]
    drawings: Drawings = {}

    plotted: dict[str, tuple[str, str]] = {}
    for metric, key in product(_known_metrics(sweep, plot, on_unknown), sweep.varied):
        plotted[name := f"plot_{len(plotted) + 1}"] = metric, key
        jobs, others = (
            [job for job in sweep.jobs if metric in job.metrics],
            [k for k in sweep.varied if k != key],
        )
        drawings[name] = partial(charts.metric_against, metric, key, jobs, others)

    costs: dict[str, str] = {}
    for key in (problem or method)[:_MOST_COST_FIGURES] if planned else []:
        costs[name := f"cost_{len(costs) + 1}"] = key
        drawings[name] = partial(charts.cost_against, key, planned, [k for k in planning if k != key])

    cases = grouped((job for job in sweep.jobs if known_bounds(job.history[-1:])), problem)
    if method and cases:
        drawings["bounds"] = partial(charts.bounds_over_time, dict([*cases.items()][:_MOST_CASES]), method)

    simulated = [job for job in planned if job.result and job.result.simulation]
    demands = [job.details.planning.inputs.carriers for job in sweep.jobs if job.details]
    carriers = [carrier for carrier in CARRIERS if any(facts[carrier].demand_mwh for facts in demands)]
    along = "robustness.epsilon" if "robustness.epsilon" in planning else next(iter(problem), None)
    if simulated and carriers:
        others = [key for key in sweep.varied if key != along]
        drawings["robustness"] = partial(charts.cost_against_shortfall, simulated, others, carriers)

    finished = [job.result for job in sweep.jobs if job.result]
    content = {
        "sweep": sweep,
        "planned": planned,
        "costs": costs,
        "plotted": plotted,
        "along": along,
        "shortfalls": carriers if any(result.simulation for result in finished) else [],
        "cases_left_out": max(len(cases) - _MOST_CASES, 0),
        "warnings": list(dict.fromkeys(warning for result in finished for warning in result.warnings)),
        "any_tonnes": any(result.emissions for result in finished),
        "any_premium": any(result.costs and result.costs["risk_premium"] for result in finished),
        "any_relaxed": any(result.relaxed for result in finished),
        "any_reused": any(result.origin != "solved" for result in finished),
        "with_report": {job.folder for job in sweep.jobs if (folder / job.folder / REPORT).is_file()},
        "shown": shown,
        "unit_of": unit_of,
    }
    return Page("sweep.html", content, drawings, paper_tables=tables_of_sweep(sweep))
