"""Testing node-years in their stress periods: the recorded years, and the windows of outages.

Both give feasibility cuts that are valid at every node-year. A price on lost load also gives optimality cuts
on that cost. Few recorded years ever bind, so an iteration tests those that were lately the most infeasible,
and a few of the others in turn.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.search import Search
from campuszero.algorithms.subproblems.batch import Request, evaluate_all
from campuszero.algorithms.subproblems.classes import StressPeriod, SubproblemClasses
from campuszero.algorithms.subproblems.evaluation import Solved
from campuszero.algorithms.subproblems.oracle import InfeasibilityRates, count_solve
from campuszero.algorithms.subproblems.solve import Algorithm
from campuszero.model.common import Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.dispatch import Dispatches, Packed
from campuszero.model.solution.plan import check_recorded, levels_at_ends

_ACCURACY = 1e-4
"""Of a lost load's cost, unless another is asked for."""
_PROBES = 2
"""How many years are tested beside those that were lately the most infeasible."""
_MEMORY = 40
"""A year counts as that while it was the worst for one of the last so many infeasible node-years."""

Check = Callable[[NodeYear, str, Packed], None]
"""Takes a feasible dispatch in a recorded year."""


class Findings(NamedTuple):
    worst: dict[int, float]
    """By node-year that is infeasible in some period: its largest infeasibility."""
    lost_load: dict[int, float]
    """By node-year: the cost in the master's money, not discounted."""
    feasibility: list[tuple[str, Floats]]
    """The recorded year that gave each cut, if one did, and its slopes for `SubproblemClasses.limited`."""
    optimality: list[Floats]
    """On the cost of lost load: slopes for `SubproblemClasses.losing`."""
    in_outages: Dispatches
    """In the order of `Instance.window_years`."""


class _Trial(NamedTuple):
    infeasibility: float
    cost: float
    feasibility: list[Floats]
    optimality: Floats
    dispatch: Packed | None
    passed_to: list[Algorithm]


def recorded_check(instance: Instance, units: Floats, dispatch: Dispatches) -> Check:
    """For the plan with this dispatch in the nominal year."""

    def check(node_year: NodeYear, label: str, own: Packed) -> None:
        levels = levels_at_ends(instance, node_year, dispatch)
        check_recorded(instance, label, node_year, units, own.unpacked(), *levels)

    return check


class StressTests:
    """Each test gives None if the search has to stop first."""

    def __init__(self, search: Search, instance: Instance, classes: SubproblemClasses) -> None:
        self._search, self._instance, self._classes = search, instance, classes
        self._turns = cycle(classes.recorded)
        self._lately_worst: deque[StressPeriod] = deque(maxlen=_MEMORY)
        self._latest: dict[tuple[int, StressPeriod], tuple[bytes, _Trial]] = {}
        """No window is solved again at the parameters that it last had."""
        self.infeasibility_rates = InfeasibilityRates(())
        self.accuracy, self.typical_cost = _ACCURACY, 0.0
        """See `evaluate`."""

    def in_outages(self, parameters: dict[int, Floats]) -> Findings | None:
        return self._try(parameters, lambda: self._classes.outages)

    def probe(self, parameters: dict[int, Floats]) -> Findings | None:
        """Test the recorded years that are likely to be infeasible."""
        recorded = self._classes.recorded
        watched = [year for year in recorded if year in self._lately_worst]
        others = (year for year in self._turns if year not in watched)
        count = min(_PROBES, len(recorded) - len(watched))
        return self._try(parameters, lambda: [*watched, *islice(others, count)])

    def prove(self, parameters: dict[int, Floats], check: Check | None = None) -> Findings | None:
        """Test all that a plan must get through."""
        return self._try(parameters, lambda: self._classes.stress, check)

    def _try(
        self,
        parameters: dict[int, Floats],
        periods: Callable[[], Sequence[StressPeriod]],
        check: Check | None = None,
    ) -> Findings | None:
        search, tasks = self._search, list[tuple[int, StressPeriod]]()
        for index in parameters:
            if (own := self._classes.of(self._instance.node_years[index])).is_limited:
                tasks += [(index, period) for period in periods() if own in period.classes]

        keys = {task: np.append(parameters[task[0]], self.accuracy).tobytes() for task in tasks}
        known = {task: one for task, (key, one) in self._latest.items() if keys.get(task) == key}
        new = [task for task in keys if task not in known]
        requests = [self._request(index, period, parameters[index]) for index, period in new]
        trials = evaluate_all(
            search, self._classes, requests, lambda at, solved: self._trial(*new[at], solved, check)
        )
        for task, trial in zip(new, trials, strict=True):
            if trial is None:
                return None
            known[task] = trial
            if task[1].label:
                count_solve(search, trial.passed_to)
            else:
                search.counters["window_solves"] += 1
                self._latest[task] = keys[task], trial._replace(feasibility=[], passed_to=[])

        by_node_year: dict[int, dict[StressPeriod, _Trial]] = {}
        for index, period in keys:
            by_node_year.setdefault(index, {})[period] = known[index, period]
        return self._findings(by_node_year)

    def _findings(self, by_node_year: dict[int, dict[StressPeriod, _Trial]]) -> Findings:
        worst, lost_load, feasibility, optimality, in_outages = {}, {}, [], [], []
        for index, trials in by_node_year.items():
            hardest, trial = max(trials.items(), key=lambda pair: pair[1].infeasibility)
            self.infeasibility_rates.note(
                self._classes.of(self._instance.node_years[index]), trial.infeasibility
            )
            if trial.infeasibility:
                worst[index] = trial.infeasibility
                self._lately_worst.extend([hardest] * bool(hardest.label))
            lost_load[index] = sum(trial.cost for trial in trials.values())
            feasibility += [
                (one.label, slopes) for one, trial in trials.items() for slopes in trial.feasibility
            ]
            if any(period.is_priced and trial.passed_to for period, trial in trials.items()):
                optimality.append(np.sum([trial.optimality for trial in trials.values()], axis=0))
            in_outages += [trial.dispatch for trial in trials.values() if trial.dispatch]
        return Findings(worst, lost_load, feasibility, optimality, Dispatches(in_outages))

    def _request(self, index: int, period: StressPeriod, parameter_values: Floats) -> Request:
        classes, node_year = self._classes, self._instance.node_years[index]
        return Request(
            classes.all.index(classes.of(node_year)),
            parameter_values,
            classes.kinds_of(self._instance, node_year),
            self.accuracy,
            self.typical_cost if period.is_priced else math.inf,
            stress=classes.stress.index(period),
        )

    def _trial(self, index: int, period: StressPeriod, solved: Solved, check: Check | None) -> _Trial:
        classes, distinct, (operation, cuts, passed_to, _) = self._classes, period.distinct, solved
        if check is not None and period.label and not operation.infeasibility:
            check(self._instance.node_years[index], period.label, operation.dispatch)
        # Lost load costs at least nothing, which is the cut where there is no other.
        usable = [
            np.zeros((len(distinct), len(period.source))),
            *(c for c in cuts.optimality if np.isfinite(c).all()),
        ]
        return _Trial(
            operation.infeasibility,
            operation.cost if period.is_priced and not operation.infeasibility else 0.0,
            [period.nominal(slopes, classes.limited, classes.count) for slopes in cuts.feasibility],
            period.nominal(usable[-1], classes.losing, classes.count),
            None if period.label else operation.dispatch,
            passed_to,
        )
