"""What a campus must reach by its last year, in words that claim no more than the limits ensure."""

from collections.abc import Mapping
from typing import Any

from campuszero.model.common import CARRIERS
from campuszero.runner.results.schema.details import CarrierFacts, Inputs
from campuszero.runner.results.schema.summary import Summary


def describe_target(inputs: Inputs) -> str:
    """It completes "The plan …"."""
    year, limit, bought = inputs.calendar.name(inputs.years), _emission_limit(inputs), _still_bought(inputs)
    demands = [name for name, facts in inputs.carriers.items() if facts.demand_mwh]
    if not bought:
        return f"reaches net zero in {year}, when the campus makes all its own {listed(demands)}"

    allowances = ["with exports counted against its purchases"] * inputs.export_credit
    allowances += ["with offsets where it needs them"] * bool(
        inputs.offset_price and inputs.offset_price[-1] is not None
    )
    counted = "".join(f", {words}" for words in allowances)
    uncounted = [name for name, facts in bought.items() if facts.emission_factor is None]
    if limit == 0 and not uncounted:
        return f"reaches net zero CO2 in {year}{counted}"

    limits = [
        f"{f'at most {100 * share:.3g}%' if share else 'none'} of the campus's {name}"
        for name in demands
        if inputs.carriers[name].purchasable
        and (share := inputs.carriers[name].purchase_share_limit[-1]) is not None
    ]
    goals = [f"buys {listed(limits)}"] if limits else []
    goals += [] if limit is None else [f"emits at most {limit:,.0f} t of CO2"]
    if not goals:
        return f"has no limit on purchases or emissions in {year}, and seeks only the least cost"
    free = [name for name in _unlimited(inputs) if name in bought]
    aside = f". It may still buy {listed(free)}" if free else ""
    return f"{', and '.join(goals)} in {year}{counted if limit is not None else ''}{aside}"


def loopholes(inputs: Inputs) -> list[str]:
    """Warnings of what can be bought without any limit: any fuel, and any carrier that a target overlooks."""
    has_target = _emission_limit(inputs) is not None
    return [
        f"In {inputs.calendar.name(inputs.years)} {name} can be bought without any limit, so the plan is not "
        f"bound to reach net zero. Set site.final_purchase_share.{name}=0, or "
        f"site.emission_factor.{name} and site.emission_limit."
        for name in _unlimited(inputs)
        if (facts := inputs.carriers[name]).import_limit_mw is None
        and (has_target or not (facts.demand_mwh or name in CARRIERS))
    ]


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _emission_limit(inputs: Inputs) -> float | None:
    return inputs.emission_limit[-1] if inputs.emission_limit else None


def _still_bought(inputs: Inputs) -> dict[str, CarrierFacts]:
    """The carriers in use of which the last year may buy some. Any share of no demand is none."""
    return {
        name: facts
        for name, facts in inputs.carriers.items()
        if facts.purchasable
        and (facts.demand_mwh or facts.is_input)
        and ((share := facts.purchase_share_limit[-1]) is None or share * facts.demand_mwh)
    }


def _unlimited(inputs: Inputs) -> list[str]:
    """Those that neither a share nor the emission limit holds back."""
    capped = _emission_limit(inputs) is not None
    return [
        name
        for name, facts in _still_bought(inputs).items()
        if facts.purchase_share_limit[-1] is None and not (capped and facts.emission_factor is not None)
    ]


def describe_scope(summary: Summary, config: Mapping[str, Any]) -> str:
    """It follows the sentence that states the target."""
    simulation, replay = summary.simulation, ""
    is_history = config.get("simulation", {}).get("name") == "history"
    if is_history and simulation and simulation.replications_on_target is not None:
        replay = (
            f" Operated without foresight, it meets the target in {simulation.replications_on_target} of "
            f"{simulation.replications} recorded years."
        )
    if (years := summary.recorded_years) is None:
        has_years = any(config.get(section, {}).get("years") for section in ("site", "simulation"))
        unchecked = " The site's recorded years were not checked." * (has_years and not is_history)
        return "That is proven for one year of weather and demand, and for no other." + unchecked + replay

    if years.held < years.known:
        share = f"{years.held} of the {years.known} recorded years too; the others were not checked"
    else:
        few = {1: "the one recorded year", 2: "both recorded years"}
        share = f"{few.get(years.known, f'all {years.known} recorded years')} too"
    verb = "size" if len(years.sizing) > 1 else "sizes"
    sizing = f" {listed(years.sizing)} {verb} the system." if years.sizing else ""
    if replay and simulation and simulation.replications_on_target != simulation.replications:
        week = 168 // int(config.get("resolution", "2h").removesuffix("h"))
        replay += (
            " The proof assumes an operator who knows the year ahead. A week's foresight narrows or closes "
            f"the difference: simulation.window={week} simulation.known_steps={week} "
            "simulation.follow_plan=always."
        )
    return f"That is proven for {share}.{sizing}{replay}"
