"""From a subproblem to its cost or infeasibility, and to cuts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from campuszero.algorithms.subproblems import merit_order
from campuszero.algorithms.subproblems.classes import SubproblemClass
from campuszero.algorithms.subproblems.cuts import cuts_for, feasibility_cuts
from campuszero.algorithms.subproblems.problem import SubproblemSolution, YearSubproblem
from campuszero.algorithms.subproblems.solve import (
    Algorithm,
    Solve,
    Tolerance,
    solve_inexactly,
    solve_subproblem,
)
from campuszero.model.common import Floats
from campuszero.model.operation.dispatch import Packed

_AT_PENALTY = 0.99
"""A limit whose dual reaches this share of the penalty was violated."""
_STEEPER = 1, 30, 3e4
"""Multiples of `mild_penalty`, each tried if the one before leaves a slack in use. With the first, an
infeasible subproblem still gives an optimality cut, and one whose slopes are not too steep.
"""


@dataclass(frozen=True, eq=False)
class Operation:
    """The outcome of one subproblem."""

    dispatch: Packed
    cost: float
    """Of the dispatch, in the master's money, not discounted."""
    infeasibility: float
    """MWh and tonnes by which it violates rows and limits. 0 if the subproblem is feasible."""


class Cuts(NamedTuple):
    """Each is slopes by class and parameter."""

    optimality: list[Floats]
    feasibility: list[Floats]


class Solved(NamedTuple):
    operation: Operation
    cuts: Cuts
    passed_to: list[Algorithm]
    """The algorithm that finished each solve."""
    limit_duals: Floats
    """Of the first solve, as shares of its penalty."""


def evaluate(
    least: YearSubproblem,
    accuracy: float,
    typical_cost: float,
    solver: Solve,
    paying: Sequence[SubproblemClass],
    limited: Sequence[SubproblemClass],
    *,
    inexact: bool = False,
) -> Solved:
    """Solve a subproblem for its cost and, if it is infeasible, for its least infeasibility.

    `least` is the subproblem with a weight of 0 on its cost. The cost is found to within the share `accuracy`
    of itself and of `typical_cost`. If that is infinite, only feasibility is tested. Optimality cuts are made
    for the classes in `paying`, and feasibility cuts for those in `limited`.

    An infeasible subproblem is solved twice, since the duals of the penalised cost seldom give a strong
    feasibility cut. If `inexact`, the cost is an estimate and the dispatch is of no use, but the cuts hold.
    """
    subproblem_class, cuts, passed_to, duals = (
        least.subproblem_class,
        Cuts([], []),
        list[Algorithm](),
        list[Floats](),
    )
    tolerance = Tolerance(
        accuracy, max(accuracy * typical_cost, least.row_round_off * subproblem_class.dearest)
    )

    def solve(problem: YearSubproblem) -> SubproblemSolution:
        early = solve_inexactly(problem, tolerance) if inexact and problem.weight else None
        answer, own, algorithm = early or solve_subproblem(problem, tolerance, solver)
        if problem.weight and (problem.penalty <= subproblem_class.mild_penalty or not answer.infeasibility):
            cuts.optimality.append(cuts_for(problem, answer, own, paying))
        elif answer.infeasibility and not problem.weight:
            cuts.feasibility.extend(feasibility_cuts(problem, answer, own, limited))
        passed_to.append(algorithm)
        duals.append(answer.duals.limits / problem.penalty)
        return answer

    def outcome(answer: SubproblemSolution) -> Solved:
        operation = Operation(Packed.of(answer.dispatch), answer.cost, answer.infeasibility)
        return Solved(operation, cuts, passed_to, duals[0])

    if typical_cost == math.inf or (
        subproblem_class.may_be_infeasible and not subproblem_class.has_costs(least.parameter_values)
    ):
        return outcome(solve(least))
    safest = None
    # If the class's last subproblem was infeasible, this one mostly is too. By merit order, test that first.
    if (
        merit_order.fit(subproblem_class)
        and least.likely_duals is not None
        and least.likely_duals.max() > _AT_PENALTY
    ):
        safest = solve(least)
        if safest.infeasibility:
            return outcome(safest)
    for times in _STEEPER:
        cheapest = solve(replace(least, weight=1.0, penalty=times * subproblem_class.mild_penalty))
        if not cheapest.infeasibility:
            return outcome(cheapest)
        safest = safest or solve(replace(least, likely_duals=duals[-1]))
        if safest.infeasibility:
            break
    assert safest is not None
    return outcome(safest)
