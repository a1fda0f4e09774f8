"""details.json: what the report needs beyond result.json, so that a folder explains itself.

Lists by node-year are in order of node, then year. Money is in dollars and energy in MWh.
"""

import math
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field

from campuszero.model.common import CENTRE
from campuszero.model.scenarios.tree import years_of_stage
from campuszero.runner.results.files import Stored, read_json
from campuszero.runner.results.schema.outages import OutageFacts
from campuszero.runner.results.schema.replanning import Replanned


class Calendar(NamedTuple):
    start_year: int | None = None

    def number(self, year: int) -> int:
        return year if self.start_year is None else self.start_year + year - 1

    def name(self, year: int) -> str:
        """Such as "year 5", or "2030"."""
        return f"year {year}" if self.start_year is None else str(self.number(year))

    def span(self, first: int, last: int, dash: str = "–") -> str:
        """Such as "years 1–5", or "2026–2030"."""
        if first == last:
            return self.name(first)
        return f"{'years ' if self.start_year is None else ''}{self.number(first)}{dash}{self.number(last)}"

    def columns(self, year: int) -> dict[str, int]:
        """What a row of a result table says of its year."""
        return {"year": year} | ({} if self.start_year is None else {"calendar_year": self.number(year)})


DETAILS = "details.json"


class TreeNode(Stored):
    number: int
    parent: int | None
    """The parent's number."""
    stage: int
    """0 at the root."""
    probability: float
    label: str
    path: str
    prospects: list[str] = Field(default_factory=list)
    """The branch that led here, of each outlook that has a choice."""
    unit_efficiency: dict[str, float] | None = None
    """By technology, where it is not 1: the factor of a unit ordered here. Older folders lack it."""


class BranchFacts(Stored):
    name: str
    probability: float
    cost: float
    efficiency: float
    available: bool = True


class AdvancementFacts(Stored):
    name: str
    years: float
    branches: list[BranchFacts]
    additive_efficiency: bool | None = None
    stages: list[int] | None = None
    """On entering which it branches, from 2. Null is all."""


class ProspectFacts(Stored):
    name: str
    probability: float
    factors: dict[str, dict[str, float]]
    """By `demand`, `price` or `emission_factor`, then carrier."""


class OutlookFacts(Stored):
    name: str
    years: float
    branches: list[ProspectFacts]
    stages: list[int] | None = None


class GivenNodeFacts(Stored):
    """An entry of `tree.nodes`."""

    name: str
    parent: str | None
    probability: float
    cost: dict[str, float]
    efficiency: dict[str, float]
    available: dict[str, bool]
    factors: dict[str, dict[str, float]]

    @property
    def multipliers(self) -> dict[str, dict[str, float]]:
        return {"cost": self.cost, "efficiency": self.efficiency, **self.factors}


class InstalledFacts(Stored):
    """Units that an earlier plan has ordered. Their first year of service may lie before year 1."""

    units: float
    first_year: int
    efficiency: float
    om_cost: float


