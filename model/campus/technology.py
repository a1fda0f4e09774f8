"""What can be built. The model knows seven kinds of technology, and none by name."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, Tag

from campuszero.errors import ModelError
from campuszero.model.campus.schedule import Schedule, in_year
from campuszero.model.common import CARRIERS, CENTRE, ELECTRICITY, HEAT
from campuszero.model.keys import (
    BY_LENGTH,
    BY_SHAPE,
    LONGEST_HORIZON,
    MANY,
    NULL_REMOVES,
    ONE,
    Carrier,
    Count,
    Key,
    Label,
    LastYear,
    LaterStage,
    Limit,
    Name,
    NonNegative,
    NonNegativeOrSeries,
    Number,
    Positive,
    PositiveOrSeries,
    Share,
    ShareAboveZero,
    ShareBelowOne,
    ShareOrSeries,
    Title,
    Whole,
    Year,
)


def require_distribution(owner: str, probabilities: Sequence[float]) -> None:
    if abs((total := sum(probabilities)) - 1) > 1e-9:
        raise ModelError(
            f"The branch probabilities of {owner} add up to {total:.10g}. Make them add up to 1."
        )


@dataclass(frozen=True)
class Branch:
    """One way in which a technology may advance: its chance, and its multipliers."""

    name: str
    probability: Annotated[ShareAboveZero, Key("Those of all branches add up to 1.")]
    cost: Annotated[Positive, Key("The multiplier on the cost of a unit.")] = 1.0
    efficiency: Annotated[Positive, Key("The multiplier on the efficiency of a unit.")] = 1.0
    available: Annotated[
        bool, Key("If false, its technologies cannot be ordered until the advancement branches again.")
    ] = True


Span = Annotated[
    float,
    Key(
        "The time that the multipliers cover. They are rescaled to the length of a stage.",
        "years",
        accepts=Count,
    ),
]
Stages = Annotated[
    tuple[int, ...] | None,
    Key(
        "The stages, from 2, on entering which it branches. `[2]` comes only once. If null, all.",
        accepts=tuple[LaterStage, ...] | None,
    ),
]


def branches_on_entering(stages: Sequence[int] | None, stage: int) -> bool:
    """Of an advancement or outlook with these `stages`, which count from 1."""
    return stages is None or stage in stages


@dataclass(frozen=True)
class Advancement:
    """The branches taken between two stages. Technologies that share one advance together."""

    name: str
    branches: tuple[Branch, ...]
    """Empty where the tree is given node by node."""
    years: Span = 5
    additive_efficiency: Annotated[
        bool, Key("A multiplier of 1.1 adds a tenth of the first stage's efficiency, without compounding.")
    ] = False
    stages: Stages = None

    def __post_init__(self) -> None:
        if self.branches:
            require_distribution(f"the advancement {self.name!r}", [b.probability for b in self.branches])

    def advance(self, cost: float, efficiency: float, branch: Branch, share: float) -> tuple[float, float]:
        """The cost and efficiency factors after that share of the time that the multipliers cover."""
        if self.additive_efficiency:
            return cost * branch.cost**share, efficiency + (branch.efficiency - 1) * share
        return cost * branch.cost**share, efficiency * branch.efficiency**share


def _takes_orders(orders: Any) -> Any:
    if orders is not None and not isinstance(orders, dict):
        raise ValueError("takes years and units, as in {2: 10}")
    return orders or {}


def _takes_two_zones(zones: Any) -> Any:
    if not isinstance(zones, list | tuple) or len(zones) != 2:
        raise ValueError("takes two zones, as in [centre, north]")
    return zones


_ShareByYear = Annotated[
    Annotated[Share | None, Tag(ONE)] | Annotated[dict[Year, Share | None], Tag(MANY)], BY_SHAPE
]
_Zones = Annotated[Annotated[Label, Tag(ONE)] | Annotated[tuple[Label, ...], Tag(MANY)], BY_LENGTH]

Amount = float | str
"""A number, or the name of a series."""
Availability = Annotated[
    ShareOrSeries, Key("It scales what a unit can do in a step: a number, or the name of a series.", "share")
]


@dataclass(frozen=True)
class Installed:
    """Units that an earlier plan has ordered. They serve for their lifetime, and cannot close."""

    units: float
    first_year: int
    """Of service. It may lie before year 1."""
    efficiency: float
    """The factor of the node at which they were ordered."""
    om_cost: float


@dataclass(frozen=True, kw_only=True)
class Technology:
    """What all kinds have in common. Every figure is for one unit."""

    kind: ClassVar[str]

    name: str
    cost: Annotated[NonNegative, Key("To install it in the first stage.", "$")]
    lifetime: Annotated[Count, Key("How long it serves.", "years")]
    om_cost: Annotated[NonNegative, Key("For operation and maintenance (O&M).", "$ a year")] = 0.0
    om_change: Annotated[
        Number, Field(gt=0, le=2), Key("A unit ordered in year t pays om_cost × om_change^t a year.")
    ] = 1.0
    degradation: Annotated[
        Share, Key("What it loses of a new unit's output or capacity as it ages.", "share a year")
    ] = 0.0
    area: Annotated[NonNegative, Key("What it takes of `site.area` while it serves.", "m²")] = 0.0
    integer: Annotated[bool, Key("It is built in whole units only.")] = False
    existing: Annotated[
        NonNegative, Key("In place at the start. They count as built in year 0.", "units")
    ] = 0.0
    advancement: Advancement | None = None
    """The config names one."""
    existing_years: Annotated[
        LastYear | None, Key("The last year in which the existing units serve. If null, `lifetime` − 1.")
    ] = None
    existing_om_cost: Annotated[
        NonNegative | None,
        Key(
            "The O&M of each existing unit in service, without `om_change`. If null, `om_cost`. Releases "
            "before 0.3 did not charge it: 0 gives their totals.",
            "$ a year",
        ),
    ] = None
    max_units: Annotated[
        float,
        Key(
            "The most in service at any time, existing ones included.", "units", accepts=Limit, null=math.inf
        ),
    ] = math.inf
    buildable: Annotated[bool, Key("If false, there are only the existing units.")] = True
    requires: Annotated[
        Name | None,
        Key("Another technology. Each of its units in service allows `max_units` of this one. Give both."),
    ] = None
    first_year: Annotated[Year, Key("The first year in which it can be ordered.")] = 1
    lead_time: Annotated[
        Whole,
        Field(le=LONGEST_HORIZON),
        Key("From the order, when it is paid, to the first year of service.", "years"),
    ] = 0
    grant: Annotated[
        Schedule,
        Key(
            "What someone else pays of the cost, by year of the order, as in `{1: 0.3, 6: 0}`.",
            "share",
            accepts=_ShareByYear,
            null=0.0,
        ),
    ] = 0.0
    committed: Annotated[
        Mapping[Year, NonNegative],
        NULL_REMOVES,
        BeforeValidator(_takes_orders),
        Key("Orders that are decided. `{2: 10}` orders at least 10 in year 2, on every path.", "units"),
    ] = field(default_factory=dict)
    retirable: Annotated[
        bool,
        Key("Existing units may be closed for good from the start of any year; whole ones if `integer`."),
    ] = False
    closing_cost: Annotated[
        NonNegative, Key("To close an existing unit early. It is paid out of that year's budget.", "$")
    ] = 0.0
    standing_use: Annotated[
        Annotated[Mapping[Carrier, NonNegative], NULL_REMOVES],
        Key(
            "What each unit in service takes in every step, running or not, as a steam main's loss.",
            "MW",
            by_carrier=True,
        ),
    ] = field(default_factory=dict)
    zone: Annotated[
        str,
        Key(
            "Where it stands. A list makes a copy `NAME.ZONE` in each, for which `existing`, `max_units` and "
            "`committed` hold. A link has `between` instead.",
            accepts=_Zones,
        ),
    ] = CENTRE
    label: Annotated[Title | None, Key("What the report calls it.")] = field(default=None, compare=False)
    existing_age: int = 0
    """Of the existing units in year 0. `replan` sets this and the next."""
    installed: tuple[Installed, ...] = ()

    @property
    def home(self) -> str:
        """The zone of its standing use and its area."""
        return self.zone

    @property
    def can_close(self) -> bool:
        return self.retirable and self.existing > 0 and self.last_existing_year > 0

    @property
    def last_existing_year(self) -> int:
        return self.lifetime - 1 if self.existing_years is None else self.existing_years

    @property
    def om_of_existing(self) -> float:
        """Dollars a year for each existing unit in service. `om_change` does not apply to them."""
        return self.om_cost if self.existing_om_cost is None else self.existing_om_cost

    def installed_in(self, year: int) -> list[Installed]:
        return [one for one in self.installed if 0 <= year - one.first_year < self.lifetime]

    def in_place(self, year: int) -> float:
        """The units that serve in that year if nothing is ordered or closed."""
        return self.existing * (year <= self.last_existing_year) + sum(
            one.units for one in self.installed_in(year)
        )

    def orderable(self, year: int) -> bool:
        return self.buildable and year >= self.first_year

    def service_years(self, ordered: int) -> range:
        """Of a unit that was ordered in that year. They may lie past the horizon."""
        return range(ordered + self.lead_time, ordered + self.lead_time + self.lifetime)

    def price(self, year: int) -> float:
        """Dollars that the campus pays for an order in `year`, before any advancement."""
        return self.cost * (1 - in_year(self.grant, year, before=0.0))

    def health(self, age: int) -> float:
        """The share of a new unit's performance that is left at `age` years."""
        return max(0.0, 1 - self.degradation * age)


