"""Solving subproblems at the master's solution, which gives each one's cost or infeasibility, and cuts."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.subproblems import merit_order
from campuszero.algorithms.subproblems.classes import SubproblemClass, SubproblemClasses
from campuszero.algorithms.subproblems.cuts import cuts_for, feasibility_cuts
from campuszero.algorithms.subproblems.problem import SubproblemSolution, YearSubproblem
from campuszero.algorithms.subproblems.solve import Algorithm, Solve, Tolerance, solve_subproblem
from campuszero.model.common import Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.dispatch import Packed

_AT_PENALTY = 0.99
"""A limit whose dual reaches this share of the penalty was violated."""
_STEEPER = 1, 30, 3e4
"""Multiples of `mild_penalty`, each tried if the one before leaves a slack in use. With the first, an
infeasible subproblem still gives an optimality cut, and one whose slopes are not too steep.
"""


@dataclass(frozen=True, eq=False)
class Operation:
    """The outcome of one subproblem."""

    dispatch: Packed
    cost: float
    """Of the dispatch, in the master's money, not discounted."""
    infeasibility: float
    """MWh and tonnes by which it violates rows and limits. 0 if the subproblem is feasible."""


class Cuts(NamedTuple):
    """Each is slopes by class and parameter."""

    optimality: list[Floats]
    feasibility: list[Floats]


class Solved(NamedTuple):
    operation: Operation
    cuts: Cuts
    passed_to: list[Algorithm]
    """The algorithm that finished each solve."""
    limit_duals: Floats
    """Of the first solve, as shares of its penalty."""


def evaluate(
    least: YearSubproblem,
    accuracy: float,
    typical_cost: float,
    solver: Solve,
    paying: Sequence[SubproblemClass],
    limited: Sequence[SubproblemClass],
) -> Solved:
    """Solve a subproblem for its cost and, if it is infeasible, for its least infeasibility.

    `least` is the subproblem with a weight of 0 on its cost. The cost is found to within the share `accuracy`
    of itself and of `typical_cost`. If that is infinite, only feasibility is tested. Optimality cuts are made
    for the classes in `paying`, and feasibility cuts for those in `limited`.

    An infeasible subproblem is solved twice, since the duals of the penalised cost seldom give a strong
    feasibility cut.
    """
    subproblem_class, cuts, passed_to, duals = (
        least.subproblem_class,
        Cuts([], []),
        list[Algorithm](),
        list[Floats](),
    )
    tolerance = Tolerance(
        accuracy, max(accuracy * typical_cost, least.row_round_off * subproblem_class.dearest)
    )

    def solve(problem: YearSubproblem) -> SubproblemSolution:
        answer, own, algorithm = solve_subproblem(problem, tolerance, solver)
        if problem.weight and (problem.penalty <= subproblem_class.mild_penalty or not answer.infeasibility):
            cuts.optimality.append(cuts_for(problem, answer, own, paying))
        elif answer.infeasibility and not problem.weight:
            cuts.feasibility.extend(feasibility_cuts(problem, answer, own, limited))
        passed_to.append(algorithm)
        duals.append(answer.duals.limits / problem.penalty)
        return answer

    def outcome(answer: SubproblemSolution) -> Solved:
        operation = Operation(Packed.of(answer.dispatch), answer.cost, answer.infeasibility)
        return Solved(operation, cuts, passed_to, duals[0])

    if typical_cost == math.inf or (
        subproblem_class.may_be_infeasible and not subproblem_class.has_costs(least.parameter_values)
    ):
        return outcome(solve(least))
    safest = None
    # If the class's last subproblem was infeasible, this one mostly is too. By merit order, test that first.
    if (
        merit_order.fit(subproblem_class)
        and least.likely_duals is not None
        and least.likely_duals.max() > _AT_PENALTY
    ):
        safest = solve(least)
        if safest.infeasibility:
            return outcome(safest)
    for times in _STEEPER:
        cheapest = solve(replace(least, weight=1.0, penalty=times * subproblem_class.mild_penalty))
        if not cheapest.infeasibility:
            return outcome(cheapest)
        safest = safest or solve(replace(least, likely_duals=duals[-1]))
        if safest.infeasibility:
            break
    assert safest is not None
    return outcome(safest)


