"""Records of the Utility Rate Database made to order, and seeded random tariffs."""

from dataclasses import replace

import numpy as np

from campuszero.model.campus.tariff import (
    DEMAND,
    ENERGY,
    FIXED,
    MONTHS,
    PARTS,
    TIME_OF_USE_DEMAND,
    Charge,
    Tariff,
)
from tests.networks import random_network

ALWAYS = [[0] * 24] * 12
AFTERNOONS = [[0] * 12 + [1] * 6 + [0] * 6] * 12


def tiers(*rates_and_ends, **fields):
    """One period from a rate, its end, the next rate, and so on."""
    rates, ends = rates_and_ends[::2], [{"max": end} for end in rates_and_ends[1::2]] + [{}]
    return [{"rate": rate, **end, **fields} for rate, end in zip(rates, ends, strict=True)]


def record(*energy, flat=None, afternoons=None, **fields):
    """The second period of energy, and the demand charge `afternoons`, hold on weekdays from 12 to 18."""
    made = {
        "energyratestructure": list(energy or [tiers(0.1)]),
        "energyweekdayschedule": AFTERNOONS if len(energy) > 1 else ALWAYS,
        "energyweekendschedule": ALWAYS,
    }
    if flat:
        made |= {"flatdemandstructure": [flat], "flatdemandmonths": [0] * 12}
    if afternoons:
        made["demandratestructure"] = [[tier | {"rate": 0} for tier in afternoons], afternoons]
        made |= {"demandweekdayschedule": AFTERNOONS, "demandweekendschedule": ALWAYS}
    return made | fields


def peaky_load(seed=0, kw=1200):
    """Hourly kWh with a day, a week, a summer, and peaks at any hour."""
    rng, hour = np.random.default_rng(seed), np.arange(8760)
    day = 1 + 0.35 * np.sin((hour % 24 - 9) * np.pi / 12) * np.where(hour // 24 % 7 < 5, 1, 0.3)
    spikes = np.where(rng.random(8760) < 0.004, rng.uniform(1.1, 1.4, 8760), 1)
    return kw * day * (1 - 0.25 * np.cos(hour * np.pi / 4380)) * rng.uniform(0.9, 1.1, 8760) * spikes


def looking_back(share, months=MONTHS, on=True):
    every = np.arange(MONTHS)
    return np.maximum(np.eye(MONTHS), share * np.array(on) * ((every[:, None] - every) % MONTHS <= months))


def random_tariff(rng, steps, mw, month_mwh):
    """Any mix of ratchets, tiers, time of use and constants, for a campus of about that size."""
    always, charges = np.ones(steps, dtype=bool), []

    def rates(mean):
        return rng.uniform(0.3, 1.7, MONTHS) * mean * (rng.random(MONTHS) > 0.15)

    def add(charge, typical):
        charges.append(charge)
        for _ in range(rng.choice([0, 0, 1, 2])):
            free = rng.uniform(0.1, 1.2, MONTHS) * typical
            charges.append(replace(charge, rate=rates(charge.rate.mean()), free=free))

    share = rng.choice([0.5, 0.8, 1])
    ratchets = [
        np.eye(MONTHS),
        looking_back(share),
        looking_back(share, on=rng.random(MONTHS) < 0.4),
        looking_back(share, months=rng.integers(1, 6)),
    ]
    if rng.random() < 0.9:
        add(Charge(DEMAND, rates(12e3), always, lookback=ratchets[rng.choice([0, 1, 1, 2, 2, 3])]), mw)
    period = rng.integers(0, 3, steps)
    for own in range(rng.integers(0, 3)):
        add(Charge(TIME_OF_USE_DEMAND, rates(8e3), period == own), mw)
    if rng.random() < 0.4:
        add(Charge(ENERGY, rates(30), always, False, rng.uniform(0, 1, MONTHS) * month_mwh), month_mwh)
    constant = np.zeros((len(PARTS), MONTHS))
    constant[[ENERGY, FIXED]] = rng.choice([0, 0, 2e3, -1e3], (2, 1)) * mw
    return Tariff("random", tuple(charges), constant)


def with_random_tariffs(seed, steps=36):
    """A random network that buys electricity, and at times other carriers, on tariffs."""
    instance, rng = random_network(seed, steps=steps), np.random.default_rng([seed, 1])
    profiles = instance.profiles
    mw = profiles.demand["electricity"].mean() / profiles.step_hours
    carriers = [carrier for carrier in profiles.price if carrier == "electricity" or rng.random() < 0.3]
    tariffs = {carrier: random_tariff(rng, steps, mw, 730 * mw) for carrier in carriers}
    return replace(instance, profiles=replace(profiles, tariff=tariffs))
