"""The keys of `site`: the campus's economics and limits. Its data sources come from `data.options`."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, Tag, model_validator

from campuszero.data.options import Options, Sources, YearTable
from campuszero.model.campus.site import Schedule, Site, real_discount_factor
from campuszero.model.common import CARRIERS
from campuszero.runner.config.values import (
    BY_SHAPE,
    MANY,
    NULL_REMOVES,
    ONE,
    Carrier,
    Limit,
    Name,
    NonNegative,
    NonNegativeOrSeries,
    Number,
    Rate,
    Share,
    Whole,
)

LONGEST_HORIZON = 100
"""Years."""


def _counted_from_one(year: int) -> int:
    if not 1 <= year <= LONGEST_HORIZON:
        raise ValueError(f"is not a year of the plan, which count from 1 to at most {LONGEST_HORIZON}")
    return year


def _is_a_calendar_year(year: int) -> int:
    if not 1900 <= year <= 2200:
        raise ValueError(f"is {year}, which is no calendar year; write it in full, as in 2027")
    return year


def _from_the_first_year(schedule: dict[int, float | None]) -> dict[int, float | None]:
    if 1 not in schedule:
        raise ValueError("needs a value for year 1, as in {1: 20e6, 6: 30e6}; null is no limit")
    return schedule


def _not_empty(carriers: tuple[Carrier, ...]) -> tuple[Carrier, ...]:
    if not carriers:
        raise ValueError("needs at least one carrier, such as electricity")
    return carriers


def _has_the_papers_carriers(values: dict[str, Any]) -> dict[str, Any]:
    if missing := [carrier for carrier in CARRIERS if carrier not in values]:
        raise ValueError(f"lacks {' and '.join(missing)}. Give both electricity and heat, or one number")
    return values


def _by_month(charge: Any) -> Any:
    if isinstance(charge, list | tuple) and len(charge) != 12:
        raise ValueError(f"has {len(charge)} values; give one, or twelve from January to December")
    return charge if isinstance(charge, list | tuple) else [charge] * 12


def _by_carrier(files: Any) -> Any:
    if isinstance(files, str):
        raise ValueError(f"is by carrier; write site.tariff.electricity={files}")
    return files


def _takes_years(schedules: Any) -> Any:
    if not isinstance(schedules, Mapping):
        raise ValueError("takes years and shares, as in {8: 0.5} or {heat: {8: 0.5}}")
    return schedules


Year = Annotated[int, AfterValidator(_counted_from_one)]
YearlyLimit = Annotated[
    Annotated[Limit, Tag(ONE)]
    | Annotated[dict[Year, Limit], AfterValidator(_from_the_first_year), Tag(MANY)],
    BY_SHAPE,
]
ByYear = Annotated[Annotated[Limit, Tag(ONE)] | Annotated[dict[Year, Limit], Tag(MANY)], BY_SHAPE]
"""Before its first year, and where it is null, there is no limit or price."""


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
    price: Annotated[dict[Carrier, NonNegativeOrSeries | None], AfterValidator(_has_the_papers_carriers)]
    price_escalation: dict[Carrier, Rate]
    final_purchase_share: dict[Carrier, Share | None]
    interim_purchase_share: Annotated[dict[Carrier, dict[Year, Share]], BeforeValidator(_takes_years)]
    salvage: bool
    start_year: Annotated[Whole, AfterValidator(_is_a_calendar_year)] | None = None
    years: Annotated[dict[Name, YearTable], NULL_REMOVES] = Field({})
    """Recorded weather years, by series."""

    export_price: Annotated[dict[Carrier, NonNegativeOrSeries], NULL_REMOVES] = Field({})
    import_limit_mw: Annotated[dict[Carrier, NonNegative], NULL_REMOVES] = Field({})
    export_limit_mw: Annotated[dict[Carrier, NonNegative], NULL_REMOVES] = Field({})
    demand_charge: Annotated[
        dict[Carrier, Annotated[tuple[NonNegative, ...], BeforeValidator(_by_month)]], NULL_REMOVES
    ] = Field({})
    tariff: Annotated[dict[Carrier, Path], BeforeValidator(_by_carrier), NULL_REMOVES] = Field({})
    no_spill: tuple[Carrier, ...] = ()
    repeatable_final_year: bool = False
    emission_factor: Annotated[dict[Carrier, NonNegativeOrSeries], NULL_REMOVES] = Field({})
    emission_factor_change: Annotated[dict[Carrier, Rate], NULL_REMOVES] = Field({})
    emission_limit: ByYear = None
    export_credit: bool = False
    carbon_price: ByYear = None
    offset_price: ByYear = None

    @model_validator(mode="before")
    @classmethod
    def _one_value_for_all(cls, given: Any) -> Any:
        """One price is for the paper's carriers, a share also for any with a demand, and a rate for all."""
        if not isinstance(given, Mapping):
            return given

        def names(key: str) -> list[str]:
            listed = given.get(key)
            return (
                [name for name in listed if isinstance(name, str)]
                if isinstance(listed, Mapping | list | tuple)
                else []
            )

        demands, site = [*CARRIERS, *names("carriers")], dict(given)
        traded = [*CARRIERS, *names("price"), *names("export_price"), *names("tariff")]
        for key, carriers in (
            ("price", CARRIERS),
            ("final_purchase_share", demands),
            ("price_escalation", traded),
        ):
            if key in site and not isinstance(site[key], Mapping):
                site[key] = dict.fromkeys(carriers, site[key])
            elif key in site and key != "price":
                site[key] = dict.fromkeys(CARRIERS, 0) | dict(site[key])
        interim = site.get("interim_purchase_share")
        if isinstance(interim, Mapping) and interim and all(str(key).isdigit() for key in interim):
            site["interim_purchase_share"] = dict.fromkeys(demands, interim)
        for key in (key for key in _OFF_WHEN_NULL if key in site and site[key] is None):
            del site[key]
        return site

    @model_validator(mode="after")
    def _tonnes_can_be_counted(self) -> Self:
        for key in ("emission_limit", "carbon_price", "offset_price"):
            if getattr(self, key) not in (None, {}) and not self.emission_factor:
                raise ValueError(
                    f"has {key} but no emission_factor; give one for each carrier that is bought"
                )
        return self

    def build(self) -> Site:
        factor = self.discount_factor
        return Site(
            budget=_schedule(self.budget),
            area=_schedule(self.area),
            discount_factor=real_discount_factor(**dict(factor)) if isinstance(factor, Rates) else factor,
            final_purchase_share={
                c: share for c, share in self.final_purchase_share.items() if share is not None
            },
            demand_charge={c: rates for c, rates in self.demand_charge.items() if c not in self.tariff},
            emission_limit=_schedule(self.emission_limit),
            carbon_price=_schedule(self.carbon_price, none=0.0),
            offset_price=_schedule(self.offset_price),
            **{key: getattr(self, key) for key in _AS_GIVEN},
        )

    def schedules(self) -> dict[str, Mapping[int, float | None]]:
        """The limits and prices that are given by year, by key."""
        interim = {f"interim_purchase_share.{c}": years for c, years in self.interim_purchase_share.items()}
        keys = "budget", "area", "emission_limit", "carbon_price", "offset_price"
        limits = {key: getattr(self, key) for key in keys} | interim
        return {f"site.{key}": limit for key, limit in limits.items() if isinstance(limit, Mapping)}

    def named_carriers(self) -> dict[str, Iterable[str]]:
        """By key."""
        keys = "price", "price_escalation", "final_purchase_share", "interim_purchase_share", *_OFF_WHEN_NULL
        named = {key: getattr(self, key) for key in keys}
        return {
            key: [c for c in names if isinstance(names, tuple) or names[c] is not None]
            for key, names in named.items()
        }


_OFF_WHEN_NULL = (
    "export_price",
    "import_limit_mw",
    "export_limit_mw",
    "demand_charge",
    "tariff",
    "no_spill",
    "emission_factor",
    "emission_factor_change",
)
_AS_GIVEN = (
    "discount_first_year",
    "demand_growth",
    "price_escalation",
    "interim_purchase_share",
    "salvage",
    "start_year",
    "import_limit_mw",
    "export_limit_mw",
    "no_spill",
    "repeatable_final_year",
    "emission_factor_change",
    "export_credit",
)


def _schedule(limit: float | Mapping[int, float | None] | None, none: float = math.inf) -> Schedule:
    if isinstance(limit, Mapping) and limit:
        return {year: none if value is None else value for year, value in limit.items()}
    return limit if isinstance(limit, int | float) else none
