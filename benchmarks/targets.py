"""The speed targets, each with what this machine measures. Run it with nothing else running.

    python -m benchmarks.targets Data

Every row is the real command in a fresh process, and its time includes MLflow and the report. "Solve" is
the method's own time in result.json. Ratios are of solve times, which are stricter than those of commands.
"""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import median

from benchmarks import methods
from benchmarks.runs import Measurement, markdown, measure, metu, parser

Row = tuple[str, str, str, bool]
"""The work, its target, what was measured, and whether that meets it."""

_PEERS = "algorithm1", "extensive"
_VARIANTS = {
    "Final purchase share 1%": "site.final_purchase_share=0.01",
    "Robustness 0.1": "robustness.epsilon=0.1",
    "Demand growth 1%": "site.demand_growth=0.01",
}


def solved(run: Measurement) -> bool:
    return run.result.get("status") == "optimal"


def describe(run: Measurement, base: Measurement | None = None) -> str:
    if not solved(run):
        return f"not solved: {run.result.get('status', run.last_line)}"
    ratio = f" ({run.solve_seconds / base.solve_seconds:.1f} × base)" if base else ""
    return (
        f"solve {run.solve_seconds:.1f} s{ratio}, command {run.wall_seconds:.1f} s, "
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


def rows(data_dir: Path) -> Iterator[Row]:
    site = metu(data_dir)
    small = "tree.stages=1", "site.budget=null", "resolution=24h", "simulation.replications=1"
    measure(*small, "simulation=monte_carlo")  # fills Numba's cache
    base = measure(*site)
    met = solved(base) and base.wall_seconds <= 60 and base.peak_gigabytes <= 2
    yield "METU 2 h, the base case", "60 s and 2 GB", describe(base), met

    def relative(work: str, times: float, *arguments: str, gigabytes: float | None = None) -> Row:
        run = measure(*arguments)
        met = solved(run) and run.solve_seconds <= times * base.solve_seconds
        target = f"{times:g} × base" + (f" and {gigabytes:g} GB" if gigabytes else "")
        return work, target, describe(run, base), met and (not gigabytes or run.peak_gigabytes <= gigabytes)

    def reached(work: str, *overrides: str) -> Row:
        run = measure(*site, *overrides)
        return work, "solved", describe(run, base), solved(run)

    for work, override in _VARIANTS.items():
        yield relative(work, 2, *site, override)
    yield relative("The example campus", 2)
    yield relative("METU 1 h", 2.5, *site, "resolution=1h")
    yield relative("4 stages × 5 years (64 paths), 2 h", 8, *site, "tree.stages=4", gigabytes=4)
    yield reached("METU 8 h, to compare with the next", "resolution=8h")
    yield reached(
        "5 stages × 4 years (256 paths), 8 h", "tree.stages=5", "tree.years_per_stage=4", "resolution=8h"
    )
    yield reached("METU 2 h at a 0.3% gap", "method.gap=0.003")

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
        "--all-methods", action="store_true", help="also print the table of all methods at 24 h"
    )
    given, found = options.parse_args(), []
    for row in rows(given.data_dir):
        print(*row, sep=" | ", file=sys.stderr, flush=True)
        found.append(row)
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
