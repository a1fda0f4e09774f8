"""METU planned for its recorded years: what that costs, what a replay still buys, and how long it takes.

    python -m benchmarks.years Data

Run it with nothing else running. Any further KEY=VALUE goes to every run.
"""

import csv
import resource
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.runs import markdown, measure, metu, parser
from campuszero.model.common import CARRIERS
from campuszero.runner.config.compose import quoted
from campuszero.runner.results import Summary, read_result

YEARS = [str(year) for year in range(2005, 2023)]
EARLY, LATE = YEARS[:12], YEARS[12:]
BUDGET = "site.budget=30e6"
NOMINAL, ALL_YEARS, RANGES = "The nominal year", "All 18 years", "The nominal year, with `analysis=ranges`"
PLANS = {
    NOMINAL: ((), YEARS),
    ALL_YEARS: (("robustness.years=all", BUDGET), YEARS),
    "2005 to 2016": ((f"robustness.years=[{','.join(EARLY)}]", BUDGET), LATE),
}
"""By name: the plan's settings, and the years in which it is judged."""


class Timed(NamedTuple):
    summary: Summary
    folder: Path
    wall_seconds: float
    cpu_seconds: float


def run(folder: Path, *arguments: str) -> Timed:
    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before, measured = spent(), measure(*arguments, f"hydra.run.dir={quoted(str(folder))}")
    if not (folder / "result.json").exists() or (summary := read_result(folder)).status != "optimal":
        raise SystemExit(f"campuszero {' '.join(arguments)} did not reach its gap. {measured.last_line}")
    return Timed(summary, folder, measured.wall_seconds, spent() - before)


def shortfalls(rows: Iterable[Mapping[str, str]], years: Sequence[str], carrier: str) -> tuple[float, float]:
    """From simulation.csv: the mean over those years and the paths, and the worst of any year and path."""
    judged = [
        (float(row[f"shortfall_percent_{carrier}"]), float(row["probability"]))
        for row in rows
        if row["replication"] in years
    ]
    return sum(percent * chance for percent, chance in judged) / len(years), max(judged)[0]


def plan_row(name: str, plan: Summary, replay: Path, years: Sequence[str]) -> list[str]:
    with (replay / "simulation.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        name,
        f"${(plan.upper_bound or 0) / 1e6:.2f}M at {plan.gap:.2%}",
        ", ".join(plan.recorded_years.sizing) if plan.recorded_years else "–",
        f"{years[0]} to {years[-1]}",
        *("{:.3f}%, {:.3f}%".format(*shortfalls(rows, years, carrier)) for carrier in CARRIERS),
    ]


def time_row(name: str, own: Timed, base: Timed) -> list[str]:
    pairs = zip(
        *((t.summary.seconds.total or 0, t.wall_seconds, t.cpu_seconds) for t in (own, base)), strict=True
    )
    return [name, *(f"{seconds:.1f} s ({seconds / unit:.1f} ×)" for seconds, unit in pairs)]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("overrides", nargs="*", metavar="KEY=VALUE")
    given = options.parse_args()
    site, timed, rows = [*metu(given.data_dir), *given.overrides], {}, []
    with tempfile.TemporaryDirectory() as scratch:
        folders = (Path(scratch, str(number)) for number in range(99))
        run(next(folders), *site, "resolution=24h")  # compiles what it needs
        for name, (settings, years) in PLANS.items():
            timed[name] = plan = run(next(folders), *site, *settings)
            stored = f"plan={quoted(str(plan.folder))}"
            replay = run(next(folders), *site, *settings, stored, "simulation=history", "report=false")
            rows.append(plan_row(name, plan.summary, replay.folder, years))
        timed[RANGES] = run(next(folders), *site, "analysis=ranges")
    bought = [f"{carrier.title()} bought: mean, worst" for carrier in CARRIERS]
    print(markdown(["Planned for", "Cost and gap", "Sized by", "Replayed in", *bought], rows), end="\n\n")
    times = (time_row(name, timed[name], timed[NOMINAL]) for name in (NOMINAL, ALL_YEARS, RANGES))
    print(markdown(["Run", "Solve", "Command", "Its processor time"], times))


if __name__ == "__main__":
    main()
