"""Why an instance has no plan, and the least change that would give it one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from algorithms.method import Monitor, Settings
from model.common import CARRIERS, ELECTRICITY, HEAT
from model.instance import Instance
from model.site import Schedule, in_year
from model.technology import Generator, HeatTransfer

if TYPE_CHECKING:
    from algorithms.year_benders.threshold import Limit

_GAP = 5e-4
_DIGITS = 4
_SECONDS = 120.0
"""The most that one threshold may take."""


@dataclass(frozen=True)
class Diagnosis:
    """Each value is enough when it is the only change, and is None if none is or if none was needed."""

    cause: str
    smallest_budget: float | None = None
    """Dollars a year, the same in all years."""
    smallest_area: float | None = None
    """Square metres. Sought only if no budget is enough."""
    smallest_purchase_share: float | None = None
    """Of the final year's demand, the same for both carriers."""

    def describe(self) -> str:
        cures = []
        if self.smallest_budget is not None:
            cures.append(
                f"a budget of ${self.smallest_budget:,.0f} a year (site.budget={self.smallest_budget:.10g})"
            )
        if self.smallest_area is not None:
            cures.append(f"an area of {self.smallest_area:,.10g} m² (site.area={self.smallest_area:.10g})")
        if self.smallest_purchase_share is not None:
            share = self.smallest_purchase_share
            cures.append(
                f"purchasing {100 * share:.4g}% of the final year's demand "
                f"(site.final_purchase_share={share:g})"
            )
        return f"{self.cause} The least that gives a plan is {', or '.join(cures)}." if cures else self.cause


def diagnose(instance: Instance, settings: Settings, monitor: Monitor) -> Diagnosis:
    """For an infeasible instance. Each value is within 0.15% of the smallest, unless the cause says so."""
    # Imported here so that reading a stored diagnosis does not load the compiler.
    from algorithms.year_benders.cuts import Features
    from algorithms.year_benders.pool import Pool
    from algorithms.year_benders.threshold import smallest, without

    settings = replace(settings, gap=_GAP, time_limit=min(settings.time_limit, _SECONDS))
    # What is built for the hardest path is affordable and enough on all the others, so that path decides.
    if (leaf := instance.tree.hardest_leaf()) is not None:
        instance = replace(instance, tree=instance.tree.through(leaf))
    pool, caveats = Pool(Features(instance)), []

    def least(limit: "Limit", variant: Instance = instance) -> float | None:
        lower, upper = smallest(limit, variant, pool, settings, Monitor(interrupt=monitor.interrupt))
        if lower < upper * (1 - 2 * _GAP):
            name, known = limit.replace("_", " "), f"{lower:,.0f}" if lower > 1 else f"{lower:.4f}"
            caveats.append(f"The search for the smallest {name} was cut short; it is at least {known}.")
        return _rounded_up(upper) if math.isfinite(upper) else None

    site, area = instance.site, None
    budget = least("budget")
    if budget is None and _is_limit(site.area):
        area = least("area")
    share = least("purchase_share")

    target = (
        "the limits on purchases" if site.interim_purchase_share else "the final year's limit on purchases"
    )
    if budget is not None:
        cause = f"The budget is too small to build, in time and in every scenario, what meets {target}."
    elif (crowded := _first_crowded_year(instance)) is not None:
        cause = f"What is already installed covers more than the area allowed in year {crowded}."
    elif area is not None:
        cause = f"The area is too small for the equipment that meets {target}, whatever the budget."
    elif _is_limit(site.area) and (needed := least("area", without("budget", instance))) is not None:
        cause = (
            f"The budget and the area are both too small to meet {target}. "
            f"Even an unlimited budget needs {needed:,.10g} m²."
        )
    elif caveats:
        cause = f"No plan meets {target}."
    else:
        cause = f"No budget or area is enough to meet {target}: {_missing_technology(instance)}."
    if share is None and not caveats and site.interim_purchase_share:
        cause += " Allowing purchases in the final year does not help: see site.interim_purchase_share."
    return Diagnosis(" ".join([cause, *caveats]), budget, area, share)


def _is_limit(schedule: Schedule) -> bool:
    return isinstance(schedule, Mapping) or math.isfinite(schedule)


def _first_crowded_year(instance: Instance) -> int | None:
    crowded = (
        b.year
        for b in instance.blocks
        if instance.area.constant[b.index] > in_year(instance.site.area, b.year)
    )
    return min(crowded, default=None)


def _missing_technology(instance: Instance) -> str:
    """With money and space to spare, what fails is a carrier without a source, or a lull without storage."""
    output = instance.profiles.output
    supplied = {
        t.carrier for t in instance.technologies if isinstance(t, Generator) and output[t.series].any()
    }
    if CARRIERS[ELECTRICITY] in supplied and any(isinstance(t, HeatTransfer) for t in instance.technologies):
        supplied.add(CARRIERS[HEAT])
    for carrier in np.compress(instance.annual_demand(1) > 0, CARRIERS):
        if carrier not in supplied:
            return f"no technology supplies {carrier}. Add one, or allow {carrier} to be purchased"
    return (
        "at some times nothing generates, and no storage can carry energy there. "
        "Add storage, or a source that runs at those times"
    )


def _rounded_up(value: float) -> float:
    if value <= 0:
        return 0.0
    decimals = _DIGITS - 1 - math.floor(math.log10(value))
    return round(math.floor(value * 10.0**decimals + 1) / 10.0**decimals, decimals)
