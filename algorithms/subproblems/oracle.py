"""Solving the nominal year's subproblems at the master's solution, and remembering how they fared."""

from collections import Counter
from collections.abc import Iterable
from functools import partial

import numpy as np

from campuszero.algorithms.search import Search
from campuszero.algorithms.subproblems.batch import Request, evaluate_all
from campuszero.algorithms.subproblems.classes import SubproblemClass, SubproblemClasses
from campuszero.algorithms.subproblems.evaluation import Cuts, Operation
from campuszero.algorithms.subproblems.solve import Algorithm
from campuszero.model.common import Floats
from campuszero.model.instance import Instance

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
        self, parameters: dict[int, Floats], typical_cost: float, *others: tuple[int, Floats], inexact: bool
    ) -> tuple[dict[int, Operation], Cuts]:
        """Solve subproblems in parallel: equal ones once, and none again at the parameters that it last had.

        Returns the outcomes by node-year, which are incomplete if the search has to stop, and the new cuts.
        With an infinite `typical_cost`, only feasibility is tested. `others` are further node-years and
        parameters, which are solved for their cuts alone. See `evaluate` for `inexact`.
        """
        search, key_of = self._search, partial(self._key, inexact=inexact)
        keys = {index: key_of(index, parameter_values) for index, parameter_values in parameters.items()}
        known, cuts = dict(self._latest.values()), Cuts([], [])
        tasks = {key: task for task in (*parameters.items(), *others) if (key := key_of(*task)) not in known}
        requests = [self._request(*task, typical_cost, inexact=inexact) for task in tasks.values()]
        outcomes = evaluate_all(search, self._classes, requests, lambda position, solved: solved)
        for key, outcome in zip(tasks, outcomes, strict=True):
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

    def _key(self, index: int, parameter_values: Floats, *, inexact: bool) -> bytes:
        subproblem_class = self._classes.of(self._instance.node_years[index])
        facts = self._classes.all.index(subproblem_class), np.log(self.accuracy), inexact
        return np.concatenate([facts, self._kinds[index], parameter_values]).round(9).tobytes()

    def _request(
        self, index: int, parameter_values: Floats, typical_cost: float, *, inexact: bool
    ) -> Request:
        own = self._classes.of(self._instance.node_years[index])
        place, likely = self._classes.all.index(own), self._limit_duals.get(own)
        return Request(
            place,
            parameter_values,
            self._kinds[index],
            self.accuracy,
            typical_cost,
            likely,
            inexact=inexact,
        )
