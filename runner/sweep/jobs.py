"""The jobs of a sweep, all checked before any starts, and their share of the cores.

Hydra takes over a tenth of a second to compose one. Jobs that differ only in single values, such as numbers,
form a group, and share one config in which those values are replaced.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from omegaconf import DictConfig, OmegaConf

from campuszero.errors import ConfigError
from campuszero.runner.config.compose import Composer, resolve, without_hydra
from campuszero.runner.config.schema import Config, validate
from campuszero.runner.console.printing import warn
from campuszero.runner.resources.parallel import core_count

MOST_JOBS = 10_000


class JobSettings(NamedTuple):
    values: dict[str, Any] | ConfigError
    subfolder: Path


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
    """One for each combination."""
    combinations = composer.expand(sweep, MOST_JOBS)
    settings = list(map(_by_key, combinations))
    varied = [key for key in settings[0] if len({one[key] for one in settings}) > 1]
    ends = (jobs_from(composer, sweep, [combinations[n]], n, varied) for n in (0, len(combinations) - 1))
    _refuse_shared_fault(*(job for (job,) in ends))
    composed = sorted(compose_all(composer, sweep, combinations).items())
    return [_job(number, combinations[number], own, varied) for number, own in composed]


def jobs_from(
    composer: Composer, sweep: DictConfig, overrides: Sequence[list[str]], first: int, varied: Sequence[str]
) -> list[SweepJob]:
    """A job for each list of overrides, numbered from `first`."""
    return [
        _job(n, own, compose_one(composer, sweep, own, n), varied) for n, own in enumerate(overrides, first)
    ]


def _by_key(overrides: Sequence[str]) -> dict[str, str]:
    return dict(override.partition("=")[::2] for override in overrides)


def _job(number: int, overrides: list[str], composed: JobSettings, varied: Sequence[str]) -> SweepJob:
    settings = _by_key(overrides)
    return SweepJob(
        number, overrides, {key: settings[key] for key in varied}, composed.subfolder, _checked(composed)
    )


def require_compatible(jobs: Sequence[SweepJob]) -> None:
    """The jobs must make one sweep, and one at least must have possible settings."""
    if isinstance(jobs[0].config, ConfigError) and not configs_of(jobs):
        raise jobs[0].config
    if len({job.subfolder for job in jobs} - {Path()}) < len(jobs):
        raise ConfigError("hydra.sweep.subdir must give each job a folder of its own.")
    if len({(c.tracking.model_dump_json(exclude={"tags"}), c.check) for c in configs_of(jobs)}) > 1:
        raise ConfigError("tracking and check hold for a whole sweep, and cannot be swept.")
    if any(config.export for config in configs_of(jobs)):
        raise ConfigError(
            "export writes one model, so it cannot be part of a sweep. Leave out -m, or export."
        )
    if len({config.parallel.jobs for config in configs_of(jobs)}) > 1:
        warn("parallel.jobs holds for a whole sweep, so only its first value has an effect.")


def _checked(settings: JobSettings) -> Config | ConfigError:
    try:
        return settings.values if isinstance(settings.values, ConfigError) else validate(settings.values)
    except ConfigError as error:
        return error


def _refuse_shared_fault(first: SweepJob, last: SweepJob) -> None:
    """Saves composing every job to report a typing error.

    These two differ in each swept value, so a fault of both that names no swept section is every job's.
    """
    fault, sections = first.config, (key.partition(".")[0] for key in first.varied)
    both_have_it = isinstance(last.config, ConfigError) and str(last.config) == str(fault)
    if isinstance(fault, ConfigError) and both_have_it and not any(name in str(fault) for name in sections):
        raise fault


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


def compose_one(composer: Composer, sweep: DictConfig, overrides: list[str], number: int) -> JobSettings:
    composed, subfolder = composer.compose_job(sweep, overrides, number)
    return JobSettings(_resolved(composed), subfolder)


def compose_all(composer: Composer, sweep: DictConfig, jobs: Sequence[list[str]]) -> dict[int, JobSettings]:
    """By job number, what `compose_one` gives. `jobs` has the overrides of each."""
    varied = [position for position, lines in enumerate(zip(*jobs, strict=True)) if len(set(lines)) > 1]
    groups: dict[tuple[str | None, ...], dict[int, dict[str, Any]]] = defaultdict(dict)
    for number, overrides in enumerate(jobs):
        single = {position: composer.single_value(overrides[position]) for position in varied}
        shared = tuple(None if single.get(position) else line for position, line in enumerate(overrides))
        groups[shared][number] = dict(filter(None, single.values()))
    return dict(pair for group in groups.values() for pair in _compose_group(composer, sweep, jobs, group))


def _compose_group(
    composer: Composer, sweep: DictConfig, jobs: Sequence[list[str]], group: dict[int, dict[str, Any]]
) -> Iterator[tuple[int, JobSettings]]:
    """`group` has the single values of each of its jobs.

    Replacing a value is not always the same as composing with it: a later override may change it again. So
    the last job, which differs from the first in every value, is made in both ways, and they must agree.
    """
    first, *others = group
    composed, subfolder = composer.compose_job(sweep, jobs[first], first)
    task = without_hydra(composed)
    yield first, JobSettings(_resolved(task), subfolder)

    def by_replacing(number: int) -> JobSettings:
        for key, value in group[number].items():
            for config in (composed, task):
                OmegaConf.update(config, key, value, force_add=True)
        return JobSettings(_resolved(task), composer.renumber(composed, jobs[number], number))

    if not others:
        return
    last = others.pop()
    expected = compose_one(composer, sweep, jobs[last], last)
    yield last, expected
    keys = [line.lstrip("+~").partition("=")[0] for line in jobs[first]]
    overlap = any(other.startswith((f"{key}.", f"{key}[")) for key in group[first] for other in keys)
    agrees = not overlap and by_replacing(last) == expected
    for number in others:
        yield number, by_replacing(number) if agrees else compose_one(composer, sweep, jobs[number], number)


def _resolved(composed: DictConfig) -> dict[str, Any] | ConfigError:
    try:
        return resolve(composed)
    except ConfigError as error:
        return error
