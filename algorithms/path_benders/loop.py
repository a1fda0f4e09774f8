"""Algorithm 1: the loop between the master and the subproblems."""

import logging
import math
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from campuszero.algorithms.extensive import deciding_feasibility
from campuszero.algorithms.method import Monitor, Result, State, relative_gap
from campuszero.algorithms.path_benders import correction, inequalities
from campuszero.algorithms.path_benders.cuts import Cut, Outcome
from campuszero.algorithms.path_benders.master import Candidate, Master
from campuszero.algorithms.path_benders.subproblems import Subproblem, engine_for, path_scopes, tree_scope
from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.settings import PathSettings, Settings
from campuszero.errors import ModelError
from campuszero.model.blas import one_blas_thread
from campuszero.model.campus.technology import must_run_of
from campuszero.model.common import Floats
from campuszero.model.costs import expected_costs
from campuszero.model.instance import Instance
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.programs.linear_program import DOLLARS

log = logging.getLogger(__name__)

_COUNTERS = "optimality_cuts", "feasibility_cuts", "valid_inequalities", "separation_seconds"
_MAGNIFIED = 1e3
"""The factor on a feasibility cut that is violated by too little to move the master."""


def solve(instance: Instance, settings: Settings, monitor: Monitor) -> Result:
    """Plain `Settings` give Algorithm 1 as published."""
    if not isinstance(settings, PathSettings):
        settings = PathSettings(**vars(settings))
    _require_the_papers_problem(instance)
    if settings.per_path:
        correction.require_correctable(instance)
    search = Search(instance, settings, monitor)
    with (
        one_blas_thread,
        ThreadPoolExecutor(settings.threads) as threads,
        deciding_feasibility(search),
    ):
        _Decomposition(search, settings, threads).run()
    return search.finish()


def _require_the_papers_problem(instance: Instance) -> None:
    keys = {
        "risk.weight": instance.risk.weight and len(instance.tree.leaves) > 1,
        "robustness.years": instance.recorded,
        "outages": instance.windows,
        "site.zones": instance.site.zones,
        "the energy that replan carries over (`stored` in fleet.yaml)": instance.first_levels.any(),
    }
    for t in instance.technologies:
        own = {
            "retirable": t.can_close,
            "standing_use": any(t.standing_use.values()),
            "must_run": must_run_of(t),
        }
        keys |= {f"technologies.{t.name}.{key}": is_set for key, is_set in own.items()}
        keys[f"technologies.{t.name}.kind=retrofit"] = t.kind == "retrofit"
    if refused := [key for key, is_set in keys.items() if is_set]:
        raise ModelError(
            "The paper's methods and classical_benders minimise the expected cost of one site, for one year "
            f"of weather, with plant that only adds supply. They do not take {' or '.join(refused)}. Use "
            "method=year_benders or method=extensive."
        )


@dataclass(frozen=True, eq=False)
class _Incumbent:
    """A plan that all subproblems accept, whose operations have not been through the correction LP."""

    candidate: Candidate
    cost: float
    """Dollars, with operations that may anticipate."""
    dispatch: list[Dispatch]
    """Stitched from the paths."""
    bound: float


