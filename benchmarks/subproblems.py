"""The subproblem solvers against a cold HiGHS solve, on the subproblems of the METU 2 h plan.

    python -m benchmarks.subproblems Data

Our times include setting the subproblem up, its dispatch and its cut. That of HiGHS is the solve alone.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.runs import markdown, metu_inputs, parser
from campuszero.algorithms import solvers, year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.subproblems.cuts import cut
from campuszero.algorithms.subproblems.interior_point.standard_form import solve_by_interior_point
from campuszero.algorithms.subproblems.problem import YearSubproblem
from campuszero.algorithms.subproblems.solve import Tolerance, elastic_program, solve_subproblem
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.solution.plan import Plan

_GAP = 1e-4


def subproblem_of(
    instance: Instance, classes: SubproblemClasses, plan: Plan, node_year: NodeYear
) -> YearSubproblem:
    """A final year is given 5% less than the plan has, so that there is an infeasibility to find."""
    final, own, parameter_values = (
        node_year.year == instance.tree.years,
        classes.of_capacity(instance, node_year),
        classes.fixed(node_year).copy(),
    )
    share, shared = 0.95 if final else 1.0, instance.first_year.capacity_count
    parameter_values[own] = (
        share * instance.capacity.at(plan.units)[instance.capacity_slices[node_year.index]]
    )
    parameter_values[classes.parameters.level_out] = plan.dispatch[node_year.index].storage_level[:, -1]
    if node_year.previous is not None:
        parameter_values[classes.parameters.level_in] = (
            share * plan.dispatch[node_year.previous].storage_level[:, -1]
        )
    return YearSubproblem(
        classes.of(node_year), parameter_values, own[shared:] - shared, float(not final), 1.0
    )


def main() -> None:
    instance = metu_inputs(parser(__doc__).parse_args().data_dir).instance
    plan, classes = (
        year_benders.solve(instance, Settings(threads=2), Monitor()).plan,
        SubproblemClasses(instance),
    )
    assert plan is not None

    seconds: dict[str, list[float]] = {"as in a solve": [], "the kernel alone": [], "HiGHS, cold": []}
    errors, by_merit_order = [], 0
    with threadpool_limits(1):
        for node_year in instance.node_years:
            problem = subproblem_of(instance, classes, plan, node_year)
            solver = solvers.load("highs", elastic_program(problem))
            clock = [time.perf_counter()]
            certified = solve_subproblem(problem, Tolerance(_GAP, _GAP))
            clock.append(time.perf_counter())
            answer = solve_by_interior_point(problem, _GAP, _GAP)
            cut(problem, answer.duals)
            clock.append(time.perf_counter())
            optimum = solver.solve().objective * problem.money_scale * problem.energy_scale
            clock.append(time.perf_counter())

            for times, took in zip(seconds.values(), np.diff(clock), strict=True):
                times.append(took)
            by_merit_order += certified.algorithm == "merit_order"
            for found in (certified.answer, answer) if problem.weight else (answer,):
                errors.append(abs(found.objective(problem) - optimum) / max(optimum, 1))

    rows = [
        (
            name,
            *(f"{1e3 * statistic(times):,.1f}" for statistic in (np.median, np.mean, np.max)),
            f"{sum(seconds['HiGHS, cold']) / sum(times):.0f} ×",
        )
        for name, times in seconds.items()
    ]
    print(markdown(("Means", "Median (ms)", "Mean (ms)", "Most (ms)", "Speed over HiGHS"), rows))
    print(f"\nThe markets settled {by_merit_order} of {len(instance.node_years)} blocks to {_GAP:g}.")
    print(f"The optima differ from those of HiGHS by at most {max(errors):.0e} of their size.")


if __name__ == "__main__":
    main()
