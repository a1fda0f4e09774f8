"""The section `site`. `model.campus.site` declares its economics and limits, and `data.options` its files."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, Tag, model_validator

from campuszero.data.options import Options, Sources, YearTable
from campuszero.model.campus.site import Financing, Site, real_discount_factor
from campuszero.model.common import CARRIERS
from campuszero.model.keys import (
    BY_SHAPE,
    MANY,
    NULL_REMOVES,
    ONE,
    Carrier,
    Key,
    Label,
    Name,
    NonNegativeOrSeries,
    Number,
    Rate,
)
from campuszero.runner.config.declared import key_of, values_for, with_keys_of
from campuszero.runner.config.zones import ZoneConfig, checked_zones

PAPERS_PRICES = {"electricity": 0.144, "heat": 0.0374}


def _not_empty(carriers: tuple[Carrier, ...]) -> tuple[Carrier, ...]:
    if not carriers:
        raise ValueError("needs at least one carrier, such as electricity")
    return carriers


def _has_the_papers_carriers(values: dict[str, Any]) -> dict[str, Any]:
    if missing := [carrier for carrier in CARRIERS if carrier not in values]:
        raise ValueError(f"lacks {' and '.join(missing)}. Give both electricity and heat, or one number")
    return values


def _by_carrier(files: Any) -> Any:
    if isinstance(files, str):
        raise ValueError(f"is by carrier; write site.tariff.electricity={files}")
    return files


_Rates = Annotated[dict[Carrier, NonNegativeOrSeries], NULL_REMOVES]


class InterestRates(Options):
    nominal_rate: Annotated[Rate, Key("The rate of interest.", "share a year")]
    inflation: Annotated[Rate, Key("The factor is (1 + inflation) / (1 + nominal_rate).", "share a year")] = 0


@with_keys_of(Financing)
class FinancingConfig(Options):
    """How spending is repaid. It does not change the plan's cost."""


@with_keys_of(Site)
class SiteConfig(Sources):
    profiles: Annotated[
        Path | None,
        Key("A table with a column for each series: electricity, heat, solar, wind, trough, cop…"),
    ] = None
    years: Annotated[
        dict[Name, YearTable], NULL_REMOVES, Key("Recorded years: a table for each series, or `weather`.")
    ] = Field({})
    carriers: Annotated[
        Annotated[tuple[Carrier, ...], AfterValidator(_not_empty)] | None,
        Key(
            "The carriers that have a demand, as in `[electricity, cooling]`. Without heat, its technologies "
            "are left out. If null, those of electricity and heat that a technology serves.",
            preset=None,
        ),
    ]
    zones: Annotated[
        dict[Label, ZoneConfig],
        NULL_REMOVES,
        AfterValidator(checked_zones),
        Key("The parts of the campus, by name. The zone `centre` always exists, and all trade is there."),
    ] = Field({})
    discount_factor: Annotated[
        Annotated[Number, Field(gt=0.5, le=1), Tag(ONE)] | Annotated[InterestRates, Tag(MANY)],
        BY_SHAPE,
        Key(
            "What a dollar of next year is worth now, or `{nominal_rate: 0.05, inflation: 0.02}`.",
            preset=0.97,
        ),
    ]
    financing: Annotated[
        FinancingConfig | None,
        Key("As in `{rate: 0.04, years: 20}`: each year's spending is repaid in equal payments."),
    ] = None
    price: Annotated[
        dict[Carrier, NonNegativeOrSeries | None],
        AfterValidator(_has_the_papers_carriers),
        Key(
            "A number, or the name of a series. A carrier with null or no entry cannot be bought. One value "
            "is for electricity and heat, which keep their defaults until they are set.",
            "$/kWh",
            short_form=NonNegativeOrSeries,
            preset=PAPERS_PRICES,
            by_carrier=True,
        ),
    ]
    export_price: Annotated[
        _Rates,
        Key("A number, or the name of a series. Without one, nothing is sold.", "$/kWh", by_carrier=True),
    ] = Field({})
    tariff: Annotated[
        dict[Carrier, Path],
        BeforeValidator(_by_carrier),
        NULL_REMOVES,
        Key(
            "A JSON record of the Utility Rate Database, in place of `price` and `demand_charge`.",
            by_carrier=True,
        ),
    ] = Field({})
    emission_factor: Annotated[
        _Rates,
        Key("The CO2 of a purchase: a number, or the name of a series.", "kg/kWh", by_carrier=True),
    ] = Field({})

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
        for key in cls._by_carrier():
            if site.get(key, "") is None and not cls.model_fields[key].is_required():
                del site[key]
        return site

    @model_validator(mode="after")
    def _tonnes_can_be_counted(self) -> Self:
        for key in ("emission_limit", "carbon_price", "offset_price"):
            if getattr(self, key) not in (None, {}) and not self.emission_factor:
                raise ValueError(
                    f"has {key} but no emission_factor; give one for each carrier that is bought"
                )
        for key, needed in ("debt_service_limit", "financing"), ("offset_limit", "offset_price"):
            if getattr(self, key) not in (None, {}) and getattr(self, needed) in (None, {}):
                raise ValueError(
                    f"has {key}, which does nothing without site.{needed}; give that too, or remove it"
                )
        return self

    @cached_property
    def as_given(self) -> Site:
        """With the demand charges that a tariff replaces."""
        values, factor = values_for(Site, self), self.discount_factor
        shares = {c: share for c, share in values.pop("final_purchase_share").items() if share is not None}
        discount = real_discount_factor(**dict(factor)) if isinstance(factor, InterestRates) else factor
        zones = tuple(zone.build(name) for name, zone in self.zones.items())
        values["import_limit_mw"] = {
            carrier: {year: math.inf if mw is None else mw for year, mw in own.items()}
            if isinstance(own, dict)
            else own
            for carrier, own in values["import_limit_mw"].items()
        }
        financing = Financing(**values_for(Financing, self.financing)) if self.financing else None
        return Site(
            **values, financing=financing, final_purchase_share=shares, discount_factor=discount, zones=zones
        )

    def build(self) -> Site:
        charges = {c: rates for c, rates in self.as_given.demand_charge.items() if c not in self.tariff}
        return replace(self.as_given, demand_charge=charges)

    def named_carriers(self) -> dict[str, Iterable[str]]:
        """By key."""
        named = {key: getattr(self, key) for key in self._by_carrier()}
        return {
            key: [c for c in names if isinstance(names, tuple) or names[c] is not None]
            for key, names in named.items()
        }

    @classmethod
    @cache
    def _by_carrier(cls) -> list[str]:
        return [name for name, field in cls.model_fields.items() if (key := key_of(field)) and key.by_carrier]
