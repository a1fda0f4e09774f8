"""The least value of each limit that gives a plan. A value is None where none does."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from operator import add
from typing import Literal

import numpy as np

from campuszero.algorithms.analyses.diagnosis.shortfalls import Conflict, UnmetDemand
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.year_benders.threshold import Thresholds
from campuszero.model.campus.schedule import Schedule
from campuszero.model.campus.site import Site
from campuszero.model.campus.zone import area_key
from campuszero.model.instance import Instance


@dataclass(frozen=True)
class Diagnosis:
    """Each value is enough when it is the only change, and is None if none is or if none was needed."""

    cause: str
    smallest_budget: float | None = None
    """Dollars a year, the same in all years."""
    smallest_area: float | None = None
    """Square metres. Sought only if no budget is enough."""
    smallest_purchase_share: float | None = None
    """Of the final year's demand, the same for all carriers that have a limit."""
    smallest_emission_limit: float | None = None
    """Tonnes, to which every year's limit that is lower must be raised."""
    smallest_import_limit_mw: Mapping[str, float] = field(default_factory=dict)
    smallest_export_limit_mw: Mapping[str, float] = field(default_factory=dict)
    unmet_demand: UnmetDemand | None = None
    cures: tuple[str, ...] = ()
    """Each of those values in words, with the override that sets it."""
    constraint_easing: Mapping[str, float] = field(default_factory=dict)
    """By side, such as `land.at_most`: how far its bound must move in every year."""
    smallest_zone_area: Mapping[str, float] = field(default_factory=dict)
    conflict: Conflict | None = None
    smallest_debt_service_limit: float | None = None
    smallest_offset_limit: float | None = None
    """Both are the same in all years that have such a limit."""

    def describe(self) -> str:
        least = f" The least that gives a plan is {', or '.join(self.cures)}." if self.cures else ""
        return self.cause + least


_DIGITS = 4

Connection = Literal["import_limit", "export_limit"]


