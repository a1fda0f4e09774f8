"""The signature that all solution methods share. Money is in dollars and time in seconds."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeVar

import numpy as np

from campuszero.algorithms.settings import Settings
from campuszero.model.instance import Instance
from campuszero.model.solution.plan import Plan
from campuszero.model.tolerances import CENT

Status = Literal["optimal", "time_limit", "interrupted", "stalled", "infeasible"]
"""`stalled`: there is a plan, and the method's arithmetic cannot prove the gap that was asked for."""
State = Mapping[str, np.ndarray]
"""What a method needs in order to resume, as named arrays."""
Shared = TypeVar("Shared")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Seconds:
    total: float
    master: float
    subproblems: float


def relative_gap(lower_bound: float, upper_bound: float) -> float:
    """As a share of the upper bound's size, as the solvers define it. Either bound may be negative."""
    if not (math.isfinite(lower_bound) and math.isfinite(upper_bound)):
        return math.inf
    distance, size = max(upper_bound - lower_bound, 0.0), abs(upper_bound)
    # Without this rule, round-off in a plan that costs nothing would be a gap of 100%.
    return 0.0 if max(distance, size) < CENT else distance / max(size, CENT)


@dataclass(frozen=True)
class Progress:
    """A bound that is not known yet is infinite."""

    iteration: int
    phase: str
    lower_bound: float
    upper_bound: float
    seconds: Seconds
    counters: Mapping[str, float]
    """The method's own running totals, such as cuts by kind."""
    raw_lower_bound: float = field(default=-math.inf, kw_only=True)
    """As the method proved it. Round-off can put it above the upper bound, which `lower_bound` never is."""

    @property
    def gap(self) -> float:
        return relative_gap(self.lower_bound, self.upper_bound)


@dataclass(frozen=True)
class Result(Progress):
    """Where a method ended. With a plan, the upper bound is that plan's cost."""

    status: Status
    plan: Plan | None
    cuts: State = field(default_factory=dict, repr=False, compare=False)
    """What a decomposition has learnt of the operations, which spares an analysis that work."""


class Checkpoint(Protocol):
    """Keeps the state of one solve. The keeper sees to it that instance and method are the same."""

    def load(self) -> State | None: ...

    def save(self, state: State) -> None: ...


class Cluster(Protocol):
    """Workers in other processes. What they are given must be picklable."""

    def map(
        self,
        work: Callable[[Shared, Task], Outcome],
        shared: Shared,
        tasks: Sequence[Task],
        must_stop: Callable[[], bool],
    ) -> Iterator[tuple[int, Outcome]]:
        """Each task's position and outcome, as they finish. Some lack if it must stop, or has no workers.

        `shared` goes to a worker once, however often it is given. That is done before this returns.
        """


@dataclass(frozen=True, kw_only=True)
class Monitor:
    """A method's link to whoever runs it."""

    on_progress: Callable[[Progress], None] = lambda progress: None
    interrupt: threading.Event = field(default_factory=threading.Event)
    """Once set, the method soon returns its best plan."""
    checkpoint: Checkpoint | None = None
    checkpoint_seconds: float = 5.0
    """The least time between two saves."""
    cluster: Cluster | None = None
    """Takes the subproblems of `year_benders`."""

    @property
    def inner(self) -> "Monitor":
        """For a solve within this one, which neither reports nor saves."""
        return Monitor(interrupt=self.interrupt, cluster=self.cluster)


Method = Callable[[Instance, Settings, Monitor], Result]
