"""Starting a single run: check the settings, claim the folder, and let Hydra call the job."""

from pathlib import Path

from hydra.core.utils import run_job
from omegaconf import DictConfig

from campuszero.runner.config.compose import Composer, resolve, run_name
from campuszero.runner.config.schema import validate
from campuszero.runner.job import Job, Outcome
from campuszero.runner.resources.folders import claim_run_folder
from campuszero.runner.resources.signals import catching_signals
from campuszero.runner.tracking.client import Tracker


def run_single(composer: Composer, composed: DictConfig) -> Outcome:
    config, working_folder = validate(resolve(composed)), Path.cwd()
    if config.check:
        from campuszero.runner.console.check import check

        return check(config)
    if config.export is not None:
        from campuszero.runner.steps.export import export

        return export(config, config.export)

    with (
        claim_run_folder(composed.hydra.run) as folder,
        catching_signals() as interrupt,
        Tracker(config.tracking, run_name(composed), folder) as tracker,
    ):
        tracker.log_parameters(config)
        from campuszero.runner.pipeline import execute
        from campuszero.runner.resources.parallel import core_count

        job = Job(config, folder, working_folder, core_count(config.parallel), interrupt, tracker)
        context = composer.context(composed)
        context.callbacks.on_run_start(config=composed, config_name=composer.name)
        returned = run_job(lambda _: execute(job), composed, "hydra.run.dir", None, context)
        context.callbacks.on_run_end(config=composed, config_name=composer.name, job_return=returned)
        if isinstance(returned._return_value, Exception):  # `return_value` would print a line of its own
            raise returned._return_value
        return returned.return_value
