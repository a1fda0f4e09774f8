"""The Gurobi back end."""

import functools
import signal
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from typing import Any, ClassVar, Concatenate, ParamSpec, TypeVar

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy import sparse

from campuszero.algorithms.solvers.background import BackgroundSolve
from campuszero.algorithms.solvers.interface import Solution, Watch, infeasible_or_raise
from campuszero.errors import SolverError
from campuszero.model.common import Floats, Indices
from campuszero.model.programs.linear_program import LinearProgram

_STOPPED = GRB.TIME_LIMIT, GRB.INTERRUPTED
_NO_OPTIMUM = GRB.INF_OR_UNBD, GRB.UNBOUNDED
"""Neither says whether there is a feasible point."""
_AUTOMATIC, _DUAL_SIMPLEX = -1, 1
_DEVEX = 2

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


class _Environment:
    """Opening one can take a licence token, so a thread's programs share one. It is not thread-safe, and a
    program may move to another thread, so each call holds its lock. A thread that ends passes it on.
    """

    _idle: ClassVar[list["_Environment"]] = []
    _of_thread = threading.local()

    def __init__(self) -> None:
        self.lock = threading.RLock()

    @functools.cached_property
    def opened(self) -> gurobipy.Env:
        return gurobipy.Env(params={"OutputFlag": 0})

    @classmethod
    def current(cls) -> "_Environment":
        if not hasattr(cls._of_thread, "own"):
            try:
                cls._of_thread.own = cls._idle.pop()
            except IndexError:
                cls._of_thread.own = cls()
            cls._of_thread.life = life = threading.Event()  # Any object that ends with the thread.
            weakref.finalize(life, cls._idle.append, cls._of_thread.own)
        return cls._of_thread.own


