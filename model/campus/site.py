"""The campus's economics and limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, Tag

from campuszero.model.campus.constraint import Constraint, Side
from campuszero.model.campus.schedule import Schedule, in_year
from campuszero.model.campus.zone import Zone
from campuszero.model.common import CARRIERS
from campuszero.model.keys import (
    BY_SHAPE,
    LONGEST_HORIZON,
    MANY,
    NULL_REMOVES,
    NUMBER_OR_WORD,
    ONE,
    ByYear,
    Carrier,
    Count,
    Key,
    Limit,
    NonNegative,
    Rate,
    Share,
    Title,
    Whole,
    Year,
)


def real_discount_factor(nominal_rate: float, inflation: float) -> float:
    """β = 1 / (1 + real rate), where the real rate is (1 + nominal) / (1 + inflation) − 1."""
    return (1 + inflation) / (1 + nominal_rate)


def _from_the_first_year(schedule: dict[int, float | None]) -> dict[int, float | None]:
    if 1 not in schedule:
        raise ValueError("needs a value for year 1, as in {1: 20e6, 6: 30e6}; null is no limit")
    return schedule


def _is_a_calendar_year(year: int) -> int:
    if not 1900 <= year <= 2200:
        raise ValueError(f"is {year}, which is no calendar year; write it in full, as in 2027")
    return year


def _by_month(charge: Any) -> Any:
    if isinstance(charge, list | tuple) and len(charge) != 12:
        raise ValueError(f"has {len(charge)} values; give one, or twelve from January to December")
    return charge if isinstance(charge, list | tuple) else [charge] * 12


def _takes_years(schedules: Any) -> Any:
    if not isinstance(schedules, Mapping):
        raise ValueError("takes years and shares, as in {8: 0.5} or {heat: {8: 0.5}}")
    return schedules


_FromYearOne = Annotated[
    Annotated[Limit, Tag(ONE)]
    | Annotated[dict[Year, Limit], AfterValidator(_from_the_first_year), Tag(MANY)],
    BY_SHAPE,
]
_Megawatts = Annotated[Mapping[Carrier, NonNegative], NULL_REMOVES]
_MegawattsByYear = Annotated[
    Mapping[
        Carrier,
        Annotated[Annotated[NonNegative, Tag(ONE)] | Annotated[dict[Year, Limit], Tag(MANY)], BY_SHAPE],
    ],
    NULL_REMOVES,
]
_Monthly = Annotated[tuple[NonNegative, ...], BeforeValidator(_by_month)]


@dataclass(frozen=True)
class Financing:
    """Each year's spending is repaid in equal payments, the first in that same year."""

    rate: Annotated[Rate, Key("Of interest, after inflation.", "share a year")]
    years: Annotated[Count, Field(le=LONGEST_HORIZON), Key("How many payments there are.")]

    @property
    def payment(self) -> float:
        """For a dollar spent."""
        return 1 / sum((1 + self.rate) ** -year for year in range(1, self.years + 1))


