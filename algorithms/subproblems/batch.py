"""Evaluating many subproblems at once, on this machine's threads or on a cluster, with the same results."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, NoReturn, TypeVar

from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.subproblems.evaluation import Solved, evaluate
from campuszero.algorithms.subproblems.problem import YearSubproblem
from campuszero.algorithms.subproblems.solve import Solve
from campuszero.model.common import Floats, Indices
from campuszero.model.programs.linear_program import LinearProgram

_Kept = TypeVar("_Kept")


class Request(NamedTuple):
    """A subproblem, in few enough bytes to send. See `YearSubproblem` and `evaluate`."""

    nominal: int
    """The position of the node-year's class in `SubproblemClasses.all`."""
    parameter_values: Floats
    kinds: Indices
    accuracy: float
    typical_cost: float
    likely_duals: Floats | None = None
    stress: int | None = None
    """A position in `SubproblemClasses.stress`, or None for the nominal year."""
    inexact: bool = False


def evaluate_all(
    search: Search,
    classes: SubproblemClasses,
    requests: Sequence[Request],
    keep: Callable[[int, Solved], _Kept],
) -> list[_Kept | None]:
    """By request: what `keep` makes of its position and outcome. None if the search had to stop first.

    A cluster's workers need no LP solver, and so no licence. They leave the subproblems that do to this
    machine.
    """
    kept: dict[int, _Kept] = {}

    def run(position: int) -> None:
        with suppress(StoppedError):
            if not search.must_stop:
                kept[position] = keep(position, _evaluate(classes, requests[position], search.solve_program))

    if requests and (cluster := search.monitor.cluster) is not None:
        with search.timing("subproblems"):
            with search.timing("cluster_start"):
                outcomes = cluster.map(_without_solver, classes, requests, lambda: search.must_stop)
            for position, solved in outcomes:
                if solved is not None:
                    kept[position] = keep(position, solved)
                    search.counters["cluster_solves"] += 1
    search.on_threads("subproblems", run, [at for at in range(len(requests)) if at not in kept])
    return [kept.get(position) for position in range(len(requests))]


def _evaluate(classes: SubproblemClasses, request: Request, solver: Solve) -> Solved:
    own, values = classes.all[request.nominal], request.parameter_values
    paying, limited = classes.paying, classes.limited
    if request.stress is not None:
        period = classes.stress[request.stress]
        own, values = period.classes[own], period.parameters(values)
        paying = limited = period.distinct
    least = YearSubproblem(own, values, request.kinds, 0.0, 1.0, request.likely_duals)
    return evaluate(
        least, request.accuracy, request.typical_cost, solver, paying, limited, inexact=request.inexact
    )


def _without_solver(classes: SubproblemClasses, request: Request) -> Solved | None:
    def stop(program: LinearProgram) -> NoReturn:
        raise StoppedError

    with suppress(StoppedError):
        return _evaluate(classes, request, stop)
    return None
