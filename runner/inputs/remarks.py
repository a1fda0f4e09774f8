"""Notes and warnings on settings that are possible, but may not do what was meant."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.tariff import DEMAND, ENERGY, TIME_OF_USE_DEMAND, by_month, months
from campuszero.model.common import CARRIERS, Floats
from campuszero.model.operation.period import tariffs_of
from campuszero.runner.config.schema import Config
from campuszero.runner.config.tree import TreeConfig
from campuszero.runner.console.printing import dollars
from campuszero.runner.inputs.profiles import TariffFile
from campuszero.runner.inputs.tariffs import Rates

_COARSEST_RELIABLE_HOURS = 4


def remarks(config: Config) -> tuple[list[str], list[str]]:
    """The notes, and the warnings."""
    notes, warnings = [], config.network.warnings()
    for carrier in CARRIERS:
        if carrier not in config.carriers and config.site.carriers is None:
            warnings.append(
                f"No technology serves {carrier}, so its demand is left out. Set site.carriers to say "
                "which demands count."
            )
    if unused := [name for name in config.follows if name not in config.candidates]:
        notes.append(f"site.carriers has no heat, so these are left out: {', '.join(unused)}.")
    for section, entries in ("technologies", config.technologies), ("advancement", config.advancements):
        notes += [f"{section}.{name}: {one.source}" for name, one in entries.items() if one.source]
    if config.step_hours > _COARSEST_RELIABLE_HOURS and config.plan is None:
        warnings.append(
            f"Steps of {config.step_hours} h hide nights and peaks, so the plan builds too little and its "
            "cost is too low: on the METU campus by 3% at 8 h, and by 24% at 24 h. Decide from resolution=2h."
        )
    elif config.step_hours == _COARSEST_RELIABLE_HOURS and config.plan is None:
        notes.append("Steps of 4 h understate the cost, on the METU campus by 2%. Decide from resolution=2h.")
    schedules = _schedules("site", vars(config.site.as_given))
    for zone in config.site.as_given.zones:
        schedules |= _schedules(f"site.zones.{zone.name}", vars(zone))
    for name, technology in config.candidates.items():
        schedules |= _schedules(f"technologies.{name}", vars(technology))
    for name, constraint in config.constraints.items():
        schedules |= _schedules(f"constraints.{name}", vars(own := constraint.build(name)))
        if not any(own.sides):
            warnings.append(f"constraints.{name} has no effect: give it at_least or at_most.")
    for key, schedule in schedules.items():
        if late := [year for year in schedule if year > config.tree.years]:
            warnings.append(f"{key} names year {min(late)}, but the plan ends with year {config.tree.years}.")
    for key, prices in ("price", config.network.prices), ("export_price", config.site.export_price):
        for carrier, price in prices.items():
            if not isinstance(price, str) and price > 2:
                warnings.append(f"site.{key}.{carrier} is ${price:g} for one kWh. Was a price per MWh meant?")
    warnings += [*_on_orders(config), *_on_closings(config), *_on_paths(config)]
    for carrier, factor in config.site.emission_factor.items():
        if not isinstance(factor, str) and factor > 3:
            warnings.append(f"site.emission_factor.{carrier} is {factor:g} kg for one kWh. Were grams meant?")
    return notes, warnings


def _schedules(key: str, values: Mapping[Any, Any]) -> dict[str, Mapping[int, Any]]:
    """All that is given by year within these values, by key."""
    if any(isinstance(name, int) for name in values):
        return {key: values}
    inner = (_schedules(f"{key}.{name}", own) for name, own in values.items() if isinstance(own, Mapping))
    return {name: schedule for found in inner for name, schedule in found.items()}


def _on_paths(config: Config) -> Iterator[str]:
    tree, stages = config.tree, len(config.tree.stage_lengths)
    if tree.stages not in (stages, TreeConfig.model_fields["stages"].default):
        source = "tree.nodes" if tree.nodes else "the list in tree.years_per_stage"
        yield f"tree.stages={tree.stages} has no effect: {source} sets {stages}."
    if config.outlook and tree.nodes:
        yield "outlook has no effect beside tree.nodes. Give the nodes its multipliers."
    elif config.outlook and stages == 1:
        yield "outlook has no effect with tree.stages=1: its branches are taken between stages."
    for section, forks in ("advancement", config.advancements), ("outlook", config.outlook):
        for name, fork in forks.items():
            if (last := max(dict(fork)["stages"] or [0])) > stages and not tree.nodes:
                yield f"{section}.{name}.stages names stage {last}, but the tree ends with stage {stages}."
    if (risk := config.risk.build()).weight == 1 and risk.level > 0:
        yield (
            "With risk.weight=1 only the dearest paths count, so the plan may waste money on the others. "
            "A weight of 0.99 prevents that."
        )


def _on_orders(config: Config) -> Iterator[str]:
    required, horizon = {t.requires for t in config.candidates.values()}, config.tree.years
    for name, technology in ((n, t) for n, t in config.candidates.items() if t.buildable):
        key = f"technologies.{name}"
        if technology.cost == 0 and math.isinf(technology.max_units):
            yield (
                f"{key}.cost is 0, so the plan may build any number for nothing. For a plant that is only in "
                f"place, set {key}.buildable=false."
            )
        if (start := technology.first_year + technology.lead_time) > horizon:
            yield (
                f"{key} can first serve in year {start}, by its first_year and lead_time, but the plan ends "
                f"with year {horizon}."
            )
        if technology.kind != "project":
            continue
        if name in required and not technology.integer:
            yield (
                f"{key} may be built in part, for that part of its cost. If it is all or nothing, set "
                f"{key}.integer=true."
            )
        elif name not in required and not technology.committed:
            yield f"No technology requires {key}, so it is never built. Give one requires: {name}."


def _on_closings(config: Config) -> Iterator[str]:
    for name, technology in config.candidates.items():
        key = f"technologies.{name}"
        if technology.retirable and not technology.can_close:
            yield f"{key}.retirable has no effect: only existing units can close, and none of it serves."
        elif technology.closing_cost and not technology.retirable:
            yield f"{key}.closing_cost has no effect without {key}.retirable=true."


def todays_bills(site: Site, profiles: Profiles) -> dict[str, Floats]:
    """By carrier with a demand and with charges by the month: dollars by part and month."""
    month, bills = months(profiles.steps, profiles.step_hours), {}
    for carrier, tariff in tariffs_of(site, profiles).items():
        if (demand := profiles.by_carrier.get(carrier)) is not None:
            bills[carrier] = tariff.bill(demand, month, profiles.step_hours)
            bills[carrier][ENERGY] += by_month(np.add, profiles.price.get(carrier, 0.0) * demand, month)
    return bills


def todays_differences(
    site: Site, hourly: Profiles, files: Mapping[str, TariffFile], rates: Mapping[str, Rates]
) -> Iterator[str]:
    """A note with today's bill by the record itself, where tiers are simplified or the model's differs."""
    for carrier, by_part in todays_bills(site, hourly).items() if files else ():
        if carrier not in files:
            continue
        modelled, real = by_part.sum(), files[carrier].bill(hourly.by_carrier[carrier]).sum()
        note = f"{files[carrier].path.name}: by the record itself, today's bill is {dollars(real)} a year"
        if abs(real - modelled) >= 1:
            yield f"{note}, and in the model {dollars(modelled)}, whose months begin in standard time."
        elif rates[carrier].warnings:
            yield f"{note}, as it is with the simplified tiers."


def hidden_peaks(site: Site, hourly: Profiles, step_hours: int) -> list[str]:
    """A warning for each carrier whose peaks are charged for, if steps are longer than an hour."""
    if step_hours == 1:
        return []
    coarse, warnings = hourly.aggregate(step_hours), []
    by_hour, by_step = todays_bills(site, hourly), todays_bills(site, coarse)
    for carrier, tariff in tariffs_of(site, hourly).items():
        if not any(charge.on_peak and charge.rate.any() for charge in tariff.charges):
            continue
        figures = ""
        if carrier in by_hour and hourly.by_carrier[carrier].any():
            true, seen = hourly.by_carrier[carrier].max(), coarse.by_carrier[carrier].max() / step_hours
            due, counted = (
                bills[carrier][[DEMAND, TIME_OF_USE_DEMAND]].sum() for bills in (by_hour, by_step)
            )
            figures = (
                f" Today's demand peaks at {seen:,.4g} MW in them, and at {true:,.4g} MW by the hour "
                f"({seen / true - 1:+.1%})."
            )
            if due:
                figures += (
                    f" Its demand charges come to {dollars(counted)} a year, and to {dollars(due)} by the "
                    f"hour ({counted / due - 1:+.1%})."
                )
            if counted > due * (1 + 1e-9):
                figures += (
                    " They are higher because a step counts in a demand period if any of its hours does."
                )
        warnings.append(
            f"Steps of {step_hours} h understate the peaks of {carrier}, which are charged for.{figures} "
            "resolution=1h counts every hour."
        )
    return warnings
