"""All solution methods side by side on the METU case study, under one time limit.

    python -m benchmarks.methods Data --limit 600 resolution=24h method.relax=true

Each method runs alone in a fresh process. Further arguments are overrides for all of them.
"""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.runs import UNKNOWN, Measurement, markdown, measure, metu, number, parser

METHODS = (
    "extensive",
    "classical_benders",
    "algorithm1_single_phase",
    "algorithm1_no_vi",
    "algorithm1",
    "year_benders",
)
_HEADER = (
    "Method",
    "Master (s)",
    "Subproblems (s)",
    "Total (s)",
    "LB ($M)",
    "UB ($M)",
    "Gap (%)",
    "Iterations",
    "Memory (GB)",
)


def table(measurements: Mapping[str, Measurement]) -> str:
    """The columns of the paper's method tables, and two more."""
    rows, notes = [], {}
    for method, measurement in measurements.items():
        name, result = f"`{method}`", measurement.result
        if not result:
            rows.append((name, *[UNKNOWN] * (len(_HEADER) - 1)))
            notes[name] = f"{name} did not finish: {measurement.last_line}"
            continue
        mark = "†" if result["status"] == "time_limit" else ""
        if mark:
            notes[mark] = "† Stopped at the time limit. A dash is a bound that was not known by then."
        elif result["status"] != "optimal":
            notes[name] = f"{name} ended as {result['status']}."
        parts = [number(result["seconds"][part], 1) for part in ("master", "subproblems")]
        rows.append(
            (
                name,
                *([UNKNOWN] * 2 if method == "extensive" else parts),
                number(measurement.solve_seconds, 1) + mark,
                number(result["lower_bound"], 2, per=1e6),
                number(result["upper_bound"], 2, per=1e6),
                number(result["gap"], 2, per=0.01),
                number(result["iterations"], 0),
                number(measurement.peak_gigabytes, 1),
            )
        )
    return "\n\n".join([markdown(_HEADER, rows), *notes.values()])


def compare(data_dir: Path, methods: Sequence[str], limit: float, *overrides: str) -> dict[str, Measurement]:
    shared = [*metu(data_dir), f"method.time_limit={limit}", "tracking=none", "report=false", *overrides]
    measurements = {}
    for method in methods:
        measurements[method] = measure(f"method={method}", *shared)
        print(table({method: measurements[method]}).splitlines()[2], file=sys.stderr, flush=True)
    return measurements


def main() -> None:
    options = parser(__doc__)
    options.add_argument("overrides", nargs="*", help="KEY=VALUE")
    options.add_argument("--limit", type=float, default=3600, help="seconds for each method")
    options.add_argument("--method", action="append", choices=METHODS, help="only this one; may be repeated")
    given = options.parse_intermixed_args()
    print(table(compare(given.data_dir, given.method or METHODS, given.limit, *given.overrides)))


if __name__ == "__main__":
    main()
