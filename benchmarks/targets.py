"""The speed targets, each with what this machine measures. Run it with nothing else running.

    python -m benchmarks.targets Data

Every row is the real command in a fresh process with its defaults, MLflow and the report included. "Solve" is
the method's own time in result.json. Ratios are of solve times, which are stricter than those of commands.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.runs import Measurement, markdown, measure, metu, parser

Row = tuple[str, str, str, bool]
"""The work, its target, what was measured, and whether that meets it."""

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


def against_peers(site: list[str], limit: float) -> Row:
    coarse = [*site, "resolution=24h", f"method.time_limit={limit}"]
    own, parts, least = measure(*coarse), [], float("inf")
    for method in "algorithm1", "extensive":
        peer = measure(*coarse, f"method={method}")
        seconds = min(peer.solve_seconds, limit)
        least = min(least, seconds / own.solve_seconds)
        ending = "" if solved(peer) else ", stopped at its limit"
        parts.append(f"{seconds / own.solve_seconds:.0f} × `{method}` ({seconds:.0f} s{ending})")
    measured = f"solve {own.solve_seconds:.1f} s: {'; '.join(parts)}"
    return "METU 24 h", "30 × faster than `algorithm1` and `extensive`", measured, solved(own) and least >= 30


def rows(data_dir: Path, peer_limit: float) -> Iterator[Row]:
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

    yield against_peers(site, peer_limit)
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
    options.add_argument("--peer-limit", type=float, default=300, help="seconds for each slower method")
    given, table = options.parse_args(), []
    for *cells, met in rows(given.data_dir, given.peer_limit):
        table.append([*cells, "yes" if met else "**no**"])
        print(*table[-1], sep=" | ", file=sys.stderr, flush=True)
    print(markdown(("Work", "Target", "Measured", "Met"), table))


if __name__ == "__main__":
    main()
