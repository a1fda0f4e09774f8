"""The deterministic equivalent: model (1) as one program."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.method import Monitor, Result
from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.solvers.integer import solve_integer
from campuszero.errors import SolverError
from campuszero.model.common import Floats
from campuszero.model.costs import with_premium
from campuszero.model.instance import Instance
from campuszero.model.investment.program import Requirements, investment_program, units_from
from campuszero.model.operation.assembly import Operations
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.operation.stress import tree_operations
from campuszero.model.programs.linear_program import DOLLARS, LinearProgram
from campuszero.model.solution.plan import check_recorded, levels_at_ends

log = logging.getLogger(__name__)

_REPORT_SECONDS = 2.0
_BINDING = 1e-6
"""A year binds if its demand, at the prices that the duals give it, is worth this share of the objective."""


def solve(instance: Instance, settings: Settings, monitor: Monitor) -> Result:
    run(search := Search(instance, settings, monitor))
    return search.finish()


def run(search: Search) -> None:
    instance, settings, search.phase = search.instance, search.settings, "extensive form"
    form = Form(instance, relaxed=settings.relax)
    solver = solvers.load(settings.solver, form.program)
    reported = 0.0

    def watch(bound: float, objective: float) -> bool:
        nonlocal reported
        if search.elapsed - reported >= _REPORT_SECONDS:
            reported = search.elapsed
            search.lower_bound, search.upper_bound = bound * DOLLARS, objective * DOLLARS
            search.report()
        return search.monitor.interrupt.is_set()

    with search.timing("master"):
        # A little under the target, so that the solver's round-off cannot leave the checked plan above it.
        gap, requirements = 0.99 * search.target_gap, Requirements(instance, relaxed=settings.relax)
        solution = solve_integer(
            solver, form.program, requirements, time_limit=search.time_left, gap=gap, watch=watch
        )
    search.counted(solution)
    search.iteration = 1
    search.raise_bound(solution.bound * DOLLARS)
    if solution.values.size:
        units = units_from(instance, solution.values, relaxed=settings.relax)
        search.offer(units, *form.checked_dispatch(units, solution), form.sizing_years(search, solution))


@contextmanager
def deciding_feasibility(search: Search) -> Iterator[None]:
    """Around a decomposition. If that fails or stalls without a plan, look for a path that has none.

    Where no capacity is enough, round-off in the cuts keeps promising that a far larger one would be.
    """
    try:
        yield
    except SolverError:
        if not _proves_infeasible(search):
            raise
    else:
        _proves_infeasible(search)


def _proves_infeasible(search: Search) -> bool:
    if search.plan is not None or search.done:
        return False
    log.info("The decomposition has found no plan. Asking the extensive form of each path if there is one.")
    search.phase, instance = "feasibility", search.instance
    hardest = instance.tree.hardest_leaf()
    for leaf in [hardest] if hardest else instance.tree.leaves:
        program = Form(instance.through(leaf), relaxed=True).program
        try:
            solution = search.solve_program(replace(program, cost=np.zeros_like(program.cost), integer=None))
        except StoppedError:
            break
        if solution.status == "infeasible":
            search.raise_bound(np.inf)
            return True
    return False


def extremes(search: Search, ceiling: float) -> Callable[[Floats], float]:
    """For `analyses.ranges`: the least weighted sum of the flattened plan, at a cost under a ceiling."""
    program = Form(search.instance, relaxed=True).program
    solver = solvers.load(search.settings.solver, replace(program, integer=None, offset=0.0))
    most = np.array([ceiling / DOLLARS - program.offset])
    solver.add_rows(sparse.csr_array([program.cost]), np.array([-np.inf]), most)
    columns = np.arange(len(program.cost))

    def least(weights: Floats) -> float:
        solver.set_costs(columns, np.pad(weights, (0, len(columns) - len(weights))))
        try:
            return solver.solve(time_limit=search.time_left, watch=search.is_interrupted).bound
        except solvers.UnboundedError:
            return -np.inf

    return least


class Form:
    """The `extensive_form` of the nominal year and the stress periods, and then any risk premium."""

    def __init__(self, instance: Instance, *, relaxed: bool) -> None:
        self._instance = instance
        self.operations, self.parts, self._part_of_row, part_of_column = tree_operations(instance)
        program = extensive_form(instance, self.operations, relaxed=relaxed)
        ordered = instance.node_indices.repeat(len(instance.decisions))
        operated = np.array([part.node_year.node.index for part in self.parts])[part_of_column]
        capacities = len(instance.capacity.constant)  # They cost nothing, so any node will do for them.
        column_node = np.r_[ordered, np.zeros(capacities, dtype=np.intp), operated]
        self.program, _ = with_premium(program, column_node, instance.tree, instance.risk)
        self._columns = slice(len(ordered) + capacities, len(program.cost))
        last = len(program.row_lower) - np.count_nonzero(np.diff(self.operations.ceiling.indptr))
        self._rows = slice(last - len(self.operations.row_lower), last)

    def checked_dispatch(self, units: Floats, solution: Solution) -> tuple[list[Dispatch], list[Dispatch]]:
        """The nominal year's and the outages', once those of the recorded years have passed the check."""
        instance, dispatch = self._instance, self.operations.dispatch(solution.values[self._columns])
        nominal = dispatch[: len(instance.node_years)]
        for (node_year, label), own in zip(self.parts, dispatch, strict=True):
            if isinstance(label, str):
                check_recorded(
                    instance, label, node_year, units, own, *levels_at_ends(instance, node_year, nominal)
                )
        return nominal, dispatch[len(dispatch) - len(instance.window_years) :]

    def sizing_years(self, search: Search, solution: Solution) -> list[str]:
        """The recorded years whose demand has a price. Integer units give no prices, and so are fixed
        first.
        """
        program, operations = self.program, self.operations
        if not self._instance.recorded or solution.status != "optimal":
            return []
        if program.integer is not None and program.integer.any():
            integral = solution.values.round()
            lower, upper = (
                np.where(program.integer, integral, side) for side in (program.lower, program.upper)
            )
            with suppress(StoppedError):
                solution = search.solve_program(replace(program, lower=lower, upper=upper, integer=None))
        if not solution.row_duals.size:
            return []
        worth = np.abs(
            solution.row_duals[self._rows] * np.where(operations.demanded, operations.row_lower, 0)
        )
        least = _BINDING * abs(solution.objective)
        by_part = np.bincount(self._part_of_row, worth[: len(self._part_of_row)])
        binding = {part.stress for part in compress(self.parts, by_part > least)}
        return [label for label in self._instance.recorded if label in binding]


def extensive_form(instance: Instance, operations: Operations, *, relaxed: bool) -> LinearProgram:
    """The columns are the plan, the capacities that it gives, and the operations of all node-years.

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
        offset=investments.offset,
    )
