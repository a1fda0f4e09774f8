"""Stanford's campus, and METU's base case against another installation. Run it with nothing else running.

    python -m benchmarks.campuses Data cases/stanford --release OTHER/.venv/bin/campuszero

The two installations take turns on METU, and the median solve of the other one is the unit of all ratios.
"""

import sys
from pathlib import Path
from statistics import median

from benchmarks.runs import COMMAND, Measurement, markdown, measure, metu, parser
from runner.config.compose import quoted

STANFORD = {
    "Stanford, 3 × 5 years at 2 h": (),
    "Stanford without export credit, to 3,000 t": (
        "site.export_credit=false",
        "site.emission_limit={15:3000}",
    ),
}


def case(folder: Path) -> list[str]:
    files = {
        "site": folder / "site.yaml",
        "technologies": folder / "technologies.yaml",
        "site.data_dir": folder,
    }
    return [f"{key}={quoted(str(path.resolve()))}" for key, path in files.items()]


def row(work: str, run: Measurement, unit: float) -> tuple[str, ...]:
    result, counters = run.result, run.result["counters"]
    plan = (
        f"${result['upper_bound'] / 1e6:.2f}M at {result['gap']:.2%}"
        if result["has_plan"]
        else result["status"]
    )
    blocks = f"{counters.get('blocks_passed_to_solver', 0):.0f} of {counters['block_solves']:,.0f}"
    return (
        work,
        f"{run.solve_seconds:.1f}",
        f"{run.solve_seconds / unit:.2f}",
        f"{run.peak_gigabytes:.2f}",
        plan,
        blocks,
    )


def main() -> None:
    options = parser(__doc__)
    options.add_argument("stanford", type=Path, help="the folder of Stanford's case")
    options.add_argument("--release", type=Path, default=COMMAND, help="the other installation's command")
    options.add_argument("--repeats", type=int, default=3, help="runs of METU by each installation")
    given = options.parse_args()
    commands = {"METU 2 h, by the other installation": given.release.resolve(), "METU 2 h": COMMAND}
    for command in commands.values():  # compiles what it needs
        measure(*metu(given.data_dir), "resolution=8h", command=command)

    turns = [
        [measure(*metu(given.data_dir), command=c) for c in commands.values()] for _ in range(given.repeats)
    ]
    unit = median(other.solve_seconds for other, _ in turns)
    middles = (
        sorted(runs, key=lambda run: run.solve_seconds)[len(runs) // 2] for runs in zip(*turns, strict=True)
    )
    rows = [row(work, run, unit) for work, run in zip(commands, middles, strict=True)]
    for work, overrides in STANFORD.items():
        print(*rows[-2:], sep="\n", file=sys.stderr, flush=True)
        rows.append(row(work, measure(*case(given.stanford), *overrides), unit))
    print(
        markdown(("Work", "Solve (s)", "Ratio", "Memory (GB)", "Plan and gap", "Blocks left to HiGHS"), rows)
    )


if __name__ == "__main__":
    main()
