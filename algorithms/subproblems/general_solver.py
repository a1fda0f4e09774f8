"""A block as a sparse program, for HiGHS or Gurobi."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.subproblems.problem import Answer, BlockProblem, Prices, measured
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
