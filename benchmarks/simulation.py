"""How closely the simulation follows a plan, and how fast it is. Times are CPU seconds on one thread.

    python -m benchmarks.simulation Data Cases [--released PATH/bin/campuszero]

replay     stanford, district and a campus on seasonal stores, without noise, against their plans
stanford   the general kernel against warm-started HiGHS
metu       the flow kernel against the general one and HiGHS, and memory by replications
released   METU's numbers and time against those of another installation

Each campus is solved into --folder, as stanford-2h, district-2h, seasonal-2h and metu-2h. A run folder that
is there already, or linked there, is used instead.
"""

import csv
import resource
import shutil
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any
from unittest import mock

import highspy
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.runs import COMMAND, inputs_of, markdown, metu, number, parser, solved
from campuszero.algorithms.analyses.operating import operate
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.common import Floats
from campuszero.model.operation.trajectory import Trajectory
from campuszero.runner.config.compose import quoted
from campuszero.runner.inputs import Inputs
from campuszero.runner.results import read_plan
from campuszero.runner.results.schema.summary import read_result
from campuszero.runner.results.tables.dispatch import dispatch_in
from campuszero.simulation import reference, simplex
from campuszero.simulation.horizon import RollingHorizon
from campuszero.simulation.monte_carlo import sample_future, simulate
from campuszero.simulation.settings import SimulationSettings
from campuszero.simulation.simplex.highs import best, window_program
from campuszero.simulation.simplex.window_program import build
from campuszero.simulation.warm import WarmSolver
from campuszero.simulation.window import Span

ONE = SimulationSettings(replications=1)
_SUBPROBLEMS, _RUN = 15, 60
"""HiGHS is timed in so many node-years, on so many consecutive windows of each."""


@dataclass(frozen=True)
class Bench:
    data_dir: Path
    cases: Path
    folder: Path
    resolution: str
    released: Path | None

    def overrides(self, campus: str) -> list[str]:
        def own_files(case: Path) -> list[str]:
            return [f"{group}={quoted(str(case / f'{group}.yaml'))}" for group in ("site", "technologies")]

        stanford = self.cases.resolve() / "stanford"
        return {
            "stanford": [*own_files(stanford), f"site.data_dir={quoted(str(stanford))}"],
            "district": ["site=district"],
            "seasonal": own_files(Path(__file__).resolve().with_name("seasonal")),
            "metu": metu(self.data_dir),
        }[campus] + [f"resolution={self.resolution}", "parallel.workers=1"]

    def plan(self, campus: str) -> Path:
        return solved(self.folder / f"{campus}-{self.resolution}", *self.overrides(campus))

    def simulate(
        self, campus: str, plan: Path, *settings: str, command: Path = COMMAND
    ) -> tuple[Path, float]:
        """The command's folder, and its CPU seconds."""
        folder, started = self.folder / f"{plan.name}-simulated", _children_seconds()
        shutil.rmtree(folder, ignore_errors=True)
        places = {"plan": plan, "hydra.run.dir": folder, "cache_dir": self.folder / "cache"}
        arguments = [*self.overrides(campus), *(f"{key}={quoted(str(path))}" for key, path in places.items())]
        arguments += ["simulation=monte_carlo", "tracking=none", "report=false", *settings]
        subprocess.run([command, *arguments], stdout=sys.stderr, check=True)
        return folder, _children_seconds() - started

    def load(self, campus: str) -> tuple[Inputs, Floats]:
        inputs = inputs_of(*self.overrides(campus), "simulation=monte_carlo")
        return inputs, read_plan(self.plan(campus), inputs.instance)


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def replay(bench: Bench, campuses: Sequence[str]) -> str:
    rows = []
    for campus in campuses:
        still = "simulation.noise_scale=0", "simulation.replications=1"
        result = read_result(folder := bench.simulate(campus, bench.plan(campus), *still)[0])
        found, today = result.simulation, result.as_today
        assert found and found.plan and found.operating_cost is not None and result.upper_bound is not None
        assert today and today.emissions
        # The solve's own operating cost: its whole cost, less that of the equipment.
        cost = result.upper_bound - (found.plan.cost - found.plan.operating_cost)
        planned = np.zeros(len(found.tonnes_by_year))
        for row in _rows(folder / "annual.csv"):
            planned[int(row["year"]) - 1] += float(row["probability"]) * float(row["tonnes"])
        over = np.array([*found.tonnes_by_year.values()]) - planned
        rows.append(
            (
                f"`{campus}`",
                number(cost, 2, per=1e6),
                f"{found.operating_cost / cost - 1:+.3%}",
                number(planned.sum(), 0),
                f"{over.sum() / today.emissions.total:+.3%}",
                f"{np.abs(over).max() / today.emissions.first_year:.3%}",
                number(found.excess_tonnes, 2),
                number(sum(found.unmet_mwh.values()), 3),
            )
        )
    costs = "Planned operating cost ($M)", "Simulated"
    tonnes = "Planned tonnes", "Simulated, of today's", "In the worst year", "Tonnes over the limits"
    return markdown(("Campus", *costs, *tonnes, "Unmet (MWh)"), rows)


