"""Seeded random campuses with every feature, and small ones whose costs can be worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from campuszero.model.campus.constraint import Constraint
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import (
    Advancement,
    Branch,
    Conversion,
    Generator,
    HeatTransfer,
    Losses,
    Project,
    Storage,
)
from campuszero.model.instance import Instance
from campuszero.model.scenarios.branching import build_tree
from campuszero.model.scenarios.outlook import Factors, Outlook, Prospect
from campuszero.model.scenarios.risk import Risk
from campuszero.runner.results.tables.annual import constraint_total

NAMES = "gas", "electricity", "hydrogen", "heat", "cooling"
"""Conversions run from left to right, but for a lossy fuel cell, so that no loop gains."""


def seeds(quick, slow, first=0):
    """So many for every run, and up to `slow` for the slow tests."""
    rest = range(first + quick, first + slow)
    return [*range(first, first + quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in rest)]


def random_network(seed, *, steps=10, stages=2, years=2):
    """One to five carriers, on a campus of 100 kW to 100 MW. Its steps span several months."""
    rng = np.random.default_rng(seed)
    size, hours = 10 ** rng.uniform(-1, 2), 240

    def chance(probability):
        return rng.random() < probability

    def around(value):
        return value * rng.uniform(0.6, 1.6)

    def varying(mean):
        return mean * rng.uniform(0.4, 1.6, steps)

    others = rng.permutation([name for name in NAMES if name != "electricity"])[: seed % 5]
    carriers = [name for name in NAMES if name == "electricity" or name in others]
    demanded = [name for name in carriers if name not in ("gas", "hydrogen")]
    no_spill = tuple(
        name for name in carriers if name != "gas" and chance(0.7 if name == "cooling" else 0.15)
    )
    price = {"electricity": varying(100), "gas": varying(30)}
    price |= {name: varying(150) for name in ("heat", "cooling", "hydrogen") if chance(0.3)}
    price = {name: values for name, values in price.items() if name in carriers}
    branches = Branch("slow", 0.4, 0.95, 1.02), Branch("fast", 0.6, 0.5, 1.2)
    uncertain, technologies = Advancement("all", branches, years=years), []

    def add(kind, name, worth, **fields):
        """`worth` is about what a unit saves in an hour of a step."""
        existing = float(rng.choice([0, 0, 1, 3]))
        technologies.append(
            kind(
                name=name,
                cost=around(worth * size * hours * steps),
                om_cost=around(worth * size * hours * steps / 50),
                lifetime=int(rng.choice([2, 3, 25])),
                degradation=rng.choice([0, 0.05]),
                existing=existing,
                existing_years=int(rng.integers(1, 5)) if chance(0.3) else None,
                max_units=existing + rng.integers(0, 6) if chance(0.15) else math.inf,
                buildable=chance(0.92),
                integer=chance(0.3),
                advancement=uncertain if chance(0.3) else None,
                **fields,
            )
        )

    def convert(name, inputs, outputs, **fields):
        if {*inputs, *outputs} <= {*carriers}:
            cost = rng.choice([0, 0.005])
            add(
                Conversion,
                name,
                12,
                inputs=inputs,
                outputs=outputs,
                capacity_mw=size / 2,
                running_cost=cost,
                **fields,
            )

    for carrier in demanded:
        if carrier == "electricity" or chance(0.3):
            add(Generator, f"{carrier} sun", 40, carrier=carrier, series="sun", capacity_mw=size)
    if chance(0.6):
        add(Generator, "wind", 60, carrier="electricity", series="wind", capacity_mw=size)
    convert("engine", {"gas": 1}, {"electricity": 1}, efficiency=0.4)
    convert("chp", {"gas": 2.8}, {"electricity": 1, "heat": "share"})
    convert("boiler", {"gas": 1.2, "electricity": 0.01}, {"heat": 1})
    convert("chiller", {"electricity": 1}, {"cooling": 1}, efficiency="cop")
    convert("recovery", {"electricity": 0.4}, {"cooling": 1, "heat": 1.4})
    convert("absorption", {"heat": "share", "electricity": 0.05}, {"cooling": 1})
    convert("electrolyser", {"electricity": 2.2}, {"hydrogen": 1})
    convert("fuel cell", {"hydrogen": 2}, {"electricity": 1})
    if "heat" in carriers and chance(0.5):
        add(HeatTransfer, "pump", 12, series="cop", capacity_mw=size / 2)
    elif "heat" in carriers:
        convert("pump", {"electricity": 1}, {"heat": 1}, efficiency="cop")
    for carrier in carriers:
        for number in range(rng.choice([0, 1, 1, 2])):
            efficiencies = (1.0, 1.0) if carrier in no_spill or chance(0.2) else rng.uniform(0.8, 1, 2)
            common = {
                "carrier": carrier,
                "store": f"{carrier} {number}" if number else None,
                "losses": Losses(*efficiencies, rng.choice([0, 1e-4, 2e-3])),
            }
            name, energy, power = f"{carrier} store {number}", size * hours, around(size / 3)
            if chance(0.25):
                add(Storage, name, 3, capacity_mwh=energy, power_mw=0.0, **common)
                add(Storage, f"{name} power", 1, capacity_mwh=0.0, power_mw=power, **common)
            else:
                add(Storage, name, 4, capacity_mwh=energy, power_mw=power if chance(0.5) else None, **common)

    profiles = Profiles(
        hours,
        demand={name: varying(size * hours) * np.r_[True, rng.random(steps - 1) > 0.1] for name in demanded},
        output={"sun": varying(size * hours) * (rng.random(steps) > 0.4), "wind": varying(size * hours / 2)},
        cop={"cop": rng.uniform(2, 5, steps)},
        price=price,
        export_price={
            name: price[name] * rng.choice([0.3, 1]) for name in price if name != "gas" and chance(0.5)
        },
        emission_factor={name: varying(0.2 if name == "gas" else 0.4) for name in price},
        amount={"share": rng.uniform(1, 1.5, steps)},
    )
    tonnes, last = 0.4 * size * hours * steps, stages * years
    site = Site(
        budget=around(400) * size * hours * steps,
        discount_factor=0.95,
        demand_growth=rng.choice([0, 0.04]),
        price_escalation={name: rng.choice([0, 0.1, -0.05]) for name in price},
        final_purchase_share={name: rng.choice([0, 0.3]) for name in price if chance(0.15)},
        import_limit_mw={name: around(1.6 * size) for name in price if chance(0.3)},
        export_limit_mw={name: around(size) for name in profiles.export_price if chance(0.7)},
        demand_charge={name: tuple(rng.uniform(0, 30, 12)) for name in price if chance(0.4)},
        no_spill=no_spill,
        repeatable_final_year=chance(0.4),
        emission_factor_change={"electricity": rng.choice([0, -0.1])},
        emission_limit={max(last - 1, 1): tonnes, last: rng.choice([0, 0.4]) * tonnes}
        if chance(0.6)
        else math.inf,
        export_credit=chance(0.5),
        carbon_price={2: 80.0} if chance(0.3) else 0.0,
        offset_price=300.0 if chance(0.25) else math.inf,
    )
    return Instance(site, tuple(technologies), build_tree(technologies, stages, years), profiles)


def with_projects(instance, seed):
    """The same campus with lead times, grants and commitments, and a chain of projects that some require."""
    rng, horizon, budget = np.random.default_rng([seed, 1]), instance.tree.years, instance.site.budget
    technologies = []
    for technology in instance.technologies:
        first_year, rules = int(rng.choice([1, 1, 1, 1, 2, 3])), {}
        if not technology.existing and rng.random() < 0.4:
            rules = {"requires": rng.choice(["network", "substation"]).item(), "max_units": rng.uniform(2, 9)}
        elif technology.buildable and first_year <= horizon and rng.random() < 0.2:
            rules = {"committed": {int(rng.integers(first_year, horizon + 1)): rng.choice([0.4, 1])}}
        rules["grant"] = [0.0, 0.0, 0.3, {2: 0.6, 3: 0.0}][rng.integers(4)]
        lead_time = int(rng.choice([0, 0, 0, 1, 2]))
        technologies.append(replace(technology, first_year=first_year, lead_time=lead_time, **rules))
    for name, requires in ("substation", None), ("network", "substation"):
        project = Project(
            name=name,
            cost=budget * rng.uniform(0.005, 0.1),
            om_cost=budget / 2000,
            lifetime=int(rng.choice([2, 30])),
            lead_time=int(rng.integers(2)),
            integer=True,
            max_units=1,
            requires=requires,
        )
        technologies.append(project)
    site = replace(instance.site, salvage=rng.random() < 0.5)
    return regrown(replace(instance, site=site), technologies, instance.tree.outlooks)


def regrown(instance, technologies, outlooks):
    tree = build_tree(technologies, instance.tree.stages, instance.tree.years_per_stage, outlooks)
    return replace(instance, technologies=tuple(technologies), tree=tree)


def with_outlook(instance, seed):
    """Two branches, each of which moves some carriers' demand, prices and emission factors either way."""
    rng = np.random.default_rng([seed, 2])

    def factors():
        spreads = 0.15, 0.7, 0.3
        carriers = instance.carriers
        return Factors(
            *({c: rng.uniform(1 - s, 1 + s) for c in carriers if rng.random() < 0.6} for s in spreads)
        )

    chance = rng.uniform(0.1, 0.9)
    branches = Prospect("one", chance, factors()), Prospect("two", 1 - chance, factors())
    return regrown(
        instance, instance.technologies, [Outlook("market", branches, instance.tree.years_per_stage)]
    )


