"""Commands that were interrupted under the first release resume from their checkpoints.

`cache_v1_command` holds what the three commands below left there, and the plan and technologies that they
name. It must stay as it is. Each simulation was stopped after two of its three replications.
"""

import shutil
from pathlib import Path

import pytest

from campuszero import runner
from tests.runner.harness import rows_of

pytestmark = pytest.mark.usefixtures("workplace")

STORED = Path(__file__).with_name("cache_v1_command")
CAMPUS = [
    *("site.profiles=campus.csv", "site.carriers=[electricity]", "technologies=technologies.yaml"),
    *("tree.stages=1", "tree.years_per_stage=2", "resolution=12h", "clustering.clusters=1"),
    *("cache_dir=.", "tracking=none", "report=false", "parallel.workers=1"),
]
MONTE_CARLO = ["plan=plan", "simulation=monte_carlo", "simulation.noise=pink", "simulation.replications=3"]
HISTORY = ["plan=plan", "simulation=history", "simulation.years.solar.file=years.csv"]
ALGORITHM1 = ["method=algorithm1", "method.gap=1e-5"]


def write_series():
    """These days' means and deviations are exact in binary, so the digests are the same on every machine."""
    halves = [(1000, 4000), (3000, 0), (3000, 0), (1000, 4000)]
    hours = [half for half in halves for _ in range(12)] * 182
    Path("campus.csv").write_text("electricity,solar\n" + "".join(f"{use},{sun}\n" for use, sun in hours))
    years = "".join(f"{sun},{sun // 2},{sun // 4}\n" for _, sun in hours)
    Path("years.csv").write_text("2001,2002,2003\n" + years)


@pytest.fixture(autouse=True)
def stored_work(workplace):
    shutil.copytree(STORED, workplace, dirs_exist_ok=True)
    write_series()


@pytest.mark.parametrize("simulation", [MONTE_CARLO, HISTORY], ids=["monte_carlo", "history"])
def test_a_stored_simulation_resumes_to_the_numbers_of_a_fresh_one(simulation):
    resumed, fresh = runner.run([*CAMPUS, *simulation]), runner.run([*CAMPUS, *simulation, "reuse=false"])
    assert (resumed.summary.simulation.resumed_replications, resumed.summary.simulation.replications) == (
        2,
        3,
    )
    for stored, anew in zip(
        *(rows_of(run.folder / "simulation.csv") for run in (resumed, fresh)), strict=True
    ):
        figures = [name for name in anew if name.startswith(("purchase", "shortfall"))]
        assert float(stored["purchase_cost"]) > 0
        assert [float(stored[n]) for n in figures] == pytest.approx([float(anew[n]) for n in figures])


def test_a_stored_solve_is_found_under_the_settings_of_its_method():
    resumed = runner.run([*CAMPUS, *ALGORITHM1])
    assert resumed.summary.counters["resumed_at_iteration"] > 0
    exact = runner.run([*CAMPUS, "method=extensive", "method.gap=1e-5"])
    assert resumed.upper_bound == pytest.approx(exact.upper_bound, rel=2e-5)