def time_replication(
    inputs: Inputs, units: Floats, settings: SimulationSettings, trajectories: Sequence[Trajectory] = ()
) -> float:
    """With its noise, tables and metrics, once the first year of another has loaded the kernel."""
    assert inputs.uncertainty is not None
    nominal = inputs.nominal
    horizon = RollingHorizon(nominal, units, nominal.profiles, settings, trajectories)
    next(horizon.dispatch([nominal.profiles] * nominal.tree.years))
    started = time.process_time()
    simulate(nominal, units, inputs.uncertainty, settings, trajectories=trajectories)
    return (time.process_time() - started) / settings.replications


def sampled_years(inputs: Inputs, units: Floats, trajectories: Sequence[Trajectory] = ()) -> list[list[Span]]:
    """Of the first replication, evenly over the tree."""
    assert inputs.uncertainty is not None
    nominal, profiles = inputs.nominal, inputs.nominal.profiles
    deviation = inputs.uncertainty.deviation(profiles.step_hours)
    future = sample_future(profiles, deviation, ONE, nominal.tree.years, 1)
    years = RollingHorizon(nominal, units, profiles, ONE, trajectories).spans(future)
    return [spans for _, spans in islice(years, 0, None, max(len(nominal.node_years) // _SUBPROBLEMS, 1))]


@contextmanager
def inside_highs() -> Iterator[list[float]]:
    """The seconds of each call of HiGHS's `run`, without assembling, handing over or reading back."""
    seconds, run = [], highspy.Highs.run

    def timed(highs: highspy.Highs) -> Any:
        started = time.thread_time()
        status = run(highs)
        seconds.append(time.thread_time() - started)
        return status

    with mock.patch.object(highspy.Highs, "run", timed):
        yield seconds


def time_general_highs(years: Sequence[list[Span]], *, with_ties: bool) -> float:
    """Seconds a window. Each run starts at a random step, from where the kernel is, and warm."""
    rng, aims, seconds = np.random.default_rng(0), simplex.AIMS[ONE.ties], 0.0
    for spans in years:
        windows, _ = build(spans, spans[0].realised.fleet(spans[0].capacity).storage / 2)
        start = int(rng.integers(1, spans[0].realised.steps - _RUN - ONE.window))
        decisions, solver = simplex.decide(windows, start + _RUN, ONE), WarmSolver()
        for now in range(start, start + _RUN + 1):
            carried = simplex.passed_on(windows, decisions, now - 1)
            program, lesser = window_program(windows, aims, now, ONE.window, ONE.known_steps, carried)
            with inside_highs() as solves:
                best(solver, program, lesser if with_ties else [])
            seconds += sum(solves) * (now > start)
    return seconds / (_RUN * len(years))


def time_paper_highs(years: Sequence[list[Span]]) -> float:
    """The same for the windows of the paper's campus, whose one objective holds all aims."""
    rng, seconds = np.random.default_rng(0), 0.0
    for span, *_ in years:
        steps = span.realised.steps
        start = int(rng.integers(steps - _RUN - ONE.window))
        rest = span._replace(
            realised=span.realised.part(start, steps), forecast=span.forecast.part(start, steps)
        )
        level = span.realised.fleet(span.capacity).storage / 2
        windows = reference.first_steps([rest], level, ONE.window, ONE.known_steps)
        next(windows)  # the cold start
        with inside_highs() as solves:
            list(islice(windows, _RUN))
        seconds += sum(solves)
    return seconds / (_RUN * len(years))


def _speeds(inputs: Inputs, replications: dict[str, float], windows: dict[str, float]) -> str:
    """From seconds a replication, and seconds a window. The first of the former is the measure."""
    count = len(inputs.nominal.node_years) * inputs.nominal.profiles.steps
    seconds = replications | {name: own * count for name, own in windows.items()}
    first = next(iter(seconds.values()))
    rows = (
        (name, number(1e6 * own / count, 1), number(own, 2), number(own / first, 1))
        for name, own in seconds.items()
    )
    return markdown((f"{count:,} windows", "µs a window", "Seconds a replication", "Times the first"), rows)


def stanford(bench: Bench) -> str:
    inputs, units = bench.load("stanford")
    levels = dispatch_in(bench.plan("stanford")).end_levels([store.name for store in inputs.instance.stores])
    started = time.process_time()
    operated = operate(inputs.instance, units, Settings(), Monitor(), levels)
    assert operated is not None
    note = f"Operating the plan once took {time.process_time() - started:.0f} s."
    years = sampled_years(inputs, units, operated.trajectories)
    kernel = {
        "The general kernel, with noise and tables": time_replication(
            inputs, units, ONE, operated.trajectories
        )
    }
    highs = {
        "HiGHS's solves alone, for the cost": time_general_highs(years, with_ties=False),
        "HiGHS's solves alone, for the ties too": time_general_highs(years, with_ties=True),
    }
    return f"{_speeds(inputs, kernel, highs)}\n\n{note}"


def on_metu(bench: Bench) -> str:
    inputs, units = bench.load("metu")
    kernels = {
        "The flow kernel, with noise and tables": time_replication(
            inputs, units, replace(ONE, replications=3)
        ),
        "The general kernel, with `ties=spill`": time_replication(inputs, units, replace(ONE, ties="spill")),
    }
    lines = [
        _speeds(inputs, kernels, {"HiGHS's solves alone": time_paper_highs(sampled_years(inputs, units))}),
        "",
    ]
    assert inputs.uncertainty is not None
    for count in 2, 6:
        tracemalloc.start()
        simulate(inputs.nominal, units, inputs.uncertainty, replace(ONE, replications=count))
        lines.append(
            f"Peak memory with {count} replications: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB."
        )
        tracemalloc.stop()
    return "\n".join(lines)


def against_released(bench: Bench, replications: int = 16) -> str:
    """A replication's time is the slope between a run of one and a longer run, after a run that compiles."""
    if bench.released is None:
        return "Not measured: give --released."
    bare = bench.folder / "metu-units"  # Any release reads a plan.csv.
    bare.mkdir(exist_ok=True)
    shutil.copy(bench.plan("metu") / "plan.csv", bare)
    seconds, outcomes = [], []
    for command, plan in (bench.released, bare), (COMMAND, bench.plan("metu")):
        _, (_, short), (folder, long) = (
            bench.simulate("metu", plan, "reuse=false", f"simulation.replications={count}", command=command)
            for count in (1, 1, 1 + replications)
        )
        seconds.append((long - short) / replications)
        outcomes.append(_rows(folder / "simulation.csv"))
    pairs = [(text, own[key]) for theirs, own in zip(*outcomes, strict=True) for key, text in theirs.items()]
    return (
        f"A replication takes {seconds[1]:.2f} s here and {seconds[0]:.2f} s in the other installation. "
        f"Of the {len(pairs):,} cells of its simulation.csv, {sum(a != b for a, b in pairs)} differ here."
    )


def main() -> None:
    campuses = "stanford", "district", "seasonal"
    parts: dict[str, Callable[[Bench], str]] = {
        "replay": lambda bench: replay(bench, given.campus or campuses),
        "stanford": stanford,
        "metu": on_metu,
        "released": against_released,
    }
    options = parser(__doc__)
    options.add_argument("cases", type=Path, help="the folder of the reference campuses")
    options.add_argument("--folder", type=Path, default=Path("multirun/simulation"), help="for the runs")
    options.add_argument("--resolution", default="2h")
    options.add_argument("--released", type=Path, help="the command of another installation")
    options.add_argument("--part", action="append", choices=parts, help="only this one; may be repeated")
    options.add_argument("--campus", action="append", choices=campuses, help="replay only this one")
    given = options.parse_args()
    bench = Bench(given.data_dir, given.cases, given.folder.resolve(), given.resolution, given.released)
    with threadpool_limits(1):
        for part in given.part or parts:
            print(f"## {part}\n\n{parts[part](bench)}\n", flush=True)


if __name__ == "__main__":
    main()
