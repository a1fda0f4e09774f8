"""The report of a sweep, or of runs that are compared: which comparisons their settings allow."""

import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

from campuszero.errors import InputError, did_you_mean
from campuszero.model.common import CARRIERS
from campuszero.runner.report import wording
from campuszero.runner.report.builds import Builds, Plan
from campuszero.runner.report.figures import sweep as charts
from campuszero.runner.report.figures.bounds import known_bounds
from campuszero.runner.report.page import REPORT, Drawings, Page
from campuszero.runner.report.paper.sweeps import tables_of_sweep
from campuszero.runner.report.sweep import Job, Sweep, grouped, shown, unit_of
from campuszero.runner.results.schema.details import Inputs

_MOST_COST_FIGURES, _MOST_CASES = 4, 8
_AFTER_THE_PLAN = ("simulation", "parallel", "tracking", "analysis", "ranges", "survival")
"""Config groups that have no bearing on the plan."""
_MOST_INLINE, _LONGEST_INLINE = 4, 40
"""More settings than that, or a longer value, get a table of their own."""
_BAND, _NARROW_BAND, _LONGEST_IN_BAND = 6, 4, 11
"""How many jobs stand side by side, and how many if a number has more characters than that."""
_MOST_OPEN_BANDS, _MOST_OPEN_SETTINGS, _MOST_OPEN_WARNINGS = 2, 12, 2
_NUMBER = re.compile(r"((?:[$−]|\$−|−\$)?\d(?:[\d.,–-]{0,18}\d)?(?:e[-+]?\d{1,3}|[M%])?)")
_T = TypeVar("_T")


def sweep_page(
    sweep: Sweep, folder: Path, plot: Sequence[str] = (), on_unknown: Callable[[str], None] | None = None
) -> Page:
    """`folder` is where the page will lie."""
    by_name = sweep.is_gathered and not _varies_one_at_a_time(sweep)
    charted = replace(sweep, jobs=_by_name(sweep.jobs), varied=[charts.NAME]) if by_name else sweep
    drawings, captions = _charts(charted, _known_metrics(sweep, plot, on_unknown), by_name=by_name)
    finished, builds = [job.result for job in sweep.jobs if job.result], Builds.of(sweep.jobs)
    values = [shown(value) for job in sweep.jobs for value in job.settings.values()]
    are_few = len(sweep.varied) <= _MOST_INLINE and all(len(value) <= _LONGEST_INLINE for value in values)
    texts = [*values, *(job.name for job in sweep.jobs)]
    is_wide = any(len(number) > _LONGEST_IN_BAND for text in texts for number in _NUMBER.findall(text))
    width = _NARROW_BAND if is_wide else _BAND
    scope = {heading: {plan: say(plan.inputs) for plan in builds.plans} for heading, say in _SCOPE.items()}
    shared = {heading: own.pop() for heading, by in scope.items() if len(own := {*by.values()}) == 1}
    content = {
        **captions,
        "sweep": sweep,
        "noun": sweep.noun,
        "by_name": by_name,
        "costs_by_name": charts.NAME in captions["costs"].values(),
        "builds": builds,
        "inline": sweep.varied if are_few else [],
        "plan_bands": _bands(builds.plans, width),
        "job_bands": [] if are_few else _bands(sweep.jobs, width),
        "most_open_bands": _MOST_OPEN_BANDS,
        "most_open_settings": _MOST_OPEN_SETTINGS,
        "most_open_warnings": _MOST_OPEN_WARNINGS,
        "scope": {heading: by for heading, by in scope.items() if heading not in shared},
        "campus": shared.get("Campus", "").replace(wording.MISSING, ""),
        "first_stage": shared.get("Now"),
        "unlike": [*_unlike(builds.plans)],
        "warnings": _warnings(sweep.jobs),
        "any_tonnes": any(result.emissions for result in finished),
        "any_premium": any(result.costs and result.costs["risk_premium"] for result in finished),
        "any_relaxed": any(result.relaxed for result in finished),
        "any_reused": any(result.origin != "solved" for result in finished),
        "link": partial(_link, folder),
        "split_at_numbers": _NUMBER.split,
        "chance": _chance,
        "shown": shown,
        "unit_of": unit_of,
    }
    return Page("sweep.html", content, drawings, paper_tables=[] if by_name else tables_of_sweep(sweep))


def _varies_one_at_a_time(sweep: Sweep) -> bool:
    """Whether each setting is the only difference between some two runs, so that a line can join them."""
    jobs = [job for job in sweep.jobs if job.details]

    def is_alone(key: str) -> bool:
        groups = grouped(jobs, [other for other in sweep.varied if other != key]).values()
        return any(len({job.settings[key] for job in group}) > 1 for group in groups)

    return 0 < len(sweep.varied) <= _MOST_COST_FIGURES and all(map(is_alone, sweep.varied))


def _by_name(jobs: Sequence[Job]) -> list[Job]:
    """With the runs' names as the one setting that varies."""
    return [replace(job, settings={charts.NAME: job.name}) for job in jobs]


