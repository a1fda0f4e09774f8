"""The pipeline's simulation step: the plan against random or recorded years, with a checkpoint."""

from dataclasses import replace
from functools import partial

from model.common import Floats
from runner.cache import ArrayFile, code_digest, digest, locked_entry
from runner.config.groups import History, MonteCarlo
from runner.inputs import Inputs
from runner.job import Job
from runner.logs import progress_line
from runner.parallel import replication_workers
from simulation import history, monte_carlo
from simulation.replications import Execution
from simulation.result import SimulationResult
from simulation.settings import SimulationSettings


def simulate(job: Job, inputs: Inputs, units: Floats) -> SimulationResult:
    """Finished replications are kept for the same code, so asking again for more adds only the new ones."""
    chosen, nominal, uncertainty = job.config.simulation, inputs.nominal, inputs.uncertainty
    assert isinstance(chosen, MonteCarlo | History)
    settings = SimulationSettings(**chosen.model_dump(exclude={"name", "years"}))
    if isinstance(chosen, MonteCarlo):
        assert uncertainty is not None
        heading = f"Simulating the plan {settings.replications:,} times, with {settings.noise} noise."
        run = partial(monte_carlo.simulate, nominal, units, uncertainty, settings)
    else:
        heading = f"Simulating the plan in {len(inputs.years)} recorded years."
        run = partial(history.simulate, nominal, units, inputs.years, settings, uncertainty=uncertainty)

    key = digest(chosen.name, nominal, units, uncertainty, inputs.years, replace(settings, replications=1))
    with (
        locked_entry(job.cache_dir, key, job.interrupt) as entry,
        replication_workers(job.config.parallel, job.threads) as workers,
        progress_line(heading, live=not job.prefix) as show,
    ):
        execution = Execution(
            workers=workers,
            on_progress=lambda finished, requested: show(f"{finished:,} of {requested:,} are finished"),
            interrupt=job.interrupt,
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
