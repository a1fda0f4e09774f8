"""Seeded random campuses with zones, links, retrofits and plant that may close."""

import math
from dataclasses import replace

import numpy as np

from campuszero.model.campus.technology import Conversion, Generator, HeatTransfer, Link, Retrofit, Storage
from campuszero.model.campus.zone import Zone
from campuszero.model.scenarios.branching import build_tree
from tests.networks import random_network


def random_district(seed, **sizes):
    """A `random_network` with one to three zones. Its links form a tree, and at times a loop."""
    base, rng = random_network(seed, **sizes), np.random.default_rng([seed, 7])
    profiles, no_spill = base.profiles, base.site.no_spill
    size = profiles.demand["electricity"].mean() / profiles.step_hours
    worth = size * profiles.step_hours * profiles.steps
    names, demand = ["north", "south", "park"][: 1 + seed % 3], dict(profiles.demand)

    def chance(probability):
        return rng.random() < probability

    zones = []
    for name in names:
        own = {c: rng.uniform(0.1, 0.3) for c in profiles.demand if chance(0.6)} or {"electricity": 0.2}
        for carrier in [carrier for carrier in own if chance(0.3)]:
            own[carrier] = "meter"
            demand[f"{carrier}.{name}"] = rng.uniform(0, 0.4, profiles.steps) * size * profiles.step_hours
        zones.append(Zone(name, own, area={2: 4.0} if chance(0.3) else math.inf))

    def with_rules(unit):
        rules = {
            "retirable": chance(0.7),
            "closing_cost": rng.choice([0, unit.om_cost]),
            "area": 1.0 * chance(0.2),
        }
        rules["existing_om_cost"] = unit.om_cost * rng.choice([1, 30])
        if chance(0.25):
            rules["standing_use"] = {"electricity": 0.02 * size}
        if isinstance(unit, Conversion | Generator | Link) and chance(0.3):
            rules["availability"] = "service" if chance(0.5) else 0.9
        if isinstance(unit, Conversion) and chance(0.2):
            rules["must_run"] = 0.15
        if isinstance(unit, Storage) and unit.store:
            rules["running_cost"] = 0.004
        return replace(unit, **rules)

    # With whole stores in any number, HiGHS needs minutes to prove the optimum of the extensive form.
    plant = [replace(t, integer=False) if isinstance(t, Storage) else t for t in base.technologies]
    technologies = list(plant)
    for unit in plant:
        if not isinstance(unit, HeatTransfer) and chance(0.3):
            zone = str(rng.choice(names))
            technologies.append(replace(unit, name=f"{unit.name}.{zone}", zone=zone))
    for carrier in profiles.demand:
        reached, is_lossless = ["centre"], carrier in no_spill
        for zone in (zone for zone in zones if carrier in zone.demand):
            starts = rng.permutation(reached)[: 1 + chance(0.3)].tolist()
            reached.append(zone.name)
            technologies += [
                Link(
                    name=f"{carrier} from {start} to {zone.name}",
                    carrier=carrier,
                    between=(start, zone.name),
                    capacity_mw=size * (2 if (whole := chance(0.6)) else 0.3),
                    efficiency=1.0 if is_lossless else rng.uniform(0.85, 1),
                    one_way=chance(0.5),
                    integer=whole,
                    max_units=rng.choice([1, 2]) if whole else math.inf,
                    existing=float(chance(0.4)),
                    degradation=rng.choice([0, 0.05]),
                    cost=rng.uniform(2, 10) * worth,
                    om_cost=0.3 * worth,
                    lifetime=int(rng.choice([3, 40])),
                )
                for start in starts
            ]
    for zone in (zone for zone in zones if chance(0.6)):
        saves = {carrier: rng.uniform(0.02, 0.2) for carrier in zone.demand}
        technologies.append(
            Retrofit(
                name=f"insulation.{zone.name}",
                zone=zone.name,
                saves=saves,
                max_units=3,
                integer=chance(0.3),
                degradation=0.05,
                cost=rng.uniform(1, 10) * worth,
                lifetime=20,
            )
        )
    technologies = tuple(map(with_rules, technologies))
    amount = {**profiles.amount, "service": rng.uniform(0.6, 1, profiles.steps)}
    return replace(
        base,
        site=replace(base.site, zones=tuple(zones), budget=3 * base.site.budget),
        technologies=technologies,
        tree=build_tree(technologies, base.tree.stages, base.tree.years_per_stage),
        profiles=replace(profiles, demand=demand, amount=amount),
    )