def _known_metrics(sweep: Sweep, plot: Sequence[str], on_unknown: Callable[[str], None] | None) -> list[str]:
    logged = {name for job in sweep.jobs for name in job.metrics}
    stored = [name for job in sweep.jobs if job.details for name in job.details.config.get("plot", ())]
    for name in (name for name in dict.fromkeys([*plot, *stored]) if name not in logged):
        message = f"No {sweep.noun} has logged {name!r}, so it cannot be plotted. "
        source = (
            "a number of result.json, such as seconds.total"
            if sweep.is_gathered
            else "a column of summary.csv"
        )
        message += did_you_mean(name, logged, f"Name {source}.")
        if on_unknown is not None:
            on_unknown(message)
        elif name in plot:
            raise InputError(message)
    return [name for name in dict.fromkeys([*plot, *stored]) if name in logged]


def _charts(sweep: Sweep, metrics: Sequence[str], *, by_name: bool) -> tuple[Drawings, dict[str, Any]]:
    """The figures, and what the page says of them."""
    planned = [job for job in sweep.jobs if job.result and job.result.upper_bound is not None]
    planning = [key for key in sweep.varied if key.split(".")[0] not in _AFTER_THE_PLAN]
    method = [key for key in planning if key.split(".")[0] in ("method", "solver")]
    problem = [key for key in planning if key not in method]
    drawings: Drawings = {}

    plotted: dict[str, tuple[str, str]] = {}
    for metric, key in product(metrics, sweep.varied):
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
    if sweep.is_gathered and planned and not costs:  # Their files may differ, though their settings do not.
        costs["cost_1"] = charts.NAME
        drawings["cost_1"] = partial(charts.cost_against, charts.NAME, _by_name(planned), [])

    bounded = [job for job in sweep.jobs if known_bounds(job.history[-1:])]
    methods = [*grouped(bounded, method).values()]
    cases = grouped((job for jobs in methods[: charts.MOST_LINES] for job in jobs), problem)
    if method and cases:
        drawings["bounds"] = partial(charts.bounds_over_time, dict([*cases.items()][:_MOST_CASES]), method)

    simulated = [job for job in planned if job.result and job.result.simulation]
    demands = [job.details.planning.inputs.carriers for job in sweep.jobs if job.details]
    carriers = [c for c in CARRIERS if any(c in facts and facts[c].demand_mwh for facts in demands)]
    along = "robustness.epsilon" if "robustness.epsilon" in planning else next(iter(problem), None)
    along = None if by_name else along
    if simulated and carriers:
        others = [key for key in sweep.varied if key != along]
        drawings["robustness"] = partial(charts.cost_against_shortfall, simulated, others, carriers)

    return drawings, {
        "planned": planned,
        "costs": costs,
        "plotted": plotted,
        "along": along,
        "shortfalls": carriers if any(job.result and job.result.simulation for job in sweep.jobs) else [],
        "cases_left_out": max(len(cases) - _MOST_CASES, 0),
        "methods_left_out": max(len(methods) - charts.MOST_LINES, 0),
    }


def _campus(inputs: Inputs) -> str:
    if inputs.modelled_campus:
        return f"{inputs.name} (modelled)" if inputs.name else "A modelled campus"
    return inputs.name or wording.MISSING


def _horizon(inputs: Inputs) -> str:
    return inputs.calendar.span(1, inputs.years)


_SCOPE: dict[str, Callable[[Inputs], str]] = {
    "Campus": _campus,
    "Horizon": _horizon,
    "Now": lambda inputs: inputs.calendar.span(1, inputs.stage_lengths[0]),
}
"""What heads each plan's column, where the plans differ in it."""


def _unlike(plans: Sequence[Plan]) -> Iterator[str]:
    """What makes the plans' costs answers to different questions."""
    inputs = [plan.inputs for plan in plans]
    first: dict[float, Inputs] = {}  # A safety margin moves the demand, so only equal margins compare.
    if any(not _has_the_same_demand(one, first.setdefault(one.robustness, one)) for one in inputs):
        yield "demand"
    if len({*map(_horizon, inputs)}) > 1:
        yield "years"
    if len({(one.discount_factor, one.discount_first_year) for one in inputs}) > 1:
        yield "discounting"


def _has_the_same_demand(one: Inputs, other: Inputs) -> bool:
    a, b = ({name: facts.demand_mwh for name, facts in own.carriers.items()} for own in (one, other))
    return all(math.isclose(a.get(name, 0), b.get(name, 0), rel_tol=1e-3) for name in a | b)


def _warnings(jobs: Sequence[Job]) -> dict[str, list[str]]:
    """Each with the names of the jobs that have it, or with none if all do."""
    finished, found = [(job.name, job.result) for job in jobs if job.result], dict[str, list[str]]()
    for name, result in finished:
        for text in dict.fromkeys(result.warnings):
            found.setdefault(text, []).append(name)
    return {text: names * (len(names) < len(finished)) for text, names in found.items()}


def _bands(items: Sequence[_T], most: int) -> list[Sequence[_T]]:
    """As few as will do, and about equally wide."""
    width = math.ceil(len(items) / math.ceil(len(items) / most)) if items else most
    return [items[start : start + width] for start in range(0, len(items), width)]


def _chance(probability: float) -> str:
    """Of what is not certain, and so never 100%."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def _link(page_folder: Path, job: Job) -> str | None:
    """To the job's own report, if it has one."""
    if not (report := job.folder / REPORT).is_file():
        return None
    try:
        way = Path(os.path.relpath(job.folder.resolve() / REPORT, page_folder.resolve()))
    except ValueError:  # on another drive
        return report.resolve().as_uri()
    return f"./{quote(os.fsencode(way.as_posix()))}"
