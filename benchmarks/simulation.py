"""The simulation on the METU 2 h plan: the kernel against warm-started HiGHS, and memory by replications.

    python -m benchmarks.simulation Data [--ties]

With --ties it also shows how much of a shortfall is due to the ties that the paper's objective leaves open.
"""

import time
import tracemalloc
from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from algorithms import year_benders
from algorithms.method import Monitor, Settings
from algorithms.solvers.highs import Backend
from benchmarks.runs import markdown, metu_inputs, number, parser
from model.assembly import Operations
from model.common import Floats
from model.instance import Instance
from model.linear_program import DOLLARS
from model.uncertainty import Uncertainty, displace
from simulation import reference
from simulation.horizon import RollingHorizon
from simulation.monte_carlo import sample_future, simulate
from simulation.replications import Execution
from simulation.settings import SimulationSettings

ONE_REPLICATION = SimulationSettings(replications=1)


class HighsSample(NamedTuple):
    windows: int
    seconds: float
    solver_seconds: float
    """The part spent solving, without assembling the windows or handing them over."""


def time_replication(
    instance: Instance,
    units: Floats,
    uncertainty: Uncertainty,
    settings: SimulationSettings = ONE_REPLICATION,
    repeats: int = 3,
) -> float:
    """Median wall seconds a replication on one thread, noise included, after a run that loads the kernel."""
    with threadpool_limits(1):
        seconds = [simulate(instance, units, uncertainty, settings).seconds for _ in range(1 + repeats)]
    return float(np.median(seconds[1:])) / settings.replications


def time_highs(instance: Instance, units: Floats, uncertainty: Uncertainty, run_length: int) -> HighsSample:
    """Time a run of warm-started windows in every block, from a random step and the kernel's levels there."""
    settings, profiles, rng = ONE_REPLICATION, instance.profiles, np.random.default_rng(0)
    future = sample_future(
        profiles, uncertainty.deviation(profiles.step_hours), settings, instance.tree.years, 1
    )
    windows, seconds, solves = 0, 0.0, []
    for _, span, decisions in RollingHorizon(instance, units, profiles, settings).dispatch(future):
        start = int(rng.integers(1, profiles.steps - run_length - settings.window))
        rest = span._replace(
            realised=span.realised.part(start, profiles.steps),
            forecast=span.forecast.part(start, profiles.steps),
        )
        level = decisions.storage_level[:, start - 1]
        steps = reference.first_steps([rest], level, settings.window, settings.known_steps)
        next(steps)  # the cold start
        with mock.patch.object(Backend, "solve", _timed(Backend.solve, solves)):
            started = time.perf_counter()
            windows += len(list(islice(steps, run_length)))
            seconds += time.perf_counter() - started
    return HighsSample(windows, seconds, sum(solves))


def _timed(function: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        started = time.perf_counter()
        result = function(*arguments)
        seconds.append(time.perf_counter() - started)
        return result

    return call


def peak_megabytes(instance: Instance, units: Floats, uncertainty: Uncertainty, replications: int) -> float:
    """The most that Python and NumPy hold for a simulation. The kernel itself allocates nothing."""
    tracemalloc.start()
    simulate(instance, units, uncertainty, SimulationSettings(replications=replications))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report(instance: Instance, units: Floats, uncertainty: Uncertainty, run_length: int) -> None:
    case, windows = (instance, units, uncertainty), len(instance.blocks) * instance.profiles.steps
    kernel, sample = time_replication(*case), time_highs(*case, run_length)
    print(f"One replication has {windows:,} windows. HiGHS is timed on {sample.windows:,} of them.\n")
    engines = {
        "kernel, with noise and tables": kernel,
        "HiGHS, the solves alone": sample.solver_seconds * windows / sample.windows,
        "HiGHS, with assembly": sample.seconds * windows / sample.windows,
    }
    rows = (
        (name, number(seconds * 1e6, 1, per=windows), number(seconds, 2), number(seconds, 0, per=kernel))
        for name, seconds in engines.items()
    )
    print(markdown(("Engine", "µs a window", "Seconds a replication", "Times the kernel"), rows))

    with threadpool_limits(1):
        paired = simulate(*case, SimulationSettings(replications=8), Execution(workers=2))
    print(f"\nTwo threads: {paired.seconds / paired.replications:.2f} s a replication.")
    for count in 2, 16:
        print(f"Peak memory with {count} replications: {peak_megabytes(*case, count):.1f} MB.")


def report_ties(instance: Instance, units: Floats, uncertainty: Uncertainty) -> None:
    """The last year of the likeliest path under white noise, from the kernel's levels at its start."""

    def paper_objective(operations: Operations) -> Floats:
        cost = operations.cost * DOLLARS
        cost[operations.columns[-1].storage_level[:, -1]] = -1e-3
        return cost

    nominal, leaf = instance.profiles, max(instance.tree.leaves, key=lambda node: node.probability)
    deviation = uncertainty.deviation(nominal.step_hours, in_the_dark=True)
    future = sample_future(nominal, deviation, ONE_REPLICATION, instance.tree.years, 1)
    rows = []
    for known_steps, epsilon in (1, 0), (3, 0), (1, 1):
        settings = SimulationSettings(known_steps=known_steps)
        horizon = RollingHorizon(instance, units, displace(nominal, deviation, epsilon), settings)
        *_, before, last = (year for year in horizon.dispatch(future) if year.block.node is leaf)
        level = before.decisions.storage_level[:, -1]
        steps = reference.first_steps([last.span], level, settings.window, known_steps, paper_objective)
        purchases = last.decisions.purchase.sum(axis=1), sum(step.purchase[:, 0] for step in steps)
        shares = (100 * purchase / last.span.realised.demand.sum(axis=1) for purchase in purchases)
        rows.append((str(known_steps), str(epsilon), *("{:.3f} / {:.3f}".format(*share) for share in shares)))
    print(f"\nShortfall at node {leaf.number}, in % of electricity / heat:\n")
    header = "`known_steps`", "`epsilon`", "These aims", "The paper's objective, solved by HiGHS"
    print(markdown(header, rows))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--sample", type=int, default=50, help="windows that HiGHS solves in each node-year")
    options.add_argument("--ties", action="store_true", help="also compare tie-breaks, which takes a minute")
    arguments = options.parse_args()

    inputs = metu_inputs(arguments.data_dir, "simulation=monte_carlo")
    instance, uncertainty = inputs.instance, inputs.uncertainty
    plan = year_benders.solve(instance, Settings(threads=2), Monitor()).plan
    assert plan is not None and uncertainty is not None
    report(instance, plan.units, uncertainty, arguments.sample)
    if arguments.ties:
        report_ties(instance, plan.units, uncertainty)


if __name__ == "__main__":
    main()
