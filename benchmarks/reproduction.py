"""The paper's results from the presets, beside the printed figures. Run it with nothing else running.

    python -m benchmarks.reproduction Data

Sweeps that the folder holds already are not run again, so it can be continued. `out_of_sample` has the
simulation's table.
"""

import csv
import json
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.runs import COMMAND, UNKNOWN, markdown, metu, number, parser, write_page
from campuszero.runner.config.compose import quoted
from campuszero.runner.report.paper import printed as paper
from campuszero.runner.report.paper.base_case import tables_of_run
from campuszero.runner.results.schema.details import read_details
from campuszero.runner.results.schema.summary import read_result

_SENSITIVITIES = "emission_target", "budget", "demand_growth"


class Job(NamedTuple):
    row: dict[str, str]
    """Of the sweep's summary.csv."""
    folder: Path

    @property
    def result(self) -> dict[str, Any]:
        if self.row["error"]:
            raise SystemExit(f"The job in {self.folder} failed: {self.row['error']}")
        return json.loads((self.folder / "result.json").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Presets:
    data_dir: Path
    folder: Path
    limit: float

    def sweep(self, place: str, *overrides: str) -> list[Job]:
        """Run the preset that `place` starts with, into that subfolder."""
        folder, preset = self.folder.resolve() / place, place.split("/")[0]
        if not _is_finished(folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            settings = f"experiment={preset}", f"hydra.sweep.dir={quoted(str(folder))}", *overrides
            command = [str(COMMAND), "-m", *metu(self.data_dir), *settings]
            subprocess.run(command, cwd=self.folder, stdout=sys.stderr, check=False)
        if not _is_finished(folder):
            raise SystemExit(f"The sweep in {folder} did not finish. Run this again to continue it.")
        return [Job(row, folder / row["folder"]) for row in _rows(folder / "summary.csv")]


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _is_finished(folder: Path) -> bool:
    summary = folder / "summary.csv"
    return summary.exists() and not {"unfinished", "interrupted"} & {row["status"] for row in _rows(summary)}


def base_case(presets: Presets) -> str:
    (job,) = presets.sweep("base_case")
    tables = tables_of_run(read_result(job.folder), read_details(job.folder))
    return "\n\n".join(f"## {table.caption}\n\n{markdown(table.headings, table.shown)}" for table in tables)


def _cost_table(jobs: Sequence[tuple[str, Job, float]]) -> str:
    """Each job comes with the key that it varies, and the paper's cost."""
    rows = (
        (
            f"`{key}={float(job.row[key]):.10g}`",
            *(number(job.result[bound], 2, per=1e6) for bound in ("lower_bound", "upper_bound")),
            number(printed, 2),
            f"{job.result['upper_bound'] / 1e6 / printed - 1:+.2%}",
        )
        for key, job, printed in jobs
    )
    return markdown(("Setting", "Lower bound ($M)", "Cost ($M)", "Paper ($M)", "Difference"), rows)


def sensitivities(presets: Presets) -> str:
    jobs = []
    for preset in _SENSITIVITIES:
        for job in presets.sweep(preset)[1:]:  # the first is the base case
            key = list(job.row)[1]
            jobs.append((key, job, paper.SENSITIVITIES[key][float(job.row[key])]))
    return _cost_table(jobs)


def _ladder(presets: Presets, preset: str, method: str) -> Iterator[dict[str, Any]]:
    """Results at ever finer resolutions, up to the first that the method does not solve in time.

    `algorithm1` runs at all of them. A cell that was stopped starts anew, so that its time is a whole run's.
    """
    for resolution in paper.RESOLUTIONS:
        settings = f"resolution={resolution}", f"method={method}", f"method.time_limit={presets.limit:g}"
        place = f"{preset}/{presets.limit:g}s/{resolution}/{method}"
        (job,) = presets.sweep(place, *settings, "reuse=false", "report=false")
        yield job.result
        if job.result["status"] != "optimal" and method != "algorithm1":
            return


def _solve_cells(result: dict[str, Any] | None) -> tuple[str, ...]:
    if result is None:
        return ("not run", *[""] * 8)
    seconds = result["source_seconds"] or result["seconds"]
    parts = "master", "subproblems"
    return (
        number(seconds["total"], 1) + "†" * (result["status"] == "time_limit"),
        *(UNKNOWN if result["method"] == "extensive" else number(seconds[part], 1) for part in parts),
        *(number(result[bound], 2, per=1e6) for bound in ("lower_bound", "upper_bound")),
        number(result["gap"], 2, per=0.01),
        UNKNOWN if result["method"] == "extensive" else number(result["iterations"], 0),
        number(result["counters"].get("phase_1_seconds"), 1),
        number(result["counters"].get("phase_1_bound"), 2, per=1e6),
    )


def _printed_cells(solve: paper.Solve | None) -> tuple[str, ...]:
    if solve is None:
        return ("",) * 3
    seconds = number(solve.seconds, 0) + "†" * (solve.seconds == paper.TIME_LIMIT)
    return seconds, number(solve.lower_bound, 2), number(solve.upper_bound, 2)


def method_table(presets: Presets, preset: str) -> str:
    printed = paper.METHODS[preset]
    ours = {
        method: dict(enumerate(_ladder(presets, preset, method)))
        for method in ("year_benders", *reversed(printed))
    }
    rows = (
        (
            resolution,
            f"`{method}`",
            *_solve_cells(results.get(rung)),
            *_printed_cells(printed[method][rung] if method in printed else None),
        )
        for rung, resolution in enumerate(paper.RESOLUTIONS)
        for method, results in ours.items()
    )
    own = "Time (s)", "Master", "Sub.", "LB ($M)", "UB ($M)", "Gap (%)", "Iterations"
    own += "Phase 1 (s)", "Its LB ($M)"
    return markdown(("Steps", "Method", *own, "Paper: time (s)", "LB ($M)", "UB ($M)"), rows)


PARTS: dict[str, tuple[str, Callable[[Presets], str]]] = {
    "base_case": ("The base case", base_case),
    "sensitivities": ("Emission target, budget and demand", sensitivities),
    "table_lp": ("The methods on the relaxation", lambda presets: method_table(presets, "table_lp")),
    "table_milp": ("The methods with integer units", lambda presets: method_table(presets, "table_milp")),
}
"""By page of `docs/measured`: its title, and what makes its table."""


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--folder", type=Path, default=Path("multirun/reproduction"), help="for the runs")
    options.add_argument("--limit", type=float, default=600, help="seconds for a cell of a method table")
    options.add_argument("--part", action="append", choices=PARTS, help="only this one; may be repeated")
    given = options.parse_args()
    presets = Presets(given.data_dir, given.folder, given.limit)
    for part in given.part or PARTS:
        title, table = PARTS[part]
        write_page(part, title, f"python -m benchmarks.reproduction Data --part {part}", table(presets))


if __name__ == "__main__":
    main()