@dataclass(frozen=True, kw_only=True)
class Fallible(Technology):
    """Its units can fail at random in the Monte Carlo simulation. The plan does not count on that."""

    failure_rate: Annotated[
        NonNegative,
        Field(le=1000),
        Key("How often a unit fails in `simulation=monte_carlo`.", "times in a year of running"),
    ] = 0.0
    repair_hours: Annotated[
        Positive | None, Key("For how long a failed unit is out. `failure_rate` needs it.", "h")
    ] = None


@dataclass(frozen=True, kw_only=True)
class Generator(Fallible):
    """Makes `scale` times a generation series. Advancement raises its output."""

    kind = "generation"

    carrier: Annotated[Carrier, Key("What it makes.")]
    series: Annotated[Name, Key("The series of its output, in kWh for each hour.")]
    capacity_mw: Annotated[Positive, Key("Its nameplate power, which only reports use.", "MW")]
    scale: Annotated[Positive, Key("One unit makes this many times the series.")] = 1.0
    availability: Availability = 1.0


@dataclass(frozen=True)
class Losses:
    """How a store loses energy. All its members must agree on these."""

    charge_efficiency: Annotated[ShareAboveZero, Key("What reaches the store of a charge.", "share")] = 1.0
    discharge_efficiency: Annotated[ShareAboveZero, Key("What is delivered of a withdrawal.", "share")] = 1.0
    self_discharge: Annotated[ShareBelowOne, Key("What is lost of the content.", "share an hour")] = 0.0


