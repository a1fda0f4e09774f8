"""The tables that compare the jobs of a sweep: of methods, of the Monte Carlo study and of a sensitivity."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, TypeVar

from campuszero.runner.report.paper import printed
from campuszero.runner.report.paper.table import Cell, Column, PaperTable, Stopped
from campuszero.runner.report.sweep import Job, Sweep, as_number, grouped, shown
from campuszero.runner.results.schema.summary import Summary

OURS, PAPER = "campuszero", "Paper"
_SOURCE = Column("", "Source")
SAME_CAMPUS = (
    "The paper's figures are for METU with the preset's own settings, and compare with no other campus."
)
_TITLES = {
    "extensive": "Extensive Form",
    "algorithm1_single_phase": "Single-Phase Algorithm 1",
    "classical_benders": "Classical Benders",
    "algorithm1_no_vi": "Algorithm 1 without VIs",
    "algorithm1": "Algorithm 1",
}
"""In the paper's order."""
_Key = TypeVar("_Key", bound=Hashable)


def tables_of_sweep(sweep: Sweep) -> list[PaperTable]:
    """Those that the jobs' `paper_table` names. A setting that has no place in one gives more tables."""
    jobs = [job for job in sweep.jobs if job.result and job.details]
    kind = _setting(jobs[0], "paper_table") if jobs else None
    if kind not in _KINDS:
        return []
    make, keys = _KINDS[kind]
    if kind == "sensitivity":
        keys = tuple([key for key in sweep.varied if key in printed.SENSITIVITIES] or sweep.varied)[:1]
        if not keys:
            return []
    groups, tables = grouped(jobs, [key for key in sweep.varied if key not in keys]), []
    for number, (label, group) in enumerate(groups.items(), start=1):
        for table in make(group, keys):
            name, caption = (
                table.name + f"_{number}" * bool(label),
                table.caption + f", with {label}" * bool(label),
            )
            tables.append(PaperTable(name, caption, table.columns, table.rows, [*table.notes, SAME_CAMPUS]))
    return tables


def _setting(job: Job, key: str) -> Any:
    value: Any = job.details.config if job.details else {}
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    return value


def _by(jobs: Sequence[Job], key: Callable[[Job], _Key]) -> dict[_Key, Summary]:
    return {key(job): job.result for job in jobs if job.result}


def _millions(dollars: float | None) -> float | None:
    return None if dollars is None else dollars / 1e6


def _methods(jobs: Sequence[Job], _: Sequence[str]) -> Iterator[PaperTable]:
    results = _by(jobs, lambda job: (_setting(job, "resolution"), _setting(job, "method.name")))
    is_relaxed = all(result.relaxed for result in results.values())
    name, problem = ("table_lp", "the LP relaxation") if is_relaxed else ("table_milp", "the integer model")
    paper, steps = printed.METHODS[name], list(dict.fromkeys(steps for steps, _ in results))
    ran = dict.fromkeys(method for _, method in results)
    methods = [*(m for m in _TITLES if m in ran or m in paper), *(m for m in ran if m not in _TITLES)]

    def cells(method: str, solve: Sequence[Cell] | None) -> Sequence[Cell]:
        return ([""] * 6 if solve is None else solve)[2 if method == "extensive" else 0 :]

    columns, rows = [Column("", "Steps"), _SOURCE], []
    for method in methods:
        times = ("Time",) if method == "extensive" else ("Mstr.", "Sub.", "Total")
        title = _TITLES.get(method, method)
        columns += [
            *(Column(title, time, 0) for time in times),
            *(Column(title, x, 2) for x in ("LB", "UB", "Gap")),
        ]
    for step in steps:
        rows.append([step, OURS, *(c for m in methods for c in cells(m, _solve(results.get((step, m)))))])
        if step in printed.RESOLUTIONS:
            theirs = {m: _printed(solves[printed.RESOLUTIONS.index(step)]) for m, solves in paper.items()}
            rows.append([step, PAPER, *(cell for m in methods for cell in cells(m, theirs.get(m)))])
    notes = [
        "Times are in seconds, bounds in $M and gaps in percent. † marks the time limit, a dash a bound that "
        "was not known by then, and an empty cell a solve that was not run.",
        "The paper's times are those of Gurobi 13 on 12 cores of an Apple M3 Pro.",
    ]
    for (step, method), result in results.items():
        if result.status not in ("optimal", "time_limit"):
            notes.append(f"{method} at {step} ended as {result.status}.")
        if "resumed_at_iteration" in result.counters:
            notes.append(f"{method} at {step} resumed from a checkpoint, so its times cover only a part.")
    yield PaperTable(name, f"The solution methods on {problem}", columns, rows, notes)
    yield from _phases(name, results)
    yield _sizes(name, {step: result for (step, _), result in results.items()})


def _solve(result: Summary | None) -> list[Cell] | None:
    if result is None or (seconds := result.solving_seconds) is None:
        return None
    total = Stopped(seconds.total or 0) if result.status == "time_limit" else seconds.total
    bounds = map(_millions, (result.lower_bound, result.upper_bound))
    return [
        seconds.master,
        seconds.subproblems,
        total,
        *bounds,
        None if result.gap is None else 100 * result.gap,
    ]


