"""Solving a block by the quickest means whose own cut proves the answer good enough.

Clearing its markets settles most blocks. The interior-point kernel takes about ten times as long, and is
needed where battery and tank must share a shortage. A general solver is the last resort.
"""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

from algorithms.year_benders.block import Answer, BlockProblem, solve_with_kernel, solve_with_solver
from algorithms.year_benders.cuts import Cut, Features
from algorithms.year_benders.markets.answers import answers

Means = Literal["markets", "kernel", "solver"]


class Tolerance(NamedTuple):
    relative: float
    absolute: float


class Certified(NamedTuple):
    answer: Answer
    cut: Cut
    means: Means


def solve_block(
    problem: BlockProblem, features: Features, growth: float, tolerance: Tolerance, solver: str
) -> Certified:
    """Keeps the cheapest dispatch and the highest cut so far, until they are within the tolerance.

    `growth` is the block's demand over that of year 1.
    """

    def attempts() -> Iterator[tuple[Means, Answer]]:
        yield from (("markets", answer) for answer in answers(problem))
        yield "kernel", solve_with_kernel(problem, tolerance.relative / 2, tolerance.absolute / 2)

    values, objective, bound = features.values(problem), math.inf, -math.inf
    for means, answer in attempts():
        cut = features.cut(problem, answer.prices)
        # Both are written so that NaN is passed over.
        if (cost := problem.objective(answer.dispatch.purchase)) < objective:
            objective, dispatch = cost, answer.dispatch
        if (height := cut.demand * growth - float(cut.slopes @ values)) > bound:
            bound, best_cut, prices = height, cut, answer.prices
        allowed = tolerance.relative * objective + tolerance.absolute
        if math.isfinite(objective - bound) and objective - max(bound, 0.0) <= allowed:
            return Certified(Answer(dispatch, prices), best_cut, means)
    answer = solve_with_solver(problem, solver)
    return Certified(answer, features.cut(problem, answer.prices), "solver")
