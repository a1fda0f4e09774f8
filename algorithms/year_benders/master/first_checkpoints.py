"""Checkpoints of the first release, whose cuts were written for the paper's campus alone.

Each was a column of: the worth of year 1's demand; slopes for the sources, for the storage capacity, level
in, level out and purchase limit of both carriers, and for each pair of COP series and efficiency; and a load
for both carriers. With w the largest of load / price escalation, it said

    w × cost + slopes · givens ≥ worth × demand growth
"""

import numpy as np

from campuszero.algorithms.method import State
from campuszero.algorithms.subproblems.classes import Regime, Years
from campuszero.model.common import CARRIERS, Floats
from campuszero.model.instance import Instance


def upgraded(state: State, instance: Instance, years: Years) -> State:
    if "optimality_cuts" not in state:
        return state
    return {
        **state,
        "optimality_slopes": _slopes(state["optimality_cuts"], instance, years, years.paying),
        "feasibility_slopes": _slopes(state["feasibility_cuts"], instance, years, years.limited),
    }


def _slopes(table: Floats, instance: Instance, years: Years, regimes: list[Regime]) -> Floats:
    givens, period, carriers = years.givens, years.regimes[0].period, len(CARRIERS)
    worth, stored, load = table[0], table[1:-carriers], table[-carriers:]
    kinds, shared = period.fleet(givens.capacity).running, instance.first_year.capacity_count
    named = np.r_[givens.capacity[:shared], givens.level_in, givens.level_out, givens.purchase_limit]
    pairs = list(zip(period.kind_series.tolist(), period.kind_efficiency.tolist(), strict=True))
    order = {pair: len(named) + place for place, pair in enumerate(dict.fromkeys(pairs))}

    slopes = np.zeros((years.count, len(worth)))
    slopes[named], slopes[kinds] = stored[: len(named)], stored[[order[pair] for pair in pairs]]
    slopes[givens.demand[0]] = -worth  # both demands grow alike

    layers = np.zeros((len(regimes), *slopes.shape))
    for layer, regime in zip(layers, regimes, strict=True):
        year = next(block.year for block in instance.blocks if years.regime_of(block) is regime)
        escalation = np.array([[instance.site.price_factor(carrier, year)] for carrier in CARRIERS])
        weight, unlimited = (load / escalation).max(axis=0), np.isinf(instance.purchase_limit(year))
        holds = ~slopes[givens.purchase_limit[unlimited]].any(axis=0)
        layer[:, holds] = (slopes / np.where(weight > 0, weight, 1.0))[:, holds]
    return layers
