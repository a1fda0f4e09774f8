"""The jobs of a stored sweep, and the settings in which they differ."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from campuszero.errors import InputError
from campuszero.runner.results.files import read_csv
from campuszero.runner.results.schema.details import Bounds, Details, read_details
from campuszero.runner.results.schema.summary import RESULT, Summary, read_result
from campuszero.runner.tracking.fields import metrics

_UNITS = {
    "site.budget": "$ a year",
    "site.area": "m²",
    "site.demand_growth": "share a year",
    "site.final_purchase_share": "share of demand",
    "site.interim_purchase_share": "share of demand",
    "site.price": "$/kWh",
    "site.price_escalation": "share a year",
    "site.emission_limit": "t a year",
    "site.carbon_price": "$/t",
    "site.offset_price": "$/t",
    "site.export_price": "$/kWh",
    "site.demand_charge": "$/kW",
    "site.emission_factor": "kg/kWh",
    "site.import_limit_mw": "MW",
    "site.export_limit_mw": "MW",
    "risk.weight": "share",
    "risk.level": "probability",
    "robustness.epsilon": "standard deviations",
    "simulation.epsilon": "standard deviations",
    "method.gap": "share of cost",
    "method.time_limit": "seconds",
}
_TECHNOLOGY_UNITS = {
    "cost": "$ a unit",
    "om_cost": "$ a unit and year",
    "existing_om_cost": "$ a unit and year",
    "lifetime": "years",
    "area": "m² a unit",
    "degradation": "share a year",
    "existing": "units",
    "max_units": "units",
    "lead_time": "years",
    "grant": "share of cost",
}


@dataclass(frozen=True)
class Job:
    name: str
    folder: Path
    settings: dict[str, str]
    """Those that the sweep varies, as they were written."""
    status: str
    error: str
    result: Summary | None
    details: Details | None
    metrics: dict[str, float]
    """Its numbers in summary.csv."""

    @property
    def history(self) -> list[Bounds]:
        return self.details.planning.history if self.details else []


@dataclass(frozen=True)
class Sweep:
    jobs: list[Job]
    varied: list[str]
    is_gathered: bool = False
    """Whether the jobs are stored runs that were named one by one, and so need not form a grid."""

    @property
    def noun(self) -> str:
        return "run" if self.is_gathered else "job"

    @classmethod
    def read(cls, folder: Path) -> "Sweep":
        """In summary.csv the varied settings stand between `job` and `status`."""
        path = folder / "summary.csv"
        if not path.is_file():
            raise InputError(f"{folder} has no {path.name}. Give the folder of a finished sweep.")
        rows = read_csv(path)
        if not rows or not all({"job", "status", "folder"} <= row.keys() for row in rows):
            raise InputError(f"{path} needs the columns job, status and folder, and a row for each job.")
        columns = list(rows[0])
        varied = columns[columns.index("job") + 1 : columns.index("status")]
        return cls([_job(folder, row, varied) for row in rows], varied)


def _job(sweep_folder: Path, row: dict[str, str], varied: list[str]) -> Job:
    folder = sweep_folder / row["folder"]
    result, details = (
        (read_result(folder), read_details(folder)) if (folder / RESULT).is_file() else (None, None)
    )
    settings = {key: row[key] for key in varied}
    results = {
        key.removesuffix(" (result)"): text
        for key, text in row.items()
        if key not in (*varied, "job", "folder")
    }
    numbers = {key: number for key, text in results.items() if (number := as_number(text or "")) is not None}
    return Job(row["job"], folder, settings, row["status"], row.get("error", ""), result, details, numbers)


def numbers_of(summary: Summary) -> dict[str, float]:
    """A run's numbers, by their columns in summary.csv."""
    earlier = summary.source_seconds or ()
    return metrics(summary) | {
        f"source_seconds.{part}": value for part, value in earlier if value is not None
    }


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