def with_risk(instance, seed):
    rng = np.random.default_rng([seed, 3])
    return replace(instance, risk=Risk(rng.choice([0.2, 0.5, 0.9, 1]), rng.choice([0.3, 0.7, 0.9])))


def with_recorded(instance, seed, count=3):
    """Years that differ from the nominal one in each step's demand, generation and COP."""
    rng, nominal = np.random.default_rng([seed, 4]), instance.profiles

    def varied(group, spread):
        return {
            name: series * rng.uniform(1 - spread, 1 + spread, len(series)) for name, series in group.items()
        }

    years = (
        replace(
            nominal,
            demand=varied(nominal.demand, 0.1),
            output=varied(nominal.output, 0.4),
            cop=varied(nominal.cop, 0.1),
        )
        for _ in range(count)
    )
    return replace(instance, recorded={str(2001 + number): year for number, year in enumerate(years)})


def with_free_tree(instance, seed):
    """Three stages of unequal length. News come on entering some, and one branch refuses its technologies."""
    rng = np.random.default_rng([seed, 5])
    branches = Branch("slow", 0.4, 0.95, 1.02, available=rng.random() < 0.4), Branch("fast", 0.6, 0.5, 1.2)
    news = Advancement("all", branches, years=2, stages=[None, (2,), (3,)][rng.integers(3)])
    technologies = tuple(replace(t, advancement=t.advancement and news) for t in instance.technologies)
    outlooks = [replace(one, stages=(2,)) for one in with_outlook(instance, seed).tree.outlooks]
    tree = build_tree(technologies, 3, rng.permutation([1, 1, 2]).tolist(), outlooks[: rng.integers(2)])
    return replace(instance, technologies=technologies, tree=tree)


