"""The speed targets, each with what this machine measures. Run it with nothing else running.

    python -m benchmarks.targets Data

Every row is the real command in a fresh process, and its time includes MLflow and the report. "Solve" is
the method's own time in result.json. A ratio is judged by solve times, which is the stricter reading.
"""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks import methods
from benchmarks.runs import Measurement, markdown, measure, metu, parser

Row = tuple[str, str, str, bool]
"""The work, its target, what was measured, and whether that meets it."""

_PEERS = "algorithm1", "extensive"


class Work(NamedTuple):
    name: str
    overrides: tuple[str, ...] | None = ()
    """Of METU's base case. None is the example campus."""
    seconds: float | None = None
    """For the command."""
    times: float | None = None
    """The base case's solve."""
    gigabytes: float | None = None


WORKS = (
    Work("METU 2 h, the base case", seconds=60, gigabytes=2),
    Work("Final purchase share 1%", ("site.final_purchase_share=0.01",), times=2),
    Work("Robustness 0.1", ("robustness.epsilon=0.1",), times=2),
    Work("Demand growth 1%", ("site.demand_growth=0.01",), times=2),
    Work("The example campus", None, times=2),
    Work("METU 1 h", ("resolution=1h",), times=2.5),
    Work("4 stages × 5 years (64 paths), 2 h", ("tree.stages=4",), times=8, gigabytes=4),
    Work("METU 8 h, to compare with the next", ("resolution=8h",)),
    Work("5 stages × 4 years (256 paths), 8 h", ("tree.stages=5", "tree.years_per_stage=4", "resolution=8h")),
    Work("METU 2 h at a 0.3% gap", ("method.gap=0.003",)),
)


def solved(run: Measurement) -> bool:
    return run.result.get("status") == "optimal"


def describe(run: Measurement, base: Measurement | None = None) -> str:
    if not solved(run):
        return f"not solved: {run.result.get('status', run.last_line)}"
    solve, command = f"solve {run.solve_seconds:.1f} s", f"command {run.wall_seconds:.1f} s"
    if base is not None:
        solve += f" ({run.solve_seconds / base.solve_seconds:.2f} ×)"
        command += f" ({run.wall_seconds / base.wall_seconds:.2f} ×)"
    return (
        f"{solve}, {command}, "
        f"{run.peak_gigabytes:.2f} GB; ${run.result['upper_bound'] / 1e6:.2f}M "
        f"at a gap of {run.result['gap']:.2%}"
    )


def against_peers(runs: Mapping[str, Measurement], limit: float) -> Row:
    own, parts, least = runs["year_benders"], [], float("inf")
    for method in _PEERS:
        peer = runs[method]
        seconds = min(peer.solve_seconds, limit)
        least = min(least, seconds / own.solve_seconds)
        ending = "" if solved(peer) else ", stopped at its limit"
        parts.append(f"{seconds / own.solve_seconds:.0f} × `{method}` ({seconds:.0f} s{ending})")
    measured = f"solve {own.solve_seconds:.1f} s: {'; '.join(parts)}"
    return "METU 24 h", "30 × faster than `algorithm1` and `extensive`", measured, solved(own) and least >= 30


def measure_works(data_dir: Path, repeats: int) -> dict[str, Measurement]:
    """Each work's run of median solve time. The works take turns, so that a slow spell touches all alike."""
    runs: dict[str, list[Measurement]] = {work.name: [] for work in WORKS}
    for _ in range(repeats):
        for work in WORKS:
            site = metu(data_dir) if work.overrides is not None else []
            runs[work.name].append(measure(*site, *work.overrides or ()))
            print(work.name, describe(runs[work.name][-1]), sep=" | ", file=sys.stderr, flush=True)

    def middle(found: list[Measurement]) -> Measurement:
        failed = next((run for run in found if not solved(run)), None)
        return failed or sorted(found, key=lambda run: run.solve_seconds)[len(found) // 2]

    return {name: middle(found) for name, found in runs.items()}


def judge(work: Work, run: Measurement, base: Measurement) -> Row:
    limits = []
    if work.seconds:
        limits.append((f"{work.seconds:g} s", run.wall_seconds <= work.seconds))
    if work.times:
        within = solved(run) and solved(base) and run.solve_seconds <= work.times * base.solve_seconds
        limits.append((f"{work.times:g} × base", within))
    if work.gigabytes:
        limits.append((f"{work.gigabytes:g} GB", run.peak_gigabytes <= work.gigabytes))
    target = " and ".join(text for text, _ in limits) or "solved"
    measured = describe(run, base if run is not base and solved(base) else None)
    return work.name, target, measured, solved(run) and all(kept for _, kept in limits)


def rows(data_dir: Path, repeats: int) -> Iterator[Row]:
    measure("simulation=monte_carlo", "simulation.replications=1")  # the example compiles every kernel
    runs, site = measure_works(data_dir, repeats), metu(data_dir)
    for work in WORKS:
        yield judge(work, runs[work.name], base=runs[WORKS[0].name])

    simulated = measure(*site, "simulation=monte_carlo", "simulation.replications=10", "parallel.workers=1")
    seconds = simulated.result["simulation"]["seconds"] / simulated.result["simulation"]["replications"]
    yield "One 2 h replication, on one core", "2 s", f"{seconds:.2f} s", seconds <= 2
    for work, argument in ("`campuszero --help`", "--help"), ("A config error", "site.budget=-1"):
        seconds = median(measure(argument).wall_seconds for _ in range(3))
        yield work, "2 s", f"{seconds:.2f} s", seconds < 2


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--peer-limit", type=float, default=300, help="seconds for each method at 24 h")
    options.add_argument(
        "--repeats", type=int, default=3, help="runs of each plan, of which the median counts"
    )
    options.add_argument(
        "--all-methods", action="store_true", help="also print the table of all methods at 24 h"
    )
    given = options.parse_args()
    found = list(rows(given.data_dir, max(given.repeats, 1)))
    compared = methods.METHODS if given.all_methods else (*_PEERS, "year_benders")
    runs = methods.compare(given.data_dir, compared, given.peer_limit, "resolution=24h")
    found.insert(1, against_peers(runs, given.peer_limit))
    print(
        markdown(
            ("Work", "Target", "Measured", "Met"), ((*r[:3], "yes" if r[3] else "**no**") for r in found)
        )
    )
    if given.all_methods:
        print(f"\n{methods.table(runs)}")


if __name__ == "__main__":
    main()
