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

from campuszero.algorithms.subproblems.classes import Regime
from campuszero.algorithms.subproblems.clipping import NO_ROW, clip_row, reduced_cost
from campuszero.algorithms.subproblems.compiling import EXACT, FAST, IN_PLACE, announce, sources_of
from campuszero.algorithms.subproblems.problem import Answer, BlockProblem, Prices
from campuszero.algorithms.subproblems.reservoirs import price_reservoir
from campuszero.model.common import Floats
from campuszero.model.programs.terms import Terms

_NOISE = 1e-8
"""Prices under this share of their root mean square are set to 0, which keeps cuts sparse."""
_EPISODES = 6
_EPISODE_FLOOR = 1e-5
_TYPICAL_SHARE = 1e-9
"""Of typical capacities, added to a block's own. Where it has none, they choose among equally good prices."""
_SOURCES = sources_of(__file__, "clipping.py", "reservoirs.py", "compiling.py")


def cut(problem: BlockProblem, prices: Prices, regime: Regime | None = None) -> Floats:
    """The slopes in the problem's own regime, or in another. One is NaN if no clipping suits the prices."""
    regime = regime or problem.regime
    return _cut(regime, prices, problem.weight, problem.given + _TYPICAL_SHARE * regime.typical)


def _cut(regime: Regime, prices: Prices, weight: float, given: Floats) -> Floats:
    slopes, (_, steps), most = np.zeros(len(given)), prices.rows.shape, regime.most_owned
    clipped, room = Prices(prices.rows.copy(), np.zeros(len(prices.limits))), np.empty((3 * most + 3, steps))
    stairs = np.empty((2, 2 * most * steps))
    _slopes(
        regime.boxed, prices.limits, clipped, weight, given, regime.open_end, room, stairs, slopes, _SOURCES
    )
    return slopes


def floor_cut(regime: Regime) -> Floats:
    """What the lowest prices prove. It bounds earnings before any block is solved."""
    terms = regime.terms
    rows, limits = np.zeros((len(terms.at_least), terms.steps)), np.zeros(len(terms.limits))
    return _cut(regime, Prices(rows, limits), 1.0, regime.typical)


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


def shortage_cuts(
    problem: BlockProblem, answer: Answer, regimes: Sequence[Regime], own: Floats
) -> list[Floats]:
    """`cuts_for` a whole shortage, and for its worst episodes."""
    parts = (answer._replace(prices=prices) for prices in episodes(problem, answer, _EPISODES))
    return [cuts_for(problem, answer, regimes, own), *(cuts_for(problem, part, regimes) for part in parts)]


def episodes(problem: BlockProblem, answer: Answer, most: int) -> list[Prices]:
    """Split the prices of a shortage where they are zero, and keep the episodes that lack the most."""
    rows, limits = answer.prices
    if (limits * problem.limits).max() > _EPISODE_FLOOR * answer.shortage:
        return []  # Each part would get the whole limit.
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
    limits: Floats,
    prices: Prices,
    weight: float,
    given: Floats,
    open_end: bool,
    room: Floats,
    stairs: Floats,
    slopes: Floats,
    _sources: np.ndarray,
) -> None:
    """Makes `prices` valid, with those of the limits taken from `limits`, and adds up the slopes."""
    terms = boxed[0]
    for term in terms.annual:
        limit = terms.limits[term.to]
        most = limit.excess_price if limit.excess_price == np.inf else weight * limit.excess_price
        slopes[limit.given] = prices.limits[term.to] = min(max(limits[term.to], 0.0), most)

    _silence(prices.rows)
    for row in range(len(prices.rows)):
        for reservoir in terms.reservoirs:
            if reservoir.row == row:
                price_reservoir(terms, reservoir, prices, weight, given, open_end, room, stairs)
        if not clip_row(terms, row, prices, weight, room):
            slopes[0] = np.nan

    for term in terms.right_side:
        slopes[term.of] -= term.factor * _dot(terms.series[term.series], prices.rows[term.to])
    rent = room[0]
    for term in terms.upper:
        reduced_cost(terms, term.to, prices, weight, NO_ROW, rent)
        for reservoir in terms.reservoirs:
            # The last level is level_out or, at an open end, between that and its bound.
            if reservoir.level == term.to:
                slopes[reservoir.level_out] = -max(rent[-1], 0.0) if open_end else -rent[-1]
                rent[-1] *= open_end
        slopes[term.of] += term.factor * _earned(terms.series[term.series], rent)


announce(_slopes, "the cuts")


@numba.njit(**FAST, **IN_PLACE)
def _silence(prices: Floats) -> None:
    squares = 0.0
    for row in range(len(prices)):
        squares += _dot(prices[row], prices[row])
    floor = _NOISE * (squares / prices.shape[1]) ** 0.5
    for row in range(len(prices)):
        own = prices[row]
        for q in range(len(own)):
            own[q] = 0.0 if abs(own[q]) < floor else own[q]


@numba.njit(**FAST, **IN_PLACE)
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for q in range(len(one)):
        total += one[q] * other[q]
    return total


@numba.njit(**FAST, **IN_PLACE)
def _earned(bound: Floats, reduced: Floats) -> float:
    total = 0.0
    for q in range(len(bound)):
        total -= bound[q] * (reduced[q] if reduced[q] < 0 else 0.0)
    return total
