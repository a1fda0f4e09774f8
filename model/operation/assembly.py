"""Sparse linear programs from the terms of operations.

Extensive forms, scenario paths and dispatch windows are all periods joined by `join`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from campuszero.model.common import Floats, Indices
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.constraints import Description, describe
from campuszero.model.operation.dispatch import ABSENT, Dispatch, gather
from campuszero.model.operation.period import Period
from campuszero.model.programs.linear_program import LinearProgram, number


@dataclass(frozen=True, eq=False)
class Operations:
    """Given capacities c and the storage levels s at the start, minimise cost·y subject to

    row_lower ≤ matrix·y + generation·c + carried·s ≤ row_upper,   0 ≤ y ≤ upper + ceiling·c
    """

    cost: Floats
    matrix: sparse.csr_array
    generation: sparse.csr_array
    carried: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    upper: Floats
    ceiling: sparse.csr_array
    demanded: NDArray[np.bool_]
    """By row: whether it holds a demand, or a user's constraint, that some capacities could fail to meet."""
    columns: tuple[Dispatch, ...]
    """By period: where its variables are."""
    balances: tuple[Indices, ...]
    """By period: the rows of supply, by balance and step."""

    def at(self, capacity: Floats, level_in: Floats | None = None) -> LinearProgram:
        """The program for fixed capacities, which move its bounds only. Storage starts empty by default."""
        given = self.generation @ capacity + (0 if level_in is None else self.carried @ level_in)
        return LinearProgram(
            self.cost,
            self.matrix,
            self.row_lower - given,
            self.row_upper - given,
            np.zeros_like(self.upper),
            self.upper + self.ceiling @ capacity,
        )

    def dispatch(self, values: Floats) -> list[Dispatch]:
        return [gather(columns, values) for columns in self.columns]


class Entries(NamedTuple):
    """Of a matrix. The three fields broadcast against each other."""

    rows: Indices
    columns: Indices
    values: Floats | float


def sparse_matrix(entries: Sequence[Entries], height: int, width: int) -> sparse.csr_array:
    if not entries:
        return sparse.csr_array((height, width))
    fields = zip(*(np.broadcast_arrays(*part) for part in entries), strict=True)
    rows, columns, values = (np.concatenate([array.ravel() for array in field]) for field in fields)
    matrix = sparse.csr_array((values, (rows, columns)), shape=(height, width), dtype=float)
    matrix.eliminate_zeros()
    return matrix


def period_operations(period: Period) -> Operations:
    return assemble(describe(period), repeatable=period.repeatable)


def assemble(description: Description, *, repeatable: bool) -> Operations:
    """The columns are the families, then the excess over each limit that has a price.

    The rows are the families, the limits and, in a period that must be repeatable,  last level ≥ level in.
    """
    terms, parameters, fixed, variables, balances, _ = description
    steps, priced = terms.steps, np.flatnonzero(np.isfinite(terms.limits["excess_price"]))
    repeated = terms.reservoirs[: len(terms.reservoirs) * repeatable]
    (columns, excess), width = number((len(terms.bounded), steps), priced.shape)
    (rows, limits, repeats), height = number((len(terms.at_least), steps), terms.limits.shape, repeated.shape)

    lagged, annual, sides, upper = terms.lagged, terms.annual, terms.right_side, terms.upper
    left = [
        Entries(rows[terms.matrix["to"]], columns[terms.matrix["of"]], terms.values(terms.matrix)),
        Entries(rows[lagged["to"], 1:], columns[lagged["of"], :-1], terms.values(lagged)[:, 1:]),
        Entries(limits[annual["to"], None], columns[annual["of"]], -terms.values(annual)),
        Entries(limits[priced], excess, 1.0),
        Entries(repeats, columns[repeated["level"], -1], 1.0),
    ]
    right = [
        Entries(rows[sides["to"]], sides["of"][:, None], terms.values(sides)),
        Entries(limits, terms.limits["parameter"], -1.0),
        Entries(repeats, repeated["level_in"], 1.0),
    ]
    right_side = sparse_matrix(right, height, len(fixed))
    bounds = sparse_matrix(
        [Entries(columns[upper["to"]], upper["of"][:, None], terms.values(upper))], width, len(fixed)
    )

    cost, unbounded = np.zeros(width), np.ones(width, dtype=bool)
    cost[columns[terms.cost["of"]]], cost[excess] = (
        terms.values(terms.cost),
        terms.limits["excess_price"][priced],
    )
    unbounded[columns[terms.bounded]] = False
    equal, demanded = np.zeros((2, height), dtype=bool)
    equal[rows[~terms.at_least]] = True
    demanded[rows[sides["to"][np.isin(sides["of"], parameters.demand)]]] = not terms.always_feasible
    demanded[limits[np.isin(terms.limits["parameter"], parameters.constraint) & terms.hard_limits]] = True
    row_lower = right_side @ fixed
    return Operations(
        cost=cost,
        matrix=sparse_matrix(left, height, width),
        generation=-right_side[:, parameters.capacity],
        carried=-right_side[:, parameters.level_in],
        row_lower=row_lower,
        row_upper=np.where(equal, row_lower, np.inf),
        upper=np.where(unbounded, np.inf, bounds @ fixed),
        ceiling=bounds[:, parameters.capacity],
        demanded=demanded,
        columns=(Dispatch(*(np.where(v[:, None] == ABSENT, ABSENT, columns[v]) for v in variables)),),
        balances=(rows[balances],),
    )