class TechnologyFacts(Stored):
    """Every figure is for one unit."""

    name: str
    kind: Literal["generation", "storage", "heat transfer", "conversion", "project", "link", "retrofit"]
    carrier: str
    """Of a conversion: all its outputs. Of a retrofit: all that it saves."""
    size: float
    unit: str
    cost: float
    om_cost: float
    om_change: float
    lifetime: int
    degradation: float
    area: float
    integer: bool
    existing: float
    advancement: str | None
    existing_years: int | None = None
    existing_om_cost: float | None = None
    series: str | None = None
    scale: float | None = None
    annual_mwh: float | None = None
    """What a new generator makes in a year."""
    max_units: float | None = None
    buildable: bool = True
    operation: str = ""
    """What a conversion takes and gives, or a store's name, power and losses, in words."""
    requires: str | None = None
    first_year: int = 1
    lead_time: int = 0
    grant: list[float] = Field(default_factory=list)
    """By year of the order. Empty if there is none."""
    committed: dict[int, float] = Field(default_factory=dict)
    retirable: bool = False
    closing_cost: float = 0
    zone: str = CENTRE
    between: list[str] = Field(default_factory=list)
    """The two zones of a link."""
    failure_rate: float = 0
    repair_hours: float | None = None
    label: str | None = None
    existing_age: int = 0
    installed: list[InstalledFacts] = Field(default_factory=list)

    @property
    def family(self) -> str:
        """The name that it shares with its copies in other zones."""
        return self.name.removesuffix(f".{self.zone}")

    @property
    def is_contract(self) -> bool:
        """Whether an order is paid for by the year alone."""
        return not self.cost and self.om_cost > 0

    @property
    def role(self) -> str:
        """Such as "heat storage"."""
        if self.kind == "conversion":
            return f"makes {self.carrier}"
        return self.kind if self.kind in ("project", "heat transfer") else f"{self.carrier} {self.kind}"

    @property
    def last_existing_year(self) -> int:
        return self.lifetime - 1 if self.existing_years is None else self.existing_years


class CarrierFacts(Stored):
    """Demand and prices are those of year 1. Lists are by year, with null for no limit."""

    demand_mwh: float
    peak_mw: float
    mean_price: float
    """Dollars per MWh, weighted by demand."""
    price_escalation: float
    purchase_share_limit: list[float | None]
    charge_efficiency: float
    discharge_efficiency: float
    self_discharge: float
    """The losses are those of the store that has the carrier's name."""
    purchasable: bool = True
    is_input: bool = False
    """Whether a heat pump or a conversion takes it."""
    mean_export_price: float | None = None
    import_limit_mw: float | None = None
    export_limit_mw: float | None = None
    demand_charge: list[float] = Field(default_factory=list)
    """Dollars per kW, by month."""
    emission_factor: float | None = None
    """The mean, in tonnes per MWh."""
    emission_factor_change: float = 0
    spills: bool = True
    tariff: str | None = None
    """The name of its rate record."""
    import_limit_by_year: list[float | None] = Field(default_factory=list)
    """Empty unless it goes by year. `import_limit_mw` is then the last year's."""
    label: str | None = None
    actual_mwh: float | None = None


class RateFacts(Stored):
    """One line of a tariff's rate sheet, in words."""

    charge: str
    when: str
    tier: str = ""
    rate: float
    unit: str


class ZoneFacts(Stored):
    name: str
    demand_mwh: dict[str, float]
    """By carrier, in year 1 and before any retrofit."""
    balances: list[str]
    """The carriers of which it has a balance of its own."""
    area: list[float | None]
    """By year, with null for no limit."""
    coordinates: list[float] | None = None
    label: str | None = None


class ConstraintFacts(Stored):
    name: str
    of: str
    sum: dict[str, float]
    at_least: list[float | None]
    at_most: list[float | None]
    """These two are by year, with null for no bound."""

    @property
    def summed(self) -> str:
        """Such as "units in service: 6 × solar + wind"."""
        what = {"orders": "units ordered", "in_service": "units in service", "running": "MWh of running"}
        terms = " + ".join(
            name if weight == 1 else f"{weight:g} × {name}" for name, weight in self.sum.items()
        )
        return f"{what.get(self.of, 'MWh bought')}: {terms.replace('+ -', '− ')}"


class FinancingFacts(Stored):
    rate: float
    years: int