@dataclass(frozen=True, kw_only=True)
class Storage(Technology):
    """Adds to a store. Advancement raises its capacity, and not its power."""

    kind = "storage"

    carrier: Annotated[Carrier, Key("What it stores.")]
    capacity_mwh: Annotated[NonNegative, Key("What a new unit holds.", "MWh")]
    losses: Losses = Losses()
    store: Annotated[
        Label | None,
        Key(
            "Technologies with the same name here form one store, and must agree on carrier and losses. If "
            "null, the carrier's name."
        ),
    ] = None
    power_mw: Annotated[
        NonNegative | None,
        Key(
            "The most that it charges or discharges, measured at the carrier. All members of a store give "
            "it, or none. It or `capacity_mwh` may be 0, which sizes cells and inverter apart.",
            "MW",
        ),
    ] = None
    running_cost: Annotated[
        NonNegative,
        Key("It counts as O&M. All members of a store agree on it.", "$/kWh discharged, at the carrier"),
    ] = 0.0

    @property
    def store_name(self) -> str:
        return self.store or self.carrier


@dataclass(frozen=True, kw_only=True)
class HeatTransfer(Fallible):
    """The paper's heat pump, whose heat serves demand and cannot be stored. Advancement raises its COP."""

    kind = "heat_transfer"

    series: Annotated[Name, Key("The series of its COP: heat delivered over electricity drawn.")]
    capacity_mw: Annotated[Positive, Key("The heat that a new unit can deliver.", "MW")]


_Amounts = Annotated[Mapping[Carrier, NonNegativeOrSeries], NULL_REMOVES]


@dataclass(frozen=True, kw_only=True)
class Conversion(Fallible):
    """Turns carriers into others. Advancement lowers its inputs, and degradation its capacity."""

    kind = "conversion"

    inputs: Annotated[
        _Amounts,
        Key("What a MWh of running takes: numbers, or names of series.", "MWh", by_carrier=True),
    ] = field(default_factory=dict)
    outputs: Annotated[
        _Amounts,
        Key("What it gives, in the same way. A cooling tower has none.", "MWh", by_carrier=True),
    ] = field(default_factory=dict)
    capacity_mw: Annotated[Positive, Key("The most at which a new unit runs.", "MW")]
    efficiency: Annotated[
        PositiveOrSeries, Key("Divides the inputs: a number, or the name of a series such as a COP.")
    ] = 1.0
    running_cost: Annotated[NonNegative, Key("It counts as O&M.", "$/kWh of running")] = 0.0
    availability: Availability = 1.0
    must_run: Annotated[
        Share, Key("In every step it runs at no less than this share of what its units can do.", "share")
    ] = 0.0


