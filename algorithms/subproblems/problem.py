"""One subproblem at fixed parameters, and its solution.

The program is elastic: any constraint that cannot be kept may be violated, at a penalty. No algorithm's own
figures are trusted. Cost and infeasibility are computed from the primal values, and the duals become a bound
that is valid whatever they are (see `cuts`).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.subproblems.classes import SubproblemClass
from campuszero.algorithms.subproblems.compiling import FAST
from campuszero.model.common import Floats, Indices
from campuszero.model.operation.dispatch import Dispatch, gather
from campuszero.model.programs.terms import Terms
from campuszero.model.tolerances import SUBPROBLEM_FEASIBILITY

NEGLIGIBLE = 1e-9
"""A capacity under this share of a step's mean demand is none."""


@dataclass(frozen=True, eq=False)
class YearSubproblem:
    """Minimise  weight × cost + penalty × infeasibility,  between fixed storage levels at the year's ends."""

    subproblem_class: SubproblemClass
    parameter_values: Floats
    kinds: Indices
    """The node-year's own vintages, as positions among those of the class."""
    weight: float
    """1, or 0 to test feasibility alone."""
    penalty: float
    likely_duals: Floats | None = None
    """A warm start for the limits' duals, as shares of the penalty: those of the class's last subproblem."""

    @property
    def terms(self) -> Terms:
        return self.subproblem_class.terms

    @cached_property
    def growth(self) -> float:
        """The largest demand of a step, over that of year 1."""
        factors, peaks = (
            self.parameter_values[self.subproblem_class.description.parameters.demand],
            self.subproblem_class.peaks,
        )
        return float((factors * peaks).max() / self.subproblem_class.peak) or 1.0

    @property
    def energy_scale(self) -> float:
        """About a step's demand."""
        return self.subproblem_class.peak * self.growth / 2

    @property
    def money_scale(self) -> float:
        return self.subproblem_class.dearest if self.weight else self.penalty

    @property
    def limits(self) -> Floats:
        return self.parameter_values[self.terms.limits["parameter"]]

    @cached_property
    def excess_prices(self) -> Floats:
        """By limit: the cost of exceeding it by one unit."""
        duals = self.terms.limits["excess_price"]
        return np.where(np.isinf(duals), self.penalty, self.weight * np.nan_to_num(duals, posinf=0))

    @property
    def row_round_off(self) -> float:
        return SUBPROBLEM_FEASIBILITY * self.subproblem_class.peak * self.growth

    @cached_property
    def limit_round_off(self) -> Floats:
        """By limit: the excess that counts as round-off. It is infinite where an excess may be paid for."""
        limits = self.terms.limits
        return np.where(
            np.isinf(limits["excess_price"]), SUBPROBLEM_FEASIBILITY * limits["size"] * self.growth, np.inf
        )

    @cached_property
    def right_side(self) -> Floats:
        """By row and step. The last level of a reservoir counts from `level_out`."""
        terms = self.terms
        sides = weighted_sums(terms.series, terms.right_side, self.parameter_values, len(terms.at_least))
        sides[terms.reservoirs["row"], -1] += self.parameter_values[terms.reservoirs["level_out"]]
        return sides

    def upper(self, variables: Indices) -> Floats:
        """Of some variables that have a bound, by step."""
        terms, place = self.terms, np.full(len(self.terms.bounded), -1)
        place[variables] = np.arange(len(variables))
        own = terms.upper[place[terms.upper["to"]] >= 0]
        own["to"] = place[own["to"]]
        upper = weighted_sums(terms.series, own, self.parameter_values, len(variables))
        for reservoir in terms.reservoirs[place[terms.reservoirs["level"]] >= 0]:
            room = upper[place[reservoir["level"]], -1] - self.parameter_values[reservoir["level_out"]]
            upper[place[reservoir["level"]], -1] = max(room, 0.0) * self.subproblem_class.open_end
        return upper


class Duals(NamedTuple):
    """Dual values, in the money of the problem's objective."""

    rows: Floats
    """By row and step."""
    limits: Floats
    """ν ≥ 0."""


class SubproblemSolution(NamedTuple):
    dispatch: Dispatch
    """With the subproblem's own kinds."""
    cost: float
    """In the master's money, not discounted."""
    infeasibility: float
    """The sum of all violations, or 0 if they are only round-off."""
    lacking: Floats
    """The infeasibility, by step."""
    volumes: Floats
    """By term of cost and then of a limit: the sum of its variable times its series."""
    duals: Duals
    values: Floats
    """By family and step. The merit order gives only the families that have a cost or count in a limit."""

    def objective(self, problem: YearSubproblem) -> float:
        return problem.weight * self.cost + problem.penalty * self.infeasibility


def measured(problem: YearSubproblem, values: Floats, duals: Duals) -> SubproblemSolution:
    """The solution with these primal values, by family and step. They must be within their bounds."""
    terms = problem.terms
    broken = _broken(problem.subproblem_class.boxed, values, problem.right_side)
    values[terms.reservoirs["level"], -1] += problem.parameter_values[terms.reservoirs["level_out"]]
    variables = problem.subproblem_class.description.variables
    dispatch = gather(variables._replace(running=variables.running[problem.kinds]), values)
    return answered(problem, dispatch, values, broken, duals)


def answered(
    problem: YearSubproblem, dispatch: Dispatch, values: Floats, broken: Floats | None, duals: Duals
) -> SubproblemSolution:
    """`values` need hold only the families that have a cost or a limit, and `broken` is by row and step."""
    terms = problem.terms
    paid, limited = (_volumes(terms.series, table, values) for table in (terms.cost, terms.annual))
    used = np.bincount(terms.annual["to"], limited * terms.annual["factor"], len(terms.limits))
    excess, round_off = np.maximum(used - problem.limits, 0), problem.limit_round_off
    priced = np.isinf(round_off)
    cost = float(paid @ terms.cost["factor"] + excess[priced] @ terms.limits["excess_price"][priced])

    infeasibility, lacking = 0.0, np.zeros(terms.steps) if broken is None else broken.sum(axis=0)
    keeps_rows = broken is None or broken.max() <= problem.row_round_off
    if not (keeps_rows and (excess <= round_off).all()):  # so that NaN is short
        infeasibility = float(lacking.sum() + excess[~priced].sum())
        for limit, variable, series, factor in terms.annual.tolist():
            if excess[limit] > round_off[limit]:
                lacking += factor * terms.series[series] * values[variable]
    return SubproblemSolution(
        dispatch, cost, infeasibility, lacking, np.concatenate([paid, limited]), duals, values
    )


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
    """The violation of each row in each step."""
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
