"""The master problem MP(C): investments, an estimate θ of each subproblem's cost, and the cuts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.method import State, relative_gap
from campuszero.algorithms.path_benders.cuts import Cut
from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.settings import PathSettings
from campuszero.algorithms.solvers.integer import solve_integer
from campuszero.model.common import Floats, Indices
from campuszero.model.instance import Instance
from campuszero.model.investment.program import Requirements, investment_program, units_from
from campuszero.model.programs.linear_program import DOLLARS, LinearProgram
from campuszero.model.tolerances import SMALLEST_GAP

_FIRST_GAP = 0.01
"""A smaller target is approached from here: an exact master is wasted while the cuts are still loose."""
_ROUND_OFF = 1e-11
_SMALLEST_COEFFICIENT = 1e-8
"""Solvers drop entries near this size, which would tighten a cut. Raising them to it keeps the cut valid."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A solution of the master."""

    values: Floats
    units: Floats
    capacity: Floats
    estimates: Floats
    investment: float
    """c·x and the O&M of existing units, in the objective's unit."""


class Master:
    """The columns are the plan, the estimates, and the leaves' final generation and storage capacities.

    The last keep feasibility cuts sparse: they have an entry per source instead of one per vintage.
    """

    def __init__(self, search: Search, settings: PathSettings, probabilities: Floats) -> None:
        self._search, self._settings, self.probabilities = search, settings, probabilities
        self._program, self._capacity, self._existing = _formulate(
            search.instance, probabilities, relaxed=settings.relax
        )
        assert self._program.integer is not None
        self._whole = np.flatnonzero(self._program.integer)
        self._requirements = Requirements(search.instance, relaxed=settings.relax)
        self._plan_size = int(np.prod(search.instance.plan_shape))
        self._estimates = slice(self._plan_size, self._plan_size + len(probabilities))
        self._pool = CutPool(len(self._program.cost), settings)
        self._relaxation = solvers.load(settings.solver, replace(self._program, integer=None))
        self._assignment: Floats = np.empty(0)
        """The integer units of the last integer solution."""
        self._gap = settings.master_gap_share * max(search.target_gap, _FIRST_GAP)
        """To which an integer master is solved. It only falls."""

    def solve(self, *, relaxed: bool) -> Candidate | None:
        """Raise the search's lower bound, and return a solution unless the master is infeasible."""
        solution = self._solve_relaxation() if relaxed or not self._whole.size else self._solve_integer()
        if solution.status == "infeasible":
            return None
        units = units_from(self._search.instance, solution.values, relaxed=relaxed or self._settings.relax)
        return self.candidate(units, solution.values)

    def candidate(self, units: Floats, values: Floats | None = None) -> Candidate:
        values = np.zeros_like(self._program.cost) if values is None else values
        investment = float(self._program.cost[: self._plan_size] @ units.ravel()) + self._program.offset
        capacity = self._search.instance.capacity.at(units)
        return Candidate(values, units, capacity, values[self._estimates], investment)

    def _solve_integer(self) -> solvers.Solution:
        """A solution within the gap. Often the last one's integer units still give one, with no branching."""
        search, start = self._search, None
        aim = max(search.target_gap, relative_gap(search.lower_bound, search.upper_bound) / 2)
        self._gap = min(self._gap, self._settings.master_gap_share * aim)
        if self._assignment.size:
            start = self._solve_between(self._assignment, self._assignment)
            if not self._within_gap(start.objective):
                self._solve_relaxation()
            if self._within_gap(start.objective):
                return start

        solver = solvers.load(self._settings.solver, self._program)
        self._load(solver, self._pool.active)
        if start is not None and start.values.size:
            solver.set_start(start.values)

        def watch(bound: float, objective: float) -> bool:
            proven = relative_gap(bound * DOLLARS, search.upper_bound) <= search.target_gap
            return proven or self._within_gap(objective) or search.must_stop

        solution = solve_integer(
            solver, self._program, self._requirements, time_limit=search.time_left, gap=self._gap, watch=watch
        )
        search.counted(solution)
        search.counters["integer_masters"] += 1
        search.raise_bound(solution.bound * DOLLARS)
        if solution.status == "infeasible":
            return solution
        if search.converged or search.must_stop or not solution.values.size:
            raise StoppedError
        # Solving for the rest again removes what the integrality tolerance gave away.
        self._assignment = solution.values[self._whole].round()
        exact = self._solve_between(self._assignment, self._assignment)
        return exact if exact.status == "optimal" else solution

    def tighten(self) -> bool:
        """Ask more of the integer master, after a solution that gave no cut. False if that cannot help."""
        final = self._settings.master_gap_share * self._search.target_gap
        previous, self._gap = self._gap, final if self._gap > final else self._gap / 4
        return bool(self._whole.size) and previous > SMALLEST_GAP / 100

    def _within_gap(self, objective: float) -> bool:
        """Of the best bound so far, which may be that of an earlier master."""
        return relative_gap(self._search.lower_bound, objective * DOLLARS) <= self._gap

    def _solve_relaxation(self) -> solvers.Solution:
        bounds = self._program.lower[self._whole], self._program.upper[self._whole]
        solution = self._solve_between(*bounds)
        if solution.status == "infeasible":  # It ends the search, so no warm start may be its cause.
            solution = self._solve_between(*bounds, cold=True)
        self._search.raise_bound(solution.bound * DOLLARS)
        return solution

    def _solve_between(self, lower: Floats, upper: Floats, *, cold: bool = False) -> solvers.Solution:
        """The linear program with these bounds on the integer units."""
        self._relaxation.set_bounds(self._whole, lower, upper)
        most, rows = self._program.upper.copy(), self._requirements.rows
        most[self._whole] = upper
        self._relaxation.set_row_bounds(
            rows, self._program.row_lower[rows], self._requirements.row_upper(self._program.lower, most)
        )
        solution = self._search.counted(self._relaxation.solve(time_limit=self._search.time_left, cold=cold))
        if solution.status == "stopped":
            raise StoppedError
        return solution

    def bound_estimates(self, cuts: Sequence[Cut]) -> None:
        """Rows that stay for good, under which estimates that may be negative are bounded."""
        matrix, constants = self._rows(cuts)
        self._program = replace(
            self._program,
            matrix=sparse.vstack([self._program.matrix, matrix], format="csr"),
            row_lower=np.r_[self._program.row_lower, constants],
            row_upper=np.r_[self._program.row_upper, np.full(len(cuts), np.inf)],
        )
        self._relaxation.add_rows(matrix, constants, np.full(len(cuts), np.inf))

    def add(self, cuts: Sequence[Cut]) -> None:
        if not cuts:
            return
        for cut in cuts:
            self._search.counters[cut.kind] += 1
        self._pool.add(*self._rows(cuts))
        self._load(self._relaxation, self._pool.active[-len(cuts) :])

    def _rows(self, cuts: Sequence[Cut]) -> tuple[sparse.csr_array, Floats]:
        matrix, constants = np.zeros((len(cuts), len(self._program.cost))), np.zeros(len(cuts))
        for row, cut in enumerate(cuts):
            on_capacity = np.bincount(cut.rows, cut.coefficients, len(self._existing))
            matrix[row] = on_capacity @ self._capacity
            constants[row] = cut.constant - on_capacity @ self._existing
            if cut.shares is not None:
                matrix[row, self._estimates] = cut.shares
        matrix = np.where(matrix > _ROUND_OFF, np.maximum(matrix, _SMALLEST_COEFFICIENT), 0.0)
        return sparse.csr_array(matrix), constants

    def review_cuts(self, candidate: Candidate) -> int:
        """Move idle cuts to the pool and violated ones back. Returns how many came back."""
        pruned, reinstated = self._pool.review(candidate.values)
        self._relaxation.delete_rows(len(self._program.row_lower) + pruned)
        self._load(self._relaxation, reinstated)
        self._search.counters["pruned_cuts"] += len(pruned)
        self._search.counters["reinstated_cuts"] += len(reinstated)
        return len(reinstated)

    def _load(self, solver: solvers.Solver, cuts: Indices) -> None:
        solver.add_rows(self._pool.matrix[cuts], self._pool.constants[cuts], np.full(len(cuts), np.inf))

    def state(self) -> State:
        return {**self._pool.state(), "assignment": self._assignment}

    def restore(self, state: State) -> None:
        self._pool.restore(state)
        self._load(self._relaxation, self._pool.active)
        self._assignment = state["assignment"]


