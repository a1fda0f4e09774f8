"""Flat names for MLflow and summary.csv: a parameter is its config key, a metric its place in result.json."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

if TYPE_CHECKING:
    from campuszero.runner.results import Summary

LONGEST_NAME, LONGEST_VALUE = 240, 5000
_NOT_METRICS = {"format_version", "source_seconds"}
_NOT_PARAMETERS = {"tracking", "check"}
"""A tracking URI may hold a password."""


def flatten(values: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of nested mappings, under dotted keys."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def settings_of(config: BaseModel) -> dict[str, Any]:
    """The config as plain values, as it is stored with the results."""
    return config.model_dump(mode="json", exclude=_NOT_PARAMETERS, exclude_unset=True)


def parameters(config: BaseModel) -> dict[str, str]:
    """A group's choice goes by the group's name, as on the command line: `method`, not `method.name`."""
    found: dict[str, str] = {}
    for key, value in flatten(settings_of(config)):
        name = safe_name(key.removesuffix(".name") if key.count(".") == 1 else key)
        while name in found:
            name += "_"
        found[name] = _as_typed(value)[:LONGEST_VALUE]
    return found


def _as_typed(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def metrics(summary: "Summary") -> dict[str, float]:
    """Every finite number of result.json, except times that do not measure this run's work."""
    found = {
        key: value
        for key, value in flatten(summary.model_dump(exclude=_NOT_METRICS))
        if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    }
    if summary.origin != "solved":
        found = {key: value for key, value in found.items() if not re.fullmatch(r"counters\..*_seconds", key)}
    if summary.simulation and summary.simulation.resumed_replications == summary.simulation.replications:
        del found["simulation.seconds"]
    return found


def safe_name(name: str) -> str:
    return re.sub(r"[^\w.\- ]", "_", name)[:LONGEST_NAME]
