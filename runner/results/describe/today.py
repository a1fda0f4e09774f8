"""What the campus really bought last year, beside what the model buys in its first."""

import numpy as np

from campuszero.model.instance import Instance
from campuszero.model.solution.plan import Plan


def first_year_purchases(instance: Instance, plan: Plan) -> dict[str, float]:
    """MWh, by carrier that can be bought."""
    bought = zip(instance.carriers, plan.dispatch[0].purchase.sum(axis=1).tolist(), strict=True)
    return {carrier: mwh for carrier, mwh in bought if carrier in instance.profiles.price}


def actual_tonnes(instance: Instance) -> float | None:
    """Of `site.actual_purchases`. A factor that varies is weighted by the carrier's demand, if it has one."""
    profiles, actual, demand = instance.profiles, instance.site.actual_purchases, instance.profiles.by_carrier
    if not (actual and profiles.emission_factor):
        return None
    return sum(
        actual.get(carrier, 0.0)
        * float(np.average(factor, weights=demand[carrier] if np.any(demand.get(carrier, 0)) else None))
        * instance.site.emission_scale(carrier, 1)
        for carrier, factor in profiles.emission_factor.items()
    )
