"""Instances for tests: the paper's case study, and small seeded random ones."""

from dataclasses import replace

import numpy as np

from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Advancement, Branch, Generator, HeatTransfer, Losses, Storage
from campuszero.model.instance import Instance
from campuszero.model.operation.period import Kind, Stores
from campuszero.model.scenarios.branching import build_tree


def certain(name, cost, efficiency=1.0, **options):
    return Advancement(name, (Branch("medium", 1.0, cost, efficiency),), **options)


SOLAR = Advancement("solar", (Branch("slow", 0.3333, 0.8562, 1.0557), Branch("fast", 0.6667, 0.5510, 1.1328)))
BATTERY = Advancement("battery", (Branch("slow", 0.5357, 0.6344), Branch("fast", 0.4643, 0.3484)))
_PANELS = {
    "carrier": "electricity",
    "series": "solar",
    "om_change": 0.91825,
    "degradation": 0.005,
    "lifetime": 25,
    "integer": True,
    "advancement": SOLAR,
}
# fmt: off
PAPER_TECHNOLOGIES = (
    Generator(name="solar_6mw", capacity_mw=6, cost=3_190_170, om_cost=50_115, area=28_370, **_PANELS),
    Generator(name="solar_12mw", capacity_mw=12, scale=2, cost=5_832_190, om_cost=100_231, area=56_739,
              **_PANELS),
    Generator(name="wind", carrier="electricity", series="wind", capacity_mw=6, cost=5_430_435,
              om_cost=82_435, om_change=0.898, degradation=0.016, lifetime=25, area=86_409, integer=True,
              advancement=certain("wind", 0.8149)),
    Generator(name="trough", carrier="heat", series="trough", capacity_mw=4.02, cost=2_812_480,
              om_cost=56_239.8, degradation=0.002, lifetime=25, area=5_280,
              advancement=certain("trough", 0.6828)),
    HeatTransfer(name="heat_pump", series="cop", capacity_mw=0.246, cost=150_563, om_cost=2_258.28,
                 degradation=0.02, lifetime=20, area=12,
                 advancement=certain("heat_pump", 0.874, 1.156, additive_efficiency=True)),
    Storage(name="battery", carrier="electricity", capacity_mwh=1, cost=305_556, om_cost=5_500,
            degradation=0.01, lifetime=20, area=30, losses=Losses(0.9, 0.9, 0.0006), advancement=BATTERY),
    Storage(name="tank", carrier="heat", capacity_mwh=1, cost=15_000, om_cost=300, lifetime=30, area=8.7,
            losses=Losses(0.9, 0.9, 0.005)),
)
# fmt: on


def paper_period(*, demand, cop, losses, series=(), efficiency=(), **fields):
    """A period of the paper's campus from its arrays. `losses` are the three first fields of `Stores`."""
    base = random_instance(0, steps=demand.shape[1]).first_year
    return replace(
        base,
        demand=demand,
        cop=cop,
        processes=tuple(base.processes[0]._replace(cop=row) for row in range(len(cop))),
        kinds=tuple(map(Kind, series, efficiency)),
        stores=Stores(*losses, *base.stores[3:]),
        **fields,
    )


def both(share):
    return {"electricity": share, "heat": share}


def hourly_profiles(path):
    """The paper's prices with a clean table of the six series in kWh per hour."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    return Profiles(
        1,
        demand={name: table[name] / 1000 for name in ("electricity", "heat")},
        output={name: table[name] / 1000 for name in ("solar", "wind", "trough")},
        cop={"cop": table["cop"].copy()},
        price={"electricity": np.full(len(table), 144.0), "heat": np.full(len(table), 37.4)},
    )


def metu_instance(metu_dir, stages=3, years=5, hours=24, **site):
    return Instance(
        Site(**{"budget": 20e6, "discount_factor": 0.97, **site}),
        PAPER_TECHNOLOGIES,
        build_tree(PAPER_TECHNOLOGIES, stages, years),
        hourly_profiles(metu_dir / "profiles.csv").aggregate(hours),
    )


def random_instance(seed, *, steps=12, stages=2, years=2, heat=True, storage=True, tariff=False, **site):
    """A small campus with short lifetimes and existing units, on which building competes with buying.

    With the default sizes the extensive form is within the limit of Gurobi's free licence.
    """
    rng = np.random.default_rng(seed)
    chance = rng.uniform(0.2, 0.8)
    uncertain = Advancement(
        "sun", (Branch("slow", chance, 0.95, 1.02), Branch("fast", 1 - chance, 0.4, 1.3)), years=years
    )

    def common(name, cost):
        return {
            "name": name,
            "cost": cost * rng.uniform(0.6, 1.6),
            "om_cost": cost * rng.uniform(0, 0.05),
            "om_change": rng.uniform(0.9, 1),
            "degradation": rng.choice([0, 0.02, 0.2]),
            "lifetime": int(rng.choice([1, 2, 3, 25])),
            "area": rng.uniform(1, 10),
            "existing": float(rng.choice([0, 0, 1, 2])),
        }

    def generator(name, carrier, series, cost, **options):
        return Generator(
            **common(name, cost * steps), carrier=carrier, series=series, capacity_mw=1, **options
        )

    def store(name, carrier, cost):
        losses = Losses(*rng.uniform(0.8, 1, 2), rng.choice([0, 0.001, 0.02]))
        return Storage(**common(name, cost), carrier=carrier, capacity_mwh=1, losses=losses)

    technologies = [
        generator("panels", "electricity", "solar", 250, integer=True, advancement=uncertain),
        generator("turbine", "electricity", "wind", 600, integer=True, scale=1.5),
    ]
    if storage:
        technologies.append(store("battery", "electricity", 300))
    if heat:
        better = certain("pump", 0.9, 1.2, additive_efficiency=True)
        technologies.append(generator("collector", "heat", "trough", 150))
        technologies.append(
            HeatTransfer(**common("pump", 60 * steps), series="cop", capacity_mw=1, advancement=better)
        )
    if heat and storage:
        technologies.append(store("tank", "heat", 40))

    daylight = np.maximum(0, np.sin(np.arange(steps) * np.pi / 3 + rng.uniform(0, 6)))
    demand = {"electricity": rng.uniform(2, 8, steps)}
    if heat:
        demand["heat"] = rng.uniform(2, 12, steps) * (rng.random(steps) > 0.2)
    flat = {"electricity": 144.0, "heat": 60.0}
    profiles = Profiles(
        4,
        demand=demand,
        output={
            "solar": daylight * rng.uniform(1, 6, steps),
            "wind": rng.uniform(0.5, 3, steps),
            "trough": daylight * rng.uniform(0, 6, steps),
        },
        cop={"cop": rng.uniform(1.5, 4, steps)},
        price={
            name: price * (rng.uniform(0.4, 1.8, steps) if tariff else np.ones(steps))
            for name, price in flat.items()
        },
    )
    return Instance(
        Site(**{"budget": 15_000.0 * steps, "discount_factor": 0.95, **site}),
        tuple(technologies),
        build_tree(technologies, stages, years),
        profiles,
    )