class _Decomposition:
    def __init__(self, search: Search, settings: PathSettings, threads: Executor) -> None:
        self.search, self.settings, self.threads = search, settings, threads
        instance = search.instance
        scopes = path_scopes(instance) if settings.per_path else [tree_scope(instance, np.ones(1))]
        self.master = Master(search, settings, np.array([scope.probability for scope in scopes]))
        self.engine = engine_for(search, settings)
        self.subproblems = [Subproblem(instance, self.engine, scope) for scope in scopes]
        self.phases = Phases(settings)
        self.carriers = inequalities.covered_carriers(instance) if settings.valid_inequalities else []
        self.best_cost = math.inf
        """The paper's UB, in dollars. The search's upper bound is the cost of a corrected, checked plan."""
        self.uncorrected: _Incumbent | None = None
        self.saved_plans: list[Floats] = []
        """From the checkpoint, and still without a dispatch."""
        self.last_values: Floats = np.empty(0)
        self.repeats = 0
        """How often in a row the master has given the same solution again."""
        search.counters.update(dict.fromkeys(_COUNTERS, 0))
        search.phase = self.phases.name

    def run(self) -> None:
        search = self.search
        with suppress(StoppedError):
            if search.instance.first_year.export_limit.any():
                self.master.bound_estimates([problem.program.floor() for problem in self.subproblems])
            if (state := search.restore()) is not None:
                self._resume(state)
            while not (search.converged or search.must_stop) and self._iterate():
                search.report()
                search.save(self._state)
        self._correct()
        search.save(self._state, now=True)

    def _iterate(self) -> bool:
        """One pass of the paper's loop. False when no further pass can help."""
        search, phases = self.search, self.phases
        search.phase = phases.name
        with search.timing("master"):
            candidate = self.master.solve(relaxed=phases.first)
        if candidate is None:
            return False

        all_cuts = phases.adds_all_cuts(search.iteration + 1)
        outcomes = self._solve_subproblems(candidate, all_cuts=all_cuts)
        search.iteration += 1
        cuts = self._violated(candidate, [outcome.cut for outcome in outcomes if outcome is not None])
        cuts += self._separate(candidate, outcomes)
        if not all_cuts:
            cuts = [cut for cut in cuts if cut.kind != "optimality_cuts"] or cuts
        repeats = self.repeats = (self.repeats + 1) * np.array_equal(candidate.values, self.last_values)
        unmet = [outcome.cut for outcome in outcomes if outcome and outcome.dispatch is None]
        if magnifies := bool(unmet) and (repeats == 1 or not (cuts or repeats)):
            cuts = self._violated(candidate, [cut.times(_MAGNIFIED) for cut in unmet])
        with search.timing("master"):
            reinstated = self.master.review_cuts(candidate)
            self.master.add(cuts)
        if self._offer(candidate, outcomes, is_plan=self.settings.relax or not phases.first):
            phases.note_incumbent(search.iteration)

        stalled = not (cuts or reinstated) or (repeats > 0 and not magnifies)
        self.last_values = candidate.values
        share = self.settings.relaxation_gap_share if phases.first and not self.settings.relax else 1.0
        within_gap = relative_gap(search.lower_bound, self.best_cost) <= share * search.target_gap
        if phases.first:
            is_priced = any(cut.kind == "optimality_cuts" for cut in cuts)
            if (is_priced and phases.stagnates(search.lower_bound)) or within_gap or stalled:
                self._start_second_phase()
            return True
        if within_gap:
            self._correct()
        return search.converged or self._tighten(stalled=stalled)

    def _solve_subproblems(self, candidate: Candidate, *, all_cuts: bool) -> list[Outcome | None]:
        """None stands for a feasible subproblem whose optimality cut would be discarded."""
        capacity = candidate.capacity
        with self.search.timing("subproblems"):
            screened = list(self.threads.map(lambda problem: problem.screen(capacity), self.subproblems))
            if not all_cuts and self._violated(candidate, [outcome.cut for outcome in screened if outcome]):
                return screened
            return list(
                self.threads.map(
                    lambda problem, outcome: outcome or problem.program.solve(capacity),
                    self.subproblems,
                    screened,
                )
            )

    def _violated(self, candidate: Candidate, cuts: Sequence[Cut]) -> list[Cut]:
        least = self.settings.violation_tolerance
        return [cut for cut in cuts if cut.violation(candidate.capacity, candidate.estimates) >= least]

    def _separate(self, candidate: Candidate, outcomes: Sequence[Outcome | None]) -> list[Cut]:
        """Algorithm 2, for each path of each infeasible subproblem."""
        if not self.carriers:
            return []
        with self.search.timing("separation"):
            cuts = [
                inequalities.most_violated(self.search.instance, leaf, carrier, candidate.capacity)
                for problem, outcome in zip(self.subproblems, outcomes, strict=True)
                if outcome is not None and outcome.dispatch is None
                for leaf in problem.scope.leaves
                for carrier in self.carriers
            ]
            return self._violated(candidate, cuts)

    def _offer(self, candidate: Candidate, outcomes: Sequence[Outcome | None], *, is_plan: bool) -> bool:
        """Whether this is a new incumbent. One that `is_plan` is stitched and checked at once."""
        solved = [(p, outcome) for p, outcome in zip(self.subproblems, outcomes, strict=True) if outcome]
        operating = sum(problem.scope.probability * outcome.cost for problem, outcome in solved)
        cost = (candidate.investment + operating) * DOLLARS
        if any(outcome is None or outcome.dispatch is None for outcome in outcomes) or cost >= self.best_cost:
            return False
        self.best_cost = cost
        if is_plan:
            paths = [problem.dispatch(outcome) for problem, outcome in solved]
            stitched = correction.stitch(self.search.instance, paths)
            self.search.offer(candidate.units, stitched.dispatch)
            self.uncorrected = _Incumbent(candidate, cost, *stitched) if len(paths) > 1 else None
        return True

    def _start_second_phase(self) -> None:
        search = self.search
        self.phases.start_second(search.iteration)
        search.counters.update(
            phase_1_iterations=search.iteration,
            phase_1_seconds=search.elapsed,
            phase_1_bound=search.lower_bound,
        )
        self.last_values = np.empty(0)
        if not self.settings.relax:  # a relaxed run keeps its incumbent, which is still a plan
            self.best_cost = math.inf
        log.info(
            "Phase 1 ended after %d iterations at a bound of $%.0f.", search.iteration, search.lower_bound
        )

    def _correct(self) -> None:
        """Put the incumbent through the correction LP. Without time for that, its stitched plan stands."""
        search, incumbent, self.uncorrected = self.search, self.uncorrected, None
        if incumbent is None:
            return
        units, dispatch = incumbent.candidate.units, None
        with search.timing("correction"):
            if not search.must_stop:
                dispatch = correction.correct(
                    search.instance, self.engine, incumbent.candidate.capacity, incumbent.dispatch
                )
        if dispatch is None:
            log.info("The correction LP did not finish. The plan has the dispatch that proves its bound.")
            dispatch = incumbent.dispatch
        search.offer(units, dispatch)
        increase = max(expected_costs(search.instance, units, dispatch).total - incumbent.cost, 0.0)
        search.counters.update(correction_increase=increase, correction_bound=incumbent.bound)
        log.info("Restoring non-anticipativity added $%.2f, of at most $%.2f.", increase, incumbent.bound)

    def _tighten(self, *, stalled: bool) -> bool:
        """See to it that the gap can still close. False when nothing is left to tighten."""
        search = self.search
        corrected = search.plan is not None and self.uncorrected is None and len(self.subproblems) > 1
        if corrected and relative_gap(self.best_cost, search.upper_bound) >= search.target_gap / 2:
            self._couple_paths()
            return True
        if not stalled:
            return True
        self.last_values = np.empty(0)
        return self.master.tighten()

    def _couple_paths(self) -> None:
        """The paths' bound may lie under the true optimum, but their cuts stay valid for the whole tree."""
        log.info(
            "The correction leaves the gap above its target. Continuing with one subproblem for the tree."
        )
        search = self.search
        scope = tree_scope(search.instance, self.master.probabilities)
        self.subproblems = [Subproblem(search.instance, self.engine, scope)]
        self.best_cost, self.last_values = search.upper_bound, np.empty(0)
        search.counters["coupled_at_iteration"] = search.iteration

    def _state(self) -> State:
        search, plans = self.search, list(self.saved_plans)
        if search.plan is not None:
            plans.append(search.plan.units)
        return {
            **self.master.state(),
            **self.phases.state(),
            "plans": np.array(plans).reshape(len(plans), *search.instance.plan_shape),
            "coupled": np.array(len(self.subproblems) < len(self.master.probabilities)),
        }

    def _resume(self, state: State) -> None:
        """A checkpoint holds no dispatch, so the subproblems are solved once for its plan."""
        self.master.restore(state)
        self.phases.restore(state)
        self.search.phase, self.saved_plans = self.phases.name, list(state["plans"])
        if state["coupled"]:
            self._couple_paths()
        while self.saved_plans:
            candidate = self.master.candidate(self.saved_plans[-1])
            self._offer(candidate, self._solve_subproblems(candidate, all_cuts=True), is_plan=True)
            self.saved_plans.pop()


