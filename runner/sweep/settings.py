"""The settings of all jobs of a sweep, without composing each job's config anew.

Hydra takes over a tenth of a second to compose one. Jobs that differ only in single values, such as numbers,
form a group, and share one config in which those values are replaced.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from omegaconf import DictConfig, OmegaConf

from campuszero.runner.config.compose import Composer, resolve, without_hydra
from campuszero.runner.errors import ConfigError


class JobSettings(NamedTuple):
    values: dict[str, Any] | ConfigError
    subfolder: Path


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
