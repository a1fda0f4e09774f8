"""One block's problem at fixed givens, and what counts as an answer to it.

The problem always has a solution: whatever cannot be kept may be broken, at a penalty. No answer is trusted
as it comes. Its cost and shortage are measured on its variables, and its prices become a bound that is
valid whatever they are (see `cuts`).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.subproblems.classes import Regime
from campuszero.algorithms.subproblems.compiling import FAST
from campuszero.model.common import Floats, Indices
from campuszero.model.operation.dispatch import Dispatch, gather
from campuszero.model.programs.terms import Terms
from campuszero.model.solution.plan import TOLERANCE

NEGLIGIBLE = 1e-9
"""A capacity under this share of a step's mean demand is none."""
_ROUND_OFF = TOLERANCE / 10
"""The share of its scale by which a row or a limit may be broken. More is a shortage."""


@dataclass(frozen=True, eq=False)
class BlockProblem:
    """Minimise  weight × cost + penalty × shortage,  from level to level."""

    regime: Regime
    given: Floats
    kinds: Indices
    """The block's own, among those of the regime."""
    weight: float
    """1, or 0 to ask only whether there is a shortage."""
    penalty: float
    likely_prices: Floats | None = None
    """By limit, as shares of the penalty: those of a like block, from which a search for them may start."""

    @property
    def terms(self) -> Terms:
        return self.regime.terms

    @cached_property
    def growth(self) -> float:
        """Of the largest demand of a step."""
        factors, peaks = self.given[self.regime.description.givens.demand], self.regime.peaks
        return float((factors * peaks).max() / self.regime.peak) or 1.0

    @property
    def energy_scale(self) -> float:
        """About a step's demand."""
        return self.regime.peak * self.growth / 2

    @property
    def money_scale(self) -> float:
        return self.regime.dearest if self.weight else self.penalty

    @property
    def limits(self) -> Floats:
        return self.given[self.terms.limits["given"]]

    @cached_property
    def excess_prices(self) -> Floats:
        """By limit."""
        prices = self.terms.limits["excess_price"]
        return np.where(np.isinf(prices), self.penalty, self.weight * np.nan_to_num(prices, posinf=0))

    @property
    def row_round_off(self) -> float:
        return _ROUND_OFF * self.regime.peak * self.growth

    @cached_property
    def limit_round_off(self) -> Floats:
        """By limit. It is infinite where an excess is no shortage."""
        limits = self.terms.limits
        return np.where(np.isinf(limits["excess_price"]), _ROUND_OFF * limits["size"] * self.growth, np.inf)

    @cached_property
    def right_side(self) -> Floats:
        """By row and step. The last level of a reservoir counts from `level_out`."""
        terms = self.terms
        sides = weighted_sums(terms.series, terms.right_side, self.given, len(terms.at_least))
        sides[terms.reservoirs["row"], -1] += self.given[terms.reservoirs["level_out"]]
        return sides

    def upper(self, variables: Indices) -> Floats:
        """Of some variables that have a bound, by step."""
        terms, place = self.terms, np.full(len(self.terms.bounded), -1)
        place[variables] = np.arange(len(variables))
        own = terms.upper[place[terms.upper["to"]] >= 0]
        own["to"] = place[own["to"]]
        upper = weighted_sums(terms.series, own, self.given, len(variables))
        for reservoir in terms.reservoirs[place[terms.reservoirs["level"]] >= 0]:
            room = upper[place[reservoir["level"]], -1] - self.given[reservoir["level_out"]]
            upper[place[reservoir["level"]], -1] = max(room, 0.0) * self.regime.open_end
        return upper


class Prices(NamedTuple):
    """Dual values, in the money of the problem's objective."""

    rows: Floats
    """By row and step."""
    limits: Floats
    """ν ≥ 0."""