class Phases:
    def __init__(self, settings: PathSettings) -> None:
        self._settings = settings
        self._bounds: list[float] = []
        """The lower bound after each iteration of phase 1 that gave an optimality cut."""
        self._all_cuts_until = 0
        """The last iteration in which phase 2 adds both kinds of cut, unless an incumbent extends it."""
        self.first = settings.two_phase
        """Whether this is phase 1, in which the master is relaxed."""

    @property
    def name(self) -> str:
        return "single phase" if not self._settings.two_phase else "phase 1" if self.first else "phase 2"

    def adds_all_cuts(self, iteration: int) -> bool:
        """If not, optimality cuts are added only when there is no feasibility cut."""
        return self.first or not self._settings.two_phase or iteration <= self._all_cuts_until

    def note_incumbent(self, iteration: int) -> None:
        self._all_cuts_until = max(self._all_cuts_until, iteration + self._settings.incumbent_iterations)

    def stagnates(self, lower_bound: float) -> bool:
        """Note the bound after an iteration of phase 1 that gave an optimality cut, and say whether it has
        stopped rising.

        Other iterations do not count. They only restore feasibility, which can leave the bound flat for
        hundreds of them, however far it is from the optimum.
        """
        self._bounds.append(lower_bound)
        window, tolerance = self._settings.stagnation_iterations, self._settings.stagnation_tolerance
        if len(self._bounds) <= window:
            return False
        return lower_bound - self._bounds[-1 - window] <= (tolerance or 0.0) * abs(lower_bound)

    def start_second(self, iteration: int) -> None:
        """Phase 2 begins after `iteration`."""
        self.first = False
        self._all_cuts_until = iteration + (self._settings.all_cuts_iterations or 0)

    def state(self) -> State:
        return {
            "phase_bounds": np.array(self._bounds),
            "first_phase": np.array(self.first),
            "all_cuts_until": np.array(self._all_cuts_until),
        }

    def restore(self, state: State) -> None:
        self._bounds = state["phase_bounds"].tolist()
        self.first, self._all_cuts_until = bool(state["first_phase"]), int(state["all_cuts_until"])
