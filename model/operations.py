"""The operational side of model (1). Each constraint is written here, once, for one period.

Extensive forms, scenario paths, year blocks and dispatch windows are all periods joined by `join`.
Two changes of variable leave the paper's feasible set as it is: electricity use is substituted out, and
a heat pump's column is the heat that it delivers after degradation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from model.common import CARRIERS, ELECTRICITY, HEAT, Floats, Indices
from model.instance import Block, Instance
from model.linear_program import DOLLARS, LinearProgram, number
from model.period import Dispatch, Period


class Columns(NamedTuple):
    """Where a period's variables are. The last axis is the step."""

    purchase: Indices
    charge: Indices
    discharge: Indices
    storage_level: Indices
    pump_heat: Indices
    heat_use: Indices
    """Heat taken from generation, storage and purchases: the paper's o."""

    def dispatch(self, values: Floats) -> Dispatch:
        return Dispatch(*(values[getattr(self, name)] for name in Dispatch._fields))


class Rows(NamedTuple):
    """Where a period's constraints are. The last axis is the step, except in `purchase_limit`."""

    supply: Indices
    heat_demand: Indices
    storage_balance: Indices
    purchase_limit: Indices


@dataclass(frozen=True, eq=False)
class Operations:
    """Given capacities c and the storage levels s at the start, minimise cost·y subject to

    row_lower ≤ matrix·y + generation·c + carried·s ≤ row_upper,   y ≥ 0,   y[limited] ≤ ceiling·c
    """

    cost: Floats
    matrix: sparse.csr_array
    generation: sparse.csr_array
    carried: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    limited: Indices
    ceiling: sparse.csr_array
    columns: tuple[Columns, ...]
    """By period."""
    rows: tuple[Rows, ...]
    """By period."""

    def at(self, capacity: Floats, level_in: Floats | None = None) -> LinearProgram:
        """The program for fixed capacities, which move its bounds only. Storage starts empty by default."""
        given = self.generation @ capacity + (0 if level_in is None else self.carried @ level_in)
        upper = np.full(len(self.cost), np.inf)
        upper[self.limited] = self.ceiling @ capacity
        return LinearProgram(
            self.cost,
            self.matrix,
            self.row_lower - given,
            self.row_upper - given,
            np.zeros_like(upper),
            upper,
        )

    def dispatch(self, values: Floats) -> list[Dispatch]:
        return [columns.dispatch(values) for columns in self.columns]


class _Term(NamedTuple):
    """Entries of a matrix. The three fields broadcast against each other."""

    rows: Indices
    columns: Indices
    values: Floats | float


def period_operations(period: Period) -> Operations:
    """One period's operations, with purchases at their undiscounted price."""
    carriers, steps, pumps = len(CARRIERS), period.steps, len(period.pump_series)
    per_carrier = carriers, steps
    column_groups, width = number(*[per_carrier] * 4, (pumps, steps), (steps,))
    row_groups, height = number(per_carrier, (steps,), per_carrier, (carriers,))
    columns, rows = Columns(*column_groups), Rows(*row_groups)
    # Positions in the capacity vector, as columns so that they broadcast over the steps.
    (sources, stores, vintages), _ = number((len(period.output), 1), (carriers, 1), (pumps, 1))

    row_lower, row_upper = np.zeros(height), np.full(height, np.inf)
    row_lower[rows.supply[ELECTRICITY]] = period.demand[ELECTRICITY]
    row_lower[rows.heat_demand] = period.demand[HEAT]
    row_upper[rows.storage_balance] = 0
    row_lower[rows.purchase_limit], row_upper[rows.purchase_limit] = -np.inf, period.purchase_limit

    cost = np.zeros(width)
    cost[columns.purchase] = period.price / DOLLARS

    families = _supply, _heat_demand, _storage_balance, _purchase_limit
    (level_limits, pump_limits), limit_count = number(per_carrier, (pumps, steps))
    return Operations(
        cost=cost,
        matrix=_matrix(
            [term for family in families for term in family(period, rows, columns)], height, width
        ),
        generation=_matrix(
            [_Term(rows.supply[period.source_carrier], sources, period.output)], height, period.capacity_count
        ),
        carried=_matrix(
            [_Term(rows.storage_balance[:, 0], np.arange(carriers), period.stores.kept)], height, carriers
        ),
        row_lower=row_lower,
        row_upper=row_upper,
        # (1e) level ≤ storage capacity, and (1f) pump heat ≤ the vintage's power × the step's hours
        limited=np.r_[columns.storage_level.ravel(), columns.pump_heat.ravel()],
        ceiling=_matrix(
            [_Term(level_limits, stores, 1.0), _Term(pump_limits, vintages, period.step_hours)],
            limit_count,
            period.capacity_count,
        ),
        columns=(columns,),
        rows=(rows,),
    )