@dataclass(frozen=True, kw_only=True)
class Project(Technology):
    """Takes no part in operations, as a hot-water network or a substation. Others may require it."""

    kind = "project"


@dataclass(frozen=True, kw_only=True)
class Link(Fallible):
    """Moves a carrier between two zones, as a pipe or a cable. Advancement changes only its cost."""

    kind = "link"

    carrier: Annotated[Carrier, Key("What it moves.")]
    between: Annotated[
        tuple[Label, Label],
        BeforeValidator(_takes_two_zones),
        Key("Its two zones, as in `[centre, north]`. Its standing use and its area are those of the first."),
    ]
    capacity_mw: Annotated[Positive, Key("The most that a new unit sends, in each direction.", "MW")]
    efficiency: Annotated[ShareAboveZero, Key("What arrives of what is sent.", "share")] = 1.0
    one_way: Annotated[bool, Key("It sends only from the first zone to the second.")] = False
    availability: Availability = 1.0

    @property
    def home(self) -> str:
        return self.between[0]


@dataclass(frozen=True, kw_only=True)
class Retrofit(Technology):
    """Lowers its zone's demand, as insulation does. Advancement changes only its cost."""

    kind = "retrofit"

    saves: Annotated[
        Annotated[Mapping[Carrier, Share], NULL_REMOVES],
        Key(
            "What a new unit saves of the demand before any retrofit. All together may save at most all.",
            "share",
            by_carrier=True,
        ),
    ]


@dataclass(frozen=True, kw_only=True)
class Closing(Technology):
    """Closing existing units early. A plan orders it as it does a technology, and it then takes those units
    out of service for as long as they would have served.
    """

    kind = "closing"

    plant: Technology

    @staticmethod
    def of(plant: Technology) -> "Closing":
        return Closing(
            name=f"closing of {plant.name}",
            plant=plant,
            cost=plant.closing_cost,
            om_cost=-plant.om_of_existing,
            lifetime=plant.last_existing_year,
            integer=plant.integer,
            max_units=plant.existing,
        )

    def orderable(self, year: int) -> bool:
        return year <= self.lifetime

    def service_years(self, ordered: int) -> range:
        return range(ordered, self.lifetime + 1)


def decisions_of(technologies: Sequence[Technology]) -> tuple[Technology, ...]:
    """What a plan orders: the technologies, and then the closing of each that can close."""
    return (*technologies, *(Closing.of(technology) for technology in technologies if technology.can_close))


def nameplate(technology: Technology) -> tuple[float, str]:
    """The size of one unit, and the unit of that size."""
    if isinstance(technology, Project | Retrofit):
        return 1.0, "units"
    if isinstance(technology, Storage):
        return (
            (technology.capacity_mwh, "MWh") if technology.capacity_mwh else (technology.power_mw or 0, "MW")
        )
    assert isinstance(technology, Generator | HeatTransfer | Conversion | Link)
    return technology.capacity_mw, "MW"


def flows(technology: Technology) -> tuple[Mapping[str, Amount], Mapping[str, Amount]]:
    """What it takes and what it makes, by carrier. A store only takes: it makes nothing of its own."""
    if isinstance(technology, Conversion):
        return technology.inputs, technology.outputs
    if isinstance(technology, Generator):
        return {}, {technology.carrier: technology.series}
    if isinstance(technology, Storage):
        return {technology.carrier: 1.0}, {}
    if isinstance(technology, Link):
        return {technology.carrier: 1.0}, {technology.carrier: technology.efficiency}
    if isinstance(technology, HeatTransfer):
        return {CARRIERS[ELECTRICITY]: 1.0}, {CARRIERS[HEAT]: 1.0}
    return {}, {}


def efficiency_of(technology: HeatTransfer | Conversion | Link) -> Amount:
    """By which its inputs are divided. A link's losses are in its output."""
    if isinstance(technology, Link):
        return 1.0
    return technology.series if isinstance(technology, HeatTransfer) else technology.efficiency


def availability_of(technology: Technology) -> Amount:
    return technology.availability if isinstance(technology, Generator | Conversion | Link) else 1.0


FORCING = "must_run", "standing_use"
"""The keys by which more plant can make a year infeasible."""


def must_run_of(technology: Technology) -> float:
    return technology.must_run if isinstance(technology, Conversion) else 0.0


def unforced(technology: Technology, keys: Sequence[str] = FORCING) -> Technology:
    """Without those of its `FORCING` keys."""
    if "must_run" in keys and isinstance(technology, Conversion):
        technology = replace(technology, must_run=0.0)
    return replace(technology, standing_use={}) if "standing_use" in keys else technology
