"""Time the command, and write the tables of docs/explanation/performance.md. Run nothing beside it.

    python -m benchmarks.speed [--metu Data] [--part peer]

Every run is the real command in a fresh process. A solve's time is that in its result.json.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from unittest import mock

from benchmarks.runs import DOCS, Measurement, markdown, measure, metu, number

PAGE = DOCS / "explanation" / "performance.md"
_ONE_YEAR = "tree.stages=1", "tree.years_per_stage=1", "site.budget=null"
_RELAXED = "method.relax=true", "method.gap=1e-4"
_PLAIN_DISTRICT = (
    *("site=district", "resolution=4h", "~site.tariff.electricity", "site.price.electricity=0.08"),
    *("site.demand_charge={electricity:12}", "site.emission_limit={1:18000}"),
    *("site.export_price={electricity:0.03}", "technologies.hot_water.lead_time=0"),
    "technologies.borefield.lead_time=0",
)
"""With a tariff that the peer takes, and with all plant available in the one year."""
_PLAIN_STEAM = (
    *("site=steam", "resolution=4h", "~site.tariff.electricity", "site.price.electricity=0.08", "~outages"),
    *("site.demand_charge={electricity:12}", "site.emission_limit={1:24000}"),
    *(f"technologies.water_to_{zone}.lead_time=0" for zone in ("north", "core", "south")),
    *("technologies.substations.lead_time=0", "site.export_price={electricity:0.03}"),
)
_PEER_TOLERANCE = 2e-6
"""The share of the cost by which the peer's optimum may lie outside our bounds."""


def solve(*arguments: str, repeats: int = 3) -> Measurement:
    """The run of median time. Any run that does not reach its gap ends the benchmark."""
    runs: list[Measurement] = []
    while len(runs) < repeats and not (runs and runs[0].wall_seconds > 60):
        runs.append(measure(*arguments, "tracking=none", "report=false"))
    return median_run(runs, " ".join(arguments))


