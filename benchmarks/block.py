"""The block kernel against a cold HiGHS solve, on the blocks of the METU 2 h plan.

    python -m benchmarks.block Data

The kernel's time includes setting the block up, its dispatch and its cut. That of HiGHS is the solve alone.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from algorithms import solvers, year_benders
from algorithms.method import Monitor, Settings
from algorithms.year_benders.block import BlockProblem, elastic_program, solve_with_kernel
from algorithms.year_benders.cuts import Features
from benchmarks.runs import markdown, metu_inputs, parser
from model.instance import Block, Instance
from model.linear_program import DOLLARS
from model.operations import period_operations
from model.plan import Plan

_GAP = 1e-7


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

    kernel, highs, errors = [], [], []
    with threadpool_limits(1):
        for block in instance.blocks:
            problem = block_problem(instance, plan, block)
            started = time.perf_counter()
            answer = solve_with_kernel(problem, _GAP, _GAP)
            features.cut(problem, answer.prices)
            kernel.append(time.perf_counter() - started)

            solver = solvers.load("highs", elastic_program(problem, period_operations(problem.period)))
            started = time.perf_counter()
            optimum = solver.solve().objective * problem.money_scale
            highs.append(time.perf_counter() - started)
            errors.append(abs(problem.objective(answer.dispatch.purchase) - optimum) / max(optimum, 1))

    rows = [
        (name, *(f"{1e3 * statistic(seconds):.0f}" for statistic in (np.min, np.mean, np.max)))
        for name, seconds in (("kernel", kernel), ("HiGHS, cold", highs))
    ]
    print(markdown(("Solver", "Least (ms)", "Mean (ms)", "Most (ms)"), rows))
    print(f"\nOver {len(kernel)} blocks the kernel is {sum(highs) / sum(kernel):.0f} times as fast.")
    print(f"The optima differ by at most {max(errors):.0e} of their size.")


if __name__ == "__main__":
    main()
