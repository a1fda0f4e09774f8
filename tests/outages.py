"""Campuses with outages: small ones by hand, and seeded random ones."""

from dataclasses import replace

import numpy as np

from campuszero.model.campus.outage import Outage, windows_of
from campuszero.model.campus.technology import Conversion, Storage
from tests.networks import in_place, small_campus

DIESEL = Conversion(
    name="generator",
    inputs={"diesel": 2.5},
    outputs={"electricity": 1},
    capacity_mw=1,
    cost=1000,
    lifetime=30,
)
TANK = Storage(name="tank", carrier="diesel", capacity_mwh=1, cost=10, lifetime=30)
BATTERY = Storage(name="battery", carrier="electricity", capacity_mwh=1, cost=500, lifetime=30)


def with_outages(instance, *outages, hourly=None):
    return replace(instance, windows=windows_of(outages, hourly or instance.profiles))


def flat(*technologies, load=2.0, hours=24, years=1, site=None):
    """The grid costs $100 a MWh, and power from diesel $500."""
    price = {"electricity": [100] * hours, "diesel": [200] * hours}
    return small_campus(technologies, {"electricity": [load] * hours}, years=years, site=site, price=price)


def blackout(hours=10, start=3, **keys):
    return Outage("blackout", (start,), hours, **{"out": ("electricity", "diesel"), **keys})


def standing(technology, units):
    fields = {name: value for name, value in vars(technology).items() if name not in ("name", "cost")}
    return in_place(type(technology), technology.name, **fields | {"existing": units, "buildable": False})


def hourly_of(instance, seed, hours=30):
    """Some hours that are like the instance's long steps."""
    profiles = instance.profiles
    own = profiles.at(np.random.default_rng([seed, 8]).integers(profiles.steps, size=hours))
    demand, output = (
        {k: v / profiles.step_hours for k, v in group.items()} for group in (own.demand, own.output)
    )
    return replace(own, step_hours=1, demand=demand, output=output)


def with_random_outages(instance, seed):
    """One or two, which between the seeds use every key."""
    rng, hourly, outages = np.random.default_rng([seed, 9]), hourly_of(instance, seed), []
    demands = hourly.by_carrier
    names = [*instance.profiles.price, *(technology.name for technology in instance.technologies)]

    def some(among, chance):
        return [one for one in among if rng.random() < chance]

    for number in range(1 + seed % 2):
        outages.append(
            Outage(
                f"outage {number}",
                start=tuple(rng.permutation(hourly.steps)[: rng.integers(1, 3)].tolist()),
                hours=int(rng.integers(1, 7)),
                out=tuple(some(names, 0.25) or names[:1]),
                serve={carrier: rng.uniform(0, 0.8) for carrier in some(demands, 0.7)},
                spare_mw={
                    c: ["largest", 0.1 * demands[c].mean()][rng.integers(2)] for c in some(demands, 0.2)
                },
                stored=rng.choice([0, 0.5, 1]),
                first_year=int(rng.integers(1, 4)),
                lost_load_price={
                    carrier: rng.uniform(1, 30) for carrier in some(demands, [0.3, 1][seed % 3 > 0])
                },
                frequency=rng.uniform(0.5, 3),
            )
        )
    return with_outages(instance, *outages, hourly=hourly)
