"""result.json: the outcome of a run in a few figures. Money is in dollars, energy in MWh."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ConfigDict, Field, model_validator

from campuszero.algorithms.method import Result, Status
from campuszero.model.common import CARRIERS
from campuszero.model.cost_items import COST_ITEMS, cost_item, cost_names
from campuszero.runner.results.files import Stored, finite, read_json
from campuszero.runner.results.run import Origin
from campuszero.runner.results.schema.assurance import Ranges, RealBills, RecordedYears, Safety
from campuszero.runner.results.schema.outages import OutageStudy, Resilience, UnmetEpisode
from campuszero.runner.results.schema.replanning import Replanning

if TYPE_CHECKING:
    from campuszero.algorithms.analyses import information
    from campuszero.algorithms.analyses.diagnosis import Diagnosis

RESULT = "result.json"
_PACKAGES = ("campuszero", "highspy", "gurobipy", "numba", "numpy", "scipy", "scikit-learn")


class Timing(Stored):
    """Seconds of solving alone. All are null where this run solved nothing."""

    total: float | None = None
    master: float | None = None
    subproblems: float | None = None


class CostParts(Stored):
    """Expected and discounted, by the names of `model.cost_items`. They add up to the upper bound."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float]

    @model_validator(mode="before")
    @classmethod
    def _has_every_item(cls, stored: Any) -> Any:
        if not isinstance(stored, Mapping):
            return stored
        parts = {name: 0.0 for name, item in COST_ITEMS.items() if not item.always_stored} | dict(stored)
        carriers = (name for name in parts if cost_item(name, parts) not in COST_ITEMS.values())
        names = cost_names(tuple(dict.fromkeys([*CARRIERS, *carriers])))
        if missing := [name for name in names if name not in parts]:
            raise ValueError(f"{missing[0]} is missing")
        return {name: parts[name] for name in names}

    def __getitem__(self, name: str) -> float:
        return self.__pydantic_extra__[name]

    def in_order(self) -> dict[str, float]:
        return dict(self.__pydantic_extra__)


class Emissions(Stored):
    """Expected tonnes of CO2, less any credit for exports and before offsets."""

    first_year: float
    final_year: float
    final_year_worst: float
    """On any path."""
    total: float
    offsets: float
    """Bought in all years."""


class AsToday(Stored):
    """Carrying on with the plant in place, and the plan beside it. A figure that has no answer is null."""

    cost: float | None = None
    costs: CostParts | None = None
    emissions: Emissions | None = None
    extra_cost: float | None = None
    """The plan's expected cost, less `cost`."""
    tonnes_avoided: float | None = None
    """Over all years, before offsets."""
    cost_per_tonne: float | None = None
    """`extra_cost` over the tonnes avoided or offset, which are not discounted."""
    note: str = ""
    actual_tonnes: float | None = None
    """Those of `site.actual_purchases`."""
    purchased_mwh: dict[str, float] = Field(default_factory=dict)
    """In its first year."""


class DebtService(Stored):
    """Dollars a year."""

    peak: float
    """The highest that any year expects."""
    peak_year: int
    worst: float
    """The highest on any path."""


class Interval(Stored):
    lower: float | None
    upper: float | None

    @classmethod
    def of(cls, ends: information.Interval) -> Interval:
        return cls(lower=finite(ends.lower), upper=finite(ends.upper))


class Unmet(Stored):
    year: int
    share_met: dict[str, float]
    hour: dict[str, int] = Field(default_factory=dict)
    """Both are by carrier, which outside the centre has its zone, as in `heat.north`. Hours count from 0."""
    outages: list[str] = Field(default_factory=list)
    """Those in which it cannot be met. Empty if it cannot be even without any."""


class Conflict(Stored):
    """The `must_run` and `standing_use` without which there would be a plan."""

    keys: list[str]
    zones: list[str]
    year: int | None
    hour: int | None


