"""The kinds of value that several config keys share."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from campuszero.model.common import INVESTMENT_PARTS, OTHER_PARTS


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
    if name in (*INVESTMENT_PARTS, *OTHER_PARTS):
        raise ValueError(f"has a carrier named {name!r}, as a part of the costs is; choose another name")
    return name


Label = Annotated[str, AfterValidator(_fits_a_column)]
"""A name that becomes part of columns and metrics."""
Carrier = Annotated[Label, AfterValidator(_is_no_cost_part)]
Name = Annotated[str, Field(min_length=1)]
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
Limit = Annotated[NonNegative | None, BeforeValidator(_infinite_is_none)]
"""Null or infinity is no limit."""

NULL_REMOVES = BeforeValidator(_without_nulls)
"""YAML that builds on another file cannot delete an entry, so it sets it to null."""

ONE, MANY = "<one>", "<many>"
BY_SHAPE = Discriminator(lambda value: ONE if _is_plain(value) else MANY)
"""For a key that takes one value or a mapping: an error then concerns only the form that was meant."""


_NUMBER_OR_SERIES = Discriminator(
    lambda value: MANY if isinstance(value, str) and value[:1].isalpha() else ONE
)
NonNegativeOrSeries = Annotated[
    Annotated[NonNegative, Tag(ONE)] | Annotated[str, Tag(MANY)], _NUMBER_OR_SERIES
]
PositiveOrSeries = Annotated[Annotated[Positive, Tag(ONE)] | Annotated[str, Tag(MANY)], _NUMBER_OR_SERIES]


def _is_plain(value: Any) -> bool:
    return not isinstance(value, Mapping) and not hasattr(value, "model_dump")
