"""Testing that node-years are feasible in the recorded years too, between the nominal storage levels.

A recorded year adds no cost, only feasibility cuts, and those are valid at every node-year. Few years ever
bind. So an iteration tests the years that were lately the most infeasible, and a few of the others in turn.
"""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle, islice
from typing import NamedTuple

from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.subproblems.oracle import InfeasibilityRates, count_solve, evaluate
from campuszero.algorithms.subproblems.problem import YearSubproblem
from campuszero.algorithms.subproblems.solve import Algorithm
from campuszero.model.common import Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.dispatch import Dispatch

_ACCURACY = 1e-4
_PROBES = 2
"""How many years are tested beside those that were lately the most infeasible."""
_MEMORY = 40
"""A year counts as that while it was the worst for one of the last so many infeasible node-years."""

Check = Callable[[str, NodeYear, Dispatch], None]
"""Takes a subproblem's dispatch in a recorded year."""


class Infeasibilities(NamedTuple):
    worst: dict[int, float]
    """By node-year that is infeasible in some year: its largest infeasibility."""
    cuts: list[tuple[str, Floats]]
    """The year that gave each, and its slopes for `SubproblemClasses.limited`."""


class _Trial(NamedTuple):
    infeasibility: float
    cuts: list[Floats]
    passed_to: list[Algorithm]


class RecordedYears:
    def __init__(self, search: Search, instance: Instance, classes: SubproblemClasses) -> None:
        self._search, self._instance, self._classes = search, instance, classes
        self._labels, self._turns = list(instance.recorded), cycle(instance.recorded)
        self._lately_worst: deque[str] = deque(maxlen=_MEMORY)
        self.infeasibility_rates = InfeasibilityRates(())

    def probe(self, parameters: dict[int, Floats]) -> Infeasibilities | None:
        """Test the years that are likely to be infeasible. None if the search has to stop first."""
        watched = sorted(set(self._lately_worst))
        others = (label for label in self._turns if label not in watched)
        count = min(_PROBES, len(self._labels) - len(watched))
        return self._try(parameters, lambda: [*watched, *islice(others, count)], None)

    def prove(self, parameters: dict[int, Floats], check: Check | None) -> Infeasibilities | None:
        """Test all years, and `check` each feasible dispatch."""
        return self._try(parameters, lambda: self._labels, check)

    def _try(
        self, parameters: dict[int, Floats], labels: Callable[[], list[str]], check: Check | None
    ) -> Infeasibilities | None:
        search, node_years = self._search, [self._instance.node_years[index] for index in parameters]
        at_risk = [node_year for node_year in node_years if self._classes.of(node_year).recorded]
        tasks = [(node_year, label) for node_year in at_risk for label in labels()]

        def run(task: tuple[NodeYear, str]) -> _Trial | None:
            with suppress(StoppedError):
                return None if search.must_stop else self._trial(*task, parameters[task[0].index], check)
            return None

        worst, cuts = {node_year.index: (0.0, "") for node_year in at_risk}, []
        for (node_year, label), trial in zip(
            tasks, search.on_threads("subproblems", run, tasks), strict=True
        ):
            if trial is None:
                return None
            count_solve(search, trial.passed_to)
            worst[node_year.index] = max(worst[node_year.index], (trial.infeasibility, label))
            cuts += [(label, slopes) for slopes in trial.cuts]
        for node_year in at_risk:
            self.infeasibility_rates.note(self._classes.of(node_year), worst[node_year.index][0])
        self._lately_worst.extend(label for infeasibility, label in worst.values() if infeasibility)
        return Infeasibilities(
            {index: infeasibility for index, (infeasibility, _) in worst.items() if infeasibility}, cuts
        )

    def _trial(
        self, node_year: NodeYear, label: str, parameter_values: Floats, check: Check | None
    ) -> _Trial:
        classes = self._classes
        subproblem_class, scale = classes.of(node_year).recorded[label], classes.to_recorded[label]
        problem = YearSubproblem(
            subproblem_class, parameter_values * scale, classes.kinds_of(self._instance, node_year), 0.0, 1.0
        )
        limited = [nominal.recorded[label] for nominal in classes.limited]
        operation, cuts, algorithm, _ = evaluate(
            problem, _ACCURACY, math.inf, self._search.solve_program, (), limited
        )
        if check is not None and not operation.infeasibility:
            check(label, node_year, operation.dispatch.unpacked())
        return _Trial(operation.infeasibility, [slopes * scale for slopes in cuts.feasibility], algorithm)
