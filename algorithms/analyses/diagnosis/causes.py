"""From the limits that could be loosened to the cause, in words."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from campuszero.algorithms.analyses.diagnosis.limits import Diagnosis, Limits
from campuszero.algorithms.analyses.diagnosis.shortfalls import Conflict, Shortfalls, UnmetDemand
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.outage import date_of
from campuszero.model.campus.schedule import Schedule
from campuszero.model.campus.technology import Generator, Storage, Technology, flows
from campuszero.model.campus.zone import Balance, in_words
from campuszero.model.instance import Instance
from campuszero.model.investment.program import area_limits
from campuszero.model.validation.orders import with_all_closed


def diagnose(instance: Instance, settings: Settings, monitor: Monitor) -> Diagnosis:
    """For an infeasible instance. Each value is within 0.15% of the smallest, unless the cause says so."""
    instance = _deciding_part(instance)
    limits, site, crowded = Limits(instance, settings, monitor), instance.site, _first_crowded_year(instance)
    budget = limits.budget()
    debt, offsets = limits.debt_service(), limits.offsets()
    area = limits.area() if budget is None and _is_limit(site.area) else None
    bounded = [zone.name for zone in site.zones if budget is None and _is_limit(zone.area)]
    zone_areas = {zone: least for zone in bounded if (least := limits.area(zone)) is not None}
    share, tonnes = limits.purchase_share(), limits.emission_limit()
    imports, exports = limits.connections("import_limit"), limits.connections("export_limit")
    shortfalls = Shortfalls(instance, settings, monitor)
    unmet = shortfalls.unmet_demand() if crowded is None else None
    conflict = shortfalls.conflict() if crowded is None and unmet is None else None
    limits.caveats += shortfalls.caveats
    eased = limits.constraints()

    target = _target(instance)
    if unmet is not None:
        cause = _shortfall(instance, unmet, list(imports))
        if (
            not unmet.outages
            and 0 in unmet.share_met.values()
            and (reason := _lack_of_supply(replace(instance, site=site.without_targets()), unmet.year))
        ):
            cause += f" The cause is that {reason}."
    elif conflict is not None and (conflict.year or not limits.cures):
        cause = _conflict(conflict, target)
    elif eased:
        keys = " and ".join(f"constraints.{name}" for name in eased)
        cause = f"No plan meets {target} within {keys}{' and the budget' * (budget is not None)}."
    elif budget is not None:
        cause = f"The budget is too small to build, in time and in every scenario, what meets {target}."
    elif debt is not None:
        cause = f"site.debt_service_limit is too low to pay for what meets {target}."
    elif offsets is not None:
        cause = f"site.offset_limit is too low to meet {target}, whatever the budget."
    elif crowded is not None:
        cause = f"What is already installed covers more than the area allowed in year {crowded}."
    elif area is not None:
        cause = f"The area is too small for the equipment that meets {target}, whatever the budget."
    elif zone_areas:
        cause = f"The area of {' or '.join(zone_areas)} is too small to meet {target}, whatever the budget."
    elif limits.is_feasible_without_constraints():
        keys = ", ".join(f"constraints.{one.name}" for one in site.constraints)
        cause = f"No plan meets {target} within {keys}, and several of their bounds must be eased at once."
    elif _is_limit(site.area) and (needed := limits.area_without_budget()) is not None:
        cause = (
            f"The budget and the area are both too small to meet {target}. "
            f"Even an unlimited budget needs {needed:,.10g} m²."
        )
    elif limits.caveats:
        cause = f"No plan meets {target}."
    elif imports or exports:
        cause = f"The grid connection is too small to meet {target}, whatever the budget."
    else:
        cause = f"No budget or area is enough to meet {target}: {_missing_technology(instance)}."
    if (
        share is None
        and tonnes is None
        and unmet is None
        and not limits.caveats
        and site.interim_purchase_share
    ):
        cause += " Allowing purchases in the final year does not help: see site.interim_purchase_share."
    if conflict is not None and not conflict.year and limits.cures:
        cause += f" There would be a plan without {' and '.join(conflict.keys)}."
    if instance.recorded:
        cause += " That counts each year of robustness.years too, and fewer of them may ask less."
    cause = " ".join([cause, *limits.caveats])
    cures = tuple(limits.cures)
    return Diagnosis(
        cause,
        budget,
        area,
        share,
        tonnes,
        imports,
        exports,
        unmet,
        cures,
        eased,
        zone_areas,
        conflict,
        debt,
        offsets,
    )


def _deciding_part(instance: Instance) -> Instance:
    """What is built for the hardest path is affordable and enough on all the others, so that path decides.

    That fails where a better conversion takes too little of a carrier that may not be spilled, and
    where an outlook scales demand or emissions, since less of either can be harder too. So can any
    change under a user's constraint on flows.
    """
    leaf = instance.tree.hardest_leaf()
    advancing = {carrier for t in instance.processes if t.advancement for carrier in flows(t)[0]}
    scaled = any(node.outlook.demand or node.outlook.emission_factor for node in instance.tree.nodes)
    if leaf is None or scaled or instance.site.sides(on_flows=True) or advancing & {*instance.site.no_spill}:
        return instance
    return replace(instance, tree=instance.tree.through(leaf))


def _is_limit(schedule: Schedule) -> bool:
    return isinstance(schedule, Mapping) or math.isfinite(schedule)


def _target(instance: Instance) -> str:
    site, targets = instance.site, []
    if site.interim_purchase_share:
        targets.append("the limits on purchases")
    elif any(carrier in instance.profiles.price for carrier in site.final_purchase_share):
        targets.append("the final year's limit on purchases")
    if _is_limit(site.emission_limit):
        targets.append("the emission limit")
    outages = [f"outages.{name}" for name in dict.fromkeys(w.outage.name for w in instance.windows)]
    return " and ".join([*(targets or ["the demand"]), *outages])


def _from_hour(hour: int) -> str:
    """Hours count from 0, in a year of 365 days."""
    return f"the step from hour {hour:,} ({date_of(hour)})"


def _shortfall(instance: Instance, unmet: UnmetDemand, connections: list[str]) -> str:
    def place(name: str) -> str:
        return "{} in {}".format(*Balance.named(name)) if instance.site.zones else name

    asked = "what is asked" if len(unmet.outages) > 1 else "the demand"
    serve = next((w.outage.serve for w in instance.windows if (w.outage.name,) == unmet.outages), {})
    shares = " and ".join(
        f"{share * serve.get(Balance.named(name).carrier, 1):.2%} of {asked} for {place(name)}"
        for name, share in unmet.share_met.items()
    )
    plant = "The plant, and what may be built by then,"
    if connections:
        plant = f"The grid connection for {' and '.join(connections)} is too small. With it, the plant"
    worst = "".join(
        f" The lack of {place(name)} is greatest in {_from_hour(hour)}." for name, hour in unmet.hour.items()
    )
    covered = f"it can cover at most {shares} in every step"
    if unmet.outages:
        keys = " and ".join(f"outages.{name}" for name in unmet.outages)
        return (
            f"{plant} cannot get through {keys} in year {unmet.year}: {covered}.{worst} Lower serve or "
            "spare_mw, give it a later first_year or a lost_load_price, or allow more plant."
        )
    return f"{plant} cannot meet the demand in year {unmet.year}: {covered}.{worst}"


def _conflict(conflict: Conflict, target: str) -> str:
    keys = " and ".join(conflict.keys)
    if conflict.year is None:
        return f"No plan meets {target} with {keys}. Lower that, or let the plant close with retirable: true."
    when = "" if conflict.hour is None else f", least of all in {_from_hour(conflict.hour)}"
    return (
        f"In year {conflict.year}, {keys} cannot be kept in the zone {' or '.join(conflict.zones)}{when}: "
        "what the plant must take cannot be supplied, or what it must make cannot be used or spilled. Lower "
        "that, add a source or a use, or let the plant close with retirable: true."
    )


def _first_crowded_year(instance: Instance) -> int | None:
    nothing = with_all_closed(instance, np.zeros(instance.plan_shape))
    crowded = np.any([area.at(nothing) > most for area, most in area_limits(instance).values()], axis=0)
    return min((instance.node_years[index].year for index in np.flatnonzero(crowded)), default=None)


def _can_serve(technology: Technology, year: int) -> bool:
    if technology.in_place(year):
        return True
    return technology.buildable and technology.first_year + technology.lead_time <= year


def _lack_of_supply(instance: Instance, year: int) -> str | None:
    """A carrier without a source, or a lull without a store. No money or space helps against either."""
    period = instance.year(year)
    for_sale, is_clean = period.import_limit > 0, ~period.emission_factor.any(axis=1)
    freely = for_sale & np.isinf(period.purchase_limit) & (is_clean | math.isinf(period.emission_limit))
    in_time = [t for t in instance.technologies if _can_serve(t, year)]

    topology, names = instance.topology, [in_words(balance.name) for balance in instance.topology.balances]
    running = [topology.flows(process) for process in topology.processes if _can_serve(process, year)]

    def steps_with_supply(bought: np.ndarray, stored: Iterable[int]) -> np.ndarray:
        """By balance. One that is `stored` has a supply in every step if it has one in any."""
        supplied = np.repeat(period.at_centre(bought)[:, None], period.steps, axis=1)
        for source in (topology.source_of(t) for t in in_time if isinstance(t, Generator)):
            supplied[source.balance] |= period.output[topology.sources.index(source)] > 0
        for _ in range(len(names) + 1):
            for balance in stored:
                supplied[balance] |= supplied[balance].any()
            for inputs, outputs in running:
                supplied[list(outputs)] |= supplied[list(inputs)].all(axis=0)
        return supplied

    ever = steps_with_supply(freely, range(len(names)))
    for balance in np.flatnonzero(period.demand.any(axis=1) & ~ever.any(axis=1)):
        when = " in the final year" if year == instance.tree.years else f" in year {year}"
        when *= len(in_time) < len(instance.technologies)
        carrier = topology.balances[balance].carrier
        other = f"allow {carrier} to be purchased" if names[balance] == carrier else "a link that brings it"
        return f"no technology supplies {names[balance]}{when}. Add one, or {other}"
    stored = [topology.store_of(t).balance for t in in_time if isinstance(t, Storage)]
    supplied = steps_with_supply(for_sale & (period.purchase_limit > 0), stored)
    for name, lulls in zip(names, ((period.demand > 0) & ~supplied).sum(axis=1).tolist(), strict=True):
        if lulls:
            return (
                f"nothing generates {name} in {lulls:,} of the year's {period.steps:,} steps, as on "
                "calm days or at night, and no storage can carry energy there. Add storage, or a source that "
                "runs at those times"
            )
    return None


def _missing_technology(instance: Instance) -> str:
    """What fails with money and space to spare."""
    if reason := _lack_of_supply(instance, instance.tree.years):
        return reason
    if any(math.isfinite(t.max_units) or not t.buildable for t in instance.technologies):
        return "max_units, requires and buildable allow too little. Allow more units, or add a technology"
    if any(node.unavailable for node in instance.tree.nodes):
        return "too little can be ordered where a branch has available: false. Add a technology for that case"
    if any(t.first_year + t.lead_time > 1 for t in instance.technologies):
        return "first_year and lead_time bring too little in time. Allow earlier orders, or add a technology"
    return (
        "at some times nothing generates, and no storage can carry energy there. "
        "Add storage, or a source that runs at those times"
    )
