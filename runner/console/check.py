"""`check=true`: what was read, and how large the problem is."""

import math
from calendar import month_abbr
from collections.abc import Iterator, Mapping
from dataclasses import asdict

import numpy as np

from campuszero.model.campus.schedule import Schedule
from campuszero.model.campus.tariff import PARTS, by_month, months
from campuszero.model.campus.technology import (
    Fallible,
    Generator,
    Project,
    Retrofit,
    Technology,
    flows,
    nameplate,
)
from campuszero.model.common import CENTRE, KWH_PER_MWH
from campuszero.model.instance import Instance
from campuszero.model.scenarios.branching import advancements_of
from campuszero.runner.config.groups import OwnMethod
from campuszero.runner.config.schema import Config
from campuszero.runner.console.logs import logging_to
from campuszero.runner.console.money import first_year_sections
from campuszero.runner.console.printing import columns, dollars, show, warn
from campuszero.runner.inputs import Inputs, load_inputs
from campuszero.runner.inputs.remarks import todays_bills
from campuszero.runner.job import Outcome
from campuszero.runner.report import wording
from campuszero.runner.report.outages import described
from campuszero.runner.resources.memory import (
    GB,
    estimated_bytes,
    memory_limit,
    operation_variables,
    require_memory,
)
from campuszero.runner.results import read_plan
from campuszero.runner.results.describe.inputs import describe_operating
from campuszero.runner.results.describe.target import describe_target
from campuszero.runner.results.schema.details import GivenNodeFacts
from campuszero.runner.steps.methods import choose_method

USABLE = "The inputs can be used. Leave out check=true to run."


def check(config: Config) -> Outcome:
    """Refuses what a run would refuse before its solve. Writes nothing."""
    with logging_to(None):
        inputs = load_inputs(config)
    show("\n\n".join(map("\n".join, describe_check(config, inputs))) + "\n")
    for warning in inputs.warnings:
        warn(warning)
    require_runnable(config, inputs.instance)
    show(USABLE)
    return Outcome(inputs.instance)


def describe_check(config: Config, inputs: Inputs) -> list[list[str]]:
    """Sections, each of a heading and its lines."""
    instance = inputs.instance
    sections = [
        _series(config, inputs),
        _economics(config, inputs),
        *_bills(inputs),
        *first_year_sections(instance, config.solver),
        *_zones(inputs),
        _technologies(inputs.nominal),
        *_constraints(inputs),
        *_uncertainty(instance),
        _size(config, instance),
    ]
    if inputs.notes:
        sections.append(["Repairs and assumptions", *(f"  {note}" for note in inputs.notes)])
    return sections


def require_runnable(config: Config, instance: Instance) -> None:
    if config.plan is None:
        require_memory(config, instance)
        if isinstance(config.method, OwnMethod):
            choose_method(config, threads=1)
    else:
        read_plan(config.plan.expanduser(), instance)


def _series(config: Config, inputs: Inputs) -> list[str]:
    rows, emitted = [], config.site.emission_factor.values()
    for name, values in inputs.read.series.items():
        label: str = (kind := config.series[name])
        if kind not in ("demand", "generation"):
            kind_of_rate = ("emissions", " kg/kWh") if name in emitted else ("price", " $/kWh")
            label, unit = kind_of_rate if kind == "price" else (kind, "")
            figures = f"mean {values.mean():.4g}{unit}", f"from {values.min():.4g} to {values.max():.4g}"
        else:
            figures = (
                f"{values.sum() / KWH_PER_MWH:,.0f} MWh a year",
                f"peak {values.max() / KWH_PER_MWH:,.2f} MW",
            )
        rows.append((name, label, *figures, inputs.read.origins[name]))
    return [f"Series, of {inputs.read.hours:,} hours", *columns(rows, "<<>><")]


