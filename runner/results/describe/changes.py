"""How the settings of a run with `plan=` differ from those under which its plan was made."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from campuszero.runner.results.schema.details import Inputs

_LIMITS = {"budget", "area", "emission_limit", "purchase_share_limit", "offset_limit"}
_LIMITS |= {"budget_carries_over", "debt_service_limit"}
"""They decide which plan is best, and not what a given plan costs."""
_OF_SERIES = {"demand_mwh", "peak_mw", "mean_price", "mean_export_price", "emission_factor"}
"""The safety margin moves these, and all but the first depend on the length of a step."""
_IGNORED = {"step_hours", "steps", "robustness", "cost_of_buying", "modelled_campus", "is_input"}
_IGNORED |= {"prospects", "label", "path", "annual_mwh", "coordinates", "failure_rate", "repair_hours"}
_IGNORED |= {"name", "unit_efficiency", "actual_tonnes", "actual_mwh", "replanned", "rate_sheets"}
"""How the problem was solved or is simulated, and what follows from other fields."""
_ADDED_LATER = {"series", "scale", "purchasable", "additive_efficiency"}
"""Older run folders do not record these, and no default stands for what they were."""
_MOST_NAMED = 5


class Changes(NamedTuple):
    """Each is a phrase such as "technologies.boiler.existing from 2 to 3"."""

    campus: list[str]
    """Of the plant, the demand, the prices or the tree. They outdate the plan's costs and dispatch."""
    limits: list[str]

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.campus:
            return (
                f"The campus differs from that of the run which made the plan: {_listed(self.campus)}. The "
                "results describe it as it is now, and leave out that run's costs and dispatch. Run without "
                "plan= for a plan that is made for it.",
            )
        if self.limits:
            return (
                f"The limits differ from those of the run which made the plan: {_listed(self.limits)}. The "
                "results show the limits that the plan was made for.",
            )
        return ()


def changed_settings(stored: Inputs, now: Inputs) -> Changes:
    ignored = set(_IGNORED)
    if stored.robustness != now.robustness:
        ignored |= _OF_SERIES
    elif stored.step_hours != now.step_hours:
        ignored |= _OF_SERIES - {"demand_mwh"}
    changes, seen = Changes([], []), set()
    for path, before, after in _differences((), stored, now, ignored):
        group = (
            changes.limits if path[-1] in _LIMITS or path[0] in ("constraints", "outages") else changes.campus
        )
        if path not in seen:  # Of a list by year or by node, the first difference stands for all.
            numbers = {type(before), type(after)} <= {int, float}
            group.append(".".join(path) + (f" from {before:,.10g} to {after:,.10g}" if numbers else ""))
        seen.add(path)
    return changes


def _differences(
    path: tuple[str, ...], before: Any, after: Any, ignored: set[str]
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    """The fields that differ. Things that have names are paired by name, in any order."""
    if isinstance(before, BaseModel):
        unknown = _ADDED_LATER - {
            name for name in before.model_fields_set if getattr(before, name) is not None
        }
        for name in (name for name in type(before).model_fields if name not in ignored | unknown):
            yield from _differences((*path, name), getattr(before, name), getattr(after, name), ignored)
    elif isinstance(before, list) and before and hasattr(before[0], "name"):
        yield from _differences(path, {x.name: x for x in before}, {x.name: x for x in after}, ignored)
    elif isinstance(before, dict) and before.keys() == after.keys():
        for key, value in before.items():
            yield from _differences((*path, str(key)), value, after[key], ignored)
    elif isinstance(before, list) and len(before) == len(after):
        for pair in zip(before, after, strict=True):
            yield from _differences(path, *pair, ignored)
    elif isinstance(before, float) and isinstance(after, float):
        if not math.isclose(before, after, rel_tol=1e-9):
            yield path, before, after
    elif before != after:
        yield path, before, after


def _listed(phrases: list[str]) -> str:
    more = len(phrases) - _MOST_NAMED
    return "; ".join(phrases[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")