def _formulate(
    instance: Instance, probabilities: Floats, *, relaxed: bool
) -> tuple[LinearProgram, sparse.csr_array, Floats]:
    """The master without cuts, and the matrix and constant that give all capacities from its columns."""
    investments, capacity = investment_program(instance, relaxed=relaxed), instance.capacity
    named = np.zeros(len(capacity.constant), dtype=bool)
    for leaf in instance.tree.leaves:
        first = instance.capacity_slices[instance.node_year_range(leaf.index)[-1]].start
        named[first : first + instance.first_year.capacity_count] = True
    rows = np.flatnonzero(named)
    added = len(probabilities) + len(rows)
    least_cost = -np.inf if instance.first_year.export_limit.any() else 0.0

    assert investments.integer is not None
    program = LinearProgram(
        cost=np.r_[investments.cost, probabilities, np.zeros(len(rows))],
        matrix=sparse.block_array(
            [
                [investments.matrix, None],
                [capacity.matrix[rows], -sparse.eye_array(len(rows), added, k=len(probabilities))],
            ],
            format="csr",
        ),
        row_lower=np.r_[investments.row_lower, np.zeros(len(rows))],
        row_upper=np.r_[investments.row_upper, np.zeros(len(rows))],
        lower=np.r_[investments.lower, np.full(len(probabilities), least_cost), np.zeros(len(rows))],
        upper=np.r_[investments.upper, np.full(added, np.inf)],
        integer=np.r_[investments.integer, np.zeros(added, dtype=bool)],
        offset=investments.offset,
    )
    through_columns = sparse.csr_array(
        (np.ones(len(rows)), (rows, len(probabilities) + np.arange(len(rows)))), shape=(len(named), added)
    )
    through_plan = sparse.diags_array((~named).astype(float)) @ capacity.matrix
    return program, sparse.hstack([through_plan, through_columns], format="csr"), capacity.constant