def with_constraints(instance, plan, seed):
    """One to three constraints with weights of both signs, each a little beyond what `plan` does."""
    rng, constraints = np.random.default_rng([seed, 6]), []
    names = {
        "orders": [t.name for t in instance.technologies],
        "in_service": [t.name for t in instance.technologies],
        "running": [t.name for t in instance.processes],
        "purchases": list(instance.profiles.price),
    }
    kinds = [of for of in names if names[of]]
    for number in range(rng.integers(1, 4)):
        of = kinds[(seed + number) % len(kinds)]
        chosen = rng.permutation(names[of])[: rng.integers(1, 4)].tolist()
        free = Constraint(
            f"rule{number}", of, {name: rng.choice([1, 1, 2.5, -0.5]).item() for name in chosen}
        )
        totals = np.array([constraint_total(free, instance, plan, one) for one in instance.node_years])
        least = instance.first_year.demand.sum() / 1000 if free.is_on_flows else 1e-3  # far over round-off
        shift, first = rng.uniform(0.02, 0.2) * max(np.abs(totals).max(), least), int(rng.integers(1, 4))
        if rng.random() < 0.5:
            constraints.append(replace(free, at_most={first: totals.max() - shift}))
        else:
            constraints.append(replace(free, at_least={first: totals.min() + shift, 4: -math.inf}))
    return replace(instance, site=replace(instance.site, constraints=tuple(constraints)))


def uncertain_network(seed, **sizes):
    """With an outlook, a risk weight and recorded years."""
    return with_recorded(with_risk(with_outlook(random_network(seed, **sizes), seed), seed), seed)


def small_campus(technologies, demand, *, years=1, hours=1, site=None, **series):
    """One path, with no limit but those given. Series are lists by name, in MWh and dollars per MWh."""

    def arrays(lists):
        return {name: np.array(values, dtype=float) for name, values in lists.items()}

    groups = {"output": {}, "cop": {}, "price": {}} | {
        group: arrays(lists) for group, lists in series.items()
    }
    return Instance(
        Site(**{"final_purchase_share": {}, **(site or {})}),
        tuple(technologies),
        build_tree(technologies, 1, years),
        Profiles(hours, arrays(demand), **groups),
    )


def in_place(kind, name, **fields):
    """One unit that is there for good, and of which no more can be built."""
    return kind(**{"name": name, "cost": 0, "lifetime": 50, "existing": 1, "buildable": False, **fields})