class Inputs(Stored):
    step_hours: int
    steps: int
    years_per_stage: int | list[int]
    """A list where the stages differ in length."""
    nodes: list[TreeNode]
    technologies: list[TechnologyFacts]
    advancements: list[AdvancementFacts]
    carriers: dict[str, CarrierFacts]
    budget: list[float | None]
    area: list[float | None]
    discount_factor: float
    discount_first_year: bool
    demand_growth: float
    salvage: bool
    robustness: float
    """Standard deviations by which the profiles were displaced."""
    cost_of_buying: float | None
    """Discounted cost of building nothing: all demand is purchased, but for what existing generators give.
    Null but for the paper's campus. The report shows it only where no run solved `as_today`."""
    emission_limit: list[float | None] = Field(default_factory=list)
    carbon_price: list[float] = Field(default_factory=list)
    offset_price: list[float | None] = Field(default_factory=list)
    """These three are by year, and empty without emission factors."""
    export_credit: bool = False
    repeatable_final_year: bool = False
    start_year: int | None = None
    outlooks: list[OutlookFacts] = Field(default_factory=list)
    modelled_campus: str | None = None
    """The packaged campus that gave any of the series. No real one stands behind it."""
    given_nodes: list[GivenNodeFacts] = Field(default_factory=list)
    constraints: list[ConstraintFacts] = Field(default_factory=list)
    zones: list[ZoneFacts] = Field(default_factory=list)
    """With the centre first. Empty if that is the only one."""
    outages: list[OutageFacts] = Field(default_factory=list)
    name: str | None = None
    salvage_as_annuity: bool = False
    budget_carries_over: bool = False
    financing: FinancingFacts | None = None
    existing_debt_service: list[float] = Field(default_factory=list)
    debt_service_limit: list[float | None] = Field(default_factory=list)
    offset_limit: list[float | None] = Field(default_factory=list)
    """These three are by year, and empty where no year has any."""
    actual_tonnes: float | None = None
    """Those of `site.actual_purchases`."""
    replanned: Replanned | None = None
    rate_sheets: dict[str, list[RateFacts]] = Field(default_factory=dict)
    """By carrier with a tariff: the rates as its record has them."""

    @property
    def forks(self) -> list[AdvancementFacts | OutlookFacts]:
        """What branches the tree, in the order of a node's label."""
        forks: list[AdvancementFacts | OutlookFacts] = [*self.advancements, *self.outlooks]
        choices = (fork for fork in forks if len(fork.branches) > 1)
        return [f for f in choices if f.stages is None or min(f.stages, default=math.inf) <= self.stages]

    @property
    def labels_are_initials(self) -> bool:
        forks: list[AdvancementFacts | OutlookFacts] = [*self.advancements, *self.outlooks]
        return all(len({b.name[0] for b in fork.branches}) == len(fork.branches) for fork in forks)

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.start_year)

    @property
    def stages(self) -> int:
        return self.nodes[-1].stage + 1

    @property
    def has_pumps(self) -> bool:
        return any(technology.kind == "heat transfer" for technology in self.technologies)

    @property
    def years(self) -> int:
        return sum(self.stage_lengths)

    @property
    def stage_lengths(self) -> list[int]:
        lengths = self.years_per_stage
        return [lengths] * self.stages if isinstance(lengths, int) else lengths

    def years_of(self, node: TreeNode) -> range:
        return years_of_stage(self.stage_lengths, node.stage)


class Closed(Stored):
    """Existing units that are closed from the start of a year. Dollars are not discounted."""

    node: int
    year: int
    technology: str
    units: float
    cost: float
    upkeep_saved: float
    """In the years of the horizon in which they would have served."""


class Investments(Stored):
    """The first three are by node-year, then technology."""

    units: list[list[float]]
    spending: list[list[float]]
    """Not discounted."""
    in_service: list[list[float]]
    """Nameplate MW or MWh within its lifetime, existing units included."""
    closings: list[Closed] = Field(default_factory=list)


class Week(Stored):
    node: int
    first_step: int
    """Counted from 0."""
    storage_mwh: dict[str, float]
    """The capacity of each store."""
    stored_before_mwh: dict[str, float]
    flows: dict[str, list[float]]
    """The columns of dispatch.parquet."""
    store_carriers: dict[str, str] = Field(default_factory=dict)
    """Of the stores that are not named after theirs."""


