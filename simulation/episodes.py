"""When demand goes unmet: runs of consecutive steps in which one balance falls short."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from campuszero.model.common import Floats
from campuszero.model.instance import NodeYear
from campuszero.model.operation.period import Period
from campuszero.model.tolerances import FEASIBILITY

_KEPT = 5
"""Of the longest, and of the largest."""


class Episode(NamedTuple):
    replication: str
    balance: int
    node: int
    year: int
    hour: int
    """Of the year, counted from 0, at which it begins."""
    hours: int
    mwh: float


def episodes_in(replication: str, node_year: NodeYear, period: Period, unmet: Floats) -> list[Episode]:
    """`unmet` is by balance and step. Round-off is none."""
    is_short = np.pad(unmet > FEASIBILITY * period.demand.max(), ((0, 0), (1, 1)))
    balances, edges = (found.reshape(-1, 2) for found in np.nonzero(np.diff(is_short)))
    where, hours = (node_year.node.number, node_year.year), period.step_hours
    return [
        Episode(
            replication, b, *where, start * hours, (stop - start) * hours, float(unmet[b, start:stop].sum())
        )
        for b, (start, stop) in zip(balances[:, 0].tolist(), edges.tolist(), strict=True)
    ]


def worst(episodes: Iterable[Episode]) -> list[Episode]:
    """The longest and the largest, in order of size. Nodes and years often share their weather, so of those
    that begin in the same hour of a replication's years, only one counts.
    """
    given, kept = list(episodes), set[Episode]()
    for size in (lambda one: (one.mwh, one.hours, one)), (lambda one: (one.hours, one.mwh, one)):
        distinct = {(one.replication, one.balance, one.hour): one for one in sorted(given, key=size)}
        kept.update(sorted(distinct.values(), key=size)[-_KEPT:])
    return sorted(kept, key=lambda one: (-one.mwh, one))
