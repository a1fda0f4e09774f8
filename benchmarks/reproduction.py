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

from benchmarks import paper
from benchmarks.runs import COMMAND, UNKNOWN, markdown, metu, number, parser, write_page
from campuszero.runner.config.compose import quoted

_CARRIERS = "electricity", "heat"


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
    plan, costs = _rows(job.folder / "plan.csv"), job.result["costs"]

    def built(technology: str, where: Callable[[dict[str, str]], bool]) -> float:
        return sum(float(r["capacity"]) for r in plan if r["technology"].startswith(technology) and where(r))

    def at_node(technology: str, node: int) -> float:
        return built(technology, lambda row: int(row["node"]) == node)

    def solar_until(branch: str) -> float:
        return built("solar", lambda row: row["node"] == "1" or branch.startswith(row["branch"]))

    dollars = job.result["upper_bound"], costs["installation"] + costs["om"], *(costs[c] for c in _CARRIERS)
    ours = (
        *(amount / 1e6 for amount in dollars),
        *(at_node(technology, 1) for technology in ("solar", "wind", "battery", "heat_pump")),
        *(at_node("solar", node) for node in (2, 4)),
        max(map(solar_until, {row["branch"] for row in plan})),
        max(float(row["capacity"]) for row in plan if row["technology"] == "battery"),
    )
    rows = (
        (name, *(number(value, 2 if "$" in name else 1) for value in (own, printed)))
        for (name, printed), own in zip(paper.BASE_CASE.items(), ours, strict=True)
    )
    return markdown(("", "campuszero", "Paper"), rows)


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
    for preset, printed in paper.SENSITIVITIES.items():
        for job in presets.sweep(preset)[1:]:  # the first is the base case
            key = list(job.row)[1]
            jobs.append((key, job, printed[float(job.row[key])]))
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
        return ("not run", *[""] * 6)
    seconds = result["source_seconds"] or result["seconds"]
    parts = "master", "subproblems"
    return (
        number(seconds["total"], 1) + "†" * (result["status"] == "time_limit"),
        *(UNKNOWN if result["method"] == "extensive" else number(seconds[part], 1) for part in parts),
        *(number(result[bound], 2, per=1e6) for bound in ("lower_bound", "upper_bound")),
        number(result["gap"], 2, per=0.01),
        UNKNOWN if result["method"] == "extensive" else number(result["iterations"], 0),
    )


def _printed_cells(solve: paper.Solve | None) -> tuple[str, ...]:
    if solve is None:
        return ("",) * 3
    seconds = number(solve.seconds, 0) + "†" * (solve.seconds == paper.TIME_LIMIT)
    return seconds, number(solve.lower_bound, 2), number(solve.upper_bound, 2)


def method_table(presets: Presets, preset: str) -> str:
    printed = paper.METHODS[preset]
    ours = {
        method: dict(enumerate(_ladder(presets, preset, method))) for method in ("year_benders", *printed)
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
    options.add_argument("--limit", type=float, default=1000, help="seconds for a cell of a method table")
    options.add_argument("--part", action="append", choices=PARTS, help="only this one; may be repeated")
    given = options.parse_args()
    presets = Presets(given.data_dir, given.folder, given.limit)
    for part in given.part or PARTS:
        title, table = PARTS[part]
        write_page(part, title, f"python -m benchmarks.reproduction Data --part {part}", table(presets))


if __name__ == "__main__":
    main()
