"""A run of the command: inputs, plan, analysis, simulation and report. Each is on disk before the next."""

import logging
import sys
from contextlib import chdir
from functools import partial

from threadpoolctl import threadpool_limits

from campuszero.algorithms.method import Progress
from campuszero.errors import describe
from campuszero.model.blas import one_blas_thread
from campuszero.runner.config.groups import NoSimulation
from campuszero.runner.console.closing import closing_summary
from campuszero.runner.console.logs import DETAIL, logging_to, progress_line
from campuszero.runner.inputs import load_inputs
from campuszero.runner.job import Context, Job, Outcome
from campuszero.runner.report import write_paper_tables, write_report
from campuszero.runner.resources.folders import LOG, mark_finished
from campuszero.runner.results import write_run
from campuszero.runner.results.tables.dispatch import dispatch_in
from campuszero.runner.steps import planning
from campuszero.runner.steps.cache import digest
from campuszero.runner.tracking.fields import metrics

log = logging.getLogger(__name__)


def execute(job: Job) -> Outcome:
    with (
        chdir(job.working_folder),
        logging_to(job.folder / LOG, job.prefix),
        threadpool_limits(job.threads, "openmp"),
        one_blas_thread,
    ):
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
    config, read = job.config, load_inputs(job.config)
    for note in read.notes:
        log.log(DETAIL, "Note: %s", note)
    for warning in read.warnings:
        log.warning(warning)

    job.tracker.tag(input_hash=digest(read.instance))
    context = Context(
        config=config,
        threads=job.threads,
        progress=partial(
            progress_line, stream=sys.stdout if sys.stdout.isatty() and not job.prefix else None
        ),
        interrupt=job.interrupt,
        on_bounds=lambda progress: job.tracker.log(_curve(progress), step=progress.iteration),
        cache_dir=config.cache_dir if config.reuse else None,
        folder=job.folder,
    )
    for stage in planning.stages(context, read):
        inputs, run = stage
        summary = write_run(job.folder, run)
    if run.orders is not None and not isinstance(config.simulation, NoSimulation):
        from campuszero.runner.steps.simulate import simulate  # not before it is needed: it imports Numba

        run = simulate(context, inputs, run, dispatch_in(job.folder))
        summary = write_run(job.folder, run)
    if config.report:
        _report(job)
    elif config.paper_table == "base_case":
        write_paper_tables(job.folder)
    return Outcome(run.instance, job.folder, summary, run.orders, run.result, run.simulation)


def _curve(progress: Progress) -> dict[str, float]:
    """Under the names that the final figures have."""
    bounds = {name: getattr(progress, name) for name in ("lower_bound", "upper_bound", "gap")}
    bounds |= {f"counters.{name}": total for name, total in progress.counters.items()}
    return bounds | {f"seconds.{part}": seconds for part, seconds in vars(progress.seconds).items()}


def _report(job: Job) -> None:
    try:
        write_report(job.folder)
    except Exception as error:  # The results are whole without it.
        log.debug("The report failed.", exc_info=True)
        log.warning("The report could not be made (%s). The other files are complete.", describe(error))
