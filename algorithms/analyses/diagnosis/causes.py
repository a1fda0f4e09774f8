"""From the limits that could be loosened to the cause, in words."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from campuszero.algorithms.analyses.diagnosis.limits import Diagnosis, UnmetDemand
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.schedule import Schedule, in_year
from campuszero.model.campus.technology import Storage, Technology, flows
from campuszero.model.instance import Instance
from campuszero.model.operation.period import processes_of, sources_of


def diagnose(instance: Instance, settings: Settings, monitor: Monitor) -> Diagnosis:
    """For an infeasible instance. Each value is within 0.15% of the smallest, unless the cause says so."""
    # Imported here so that reading a stored diagnosis does not load the compiler.
    from campuszero.algorithms.analyses.diagnosis.limits import Limits

    instance = _deciding_part(instance)
    limits, site, crowded = Limits(instance, settings, monitor), instance.site, _first_crowded_year(instance)
    budget = limits.budget()
    area = limits.area() if budget is None and _is_limit(site.area) else None
    share, tonnes = limits.purchase_share(), limits.emission_limit()
    imports, exports = limits.connections("import_limit"), limits.connections("export_limit")
    unmet = limits.unmet_demand() if crowded is None else None
    eased = limits.constraints()

    target = _target(instance)
    if unmet is not None:
        cause = _shortfall(unmet, list(imports))
        if 0 in unmet.share_met.values() and (
            reason := _lack_of_supply(replace(instance, site=site.without_targets()), unmet.year)
        ):
            cause += f" The cause is that {reason}."
    elif eased:
        keys = " and ".join(f"constraints.{name}" for name in eased)
        cause = f"No plan meets {target} within {keys}{' and the budget' * (budget is not None)}."
    elif budget is not None:
        cause = f"The budget is too small to build, in time and in every scenario, what meets {target}."
    elif crowded is not None:
        cause = f"What is already installed covers more than the area allowed in year {crowded}."
    elif area is not None:
        cause = f"The area is too small for the equipment that meets {target}, whatever the budget."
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
    if instance.recorded:
        cause += " That counts each year of robustness.years too, and fewer of them may ask less."
    cause = " ".join([cause, *limits.caveats])
    return Diagnosis(cause, budget, area, share, tonnes, imports, exports, unmet, tuple(limits.cures), eased)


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
    return " and ".join(targets) or "the demand"


def _shortfall(unmet: UnmetDemand, connections: list[str]) -> str:
    shares = " and ".join(f"{share:.2%} of the demand for {name}" for name, share in unmet.share_met.items())
    plant = "The plant, and what may be built by then,"
    if connections:
        plant = f"The grid connection for {' and '.join(connections)} is too small. With it, the plant"
    return (
        f"{plant} cannot meet the demand in year {unmet.year}: it can cover at most {shares} in every step."
    )


def _first_crowded_year(instance: Instance) -> int | None:
    crowded = (
        b.year
        for b in instance.node_years
        if instance.area.constant[b.index] > in_year(instance.site.area, b.year)
    )
    return min(crowded, default=None)


def _can_serve(technology: Technology, year: int) -> bool:
    if technology.existing and year <= technology.last_existing_year:
        return True
    return technology.buildable and technology.first_year + technology.lead_time <= year


def _lack_of_supply(instance: Instance, year: int) -> str | None:
    """A carrier without a source, or a lull without a store. No money or space helps against either."""
    period, profiles = instance.year(year), instance.profiles
    for_sale, is_clean = period.import_limit > 0, ~period.emission_factor.any(axis=1)
    freely = for_sale & np.isinf(period.purchase_limit) & (is_clean | math.isinf(period.emission_limit))
    in_time = [t for t in instance.technologies if _can_serve(t, year)]

    def steps_with_supply(bought: np.ndarray, stored: set[str]) -> dict[str, np.ndarray]:
        """By carrier. One that is `stored` has a supply in every step if it has one in any."""
        supplied = {c: np.full(period.steps, own) for c, own in zip(instance.carriers, bought, strict=True)}
        for carrier, series in sources_of(in_time):
            supplied[carrier] |= profiles.output[series] > 0
        for _ in range(len(instance.carriers) + 1):
            for carrier in stored:
                supplied[carrier] |= supplied[carrier].any()
            for inputs, outputs in map(flows, processes_of(in_time)):
                for carrier in outputs:
                    supplied[carrier] |= np.all([supplied[taken] for taken in inputs], axis=0)
        return supplied

    ever = steps_with_supply(freely, {*instance.carriers})
    for carrier in (c for c, demand in profiles.demand.items() if demand.any() and not ever[c].any()):
        when = " in the final year" if year == instance.tree.years else f" in year {year}"
        when *= len(in_time) < len(instance.technologies)
        return f"no technology supplies {carrier}{when}. Add one, or allow {carrier} to be purchased"
    stored = {t.carrier for t in in_time if isinstance(t, Storage)}
    supplied = steps_with_supply(for_sale & (period.purchase_limit > 0), stored)
    for carrier, demand in profiles.demand.items():
        if lulls := int(((demand > 0) & ~supplied[carrier]).sum()):
            return (
                f"nothing generates {carrier} in {lulls:,} of the year's {period.steps:,} steps, as on "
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