def _supply(period: Period, rows: Rows, columns: Columns) -> list[_Term]:
    """(1c)  purchase − charge + discharge + generation ≥ use

    By (1b), the use of electricity is its demand plus the heat pumps' draw.
    """
    return [
        _Term(rows.supply, columns.purchase, 1.0),
        _Term(rows.supply, columns.charge, -1.0),
        _Term(rows.supply, columns.discharge, 1.0),
        _Term(rows.supply[ELECTRICITY], columns.pump_heat, -period.pump_draw()),
        _Term(rows.supply[HEAT], columns.heat_use, -1.0),
    ]


def _heat_demand(period: Period, rows: Rows, columns: Columns) -> list[_Term]:
    """(1b)  heat use + Σ pump heat ≥ demand. Since use is not negative, pumps cannot charge the store."""
    return [_Term(rows.heat_demand, columns.heat_use, 1.0), _Term(rows.heat_demand, columns.pump_heat, 1.0)]


def _storage_balance(period: Period, rows: Rows, columns: Columns) -> list[_Term]:
    """(1d)  kept × previous level + η⁺ × charge − discharge / η⁻ − level = 0"""
    charge_efficiency, discharge_efficiency, kept = (values[:, None] for values in period.stores)
    return [
        _Term(rows.storage_balance[:, 1:], columns.storage_level[:, :-1], kept),
        _Term(rows.storage_balance, columns.charge, charge_efficiency),
        _Term(rows.storage_balance, columns.discharge, -1 / discharge_efficiency),
        _Term(rows.storage_balance, columns.storage_level, -1.0),
    ]


def _purchase_limit(period: Period, rows: Rows, columns: Columns) -> list[_Term]:
    """(1g)  Σ purchase ≤ limit. The row stays empty where there is no limit."""
    limited = np.isfinite(period.purchase_limit)
    return [_Term(rows.purchase_limit[limited, None], columns.purchase[limited], 1.0)]


def join(parts: Sequence[Operations], previous: Sequence[int | None], weights: Sequence[float]) -> Operations:
    """Link single periods through their stores. Each keeps its own capacities, placed end to end.

    A part starts with the levels at which the part `previous` ends or, if that is None, with the levels
    given to `Operations.at`. Its cost is multiplied by its weight.
    """
    *column_starts, width = np.cumsum([0, *(len(part.cost) for part in parts)])
    *row_starts, height = np.cumsum([0, *(len(part.row_lower) for part in parts)])
    columns = [
        Columns(*(c + start for c in p.columns[0])) for p, start in zip(parts, column_starts, strict=True)
    ]
    rows = [Rows(*(r + start for r in p.rows[0])) for p, start in zip(parts, row_starts, strict=True)]

    links, starts = [], []
    for part, start, before in zip(parts, row_starts, previous, strict=True):
        carried = part.carried.tocoo()
        if before is None:
            starts.append(_Term(carried.row + start, carried.col, carried.data))
        else:
            links.append(
                _Term(carried.row + start, columns[before].storage_level[carried.col, -1], carried.data)
            )

    return Operations(
        cost=np.concatenate([weight * part.cost for weight, part in zip(weights, parts, strict=True)]),
        matrix=sparse.block_diag([part.matrix for part in parts], format="csr")
        + _matrix(links, height, width),
        generation=sparse.block_diag([part.generation for part in parts], format="csr"),
        carried=_matrix(starts, height, len(CARRIERS)),
        row_lower=np.concatenate([part.row_lower for part in parts]),
        row_upper=np.concatenate([part.row_upper for part in parts]),
        limited=np.concatenate([p.limited + start for p, start in zip(parts, column_starts, strict=True)]),
        ceiling=sparse.block_diag([part.ceiling for part in parts], format="csr"),
        columns=tuple(columns),
        rows=tuple(rows),
    )


def block_operations(instance: Instance, blocks: Sequence[Block], weights: Sequence[float]) -> Operations:
    """The operations of some blocks, such as a path or the whole tree. See also `capacity_rows`."""
    position: dict[int | None, int] = {block.index: i for i, block in enumerate(blocks)}
    parts = [period_operations(instance.period(block)) for block in blocks]
    return join(parts, [position.get(block.previous) for block in blocks], weights)


def capacity_rows(instance: Instance, blocks: Sequence[Block]) -> Indices:
    """The rows of `Instance.capacity` that are the capacities of `block_operations` for these blocks."""
    return np.concatenate([np.r_[instance.capacity_slices[block.index]] for block in blocks])


def _matrix(terms: Sequence[_Term], height: int, width: int) -> sparse.csr_array:
    if not terms:
        return sparse.csr_array((height, width))
    entries = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
    rows, columns, values = (np.concatenate([array.ravel() for array in field]) for field in entries)
    matrix = sparse.csr_array((values, (rows, columns)), shape=(height, width), dtype=float)
    matrix.eliminate_zeros()
    return matrix