def _economics(config: Config, inputs: Inputs) -> list[str]:
    instance, site = inputs.instance, inputs.instance.site
    rows = [
        ("budget", _limit(site.budget, "${:,.0f} a year")),
        ("area", _limit(site.area, "{:,.0f} m²")),
        ("discount factor", f"{site.discount_factor:.4g}"),
        ("demand growth", f"{site.demand_growth:.2%} a year"),
        ("salvage credit", "as an annuity" if site.salvage == "annuity" else "yes" if site.salvage else "no"),
    ]
    rows += [("unspent budget", "carries over")] * site.budget_carries_over
    if (financing := site.financing) is not None:
        rows.append(("financing", f"at {financing.rate:.2%} over {wording.count(financing.years, 'year')}"))
        rows.append(("debt service", _limit(site.debt_service_limit, "at most ${:,.0f} a year")))
    rows += [("offsets", _limit(site.offset_limit, "at most {:,.0f} t a year"))] * (
        site.offset_limit != math.inf
    )
    for carrier in instance.carriers:
        if carrier in config.network.wanted and (carrier in config.carriers or instance.processes):
            rows += [
                (f"{carrier} {label}", text) for label, text in _trade(config, instance, carrier).items()
            ]
    if instance.profiles.emission_factor:
        rows.append(("emission limit", _limit(site.emission_limit, "{:,.0f} t a year")))
        rows.append(("export credit", "yes" if site.export_credit else "no"))
    for key in ("carbon_price", "offset_price"):
        if getattr(config.site, key):
            rows.append(
                (
                    key.replace("_", " "),
                    _limit(getattr(site, key), "${:,g} a tonne").replace("no limit", "none"),
                )
            )
    rows += [("not spilled", ", ".join(site.no_spill))] * bool(site.no_spill)
    rows += [
        ("final year", "ends with at least the energy it began with in store")
    ] * site.repeatable_final_year
    rows.append(("target", f"the plan {describe_target(inputs.facts)}"))
    return ["Economics", *columns(rows, "<<")]


def _trade(config: Config, instance: Instance, carrier: str) -> dict[str, str]:
    site, last, facts = instance.site, instance.tree.years, {"price": "none: it cannot be bought"}

    def stated(value: float | str, unit: str) -> str:
        return f"the series {value}" if isinstance(value, str) else f"{value:g} {unit}"

    def changing(flat: str, rates: Mapping[str, float]) -> str:
        return f"{flat}, changing by {rates[carrier]:.2%} a year" if rates.get(carrier) else flat

    if carrier in instance.profiles.price:
        shares = {
            **site.interim_purchase_share.get(carrier, {}),
            last: site.purchase_share(carrier, last, last),
        }
        tariff = instance.profiles.tariff.get(carrier)
        price = f"the tariff {tariff.name}" if tariff else stated(config.network.prices[carrier], "$/kWh")
        facts["price"] = changing(price, site.price_escalation)
        facts["bought"] = _limit(shares if min(shares.values()) < math.inf else math.inf, "at most {:.2%}")
    if carrier in instance.profiles.export_price:
        given = config.site.export_price.get(carrier)
        earned = "the tariff's sell rates" if given is None else stated(given, "$/kWh")
        facts["export price"] = changing(earned, site.price_escalation)
    if charges := site.demand_charge.get(carrier):
        facts["demand charge"] = (
            f"{' to '.join(f'{c:g}' for c in sorted({min(charges), max(charges)}))} $/kW a month"
        )
    for label, limits in ("import limit", site.import_limit_mw), ("export limit", site.export_limit_mw):
        facts |= {label: _limit(limits[carrier], "{:g} MW")} if carrier in limits else {}
    if carrier in config.site.emission_factor:
        facts["emissions"] = changing(
            stated(config.site.emission_factor[carrier], "kg/kWh"), site.emission_factor_change
        )
    return facts


