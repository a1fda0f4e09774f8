"""The table that a sweep ends with, on the screen and as summary.csv."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from campuszero.errors import InputError
from campuszero.runner.console.printing import columns, dollars, percent
from campuszero.runner.report.sweep import numbers_of
from campuszero.runner.resources.folders import ERROR
from campuszero.runner.results import read_result, write_csv
from campuszero.runner.results.schema.summary import RESULT
from campuszero.runner.sweep.jobs import SweepJob

_SECONDS, _PERCENT = "{:,.1f}".format, "{:.3f}%".format
_ALWAYS: dict[str, tuple[str, Callable[[float], str]]] = {
    "lower_bound": ("lower", dollars),
    "upper_bound": ("upper", dollars),
    "gap": ("gap", percent),
    "seconds.total": ("total s", _SECONDS),
    "seconds.master": ("master s", _SECONDS),
    "seconds.subproblems": ("sub. s", _SECONDS),
}
_WHERE_KNOWN: dict[str, tuple[str, Callable[[float], str]]] = {
    "emissions.final_year": ("last t", "{:z,.0f}".format),
    "as_today.cost_per_tonne": ("per t", dollars),
    "simulation.purchase_cost": ("purchases", dollars),
    "simulation.shortfall_percent.electricity": ("short: el.", _PERCENT),
    "simulation.shortfall_percent.heat": ("short: heat", _PERCENT),
}
"""By metric: its heading and format on the screen. The file has every metric."""


@dataclass(frozen=True)
class Row:
    job: SweepJob
    status: str
    """A result's status; else `failed`, or `unfinished` for a job that was not reached or not heard of."""
    origin: str | None
    """`solved`, `resumed`, `reused` or `loaded`. Only the first two have times, the second for a part."""
    has_plan: bool
    metrics: dict[str, float]
    error: str | None


def read_row(job: SweepJob, sweep_folder: Path) -> Row:
    folder = sweep_folder / job.subfolder
    error = (folder / ERROR).read_text(encoding="utf-8").strip() if (folder / ERROR).exists() else None
    if not (folder / RESULT).exists():
        return Row(job, "failed" if error else "unfinished", None, False, {}, error)
    try:
        summary = read_result(folder)
    except InputError as unreadable:
        return Row(job, "failed", None, False, {}, str(unreadable))
    status = "failed" if error else summary.status or "edited"
    resumed = summary.origin == "solved" and "resumed_at_iteration" in summary.counters
    origin = "resumed" if resumed else summary.origin
    return Row(job, status, origin, summary.has_plan, numbers_of(summary), error)


def write_summary(path: Path, rows: Sequence[Row]) -> None:
    names = list(dict.fromkeys([*_ALWAYS, *(name for row in rows for name in row.metrics)]))
    # A setting such as simulation.replications is a metric too: how many were finished.
    headings = [f"{name} (result)" if name in rows[0].job.varied else name for name in names]
    write_csv(
        path,
        ["job", *rows[0].job.varied, "status", "origin", *headings, "folder", "error"],
        (
            [
                *(row.job.number, *row.job.varied.values(), row.status, row.origin),
                *map(row.metrics.get, names),
                *(row.job.subfolder.as_posix(), row.error),
            ]
            for row in rows
        ),
    )


def render(rows: Sequence[Row]) -> str:
    shown = _ALWAYS | {
        name: how for name, how in _WHERE_KNOWN.items() if any(name in r.metrics for r in rows)
    }
    labels = ("job", *rows[0].job.varied, "status", "origin")
    lines = [(*labels, *(heading for heading, _ in shown.values()))]
    for row in rows:
        figures = (
            form(row.metrics[name]) if name in row.metrics else "-" for name, (_, form) in shown.items()
        )
        lines.append((str(row.job.number), *row.job.varied.values(), row.status, row.origin or "-", *figures))
    table = "\n".join(columns(lines, "<" * len(labels) + ">" * len(shown)))
    failures = "\n".join(f"Job {row.job.number} failed: {row.error}" for row in rows if row.error)
    return f"{table}\n\n{failures}" if failures else table


def counts(rows: Sequence[Row]) -> dict[str, float]:
    """The parent run's metrics."""
    return {"jobs": len(rows), **Counter(f"jobs.{row.status}" for row in rows)}
