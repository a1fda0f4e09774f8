"""What a replication is measured by."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from model.common import CARRIERS, Floats
from model.instance import Instance
from simulation.window import Decisions, Span

METRICS: Final = (
    "purchase_cost",
    "purchase_cost_electricity",
    "purchase_cost_heat",
    "purchased_mwh_electricity",
    "purchased_mwh_heat",
    "shortfall_percent_electricity",
    "shortfall_percent_heat",
)
"""Costs are discounted dollars and energy is not discounted, both over the whole horizon. The shortfall
is the last year's purchases over that year's realised demand."""


def year_totals(span: Span, decisions: Decisions) -> Floats:
    """Rows of discounted cost, energy purchased and demand, with a column per carrier."""
    period, purchase = span.realised, decisions.purchase
    return np.array([span.discount * period.price * purchase, purchase, period.demand]).sum(axis=2)


def path_metrics(instance: Instance, totals: Sequence[Floats]) -> Floats:
    """A row per path with the values of `METRICS`, from the `year_totals` of all blocks."""
    rows = []
    for leaf in instance.tree.leaves:
        cost, purchased, demand = np.stack([totals[b.index] for b in instance.path_blocks(leaf)], axis=1)
        shortfall = np.divide(purchased[-1], demand[-1], out=np.zeros(len(CARRIERS)), where=demand[-1] > 0)
        rows.append(np.r_[cost.sum(), cost.sum(axis=0), purchased.sum(axis=0), 100 * shortfall])
    return np.array(rows)