def _bills(inputs: Inputs) -> Iterator[list[str]]:
    """From the hourly series, whatever the run's resolution."""
    nominal, hourly = inputs.nominal, inputs.hourly
    for carrier, bill in todays_bills(nominal.site, hourly).items():
        kwh, month = hourly.by_carrier[carrier] * KWH_PER_MWH, months(hourly.steps, 1)
        parts = {PARTS[part].replace("_", " "): bill[part] for part in np.flatnonzero(bill.any(axis=1))}
        table = {"kWh": by_month(np.add, kwh, month), "peak kW": by_month(np.maximum, kwh, month)}
        table |= {f"{name} $": values for name, values in (parts | {"total": bill.sum(axis=0)}).items()}
        year = [values.max() if name == "peak kW" else values.sum() for name, values in table.items()]
        figures = np.vstack([np.array([*table.values()]).T, year])
        rows = [
            (label, *(f"{figure:,.0f}" for figure in row))
            for label, row in zip([*month_abbr[1:], "year"], figures, strict=True)
        ]
        lines = [f"Today's bill for {carrier}, if all its demand is bought, hour by hour"]
        lines += columns([("", *table), *rows], "<" + ">" * len(table))
        plant = [t.name for t in nominal.technologies if t.existing and any(carrier in s for s in flows(t))]
        if plant:
            lines.append(f"  It leaves out what the plant in place takes and gives: {', '.join(plant)}.")
        yield lines


def _limit(schedule: Schedule, form: str) -> str:
    if isinstance(schedule, int | float):
        return "no limit" if schedule == float("inf") else form.format(schedule)
    return "; ".join(f"{_limit(schedule[year], form)} from year {year}" for year in sorted(schedule))


def _zones(inputs: Inputs) -> Iterator[list[str]]:
    rows = []
    for zone in inputs.facts.zones:
        demand = ", ".join(f"{mwh:,.0f} MWh of {carrier}" for carrier, mwh in zone.demand_mwh.items())
        balances = f"its own {', '.join(zone.balances)}" if zone.balances else ""
        area = f"area {wording.schedule(zone.area, '{:,.0f} m²'.format)}" * any(
            a is not None for a in zone.area
        )
        rows.append((zone.name, demand or "no demand", "; ".join(filter(None, [balances, area]))))
    if rows:
        yield ["Zones, with a year's demand", *columns(rows, "<<<")]


def _technologies(instance: Instance) -> list[str]:
    profiles, rows = instance.profiles, []
    for technology in instance.technologies:
        size, unit = nameplate(technology)
        remarks = [f"{technology.existing:g} in place"] if technology.existing else []
        if isinstance(technology, Generator):
            mean_mw = technology.scale * profiles.output[technology.series].mean() / profiles.step_hours
            remarks.append(f"capacity factor {mean_mw / size:.1%}")
        remarks += filter(None, [describe_operating(technology)])
        if technology.existing and technology.existing_years is not None:
            remarks[0] += f" until year {technology.existing_years}"
        remarks += [f"at most {technology.max_units:g}"] * math.isfinite(technology.max_units)
        remarks += [f"in {technology.zone}"] * (technology.zone != CENTRE)
        remarks += [f"may close for {dollars(technology.closing_cost)}"] * technology.can_close
        remarks += ["not buildable"] * (not technology.buildable)
        remarks += _ordering(technology)
        life, rating = (
            f"{technology.lifetime} years",
            f"a {technology.kind}" if isinstance(technology, Project | Retrofit) else f"{size:g} {unit}",
        )
        rows.append((technology.name, rating, dollars(technology.cost), life, ", ".join(remarks)))
    branches = [
        (
            a.name,
            b.name,
            f"probability {b.probability:.4g}",
            f"cost × {b.cost:.4g}",
            f"efficiency × {b.efficiency:.4g}",
            f"in {a.years:g} years{wording.entering(a.stages)}{'; cannot be ordered' * (not b.available)}",
        )
        for a in advancements_of(instance.technologies)
        for b in a.branches
    ]
    advancement = ["", "Advancement", *columns(branches, "<<<<<<")] if branches else []
    return ["Technologies, for one unit", *columns(rows, "<>>><"), *advancement]


