"""Spans as tables with one row per step, so that a window is a run of rows whatever years it crosses."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.solvers.numba_cache import ensure_cache_folder
from campuszero.model.common import CARRIERS, HEAT, Floats
from campuszero.model.operation.period import Period
from campuszero.simulation.window import Span

ensure_cache_folder()  # for `solve` too, which imports this

BUS = np.dtype([("net", float), ("price", float), ("capacity", float)])
"""A carrier at a step: generation less demand, the discounted purchase price, and the size of its store."""

TIER = np.dtype([("heat", float), ("draw", float)])
"""A heat-pump vintage at a step: the heat of it and all better ones, and its electricity per unit of heat."""


class Tables(NamedTuple):
    buses: np.ndarray
    """`BUS` by step and carrier."""
    tiers: np.ndarray
    """`TIER` by step, the most efficient first. Heat stops at the demand: pumps cannot charge the store."""


def tabulate(spans: Sequence[Span], periods: Sequence[Period]) -> Tables:
    """The tables of the spans, with the demand and weather of one period for each."""
    fleets = [period.fleet(span.capacity) for span, period in zip(spans, periods, strict=True)]
    ends = np.cumsum([period.steps for period in periods])
    tables = Tables(
        np.empty((ends[-1], len(CARRIERS)), BUS),
        np.zeros((ends[-1], max(np.count_nonzero(fleet.running) for fleet in fleets)), TIER),
    )
    for span, period, fleet, end in zip(spans, periods, fleets, ends, strict=True):
        buses, tiers = (table[end - period.steps : end] for table in tables)
        buses["net"] = (period.generation(fleet) - period.demand).T
        buses["price"] = span.discount * period.price.T
        buses["capacity"] = fleet.storage

        built = np.flatnonzero(fleet.running)
        built = built[np.argsort(-period.kind_efficiency[built], kind="stable")]
        _rank_pumps(
            tiers,
            np.ascontiguousarray(period.demand[HEAT], dtype=float),
            np.ascontiguousarray(period.cop, dtype=float),
            period.kind_series[built],
            period.kind_efficiency[built],
            fleet.running[built] * period.step_hours,
        )
    return tables


@numba.njit(cache=True, nogil=True)
def _rank_pumps(
    tiers: np.ndarray, demand: Floats, cop: Floats, series: np.ndarray, efficiency: Floats, most_heat: Floats
) -> None:
    """Sort each step's vintages by insertion, which costs nothing where all share one COP series."""
    for step in range(len(tiers)):
        for vintage in range(len(series)):
            draw = 1 / (cop[series[vintage], step] * efficiency[vintage])
            rank = vintage
            while rank > 0 and tiers[step, rank - 1].draw > draw:
                tiers[step, rank] = tiers[step, rank - 1]
                rank -= 1
            tiers[step, rank].draw, tiers[step, rank].heat = draw, most_heat[vintage]
        total = 0.0
        for rank in range(tiers.shape[1]):
            total += tiers[step, rank].heat
            tiers[step, rank].heat = min(total, demand[step])
