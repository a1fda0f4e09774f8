"""The keys of `site`: the campus's economics and limits. Its data sources come from `data.options`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Generic, TypeVar

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from data.options import Options, Sources
from model.common import CARRIERS
from model.site import Schedule, Site, real_discount_factor
from runner.config.values import BY_SHAPE, MANY, ONE, Carrier, Limit, NonNegative, Number, Rate, Share

LONGEST_HORIZON = 100
"""Years."""

Value = TypeVar("Value")


class ByCarrier(Options, Generic[Value]):
    """A value for each carrier. One value stands for both."""

    electricity: Value
    heat: Value

    @model_validator(mode="before")
    @classmethod
    def _one_for_both(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | ByCarrier) else dict.fromkeys(CARRIERS, value)


def _counted_from_one(year: int) -> int:
    if not 1 <= year <= LONGEST_HORIZON:
        raise ValueError(f"is not a year of the plan, which count from 1 to at most {LONGEST_HORIZON}")
    return year


def _from_the_first_year(schedule: dict[int, float | None]) -> dict[int, float | None]:
    if 1 not in schedule:
        raise ValueError("needs a value for year 1, as in {1: 20e6, 6: 30e6}; null is no limit")
    return schedule


def _for_each_carrier(schedules: Any) -> Any:
    """`{8: 0.5}` holds for both carriers."""
    if not isinstance(schedules, Mapping):
        raise ValueError("takes years and shares, as in {8: 0.5} or {heat: {8: 0.5}}")
    by_carrier = any(not str(key).isdigit() for key in schedules)
    return schedules if by_carrier or not schedules else dict.fromkeys(CARRIERS, schedules)


def _not_empty(carriers: tuple[Carrier, ...]) -> tuple[Carrier, ...]:
    if not carriers:
        raise ValueError("needs at least one of electricity and heat")
    return carriers


def _is_series_name(price: Any) -> bool:
    return isinstance(price, str) and price[:1].isalpha()


Year = Annotated[int, AfterValidator(_counted_from_one)]
YearlyLimit = Annotated[
    Annotated[Limit, Tag(ONE)]
    | Annotated[dict[Year, Limit], AfterValidator(_from_the_first_year), Tag(MANY)],
    BY_SHAPE,
]
Price = Annotated[
    Annotated[NonNegative, Tag(ONE)] | Annotated[str, Tag(MANY)],
    Discriminator(lambda price: MANY if _is_series_name(price) else ONE),
]


class Rates(Options):
    nominal_rate: Rate
    inflation: Rate = 0


class SiteConfig(Sources):
    carriers: Annotated[tuple[Carrier, ...], AfterValidator(_not_empty)] | None
    budget: YearlyLimit
    area: YearlyLimit
    discount_factor: Annotated[
        Annotated[Number, Field(gt=0.5, le=1), Tag(ONE)] | Annotated[Rates, Tag(MANY)], BY_SHAPE
    ]
    discount_first_year: bool
    demand_growth: Rate
    price: ByCarrier[Price]
    price_escalation: ByCarrier[Rate]
    final_purchase_share: ByCarrier[Share]
    interim_purchase_share: Annotated[dict[Carrier, dict[Year, Share]], BeforeValidator(_for_each_carrier)]
    salvage: bool

    def build(self) -> Site:
        factor = self.discount_factor
        return Site(
            budget=_schedule(self.budget),
            area=_schedule(self.area),
            discount_factor=real_discount_factor(**dict(factor)) if isinstance(factor, Rates) else factor,
            discount_first_year=self.discount_first_year,
            demand_growth=self.demand_growth,
            price_escalation=dict(self.price_escalation),
            final_purchase_share=dict(self.final_purchase_share),
            interim_purchase_share={str(c): years for c, years in self.interim_purchase_share.items()},
            salvage=self.salvage,
        )

    def schedules(self) -> dict[str, Mapping[int, float | None]]:
        """The limits that are given by year, by key."""
        interim = {f"interim_purchase_share.{c}": years for c, years in self.interim_purchase_share.items()}
        limits = {"budget": self.budget, "area": self.area, **interim}
        return {f"site.{key}": limit for key, limit in limits.items() if isinstance(limit, Mapping)}


def _schedule(limit: float | Mapping[int, float | None] | None) -> Schedule:
    if isinstance(limit, Mapping):
        return {year: math.inf if value is None else value for year, value in limit.items()}
    return math.inf if limit is None else limit