class Answer(NamedTuple):
    dispatch: Dispatch
    """With the block's own kinds."""
    cost: float
    """In the master's money, not discounted."""
    shortage: float
    """The sum of all that the dispatch breaks, or 0 if that is only round-off."""
    lacking: Floats
    """By step: its part in the shortage."""
    volumes: Floats
    """By term of cost and then of a limit: the sum of its variable times its series."""
    prices: Prices
    values: Floats
    """By family and step. The markets give only the families that have a cost or a limit."""

    def objective(self, problem: BlockProblem) -> float:
        return problem.weight * self.cost + problem.penalty * self.shortage


def measured(problem: BlockProblem, values: Floats, prices: Prices) -> Answer:
    """The answer that these variables give, by family and step. They must be within their bounds."""
    terms = problem.terms
    broken = _broken(problem.regime.boxed, values, problem.right_side)
    values[terms.reservoirs["level"], -1] += problem.given[terms.reservoirs["level_out"]]
    variables = problem.regime.description.variables
    dispatch = gather(variables._replace(running=variables.running[problem.kinds]), values)
    return answered(problem, dispatch, values, broken, prices)


def answered(
    problem: BlockProblem, dispatch: Dispatch, values: Floats, broken: Floats | None, prices: Prices
) -> Answer:
    """`values` need hold only the families that have a cost or a limit, and `broken` is by row and step."""
    terms = problem.terms
    paid, limited = (_volumes(terms.series, table, values) for table in (terms.cost, terms.annual))
    used = np.bincount(terms.annual["to"], limited * terms.annual["factor"], len(terms.limits))
    excess, round_off = np.maximum(used - problem.limits, 0), problem.limit_round_off
    priced = np.isinf(round_off)
    cost = float(paid @ terms.cost["factor"] + excess[priced] @ terms.limits["excess_price"][priced])

    shortage, lacking = 0.0, np.zeros(terms.steps) if broken is None else broken.sum(axis=0)
    keeps_rows = broken is None or broken.max() <= problem.row_round_off
    if not (keeps_rows and (excess <= round_off).all()):  # so that NaN is short
        shortage = float(lacking.sum() + excess[~priced].sum())
        for limit, variable, series, factor in terms.annual.tolist():
            if excess[limit] > round_off[limit]:
                lacking += factor * terms.series[series] * values[variable]
    return Answer(dispatch, cost, shortage, lacking, np.concatenate([paid, limited]), prices, values)


@numba.njit(cache=True, **FAST)
def weighted_sums(series: Floats, table: np.ndarray, weights: Floats, count: int) -> Floats:
    """By step: for each of `count` targets, the sum of its terms times the weight of what they are of."""
    sums = np.zeros((count, series.shape[1]))
    for term in table:
        total, values, weight = sums[term.to], series[term.series], term.factor * weights[term.of]
        if weight:
            for q in range(len(total)):
                total[q] += weight * values[q]
    return sums


@numba.njit(cache=True, **FAST)
def _volumes(series: Floats, table: np.ndarray, values: Floats) -> Floats:
    volumes = np.empty(len(table))
    for i, term in enumerate(table):
        coefficient, own, total = series[term.series], values[term.of], 0.0
        for q in range(len(own)):
            total += coefficient[q] * own[q]
        volumes[i] = total
    return volumes


@numba.njit(cache=True, **FAST)
def _broken(boxed: Sequence[Terms], values: Floats, right_side: Floats) -> Floats:
    """By row and step: how far it is from being kept."""
    terms, lacking, steps = boxed[0], right_side.copy(), values.shape[1]
    for lag, table in enumerate((terms.matrix, terms.lagged)):
        for term in table:
            row, coefficient, own = lacking[term.to, lag:], terms.series[term.series, lag:], values[term.of]
            for q in range(steps - lag):
                row[q] -= term.factor * coefficient[q] * own[q]
    for r in range(len(lacking)):
        row, surplus = lacking[r], 0.0 if terms.at_least[r] else -1.0
        for q in range(steps):
            row[q] = max(row[q], surplus * row[q])
    return lacking
