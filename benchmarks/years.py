"""METU planned for its recorded years: what that costs, and what a replay still buys.

    python -m benchmarks.years Data

Any further KEY=VALUE goes to every run.
"""

import csv
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from benchmarks.runs import markdown, measure, metu, parser
from campuszero.model.common import CARRIERS
from campuszero.runner.config.compose import quoted
from campuszero.runner.results import Summary, read_result

YEARS = [str(year) for year in range(2005, 2023)]
EARLY, LATE = YEARS[:12], YEARS[12:]
BUDGET = "site.budget=30e6"
PLANS = {
    "The nominal year": ((), YEARS),
    "All 18 years": (("robustness.years=all", BUDGET), YEARS),
    "2005 to 2016": ((f"robustness.years=[{','.join(EARLY)}]", BUDGET), LATE),
}
"""By name: the plan's settings, and the years in which it is judged."""


def run(folder: Path, *arguments: str) -> Summary:
    measured = measure(*arguments, "report=false", f"hydra.run.dir={quoted(str(folder))}")
    if not (folder / "result.json").exists() or (summary := read_result(folder)).status != "optimal":
        raise SystemExit(f"campuszero {' '.join(arguments)} did not reach its gap. {measured.last_line}")
    return summary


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


def main() -> None:
    options = parser(__doc__)
    options.add_argument("overrides", nargs="*", metavar="KEY=VALUE")
    given = options.parse_args()
    site, rows = [*metu(given.data_dir), *given.overrides], []
    for name, (settings, years) in PLANS.items():
        with tempfile.TemporaryDirectory() as scratch:
            planned, replay = Path(scratch, "plan"), Path(scratch, "replay")
            plan = run(planned, *site, *settings)
            run(replay, *site, *settings, f"plan={quoted(str(planned))}", "simulation=history")
            rows.append(plan_row(name, plan, replay, years))
    bought = [f"{carrier.title()} bought: mean, worst" for carrier in CARRIERS]
    print(markdown(["Planned for", "Cost and gap", "Sized by", "Replayed in", *bought], rows))


if __name__ == "__main__":
    main()
