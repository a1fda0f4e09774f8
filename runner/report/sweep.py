"""The jobs of a stored sweep, and the settings in which they differ."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import yaml

from data.errors import InputError
from runner.report import wording
from runner.results.details import Details, read_details
from runner.results.summary import RESULT, Summary, read_result

_OVERRIDES = Path(".hydra", "overrides.yaml")
_NOT_SET = "default"
_UNITS = {
    "site.budget": "$ a year",
    "site.area": "m²",
    "site.demand_growth": "share a year",
    "site.final_purchase_share": "share of demand",
    "site.interim_purchase_share": "share of demand",
    "site.price": "$/kWh",
    "site.price_escalation": "share a year",
    "robustness.epsilon": "standard deviations",
    "simulation.epsilon": "standard deviations",
    "method.gap": "share of cost",
    "method.time_limit": "seconds",
}
_TECHNOLOGY_UNITS = {
    "cost": "$ a unit",
    "om_cost": "$ a unit and year",
    "lifetime": "years",
    "area": "m² a unit",
    "degradation": "share a year",
    "existing": "units",
}


@dataclass(frozen=True)
class Job:
    folder: Path
    settings: dict[str, str]
    result: Summary | None
    """None if the job failed."""
    details: Details | None


@dataclass(frozen=True)
class Sweep:
    jobs: list[Job]
    varied: list[str]

    @classmethod
    def read(cls, folder: Path) -> "Sweep":
        found = {path.parent for path in folder.glob(f"*/{RESULT}")}
        found |= {path.parents[1] for path in folder.glob(f"*/{_OVERRIDES}")}
        if not found:
            raise InputError(f"{folder} holds no run folders. Give the folder of a sweep.")
        by_overrides = all((job / _OVERRIDES).is_file() for job in found)
        jobs = [_job(job, by_overrides) for job in sorted(found, key=lambda job: (len(job.name), job.name))]
        keys = dict.fromkeys(key for job in jobs for key in job.settings)
        for job in jobs:
            job.settings.update({key: _NOT_SET for key in keys if key not in job.settings})
        return cls(jobs, [key for key in keys if len({job.settings[key] for job in jobs}) > 1])


def _job(folder: Path, by_overrides: bool) -> Job:
    """Hydra's overrides name what the user varied. The config also differs in all that follows from it."""
    finished = (folder / RESULT).is_file()
    result, details = (read_result(folder), read_details(folder)) if finished else (None, None)
    if by_overrides:
        overrides = yaml.safe_load((folder / _OVERRIDES).read_text(encoding="utf-8")) or []
        settings = {key.lstrip("+"): value for key, _, value in (text.partition("=") for text in overrides)}
    else:
        settings = dict(wording.settings(details.config)) if details else {}
    return Job(folder, settings, result, details)


def grouped(jobs: Iterable[Job], keys: Sequence[str]) -> dict[str, list[Job]]:
    """The jobs that agree on `keys`, under a label that states those settings."""
    groups: dict[str, list[Job]] = {}
    for job in jobs:
        label = ", ".join(f"{key}={shown(job.settings[key])}" for key in keys)
        groups.setdefault(label, []).append(job)
    return groups


def as_number(value: str) -> float | None:
    return float(value) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", value) else None


def shown(value: str) -> str:
    """A large number with its thousands apart; anything else as it was written."""
    number = as_number(value)
    return f"{number:,.15g}" if number is not None and abs(number) >= 1e4 else value


def unit_of(key: str) -> str | None:
    parts = key.split(".")
    return _TECHNOLOGY_UNITS.get(parts[-1]) if parts[0] == "technologies" else _UNITS.get(".".join(parts[:2]))
