"""The speed targets, each with what this machine measures. Run it with nothing else running.

    python -m benchmarks.targets Data cases/stanford campuses.py OTHER/.venv/bin/campuszero

The unit of all ratios is "base": the solve of METU's base case by the other installation, which takes turns
with this one. Every run is the real command in a fresh process. A solve's time is that in result.json.
"""

import json
import os
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import median
from typing import NamedTuple
from unittest import mock

from benchmarks.runs import COMMAND, Measurement, markdown, measure, metu, parser
from campuszero.runner.config.compose import quoted

_PATIENCE = 2.5
"""A solve is stopped at this multiple of its target."""
_ONE_YEAR = (
    *("tree.stages=1", "tree.years_per_stage=1", "site.budget=null"),
    *("method.relax=true", "method.gap=1e-4"),
)


class Row(NamedTuple):
    work: str
    target: str
    measured: str
    met: bool


def is_solved(run: Measurement) -> bool:
    return run.result.get("status") == "optimal"


def middle(runs: Sequence[Measurement]) -> Measurement:
    """The run of median time, or one that failed."""
    failed = next((run for run in runs if not is_solved(run)), None)
    return failed or sorted(runs, key=lambda run: run.solve_seconds)[len(runs) // 2]


def judge(work: str, run: Measurement, base: float, times: float, gigabytes: float | None = None) -> Row:
    target, result = f"{times:g} × base" + (f", {gigabytes:g} GB" if gigabytes else ""), run.result
    if not result:
        return Row(work, target, f"failed: {run.last_line}", met=False)
    plan = f"${result['upper_bound'] / 1e6:.2f}M at {result['gap']:.2%}" if result["has_plan"] else "no plan"
    left, solved = (result["counters"].get(key, 0) for key in ("blocks_passed_to_solver", "block_solves"))
    stopped = "" if is_solved(run) else ", stopped"
    measured = (
        f"{run.solve_seconds / base:.2f} × ({run.solve_seconds:.1f} s{stopped}), "
        f"{run.peak_gigabytes:.2f} GB; {plan}; master {result['seconds']['master'] / run.solve_seconds:.0%}; "
        f"{left:.0f} of {solved:,.0f} blocks by HiGHS"
    )
    within = run.solve_seconds <= times * base and run.peak_gigabytes <= (gigabytes or run.peak_gigabytes)
    return Row(work, target, measured, is_solved(run) and within)


def against_peer(
    work: str, run: Measurement, peer: dict[str, float | None], limit: float, times: float
) -> Row:
    """A peer that is stopped counts as its limit. One that is not must find an optimum within our bounds."""
    target, optimum, result = f"{times:g} × faster", peer["optimum"], run.result
    if not is_solved(run):
        return Row(work, target, f"not solved: {run.last_line}", met=False)
    seconds, slack = min(peer["seconds"] or limit, limit), 2e-6 * abs(result["upper_bound"])
    agrees = optimum is None or result["lower_bound"] - slack <= optimum <= result["upper_bound"] + slack
    ending = "stopped at its limit" if optimum is None else "equal optima" if agrees else "OPTIMA DIFFER"
    ratio = seconds / run.solve_seconds
    measured = f"{ratio:.0f} × ({run.solve_seconds:.1f} s against {seconds:.0f} s, {ending})"
    return Row(work, target, measured, agrees and ratio >= times)


@dataclass
class Bench:
    metu: list[str]
    stanford: list[str]
    generator: Path
    release: Path
    peer_limit: float

    @cached_property
    def _turns(self) -> list[Measurement]:
        """METU's base case by the other installation, and by this one."""
        commands = self.release, COMMAND
        for command in commands:  # compiles what it needs
            measure(*self.metu, command=command)
        turns = [[measure(*self.metu, command=command) for command in commands] for _ in range(3)]
        return [middle(runs) for runs in zip(*turns, strict=True)]

    @property
    def base(self) -> float:
        return self._turns[0].solve_seconds

    def timed(self, work: str, overrides: Sequence[str], times: float, gigabytes: float | None = None) -> Row:
        run = measure(*overrides, f"method.time_limit={_PATIENCE * times * self.base:.0f}")
        return judge(work, run, self.base, times, gigabytes)

    def base_case(self) -> Iterator[Row]:
        yield judge("METU's base case", self._turns[1], self.base, 0.7)

    def campuses(self) -> Iterator[Row]:
        campus, base = runpy.run_path(str(self.generator))["campus"], self.base
        with tempfile.TemporaryDirectory() as folder:
            quiet = "method.time_limit=120", "tracking=none", "report=false"
            runs = [measure(*campus(seed, Path(folder)), *quiet) for seed in range(16)]
        ratios, solved = [run.solve_seconds / base for run in runs], all(map(is_solved, runs))
        print("By seed:", *(f"{ratio:.1f}" for ratio in ratios), file=sys.stderr)
        usual, worst = median(ratios), max(ratios)
        yield Row("The 16 campuses: median", "1 × base", f"{usual:.2f} ×", solved and usual <= 1)
        measured = f"{worst:.2f} × (seed {ratios.index(worst)})"
        yield Row("The 16 campuses: worst", "3 × base", measured, solved and worst <= 3)

    def any_campus(self) -> Iterator[Row]:
        yield self.timed("`stanford`, 2 h", self.stanford, 12, 2)
        yield self.timed("`district`, 2 h", ["site=district"], 12, 2)
        harder = "site.export_credit=false", "site.emission_limit={15:3000}"
        yield self.timed("`stanford` without export credit, to 3,000 t", [*self.stanford, *harder], 60, 3)

    def small_gap(self) -> Iterator[Row]:
        yield self.timed("METU at a 0.1% gap", [*self.metu, "method.gap=0.001"], 20)

    def large_tree(self) -> Iterator[Row]:
        tree = "tree.stages=5", "tree.years_per_stage=4", "resolution=1h"
        yield self.timed("METU with 256 paths at 1 h", [*self.metu, *tree], 25, 3)

    def first_run(self) -> Iterator[Row]:
        def extra(command: Path) -> float:
            with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
                first, later = (measure(*self.metu, command=command).wall_seconds for _ in range(2))
            return first - later

        theirs, ours = extra(self.release), extra(COMMAND)
        measured = f"{ours / theirs:.2f} × ({ours:.0f} s against {theirs:.0f} s)"
        yield Row("A first run, over a later one", "0.5 × the other's", measured, ours <= theirs / 2)

    def pypsa(self) -> Iterator[Row]:
        cases = (
            ("METU as one year at 1 h", [*self.metu, "resolution=1h", "site.final_purchase_share=0.02"], 40),
            ("`stanford` as one year at 2 h", [*self.stanford, "site.emission_limit={1:0}"], 20),
        )
        for work, campus, times in cases:
            command = [sys.executable, "-m", "benchmarks.peer", f"--limit={self.peer_limit}"]
            said = subprocess.run([*command, *campus, *_ONE_YEAR], stdout=subprocess.PIPE, check=True).stdout
            run = middle([measure(*campus, *_ONE_YEAR) for _ in range(3)])
            peer = json.loads(said.splitlines()[-1])
            yield against_peer(f"{work}, against PyPSA", run, peer, self.peer_limit, times)


PARTS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    part.__name__: part
    for part in (
        *(Bench.base_case, Bench.campuses, Bench.any_campus, Bench.small_gap),
        *(Bench.large_tree, Bench.first_run, Bench.pypsa),
    )
}


def case(folder: Path) -> list[str]:
    files = {"site": "site.yaml", "technologies": "technologies.yaml", "site.data_dir": ""}
    return [f"{key}={quoted(str(folder.resolve() / name))}" for key, name in files.items()]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("stanford", type=Path, help="the folder of Stanford's case")
    options.add_argument("generator", type=Path, help="a script whose campus(seed, folder) gives overrides")
    options.add_argument("release", type=Path, help="the other installation's command")
    options.add_argument("--peer-limit", type=float, default=400, help="seconds for PyPSA")
    options.add_argument("--part", action="append", choices=PARTS, help="only this one; may be repeated")
    given = options.parse_args()
    campuses = metu(given.data_dir), case(given.stanford), given.generator
    bench, rows = Bench(*campuses, given.release.absolute(), given.peer_limit), []
    for part in given.part or PARTS:
        for row in PARTS[part](bench):
            rows.append((*row[:3], "yes" if row.met else "**no**"))
            print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    print(f"Base: {bench.base:.1f} s\n\n{markdown(('Work', 'Target', 'Measured', 'Met'), rows)}")


if __name__ == "__main__":
    main()
