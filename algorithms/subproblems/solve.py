"""Solving a subproblem by the quickest algorithm whose own cut proves that its solution is accurate enough.

The merit order solves most subproblems of the paper's campus. The interior-point method takes any, but is
slower. A general LP solver is the last resort.

References
----------
[1] G. Zakeri, A. B. Philpott and D. M. Ryan, "Inexact cuts in Benders decomposition", SIAM Journal on
    Optimization 10(3), 643–657, 2000.
"""

import math
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.subproblems import merit_order
from campuszero.algorithms.subproblems.cuts import Cut, cut
from campuszero.algorithms.subproblems.interior_point.standard_form import PROXIMAL, solve_by_interior_point
from campuszero.algorithms.subproblems.problem import Duals, SubproblemSolution, YearSubproblem, measured
from campuszero.errors import SolverError
from campuszero.model.operation.assembly import Entries, assemble, sparse_matrix
from campuszero.model.programs.linear_program import LinearProgram

Solve = Callable[[LinearProgram], solvers.Solution]


def with_highs(program: LinearProgram) -> solvers.Solution:
    return solvers.load("highs", program).solve()


def elastic_program(problem: YearSubproblem) -> LinearProgram:
    """The columns are those of `assemble`, and then the elastic slacks. Energy and money are scaled."""
    terms, steps, energy = problem.terms, problem.terms.steps, problem.energy_scale
    operations, slacks = (
        assemble(problem.subproblem_class.description, repeatable=False),
        problem.subproblem_class.slacks,
    )
    places = [(row, step, sign) for row, sign in slacks.families for step in range(steps)] + slacks.singles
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


def solve_with_solver(problem: YearSubproblem, solve: Solve = with_highs) -> SubproblemSolution:
    program, terms = elastic_program(problem), problem.terms
    solution = solve(program)
    if solution.status != "optimal":
        raise SolverError(
            f"The solver found a year's operations {solution.status}, although every constraint is elastic. "
            "Inputs of very different sizes are the likely cause: check their units."
        )
    values = np.clip(solution.values, 0, program.upper)[: terms.bounded.size * terms.steps]
    rows, limits = np.split(solution.row_duals * problem.money_scale, [terms.at_least.size * terms.steps])
    duals = Duals(rows.reshape(-1, terms.steps), limits)
    return measured(problem, values.reshape(-1, terms.steps) * problem.energy_scale, duals)


Algorithm = Literal["merit_order", "kernel", "solver"]
"""`kernel` is the interior-point method, as the released counters name it."""

_INFEASIBILITY_ACCURACY = 0.2
"""A feasibility cut may understate the infeasibility by this share. Its direction matters more than its
depth.
"""
_INTERIOR_POINT_ATTEMPTS = (
    (1 / 10, PROXIMAL, True),
    (1 / 30, PROXIMAL / 30, False),
    (1 / 100, PROXIMAL / 1000, False),
)
"""Each attempt's share of the tolerance, its proximal term, and whether it takes projected steps. A smaller
term gives more accurate duals."""
_INEXACT = 20
"""An inexact solve stops at this multiple of the tolerance. Its cut is then within about one."""


class Tolerance(NamedTuple):
    """On the subproblem's cost."""

    relative: float
    absolute: float


class Certified(NamedTuple):
    answer: SubproblemSolution
    cut: Cut
    algorithm: Algorithm


def solve_subproblem(
    problem: YearSubproblem, tolerance: Tolerance, solve: Solve = with_highs, *, by_merit_order: bool = True
) -> Certified:
    """Keep the best primal solution and the best cut so far, until the gap between them is within tolerance.

    Without the merit order, the solution has the values of all variables and the duals of all rows.
    """

    def attempts() -> Iterator[tuple[Algorithm, SubproblemSolution]]:
        if by_merit_order:
            yield from (("merit_order", answer) for answer in merit_order.answers(problem))
        for share, proximal, projected in _INTERIOR_POINT_ATTEMPTS:
            relative, absolute, infeasibility = (share * gap for gap in (*tolerance, _INFEASIBILITY_ACCURACY))
            yield (
                "kernel",
                solve_by_interior_point(
                    problem, relative, absolute, infeasibility, proximal, projected=projected
                ),
            )

    objective, bound = math.inf, -math.inf
    for (algorithm, answer), own in ((one, own) for one in attempts() for own in _cuts(problem, one[1])):
        # Both are written so that NaN is passed over.
        if answer.objective(problem) < objective:
            objective, cheapest = answer.objective(problem), answer
        if (height := -float(own.slopes @ problem.parameter_values)) > bound:
            bound, highest, duals = height, own, answer.duals
        if math.isfinite(objective - bound):
            allowed = _INFEASIBILITY_ACCURACY * problem.penalty * cheapest.infeasibility
            if problem.weight:
                allowed += tolerance.relative * abs(cheapest.cost) + tolerance.absolute
            if objective - bound <= allowed or not (problem.weight or cheapest.infeasibility):
                return Certified(cheapest._replace(duals=duals), highest, algorithm)
    answer = solve_with_solver(problem, solve)
    highest = min(_cuts(problem, answer), key=lambda one: one.slopes @ problem.parameter_values)
    return Certified(answer, highest, "solver")


def solve_inexactly(problem: YearSubproblem, tolerance: Tolerance) -> Certified | None:
    """A cut [1] and an estimate of the cost, but no dispatch that can be used. None if the cut is poor.

    The interior-point method's duals give a good cut long before its gap closes and its rows are kept.
    """
    relative, absolute = (_INEXACT * gap for gap in tolerance)
    answer = solve_by_interior_point(problem, relative, absolute, inexact=True)
    for own in _cuts(problem, answer):
        cost = -float(own.slopes @ problem.parameter_values) - problem.penalty * answer.infeasibility
        if answer.cost - cost <= relative * abs(answer.objective(problem)) + absolute:
            return Certified(answer._replace(cost=cost), own, "kernel")
    return None


def _cuts(problem: YearSubproblem, answer: SubproblemSolution) -> Iterator[Cut]:
    """The Pareto-optimal cut, and then the plain one if that differs."""
    yield cut(problem, answer.duals)
    if len(problem.subproblem_class.junctions):
        yield cut(problem, answer.duals, pareto=False)
