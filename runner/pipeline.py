"""The steps of a run: inputs, plan, analysis, simulation and report. Each is on disk before the next."""

import logging
from collections.abc import Callable, Sequence
from contextlib import chdir
from dataclasses import replace

from threadpoolctl import threadpool_limits

from campuszero.model.common import Floats
from campuszero.runner.config.groups import NoSimulation
from campuszero.runner.config.schema import Config
from campuszero.runner.console.closing import closing_summary
from campuszero.runner.console.logs import DETAIL, logging_to
from campuszero.runner.errors import describe
from campuszero.runner.inputs import Inputs, load_inputs
from campuszero.runner.job import Job, Outcome
from campuszero.runner.report import write_report
from campuszero.runner.resources.folders import LOG, mark_finished
from campuszero.runner.results import Run, write_run
from campuszero.runner.steps import planning
from campuszero.runner.tracking.fields import metrics

log = logging.getLogger(__name__)


def execute(job: Job) -> Outcome:
    with chdir(job.working_folder), logging_to(job.folder / LOG, job.prefix), threadpool_limits(job.threads):
        try:
            outcome = _steps(job)
        except Exception:
            log.debug("The run failed.", exc_info=True)
            raise
        log.log(DETAIL, "\n%s", closing_summary(outcome, job.config))

    summary, tracker, stopped = outcome.summary, job.tracker, job.interrupt.is_set()
    assert summary is not None
    tracker.log(metrics(summary), step=summary.iterations or 0)
    tracker.tag(status=summary.status, origin=summary.origin, source=summary.source)
    tracker.status = "KILLED" if stopped else "FINISHED" if summary.has_plan else "FAILED"
    if not stopped:
        mark_finished(job.folder)
    return outcome


def _steps(job: Job) -> Outcome:
    config, inputs = job.config, load_inputs(job.config)
    for note in inputs.notes:
        log.log(DETAIL, "Note: %s", note)
    for warning in inputs.warnings:
        log.warning(warning)

    folder = job.folder.absolute()  # pyarrow takes a relative path with a colon for a URI.
    inputs, run = planning.plan(job, inputs)
    summary = write_run(folder, run)
    result = run.result
    units = result.plan.units if result and result.plan else run.units

    for step in _questions(config, run):
        run = step(job, run)
        summary = write_run(folder, run)
    if units is not None and not isinstance(config.simulation, NoSimulation):
        run = _simulate(job, inputs, run, units)
        summary = write_run(folder, run)

    if config.report:
        _report(job)
    return Outcome(run.instance, job.folder, summary, units, result, run.simulation)


def _questions(config: Config, run: Run) -> Sequence[Callable[[Job, Run], Run]]:
    """What there is to find out once the solve has ended."""
    if run.result is None:
        return []
    if run.result.plan is None:
        return [planning.explain_infeasibility] if run.result.status == "infeasible" else []
    analyses = {"value_of_information": planning.value_information, "ranges": planning.find_ranges}
    is_averse = run.instance.risk.weight > 0 and len(run.instance.tree.leaves) > 1
    return [planning.price_safety] * is_averse + [analyses[name] for name in config.analyses]


def _report(job: Job) -> None:
    try:
        write_report(job.folder)
    except Exception as error:  # The results are whole without it.
        log.debug("The report failed.", exc_info=True)
        log.warning("The report could not be made (%s). The other files are complete.", describe(error))


def _simulate(job: Job, inputs: Inputs, run: Run, units: Floats) -> Run:
    from campuszero.runner.steps.simulate import simulate  # not before it is needed: it imports Numba

    if job.interrupt.is_set():
        return planning.with_warning(run, "The run was interrupted before the simulation.")
    simulation = simulate(job, inputs, units)
    if simulation.interrupted:
        done = f"{simulation.replications} of {simulation.requested}"
        run = planning.with_warning(run, f"The simulation was interrupted after {done} replications.")
    for warning in simulation.warnings:
        run = planning.with_warning(run, warning)
    return replace(run, simulation=simulation) if simulation.replications else run
