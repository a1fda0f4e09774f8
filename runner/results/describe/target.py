"""What a campus must reach by its last year, in words that claim no more than the limits ensure."""

from campuszero.model.common import CARRIERS
from campuszero.runner.results.schema.details import CarrierFacts, Inputs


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
