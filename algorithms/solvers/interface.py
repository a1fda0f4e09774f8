"""What the methods need from a solver back end."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np
from scipy import sparse

from campuszero.errors import SolverError
from campuszero.model.common import Floats, Indices


class UnboundedError(SolverError):
    """The program has feasible points of any cost, however low."""


Watch = Callable[[float, float], bool]
"""Called during a long solve with the bound and the best objective so far. True stops the solve.

It may be called from another thread, while the caller of `solve` waits.
"""


@dataclass(frozen=True, eq=False)
class Solution:
    status: Literal["optimal", "infeasible", "stopped"]
    """`optimal` means within the gap; `stopped` means by the time limit, the cutoff or the watch."""
    objective: float = np.inf
    """Of `values`; infinite when there is no feasible point."""
    bound: float = -np.inf
    """A proven lower bound on the optimum."""
    values: Floats = field(default_factory=lambda: np.empty(0))
    row_duals: Floats = field(default_factory=lambda: np.empty(0))
    """Of an optimal LP: the objective's rate of change with each row's active bound."""
    restarts: int = 0
    """How often the solver gave no usable answer, and started again from nothing."""


class Solver(Protocol):
    """One program held in a solver, which warm-starts after each change. Use it from one thread at a time."""

    def solve(
        self,
        *,
        time_limit: float = np.inf,
        gap: float = 0.0,
        cutoff: float = np.inf,
        watch: Watch | None = None,
        cold: bool = False,
    ) -> Solution:
        """Solve within `time_limit` seconds. `gap` is relative, and concerns integer programs only.

        A linear program may be stopped, with `cutoff` as its bound, once its optimum is proven to be higher.
        A `cold` solve uses nothing of earlier ones. A program that is unbounded raises `UnboundedError`.
        """

    def dual_ray(self) -> Floats:
        """After an infeasible LP: a Farkas ray over the rows, signed as `Solution.row_duals` is."""

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None: ...

    def delete_rows(self, rows: Indices) -> None:
        """Later rows move up, and keep their order."""

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None: ...

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None: ...

    def set_costs(self, columns: Indices, costs: Floats) -> None: ...

    def set_coefficients(self, rows: Indices, columns: Indices, values: Floats) -> None: ...

    def set_integer(self, columns: Indices, integer: bool) -> None: ...

    def set_start(self, values: Floats) -> None:
        """Offer a feasible point to the next integer solve."""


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