def _printed(solve: printed.Solve) -> printed.Solve:
    return solve._replace(seconds=Stopped(solve.seconds)) if solve.seconds == printed.TIME_LIMIT else solve


def _phases(name: str, results: dict[tuple[Any, Any], Summary]) -> Iterator[PaperTable]:
    rows: list[list[Cell]] = []
    for (step, method), result in results.items():
        if (bound := result.counters.get("phase_1_bound")) is not None:
            own = *(result.counters.get(f"phase_1_{x}") for x in ("iterations", "seconds")), bound / 1e6
            theirs = printed.PHASE_1.get((name, method, step), ("", ""))
            rows.append([step, _TITLES.get(method, method), result.iterations, *own, *theirs])
    time, bound_at_end = ("Time (s)", 0), ("LB ($M)", 2)
    columns = [Column("", "Steps"), Column("", "Method"), Column("", "All iterations", 0)]
    columns += [Column("Phase 1", *one) for one in (("Iterations", 0), time, bound_at_end)]
    columns += [Column("Phase 1 in the paper", *one) for one in (time, bound_at_end)]
    if rows:
        yield PaperTable(f"{name}_phases", "Where phase 1 ends", columns, rows)


def _sizes(name: str, results: dict[Any, Summary]) -> PaperTable:
    rows: list[list[Cell]] = []
    for step, size in ((step, result.size) for step, result in results.items() if result.size):
        rows.append(
            [step, OURS, size.constraints, size.variables, size.investment_variables, size.integer_variables]
        )
        rows += [[step, PAPER, *printed.SIZE[step]]] if step in printed.SIZE else []
    headings = "Constraints", "Variables", "Investment variables", "Integer variables"
    note = (
        "Both allow the same plans. Ours has no variables for the node before year 1, and none for the use "
        "of electricity."
    )
    columns = [Column("", "Steps"), _SOURCE, *(Column("", heading, 0) for heading in headings)]
    return PaperTable(f"{name}_sizes", "The size of the extensive form", columns, rows, [note])


_CELL = "robustness.epsilon", "simulation.noise", "simulation.epsilon", "simulation.known_steps"


def _monte_carlo(jobs: Sequence[Job], _: Sequence[str]) -> Iterator[PaperTable]:
    results = _by(jobs, lambda job: tuple(_setting(job, key) for key in _CELL))
    found = {cell: result.simulation for cell, result in results.items() if result.simulation}
    known, rows = list(dict.fromkeys(cell[3] for cell in found)), list[list[Cell]]()
    ours = {
        cell: (
            one.purchase_cost / 1e6,
            *(
                getattr(by, c)
                for by in (one.purchased_mwh, one.shortfall_percent)
                for c in ("electricity", "heat")
            ),
        )
        for cell, one in found.items()
    }
    for robust, noise, cautious in dict.fromkeys(cell[:3] for cell in found):
        sources: list[tuple[str, dict[Any, Any]]] = [(OURS, ours), (PAPER, printed.MONTE_CARLO)]
        for source, values in sources:
            cells = [
                cell for steps in known for cell in values.get((robust, noise, cautious, steps), [""] * 5)
            ]
            if any(cell != "" for cell in cells):
                rows.append([f"{robust:g}", str(noise).capitalize(), f"{cautious:g}", source, *cells])
    columns = [*(Column("", heading) for heading in ("Investment ε_i", "Noise", "Dispatch ε_d")), _SOURCE]
    figures = [("Purchasing cost ($M)", 2), ("Electricity (MWh)", 0), ("Heat (MWh)", 0)]
    figures += [("Electricity shortfall (%)", 3), ("Heat shortfall (%)", 3)]
    columns += [Column(f"l̄ = {steps}", *figure) for steps in known for figure in figures]
    counts = " or ".join(map(str, sorted({one.replications for one in found.values()})))
    ties = _setting(jobs[0], "simulation.ties")
    note = (
        f"Our cells are means of {counts} replications with simulation.ties={ties}, and the paper's of 100."
    )
    if rows:
        yield PaperTable(
            "table_monte_carlo", "The nominal and the robust plans, out of sample", columns, rows, [note]
        )


def _sensitivity(jobs: Sequence[Job], keys: Sequence[str]) -> Iterator[PaperTable]:
    (key,) = keys
    results, paper = _by(jobs, lambda job: job.settings[key]), printed.SENSITIVITIES.get(key, {})
    rows: list[list[Cell]] = [
        ["Expected cost ($M)", *(_millions(result.upper_bound) for result in results.values())],
        ["Lower bound ($M)", *(_millions(result.lower_bound) for result in results.values())],
    ]
    theirs = [None if (number := as_number(value)) is None else paper.get(number) for value in results]
    rows += [["The paper's cost ($M)", *theirs]] * any(theirs)
    columns = [Column("", key), *(Column("", shown(value), 2) for value in results)]
    yield PaperTable("sensitivity", f"The expected cost against {key}", columns, rows)


_KINDS: dict[Any, tuple[Callable[[Sequence[Job], Sequence[str]], Iterator[PaperTable]], tuple[str, ...]]] = {
    "methods": (_methods, ("resolution", "method")),
    "monte_carlo": (_monte_carlo, _CELL),
    "sensitivity": (_sensitivity, ()),
}
"""By `paper_table`: what makes its tables, and the keys that their rows and columns stand for."""