def _constraints(inputs: Inputs) -> Iterator[list[str]]:
    rows = [
        (one.name, one.summed, f"{words} {wording.schedule(bound, '{:,.10g}'.format)}")
        for one in inputs.facts.constraints
        for words, bound in (("at least", one.at_least), ("at most", one.at_most))
        if any(value is not None for value in bound)
    ]
    if rows:
        yield ["Constraints", *columns(rows, "<<<")]
    if rows_of_outages := [(one.name, described(one, inputs.facts.calendar)) for one in inputs.facts.outages]:
        yield ["Outages", *columns(rows_of_outages, "<<")]


def _uncertainty(instance: Instance) -> Iterator[list[str]]:
    rows = []
    for outlook in instance.tree.outlooks:
        for branch in outlook.branches:
            changes = [
                f"{carrier} {what.replace('_', ' ')} × {factor:.4g}"
                for what in ("price", "demand", "emission_factor")
                for carrier, factor in getattr(branch.factors, what).items()
            ]
            change = f"{', '.join(changes)} in {outlook.years:g} years" if changes else "no change"
            change += wording.entering(outlook.stages)
            rows.append((f"{outlook.name} {branch.name}", f"probability {branch.probability:.4g}; {change}"))
    for node in (GivenNodeFacts(**asdict(one)) for one in instance.tree.given[1:]):
        change = wording.factors(node.multipliers, node.available)
        rows.append((node.name, f"probability {node.probability:.4g} after {node.parent}; changes: {change}"))
    if (risk := instance.risk).weight:
        tail = f"the mean cost of the dearest {100 * (1 - risk.level):.4g}% of outcomes"
        rows.append(("risk", f"a weight of {risk.weight:g} on {tail}"))
    if instance.recorded:
        rows.append(("recorded years", f"every limit holds in {', '.join(instance.recorded)} too"))
    if rows:
        yield ["Uncertainty", *columns(rows, "<<")]


def _ordering(technology: Technology) -> Iterator[str]:
    if technology.requires:
        yield f"requires {technology.requires}"
    if technology.first_year > 1:
        yield f"can be ordered from year {technology.first_year}"
    if technology.lead_time:
        yield f"serves {technology.lead_time} year{'s' * (technology.lead_time > 1)} after its order"
    if isinstance(technology, Fallible) and technology.failure_rate:
        yield f"fails {technology.failure_rate:g} times a year, for {technology.repair_hours:g} h"
    if technology.grant:
        yield f"grant {_limit(technology.grant, '{:.0%}')}"
    for year, units in sorted(technology.committed.items()):
        yield f"{units:g} committed in year {year}"


def _size(config: Config, instance: Instance) -> list[str]:
    tree, (node_years, technologies) = instance.tree, instance.plan_shape
    whole = 0 if config.relaxed else node_years * sum(t.integer for t in instance.decisions)
    needed = estimated_bytes(instance, config.method.variant_of, relaxed=config.relaxed)
    counts = f"nodes {len(tree.nodes):,}, paths {len(tree.leaves):,}, node-years {node_years:,}"
    investments = f"{node_years * technologies:,} to invest ({whole:,} integer)"
    limit, length = memory_limit(config), tree.years_per_stage
    shape = f"{tree.stages} × {length}" if isinstance(length, int) else " + ".join(map(str, length))
    rows = [
        ("tree", f"{shape} years; {counts}"),
        ("steps", f"{instance.profiles.steps:,} a year, of {config.step_hours} h"),
        ("variables", f"{investments}, {operation_variables(instance):,} to operate"),
        ("memory", f"about {needed / GB:,.1f} GB by {config.method.name}, of {limit / GB:,.1f} GB"),
    ]
    return ["Size", *columns(rows, "<<")]
