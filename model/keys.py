"""How a config key is declared, and the kinds of value that keys share.

A key is declared once, as a field of the class that uses it:

    lead_time: Annotated[Whole, Key("From the order to the first year of service.", "years")] = 0

The config's schema, the defaults in conf/, the JSON Schema and the manual's reference all come from that.
"""

import dataclasses
import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, ValidationInfo

from campuszero.model.cost_items import COST_ITEMS, SHARED_NAMES

LONGEST_HORIZON = 100
"""Years."""
UNSET: Any = ...


@dataclasses.dataclass(frozen=True, eq=False)
class Key:
    meaning: str
    unit: str = ""
    _: dataclasses.KW_ONLY
    accepts: Any = UNSET
    """The type that the config checks, where it is not the field's own."""
    short_form: Any = UNSET
    """A further type that may be written, which the config expands before that check."""
    null: Any = UNSET
    """The field's value where the config says null."""
    preset: Any = UNSET
    """The default in conf/, where it is not the field's own. Removing such a key is an error."""
    by_carrier: bool = False
    """Whether its value names carriers."""


class Declared(NamedTuple):
    name: str
    annotation: Any
    key: Key
    default: Any
    """`UNSET` if the field has none."""


@cache
def declared_keys(owner: type) -> tuple[Declared, ...]:
    """The fields of a dataclass that are config keys."""
    return tuple(
        Declared(field.name, field.type, key, _default(field))
        for field in dataclasses.fields(owner)
        for key in getattr(field.type, "__metadata__", ())
        if isinstance(key, Key)
    )


def is_changed(owner: Any, field: dataclasses.Field) -> bool:
    """Whether a field of a dataclass's instance differs from its default, or has none."""
    value, default = getattr(owner, field.name), _default(field)
    return default is UNSET or bool(value if default == {} else value != default)


def changed_fields(owner: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(owner) if is_changed(owner, field)]


def _default(field: dataclasses.Field) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return UNSET if field.default is dataclasses.MISSING else field.default


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _infinite_is_none(value: Any) -> Any:
    return None if value == math.inf else value


def _without_nulls(entries: Any) -> Any:
    return {k: v for k, v in entries.items() if v is not None} if isinstance(entries, dict) else entries


def _fits_a_column(name: str) -> str:
    if not (name.isprintable() and re.fullmatch(r"[^\s\d.][^.]*(?<! )", name)):
        raise ValueError(
            f"has the name {name!r}; use one line with no dot, that begins with no digit or space"
        )
    return name


def _is_no_cost_part(name: str) -> str:
    if name in COST_ITEMS and name not in SHARED_NAMES:
        raise ValueError(f"has a carrier named {name!r}, as a part of the costs is; choose another name")
    return name


def _counted_from_one(year: int, info: ValidationInfo) -> int:
    """A calendar year is taken where the context of the validation has a `start_year`."""
    start = (info.context or {}).get("start_year")
    counted = year - start + 1 if start and year > LONGEST_HORIZON else year
    if not 1 <= counted <= LONGEST_HORIZON:
        others = f", or from {start} to {start + LONGEST_HORIZON - 1}" if start else ""
        cure = "; calendar years need site.start_year" * (year > 1900 and not start)
        raise ValueError(
            f"is not a year of the plan, which count from 1 to at most {LONGEST_HORIZON}{others}{cure}"
        )
    return counted


def _perhaps_a_calendar_year(year: int, info: ValidationInfo) -> int:
    start = (info.context or {}).get("start_year")
    return max(year - start + 1, 0) if start and year > 1900 else year


def _follows_the_first(stage: int) -> int:
    if stage < 2:
        raise ValueError("must be 2 or more: stages count from 1, and nothing branches before the first")
    return stage


Label = Annotated[str, AfterValidator(_fits_a_column)]
"""A name that becomes part of columns and metrics."""
Carrier = Annotated[Label, AfterValidator(_is_no_cost_part)]
Name = Annotated[str, Field(min_length=1)]
Title = Annotated[str, Field(min_length=1, max_length=80, pattern=r"^[^\x00-\x1f]+$")]
"""One line that readers see in place of a name."""
Number = Annotated[float, BeforeValidator(_not_a_switch)]
Whole = Annotated[int, BeforeValidator(_not_a_switch), Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
ShareAboveZero = Annotated[Number, Field(gt=0, le=1)]
ShareBelowOne = Annotated[Number, Field(ge=0, lt=1)]
Rate = Annotated[Number, Field(gt=-0.5, lt=0.5)]
"""A change a year, as a share. The range catches a percentage given in its place."""
Count = Annotated[int, BeforeValidator(_not_a_switch), Field(ge=1)]
LaterStage = Annotated[Whole, AfterValidator(_follows_the_first)]
Limit = Annotated[NonNegative | None, BeforeValidator(_infinite_is_none)]
"""Null or infinity is no limit."""

NULL_REMOVES = BeforeValidator(_without_nulls)
"""YAML that builds on another file cannot delete an entry, so it sets it to null."""

ONE, MANY = "<one>", "<many>"
BY_SHAPE = Discriminator(lambda value: ONE if _is_plain(value) else MANY)
"""For a key that takes one value or a mapping: an error then concerns only the form that was meant."""

BY_LENGTH = Discriminator(lambda value: MANY if isinstance(value, list | tuple) else ONE)
"""The same for one value or a list."""

NUMBER_OR_WORD = Discriminator(lambda value: MANY if isinstance(value, str) else ONE)
_NUMBER_OR_SERIES = Discriminator(
    lambda value: MANY if isinstance(value, str) and value[:1].isalpha() else ONE
)
NonNegativeOrSeries = Annotated[
    Annotated[NonNegative, Tag(ONE)] | Annotated[str, Tag(MANY)], _NUMBER_OR_SERIES
]
PositiveOrSeries = Annotated[Annotated[Positive, Tag(ONE)] | Annotated[str, Tag(MANY)], _NUMBER_OR_SERIES]
ShareOrSeries = Annotated[Annotated[Share, Tag(ONE)] | Annotated[str, Tag(MANY)], _NUMBER_OR_SERIES]

Year = Annotated[int, AfterValidator(_counted_from_one)]
LastYear = Annotated[Whole, AfterValidator(_perhaps_a_calendar_year)]
"""It may lie before the plan's first year, as 0, or past its last."""
ByYear = Annotated[Annotated[Limit, Tag(ONE)] | Annotated[dict[Year, Limit], Tag(MANY)], BY_SHAPE]
"""One value, or values that each hold from their year on. Before the first, and for null, there is none."""


def _is_plain(value: Any) -> bool:
    return not isinstance(value, Mapping) and not hasattr(value, "model_dump")