class Limits:
    def __init__(self, instance: Instance, settings: Settings, monitor: Monitor) -> None:
        self.instance, self._own = instance, Thresholds.of(instance, settings, monitor)
        self._pool = self._own.pool
        self._parameters = self._pool.classes.parameters
        self._years = np.array([[node_year.year] for node_year in instance.node_years])
        self._growth = np.array([instance.conditions(node_year).demand for node_year in instance.node_years])
        self.caveats: list[str] = []
        """On searches that were cut short."""
        self.cures: list[str] = []

    def _thresholds(self, site: Site | None = None, *, same_terms: bool = True) -> Thresholds:
        instance = replace(self.instance, site=site or self.instance.site)
        return (
            self._own.on(instance)
            if same_terms
            else Thresholds.of(instance, self._own.settings, self._own.monitor)
        )

    def _least(self, name: str, bounds: tuple[float, float]) -> float | None:
        lower, upper = bounds
        if lower < upper * (1 - 2 * self._own.settings.gap):
            known = f"{lower:,.0f}" if lower > 1 else f"{lower:.4f}"
            self.caveats.append(f"The search for the smallest {name} was cut short; it is at least {known}.")
        return _rounded_up(upper) if math.isfinite(upper) else None

    def budget(self) -> float | None:
        if (budget := self._least("budget", self._thresholds().of_budget())) is not None:
            self.cures.append(f"a budget of ${budget:,.0f} a year (site.budget={budget:.10g})")
        return budget

    def debt_service(self) -> float | None:
        if self.instance.site.debt_service_limit == math.inf:
            return None
        if (least := self._least("debt service", self._thresholds().of_debt_service())) is not None:
            self.cures.append(f"debt service of ${least:,.0f} a year (site.debt_service_limit={least:.10g})")
        return least

    def offsets(self) -> float | None:
        if self.instance.site.offset_limit == math.inf:
            return None
        limits = np.array([[self.instance.year(year).emission_limit] for (year,) in self._years.tolist()])
        bounds = self._thresholds().of_parameters(
            self._parameters.offset_limit, np.nan_to_num(limits, posinf=0), np.ones(1)
        )
        if (least := self._least("offset limit", bounds)) is not None:
            setting = _as_override(self.instance.site.offset_limit, lambda _: least)
            self.cures.append(f"{least:,.10g} t of offsets a year (site.offset_limit={setting})")
        return least

    def area(self, zone: str | None = None) -> float | None:
        where = f" in {zone}" if zone else ""
        if (area := self._least(f"area{where}", self._thresholds().of_area(zone))) is not None:
            self.cures.append(f"an area of {area:,.10g} m²{where} ({area_key(zone)}={area:.10g})")
        return area

    def area_without_budget(self) -> float | None:
        rich = replace(self.instance.site, budget=math.inf)
        return self._least("area", self._thresholds(rich).of_area(None))

    def purchase_share(self) -> float | None:
        instance, last = self.instance, self.instance.tree.years
        named = np.isin(instance.carriers, list(instance.site.final_purchase_share))
        limited = named & instance.first_year.for_sale
        if not limited.any():
            return None
        parameters, is_last = self._parameters.purchase_limit[limited], self._years == last
        start = (
            np.array([self._pool.classes.fixed(node_year)[parameters] for node_year in instance.node_years])
            * ~is_last
        )
        slope = (self._growth * instance.annual_demand(1))[:, limited] * is_last
        share = self._least(
            "purchase share", self._thresholds().of_parameters(parameters, start, slope, is_share=True)
        )
        if share is not None:
            by_one_number = (limited == (instance.annual_demand(last) > 0)).all()
            keys = [""] if by_one_number else [f".{c}" for c in np.compress(limited, instance.carriers)]
            overrides = " ".join(f"site.final_purchase_share{key}={share:g}" for key in keys)
            self.cures.append(f"purchasing {100 * share:.4g}% of the final year's demand ({overrides})")
        return share

    def emission_limit(self) -> float | None:
        """The lowest limits are raised first, and those next above them only if that is not enough."""
        periods = [self.instance.year(node_year.year) for node_year in self.instance.node_years]
        limits = np.array([[p.emission_limit if math.isinf(p.offset_price) else math.inf] for p in periods])
        levels, fixed = np.unique(limits[np.isfinite(limits)]), np.nan_to_num(limits, posinf=0)
        for level, following in zip(levels, [*levels[1:], math.inf], strict=False):
            raised = limits <= level
            bounds = self._thresholds().of_parameters(
                self._parameters.emission_limit, fixed * ~raised, 1.0 * raised
            )
            if bounds[0] <= following:
                break
        if not len(levels) or (tonnes := self._least("emission limit", bounds)) is None:
            return None
        setting = _as_override(self.instance.site.emission_limit, lambda limit: max(limit, tonnes))
        first = self._years[limits < tonnes].min(initial=self.instance.tree.years)
        self.cures.append(
            f"an emission limit of {tonnes:,.10g} t from year {first} (site.emission_limit={setting})"
        )
        return tonnes

    def constraints(self) -> dict[str, float]:
        """By side of the user's constraints: the least easing, where that alone gives a plan."""
        found = {}
        for side in (side for one in self.instance.site.constraints for side in one.sides):
            own, key = side.constraint, f"constraints.{side.name}"
            lower, upper = self._thresholds().of_constraints([side])
            if (eased := self._least(f"easing of {key}", (lower * own.scale, upper * own.scale))) is not None:
                found[side.name] = eased
                setting = _as_override(getattr(own, side.bound), partial(add, side.sign * eased))
                how = "raised" if side.sign > 0 else "lowered"
                self.cures.append(f"{key} {how} by {eased:,.10g} ({key}={setting})")
        return found

    def is_feasible_without_constraints(self) -> bool:
        sides = [side for one in self.instance.site.constraints for side in one.sides]
        return bool(sides) and math.isfinite(self._thresholds().of_constraints(sides)[1])

    def connections(self, kind: Connection) -> dict[str, float]:
        """By carrier, in MW."""
        site, found, words = self.instance.site, {}, kind.replace("_", " ")
        limits: Mapping[str, Schedule] = getattr(site, f"{kind}_mw")
        for row, carrier in enumerate(self.instance.carriers):
            if carrier not in limits:
                continue
            opened = replace(site, **{f"{kind}_mw": {**limits, carrier: 1.0}})  # type: ignore[arg-type]
            thresholds = self._thresholds(
                opened, same_terms=not isinstance(own := limits[carrier], Mapping) and own > 0
            )
            bounds = thresholds.of_parameters(getattr(self._parameters, kind)[[row]], np.zeros(1), np.ones(1))
            if (power := self._least(f"{words} of {carrier}", bounds)) is not None:
                found[carrier] = power
                self.cures.append(
                    f"an {words} of {power:,.10g} MW for {carrier} (site.{kind}_mw.{carrier}={power:.10g})"
                )
        return found


def _as_override(schedule: Schedule, changed: Callable[[float], float]) -> str:
    def written(value: float) -> str:
        return f"{changed(value):.10g}" if math.isfinite(value) else "null"

    if not isinstance(schedule, Mapping):
        return written(schedule)
    return "{" + ",".join(f"{year}:{written(value)}" for year, value in sorted(schedule.items())) + "}"


def _rounded_up(value: float) -> float:
    if value <= 0:
        return 0.0
    decimals = _DIGITS - 1 - math.floor(math.log10(value))
    return round(math.floor(value * 10.0**decimals + 1) / 10.0**decimals, decimals)
