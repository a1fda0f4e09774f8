"""Running a sweep through Hydra's launcher, under one parent run in MLflow."""

import os
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from itertools import chain
from pathlib import Path

import joblib
from hydra.core.plugins import Plugins
from hydra.plugins.launcher import Launcher
from omegaconf import DictConfig, OmegaConf

from campuszero.errors import describe
from campuszero.runner.config.compose import Composer, run_name
from campuszero.runner.config.schema import Config
from campuszero.runner.config.words import quoted
from campuszero.runner.console.printing import show, warn
from campuszero.runner.report import write_paper_tables, write_sweep_report
from campuszero.runner.resources.folders import (
    LOG,
    STOP,
    SUMMARY,
    SWEEP_CONFIG,
    TABLES,
    UNFINISHED,
    claim_sweep_folder,
    mark_finished,
    set_aside,
)
from campuszero.runner.resources.signals import catching_signals, ignore_signals
from campuszero.runner.sweep.jobs import SweepJob, configs_of, list_jobs, require_compatible, share_cores
from campuszero.runner.sweep.task import Task, record_failure
from campuszero.runner.tracking.client import Tracker


def run_sweep(composer: Composer, sweep: DictConfig) -> bool:
    """Whether every job ended with a plan or, in a search, whether any trial gave its metric."""
    search = None
    if sweep.hydra.sweeper._target_ == "optuna":
        from campuszero.runner.sweep.search import OptunaSearch

        search = OptunaSearch(composer, sweep)
    batches = search.batches() if search else iter([list_jobs(composer, sweep)])
    require_compatible(first := next(batches))
    config, name = configs_of(first)[0], run_name(sweep)
    if config.check:
        from campuszero.runner.sweep.check import check_sweep

        return check_sweep(first)

    with (
        claim_sweep_folder(sweep.hydra.sweep) as claimed,
        catching_signals((claimed / STOP).touch) as interrupt,
        Tracker(config.tracking, f"sweep of {', '.join(first[0].varied) or name}", claimed) as tracker,
    ):
        from campuszero.runner.sweep import table  # while MLflow loads

        tags = [one.tracking.tags for one in configs_of(first)]
        tracker.tag(overrides=name, **{k: v for k, v in tags[0].items() if all(t.get(k) == v for t in tags)})
        folder, context = claimed.absolute(), composer.context(sweep)
        # Each job composes its config anew, from these overrides.
        sweep.hydra.overrides.hydra.append(f"hydra.sweep.dir={quoted(str(folder))}")
        OmegaConf.save(sweep, folder / SWEEP_CONFIG)
        threads = share_cores(sweep.hydra.launcher, first, joblib.cpu_count())
        show(f"Running {sweep.hydra.sweeper.n_trials if search else len(first)} jobs in {claimed}")
        context.callbacks.on_multirun_start(config=sweep, config_name=composer.name)
        rows: list[table.Row] = []
        for batch in chain([first], batches):
            _prepare(folder, batch)
            names = [job.name or name for job in (*(row.job for row in rows), *batch)]
            task = Task(folder, Path.cwd(), names, threads, config.tracking, tracker.run_id(), os.getpid())
            launcher = Plugins.instance().instantiate_launcher(context, task, sweep)
            if hasattr(launcher, "joblib"):
                launcher.joblib["initializer"] = ignore_signals
            if not _launch(launcher, folder, batch, interrupt):
                tracker.end_children()
            rows += (ended := [table.read_row(job, folder) for job in batch])
            if (search and not search.tell(ended)) or interrupt.is_set():
                break
        context.callbacks.on_multirun_end(config=sweep, config_name=composer.name)

        table.write_summary(folder / SUMMARY, rows)
        _report(folder, config, [search.metric] if search else [])
        show(f"\n{table.render(rows)}\n\nThe table is in {claimed / SUMMARY}")
        if (folder / TABLES).is_dir():
            show(f"The paper's tables are in {claimed / TABLES}")
        tracker.log(table.counts(rows))
        if any(_is_unfinished(folder, row.job) for row in rows):
            tracker.status = "KILLED"
            show("The sweep is not finished. The same command takes up what is done.")
        elif any(row.error for row in rows):
            tracker.status = "FAILED"
        else:
            mark_finished(folder)
        return search.conclude(folder) if search else all(row.has_plan and not row.error for row in rows)


def _prepare(folder: Path, jobs: Sequence[SweepJob]) -> None:
    for job in jobs:
        (folder / job.subfolder).mkdir(parents=True, exist_ok=True)
        set_aside(folder / job.subfolder)
        (folder / job.subfolder / UNFINISHED).touch()


def _launch(launcher: Launcher, folder: Path, jobs: Sequence[SweepJob], interrupt: threading.Event) -> bool:
    """Run the jobs, and return whether no worker was lost.

    A worker that is killed takes joblib's whole pool with it. The jobs that were running are then tried
    again one by one, which finds the one at fault, and the rest go on.
    """
    batches, unharmed = [jobs], True
    while batches and not interrupt.is_set():
        batch = batches.pop(0)
        try:
            launcher.launch([job.overrides for job in batch], initial_job_idx=batch[0].number)
        except BrokenExecutor:
            unharmed = False
            if interrupt.is_set():
                break
            if len(batch) == 1:
                cause = "Its process was killed, perhaps for lack of memory."
                show(f"[{batch[0].number}] Failed: {cause}", sys.stderr)
                record_failure(folder / batch[0].subfolder, cause)
                continue
            warn("A worker was killed. The jobs that were running are tried again, one at a time.")
            begun = [index for index, job in enumerate(batch) if (folder / job.subfolder / LOG).exists()]
            reached = max(begun, default=0) + 1
            retries = [[job] for job in batch[:reached] if _is_unfinished(folder, job)]
            batches = [part for part in (*retries, batch[reached:], *batches) if part]
        except RuntimeError as error:  # submitit's, when a cluster refuses or loses a job
            warn(f"The launcher gave up, and jobs may still be running: {error}")
    return unharmed


def _is_unfinished(folder: Path, job: SweepJob) -> bool:
    return (folder / job.subfolder / UNFINISHED).exists()


def _report(folder: Path, config: Config, plotted: Sequence[str]) -> None:
    try:
        if config.report:
            write_sweep_report(folder, plot=plotted, on_unknown=warn)
        elif config.paper_table:
            write_paper_tables(folder)
    except Exception as error:  # The results are whole without it.
        warn(f"The sweep's report could not be made ({describe(error)}).")
