"""The jobs of a sweep, all checked before any starts, and their share of the cores."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from omegaconf import DictConfig, open_dict

from runner.config.compose import Composer, resolve, short_errors
from runner.config.schema import Config, validate
from runner.errors import ConfigError
from runner.parallel import core_count

MOST_JOBS = 10_000


@dataclass(frozen=True)
class SweepJob:
    number: int
    overrides: list[str]
    varied: dict[str, str]
    """The settings in which the sweep's jobs differ, as written."""
    subfolder: Path
    config: Config | ConfigError
    """A job whose settings are impossible fails when its turn comes."""

    @property
    def name(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.varied.items())


def list_jobs(composer: Composer, sweep: DictConfig) -> list[SweepJob]:
    """A fault that the swept values do not cause is every job's, and refuses the whole sweep."""
    combinations = composer.expand(sweep, MOST_JOBS)
    settings = [dict(override.partition("=")[::2] for override in overrides) for overrides in combinations]
    varied = [key for key in settings[0] if len({one[key] for one in settings}) > 1]
    jobs = []
    config: Config | ConfigError
    for number, overrides in enumerate(combinations):
        with short_errors():
            composed = composer.hydra.config_loader.load_sweep_config(sweep, overrides)
            with open_dict(composed):
                composed.hydra.job.num = number
            subfolder = Path(str(composed.hydra.sweep.subdir))
        try:
            config = validate(resolve(composed))
        except ConfigError as error:
            if not any(key.partition(".")[0] in str(error) for key in varied):
                raise
            config = error
        jobs.append(SweepJob(number, overrides, {k: settings[number][k] for k in varied}, subfolder, config))

    if isinstance(jobs[0].config, ConfigError) and not configs_of(jobs):
        raise jobs[0].config
    if len({job.subfolder for job in jobs} - {Path()}) < len(jobs):
        raise ConfigError("hydra.sweep.subdir must give each job a folder of its own.")
    if len({(config.tracking, config.check) for config in configs_of(jobs)}) > 1:
        raise ConfigError("tracking and check hold for a whole sweep, and cannot be swept.")
    return jobs


def configs_of(jobs: Sequence[SweepJob]) -> list[Config]:
    return [job.config for job in jobs if isinstance(job.config, Config)]


def share_cores(launcher: DictConfig, jobs: Sequence[SweepJob], machine_cores: int) -> int | None:
    """Set how many jobs joblib runs at a time, and return the threads of each.

    None leaves each job its own `parallel.workers`, or all the cores that it finds.
    """
    configs, kind = configs_of(jobs), launcher._target_.rpartition(".")[2]
    cores = max(core_count(config.parallel) for config in configs)
    workers_vary = len({config.parallel.workers for config in configs}) > 1
    if kind == "JoblibLauncher":
        chosen = launcher.n_jobs if launcher.n_jobs > 0 else configs[0].parallel.jobs
        at_once = min(chosen or (max(machine_cores // cores, 1) if workers_vary else cores), len(jobs))
        if launcher.n_jobs != 1:
            # With one worker joblib runs jobs in this process, where one that is killed ends the sweep.
            launcher.n_jobs = max(at_once, min(cores, 2))
            launcher.pre_dispatch, launcher.batch_size = str(at_once), "1"
    elif kind == "LocalLauncher":  # submitit_local starts all jobs at once
        at_once = len(jobs)
    else:
        return None
    return None if workers_vary else max(cores // at_once, 1)
