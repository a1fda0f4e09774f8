"""Solving a block by the quickest means whose own cut proves the answer good enough.

Clearing its markets settles most blocks of the paper's campus. The interior-point kernel takes any block,
but is slower. A general solver is the last resort.
"""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

from campuszero.algorithms.subproblems import merit_order
from campuszero.algorithms.subproblems.cuts import cut
from campuszero.algorithms.subproblems.general_solver import Solve, solve_with_solver, with_highs
from campuszero.algorithms.subproblems.interior_point.standard_form import PROXIMAL, solve_with_kernel
from campuszero.algorithms.subproblems.problem import Answer, BlockProblem
from campuszero.model.common import Floats

Means = Literal["markets", "kernel", "solver"]

_SHORTAGE_ACCURACY = 0.2
"""A cut may miss this share of a shortage. What matters is that there is one, and what would close it."""
_KERNEL_ATTEMPTS = (1 / 2, PROXIMAL), (1 / 10, PROXIMAL / 30), (1 / 50, PROXIMAL / 1000)
"""The share of the tolerance at which each aims, and its proximal term. A smaller one sharpens the prices."""


class Tolerance(NamedTuple):
    """On the cost."""

    relative: float
    absolute: float


class Certified(NamedTuple):
    answer: Answer
    cut: Floats
    means: Means


def solve_block(
    problem: BlockProblem, tolerance: Tolerance, solve: Solve = with_highs, *, by_markets: bool = True
) -> Certified:
    """Keeps the cheapest dispatch and the highest cut so far, until they are within the tolerance.

    Without the markets, the answer has the values of all variables and the prices of all rows.
    """

    def attempts() -> Iterator[tuple[Means, Answer]]:
        if by_markets:
            yield from (("markets", answer) for answer in merit_order.answers(problem))
        for share, proximal in _KERNEL_ATTEMPTS:
            relative, absolute, shortage = (share * gap for gap in (*tolerance, _SHORTAGE_ACCURACY))
            yield "kernel", solve_with_kernel(problem, relative, absolute, shortage, proximal)

    objective, bound = math.inf, -math.inf
    for means, answer in attempts():
        slopes = cut(problem, answer.prices)
        # Both are written so that NaN is passed over.
        if answer.objective(problem) < objective:
            objective, cheapest = answer.objective(problem), answer
        if (height := -float(slopes @ problem.given)) > bound:
            bound, highest, prices = height, slopes, answer.prices
        if math.isfinite(objective - bound):
            allowed = _SHORTAGE_ACCURACY * problem.penalty * cheapest.shortage
            if problem.weight:
                allowed += tolerance.relative * abs(cheapest.cost) + tolerance.absolute
            if objective - bound <= allowed or not (problem.weight or cheapest.shortage):
                return Certified(cheapest._replace(prices=prices), highest, means)
    answer = solve_with_solver(problem, solve)
    return Certified(answer, cut(problem, answer.prices), "solver")