def _explained(
    method: Callable[Concatenate["Backend", _Arguments], _Returned],
) -> Callable[Concatenate["Backend", _Arguments], _Returned]:
    """Hold the environment, and turn Gurobi's exceptions into one line that says what to do."""

    @functools.wraps(method)
    def call(backend: "Backend", /, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
        try:
            with backend.environment.lock:
                return method(backend, *arguments, **keywords)
        except gurobipy.GurobiError as error:
            said = " ".join(str(error).split())
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                cause = "This model is too large for your size-limited Gurobi licence"
            elif error.errno == GRB.Error.NO_LICENSE:
                cause = f"Gurobi found no valid licence ({said})"
            else:
                cause = f"Gurobi failed ({said})"
            raise SolverError(f"{cause}. Use solver=highs, which needs no licence.") from error

    return call


class Backend:
    """Implements `Solver`. Each solve uses one thread and releases the GIL.

    Gurobi's rows have one side. A row with two gets a slack column, once it needs one.
    """

    def __init__(self, program: LinearProgram, *, changing: bool = False) -> None:
        self.environment = _Environment.current()
        self._load(program, changing=changing)

    @_explained
    def _load(self, program: LinearProgram, *, changing: bool) -> None:
        self._model: Any = gurobipy.Model(env=self.environment.opened)
        self._set(Threads=1, MIPGapAbs=0.0, InfUnbdInfo=1)
        if changing:
            self._set(SimplexPricing=_DEVEX)
        self._vector = self._model.addMVar(len(program.cost), program.lower, program.upper, program.cost)
        self._model.ObjCon = program.offset
        self._columns = self._vector.tolist()
        self._rows: list[gurobipy.Constr] = []
        self._slacks: dict[gurobipy.Constr, gurobipy.Var] = {}
        self._ray: Floats | None = None
        self.add_rows(program.matrix, program.row_lower, program.row_upper)
        if program.integer is not None:
            self.set_integer(np.flatnonzero(program.integer), True)

    @_explained
    def solve(
        self,
        *,
        time_limit: float = np.inf,
        gap: float = 0.0,
        cutoff: float = np.inf,
        watch: Watch | None = None,
        cold: bool = False,
    ) -> Solution:
        model, deadline, self._ray = self._model, time.monotonic() + time_limit, None
        model.update()
        if cold:
            model.reset()
        usual = _AUTOMATIC if model.IsMIP else _DUAL_SIMPLEX
        self._set(Method=usual, MIPGap=gap, TimeLimit=max(time_limit, 0.0), Cutoff=cutoff)
        background = BackgroundSolve(watch)
        relay = None if watch is None else functools.partial(_relay, background)
        background.run(lambda: model.optimize(relay), cancel=model.terminate, patience=np.inf)
        if model.Status == GRB.INTERRUPTED and not background.was_stopped:
            signal.raise_signal(signal.SIGINT)  # Before release 14, Gurobi takes Ctrl-C in any thread.
        if model.Status in _NO_OPTIMUM:
            costs = self._get("Obj", self._columns)
            solution, self._ray = infeasible_or_raise(self, costs, deadline, watch, integer=model.IsMIP)
            return solution
        if model.Status == GRB.INFEASIBLE:
            return Solution("infeasible", bound=np.inf)
        if model.Status == GRB.CUTOFF:
            return Solution("stopped", bound=cutoff)
        if model.Status in _STOPPED:
            bound = _finite_or_infinite(model.ObjBound) if model.IsMIP else -np.inf
            if not (model.IsMIP and model.SolCount):
                return Solution("stopped", bound=bound)
            return Solution("stopped", model.ObjVal, bound, self._get("X", self._columns))
        if model.Status != GRB.OPTIMAL:
            with tempfile.NamedTemporaryFile(prefix="campuszero-", suffix=".mps", delete=False) as saved:
                model.write(saved.name)
            raise SolverError(
                f"Gurobi gave no usable answer (status {model.Status}). The model is saved as "
                f"{saved.name}. Inputs of very different sizes are the likely cause: check their units."
            )
        values = self._get("X", self._columns)
        if model.IsMIP:
            return Solution("optimal", model.ObjVal, model.ObjBound, values)
        return Solution("optimal", model.ObjVal, model.ObjVal, values, self._get("Pi", self._rows))

    @_explained
    def dual_ray(self) -> Floats:
        return -self._get("FarkasDual", self._rows) if self._ray is None else self._ray

    @_explained
    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        first, count = len(self._rows), matrix.shape[0]
        if count:
            added = self._model.addMConstr(sparse.csr_matrix(matrix), self._vector, "=", np.zeros(count))
            self._rows += added.tolist()
        self._model.update()
        self.set_row_bounds(np.arange(first, first + count), lower, upper)

    @_explained
    def delete_rows(self, rows: Indices) -> None:
        deleted = _pick(self._rows, rows)
        self._model.remove(deleted + [self._slacks.pop(row) for row in deleted if row in self._slacks])
        self._rows = _pick(self._rows, np.delete(np.arange(len(self._rows)), rows))
        self._model.update()

    @_explained
    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._put(_pick(self._columns, columns), LB=lower, UB=upper)

    @_explained
    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        chosen = _pick(self._rows, rows)
        has_lower = np.isfinite(lower)
        two_sided = has_lower & np.isfinite(upper)
        sense = np.where(two_sided, GRB.EQUAL, np.where(has_lower, GRB.GREATER_EQUAL, GRB.LESS_EQUAL))
        self._put(chosen, Sense=sense, RHS=np.where(has_lower, lower, upper))

        width = np.subtract(upper, lower, out=np.zeros(len(chosen)), where=two_sided)
        for row in _pick(chosen, np.flatnonzero(width)):
            if row not in self._slacks:
                self._slacks[row] = self._model.addVar(column=gurobipy.Column(-1.0, row))
        if self._slacks:
            for row, room in zip(chosen, width.tolist(), strict=True):
                if row in self._slacks:
                    self._slacks[row].UB = room

    @_explained
    def set_costs(self, columns: Indices, costs: Floats) -> None:
        self._put(_pick(self._columns, columns), Obj=costs)

    @_explained
    def set_coefficients(self, rows: Indices, columns: Indices, values: Floats) -> None:
        entries = _pick(self._rows, rows), _pick(self._columns, columns), values.tolist()
        for entry in zip(*entries, strict=True):
            self._model.chgCoeff(*entry)

    @_explained
    def set_integer(self, columns: Indices, integer: bool) -> None:
        kind = GRB.INTEGER if integer else GRB.CONTINUOUS
        self._put(_pick(self._columns, columns), VType=np.full(len(columns), kind))

    @_explained
    def set_start(self, values: Floats) -> None:
        self._put(self._columns[: len(values)], Start=values)

    def _get(self, attribute: str, items: list[Any]) -> Floats:
        return np.array(self._model.getAttr(attribute, items) if items else [], dtype=float)

    def _put(self, items: list[Any], **attributes: np.ndarray) -> None:
        if items:
            for name, values in attributes.items():
                self._model.setAttr(name, items, values.tolist())

    def _set(self, **parameters: float) -> None:
        for name, value in parameters.items():
            self._model.setParam(name, value)


def _relay(background: BackgroundSolve, model: Any, where: int) -> None:
    bounds = None
    if where == GRB.Callback.MIP:
        bound, best = map(model.cbGet, (GRB.Callback.MIP_OBJBND, GRB.Callback.MIP_OBJBST))
        bounds = _finite_or_infinite(bound), _finite_or_infinite(best)
    if background.should_stop(bounds):
        model.terminate()


def _finite_or_infinite(value: float) -> float:
    """Gurobi writes infinity as 1e100."""
    return value if abs(value) < GRB.INFINITY else np.copysign(np.inf, value)


def _pick(items: list[Any], positions: Indices) -> list[Any]:
    return [items[position] for position in positions.tolist()]
