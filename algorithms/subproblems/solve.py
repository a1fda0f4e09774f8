"""Solving a block by the quickest means whose own cut proves the answer good enough.

Clearing its markets settles most blocks of the paper's campus. The interior-point kernel takes any block,
but is slower. A general solver is the last resort.
"""

import math
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.subproblems import merit_order
from campuszero.algorithms.subproblems.cuts import cut
from campuszero.algorithms.subproblems.interior_point.standard_form import PROXIMAL, solve_with_kernel
from campuszero.algorithms.subproblems.problem import Answer, BlockProblem, Prices, measured
from campuszero.model.common import Floats
from campuszero.model.operation.assembly import Entries, assemble, sparse_matrix
from campuszero.model.programs.linear_program import LinearProgram

Solve = Callable[[LinearProgram], solvers.Solution]


def with_highs(program: LinearProgram) -> solvers.Solution:
    return solvers.load("highs", program).solve()


def elastic_program(problem: BlockProblem) -> LinearProgram:
    """The columns are those of `assemble`, and then the relief. It is in the problem's scales."""
    terms, steps, energy = problem.terms, problem.terms.steps, problem.energy_scale
    operations, relief = assemble(problem.regime.description, repeatable=False), problem.regime.relief
    places = [(row, step, sign) for row, sign in relief.families for step in range(steps)] + relief.singles
    places += [(len(terms.at_least), limit, 1.0) for limit in np.flatnonzero(terms.hard_limits).tolist()]
    row, step, sign = np.array(places, dtype=np.intp).reshape(-1, 3).T
    height = operations.matrix.shape[0]
    added = sparse_matrix(
        [Entries(row * steps + step, np.arange(len(row)), sign.astype(float))], height, len(row)
    )

    bounded = np.flatnonzero(terms.bounded)
    upper = np.full(len(operations.cost) + len(row), np.inf)
    upper[: terms.bounded.size * steps].reshape(-1, steps)[bounded] = problem.upper(bounded)
    sides = np.concatenate([problem.right_side.ravel(), -problem.limits]) / energy
    return LinearProgram(
        cost=np.r_[problem.weight * operations.cost, np.full(len(row), problem.penalty)]
        / problem.money_scale,
        matrix=sparse.hstack([operations.matrix, added], format="csr"),
        row_lower=sides,
        row_upper=np.where(np.isinf(operations.row_upper), np.inf, sides),
        lower=np.zeros(len(upper)),
        upper=upper / energy,
    )


def solve_with_solver(problem: BlockProblem, solve: Solve = with_highs) -> Answer:
    program, terms = elastic_program(problem), problem.terms
    solution = solve(program)
    if solution.status != "optimal":
        raise solvers.SolverError(
            f"The solver found a year's operations {solution.status}, although they may fall short. "
            "Inputs of very different sizes are the likely cause: check their units."
        )
    values = np.clip(solution.values, 0, program.upper)[: terms.bounded.size * terms.steps]
    rows, limits = np.split(solution.row_duals * problem.money_scale, [terms.at_least.size * terms.steps])
    prices = Prices(rows.reshape(-1, terms.steps), limits)
    return measured(problem, values.reshape(-1, terms.steps) * problem.energy_scale, prices)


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