_OFTEN_INFEASIBLE = 0.2


class InfeasibilityRates:
    """How often each class's subproblems have been infeasible. A `suspect` class starts with one that was."""

    def __init__(self, suspect: Iterable[SubproblemClass]) -> None:
        self._short = Counter(suspect)
        self._solved = self._short.copy()

    def note(self, subproblem_class: SubproblemClass, infeasibility: float) -> None:
        self._solved[subproblem_class] += 1
        self._short[subproblem_class] += infeasibility > 0

    def rate(self, subproblem_class: SubproblemClass) -> float:
        return self._short[subproblem_class] / max(self._solved[subproblem_class], 1)

    def is_high(self, subproblem_class: SubproblemClass) -> bool:
        return self.rate(subproblem_class) > _OFTEN_INFEASIBLE


def count_solve(search: Search, passed_to: Iterable[Algorithm]) -> None:
    search.counters["block_solves"] += 1
    for algorithm in passed_to:
        if algorithm != "merit_order":
            search.counters[f"blocks_passed_to_{algorithm}"] += 1


class Oracle:
    def __init__(self, search: Search, instance: Instance, classes: SubproblemClasses) -> None:
        self._search, self._instance, self._classes = search, instance, classes
        self._kinds = [classes.kinds_of(instance, node_year) for node_year in instance.node_years]
        self._latest: dict[int, tuple[bytes, Operation]] = {}
        self._limit_duals: dict[SubproblemClass, Floats] = {}
        self.infeasibility_rates = InfeasibilityRates(classes.limited)
        self.accuracy = 1e-4
        """A subproblem's cost is found to within this share of itself, and of the typical cost."""

    def operate(
        self, parameters: dict[int, Floats], typical_cost: float, *others: tuple[int, Floats]
    ) -> tuple[dict[int, Operation], Cuts]:
        """Solve subproblems on threads: equal ones once, and none again at the parameters that it last had.

        Returns the outcomes by node-year, which are incomplete if the search has to stop, and the new cuts.
        With an infinite `typical_cost`, only feasibility is tested. `others` are further node-years and
        parameters, which are solved for their cuts alone.
        """
        search, keys = (
            self._search,
            {index: self._key(index, parameter_values) for index, parameter_values in parameters.items()},
        )
        known = dict(self._latest.values())
        tasks = {
            key: task for task in (*parameters.items(), *others) if (key := self._key(*task)) not in known
        }

        def run(task: tuple[int, Floats]) -> Solved | None:
            node_year, parameter_values = self._instance.node_years[task[0]], task[1]
            with suppress(StoppedError):
                return None if search.must_stop else self._operate(node_year, parameter_values, typical_cost)
            return None

        cuts = Cuts([], [])
        for key, outcome in zip(tasks, search.on_threads("subproblems", run, tasks.values()), strict=True):
            if outcome is not None:
                known[key], node_year = outcome.operation, self._instance.node_years[tasks[key][0]]
                self.infeasibility_rates.note(self._classes.of(node_year), outcome.operation.infeasibility)
                self._limit_duals[self._classes.of(node_year)] = outcome.limit_duals
                cuts.optimality.extend(outcome.cuts.optimality)
                cuts.feasibility.extend(outcome.cuts.feasibility)
                count_solve(search, outcome.passed_to)
        operations = {index: known[key] for index, key in keys.items() if key in known}
        self._latest |= {index: (keys[index], operation) for index, operation in operations.items()}
        return operations, cuts

    def _key(self, index: int, parameter_values: Floats) -> bytes:
        subproblem_class = self._classes.of(self._instance.node_years[index])
        facts = self._classes.all.index(subproblem_class), np.log(self.accuracy)
        return np.concatenate([facts, self._kinds[index], parameter_values]).round(9).tobytes()

    def _operate(self, node_year: NodeYear, parameter_values: Floats, typical_cost: float) -> Solved:
        classes, subproblem_class = self._classes, self._classes.of(node_year)
        least = YearSubproblem(
            subproblem_class,
            parameter_values,
            self._kinds[node_year.index],
            0.0,
            1.0,
            self._limit_duals.get(subproblem_class),
        )
        solver = self._search.solve_program
        return evaluate(least, self.accuracy, typical_cost, solver, classes.paying, classes.limited)