@dataclass(frozen=True, kw_only=True)
class Site:
    """Years count from 1. The defaults limit nothing, and the presets are the paper's economics."""

    name: Annotated[Title | None, Key("What the report calls the campus.")] = field(
        default=None, compare=False
    )
    label: Annotated[
        Annotated[Mapping[Carrier, Title], NULL_REMOVES],
        Key("What the report calls each carrier, as in `{gas: Natural gas}`.", by_carrier=True),
    ] = field(default_factory=dict, compare=False)
    start_year: Annotated[
        Annotated[Whole, AfterValidator(_is_a_calendar_year)] | None,
        Key("The calendar year of year 1, which labels the results. Keys then take calendar years too."),
    ] = None
    budget: Annotated[
        Schedule,
        Key(
            "The most to spend on installations, by year from year 1. O&M does not count against it.",
            "$ a year",
            accepts=_FromYearOne,
            null=math.inf,
            preset=20e6,
        ),
    ] = math.inf
    budget_carries_over: Annotated[
        bool, Key("What a year leaves of its budget may be spent later on the same path.")
    ] = False
    financing: Financing | None = None
    """The config declares this key, which has keys of its own."""
    existing_debt_service: Annotated[
        Schedule,
        Key(
            "What is owed already, by year. It counts as debt service.", "$ a year", accepts=ByYear, null=0.0
        ),
    ] = 0.0
    debt_service_limit: Annotated[
        Schedule,
        Key(
            "The most debt service on every path, by year. It needs `financing`.",
            "$ a year",
            accepts=ByYear,
            null=math.inf,
        ),
    ] = math.inf
    area: Annotated[
        Schedule,
        Key(
            "The room for everything in service, by year from year 1.",
            "m²",
            accepts=_FromYearOne,
            null=math.inf,
            preset=None,
        ),
    ] = math.inf
    discount_factor: float = 1.0
    """The config declares this key, since it also takes two rates."""
    discount_first_year: Annotated[
        bool,
        Key(
            "Discount year t by factor^t, as the paper's results do. If false, by factor^(t−1), as it prints."
        ),
    ] = True
    demand_growth: Annotated[Rate, Key("Growth of all demand, so 0.01 is 1%.", "share a year")] = 0.0
    price_escalation: Annotated[
        Mapping[Carrier, Rate],
        Key(
            "Growth of a carrier's price, export price and demand charges, after inflation. One number is "
            "for all carriers.",
            "share a year",
            short_form=Rate,
            preset=dict.fromkeys(CARRIERS, 0),
            by_carrier=True,
        ),
    ] = field(default_factory=dict)
    final_purchase_share: Annotated[
        Mapping[str, float],
        Key(
            "The most of the last year's demand that may be bought (the paper's γ). Null is no limit. One "
            "number is for electricity, heat and every other carrier with a demand.",
            "share",
            accepts=dict[Carrier, Share | None],
            short_form=Share,
            preset=dict.fromkeys(CARRIERS, 0),
            by_carrier=True,
        ),
    ] = field(default_factory=lambda: dict.fromkeys(CARRIERS, 0.0))
    interim_purchase_share: Annotated[
        Annotated[Mapping[Carrier, Mapping[Year, Share]], BeforeValidator(_takes_years)],
        Key(
            "The same limit from earlier years on, as in `{8: 0.5}` or `{heat: {8: 0.5}}`.",
            "share",
            short_form=dict[Year, Share],
            preset={},
            by_carrier=True,
        ),
    ] = field(default_factory=dict)
    salvage: Annotated[
        Annotated[Annotated[bool, Tag(ONE)] | Annotated[Literal["annuity"], Tag(MANY)], NUMBER_OR_WORD],
        Key(
            "Credit the life that a unit has left at the horizon. `annuity` charges only the discounted "
            "years that it serves. `true` credits a straight line, which still works against late orders."
        ),
    ] = False

    import_limit_mw: Annotated[
        Mapping[str, Schedule],
        Key(
            "The most that can be bought, as the mean power of a step: one number, or by year.",
            "MW",
            accepts=_MegawattsByYear,
            by_carrier=True,
        ),
    ] = field(default_factory=dict)
    export_limit_mw: Annotated[
        _Megawatts, Key("The most that can be sold, as the mean power of a step.", "MW", by_carrier=True)
    ] = field(default_factory=dict)
    demand_charge: Annotated[
        Annotated[Mapping[Carrier, _Monthly], NULL_REMOVES],
        Key(
            "On each month's highest step of purchases: one number, or twelve from January to December. "
            "Longer steps hide peaks, and so lower this charge.",
            "$/kW",
            short_form=dict[Carrier, NonNegative | tuple[NonNegative, ...]],
            by_carrier=True,
        ),
    ] = field(default_factory=dict)
    no_spill: Annotated[
        tuple[Carrier, ...],
        Key(
            "The carriers whose surplus cannot be thrown away. Their generation may still be curtailed.",
            by_carrier=True,
        ),
    ] = ()
    repeatable_final_year: Annotated[
        bool,
        Key(
            "Each store ends the last year with at least what it began it with. Otherwise a seasonal store "
            "can meet the target on the year before's fuel."
        ),
    ] = False

    emission_factor_change: Annotated[
        Annotated[Mapping[Carrier, Rate], NULL_REMOVES],
        Key("Growth of a carrier's emission factor.", "share a year", by_carrier=True),
    ] = field(default_factory=dict)
    emission_limit: Annotated[
        Schedule,
        Key("The most CO2 on every path, by year.", "t a year", accepts=ByYear, null=math.inf),
    ] = math.inf
    export_credit: Annotated[bool, Key("A sale counts against emissions, at its step's factor.")] = False
    carbon_price: Annotated[
        Schedule, Key("On the CO2 of purchases, by year. Sales earn none.", "$/t", accepts=ByYear, null=0.0)
    ] = 0.0
    offset_price: Annotated[
        Schedule,
        Key(
            "By year. A year that has one may exceed its emission limit by buying offsets.",
            "$/t",
            accepts=ByYear,
            null=math.inf,
        ),
    ] = math.inf
    offset_limit: Annotated[
        Schedule, Key("The most offsets, by year.", "t a year", accepts=ByYear, null=math.inf)
    ] = math.inf
    actual_purchases: Annotated[
        Annotated[Mapping[Carrier, NonNegative], NULL_REMOVES],
        Key("What was really bought last year. Today's CO2 is then counted from it.", "MWh", by_carrier=True),
    ] = field(default_factory=dict, compare=False)
    years_of_growth: int = 0
    """That have passed by year 1, for demand, prices and emission factors. `replan` sets it."""
    stored_at_start: Mapping[str, float] = field(default_factory=dict)
    """MWh, by store. `replan` sets it."""
    constraints: tuple[Constraint, ...] = ()
    """The section `constraints`."""
    zones: tuple[Zone, ...] = ()
    """`site.zones`, which need not list the centre."""

    def sides(self, *, on_flows: bool) -> list[Side]:
        """Those of the constraints on operations, or else of those on orders."""
        return [side for one in self.constraints if one.is_on_flows == on_flows for side in one.sides]

    def with_constraints(self, *, on_flows: bool) -> "Site":
        """With only those on operations, or only those on orders."""
        return replace(self, constraints=tuple(c for c in self.constraints if c.is_on_flows == on_flows))

    def discount(self, year: int) -> float:
        return self.discount_factor ** (year if self.discount_first_year else year - 1)

    def demand_factor(self, year: int) -> float:
        return (1 + self.demand_growth) ** (year - 1 + self.years_of_growth)

    def price_factor(self, carrier: str, year: int) -> float:
        return (1 + self.price_escalation.get(carrier, 0.0)) ** (year - 1 + self.years_of_growth)

    def emission_scale(self, carrier: str, year: int) -> float:
        return (1 + self.emission_factor_change.get(carrier, 0.0)) ** (year - 1 + self.years_of_growth)

    def import_limit(self, carrier: str, year: int) -> float:
        return in_year(self.import_limit_mw.get(carrier, math.inf), year)

    def without_targets(self) -> "Site":
        """With no limit on yearly purchases or emissions, and none of the user's own constraints."""
        return replace(
            self,
            final_purchase_share={},
            interim_purchase_share={},
            emission_limit=math.inf,
            offset_limit=math.inf,
            constraints=(),
        )

    def without_limits_on_orders(self) -> "Site":
        """With no limit on spending, debt or area, and of the user's constraints only those on flows."""
        zones = tuple(replace(zone, area=math.inf) for zone in self.zones)
        return replace(
            self.with_constraints(on_flows=True),
            budget=math.inf,
            debt_service_limit=math.inf,
            area=math.inf,
            zones=zones,
        )

    def purchase_share(self, carrier: str, year: int, final_year: int) -> float:
        """The share of the year's demand that may be purchased; infinite where there is no limit."""
        if year == final_year and carrier in self.final_purchase_share:
            return self.final_purchase_share[carrier]
        return in_year(self.interim_purchase_share.get(carrier, {}), year)
