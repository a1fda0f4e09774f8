"""Notes and warnings on settings that are possible, but may not do what was meant."""

from collections.abc import Iterator

from campuszero.model.common import CARRIERS
from campuszero.runner.config.schema import Config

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
    if unused := [name for name in config.technologies if name not in config.candidates]:
        notes.append(f"site.carriers has no heat, so these are left out: {', '.join(unused)}.")
    if config.step_hours > _COARSEST_RELIABLE_HOURS and config.plan is None:
        warnings.append(
            f"Steps of {config.step_hours} h hide nights and peaks, so the plan builds too little and its "
            "cost is too low: on the METU campus by 3% at 8 h, and by 24% at 24 h. Decide from resolution=2h."
        )
    elif config.step_hours == _COARSEST_RELIABLE_HOURS and config.plan is None:
        notes.append("Steps of 4 h understate the cost, on the METU campus by 2%. Decide from resolution=2h.")
    schedules = config.site.schedules()
    for name, technology in config.candidates.items():
        schedules |= {f"technologies.{name}.{key}": years for key, years in technology.schedules().items()}
    for key, schedule in schedules.items():
        if late := [year for year in schedule if year > config.tree.years]:
            warnings.append(f"{key} names year {min(late)}, but the plan ends with year {config.tree.years}.")
    for key, prices in ("price", config.network.prices), ("export_price", config.site.export_price):
        for carrier, price in prices.items():
            if not isinstance(price, str) and price > 2:
                warnings.append(f"site.{key}.{carrier} is ${price:g} for one kWh. Was a price per MWh meant?")
    warnings += [*_on_orders(config), *_on_paths(config)]
    for carrier, factor in config.site.emission_factor.items():
        if not isinstance(factor, str) and factor > 3:
            warnings.append(f"site.emission_factor.{carrier} is {factor:g} kg for one kWh. Were grams meant?")
    return notes, warnings


def _on_paths(config: Config) -> Iterator[str]:
    if config.outlook and config.tree.stages == 1:
        yield "outlook has no effect with tree.stages=1: its branches are taken between stages."
    if config.risk.weight == 1 and config.risk.level > 0:
        yield (
            "With risk.weight=1 only the dearest paths count, so the plan may waste money on the others. "
            "A weight of 0.99 prevents that."
        )


def _on_orders(config: Config) -> Iterator[str]:
    required, horizon = {t.requires for t in config.candidates.values()}, config.tree.years
    for name, technology in ((n, t) for n, t in config.candidates.items() if t.buildable):
        key = f"technologies.{name}"
        if technology.cost == 0 and technology.max_units is None:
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
