"""The HiGHS back end."""

import logging
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import highspy
import numpy as np
from scipy import sparse

from campuszero.algorithms.solvers.background import BackgroundSolve
from campuszero.algorithms.solvers.interface import Solution, Watch, infeasible_or_raise
from campuszero.errors import SolverError
from campuszero.model.common import Floats, Indices
from campuszero.model.programs.linear_program import LinearProgram
from campuszero.model.tolerances import DUAL_VIOLATION, PRIMAL_VIOLATION

log = logging.getLogger(__name__)

_Status = highspy.HighsModelStatus
_STOPPED = _Status.kTimeLimit, _Status.kInterrupt
_PATIENCE_SECONDS = 2.0
"""With a solve that was asked to stop. HiGHS's heuristics do not listen, and can take minutes."""
_DEVEX, _CHOOSE = 1, 0
_PERTURBATION = 0.01
"""Of costs, as a share of HiGHS's own. Undoing it after each solve takes many of a warm start's pivots."""
_ATTEMPTS = ("simplex", "choose"), ("simplex", "off"), ("ipm", "choose")
"""Algorithm and presolve. HiGHS can fail from a warm start, or call a point optimal that is not feasible."""
_ATTEMPTS_UNSCALED = ("simplex", "choose"), ("simplex", "choose"), ("ipm", "choose"), ("simplex", "off")
"""For a changing program. The second goes on from the first one's basis with a new factorisation, which
mostly clears the round-off. On an infeasible program, the dual simplex method can diverge from any start."""

_Returned = TypeVar("_Returned")


