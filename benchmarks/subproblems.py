"""The block solvers against a cold HiGHS solve, on the blocks of the METU 2 h plan.

    python -m benchmarks.block Data

Our times include setting the block up, its dispatch and its cut. That of HiGHS is the solve alone.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.runs import markdown, metu_inputs, parser
from campuszero.algorithms import solvers, year_benders
from campuszero.algorithms.method import Monitor, Settings
from campuszero.algorithms.subproblems.classes import Years
from campuszero.algorithms.subproblems.cuts import cut
from campuszero.algorithms.subproblems.interior_point.standard_form import solve_with_kernel
from campuszero.algorithms.subproblems.problem import BlockProblem
from campuszero.algorithms.subproblems.solve import Tolerance, elastic_program, solve_block
from campuszero.model.instance import Block, Instance
from campuszero.model.solution.plan import Plan

_GAP = 1e-4


def block_problem(instance: Instance, years: Years, plan: Plan, block: Block) -> BlockProblem:
    """A final year is given 5% less than the plan has, so that there is a shortage to find."""
    final, own, given = (
        block.year == instance.tree.years,
        years.of_capacity(instance, block),
        years.fixed(block).copy(),
    )
    share, shared = 0.95 if final else 1.0, instance.first_year.capacity_count
    given[own] = share * instance.capacity.at(plan.units)[instance.capacity_slices[block.index]]
    given[years.givens.level_out] = plan.dispatch[block.index].storage_level[:, -1]
    if block.previous is not None:
        given[years.givens.level_in] = share * plan.dispatch[block.previous].storage_level[:, -1]
    return BlockProblem(years.regime_of(block), given, own[shared:] - shared, float(not final), 1.0)


def main() -> None:
    instance = metu_inputs(parser(__doc__).parse_args().data_dir).instance
    plan, years = year_benders.solve(instance, Settings(threads=2), Monitor()).plan, Years(instance)
    assert plan is not None

    seconds: dict[str, list[float]] = {"as in a solve": [], "the kernel alone": [], "HiGHS, cold": []}
    errors, by_markets = [], 0
    with threadpool_limits(1):
        for block in instance.blocks:
            problem = block_problem(instance, years, plan, block)
            solver = solvers.load("highs", elastic_program(problem))
            clock = [time.perf_counter()]
            certified = solve_block(problem, Tolerance(_GAP, _GAP))
            clock.append(time.perf_counter())
            answer = solve_with_kernel(problem, _GAP, _GAP)
            cut(problem, answer.prices)
            clock.append(time.perf_counter())
            optimum = solver.solve().objective * problem.money_scale * problem.energy_scale
            clock.append(time.perf_counter())

            for times, took in zip(seconds.values(), np.diff(clock), strict=True):
                times.append(took)
            by_markets += certified.means == "markets"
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
    print(f"\nThe markets settled {by_markets} of {len(instance.blocks)} blocks to {_GAP:g}.")
    print(f"The optima differ from those of HiGHS by at most {max(errors):.0e} of their size.")


if __name__ == "__main__":
    main()
