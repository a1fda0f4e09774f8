"""All solution methods side by side on the METU case study, under one time limit.

    python -m benchmarks.methods FOLDER --hours 24 --relax --limit 3600

Each method runs alone in a fresh process, so that none inherits another's memory or solver state.
"""

import argparse
import importlib
import math
import multiprocessing
import resource
import sys
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from pathlib import Path

import joblib

from algorithms.method import Monitor, Result, Settings
from algorithms.path_benders.settings import PathSettings
from algorithms.solvers import SolverError
from tests.instances import metu_instance

PAPER_METHODS = {
    "classical_benders": PathSettings(per_path=False),
    "algorithm1_single_phase": PathSettings(two_phase=False),
    "algorithm1_no_vi": PathSettings(valid_inequalities=False),
    "algorithm1": PathSettings(),
}
METHODS = "extensive", *PAPER_METHODS, "year_benders"

_COLUMNS = (
    "Method",
    "Master (s)",
    "Subproblems (s)",
    "Total (s)",
    "LB ($M)",
    "UB ($M)",
    "Gap (%)",
    "Iterations",
    "Memory (MB)",
)
_UNKNOWN = "–"


@dataclass(frozen=True)
class Measurement:
    method: str
    result: Result | None = None
    """Without its plan. None if the method failed."""
    peak_megabytes: float = math.nan
    failure: str = ""


def measure(
    method: str,
    metu_dir: Path,
    *,
    hours: int = 24,
    relax: bool = False,
    limit: float = math.inf,
    gap: float = 0.01,
    threads: int = 1,
    **instance: float,
) -> Measurement:
    """Solve with one method on HiGHS in a fresh process. Other keywords go to `metu_instance`."""
    settings = replace(
        PAPER_METHODS.get(method, Settings()), gap=gap, time_limit=limit, relax=relax, threads=threads
    )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        try:
            return process.submit(_solve, method, settings, metu_dir, hours=hours, **instance).result()
        except BrokenProcessPool:
            return Measurement(method, failure="its process died, as happens when memory runs out")
        except (MemoryError, SolverError) as error:
            return Measurement(method, failure=str(error) or "memory ran out")


def _solve(method: str, settings: Settings, metu_dir: Path, **instance: float) -> Measurement:
    module = importlib.import_module(f"algorithms.{'path_benders' if method in PAPER_METHODS else method}")
    result = module.solve(metu_instance(metu_dir, **instance), settings, Monitor())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measurement(method, replace(result, plan=None), peak / 1e6)


def table(measurements: Iterable[Measurement]) -> str:
    """Markdown with the columns of the paper's method tables, and two more."""
    rows, notes = [_COLUMNS, ("---", *["---:"] * (len(_COLUMNS) - 1))], {}
    for measurement in measurements:
        name, result = f"`{measurement.method}`", measurement.result
        if result is None:
            rows.append((name, *[_UNKNOWN] * (len(_COLUMNS) - 1)))
            notes[name] = f"{name} failed: {measurement.failure}"
            continue
        mark = "†" if result.status == "time_limit" else ""
        if mark:
            notes[mark] = "† Stopped at the time limit. A dash is a bound that was not known by then."
        elif result.status != "optimal":
            notes[name] = f"{name} ended as {result.status}."
        seconds = result.seconds
        parts = [_number(part, 1) for part in (seconds.master, seconds.subproblems)]
        rows.append(
            (
                name,
                *([_UNKNOWN] * 2 if measurement.method == "extensive" else parts),
                _number(seconds.total, 1) + mark,
                _number(result.lower_bound / 1e6, 2),
                _number(result.upper_bound / 1e6, 2),
                _number(100 * result.gap, 2),
                _number(result.iteration, 0),
                _number(measurement.peak_megabytes, 0),
            )
        )
    return "\n\n".join(["\n".join(f"| {' | '.join(row)} |" for row in rows), *notes.values()])


def _number(value: float, decimals: int) -> str:
    return f"{value:,.{decimals}f}" if math.isfinite(value) else _UNKNOWN


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("metu_dir", type=Path, help="the folder with METU's profiles.csv")
    parser.add_argument("--hours", type=int, default=24, help="length of a step")
    parser.add_argument("--relax", action="store_true", help="solve the linear relaxation")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS, metavar="METHOD")
    parser.add_argument("--limit", type=float, default=3600, help="seconds for each method")
    parser.add_argument("--gap", type=float, default=0.01)
    parser.add_argument("--threads", type=int, default=joblib.cpu_count())
    parser.add_argument("--stages", type=int, default=3)
    parser.add_argument("--years", type=int, default=5, help="years in a stage")
    parser.add_argument("--budget", type=float, default=20e6, help="dollars a year")
    options = vars(parser.parse_args())
    if not (options["metu_dir"] / "profiles.csv").is_file():
        parser.error(f"{options['metu_dir']} has no profiles.csv")

    measurements = []
    for method in options.pop("methods"):
        measurements.append(measure(method, **options))
        print(table(measurements[-1:]).splitlines()[2], file=sys.stderr, flush=True)
    print(table(measurements))


if __name__ == "__main__":
    main()
