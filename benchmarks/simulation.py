"""How closely a simulation without noise follows its plan, on `site=district` and the campus in `seasonal/`.

python -m benchmarks.simulation
"""

import csv
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.runs import markdown, number, solved
from campuszero.runner.config.compose import quoted
from campuszero.runner.results.schema.summary import read_result

_SEASONAL = Path(__file__).resolve().with_name("seasonal")
CAMPUSES = {
    "district": ["site=district"],
    "seasonal": [f"{group}={quoted(str(_SEASONAL / f'{group}.yaml'))}" for group in ("site", "technologies")],
}
_NO_NOISE = "simulation=monte_carlo", "simulation.noise_scale=0", "simulation.replications=1"


def comparison(folder: Path) -> list[str]:
    """The simulation in a run folder against the solve's own figures."""
    result = read_result(folder)
    found, today = result.simulation, result.as_today
    assert found and found.plan and found.operating_cost is not None and result.upper_bound is not None
    assert today and today.emissions
    equipment = found.plan.cost - found.plan.operating_cost
    cost, planned = result.upper_bound - equipment, np.zeros(len(found.tonnes_by_year))
    with (folder / "annual.csv").open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            planned[int(row["year"]) - 1] += float(row["probability"]) * float(row["tonnes"])
    over = np.array([*found.tonnes_by_year.values()]) - planned
    return [
        number(cost, 2, per=1e6),
        f"{found.operating_cost / cost - 1:+.3%}",
        number(planned.sum(), 0),
        f"{over.sum() / today.emissions.total:+.3%}",
        f"{np.abs(over).max() / today.emissions.first_year:.3%}",
        number(sum(found.unmet_mwh.values()), 3),
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            [f"`{name}`", *comparison(solved(Path(scratch, name), *campus, *_NO_NOISE))]
            for name, campus in CAMPUSES.items()
        ]
    costs, tonnes = ("Planned operating cost ($M)", "Simulated"), ("Planned tonnes", "Simulated")
    print(markdown(("Campus", *costs, *tonnes, "In the worst year", "Unmet (MWh)"), rows))


if __name__ == "__main__":
    main()