def median_run(runs: Sequence[Measurement], name: str) -> Measurement:
    for run in runs:
        if run.result.get("status") != "optimal":
            raise SystemExit(f"campuszero {name} did not reach its gap. {run.last_line}")
    return sorted(runs, key=lambda run: run.solve_seconds)[len(runs) // 2]


def allowed_optima(run: Measurement) -> tuple[float, float]:
    lower, upper = run.result["lower_bound"], run.result["upper_bound"]
    return lower - _PEER_TOLERANCE * abs(upper), upper + _PEER_TOLERANCE * abs(upper)


def beside_peer(run: Measurement, seconds: float, optimum: float | None, algorithm: str = "") -> list[str]:
    """A row's cells. A peer without an optimum was stopped after those seconds."""
    lower, upper = run.result["lower_bound"], run.result["upper_bound"]
    (least, most), over = allowed_optima(run), "over " * (optimum is None)
    if optimum is not None and not least <= optimum <= most:
        raise SystemExit(f"PyPSA's optimum, {optimum:,.0f}, lies outside {lower:,.0f} to {upper:,.0f}.")
    return [
        number(run.solve_seconds, 1),
        over + number(seconds, 0) + f" ({algorithm})" * bool(algorithm),
        over + number(seconds / run.solve_seconds, 0),
        f"{lower / 1e6:.4f} to {upper / 1e6:.4f}",
        number(optimum, 4, per=1e6),
    ]


def with_section(page: str, name: str, text: str) -> str:
    """The page with that text between the comments `<!-- name -->` and `<!-- /name -->`."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    page, found = re.subn(f"(?s){start}.*{end}", lambda _: f"{start}\n\n{text}\n\n{end}", page)
    if not found:
        raise SystemExit(f"{PAGE} lacks {start} or {end}.")
    return page


@dataclass(frozen=True)
class Benchmark:
    paper_campuses: dict[str, list[str]]
    """By name, the settings of the campuses that have the paper's technologies."""
    peer_limit: float

    def machine(self) -> str:
        libraries = ", ".join(f"{name} {version(name)}" for name in ("highspy", "numba", "pypsa"))
        return (
            f"These figures are from {os.cpu_count()} cores ({platform.machine()}), with Python "
            f"{platform.python_version()}, {libraries}. A time of ours under a minute is the median of three."
        )

    def peer(self) -> str:
        cases = {
            f"{name}, at 1 h": [*campus, "resolution=1h", "site.final_purchase_share=0.02"]
            for name, campus in self.paper_campuses.items()
        }
        cases["District, at 4 h, with a flat price and a demand charge"] = [*_PLAIN_DISTRICT]
        cases["Steam, likewise, without its outages"] = [*_PLAIN_STEAM]
        rows = []
        for name, campus in cases.items():
            settings = *campus, *_ONE_YEAR, *_RELAXED
            lower, upper = allowed_optima(run := solve(*settings))
            flags = f"--limit={self.peer_limit}", f"--lower={lower}", f"--upper={upper}"
            command = [sys.executable, "-m", "benchmarks.peer", *flags, *settings]
            said = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
            rows.append([name, *beside_peer(run, **json.loads(said.splitlines()[-1]))])
        times = "campuszero (s)", "PyPSA (s)", "Ratio"
        return markdown(("Campus", *times, "Our bounds ($M)", "PyPSA's optimum ($M)"), rows)

    def plans(self) -> str:
        variants = {
            "": [],
            ", to 0.1%": ["method.gap=0.001"],
            ", 256 paths of 20 years, at 1 h": ["tree.stages=5", "tree.years_per_stage=4", "resolution=1h"],
        }
        last = [*self.paper_campuses][-1]
        cases = self.paper_campuses | {
            last + words: [*self.paper_campuses[last], *settings] for words, settings in variants.items()
        }
        rows = []
        for name, campus in (cases | {"District": ["site=district"], "Steam, to 3%": ["site=steam"]}).items():
            run = solve(*campus)
            master = f"{run.result['seconds']['master'] / run.solve_seconds:.0%}"
            solves = number(run.result["counters"]["block_solves"], 0)
            rows.append((name, number(run.solve_seconds, 1), master, solves, number(run.peak_gigabytes, 1)))
        return markdown(("Campus", "Seconds", "In the master", "Subproblems solved", "Memory (GB)"), rows)

    def simulation(self) -> str:
        cases = {
            "Example": ["site.final_purchase_share=0.02"],
            "District": ["site=district", "site.emission_limit=null"],
        }
        rows = []
        for name, campus in cases.items():
            settings = *campus, *_ONE_YEAR, "simulation=monte_carlo", "parallel.workers=1"
            own, highs = (
                solve(*settings, f"simulation.engine={engine}", f"simulation.replications={count}").result[
                    "simulation"
                ]["seconds"]
                / count
                for engine, count in (("kernel", 50), ("highs", 1))
            )
            rows.append((name, number(own, 3), number(highs, 1), number(highs / own, 0)))
        return markdown(("Campus", "campuszero (s)", "HiGHS (s)", "Ratio"), rows)

    def cluster(self) -> str:
        """Dask's workers are on this machine, so the difference is all overhead."""
        rows = []
        for name, campus in {"Example": [], "District, at 8 h": ["site=district", "resolution=8h"]}.items():
            local, remote = (solve(*campus, f"parallel={kind}", repeats=1) for kind in ("local", "dask"))
            if local.result["upper_bound"] != remote.result["upper_bound"]:
                raise SystemExit(f"{name}: the plan on Dask is not the one on local threads.")
            count, own = local.result["counters"]["block_solves"], local.result["seconds"]["subproblems"]
            start = remote.result["counters"]["cluster_start_seconds"]
            added = remote.result["seconds"]["subproblems"] - start - own
            each = (1000 * (os.cpu_count() or 1) * seconds / count for seconds in (own, added))
            rows.append((name, *(number(ms, 0) for ms in each), number(start, 1)))
        return markdown(
            ("Campus", "A subproblem (ms of a core)", "Added by Dask (ms)", "Starting it (s)"), rows
        )

    def compiling(self) -> str:
        def extra(*campus: str) -> float:
            with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
                first, later = (solve(*campus, "resolution=24h", repeats=1).wall_seconds for _ in range(2))
            return first - later

        return (
            f"The first run compiles the solvers that it needs. That takes {extra():.0f} s for "
            f"the example campus and {extra('site=district'):.0f} s for the district."
        )


PARTS: dict[str, Callable[[Benchmark], str]] = {
    part.__name__: part
    for part in (
        Benchmark.machine,
        Benchmark.peer,
        Benchmark.plans,
        Benchmark.simulation,
        Benchmark.cluster,
        Benchmark.compiling,
    )
}


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("--metu", type=Path, help="the folder of METU's published workbooks")
    options.add_argument("--peer-limit", type=float, default=400, help="seconds for PyPSA")
    options.add_argument("--part", action="append", choices=PARTS, help="only this one; may be repeated")
    given = options.parse_args()
    benchmark = Benchmark(
        {"Example": []} | ({"METU": metu(given.metu)} if given.metu else {}), given.peer_limit
    )
    for part in given.part or PARTS:
        print(text := PARTS[part](benchmark), end="\n\n", flush=True)
        PAGE.write_text(with_section(PAGE.read_text(encoding="utf-8"), part, text), encoding="utf-8")


if __name__ == "__main__":
    main()
