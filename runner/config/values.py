"""The kinds of value that several config keys share."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field

Carrier = Literal["electricity", "heat"]


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _infinite_is_none(value: Any) -> Any:
    return None if value == math.inf else value


def _without_nulls(entries: Any) -> Any:
    return {k: v for k, v in entries.items() if v is not None} if isinstance(entries, dict) else entries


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


def _is_plain(value: Any) -> bool:
    return not isinstance(value, Mapping) and not hasattr(value, "model_dump")
