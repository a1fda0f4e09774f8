"""What result.json says of outages: how a plan gets through them, and what that costs."""

from typing import Literal

from pydantic import Field

from campuszero.runner.results.files import Stored


class OutageFacts(Stored):
    """As the section `outages` has it, with each start as an hour of the year and each copy by name."""

    name: str
    starts: list[int]
    hours: int
    out: list[str]
    serve: dict[str, float]
    spare_mw: dict[str, float | Literal["largest"]]
    stored: float | dict[str, float]
    first_year: int
    lost_load_price: dict[str, float]
    frequency: float


class Bought(Stored):
    """Expected nameplate capacity of one technology, over all years."""

    technology: str
    unit: str
    ordered: float
    ordered_without: float
    closed: float
    closed_without: float


class Resilience(Stored):
    """The plan beside one that was made without the outages."""

    cost_without: float
    gap_without: float | None
    price: float
    """The plan's cost, less that."""
    least: float
    most: float | None
    """The two solves' bounds put the price of the best plans between these."""
    differences: list[Bought]


class OutageYear(Stored):
    """One window in one year. The last three fields are of the node that loses most."""

    outage: str
    start: int
    year: int
    required: bool
    """False before the outage's `first_year`."""
    chance_of_loss: float
    """Over that year's nodes. It is 0 where the plan holds."""
    node: int | None = None
    lost_mwh: dict[str, float] = Field(default_factory=dict)
    """By carrier, which outside the centre has its zone, as in `heat.north`."""
    hours_survived: int | None = None


class Survival(Stored):
    """One outage from every start, in one year of the likeliest path."""

    outage: str
    year: int
    starts: int
    hours_apart: int
    share: list[float]
    """Of the starts that are survived for at least 1, 2, … hours, up to the outage's length."""
    by_month_and_hour: list[list[float | None]]
    """The share that is survived to the end. Null where there was no start."""


class NeededUnit(Stored):
    """The last three fields are of the year and the peak in which most is lost."""

    technology: str | None
    """Null for what is lost with all units in service."""
    years: list[int]
    year: int
    peak: str
    lost_mwh: dict[str, float]


class OutageStudy(Stored):
    years: list[OutageYear]
    survival: list[Survival]
    units_tried: list[str]
    units_needed: list[NeededUnit]
    peak_hours: int


class UnmetEpisode(Stored):
    carrier: str
    zone: str
    replication: str
    node: int
    year: int
    hour: int
    """Of the year, counted from 0."""
    hours: int
    mwh: float
