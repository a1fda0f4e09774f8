"""`check=true`: what was read, and how large the problem is."""

from model.instance import Instance
from model.site import Schedule
from model.technology import Generator, nameplate
from model.tree import advancements_of
from runner.config.schema import Config
from runner.console import columns, dollars, show, warn
from runner.inputs import KWH_PER_MWH, Inputs, load_inputs
from runner.job import Outcome
from runner.limits import GB, estimated_bytes, memory_limit, operation_variables, require_memory
from runner.logs import logging_to
from runner.results import read_plan


def check(config: Config) -> Outcome:
    """Refuses what a run would refuse before its solve. Writes nothing."""
    with logging_to(None):
        inputs = load_inputs(config)
    instance = inputs.instance
    sections = [
        _series(config, inputs),
        _economics(config, instance),
        _technologies(inputs.nominal),
        _size(config, instance),
    ]
    if inputs.notes:
        sections.append(["Repairs and assumptions", *(f"  {note}" for note in inputs.notes)])
    show("\n\n".join("\n".join(lines) for lines in sections) + "\n")
    for warning in inputs.warnings:
        warn(warning)
    if config.plan is None:
        require_memory(config, instance)
    else:
        read_plan(config.plan.expanduser(), instance)
    show("The inputs can be used. Leave out check=true to run.")
    return Outcome(instance)


def _series(config: Config, inputs: Inputs) -> list[str]:
    rows = []
    for name, kind in config.series.items():
        values = inputs.read.series[name]
        if kind in ("cop", "price"):
            unit = " $/kWh" if kind == "price" else ""
            figures = f"mean {values.mean():.4g}{unit}", f"from {values.min():.4g} to {values.max():.4g}"
        else:
            figures = (
                f"{values.sum() / KWH_PER_MWH:,.0f} MWh a year",
                f"peak {values.max() / KWH_PER_MWH:,.2f} MW",
            )
        rows.append((name, kind, *figures, inputs.read.origins[name]))
    return [f"Series, of {inputs.read.hours:,} hours", *columns(rows, "<<>><")]


def _economics(config: Config, instance: Instance) -> list[str]:
    site = instance.site
    rows = [
        ("budget", _limit(site.budget, "${:,.0f} a year")),
        ("area", _limit(site.area, "{:,.0f} m²")),
        ("discount factor", f"{site.discount_factor:.4g}"),
        ("demand growth", f"{site.demand_growth:.2%} a year"),
        ("salvage credit", "yes" if site.salvage else "no"),
    ]
    for carrier in config.carriers:
        price, escalation = config.prices[carrier], site.price_escalation[carrier]
        flat = f"the series {price}" if isinstance(price, str) else f"{price:g} $/kWh"
        shares = {**site.interim_purchase_share.get(carrier, {})}
        shares[instance.tree.years] = site.purchase_share(carrier, instance.tree.years, instance.tree.years)
        rows.append(
            (f"{carrier} price", f"{flat}, changing by {escalation:.2%} a year" if escalation else flat)
        )
        rows.append((f"{carrier} bought", _limit(shares, "at most {:.2%}")))
    return ["Economics", *columns(rows, "<<")]


def _limit(schedule: Schedule, form: str) -> str:
    if isinstance(schedule, int | float):
        return "no limit" if schedule == float("inf") else form.format(schedule)
    return "; ".join(f"{_limit(schedule[year], form)} from year {year}" for year in sorted(schedule))


def _technologies(instance: Instance) -> list[str]:
    profiles, rows = instance.profiles, []
    for technology in instance.technologies:
        size, unit = nameplate(technology)
        remarks = [f"{technology.existing:g} in place"] if technology.existing else []
        if isinstance(technology, Generator):
            mean_mw = technology.scale * profiles.output[technology.series].mean() / profiles.step_hours
            remarks.append(f"capacity factor {mean_mw / size:.1%}")
        life = f"{technology.lifetime} years"
        rows.append((technology.name, f"{size:g} {unit}", dollars(technology.cost), life, ", ".join(remarks)))
    branches = [
        (
            a.name,
            b.name,
            f"probability {b.probability:.4g}",
            f"cost × {b.cost:.4g}",
            f"efficiency × {b.efficiency:.4g}",
            f"in {a.years:g} years",
        )
        for a in advancements_of(instance.technologies)
        for b in a.branches
    ]
    advancement = ["", "Advancement", *columns(branches, "<<<<<<")] if branches else []
    return ["Technologies, for one unit", *columns(rows, "<>>><"), *advancement]


def _size(config: Config, instance: Instance) -> list[str]:
    tree, (blocks, technologies) = instance.tree, instance.plan_shape
    whole = 0 if config.method.relax else blocks * sum(t.integer for t in instance.technologies)
    needed = estimated_bytes(instance, config.method.name, relaxed=config.method.relax)
    counts = f"nodes {len(tree.nodes):,}, paths {len(tree.leaves):,}, node-years {blocks:,}"
    investments = f"{blocks * technologies:,} to invest ({whole:,} integer)"
    limit = memory_limit(config)
    rows = [
        ("tree", f"{tree.stages} × {tree.years_per_stage} years; {counts}"),
        ("steps", f"{instance.profiles.steps:,} a year, of {config.step_hours} h"),
        ("variables", f"{investments}, {operation_variables(instance):,} to operate"),
        ("memory", f"about {needed / GB:,.1f} GB by {config.method.name}, of {limit / GB:,.1f} GB"),
    ]
    return ["Size", *columns(rows, "<<")]
