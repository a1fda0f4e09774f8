"""From any prices to a cut, for the block that gave them or for any other.

Let y be prices of the rows, ν ≥ 0 those of the limits, and  d = weight × cost + ν·annual − y·matrix  the
reduced costs. If no variable without a bound has d < 0, weak duality gives

    weight × cost  ≥  y·right side − ν·limit + Σ upper bound × min(0, d)

All three parts are linear in the givens. So a cut is a vector of slopes, and every block of a regime has

    weight × cost + slopes·givens ≥ 0

With a weight of 0 it is a feasibility cut.
"""

from collections.abc import Sequence

import numba
import numpy as np

from algorithms.year_benders.blocks.clipping import clip_row, reduced_cost
from algorithms.year_benders.blocks.problem import Answer, BlockProblem, Prices
from algorithms.year_benders.blocks.reservoirs import price_reservoir
from algorithms.year_benders.blocks.years import Regime
from algorithms.year_benders.compiling import EXACT, FAST, INNER, announce, sources_beside
from model.common import Floats
from model.terms import Terms

_NOISE = 1e-8
"""Prices under this share of the largest are set to 0, which keeps cuts sparse."""
_EPISODE_FLOOR = 1e-5
_TYPICAL_SHARE = 1e-9
"""Of typical capacities, added to a block's own. Where it has none, they choose among equally good prices."""
_SOURCES = sources_beside(__file__)


def cut(problem: BlockProblem, prices: Prices, regime: Regime | None = None) -> Floats:
    """The slopes in the problem's own regime, or in another. They are NaN if the prices are."""
    regime = regime or problem.regime
    given = problem.given + _TYPICAL_SHARE * regime.typical
    return _slopes(regime.boxed, prices.rows, prices.limits, problem.weight, given, regime.open_end)


def floor_cut(regime: Regime) -> Floats:
    """What the lowest prices prove. It bounds earnings before any block is solved."""
    terms = regime.terms
    rows, limits = np.zeros((len(terms.at_least), terms.steps)), np.zeros(len(terms.limits))
    return _slopes(regime.boxed, rows, limits, 1.0, regime.typical, regime.open_end)


def cuts_for(
    problem: BlockProblem, answer: Answer, regimes: Sequence[Regime], own: Floats | None = None
) -> Floats:
    """By regime. `own` is the answer's cut in its own, if that is known already."""
    rows = []
    for regime in regimes:
        if regime is problem.regime:
            rows.append(cut(problem, answer.prices) if own is None else own)
        else:
            rows.append(cut(problem, _matched(problem, answer, regime.terms), regime))
    return np.array(rows).reshape(len(regimes), len(problem.given))


def _matched(problem: BlockProblem, answer: Answer, other: Terms) -> Prices:
    """Rows' prices follow what the answer would cost there, and each limit's keeps its weight among them."""
    terms = problem.terms
    paid, limited = np.split(np.abs(answer.volumes), [len(terms.cost)])

    def ratio(volumes: Floats, own: np.ndarray, theirs: np.ndarray) -> float:
        if len(own) != len(theirs) or not volumes.any():
            return 1.0
        here, there = (
            np.abs(t.series[table["series"]].sum(axis=1)) for t, table in ((terms, own), (other, theirs))
        )
        weights = volumes * np.abs(own["factor"])
        return (
            float(weights @ np.divide(there, here, out=np.ones(len(own)), where=here > 0) / weights.sum())
            or 1.0
        )

    dearer = ratio(paid, terms.cost, other.cost) if problem.weight else 1.0
    limits = answer.prices.limits * dearer
    for limit in np.flatnonzero(limits):
        own, theirs = terms.annual["to"] == limit, other.annual["to"] == limit
        limits[limit] /= ratio(limited[own], terms.annual[own], other.annual[theirs])
    return Prices(answer.prices.rows * dearer, limits)


def episodes(problem: BlockProblem, answer: Answer, most: int) -> list[Prices]:
    """Split the prices of a shortage where they are zero, and keep the episodes that lack the most."""
    rows, limits = answer.prices
    if (
        limits * problem.limits
    ).max() > _EPISODE_FLOOR * answer.shortage:  # each part would get the whole limit
        return []
    priced = np.r_[False, np.abs(rows).max(axis=0) > _EPISODE_FLOOR, False]
    starts, stops = np.flatnonzero(np.diff(priced)).reshape(-1, 2).T
    lacking, parts = np.r_[0, answer.lacking.cumsum()], []
    for episode in np.argsort(lacking[starts] - lacking[stops])[: most if len(starts) > 1 else 0]:
        steps, inside = np.s_[:, starts[episode] : stops[episode]], np.zeros_like(rows)
        inside[steps] = rows[steps]
        parts.append(Prices(inside, limits))
    return parts


@numba.njit(cache=True, **EXACT)
def _slopes(
    boxed: Sequence[Terms],
    rows: Floats,
    limits: Floats,
    weight: float,
    given: Floats,
    open_end: bool,
    _key: int = _SOURCES,
) -> Floats:
    terms, slopes, prices = (
        boxed[0],
        np.zeros(len(given)),
        Prices(_without_noise(rows), np.zeros(len(limits))),
    )
    for term in terms.annual:
        limit = terms.limits[term.to]
        most = limit.excess_price if np.isinf(limit.excess_price) else weight * limit.excess_price
        slopes[limit.given] = prices.limits[term.to] = min(max(limits[term.to], 0.0), most)

    for row in range(len(rows)):
        for reservoir in terms.reservoirs:
            if reservoir.row == row:
                price_reservoir(terms, reservoir, prices, weight, given, open_end)
        if not clip_row(terms, row, prices, weight):
            return np.full(len(given), np.nan)

    for term in terms.right_side:
        slopes[term.of] -= term.factor * _dot(terms.series[term.series], prices.rows[term.to])
    rent = np.empty(rows.shape[1])
    for term in terms.upper:
        reduced_cost(terms, term.to, prices, weight, -1, rent)
        for reservoir in terms.reservoirs:
            if (
                reservoir.level == term.to
            ):  # Its last level lies between level_out and its bound, or at level_out.
                slopes[reservoir.level_out] = -max(rent[-1], 0.0) if open_end else -rent[-1]
                rent[-1] *= open_end
        slopes[term.of] += term.factor * _earned(terms.series[term.series], rent)
    return slopes


announce(_slopes, "the cuts")


@numba.njit(**EXACT, **INNER)
def _without_noise(prices: Floats) -> Floats:
    values, highest = prices.ravel(), 0.0
    for value in values:
        highest = max(highest, abs(value))
    kept = np.empty(len(values))
    for i in range(len(values)):
        kept[i] = 0.0 if abs(values[i]) < _NOISE * highest else values[i]
    return kept.reshape(prices.shape)


@numba.njit(**FAST, **INNER)
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for q in range(len(one)):
        total += one[q] * other[q]
    return total


@numba.njit(**FAST, **INNER)
def _earned(bound: Floats, reduced: Floats) -> float:
    total = 0.0
    for q in range(len(bound)):
        total -= bound[q] * min(reduced[q], 0.0)
    return total
