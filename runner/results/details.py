"""details.json: what the report needs beyond result.json, so that a folder explains itself.

Lists by block are in order of node, then year. Money is in dollars and energy in MWh.
"""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from runner.results.files import Stored, read_json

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


class BranchFacts(Stored):
    name: str
    probability: float
    cost: float
    efficiency: float


class AdvancementFacts(Stored):
    name: str
    years: float
    branches: list[BranchFacts]


class TechnologyFacts(Stored):
    """Every figure is for one unit."""

    name: str
    kind: Literal["generation", "storage", "heat transfer", "conversion"]
    carrier: str
    """Of a conversion: all its outputs."""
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
    max_units: float | None = None
    buildable: bool = True
    operation: str = ""
    """What a conversion takes and gives, or a store's name, power and losses, in words."""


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


class Inputs(Stored):
    step_hours: int
    steps: int
    years_per_stage: int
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
    Null where that would not be a campus's bill, as with conversions or demand charges."""
    emission_limit: list[float | None] = Field(default_factory=list)
    carbon_price: list[float] = Field(default_factory=list)
    offset_price: list[float | None] = Field(default_factory=list)
    """These three are by year, and empty without emission factors."""
    export_credit: bool = False
    repeatable_final_year: bool = False

    @property
    def stages(self) -> int:
        return self.nodes[-1].stage + 1

    @property
    def has_pumps(self) -> bool:
        return any(technology.kind == "heat transfer" for technology in self.technologies)

    @property
    def years(self) -> int:
        return self.stages * self.years_per_stage


class Investments(Stored):
    """By block, then technology."""

    units: list[list[float]]
    spending: list[list[float]]
    """Not discounted."""
    in_service: list[list[float]]
    """Nameplate MW or MWh within its lifetime, existing units included."""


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


class Operation(Stored):
    cost: list[float]
    """By block: all parts, discounted but not weighted by probability."""
    purchased_share: dict[str, list[float]]
    """By carrier that has a demand and can be bought, then block: purchases over the campus's own demand."""
    hardest_week: Week
    tonnes: list[float] | None = None
    """By block, before offsets."""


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


class SeriesClusters(Stored):
    """Lists are by cluster, the largest first."""

    series: str
    kind: Literal["demand", "output", "cop"]
    days: list[int]
    representatives: list[int]
    """Days of the year, from 1."""
    profiles: list[list[float]]
    """The representative days, by hour."""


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
