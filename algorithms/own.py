"""What a user's own method works on. docs/how-to/own_method.md has an example."""

import math
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.method import Result
from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.subproblems.cuts import floor_cut
from campuszero.algorithms.subproblems.evaluation import Solved, evaluate
from campuszero.algorithms.subproblems.oracle import count_solve
from campuszero.algorithms.subproblems.problem import YearSubproblem
from campuszero.algorithms.subproblems.stress import Check, Findings, StressTests, recorded_check
from campuszero.algorithms.year_benders.master.master import tree_master
from campuszero.algorithms.year_benders.master.pool import Pool
from campuszero.errors import SolverError
from campuszero.model.blas import one_blas_thread
from campuszero.model.common import Floats, Indices
from campuszero.model.operation.dispatch import Dispatches
from campuszero.model.programs.linear_program import DOLLARS, LinearProgram
from campuszero.model.solution.check import InfeasiblePlanError, check_investments
from campuszero.model.tolerances import INTEGRALITY, PATH_ALLOWANCE

_GAP_SHARE, _LOOSEST = 0.02, 1e-4
"""A subproblem's cost is found to this share of the gap, and at least to this share of itself."""
_MAGNIFIED = 1e4
"""Feasibility cuts are, so that a solver's tolerance on them is far under the allowance on demand."""


class Cuts(NamedTuple):
    """Rows on the master's columns that every feasible plan keeps: `matrix @ values >= lower`."""

    matrix: sparse.csr_array
    lower: Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    """What solving one subproblem gives."""

    cost: float
    optimality: Cuts
    feasibility: Cuts