def join(parts: Sequence[Operations], previous: Sequence[int | None], weights: Sequence[float]) -> Operations:
    """Link single periods through their stores. Each keeps its own capacities, placed end to end.

    A part starts with the levels at which the part `previous` ends or, if that is None, with the levels
    given to `Operations.at`. Its cost is multiplied by its weight.
    """
    *column_starts, width = np.cumsum([0, *(len(part.cost) for part in parts)])
    *row_starts, height = np.cumsum([0, *(len(part.row_lower) for part in parts)])
    columns = [
        Dispatch(*(np.where(own == ABSENT, ABSENT, own + start) for own in part.columns[0]))
        for part, start in zip(parts, column_starts, strict=True)
    ]

    links, starts = [], []
    for part, start, before in zip(parts, row_starts, previous, strict=True):
        carried = part.carried.tocoo()
        if before is None:
            starts.append(Entries(carried.row + start, carried.col, carried.data))
        else:
            links.append(
                Entries(carried.row + start, columns[before].storage_level[carried.col, -1], carried.data)
            )

    def diagonal(name: str) -> sparse.csr_array:
        return sparse.block_diag([getattr(part, name) for part in parts], format="csr")

    def end_to_end(name: str) -> np.ndarray:
        return np.concatenate([getattr(part, name) for part in parts])

    return Operations(
        cost=np.concatenate([weight * part.cost for weight, part in zip(weights, parts, strict=True)]),
        matrix=diagonal("matrix") + sparse_matrix(links, height, width),
        generation=diagonal("generation"),
        carried=sparse_matrix(starts, height, parts[0].carried.shape[1]),
        row_lower=end_to_end("row_lower"),
        row_upper=end_to_end("row_upper"),
        upper=end_to_end("upper"),
        ceiling=diagonal("ceiling"),
        demanded=end_to_end("demanded"),
        columns=tuple(columns),
        balances=tuple(part.balances[0] + start for part, start in zip(parts, row_starts, strict=True)),
    )


def joined_operations(
    instance: Instance, node_years: Sequence[NodeYear], weights: Sequence[float]
) -> Operations:
    """The operations of some node-years, such as a path or the whole tree. See also `capacity_rows`."""
    position: dict[int | None, int] = {node_year.index: i for i, node_year in enumerate(node_years)}
    parts = [period_operations(instance.period(node_year)) for node_year in node_years]
    return join(parts, [position.get(node_year.previous) for node_year in node_years], weights)


def capacity_rows(instance: Instance, node_years: Sequence[NodeYear]) -> Indices:
    """The rows of `Instance.capacity` that are the capacities of `joined_operations` for these node-years."""
    return np.concatenate([np.r_[instance.capacity_slices[node_year.index]] for node_year in node_years])
