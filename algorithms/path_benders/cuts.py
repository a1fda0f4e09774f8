"""Benders cuts, from the duals or a Farkas ray of any run of operations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from campuszero.model.common import Floats, Indices
from campuszero.model.instance import Instance
from campuszero.model.operation.assembly import Operations
from campuszero.model.operation.dispatch import Dispatch

Kind = Literal["optimality_cuts", "feasibility_cuts", "valid_inequalities"]
"""Also the name of the counter."""


@dataclass(frozen=True, eq=False)
class Cut:
    """shares·θ + coefficients·capacity[rows] ≥ constant, where no coefficient is negative."""

    kind: Kind
    rows: Indices
    """Of `Instance.capacity`."""
    coefficients: Floats
    constant: float
    shares: Floats | None = None
    """Of the master's estimates θ. Only optimality cuts have them."""

    def times(self, factor: float) -> "Cut":
        """The same inequality. It must have no `shares`."""
        return replace(self, coefficients=factor * self.coefficients, constant=factor * self.constant)

    def violation(self, capacity: Floats, estimates: Floats) -> float:
        estimated = 0.0 if self.shares is None else self.shares @ estimates
        return float(self.constant - estimated - self.coefficients @ capacity[self.rows])


class Outcome(NamedTuple):
    """Of a subproblem. An infeasible one has only its cut."""

    cut: Cut
    cost: float = math.inf
    """In the objective's unit."""
    dispatch: Sequence[Dispatch] | None = None


def storage_rows(instance: Instance, node_year: int) -> Indices:
    """The rows of `Instance.capacity` that are a subproblem's storage capacities, by store."""
    return instance.first_year.fleet(np.r_[instance.capacity_slices[node_year]]).storage


def signed(operations: Operations, duals: Floats) -> Floats:
    """The duals without the round-off that would price a side which a row does not have."""
    has_side = np.isfinite(np.where(duals > 0, operations.row_lower, operations.row_upper))
    return np.where(has_side, duals, 0.0)


def dual_function(operations: Operations, duals: Floats, cost: Floats) -> tuple[float, Floats]:
    """The paper's λ·(b − A·x), as a constant and what each capacity c takes off it:

        λ·b − λ·generation·c − max(0, λ·matrix − cost)·(upper + ceiling·c)

    Capacities are bounds in the subproblem, so their duals are the last term. With `signed` duals this is a
    lower bound on the cost for every c. With a `signed` ray and no cost, it is at most 0 for a feasible c.
    """
    side = np.where(duals > 0, operations.row_lower, np.where(duals < 0, operations.row_upper, 0.0))
    bounded = np.isfinite(operations.upper)
    rent = np.maximum(duals @ operations.matrix - cost, 0.0) * bounded
    constant = duals @ side - rent[bounded] @ operations.upper[bounded]
    return float(constant), duals @ operations.generation + rent @ operations.ceiling
