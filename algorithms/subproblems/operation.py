"""Operating one block at its givens, which gives a dispatch, its cost or shortage, and cuts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from campuszero.algorithms.subproblems import merit_order
from campuszero.algorithms.subproblems.classes import Regime
from campuszero.algorithms.subproblems.cuts import cuts_for, shortage_cuts
from campuszero.algorithms.subproblems.general_solver import Solve
from campuszero.algorithms.subproblems.problem import Answer, BlockProblem
from campuszero.algorithms.subproblems.solve import Means, Tolerance, solve_block
from campuszero.model.common import Floats
from campuszero.model.solution.packed import Packed

_AT_PENALTY = 0.99
"""A limit whose price is this share of the penalty was broken."""
_STEEPER = 1, 30, 3e4
"""Multiples of the mild penalty on a shortage, each for where the one before is too low. With the first, a
block that is short still gives a cut on its cost, and one that is not too steep."""


@dataclass(frozen=True, eq=False)
class Operation:
    """How a block does on its givens."""

    dispatch: Packed
    cost: float
    """Of the dispatch, in the master's money, not discounted."""
    shortage: float
    """MWh and tonnes by which it breaks rows and limits. 0 unless no dispatch can keep them."""


class Cuts(NamedTuple):
    """Each is slopes by regime and given."""

    optimality: list[Floats]
    feasibility: list[Floats]


class Solved(NamedTuple):
    operation: Operation
    cuts: Cuts
    passed_to: list[Means]
    """What settled each solve."""
    limit_prices: Floats
    """Of the first solve, as shares of its penalty."""


def operate_block(
    least: BlockProblem,
    accuracy: float,
    typical_cost: float,
    solver: Solve,
    paying: Sequence[Regime],
    limited: Sequence[Regime],
) -> Solved:
    """`least` is the block's problem with no weight on its cost.

    The cost is found to within the share `accuracy` of itself and of `typical_cost`. If that is infinite,
    only a shortage is sought. Optimality cuts are made for the regimes that are `paying`, and feasibility
    cuts for those that are `limited`.
    """
    regime, cuts, passed_to, prices = least.regime, Cuts([], []), list[Means](), list[Floats]()
    tolerance = Tolerance(accuracy, max(accuracy * typical_cost, least.row_round_off * regime.dearest))

    def solve(problem: BlockProblem) -> Answer:
        answer, slopes, means = solve_block(problem, tolerance, solver)
        if problem.weight and (problem.penalty <= regime.mild_penalty or not answer.shortage):
            cuts.optimality.append(cuts_for(problem, answer, paying, slopes))
        elif answer.shortage and not problem.weight:
            cuts.feasibility.extend(shortage_cuts(problem, answer, limited, slopes))
        passed_to.append(means)
        prices.append(answer.prices.limits / problem.penalty)
        return answer

    def outcome(answer: Answer) -> Solved:
        operation = Operation(Packed.of(answer.dispatch), answer.cost, answer.shortage)
        return Solved(operation, cuts, passed_to, prices[0])

    if typical_cost == math.inf or (regime.may_fall_short and not regime.has_costs(least.given)):
        return outcome(solve(least))
    safest = None
    # After a like block was short, so is this one mostly. Where the markets fit, its cost can then wait.
    if (
        merit_order.fit(regime)
        and least.likely_prices is not None
        and least.likely_prices.max() > _AT_PENALTY
    ):
        safest = solve(least)
        if safest.shortage:
            return outcome(safest)
    for times in _STEEPER:
        cheapest = solve(replace(least, weight=1.0, penalty=times * regime.mild_penalty))
        if not cheapest.shortage:
            return outcome(cheapest)
        safest = safest or solve(replace(least, likely_prices=prices[-1]))
        if safest.shortage:
            break
    assert safest is not None
    return outcome(safest)
