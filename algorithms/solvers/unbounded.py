"""Telling a program that has no feasible point from one whose cost has no lower limit."""

import math
import time

import numpy as np

from campuszero.algorithms.solvers.interface import Solution, Solver, UnboundedError, Watch
from campuszero.model.common import Floats


def infeasible_or_raise(
    solver: Solver, costs: Floats, deadline: float, watch: Watch | None, *, integer: bool
) -> tuple[Solution, Floats | None]:
    """For a solver that found no finite optimum. Gives the infeasible or stopped solution, and an LP's ray.

    Without costs no program is unbounded, so a solve without them says whether there is a feasible point.
    """
    if not costs.any():
        return Solution("infeasible", bound=math.inf), None
    columns = np.arange(len(costs))
    solver.set_costs(columns, np.zeros(len(costs)))
    found = solver.solve(
        time_limit=deadline - time.monotonic(),
        watch=None if watch is None else lambda bound, objective: watch(-math.inf, math.inf),
    )
    ray = solver.dual_ray() if found.status == "infeasible" and not integer else None
    solver.set_costs(columns, costs)
    if math.isfinite(found.objective):
        raise UnboundedError(
            "The cost has no lower limit: something earns more than it costs, and nothing limits how much of "
            "it there is. Limit what can be sold, or what can be built with site.budget or site.area."
        )
    return (found if found.status == "infeasible" else Solution("stopped")), ray
