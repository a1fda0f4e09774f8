"""Multi-cut Benders decomposition, as a method of one's own.

From this folder:

    campuszero -m method=multi_cut.yaml,algorithm1 tree.stages=1 resolution=24h site.budget=100e6

Each iteration solves the master's linear program, solves every node-year's subproblem at its solution, and
adds the cuts that the solution violates. The integer master chooses the units that the next iterations keep.
"""

from dataclasses import replace

import numpy as np

import campuszero as cz


def solve(problem: cz.Problem, tolerance: float = 1e-6, master_gap_share: float = 0.5) -> None:
    """`tolerance` is the least violation for which a cut is added."""
    program = problem.master
    assert program.integer is not None
    integer, weights = np.flatnonzero(program.integer), program.cost[problem.costs]
    master = problem.load(replace(program, integer=None))
    gap, cuts = master_gap_share * problem.gap, 0

    def iterate(phase: str) -> None:
        """Until the linear program's estimates are close to the true costs, or it is infeasible."""
        nonlocal cuts
        while not problem.done:
            with problem.timing("master"):
                solution = master.solve(time_limit=problem.time_left)
            if phase == "relaxation":  # With fixed units, its optimum is no bound on other plans.
                problem.raise_bound(solution.bound)  # It is infinite if the master is infeasible.
            if solution.status != "optimal":
                return

            values, before = solution.values, cuts
            outcomes = problem.solve_subproblems(values)
            for outcome in outcomes:
                for matrix, lower in outcome.optimality, outcome.feasibility:
                    violated = np.flatnonzero(lower - matrix @ values > tolerance)
                    master.add_rows(matrix[violated], lower[violated], np.full(len(violated), np.inf))
                    cuts += len(violated)

            costs = np.array([outcome.cost for outcome in outcomes])  # infinite where infeasible
            error = weights @ (costs - values[problem.costs])
            if np.isfinite(error) and (phase == "fixed units" or not len(integer)):
                error = problem.offer(values) - solution.objective  # This counts a risk premium too.
            problem.report(phase, cuts=cuts)
            if cuts == before or error <= problem.gap / 10 * abs(solution.objective):
                return

    iterate("relaxation")
    before = -1
    while len(integer) and cuts > before and not problem.done:
        master.set_bounds(integer, program.lower[integer], program.upper[integer])
        master.set_integer(integer, True)
        with problem.timing("master"):
            solution = master.solve(time_limit=problem.time_left, gap=gap)
        problem.raise_bound(solution.bound)
        if solution.status != "optimal":
            return
        units, before = solution.values[integer].round(), cuts
        master.set_integer(integer, False)
        master.set_bounds(integer, units, units)
        iterate("fixed units")