class Flow(Stored):
    """A year's MWh into a carrier's supply, or out of it. Storage counts by its net intake."""

    carrier: str
    kind: Literal[
        "purchased",
        "generated",
        "made",
        "released",
        "demand",
        "taken",
        "exported",
        "stored",
        "spilled",
        "standing",
        "lost",
    ]
    name: str = ""
    """The series that generates it, or the technology that makes or takes it."""
    mwh: float

    @property
    def is_supply(self) -> bool:
        return self.kind in ("purchased", "generated", "made", "released")


class Balance(Stored):
    year: int
    flows: list[Flow]


class LinkYear(Stored):
    sent_mwh: float
    returned_mwh: float
    """These two are what enters it at its first zone, and at its second."""
    lost_mwh: float


class NetworkYear(Stored):
    year: int
    demand_mwh: dict[str, dict[str, float]]
    """By zone and carrier, after retrofits."""
    links: dict[str, LinkYear]


class StoreYear(Stored):
    name: str
    carrier: str
    capacity_mwh: float
    lowest: list[float]
    mean: list[float]
    highest: list[float]
    """These three are the content, by week. The last week takes the days that are left over."""


class Ledger(Stored):
    """Lists are by year. Dollars are those paid in the year, not discounted. All but two are expected."""

    installation: list[float]
    upkeep: list[float]
    bills: dict[str, dict[str, list[float]]]
    """By carrier, then each part that it has."""
    carbon: list[float]
    least: list[float]
    most: list[float]
    """These two bound the year's total over the scenarios."""
    tonnes: list[float]
    offsets: list[float]
    closing: list[float] = Field(default_factory=list)
    """Empty if nothing can close."""
    lost_load: list[float] = Field(default_factory=list)
    """Empty without outages."""
    debt_service: list[float] = Field(default_factory=list)
    most_debt_service: list[float] = Field(default_factory=list)
    """Expected, and on the worst path. Both are empty without any debt. They repay what is counted above."""


class Operation(Stored):
    cost: list[float]
    """By node-year: all parts, discounted but not weighted by probability."""
    purchased_share: dict[str, list[float]]
    """By carrier that has a demand and can be bought, then node-year: purchases over the campus's own
    demand.
    """
    hardest_week: Week
    tonnes: list[float] | None = None
    """By node-year, before offsets."""
    ledger: Ledger | None = None
    balances: list[Balance] = Field(default_factory=list)
    """Of the first year and the last, in the scenario of the hardest week."""
    stores: list[StoreYear] = Field(default_factory=list)
    """In that last year."""
    network: list[NetworkYear] = Field(default_factory=list)
    """Of the first year and the last of each stage, in that scenario. Empty without zones."""


class Bounds(Stored):
    seconds: float
    lower: float | None
    upper: float | None


class Planning(Stored):
    """It stays with the plan when another run loads it."""

    inputs: Inputs
    history: list[Bounds] = Field(default_factory=list)
    investments: Investments | None = None
    operation: Operation | None = None
    as_today: Ledger | None = None


class SeriesClusters(Stored):
    """Lists are by cluster, the largest first."""

    series: str
    kind: Literal["demand", "output", "cop"]
    days: list[int]
    representatives: list[int]
    """Days of the year, from 1."""
    profiles: list[list[float]]
    """The representative days, by hour."""
    labels: list[int] = Field(default_factory=list)
    standardised: list[list[float]] = Field(default_factory=list)
    """These two are by day, for the first series with `paper_table=base_case`. Labels count from 0."""


class Outcomes(Stored):
    labels: list[str]
    """By replication."""
    probability: list[float]
    """By path."""
    values: dict[str, list[list[float]]]
    """By column of simulation.csv, replication and path."""


class Details(Stored):
    format_version: int
    config: dict[str, Any]
    planning: Planning
    clusters: list[SeriesClusters] | None = None
    outcomes: Outcomes | None = None


def read_details(folder: Path) -> Details:
    return read_json(folder / DETAILS, Details)
