"""The small linear program that links years: the storage levels between them, under each year's cuts.

Its duals weigh those cuts, and their sum is a dual solution of the years' whole program. That is so for any
weights, so the cut that they make holds however loosely the years and this program were solved.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.subproblems.classes import SubproblemClass
from campuszero.model.common import Floats, Indices
from campuszero.model.programs.linear_program import LinearProgram

EMPTY = -1
"""In place of a level's column: the level is whatever the year's fixed parameters say."""
_MAGNIFIED = 1e4
"""Feasibility rows are, so that a solver's tolerance is far under the allowance on demand."""
_ROUND_OFF = 1e-9
"""As a share of the peak demand. A feasibility cut that asks for less proves nothing."""


class Year(NamedTuple):
    """A node-year, or a part of one."""

    subproblem_class: SubproblemClass
    fixed: Floats
    """Its parameters, with 0 for those that follow from capacities and levels."""
    kinds: Indices
    positions: Indices
    rows: Indices
    """Its capacities among the parameters, and in `Instance.capacity`."""
    level_in: Indices
    level_out: Indices
    """By store: columns."""
    weight: float

    def parameter_values(self, capacity: Floats, levels: Floats, allowance: float) -> Floats:
        """With that allowance on its demand."""
        parameter_values, parameters, levels = (
            self.fixed.copy(),
            self.subproblem_class.description.parameters,
            np.append(levels, 0.0),
        )
        parameter_values[self.positions] = capacity[self.rows]
        parameter_values[parameters.level_in] += levels[self.level_in]
        parameter_values[parameters.level_out] += levels[self.level_out]
        return self.subproblem_class.eased(parameter_values, allowance)

    def on_levels(self, slopes: Floats, count: int) -> Floats:
        """A cut's slopes by column."""
        parameters = self.subproblem_class.description.parameters
        columns, own = (
            np.r_[self.level_in, self.level_out],
            slopes[np.r_[parameters.level_in, parameters.level_out]],
        )
        return np.bincount(columns - EMPTY, own, count + 1)[1:].astype(float)

    def demand_term(self, slopes: Floats) -> float:
        """MWh: the demand that a feasibility cut is about."""
        demand = self.subproblem_class.description.parameters.demand
        return abs(float(slopes[demand] @ self.fixed[demand]))


class YearCut(NamedTuple):
    """cost + slopes·parameters ≥ 0  for one year, without the cost unless it `has_cost`."""

    year: int
    slopes: Floats
    has_cost: bool


class Choice(NamedTuple):
    shares: Floats | None
    """Of each level's ceiling. None if no levels keep the feasibility cuts."""
    weights: Floats
    """By cut. Those of a year's optimality cuts add up to its weight, or to 0 if there are no levels."""


def choose_levels(
    solver: str, years: Sequence[Year], cuts: Sequence[YearCut], sides: Floats, ceilings: Floats
) -> Choice:
    """`sides` are −slopes·parameters of the cuts at levels of 0. Every year needs an optimality cut."""
    owners, has_cost = np.array([(cut.year, cut.has_cost) for cut in cuts]).T
    on_levels = np.array([years[cut.year].on_levels(cut.slopes, len(ceilings)) for cut in cuts]) * ceilings

    # The geometric mean favours neither the infeasibility of one step nor a sum of many.
    peak = years[0].subproblem_class.peak
    sizes = np.sqrt([max(years[cut.year].demand_term(cut.slopes), peak) * peak for cut in cuts])
    scale = np.where(has_cost, 1.0, _MAGNIFIED / sizes)
    sides = np.where(has_cost, sides, sides - _ROUND_OFF * peak)

    def solve(rows: np.ndarray, others: Floats, cost: Floats) -> tuple[Floats, Floats]:
        """The other columns are free."""
        program = LinearProgram(
            cost=np.r_[np.zeros(len(ceilings)), cost],
            matrix=sparse.csr_array(np.c_[on_levels * scale[:, None], others][rows]),
            row_lower=(sides * scale)[rows],
            row_upper=np.full(rows.sum(), np.inf),
            lower=np.r_[np.zeros(len(ceilings)), np.full(len(cost), -np.inf)],
            upper=np.r_[np.ones(len(ceilings)), np.full(len(cost), np.inf)],
        )
        solution, weights = solvers.load(solver, program).solve(), np.zeros(len(cuts))
        if solution.status == "optimal":
            weights[rows] = np.maximum(solution.row_duals, 0.0) * scale[rows]
        return solution.values, weights

    own_cost, costs = np.eye(len(years))[owners] * has_cost[:, None], np.array([y.weight for y in years])
    values, weights = solve(np.ones(len(cuts), dtype=bool), own_cost, costs)
    if not values.size:
        return Choice(None, solve(has_cost == 0, np.ones(len(cuts)), np.ones(1))[1])
    sums = weights @ own_cost
    weights *= np.where(has_cost, np.divide(costs, sums, out=np.ones(len(sums)), where=sums > 0)[owners], 1)
    return Choice(values[: len(ceilings)].clip(0, 1), weights)