class CutPool:
    """Every cut so far, as matrix·values ≥ constants over the master's columns."""

    def __init__(self, width: int, settings: PathSettings) -> None:
        self._settings = settings
        self.matrix = sparse.csr_array((0, width))
        self.constants: Floats = np.empty(0)
        self.active: Indices = np.empty(0, dtype=np.intp)
        """The cuts that are in the master, in the order of its rows."""
        self._idle: Indices = np.empty(0, dtype=np.intp)
        """For each of them, the iterations in a row in which its slack was among the largest."""

    def add(self, matrix: sparse.csr_array, constants: Floats) -> None:
        first = len(self.constants)
        self.matrix = sparse.vstack([self.matrix, matrix], format="csr")
        self.constants = np.r_[self.constants, constants]
        self._activate(np.arange(first, len(self.constants)))

    def review(self, values: Floats) -> tuple[Indices, Indices]:
        """Prune and reinstate at a master solution.

        Returns the positions in the former `active` that were pruned, and the cuts now added to its end.
        """
        settings, slack = self._settings, self.matrix @ values - self.constants
        violated = np.setdiff1d(np.flatnonzero(slack <= -settings.violation_tolerance), self.active)
        if self.active.size:
            slack = slack[self.active]
            threshold = max(np.quantile(slack, 1 - settings.prune_share), settings.violation_tolerance)
            self._idle = np.where(slack > threshold, self._idle + 1, 0)
        pruned = np.flatnonzero(self._idle >= max(settings.prune_iterations, 1))
        self.active, self._idle = np.delete(self.active, pruned), np.delete(self._idle, pruned)
        self._activate(violated)
        return pruned, violated

    def _activate(self, cuts: Indices) -> None:
        self.active, self._idle = np.r_[self.active, cuts], np.r_[self._idle, np.zeros_like(cuts)]

    def state(self) -> State:
        return {
            "cut_values": self.matrix.data,
            "cut_columns": self.matrix.indices,
            "cut_starts": self.matrix.indptr,
            "cut_constants": self.constants,
            "cuts_active": self.active,
            "cuts_idle": self._idle,
        }

    def restore(self, state: State) -> None:
        self.constants, self.active = state["cut_constants"], state["cuts_active"]
        self._idle = state["cuts_idle"]
        entries = state["cut_values"], state["cut_columns"], state["cut_starts"]
        self.matrix = sparse.csr_array(entries, shape=(len(self.constants), self.matrix.shape[1]))