class Problem:
    """What a method of your own is given: the problem, split for Benders decomposition, and the clock.

    There is a subproblem for each node-year. It operates that year with the capacities, and between the
    storage levels, that the master's columns give. Money is in thousands of dollars.
    """

    def __init__(self, search: Search) -> None:
        self._search, self._instance = search, search.instance
        self._classes = SubproblemClasses(self._instance)
        self._master = tree_master(search, Pool(self._classes))
        self._latest: dict[int, tuple[bytes, Solved]] = {}

    @property
    def master(self) -> LinearProgram:
        """The investment program, with columns for the storage levels between years and for each
        subproblem's cost. It has `cost`, `offset`, `matrix`, `row_lower`, `row_upper`, `lower`, `upper` and
        `integer`, and is minimised.
        """
        return self._master.without_cuts

    @property
    def orders(self) -> Indices:
        """The master's columns of the units ordered, by node-year and technology."""
        return self._instance.plan_columns[:, : len(self._instance.technologies)]

    @property
    def closings(self) -> Indices:
        """Those of the units closed, by node-year and `retirable` technology with units in place."""
        return self._instance.closing_columns

    @property
    def costs(self) -> Indices:
        """The master's column for each subproblem's cost."""
        return self._master.layout.cost_columns.copy()

    @property
    def gap(self) -> float:
        """The share that `method.gap` asks for."""
        return self._search.target_gap

    @property
    def time_left(self) -> float:
        """Seconds until `method.time_limit`."""
        return self._search.time_left

    @property
    def done(self) -> bool:
        """Whether the gap is met, no plan can exist, the time is up or the run was interrupted."""
        return self._search.done

    def load(self, program: LinearProgram) -> solvers.Solver:
        """Hand a program to the run's `solver`, which warm-starts after each change.

        The solver has `solve(time_limit=, gap=)`, `add_rows(matrix, lower, upper)`, `delete_rows(rows)`,
        `set_bounds(columns, lower, upper)`, `set_costs(columns, costs)` and `set_integer(columns, flag)`. A
        solution has `status` (`optimal`, `infeasible` or `stopped`), `objective`, `bound`, `values` and, for
        a linear program, `row_duals`.
        """
        return solvers.load(self._search.settings.solver, program)

    def solve_subproblems(self, values: Floats, which: Iterable[int] | None = None) -> list[Outcome]:
        """Solve all subproblems, or those of the node-years `which`, at these values of the master's columns.

        They run on the run's cores. Each outcome has the year's `cost`, which is not discounted, and is
        infinite if the year is infeasible. Its `optimality` and `feasibility` cuts each have a `matrix` and a
        `lower` side. Recorded years and outages add feasibility cuts, and lost load is part of the cost.
        Once the time is up, this ends the method.
        """
        parameters = self._parameters(self._checked(values), which)
        classes, outcomes = self._classes, []
        for index, one in self._solve(parameters).items():
            own, stress = (
                classes.of(self._instance.node_years[index]),
                self._under_stress({index: parameters[index]}),
            )
            optimality, feasibility = ([slopes for (slopes,) in cuts] for cuts in one.cuts)
            feasibility += [slopes[classes.limited.index(own)] for _, slopes in stress.feasibility]
            for lost in stress.optimality:
                optimality = [s + lost[classes.losing.index(own)] for s in optimality or [floor_cut(own)]]
            cost = one.operation.cost + stress.lost_load.get(index, 0.0)
            cost = math.inf if one.operation.infeasibility or stress.worst else cost
            outcomes.append(
                Outcome(cost, self._cuts(index, optimality, 1.0), self._cuts(index, feasibility, 0.0))
            )
        return outcomes

    def offer(self, values: Floats) -> float:
        """Put the plan in these values through the check of every constraint, and return its cost.

        The cheapest plan so far is the result, and its cost the upper bound. The cost is infinite if a
        subproblem is infeasible. A plan that breaks a row of the master, or has fractions of integer units,
        ends the run with an error.
        """
        instance, values = self._instance, self._checked(values)
        units, parameters = self._master.units(values), self._parameters(values, None)
        check_investments(instance, values[instance.plan_columns], relaxed=self._search.settings.relax)
        operations = [one.operation for one in self._solve(parameters).values()]
        dispatch = Dispatches(one.dispatch for one in operations)
        if any(one.infeasibility for one in operations):
            return math.inf
        stress = self._under_stress(parameters, recorded_check(instance, units, dispatch))
        return math.inf if stress.worst else self._search.offer(units, dispatch, stress.in_outages) / DOLLARS

    def raise_bound(self, bound: float) -> None:
        """State a proven lower bound on the master's objective. Infinity says that there is no plan."""
        self._search.raise_bound(bound * DOLLARS)

    def report(self, phase: str = "", **counters: float) -> None:
        """End an iteration. The bounds, times and these running totals go to the console, `convergence.csv`
        and MLflow.
        """
        self._search.iteration, self._search.phase = self._search.iteration + 1, phase
        self._search.counters.update({name: float(total) for name, total in counters.items()})
        self._search.report()

    def timing(self, part: str) -> AbstractContextManager[None]:
        """A context whose time counts as `master`, or for another name as the counter `NAME_seconds`."""
        return self._search.timing(part)

    def _checked(self, given: Any) -> Floats:
        """A copy, without a solver's round-off around whole numbers."""
        width, integer = len(self._master.costs), self._master.integer_columns
        try:
            values = np.array(given, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != (width,) or not np.isfinite(values).all():
            raise SolverError(
                f"A plan is a finite number for each of the master's {width:,} columns, not {given!r:.60}."
            )
        near = integer[np.abs(values[integer] - values[integer].round()) <= INTEGRALITY]
        values[near] = values[near].round()
        return np.where((values < 0) & (values > -INTEGRALITY), 0.0, values)

    def _parameters(self, values: Floats, which: Iterable[int] | None) -> dict[int, Floats]:
        node_years = self._instance.node_years
        chosen = np.arange(len(node_years))[slice(None) if which is None else list(which)]
        return {
            index: self._classes.of(node_years[index]).eased(own, PATH_ALLOWANCE)
            for index, own in self._master.parameters(values, chosen).items()
        }

    def _solve(self, parameters: dict[int, Floats]) -> dict[int, Solved]:
        """None is solved again at the parameters that it last had."""
        search, instance, classes = self._search, self._instance, self._classes
        scale = abs(search.lower_bound) / DOLLARS if math.isfinite(search.lower_bound) else 0.0

        def run(index: int) -> Solved:
            if search.must_stop:
                raise StoppedError
            own, kinds = (
                classes.of(instance.node_years[index]),
                classes.kinds_of(instance, instance.node_years[index]),
            )
            problem, typical = (
                YearSubproblem(own, parameters[index], kinds, 0.0, 1.0),
                scale / self._master.weights.sum(),
            )
            accuracy = min(_GAP_SHARE * search.target_gap, _LOOSEST)
            return evaluate(problem, accuracy, typical, search.solve_program, [own], [own])

        known = {index: key for index, (key, _) in self._latest.items()}
        new = [index for index, own in parameters.items() if known.get(index) != own.tobytes()]
        for index, solved in zip(new, search.on_threads("subproblems", run, new), strict=True):
            self._latest[index] = parameters[index].tobytes(), solved
            count_solve(search, solved.passed_to)
        return {index: self._latest[index][1] for index in parameters}

    def _under_stress(self, parameters: dict[int, Floats], check: Check | None = None) -> Findings:
        tests = StressTests(self._search, self._instance, self._classes)
        tests.accuracy = min(_GAP_SHARE * self.gap, _LOOSEST)
        if (found := tests.prove(parameters, check)) is None:
            raise StoppedError
        return found

    def _cuts(self, index: int, slopes: list[Floats], weight: float) -> Cuts:
        usable = np.reshape([own for own in slopes if np.isfinite(own).all()], (-1, self._classes.count))
        matrix, lower = self._master.cut_rows(index, usable, weight)
        if not weight:
            peak = self._classes.of(self._instance.node_years[index]).peak
            factor = _MAGNIFIED / np.sqrt(np.maximum(np.abs(lower), peak) * peak)
            matrix, lower = sparse.csr_array(sparse.diags_array(factor) @ matrix), factor * lower
        return Cuts(matrix, lower)


def run_own(method: Callable[[Problem], Any], key: str, search: Search) -> Result:
    """`key` names the method in errors. What it returns, if anything, is offered as a plan."""
    problem = Problem(search)
    try:
        with one_blas_thread, suppress(StoppedError):
            if (returned := method(problem)) is not None and math.isinf(problem.offer(returned)):
                raise InfeasiblePlanError("Some year cannot be operated with it.")
        if search.plan is None and not search.done:
            raise SolverError("It ended without a plan. Call problem.offer(values), or return the values.")
        return search.finish()
    except InfeasiblePlanError as error:
        raise SolverError(f"{key} gave a plan that fails the check. {error}") from None
    except SolverError as error:
        raise SolverError(f"{key} failed. {error}") from None