class Infeasibility(Stored):
    cause: str
    smallest_budget: float | None
    smallest_area: float | None
    smallest_purchase_share: float | None
    smallest_emission_limit: float | None = None
    smallest_import_limit_mw: dict[str, float] = Field(default_factory=dict)
    smallest_export_limit_mw: dict[str, float] = Field(default_factory=dict)
    constraint_easing: dict[str, float] = Field(default_factory=dict)
    smallest_zone_area: dict[str, float] = Field(default_factory=dict)
    smallest_debt_service_limit: float | None = None
    smallest_offset_limit: float | None = None
    unmet_demand: Unmet | None = None
    conflict: Conflict | None = None
    description: str

    @classmethod
    def of(cls, diagnosis: Diagnosis) -> Infeasibility:
        return cls(
            cause=diagnosis.cause,
            smallest_budget=finite(diagnosis.smallest_budget),
            smallest_area=finite(diagnosis.smallest_area),
            smallest_purchase_share=finite(diagnosis.smallest_purchase_share),
            smallest_emission_limit=finite(diagnosis.smallest_emission_limit),
            smallest_import_limit_mw=dict(diagnosis.smallest_import_limit_mw),
            smallest_export_limit_mw=dict(diagnosis.smallest_export_limit_mw),
            constraint_easing=dict(diagnosis.constraint_easing),
            unmet_demand=Unmet(**diagnosis.unmet_demand._asdict()) if diagnosis.unmet_demand else None,
            smallest_zone_area=dict(diagnosis.smallest_zone_area),
            smallest_debt_service_limit=diagnosis.smallest_debt_service_limit,
            smallest_offset_limit=diagnosis.smallest_offset_limit,
            conflict=Conflict(**diagnosis.conflict._asdict()) if diagnosis.conflict else None,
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
    """Other carriers go by name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float] = Field(init=False)

    electricity: float
    heat: float


class Percentiles(Stored):
    p90: float
    p95: float
    p99: float
    worst: float


class Operated(Stored):
    """The plan that the operator follows, operated once with full knowledge of its own year."""

    cost: float
    """With installation and O&M. It gives an edited plan a cost."""
    operating_cost: float
    tonnes_by_year: dict[str, float]
    keeps_limits: bool
    """If not, the costs leave out whatever demand is unmet."""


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
    operating_cost: float | None = None
    """This and all below are missing from a folder of the first release."""
    unmet_mwh: dict[str, float] = Field(default_factory=dict)
    peak_mw: dict[str, float] = Field(default_factory=dict)
    tonnes: float | None = None
    tonnes_by_year: dict[str, float] = Field(default_factory=dict)
    excess_tonnes: float | None = None
    offsets: float | None = None
    chance_over_limit: float | None = None
    chance_over_limit_by_year: dict[str, float] = Field(default_factory=dict)
    limit_by_year: dict[str, float] = Field(default_factory=dict)
    """Those of the simulation's own settings, which need not be the ones that the plan was made for."""
    plan: Operated | None = None
    replications_on_target: int | None = None
    """Those in which every path meets all demand, and keeps the last year's limits."""
    chance_of_breaking: dict[str, float] = Field(default_factory=dict)
    miss: dict[str, float] = Field(default_factory=dict)
    """These two are by constraint on flows: whether any year breaks it, and by how much the worst does."""
    zone_unmet_mwh: dict[str, float] = Field(default_factory=dict)
    """By carrier and zone, as in `heat.north`."""
    missed_mwh: dict[str, float] = Field(default_factory=dict)
    """What could not be kept of `must_run` and of `standing_use`."""
    unmet_episodes: list[UnmetEpisode] = Field(default_factory=list)
    """The longest and the largest, in order of size."""


class Size(Stored):
    """Of the extensive form, whichever method was used."""

    constraints: int
    variables: int
    investment_variables: int
    integer_variables: int


class Solve(Stored):
    """What a solve established. It stays with the plan when another run reuses or loads it."""

    status: Status | None = None
    """Null only for a loaded plan that was edited, which no solve vouches for."""
    lower_bound: float | None = None
    upper_bound: float | None = None
    raw_lower_bound: float | None = None
    gap: float | None = None
    iterations: int | None = None
    costs: CostParts | None = None
    emissions: Emissions | None = None
    """Null without emission factors."""
    as_today: AsToday | None = None
    real_bills: RealBills | None = None
    """Null unless a tariff's tiers were simplified."""
    size: Size | None = None
    recorded_years: RecordedYears | None = None
    resilience: Resilience | None = None
    debt_service: DebtService | None = None
    replanning: Replanning | None = None
    target: str | None = None
    """What the limits ask of the last year, in words that complete "The plan …"."""
    method: str | None = None
    solver: str | None = None
    relaxed: bool = False
    counters: dict[str, float | None] = Field(default_factory=dict)

    @property
    def expected_cost(self) -> float | None:
        """The upper bound, without what an aversion to risk adds to it."""
        return (
            None
            if self.costs is None or self.upper_bound is None
            else self.upper_bound - self.costs["risk_premium"]
        )

    @property
    def bound_covers_all_tiers(self) -> bool:
        return self.real_bills is None or self.real_bills.proven

    @classmethod
    def of(
        cls,
        result: Result,
        *,
        method: str,
        solver: str,
        relaxed: bool,
        emissions: Emissions | None,
        as_today: AsToday | None,
        real_bills: RealBills | None,
        recorded_years: RecordedYears | None,
        resilience: Resilience | None,
        debt_service: DebtService | None,
        replanning: Replanning | None,
        target: str,
        size: Size,
    ) -> Solve:
        return cls(
            status=result.status,
            lower_bound=finite(result.lower_bound),
            upper_bound=finite(result.upper_bound),
            raw_lower_bound=finite(result.raw_lower_bound),
            gap=finite(result.gap),
            iterations=result.iteration,
            costs=CostParts.model_validate(result.plan.costs) if result.plan else None,
            emissions=emissions,
            as_today=as_today,
            real_bills=real_bills,
            recorded_years=recorded_years,
            resilience=resilience,
            debt_service=debt_service,
            replanning=replanning,
            target=target,
            size=size,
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
    risk: Safety | None = None
    ranges: Ranges | None = None
    outages: OutageStudy | None = None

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
