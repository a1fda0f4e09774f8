"""The simulation step: the plan against random or recorded years, with a checkpoint."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.analyses.operating import Operated, operate
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.common import Floats
from campuszero.model.costs import accounts_of, costs_by_node_year
from campuszero.model.instance import Instance
from campuszero.model.operation.trajectory import Trajectory
from campuszero.runner.config.groups import MonteCarlo
from campuszero.runner.inputs import Inputs
from campuszero.runner.job import Context
from campuszero.runner.resources.parallel import replication_workers
from campuszero.runner.results import Run
from campuszero.runner.results.tables.dispatch import DispatchTable
from campuszero.runner.steps.cache import ArrayFile, code_digest, digest, locked_entry
from campuszero.runner.steps.planning import with_warning
from campuszero.simulation import history, monte_carlo
from campuszero.simulation.horizon import follows_plan
from campuszero.simulation.replications import Execution
from campuszero.simulation.result import OperatedPlan, SimulationResult
from campuszero.simulation.settings import SimulationSettings


class _Operated(NamedTuple):
    """What is kept of operating the plan once."""

    trajectories: Sequence[Trajectory]
    plan: OperatedPlan


def simulate(context: Context, inputs: Inputs, run: Run, dispatch: DispatchTable | None) -> Run:
    """The run with a simulation of its plan. `dispatch` is the plan's own, if it has one."""
    if context.interrupt.is_set():
        return with_warning(run, "The run was interrupted before the simulation.")
    assert run.orders is not None
    simulation = _simulation(context, inputs, run.orders, dispatch)
    if simulation.interrupted:
        done = f"{simulation.replications} of {simulation.requested}"
        run = with_warning(run, f"The simulation was interrupted after {done} replications.")
    for warning in simulation.warnings:
        run = with_warning(run, warning)
    return replace(run, simulation=simulation) if simulation.replications else run


def _simulation(
    context: Context, inputs: Inputs, units: Floats, dispatch: DispatchTable | None
) -> SimulationResult:
    """The plan is first operated once, if the operator follows it or if no solve has priced it."""
    settings = context.config.simulation.build()
    follows = follows_plan(inputs.nominal, settings)
    if not follows and dispatch is not None:
        return _replicate(context, inputs, units, settings, ())
    if (operated_once := _operate(context, inputs.instance, units, dispatch)) is None:
        requested = len(inputs.years) or settings.replications
        return SimulationResult((), (), np.empty((0, 0, 0)), requested, resumed=0, seconds=0.0)
    result = _replicate(context, inputs, units, settings, operated_once.trajectories if follows else ())
    return replace(result, plan=operated_once.plan)


def _operate(
    context: Context, instance: Instance, units: Floats, dispatch: DispatchTable | None
) -> _Operated | None:
    """Simulations of one plan share it through the cache. None if it is interrupted."""
    levels = dispatch.end_levels([store.name for store in instance.stores]) if dispatch else None
    key = digest("operated", instance, units, levels, context.config.solver)
    with locked_entry(context.cache_dir, key, context.interrupt) as entry:
        kept = ArrayFile(entry / f"operated-{code_digest('model', 'algorithms')}.npz") if entry else None
        if kept and (arrays := kept.load()):
            trajectories = [
                Trajectory(*parts)
                for parts in zip(*(arrays[name] for name in Trajectory._fields), strict=True)
            ]
            return _Operated(trajectories, OperatedPlan(*json.loads(arrays["plan"].item())))

        solving = Settings(solver=context.config.solver, threads=context.threads)
        with context.progress("Operating the plan once, for its cost and its prices."):
            operated = operate(instance, units, solving, Monitor(interrupt=context.interrupt), levels)
        if operated is None:
            return None
        plan = _priced(instance, units, operated)
        if kept:
            fields = dict(
                zip(Trajectory._fields, map(np.array, zip(*operated.trajectories, strict=True)), strict=True)
            )
            kept.save({**fields, "plan": np.array(json.dumps(plan))})
        return _Operated(operated.trajectories, plan)


def _priced(instance: Instance, units: Floats, operated: Operated) -> OperatedPlan:
    accounts, years = (
        accounts_of(instance, operated.dispatch),
        [node_year.year - 1 for node_year in instance.node_years],
    )
    tonnes = np.bincount(years, instance.probabilities * [year.tonnes for year in accounts])
    return OperatedPlan(
        cost=float(instance.probabilities @ costs_by_node_year(instance, units, accounts).sum(axis=1)),
        operating_cost=sum(
            node_year.weight * accounts[node_year.index].total for node_year in instance.node_years
        ),
        tonnes=tonnes.tolist() if instance.profiles.emission_factor else [],
        fault=operated.fault,
    )


def _replicate(
    context: Context,
    inputs: Inputs,
    units: Floats,
    settings: SimulationSettings,
    trajectories: Sequence[Trajectory],
) -> SimulationResult:
    """Finished replications are kept for the same code, so asking again for more adds only the new ones."""
    chosen, nominal, uncertainty = context.config.simulation, inputs.nominal, inputs.uncertainty
    if isinstance(chosen, MonteCarlo):
        assert uncertainty is not None
        times = "once" if settings.replications == 1 else f"{settings.replications:,} times"
        heading = f"Simulating the plan {times}, with {settings.noise} noise."
        run = partial(monte_carlo.simulate, nominal, units, uncertainty, settings, trajectories=trajectories)
    else:
        heading = f"Simulating the plan in {len(inputs.years)} recorded years."
        run = partial(
            history.simulate,
            nominal,
            units,
            inputs.years,
            settings,
            uncertainty=uncertainty,
            trajectories=trajectories,
        )

    followed = (trajectories,) if trajectories else ()
    key = digest(
        chosen.name, nominal, units, uncertainty, inputs.years, replace(settings, replications=1), *followed
    )
    with (
        locked_entry(context.cache_dir, key, context.interrupt) as entry,
        replication_workers(context.config.parallel, context.threads) as workers,
        context.progress(heading) as show,
    ):
        execution = Execution(
            workers=workers,
            on_progress=lambda finished, requested: show(
                f"{finished:,} of {requested:,} are finished", finished / requested
            ),
            interrupt=context.interrupt,
        )
        if entry is None:
            return run(execution)
        # One file, under two names: any release takes it up while it is unfinished, and then only this code.
        checkpoint = ArrayFile(entry / "checkpoint.npz")
        finished = ArrayFile(entry / f"replications-{code_digest('model', 'simulation')}.npz")
        checkpoint.take_over(finished)
        result = run(replace(execution, checkpoint=checkpoint))
        if not result.interrupted:
            finished.take_over(checkpoint)
        return result
