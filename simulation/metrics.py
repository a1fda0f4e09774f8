"""What a replication is measured by. docs/explanation/simulation.md defines each metric."""

from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType
from typing import Final, NamedTuple

import numpy as np

from campuszero.model.campus.schedule import in_year
from campuszero.model.campus.technology import FORCING, unforced
from campuszero.model.common import Floats
from campuszero.model.costs import account
from campuszero.model.instance import Instance
from campuszero.model.operation.dispatch import misses
from campuszero.model.tolerances import FEASIBILITY
from campuszero.simulation.window import Decisions, Flows, Span

METRICS: Final = (
    "purchase_cost",
    "purchase_cost_electricity",
    "purchase_cost_heat",
    "purchased_mwh_electricity",
    "purchased_mwh_heat",
    "shortfall_percent_electricity",
    "shortfall_percent_heat",
)
"""Those of the paper, which every simulation has first. `metric_names` gives all of a campus's."""


class Totals(NamedTuple):
    """Of one node-year. Costs are discounted dollars, and arrays are by carrier."""

    purchase_cost: Floats
    purchased: Floats
    demand: Floats
    peak_mw: Floats
    unmet: Floats
    """By balance."""
    operating_cost: float = 0.0
    tonnes: float = 0.0
    offsets: float = 0.0
    excess: float = 0.0
    """Tonnes over the limit for which there are no offsets. Round-off is none, as in a plan's check."""
    meets_demand: bool = True
    keeps_purchase_limits: bool = True
    misses: Floats | float = 0.0
    """By side of the constraints on flows, as `dispatch.misses` gives them."""
    missed: Mapping[str, float] = MappingProxyType({})
    """As `Flows` has it."""


def year_totals(span: Span, decisions: Decisions | Flows) -> Totals:
    period, purchase = span.realised, decisions.purchase
    if isinstance(decisions, Flows):
        year, unmet = account(period, decisions.dispatch), decisions.unmet.sum(axis=1)
        paid, whole = span.discount * year.purchases, span.discount * year.total
        tonnes, offsets = year.tonnes, year.offsets
    else:  # The paper's campus pays for nothing but its purchases.
        paid, unmet = (span.discount * period.price * purchase).sum(axis=1), np.zeros(len(purchase))
        whole, tonnes, offsets = paid.sum(), float(np.vdot(period.emission_factor, purchase)), 0.0
    demand, purchased = period.by_carrier(period.demand.sum(axis=1)), purchase.sum(axis=1)
    excess, round_off = tonnes - offsets - period.emission_limit, FEASIBILITY * demand.sum()
    return Totals(
        paid,
        purchased,
        demand,
        purchase.max(axis=1) / period.step_hours,
        unmet,
        whole,
        tonnes,
        offsets,
        excess if excess > 0 and excess > round_off * period.emission_factor.mean(axis=1).max() else 0.0,
        meets_demand=unmet.sum() <= round_off,
        keeps_purchase_limits=(purchased <= period.purchase_limit + round_off).all(),
        misses=misses(period, decisions.dispatch) if isinstance(decisions, Flows) else 0.0,
        missed=decisions.missed if isinstance(decisions, Flows) else {},
    )


def emission_limits(instance: Instance) -> dict[int, float]:
    limits = {year: in_year(instance.site.emission_limit, year) for year in range(1, instance.tree.years + 1)}
    return {year: limit for year, limit in limits.items() if np.isfinite(limit)}


def metric_names(instance: Instance) -> tuple[str, ...]:
    none = np.zeros(len(instance.carriers))
    idle = Totals(none, none, none, none, np.zeros(len(instance.topology.balances)))
    return tuple(_of_path(instance, [idle] * instance.tree.years))


def path_metrics(instance: Instance, totals: Sequence[Totals]) -> Floats:
    """A row per path with the values of `metric_names`, from the totals of all node-years."""
    paths = (
        [totals[node_year.index] for node_year in instance.path_node_years(leaf)]
        for leaf in instance.tree.leaves
    )
    return np.array([list(_of_path(instance, years).values()) for years in paths], dtype=float)


def _of_path(instance: Instance, years: Sequence[Totals]) -> dict[str, float]:
    def over_years(field: str) -> Floats:
        return np.array([getattr(year, field) for year in years])

    def by_carrier(name: str, values: Floats, carriers: Collection[str]) -> dict[str, float]:
        return {f"{name}_{c}": values[row] for row, c in enumerate(instance.carriers) if c in carriers}

    def by_year(name: str, values: Floats, chosen: Collection[int]) -> dict[str, float]:
        return {f"{name}_year_{year}": values[year - 1] for year in chosen}

    site, profiles, last, numbers = instance.site, instance.profiles, years[-1], range(1, len(years) + 1)
    cost, tonnes, excess = map(over_years, ("purchase_cost", "tonnes", "excess"))
    shortfall = np.divide(last.purchased, last.demand, out=np.zeros(len(last.demand)), where=last.demand > 0)

    metrics = dict.fromkeys(METRICS, 0.0)
    metrics |= {"purchase_cost": cost.sum(), "operating_cost": over_years("operating_cost").sum()}
    metrics |= by_carrier("purchase_cost", cost.sum(axis=0), profiles.price)
    metrics |= by_carrier("purchased_mwh", over_years("purchased").sum(axis=0), profiles.price)
    metrics |= by_carrier("shortfall_percent", 100 * shortfall, profiles.demand)
    metrics |= by_carrier("peak_mw", over_years("peak_mw").max(axis=0), profiles.price)
    unmet, topology = over_years("unmet").sum(axis=0), instance.topology
    metrics |= by_carrier("unmet_mwh", instance.first_year.by_carrier(unmet), profiles.demand)
    for row, (carrier, zone) in enumerate(topology.balances if site.zones else ()):
        if instance.first_year.demand[row].any():
            metrics[f"zone_unmet_mwh_{carrier}.{zone}"] = unmet[row]
    for key in FORCING:
        if any(unforced(technology, [key]) != technology for technology in instance.technologies):
            metrics[f"missed_mwh_{key}"] = sum(year.missed.get(key, 0.0) for year in years)
    metrics["on_target"] = all([*over_years("meets_demand"), last.keeps_purchase_limits, not last.excess])
    if profiles.emission_factor:
        metrics |= {"tonnes": tonnes.sum(), **by_year("tonnes", tonnes, numbers)}
    if limited := emission_limits(instance):
        metrics |= {"excess_tonnes": excess.sum(), "over_limit": any(excess)}
        metrics |= by_year("over_limit", np.sign(excess), limited)
    if any(np.isfinite(in_year(site.offset_price, year)) for year in limited):
        metrics["offsets"] = over_years("offsets").sum()
    sides = site.sides(on_flows=True)
    missed = np.max([np.broadcast_to(year.misses, len(sides)) for year in years], axis=0)
    for one in (one for one in site.constraints if one.is_on_flows):
        worst = one.scale * missed[[side.constraint is one for side in sides]].max(initial=0.0)
        metrics |= {f"breaks_{one.name}": worst > 0, f"miss_{one.name}": worst}
    return metrics
