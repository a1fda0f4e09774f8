"""Testing node-years in their stress periods: recorded years, outages, and the year's own hardest weeks.

All give feasibility cuts that are valid at every node-year. An outage with a price on lost load also gives
optimality cuts on that cost.

Few recorded years ever bind. So an iteration tests those that were lately the most infeasible, and a few of
the others in turn. A week is tested because a whole year was infeasible in it. It finds the next such
infeasibility in a small share of the year's time.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.subproblems.classes import StressPeriod, SubproblemClasses
from campuszero.algorithms.subproblems.oracle import InfeasibilityRates, count_solve, evaluate
from campuszero.algorithms.subproblems.problem import YearSubproblem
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
"""A period counts as that while it was the worst for one of the last so many infeasible node-years."""
import os

SLIGHT = float(os.environ.get("SKIP", 0.01))
"""Of a step's peak demand. A node-year that lacks no more in a short period is still worth solving whole."""
_CUT_DEPTH = 0.5
"""A week counts as infeasible only if its cut shows this share of that. Its full stores may be the cause."""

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
        self.infeasibility_rates = InfeasibilityRates(())
        self.accuracy, self.typical_cost = _ACCURACY, 0.0
        """See `evaluate`."""

    def watch(self, node_year: NodeYear, step: int) -> None:
        """From now on, test the week about a step in which that node-year was infeasible."""
        if (week := self._classes.week_of(node_year, step)) is not None:
            self._classes.hard_weeks.append(week)

    def screen(self, parameters: dict[int, Floats]) -> Findings | None:
        """Test the short periods."""
        periods = [*self._classes.outages, *dict.fromkeys(self._classes.hard_weeks)]
        return self._try(parameters, lambda: periods)

    def probe(self, parameters: dict[int, Floats]) -> Findings | None:
        """Test the recorded years that are likely to be infeasible."""
        recorded = self._classes.recorded
        watched = [year for year in recorded if year in self._lately_worst]
        others = (year for year in self._turns if year not in watched)
        count = min(_PROBES, len(recorded) - len(watched))
        return self._try(parameters, lambda: [*watched, *islice(others, count)])

    def prove(self, parameters: dict[int, Floats], check: Check | None = None) -> Findings | None:
        """Test all that a plan must get through."""
        return self._try(parameters, lambda: [*self._classes.recorded, *self._classes.outages], check)

    def _try(
        self,
        parameters: dict[int, Floats],
        periods: Callable[[], Sequence[StressPeriod]],
        check: Check | None = None,
    ) -> Findings | None:
        search, classes, tasks = self._search, self._classes, list[tuple[NodeYear, StressPeriod]]()
        for node_year in (self._instance.node_years[index] for index in parameters):
            if classes.of(node_year).is_limited:
                tasks += [(node_year, one) for one in periods() if classes.of(node_year) in one.classes]
        keys = [
            parameters[node_year.index].tobytes() + bytes(f"{self.accuracy}", "ascii")
            for node_year, _ in tasks
        ]

        def run(task: tuple[NodeYear, StressPeriod], key: bytes) -> _Trial | None:
            if (latest := self._latest.get((task[0].index, task[1]))) and latest[0] == key:
                return latest[1]
            with suppress(StoppedError):
                return None if search.must_stop else self._trial(*task, parameters[task[0].index], check)
            return None

        trials = (
            search.on_threads("subproblems", lambda pair: run(*pair), zip(tasks, keys, strict=True))
            if tasks
            else []
        )
        if None in trials:
            return None
        by_node_year: dict[int, list[tuple[StressPeriod, _Trial]]] = {}
        for (node_year, period), key, trial in zip(tasks, keys, filter(None, trials), strict=True):
            by_node_year.setdefault(node_year.index, []).append((period, trial))
            self._count(period, trial.passed_to)
            if period.kind != "recorded":  # Its dispatch is small enough to keep.
                self._latest[node_year.index, period] = key, trial._replace(feasibility=[], passed_to=[])
        return self._findings(by_node_year)

    def _count(self, period: StressPeriod, passed_to: list[Algorithm]) -> None:
        if period.kind == "recorded":
            count_solve(self._search, passed_to)
        elif passed_to:
            self._search.counters["window_solves"] += 1

    def _findings(self, by_node_year: dict[int, list[tuple[StressPeriod, _Trial]]]) -> Findings:
        worst, lost_load, feasibility, optimality, in_outages = {}, {}, [], [], []
        for index, own in by_node_year.items():
            hardest, trial = max(own, key=lambda pair: pair[1].infeasibility)
            if hardest.kind != "week":
                self.infeasibility_rates.note(
                    self._classes.of(self._instance.node_years[index]), trial.infeasibility
                )
            if trial.infeasibility:
                worst[index] = trial.infeasibility
                if hardest.kind == "recorded":
                    self._lately_worst.append(hardest)
            self._classes.hard_weeks.extend(
                one for one, trial in own if one.kind == "week" and trial.infeasibility
            )
            lost_load[index] = sum(trial.cost for _, trial in own)
            feasibility += [(one.label, slopes) for one, trial in own for slopes in trial.feasibility]
            if lost_load[index] and any(trial.passed_to for _, trial in own):
                optimality.append(np.sum([trial.optimality for _, trial in own], axis=0))
            in_outages += [trial.dispatch for one, trial in own if trial.dispatch]
        return Findings(worst, lost_load, feasibility, optimality, Dispatches(in_outages))

    def _trial(
        self, node_year: NodeYear, period: StressPeriod, parameter_values: Floats, check: Check | None
    ) -> _Trial:
        classes, nominal = self._classes, self._classes.of(node_year)
        own, kinds = period.classes[nominal], classes.kinds_of(self._instance, node_year)
        problem = YearSubproblem(own, period.parameters(parameter_values), kinds, 0.0, 1.0)
        distinct, typical = period.distinct, self.typical_cost if period.is_priced else math.inf
        operation, cuts, passed_to, _ = evaluate(
            problem, self.accuracy, typical, self._search.solve_program, distinct, distinct
        )
        feasibility, infeasibility = (
            [period.nominal(one, classes.limited) for one in cuts.feasibility],
            operation.infeasibility,
        )
        if period.kind == "week" and infeasibility:
            depth = -feasibility[0][classes.limited.index(nominal)] @ parameter_values
            infeasibility *= depth >= _CUT_DEPTH * infeasibility and infeasibility > SLIGHT * nominal.peak
        if check is not None and period.kind == "recorded" and not infeasibility:
            check(node_year, period.label, operation.dispatch)
        last = cuts.optimality[-1] if cuts.optimality else np.zeros((len(distinct), len(period.source)))
        return _Trial(
            infeasibility,
            operation.cost * period.is_priced,
            feasibility,
            period.nominal(
                np.nan_to_num(last * np.isfinite(last).all(axis=1, keepdims=True)), classes.losing
            ),
            operation.dispatch if period.kind == "outage" else None,
            passed_to,
        )
