"""Which first, and how sure: how early and how late a good plan takes each yes-or-no decision.

The relaxation can take any of them in part, so it says little here. Each question is an integer solve with
milestones, which ends at the first plan under the ceiling, or at a bound above it. So every year that is
reported is that of a checked plan. Years are those of the likeliest path.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from campuszero.algorithms.method import State
from campuszero.model.campus.technology import Closing, Link, Technology, flows
from campuszero.model.common import Floats
from campuszero.model.instance import Instance, Milestone

Action = Literal["order", "close", "close_first", "close_last"]
"""Plant of several units has the last two."""
_SHARE = 1e-3
"""Of plant that may close in part: so much less than a unit, or than all, does not count as that."""


class Timing(NamedTuple):
    """A year is None where no plan takes the decision at all."""

    technology: str
    action: Action
    planned: int | None
    earliest: int | None
    latest: int | None
    optional: bool
    """Whether a good plan does without it."""
    proven: bool
    """If not, some question was too close to call or was stopped, and good plans may do more."""


class Precedence(NamedTuple):
    """Of the same decision in two zones."""

    zones: tuple[str, str]
    technologies: tuple[str, str]
    verdict: Literal["either_order", "no_later", "together"]
    """`no_later`: no good plan takes the second before the first."""


class Answer(NamedTuple):
    units: Floats | None
    """Of a good plan that keeps the milestones."""
    refuted: bool


class _Event(NamedTuple):
    """It happens once the decision has ordered `level` units in all."""

    plant: Technology
    action: Action
    decision: int
    level: float
    step: float
    """With this many fewer it has not."""

    @property
    def zone(self) -> str:
        return self.plant.between[1] if isinstance(self.plant, Link) else self.plant.zone

    @property
    def role(self) -> tuple[object, ...]:
        return self.action, self.plant.kind, *map(frozenset, flows(self.plant))


Window = tuple[int, int, int]
"""An event, and the first and the last year in which it may happen. The year after the horizon is never."""


def _events(instance: Instance) -> Iterator[_Event]:
    for position, decision in enumerate(instance.decisions):
        if isinstance(decision, Closing):
            units = math.floor(decision.max_units) if decision.integer else decision.max_units
            step = 1.0 if decision.integer else _SHARE * min(units, 1)
            if units > 1:
                yield _Event(decision.plant, "close_first", position, 1.0, step)
            if units:
                yield _Event(decision.plant, "close_last" if units > 1 else "close", position, units, step)
        elif decision.integer and decision.buildable and 1 <= decision.max_units < 2:
            yield _Event(decision, "order", position, 1.0, 1.0)


class Timings:
    def __init__(
        self, instance: Instance, units: Floats, solve: Callable[[Instance], Answer], state: State | None
    ) -> None:
        """`units` are a good plan's. `state` is what an earlier search has learnt."""
        self._instance, self._solve, self._events = instance, solve, list(_events(instance))
        self._path = [node_year.index for node_year in instance.likeliest_path]
        self._never = len(self._path) + 1
        self._seen = np.array([self._years_in(units)], dtype=np.intp)
        """By good plan and event: its year."""
        self._refuted: set[tuple[Window, Window]] = set()
        if state is not None and "event_years" in state:
            self._seen = np.vstack([self._seen, state["event_years"]])
            self._refuted = {(tuple(one), tuple(other)) for one, other in state["refuted"].tolist()}
        self._open_questions = 0

    def state(self) -> State:
        return {
            "event_years": self._seen[1:],
            "refuted": np.reshape([*self._refuted], (-1, 2, 3)).astype(np.intp),
        }

    def find(self) -> tuple[list[Timing], list[Precedence]]:
        proven = [self._explore(event) for event in range(len(self._events))]
        precedences = [found for pair in self._pairs() if (found := self._precedence(*pair))]
        return [self._timing(event, is_proven) for event, is_proven in enumerate(proven)], precedences

    def _years_in(self, units: Floats) -> list[int]:
        so_far = units[self._path].cumsum(axis=0)
        return [1 + int((so_far[:, one.decision] < one.level - one.step / 2).sum()) for one in self._events]

    def _is_possible(self, *windows: Window) -> bool:
        """False also where that is not known, which counts as an open question."""
        if np.all(
            [(first <= self._seen[:, e]) & (self._seen[:, e] <= last) for e, first, last in windows], 0
        ).any():
            return True
        if (question := (windows[0], windows[-1])) in self._refuted:
            return False
        milestones = tuple(milestone for window in windows for milestone in self._milestones(*window))
        units, refuted = self._solve(replace(self._instance, milestones=milestones))
        if units is not None:
            self._seen = np.vstack([self._seen, self._years_in(units)])
        elif refuted:
            self._refuted.add(question)
        else:
            self._open_questions += 1
        return units is not None

    def _milestones(self, event: int, first: int, last: int) -> Iterator[Milestone]:
        _, _, decision, level, step = self._events[event]
        if first > 1:
            yield Milestone(self._path[first - 2], decision, at_most=level - step)
        if last < self._never:
            yield Milestone(self._path[last - 1], decision, at_least=level)

    def _explore(self, event: int) -> bool:
        """Look for plans at both ends of the event's years. Returns whether every question was settled."""
        before, last = self._open_questions, self._never - 1
        self._is_possible((event, self._never, self._never))
        self._push(lambda: self._never - self._seen[:, event].min(), lambda n: (event, 1, self._never - n))
        if (self._seen[:, event] <= last).any():
            self._push(lambda: max(self._years_taken(event)), lambda year: (event, year, last))
        return self._open_questions == before

    def _push(self, reached: Callable[[], int], window: Callable[[int], Window]) -> None:
        """Raise what has been reached as far as it goes. One step is tried first, and then bisection."""
        trial, too_far = reached() + 1, self._never
        while reached() < trial < too_far:
            if not self._is_possible(window(int(trial))):
                too_far = trial
            trial = (reached() + too_far + 1) // 2

    def _years_taken(self, event: int) -> list[int]:
        return [year for year in self._seen[:, event].tolist() if year < self._never]

    def _timing(self, event: int, proven: bool) -> Timing:
        years, taken, own = self._seen[:, event].tolist(), self._years_taken(event), self._events[event]
        planned = years[0] if years[0] < self._never else None
        ends = min(taken, default=None), max(taken, default=None)
        return Timing(own.plant.name, own.action, planned, *ends, self._never in years, proven)

    def _pairs(self) -> list[tuple[int, int]]:
        """Like events in two zones, which good plans take. Links count only where nothing else does, since
        they follow what they serve.
        """
        events = [(index, one) for index, one in enumerate(self._events) if self._years_taken(index)]
        pairs = [
            (i, j) for (i, a), (j, b) in combinations(events, 2) if a.role == b.role and a.zone != b.zone
        ]
        return [pair for pair in pairs if not isinstance(self._events[pair[0]].plant, Link)] or pairs

    def _precedence(self, one: int, other: int) -> Precedence | None:
        before = self._open_questions
        leads, follows = self._can_lead(one, other), self._can_lead(other, one)
        if not (leads and follows) and self._open_questions > before:
            return None
        first, second = (self._events[event] for event in ((other, one) if follows > leads else (one, other)))
        verdict: Literal["either_order", "no_later", "together"] = (
            "either_order" if leads and follows else "no_later" if leads or follows else "together"
        )
        return Precedence((first.zone, second.zone), (first.plant.name, second.plant.name), verdict)

    def _can_lead(self, one: int, other: int) -> bool:
        """Whether a good plan has taken the one by some year, and not yet the other."""
        if (self._seen[:, one] < self._seen[:, other]).any():
            return True
        years: Sequence[int] = range(1, self._never)
        for year in sorted(years, key=lambda year: abs(year - self._seen[0, other] + 0.5)):
            windows = (one, 1, year), (other, year + 1, self._never)
            if not any(map(self._is_ruled_out, windows)) and self._is_possible(*windows):
                return True
        return False

    def _is_ruled_out(self, window: Window) -> bool:
        """By the answers to single events."""
        event, first, last = window
        wider = [own for own, same in self._refuted if own == same and own[0] == event]
        return all(any(start <= year <= stop for _, start, stop in wider) for year in range(first, last + 1))
