"""The bookkeeping of a solve that every method shares: clock, bounds, progress and checkpoints."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from campuszero.algorithms import solvers
from campuszero.algorithms.method import (
    Monitor,
    Outcome,
    Progress,
    Result,
    Seconds,
    State,
    Status,
    Task,
    relative_gap,
)
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.solvers import Solution
from campuszero.errors import SolverError
from campuszero.model.common import Floats
from campuszero.model.instance import Instance
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.programs.linear_program import LinearProgram
from campuszero.model.solution.plan import Plan, tidy_plan
from campuszero.model.tolerances import CENT, CROSSING_SHARE, FEASIBILITY, LARGEST_CROSSING, SMALLEST_GAP
from campuszero.model.validation.earnings import require_finite_plan


class StoppedError(Exception):
    """A solve was cut short because the search is over, as at the time limit or an interrupt."""


class StalledError(SolverError):
    """The search ended with neither a plan nor a proof that there is none."""


def without_bounds(state: State) -> State:
    """A checkpoint without what it claims to have proved. The method finds its bound again from the cuts."""
    kept = {name: array for name, array in state.items() if name not in ("boxes", "box_ends", "box_changes")}
    return kept | {"lower_bound": np.array(-math.inf)}


class Search:
    def __init__(
        self, instance: Instance, settings: Settings, monitor: Monitor, ceiling: float = math.inf
    ) -> None:
        """With a `ceiling` in dollars, it asks only whether some plan costs no more than that."""
        self.instance, self.settings, self.monitor, self.ceiling = instance, settings, monitor, ceiling
        self.target_gap = max(settings.gap, SMALLEST_GAP)
        self.iteration = 0
        self.phase = ""
        self.lower_bound = -math.inf
        self.upper_bound = math.inf
        self.plan: Plan | None = None
        self.counters: dict[str, float] = defaultdict(int)
        self._spent = {"master": 0.0, "subproblems": 0.0}
        self._being_timed: set[str] = set()
        self._started = self._saved = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def time_left(self) -> float:
        return self.settings.time_limit - self.elapsed

    @property
    def must_stop(self) -> bool:
        return self.time_left <= 0 or self.monitor.interrupt.is_set()

    @property
    def converged(self) -> bool:
        return relative_gap(self.lower_bound, self.upper_bound) <= self.target_gap

    @property
    def done(self) -> bool:
        is_answered = self.upper_bound <= self.ceiling < math.inf or self.lower_bound > self.ceiling
        return self.converged or self.must_stop or self.lower_bound == math.inf or is_answered

    @property
    def cutoff(self) -> float:
        """Dollars. A plan that costs as much is of no use."""
        return min(self.upper_bound, self.ceiling)

    @property
    def hurried(self) -> bool:
        """With half of the time gone, a first plan matters more than anything else."""
        return self.upper_bound == math.inf and self.elapsed > self.time_left

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        """Add the wall time to `master` or `subproblems`, or else to the counter `PART_seconds`."""
        if part in self._being_timed:
            yield
            return
        self._being_timed.add(part)
        started = time.monotonic()
        try:
            yield
        finally:
            self._being_timed.remove(part)
            totals, key = (self._spent, part) if part in self._spent else (self.counters, f"{part}_seconds")
            totals[key] += time.monotonic() - started

    def on_threads(self, part: str, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> list[Outcome]:
        """The outcomes in the order of the tasks, timed together as `part`."""
        with self.timing(part), ThreadPoolExecutor(self.settings.threads) as threads:
            return list(threads.map(work, tasks))

    def is_interrupted(self, bound: float, objective: float) -> bool:
        """A solver's `Watch`."""
        return self.monitor.interrupt.is_set()

    def solve_program(self, program: LinearProgram) -> Solution:
        """Solve it once, in the time left, or raise `StoppedError`."""
        solver = solvers.load(self.settings.solver, program)
        solution = solver.solve(time_limit=self.time_left, watch=self.is_interrupted)
        if solution.status == "stopped":
            raise StoppedError
        return self.counted(solution)

    def counted(self, solution: Solution) -> Solution:
        """Note how often the solver had to start again for this solution."""
        if solution.restarts:
            self.counters["solver_restarts"] += solution.restarts
        return solution

    def raise_bound(self, dollars: float) -> None:
        self.lower_bound = max(self.lower_bound, dollars)

    def offer(
        self,
        units: Floats,
        dispatch: Sequence[Dispatch],
        in_outages: Sequence[Dispatch] = (),
        sizing_years: Sequence[str] = (),
    ) -> float:
        """Check a plan and return its cost. The cheapest plan is kept, and its cost is the upper bound.

        The caller has put it through `check_recorded` for every recorded year.
        """
        plan = tidy_plan(self.instance, units, dispatch, in_outages, relaxed=self.settings.relax)
        if self.plan is None or plan.costs.total < self.plan.costs.total:
            self.plan = replace(plan, sizing_years=tuple(sizing_years))
        self.upper_bound = self.plan.costs.total
        return plan.costs.total

    def progress(self) -> Progress:
        """Raises `SolverError` if the bounds have crossed, which shows that the lower one is false."""
        # Costs and earnings may cancel, and round-off is a share of each.
        size = sum(map(abs, self.plan.costs.values())) if self.plan else abs(self.upper_bound)
        allowance = min(max(CROSSING_SHARE * self.target_gap, FEASIBILITY), LARGEST_CROSSING)
        if self.lower_bound - self.upper_bound > allowance * size + CENT:
            raise SolverError(
                f"The lower bound (${self.lower_bound:,.0f}) passed the cost of a feasible plan "
                f"(${self.upper_bound:,.0f}). Inputs of very different sizes are the likely cause."
            )
        return Progress(
            self.iteration,
            self.phase,
            min(self.lower_bound, self.upper_bound),
            self.upper_bound,
            Seconds(self.elapsed, **self._spent),
            dict(self.counters),
            raw_lower_bound=self.lower_bound,
        )

    def report(self) -> None:
        self.monitor.on_progress(self.progress())

    def save(self, state: Callable[[], State], *, now: bool = False) -> None:
        """Checkpoint the method's state, with the lower bound and iteration, if one is due."""
        checkpoint = self.monitor.checkpoint
        if checkpoint is not None and (
            now or time.monotonic() - self._saved >= self.monitor.checkpoint_seconds
        ):
            own = {"lower_bound": np.array(self.lower_bound), "iteration": np.array(self.iteration)}
            checkpoint.save({**state(), **own})
            self._saved = time.monotonic()

    def restore(self) -> State | None:
        """The state last saved, if any. Clocks and counters start from zero: they measure this run."""
        state = self.monitor.checkpoint.load() if self.monitor.checkpoint is not None else None
        if state is not None:
            self.lower_bound, self.iteration = float(state["lower_bound"]), int(state["iteration"])
            self.counters["resumed_at_iteration"] = self.iteration
        return state

    def finish(self) -> Result:
        """The result so far. A lower bound of infinity is the proof that there is no plan."""
        status: Status
        if self.lower_bound == math.inf:
            status = "infeasible"
        elif self.plan is not None and self.converged:
            status = "optimal"
            require_finite_plan(self.instance, self.plan.units)
        elif self.must_stop:
            status = "interrupted" if self.monitor.interrupt.is_set() else "time_limit"
        elif self.plan is not None:
            status = "stalled"
            require_finite_plan(self.instance, self.plan.units)
        else:
            raise StalledError(
                "The method stalled with neither a plan nor a proof that there is none. Limits that "
                "can barely be kept are the likely cause: ease them a little."
            )
        if self.plan is None:
            self.upper_bound = math.inf
        progress = self.progress()
        self.monitor.on_progress(progress)
        return Result(**vars(progress), status=status, plan=self.plan)