class Backend:
    """Implements `Solver`. Each solve uses one thread and releases the GIL."""

    def __init__(self, program: LinearProgram, *, changing: bool = False) -> None:
        self._held: Any = highspy.Highs()  # its type stubs lack some of its methods
        self._background: BackgroundSolve | None = None
        self._set(output_flag=False, threads=1, mip_abs_gap=0.0)
        self._ray: Floats | None = None
        self._changing, self._restarts = changing, 0
        matrix = program.matrix
        height, width = matrix.shape
        self._integer = np.zeros(width, dtype=bool) if program.integer is None else program.integer.copy()
        if changing:  # new rows make HiGHS scale the matrix and work out its pricing weights again
            self._set(simplex_dual_edge_weight_strategy=_DEVEX, simplex_scale_strategy=0)
            self._set(small_matrix_value=1e-12)
            self._set(simplex_strategy=_CHOOSE, dual_simplex_cost_perturbation_multiplier=_PERTURBATION)
        _check(
            self._highs.passModel(
                width,
                height,
                matrix.nnz,
                int(highspy.MatrixFormat.kRowwise),
                int(highspy.ObjSense.kMinimize),
                program.offset,
                program.cost,
                program.lower,
                program.upper,
                program.row_lower,
                program.row_upper,
                matrix.indptr,
                matrix.indices,
                matrix.data,
                self._integer.astype(np.int32),
            )
        )

    @property
    def _highs(self) -> Any:
        """Once no solve that was left behind is working on it."""
        if self._background is not None:
            self._background.wait()
            self._background = None
        return self._held

    def solve(
        self,
        *,
        time_limit: float = np.inf,
        gap: float = 0.0,
        cutoff: float = np.inf,
        watch: Watch | None = None,
        cold: bool = False,
    ) -> Solution:
        """A changing program that has no optimum goes back to its basis: the one at which HiGHS gives up has
        enormous duals, and the next solve would take longer from there than from nothing.
        """
        basis = self._highs.getBasis() if self._changing else None
        if cold:
            self._highs.clearSolver()
        self._restarts = 0
        solution = self._solve(time.monotonic() + time_limit, gap, cutoff, watch)
        if solution.status != "optimal" and basis is not None and basis.valid:
            _check(self._highs.setBasis(basis))
        return replace(solution, restarts=self._restarts) if self._restarts else solution

    def _solve(self, deadline: float, gap: float, cutoff: float, watch: Watch | None) -> Solution:
        self._ray = None
        attempts = _ATTEMPTS_UNSCALED if self._changing else _ATTEMPTS
        for attempt, (algorithm, presolve) in enumerate(attempts):
            if not self._integer.any():
                self._set(solver=algorithm)
            self._set(mip_rel_gap=gap, presolve=presolve, objective_bound=float(cutoff))
            if (so_far := self._run(deadline - time.monotonic(), watch)) is not None:
                return so_far
            if self._highs.getModelStatus() == _Status.kObjectiveBound:
                if self._has_feasible_duals():
                    return Solution("stopped", bound=cutoff)
                self._restarts += 1
                return self._solve(deadline, gap, np.inf, watch)
            if self._has_no_optimum(last_attempt=attempt == len(attempts) - 1):
                costs, integer = np.array(self._highs.getLp().col_cost_), bool(self._integer.any())
                told_apart, self._ray = infeasible_or_raise(self, costs, deadline, watch, integer=integer)
                return told_apart
            if (solution := self._solution()) is not None:
                if solution.status == "infeasible" and not self._integer.any():
                    # After each infeasible solve HiGHS works out its steepest-edge weights anew, which
                    # takes several times as long as the pivots of a warm start. Devex needs none.
                    self._set(simplex_dual_edge_weight_strategy=_DEVEX)
                return solution
            status = self._highs.modelStatusToString(self._highs.getModelStatus())
            log.debug("HiGHS gave no usable answer (%s); solving again.", status)
            basis = self._highs.getBasis()
            self._highs.clearSolver()
            if self._changing and not attempt and basis.valid:
                _check(self._highs.setBasis(basis))
            self._restarts += 1
        if not self._integer.any() and (solution := self._least_violation(deadline)) is not None:
            return solution
        with tempfile.NamedTemporaryFile(prefix="campuszero-", suffix=".mps", delete=False) as saved:
            self._highs.writeModel(saved.name)
        raise SolverError(
            f"HiGHS gave no usable answer ({status}), also from a cold start. The model is saved as "
            f"{saved.name}. Inputs of very different sizes are the likely cause: check their units."
        )

    def _has_feasible_duals(self) -> bool:
        """An LP's objective is a lower bound only then. An integer solve has its own proof."""
        violation = self._highs.getInfo().max_dual_infeasibility
        return bool(self._integer.any() or violation <= DUAL_VIOLATION)

    def _has_no_optimum(self, *, last_attempt: bool) -> bool:
        """Round-off in a warm start can make a program look unbounded, so every attempt must say so."""
        status = self._highs.getModelStatus()
        return status == _Status.kUnboundedOrInfeasible or (status == _Status.kUnbounded and last_attempt)

    def _least_violation(self, deadline: float) -> Solution | None:
        """Prove infeasibility by minimising the rows' violation, whose duals are a ray. None if that fails.

        When self-discharge makes a program barely infeasible, the rays of HiGHS span many orders of
        magnitude and fail its own check. These duals lie between −1 and 1.
        """
        elastic: Any = highspy.Highs()
        elastic.setOptionValue("output_flag", False)
        elastic.setOptionValue("threads", 1)
        elastic.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
        program = self._highs.getLp()
        program.col_cost_ = np.zeros(program.num_col_)
        _check(elastic.passModel(program))
        rows, ones = np.arange(program.num_row_), np.ones(program.num_row_)
        for sign in 1, -1:
            _check(
                elastic.addCols(len(rows), ones, 0 * ones, np.inf * ones, len(rows), rows, rows, sign * ones)
            )
        _on_own_scheduler(elastic.run)
        if elastic.getModelStatus() in _STOPPED:
            return Solution("stopped")
        if elastic.getModelStatus() != _Status.kOptimal or elastic.getObjectiveValue() <= PRIMAL_VIOLATION:
            return None
        self._ray = np.array(elastic.getSolution().row_dual)
        return Solution("infeasible", bound=np.inf)

    def _run(self, seconds: float, watch: Watch | None) -> Solution | None:
        """None when HiGHS has ended. If it does not heed a stop, the best that it had told of."""
        highs, integer = self._highs, self._integer.any()
        # For an LP the limit counts all runs of this object; for a MIP, only the current one.
        self._set(time_limit=max(seconds, 0.0) + (0.0 if integer else highs.getRunTime()))
        if watch is None and not integer:  # These are short and many.
            _on_own_scheduler(highs.run)
            return None

        deadline = time.monotonic() + seconds

        def is_over(bound: float, objective: float) -> bool:
            """HiGHS looks at its own clock only now and then."""
            return time.monotonic() >= deadline or (watch is not None and watch(bound, objective))

        background = self._background = BackgroundSolve(is_over)
        best = Solution("stopped")

        def relay(event: Any) -> None:
            known = event.data_out
            bounds = (known.mip_dual_bound, known.mip_primal_bound) if integer else None
            event.interrupt(background.should_stop(bounds))

        def keep(event: Any) -> None:
            nonlocal best
            found = event.data_out
            best = Solution("stopped", found.objective_function_value, values=np.array(found.mip_solution))

        def run() -> None:
            hooks = [(highs.cbSimplexInterrupt, relay), (highs.cbIpmInterrupt, relay)]
            if integer:
                hooks = [(highs.cbMipInterrupt, relay), (highs.cbMipImprovingSolution, keep)]
            for hook, listener in hooks:
                hook.subscribe(listener)
            try:
                _on_own_scheduler(highs.run)
            finally:
                for hook, listener in hooks:
                    hook.unsubscribe(listener)

        if background.run(run, patience=_PATIENCE_SECONDS):
            return None
        log.debug("HiGHS has not stopped yet. Going on with the best solution that it has found.")
        return replace(best, bound=background.bounds[0])

    def _solution(self) -> Solution | None:
        status, info, integer = self._highs.getModelStatus(), self._highs.getInfo(), self._integer.any()
        if status == _Status.kInfeasible:
            return Solution("infeasible", bound=np.inf)
        if status == _Status.kModelEmpty:
            return Solution("optimal", 0.0, 0.0)
        objective = info.objective_function_value
        if status in _STOPPED:
            bound = info.mip_dual_bound if integer else -np.inf
            if info.primal_solution_status != highspy.kSolutionStatusFeasible:
                return Solution("stopped", bound=bound)
            return Solution("stopped", objective, bound, np.array(self._highs.getSolution().col_value))
        is_feasible = info.max_primal_infeasibility <= PRIMAL_VIOLATION
        if not (status == _Status.kOptimal and is_feasible and self._has_feasible_duals()):
            return None
        found = self._highs.getSolution()
        if integer:
            return Solution("optimal", objective, info.mip_dual_bound, np.array(found.col_value))
        return Solution("optimal", objective, objective, np.array(found.col_value), np.array(found.row_dual))

    def dual_ray(self) -> Floats:
        if self._ray is not None:
            return self._ray
        status, found, ray = _on_own_scheduler(self._highs.getDualRay)
        _check(status)
        if not found:
            raise SolverError("HiGHS found a program infeasible but gave no ray to prove it.")
        return np.array(ray)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        count = matrix.shape[0]
        _check(
            self._highs.addRows(count, lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        )

    def delete_rows(self, rows: Indices) -> None:
        _check(self._highs.deleteRows(len(rows), np.sort(rows)))

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns, lower, upper))

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeRowsBounds(len(rows), rows, lower, upper))

    def set_costs(self, columns: Indices, costs: Floats) -> None:
        self._set(simplex_strategy=_CHOOSE)  # After a change of costs, the primal method is far quicker.
        _check(self._highs.changeColsCost(len(columns), columns, costs))

    def set_coefficients(self, rows: Indices, columns: Indices, values: Floats) -> None:
        for entry in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            _check(self._highs.changeCoeff(*entry))

    def set_integer(self, columns: Indices, integer: bool) -> None:
        self._integer[columns] = integer
        _check(
            self._highs.changeColsIntegrality(len(columns), columns, np.full(len(columns), integer, np.uint8))
        )
        self._set(solver="choose")

    def set_start(self, values: Floats) -> None:
        _check(self._highs.setSolution(len(values), np.arange(len(values)), values))

    def _set(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value))


def _on_own_scheduler(call: Callable[[], _Returned]) -> _Returned:
    """A thread's first solve fixes HiGHS's number of threads, and one that asks for another number fails.

    The calling program may use highspy too, before and after. The two resets take microseconds.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        return call()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _check(status: highspy.HighsStatus) -> None:
    """HiGHS reports a refused call through its return value alone."""
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a call. A value that is not finite is the likely cause.")
