"""The deterministic equivalent: model (1) as one program."""

import numpy as np
from scipy import sparse

from algorithms import solvers
from algorithms.method import Monitor, Result, Settings
from algorithms.search import Search
from model.assembly import Operations, block_operations
from model.instance import Instance
from model.investments import investment_program, units_from
from model.linear_program import DOLLARS, LinearProgram

_REPORT_SECONDS = 2.0


def solve(instance: Instance, settings: Settings, monitor: Monitor) -> Result:
    search = Search(instance, settings, monitor)
    search.phase = "extensive form"
    operations = block_operations(instance, instance.blocks, [block.weight for block in instance.blocks])
    program = extensive_form(instance, operations, relaxed=settings.relax)
    solver = solvers.load(settings.solver, program)
    reported = 0.0

    def watch(bound: float, objective: float) -> bool:
        nonlocal reported
        if search.elapsed - reported >= _REPORT_SECONDS:
            reported = search.elapsed
            search.lower_bound, search.upper_bound = bound * DOLLARS, objective * DOLLARS
            search.report()
        return monitor.interrupt.is_set()

    with search.timing("master"):
        # A little under the target, so that the solver's round-off cannot leave the checked plan above it.
        solution = solver.solve(time_limit=search.time_left, gap=0.99 * search.target_gap, watch=watch)
    search.iteration = 1
    search.raise_bound(solution.bound * DOLLARS)
    if solution.values.size:
        units = units_from(instance, solution.values, relaxed=settings.relax)
        search.offer(units, operations.dispatch(solution.values[-len(operations.cost) :]))
    return search.finish()


def extensive_form(instance: Instance, operations: Operations, *, relaxed: bool) -> LinearProgram:
    """The columns are the plan, the capacities that it gives, and the operations of all blocks.

    With columns for capacities, a step's rows have one entry per source instead of one per vintage.
    """
    investments, capacity = investment_program(instance, relaxed=relaxed), instance.capacity
    capacities, width = len(capacity.constant), len(operations.cost)
    bounded = np.flatnonzero(np.diff(operations.ceiling.indptr))
    limits, upper = len(bounded), operations.upper.copy()
    limited = sparse.csr_array((np.ones(limits), (np.arange(limits), bounded)), shape=(limits, width))
    upper[bounded] = np.inf
    added = capacities + width
    assert investments.integer is not None
    return LinearProgram(
        cost=np.r_[investments.cost, np.zeros(capacities), operations.cost],
        matrix=sparse.block_array(
            [
                [investments.matrix, None, None],
                [-capacity.matrix, sparse.eye_array(capacities), None],
                [None, operations.generation, operations.matrix],
                [None, -operations.ceiling[bounded], limited],
            ],
            format="csr",
        ),
        row_lower=np.r_[
            investments.row_lower, capacity.constant, operations.row_lower, np.full(limits, -np.inf)
        ],
        row_upper=np.r_[
            investments.row_upper, capacity.constant, operations.row_upper, operations.upper[bounded]
        ],
        lower=np.r_[investments.lower, np.zeros(added)],
        upper=np.r_[investments.upper, np.full(capacities, np.inf), upper],
        integer=np.r_[investments.integer, np.zeros(added, dtype=bool)],
    )
