"""From the model's objects to the parts of details.json."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from campuszero.model.campus.constraint import Constraint
from campuszero.model.campus.paper import beyond_the_paper
from campuszero.model.campus.schedule import Schedule, in_year
from campuszero.model.campus.technology import (
    Amount,
    Conversion,
    Generator,
    Link,
    Losses,
    Retrofit,
    Storage,
    Technology,
    availability_of,
    flows,
    must_run_of,
    nameplate,
)
from campuszero.model.campus.zone import Zone
from campuszero.model.common import CENTRE, Floats
from campuszero.model.costs import existing_om, unit_prices
from campuszero.model.instance import Instance
from campuszero.model.keys import changed_fields
from campuszero.model.scenarios.branching import advancements_of
from campuszero.model.solution.plan import Plan
from campuszero.runner.results.describe.ledger import describe_ledger
from campuszero.runner.results.describe.network import describe_closings, describe_network
from campuszero.runner.results.describe.operation import (
    energy_balance,
    hardest_week,
    store_years,
)
from campuszero.runner.results.describe.outages import describe_outages
from campuszero.runner.results.describe.today import actual_tonnes
from campuszero.runner.results.files import finite
from campuszero.runner.results.schema import details

_WORDED = {"capacity_mw", "capacity_mwh", "inputs", "outputs", "efficiency", "running_cost"}
_WORDED |= {"store", "power_mw", "losses", "one_way", "saves", "availability", "must_run", "standing_use"}


def describe_config(value: Any) -> Any:
    """The config in strict JSON: keys, paths and infinities become text."""
    if isinstance(value, Mapping):
        return {str(key): describe_config(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe_config(item) for item in value]
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)


def describe_inputs(instance: Instance, robustness: float = 0.0) -> details.Inputs:
    site, tree = instance.site, instance.tree
    years = range(1, tree.years + 1)
    counted = [instance.year(year) for year in years if instance.profiles.emission_factor]
    advancements = (one for one in advancements_of(instance.technologies) if one.branches)
    zones = {zone.name: zone for zone in (Zone(CENTRE), *site.zones)}
    return details.Inputs(
        step_hours=instance.profiles.step_hours,
        steps=instance.profiles.steps,
        years_per_stage=lengths if isinstance(lengths := tree.years_per_stage, int) else list(lengths),
        nodes=[
            details.TreeNode(
                number=node.number,
                parent=None if node.parent is None else tree.nodes[node.parent].number,
                stage=node.stage,
                probability=node.probability,
                label=node.label,
                path=tree.path_label(node),
                prospects=list(node.prospects),
                unit_efficiency={name: factor for name, factor in node.efficiency.items() if factor != 1},
            )
            for node in tree.nodes
        ],
        technologies=[_technology(technology, instance) for technology in instance.technologies],
        advancements=[details.AdvancementFacts(**asdict(a)) for a in advancements],
        carriers={carrier: _carrier(instance, row) for row, carrier in enumerate(instance.carriers)},
        budget=[finite(in_year(site.budget, year)) for year in years],
        area=[finite(in_year(site.area, year)) for year in years],
        discount_factor=site.discount_factor,
        discount_first_year=site.discount_first_year,
        demand_growth=site.demand_growth,
        salvage=bool(site.salvage),
        robustness=robustness,
        cost_of_buying=_cost_of_buying(instance),
        emission_limit=[finite(period.emission_limit) for period in counted],
        carbon_price=[period.carbon_price for period in counted],
        offset_price=[finite(period.offset_price) for period in counted],
        export_credit=site.export_credit and bool(instance.profiles.export_price),
        repeatable_final_year=site.repeatable_final_year,
        start_year=site.start_year,
        outlooks=[details.OutlookFacts(**asdict(outlook)) for outlook in tree.outlooks],
        given_nodes=[details.GivenNodeFacts(**asdict(node)) for node in tree.given],
        constraints=[_constraint(constraint, years) for constraint in site.constraints],
        zones=[_zone(zone, instance) for zone in zones.values()] if site.zones else [],
        outages=describe_outages(instance),
        name=site.name,
        salvage_as_annuity=site.salvage == "annuity",
        budget_carries_over=site.budget_carries_over,
        financing=details.FinancingFacts(**asdict(site.financing)) if site.financing else None,
        existing_debt_service=[in_year(site.existing_debt_service, year, before=0.0) for year in years]
        * bool(site.existing_debt_service),
        debt_service_limit=_limits(site.debt_service_limit, years),
        offset_limit=_limits(site.offset_limit, years),
        actual_tonnes=actual_tonnes(instance),
    )


def _limits(schedule: Schedule, years: range) -> list[float | None]:
    return [] if schedule == math.inf else [finite(in_year(schedule, year)) for year in years]


def _zone(zone: Zone, instance: Instance) -> details.ZoneFacts:
    pairs = zip(instance.topology.balances, instance.first_year.demand.sum(axis=1), strict=True)
    demand = {balance.carrier: mwh for balance, mwh in pairs if balance.zone == zone.name}
    return details.ZoneFacts(
        name=zone.name,
        demand_mwh={carrier: mwh for carrier, mwh in demand.items() if mwh},
        balances=list(demand),
        area=[finite(in_year(zone.area, year)) for year in range(1, instance.tree.years + 1)],
        coordinates=zone.coordinates and list(zone.coordinates),
        label=zone.label,
    )


def _constraint(constraint: Constraint, years: range) -> details.ConstraintFacts:
    least, most = ([*map(finite, side)] for side in zip(*map(constraint.bounds, years), strict=True))
    return details.ConstraintFacts.model_validate(asdict(constraint) | {"at_least": least, "at_most": most})


def _technology(technology: Technology, instance: Instance) -> details.TechnologyFacts:
    (size, unit), years, made = nameplate(technology), range(1, instance.tree.years + 1), None
    if isinstance(technology, Generator):
        made = technology.scale * instance.profiles.output[technology.series].sum()
    grant = [in_year(technology.grant, year, before=0.0) for year in years]
    return details.TechnologyFacts.model_validate(
        {
            "carrier": " and ".join(sorted(getattr(technology, "saves", flows(technology)[1]))) or "nothing",
            **vars(technology),
            "max_units": finite(technology.max_units),
            "installed": [*map(asdict, technology.installed)],
            "grant": grant if any(grant) else [],
            "operation": describe_operating(technology),
            "kind": technology.kind.replace("_", " "),
            "size": size,
            "annual_mwh": made,
            "unit": unit,
            "advancement": technology.advancement and technology.advancement.name,
        }
    )


def describe_operating(technology: Technology) -> str:
    """What the usual figures leave unsaid of it. It is empty for the paper's technologies.

    A key that has no words of its own is shown by name, so that `check=true`, the report and the comparison
    with a stored plan's campus all see it.
    """
    worded = _WORDED | {*details.TechnologyFacts.model_fields}
    others = [f"{key} {getattr(technology, key)}" for key in changed_fields(technology) if key not in worded]
    return ", ".join(filter(None, [_operating_words(technology), *_rules_in_words(technology), *others]))


def _rules_in_words(technology: Technology) -> Iterator[str]:
    if (share := availability_of(technology)) != 1:
        yield (
            f"available as the series {share} says"
            if isinstance(share, str)
            else f"{100 * share:.4g}% available"
        )
    if least := must_run_of(technology):
        yield f"must run at {100 * least:.4g}%"
    if isinstance(technology, Storage) and technology.running_cost:
        yield f"${technology.running_cost:g}/kWh discharged"
    for carrier, megawatts in technology.standing_use.items():
        yield f"always takes {megawatts:g} MW of {carrier}"


def _operating_words(technology: Technology) -> str:
    def amounts(by_carrier: Mapping[str, Amount]) -> str:
        return " + ".join(f"{amount} {carrier}" for carrier, amount in by_carrier.items()) or "nothing"

    if isinstance(technology, Conversion):
        divided = "" if technology.efficiency == 1 else f", divided by {technology.efficiency},"
        paid = f", at ${technology.running_cost:g}/kWh" if technology.running_cost else ""
        return f"turns {amounts(technology.inputs)}{divided} into {amounts(technology.outputs)}{paid}"
    if isinstance(technology, Link):
        way = ("from {} to {}" if technology.one_way else "between {} and {}").format(*technology.between)
        return f"moves {technology.carrier} {way}, of which {100 * technology.efficiency:.4g}% arrives"
    if isinstance(technology, Retrofit):
        return "saves " + " and ".join(f"{100 * share:.4g}% of {c}" for c, share in technology.saves.items())
    if isinstance(technology, Storage) and (technology.store or technology.power_mw is not None):
        power, losses = (
            "" if technology.power_mw is None else f" at {technology.power_mw:g} MW",
            technology.losses,
        )
        return (
            f"stores {technology.carrier} in {technology.store or 'its main store'}{power}, "
            f"{100 * losses.charge_efficiency:.4g}% in and {100 * losses.discharge_efficiency:.4g}% out, "
            f"losing {100 * losses.self_discharge:.3g}% an hour"
        )
    return ""


def _carrier(instance: Instance, row: int) -> details.CarrierFacts:
    site, horizon, carrier = instance.site, instance.tree.years, instance.carriers[row]
    year = instance.first_year
    demand, price = year.by_carrier(year.demand)[row], year.price[row]
    profiles, losses = instance.profiles, {store.name: store.losses for store in instance.stores}
    means = (
        series[carrier].mean() if carrier in series else None
        for series in (profiles.export_price, profiles.emission_factor)
    )
    export_price, emission_factor = means
    return details.CarrierFacts(
        demand_mwh=demand.sum(),
        peak_mw=demand.max() / instance.profiles.step_hours,
        mean_price=np.average(price, weights=demand if demand.any() else None),
        price_escalation=site.price_escalation.get(carrier, 0.0),
        purchase_share_limit=[
            finite(site.purchase_share(carrier, t, horizon)) for t in range(1, horizon + 1)
        ],
        **asdict(losses.get(carrier, Losses())),
        purchasable=bool(instance.first_year.for_sale[row]),
        is_input=any(carrier in flows(p)[0] for p in instance.processes if not isinstance(p, Link))
        or any(carrier in technology.standing_use for technology in instance.technologies),
        mean_export_price=export_price,
        import_limit_mw=finite(site.import_limit(carrier, horizon)),
        import_limit_by_year=_limits(own, range(1, horizon + 1))
        if isinstance(own := site.import_limit_mw.get(carrier), Mapping)
        else [],
        label=site.label.get(carrier),
        actual_mwh=site.actual_purchases.get(carrier),
        export_limit_mw=site.export_limit_mw.get(carrier),
        demand_charge=list(site.demand_charge.get(carrier, ())),
        emission_factor=emission_factor,
        emission_factor_change=site.emission_factor_change.get(carrier, 0.0),
        spills=carrier not in site.no_spill,
        tariff=profiles.tariff[carrier].name if carrier in profiles.tariff else None,
    )


def _cost_of_buying(instance: Instance) -> float | None:
    beyond = {*beyond_the_paper(instance.site, instance.technologies, instance.profiles)}
    if beyond - {"site.emission_limit"} or instance.tree.has_outlooks:
        return None
    instance = instance.through(instance.tree.leaves[0])  # With nothing built, all paths are alike.
    upkeep, total = existing_om(instance), 0.0
    for node_year in instance.node_years:
        period, generated = instance.period(node_year), np.zeros(1)
        if any(technology.existing or technology.installed for technology in instance.technologies):
            existing = instance.capacity.constant[instance.capacity_slices[node_year.index]]
            generated = period.generation(period.fleet(existing))
        bill = (period.price * np.maximum(period.demand - generated, 0)).sum()
        total += (bill + upkeep[node_year.index]) * instance.site.discount(node_year.year)
    return total


def describe_investments(instance: Instance, units: Floats) -> details.Investments:
    totals = [instance.total_in_service({t.name: nameplate(t)[0]}) for t in instance.technologies]
    in_service = np.column_stack([total.at(units) for total in totals]).clip(0).tolist()
    orders, spending = (
        instance.split(values)[0].tolist() for values in (units, units * unit_prices(instance))
    )
    closings = describe_closings(instance, units)
    return details.Investments(units=orders, spending=spending, in_service=in_service, closings=closings)


def describe_operation(instance: Instance, plan: Plan) -> details.Operation:
    purchased = np.array([dispatch.purchase.sum(axis=1) for dispatch in plan.dispatch])
    path, by_carrier = instance.likeliest_path, instance.first_year.by_carrier
    demand = np.array([by_carrier(instance.period(one).demand.sum(axis=1)) for one in instance.node_years])
    return details.Operation(
        cost=plan.node_year_costs.sum(axis=1).tolist(),
        purchased_share={
            carrier: (purchased[:, row] / demand[:, row]).tolist()
            for row, carrier in enumerate(instance.carriers)
            if demand[:, row].all() and carrier in instance.profiles.price
        },
        hardest_week=hardest_week(instance, plan),
        tonnes=[year.tonnes for year in plan.accounts] if instance.profiles.emission_factor else None,
        ledger=describe_ledger(instance, plan),
        balances=[
            energy_balance(instance, plan, node_year)
            for node_year in path
            if node_year.year in (1, len(path))
        ],
        stores=store_years(instance, plan, path[-1]),
        network=describe_network(instance, plan),
    )
