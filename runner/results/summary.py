"""result.json: the outcome of a run in a few figures. Money is in dollars, energy in MWh."""

from __future__ import annotations

import platform
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field

from algorithms.method import Result, Status
from runner.results.files import Stored, finite, read_json
from runner.results.run import Origin

if TYPE_CHECKING:
    from algorithms import information
    from algorithms.diagnosis import Diagnosis

RESULT = "result.json"
_PACKAGES = ("campuszero", "highspy", "gurobipy", "numba", "numpy", "scipy", "scikit-learn")


class Timing(Stored):
    """Seconds of solving alone. All are null where this run solved nothing."""

    total: float | None = None
    master: float | None = None
    subproblems: float | None = None


class CostParts(Stored):
    """Expected and discounted. They add up to the upper bound."""

    installation: float
    om: float
    salvage: float
    electricity: float
    heat: float


class Interval(Stored):
    lower: float | None
    upper: float | None

    @classmethod
    def of(cls, ends: information.Interval) -> Interval:
        return cls(lower=finite(ends.lower), upper=finite(ends.upper))


class Infeasibility(Stored):
    cause: str
    smallest_budget: float | None
    smallest_area: float | None
    smallest_purchase_share: float | None
    description: str

    @classmethod
    def of(cls, diagnosis: Diagnosis) -> Infeasibility:
        return cls(
            cause=diagnosis.cause,
            smallest_budget=finite(diagnosis.smallest_budget),
            smallest_area=finite(diagnosis.smallest_area),
            smallest_purchase_share=finite(diagnosis.smallest_purchase_share),
            description=diagnosis.describe(),
        )


class Information(Stored):
    """Three expected costs and two differences between them."""

    stochastic: Interval
    wait_and_see: Interval
    mean_plan: Interval | None
    perfect_information: Interval
    stochastic_solution: Interval | None
    note: str

    @classmethod
    def of(cls, value: information.InformationValue) -> Information:
        return cls(
            stochastic=Interval.of(value.stochastic),
            wait_and_see=Interval.of(value.wait_and_see),
            mean_plan=Interval.of(value.mean_plan) if value.mean_plan else None,
            perfect_information=Interval.of(value.perfect_information),
            stochastic_solution=Interval.of(value.stochastic_solution) if value.stochastic_solution else None,
            note=value.note,
        )


class ByCarrier(Stored):
    electricity: float
    heat: float


class Percentiles(Stored):
    p90: float
    p95: float
    p99: float
    worst: float


class Simulation(Stored):
    """Means over replications and paths. Intervals and percentiles are by column of simulation.csv."""

    purchase_cost: float
    purchase_cost_by_carrier: ByCarrier
    purchased_mwh: ByCarrier
    shortfall_percent: ByCarrier
    replications: int
    requested_replications: int
    resumed_replications: int
    seconds: float
    """Of this run alone: they cover no resumed replication."""
    confidence_intervals: dict[str, Interval]
    percentiles: dict[str, Percentiles]


class Solve(Stored):
    """What a solve established. It stays with the plan when another run reuses or loads it."""

    status: Status | None = None
    """Null only for a loaded plan that was edited, which no solve vouches for."""
    lower_bound: float | None = None
    upper_bound: float | None = None
    gap: float | None = None
    iterations: int | None = None
    costs: CostParts | None = None
    method: str | None = None
    solver: str | None = None
    relaxed: bool = False
    counters: dict[str, float | None] = Field(default_factory=dict)

    @classmethod
    def of(cls, result: Result, *, method: str, solver: str, relaxed: bool) -> Solve:
        return cls(
            status=result.status,
            lower_bound=finite(result.lower_bound),
            upper_bound=finite(result.upper_bound),
            gap=finite(result.gap),
            iterations=result.iteration,
            costs=CostParts(**asdict(result.plan.costs)) if result.plan else None,
            method=method,
            solver=solver,
            relaxed=relaxed,
            counters={name: finite(value) for name, value in result.counters.items()},
        )


class _Versioned(Stored):
    """As the last base of `Summary`, it puts the version first in the file."""

    format_version: int


class Summary(Solve, _Versioned):
    seconds: Timing
    has_plan: bool
    origin: Origin
    source: str | None = None
    source_seconds: Timing | None = None
    """What the solve took in the run that made the plan, if that was another."""
    input_hash: str
    versions: dict[str, str]
    warnings: list[str] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)
    diagnosis: Infeasibility | None = None
    simulation: Simulation | None = None
    value_of_information: Information | None = None

    @property
    def solving_seconds(self) -> Timing | None:
        """What the solve took, in whichever run it was."""
        return self.seconds if self.origin == "solved" else self.source_seconds


def read_result(folder: Path | str) -> Summary:
    return read_json(Path(folder) / RESULT, Summary)


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
