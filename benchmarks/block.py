"""The block solvers against a cold HiGHS solve, on the blocks of the METU 2 h plan.

    python -m benchmarks.block Data

Our times include setting the block up, its dispatch and its cut. That of HiGHS is the solve alone.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from algorithms import solvers, year_benders
from algorithms.method import Monitor, Settings
from algorithms.year_benders.block import BlockProblem, elastic_program, solve_with_kernel
from algorithms.year_benders.certified import Tolerance, solve_block
from algorithms.year_benders.cuts import Features
from benchmarks.runs import markdown, metu_inputs, parser
from model.instance import Block, Instance
from model.linear_program import DOLLARS
from model.operations import period_operations
from model.plan import Plan

_GAP = 1e-4


def block_problem(instance: Instance, plan: Plan, block: Block) -> BlockProblem:
    """A final year is given 5% less than the plan has, so that there is a shortage to find."""
    period, final = instance.period(block), block.year == instance.tree.years
    share = 0.95 if final else 1.0
    capacity = instance.capacity.at(plan.units)[instance.capacity_slices[block.index]]
    level_in, level_out = (
        np.zeros(2) if index is None else plan.dispatch[index].storage_level[:, -1]
        for index in (block.previous, block.index)
    )
    price, penalty = period.price / DOLLARS * (not final), np.full(2, float(final))
    return BlockProblem(period, share * capacity, share * level_in, level_out, price, penalty)


def main() -> None:
    instance = metu_inputs(parser(__doc__).parse_args().data_dir).instance
    plan, features = year_benders.solve(instance, Settings(threads=2), Monitor()).plan, Features(instance)
    assert plan is not None
    solve_with_kernel(block_problem(instance, plan, instance.blocks[0]), _GAP, _GAP)  # loads its code

    seconds: dict[str, list[float]] = {"as in a solve": [], "the kernel alone": [], "HiGHS, cold": []}
    errors, by_markets = [], 0
    with threadpool_limits(1):
        for block in instance.blocks:
            problem = block_problem(instance, plan, block)
            solver = solvers.load("highs", elastic_program(problem, period_operations(problem.period)))
            growth, clock = instance.site.demand_factor(block.year), [time.perf_counter()]
            certified = solve_block(problem, features, growth, Tolerance(_GAP, _GAP), "highs")
            clock.append(time.perf_counter())
            answer = solve_with_kernel(problem, _GAP, _GAP)
            features.cut(problem, answer.prices)
            clock.append(time.perf_counter())
            optimum = solver.solve().objective * problem.money_scale
            clock.append(time.perf_counter())

            for times, took in zip(seconds.values(), np.diff(clock), strict=True):
                times.append(took)
            by_markets += certified.means == "markets"
            for found in certified.answer, answer:
                errors.append(abs(problem.objective(found.dispatch.purchase) - optimum) / max(optimum, 1))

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
