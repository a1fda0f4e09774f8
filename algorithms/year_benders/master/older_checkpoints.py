"""Checkpoints of earlier releases.

Their `incumbent` holds all columns of the master, with the capacities by node-year after the plan's.

The first release wrote its cuts for the paper's campus alone. Each was a column of: the worth of year 1's
demand; slopes for the sources, for the storage capacity, level in, level out and purchase limit of both
carriers, and for each pair of COP series and efficiency; and a load for both carriers. With w the largest of
load / price escalation, it said

    w × cost + slopes · parameters ≥ worth × demand growth
"""

import math

import numpy as np

from campuszero.algorithms.method import State
from campuszero.algorithms.subproblems.classes import SubproblemClass, SubproblemClasses
from campuszero.model.common import CARRIERS, Floats
from campuszero.model.instance import Instance


def upgraded(state: State, instance: Instance, classes: SubproblemClasses) -> State:
    if "incumbent" in state:
        plan_size, node_years = math.prod(instance.plan_shape), len(instance.node_years)
        levels = plan_size + node_years * instance.first_year.capacity_count
        stored, count = state["incumbent"], node_years * (len(instance.stores) + 1)
        state = {**state, "best": np.r_[stored[:plan_size], stored[levels : levels + count]]}
    if "optimality_cuts" not in state:
        return state
    return {
        **state,
        "optimality_slopes": _slopes(state["optimality_cuts"], instance, classes, classes.paying),
        "feasibility_slopes": _slopes(state["feasibility_cuts"], instance, classes, classes.limited),
    }


def _slopes(
    table: Floats, instance: Instance, classes: SubproblemClasses, subproblem_classes: list[SubproblemClass]
) -> Floats:
    parameters, period, carriers = classes.parameters, classes.all[0].period, len(CARRIERS)
    worth, stored, load = table[0], table[1:-carriers], table[-carriers:]
    kinds, shared = period.fleet(parameters.capacity).running, instance.first_year.capacity_count
    named = np.r_[
        parameters.capacity[:shared], parameters.level_in, parameters.level_out, parameters.purchase_limit
    ]
    pairs = list(zip(period.kind_series.tolist(), period.kind_efficiency.tolist(), strict=True))
    order = {pair: len(named) + place for place, pair in enumerate(dict.fromkeys(pairs))}

    slopes = np.zeros((classes.count, len(worth)))
    slopes[named], slopes[kinds] = stored[: len(named)], stored[[order[pair] for pair in pairs]]
    slopes[parameters.demand[0]] = -worth  # both demands grow alike

    layers = np.zeros((len(subproblem_classes), *slopes.shape))
    for layer, subproblem_class in zip(layers, subproblem_classes, strict=True):
        year = next(
            node_year.year for node_year in instance.node_years if classes.of(node_year) is subproblem_class
        )
        escalation = np.array([[instance.site.price_factor(carrier, year)] for carrier in CARRIERS])
        weight, unlimited = (load / escalation).max(axis=0), np.isinf(instance.purchase_limit(year))
        holds = ~slopes[parameters.purchase_limit[unlimited]].any(axis=0)
        layer[:, holds] = (slopes / np.where(weight > 0, weight, 1.0))[:, holds]
    return layers
