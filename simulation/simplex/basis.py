"""A small linear program that changes in place, and the explicit inverse of its basis.

    minimise  cost·x   subject to   A x = side,   lower ≤ x ≤ upper

Each row has a surplus variable, whose column is −1 in that row. Whatever changes, two things are kept:

    A x + pending = side,  with x at its bounds or else basic        `settle` makes pending 0
    reduced = cost − Aᵀy  for some prices y                          `price_out` makes it 0 on the basis

A window has some hundred rows, and most of its inverse is 0. An update goes only through the rows that the
leaving variable depends on, each in one vector loop. That is quicker than factors would be at this size.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from campuszero.model.common import Floats, Indices

NONBASIC = -1
_NOISE = 1e-13
_CANCELLED = 1e-10
LEAST_PIVOT = 1e-7
_LANES = 16
"""Vectors over the basis are padded to a multiple of this."""

VARIABLE = np.dtype(
    [
        ("lower", float),
        ("upper", float),
        ("value", float),  # while it is not basic
        ("cost", float),
        ("rate", float),  # its entry in the pivot's row
        ("position", np.int32),  # in the basis
        ("touched", np.int32),  # whether it has such an entry
        ("start", np.uint32),  # of its entries in `by_column`
        ("stop", np.uint32),
    ],
    align=True,
)
ROW = np.dtype(
    [("side", float), ("surplus", np.uint32), ("start", np.uint32), ("stop", np.uint32)], align=True
)
NONZERO = np.dtype([("value", float), ("other", np.uint32), ("twin", np.uint32)], align=True)
"""`other` is the row of a column's entry, and the reverse. `twin` is its place in the other order."""
BASIC = np.dtype([("variable", np.uint32), ("lower", float), ("upper", float)], align=True)

inlined = register_jitable(forceinline=True)
compiled = register_jitable
signed: Any = np.int64
"""Indices are kept unsigned, which spares a test for wrap-around. Numba must not mix them with `NONBASIC`."""
Variable = Any
"""One record of `VARIABLE`, which compiled code passes by reference."""


class Program(NamedTuple):
    variables: np.ndarray
    rows: np.ndarray
    by_column: np.ndarray
    by_row: np.ndarray
    basis: np.ndarray
    inverse: Floats
    """By row and position: how the basic variables follow that row's side."""
    values: Floats
    """By position."""
    reduced: Floats
    pending: Floats
    # Room to work in
    column: Floats
    """By position: how fast each falls as the entering variable rises."""
    weights: Floats
    """Of the rows in `weighted`, for a sum of them."""
    weighted: np.ndarray
    touched: np.ndarray
    candidates: np.ndarray
    second: Floats
    """By variable: shifts of its cost, or its reduced cost for a lesser aim."""


def empty_program(rows: Indices, columns: Indices, surplus: Indices) -> Program:
    """With entries at these places, which are in order of column. All variables are fixed at 0."""
    height, width = len(surplus), int(columns.max()) + 1
    variables, row_table = np.zeros(width, VARIABLE), np.zeros(height, ROW)
    by_column, by_row, order = (
        np.zeros(len(rows), NONZERO),
        np.zeros(len(rows), NONZERO),
        rows.argsort(kind="stable"),
    )
    for table, keys in (variables, columns), (row_table, rows[order]):
        table["start"], table["stop"] = (
            keys.searchsorted(np.arange(len(table)), side) for side in ("left", "right")
        )
    by_column["other"], by_column["twin"] = rows, order.argsort()
    by_row["other"], by_row["twin"] = columns[order], order
    by_column["value"][variables["start"][surplus]] = -1
    by_row["value"] = by_column["value"][order]

    row_table["surplus"], basis = surplus, np.zeros(height, BASIC)
    variables["position"] = NONBASIC
    variables["position"][surplus], basis["variable"] = np.arange(height), surplus
    padded = -(-height // _LANES) * _LANES
    return Program(
        variables,
        row_table,
        by_column,
        by_row,
        basis,
        inverse=-np.eye(height, padded),
        values=np.zeros(padded),
        reduced=np.zeros(width),
        pending=np.zeros(height),
        column=np.zeros(padded),
        weights=np.zeros(height),
        weighted=np.zeros(height, np.uint32),
        touched=np.zeros(width, np.uint32),
        candidates=np.zeros(width, np.uint32),
        second=np.zeros(width),
    )


@inlined
def value_of(lp: Program, variable: Variable) -> float:
    return variable.value if variable.position == NONBASIC else lp.values[variable.position]


@inlined
def move(lp: Program, variable: Variable, value: float) -> None:
    """Of a variable that is not basic."""
    change, variable.value = value - variable.value, value
    if change:
        for entry in range(variable.start, variable.stop):
            lp.pending[lp.by_column[entry].other] -= lp.by_column[entry].value * change


@inlined
def set_bounds(lp: Program, variable: Variable, lower: float, upper: float) -> None:
    """One that was at its upper bound follows it. A lower bound is 0, or else there is no bound at all."""
    was_full = variable.value > 0
    variable.lower, variable.upper = lower, upper
    if variable.position == NONBASIC:
        move(lp, variable, upper if was_full and upper < np.inf else 0.0)
    else:
        lp.basis[variable.position].lower, lp.basis[variable.position].upper = lower, upper


@inlined
def set_cost(lp: Program, index: int, cost: float) -> None:
    lp.reduced[index] += cost - lp.variables[index].cost
    lp.variables[index].cost = cost


@inlined
def set_side(lp: Program, row: int, side: float) -> None:
    lp.pending[row] += side - lp.rows[row].side
    lp.rows[row].side = side


@inlined
def set_coefficient(lp: Program, index: int, entry: int, coefficient: float) -> bool:
    """Returns whether the inverse now needs `follow_column`."""
    nonzero, variable = lp.by_column[entry], lp.variables[index]
    change = coefficient - nonzero.value
    if not change:
        return False
    nonzero.value = lp.by_row[nonzero.twin].value = coefficient
    surplus = lp.rows[nonzero.other].surplus
    lp.reduced[index] -= change * (lp.reduced[surplus] - lp.variables[surplus].cost)
    lp.pending[nonzero.other] -= change * value_of(lp, variable)
    return variable.position != NONBASIC


@inlined
def follow_column(lp: Program, index: int) -> bool:
    """Update the inverse for a basic variable's new column. False if the basis has become nearly singular."""
    position = lp.variables[index].position
    solve_column(lp, index)
    if abs(lp.column[position]) < LEAST_PIVOT**0.5:
        return False
    _update_inverse(lp, position, weigh_rows(lp, position))
    return True


@inlined
def settle(lp: Program) -> None:
    for row in range(len(lp.pending)):
        if abs(lp.pending[row]) > _NOISE:
            add(lp.values, lp.pending[row], lp.inverse[row])
            lp.pending[row] = 0.0


@inlined
def add(total: Floats, factor: float, vector: Floats) -> None:
    for position in range(len(total)):
        total[position] += factor * vector[position]


@inlined
def _add_cleanly(total: Floats, factor: float, vector: Floats) -> None:
    """What cancels becomes exactly 0. Round-off would fill the inverse, and be taken for pivots."""
    for position in range(len(total)):
        after = total[position] + factor * vector[position]
        total[position] = after if abs(after) > _CANCELLED * abs(total[position]) else 0.0


@inlined
def solve_column(lp: Program, index: int) -> None:
    column, variable = lp.column, lp.variables[index]
    for position in range(len(column)):
        column[position] = 0.0
    for entry in range(variable.start, variable.stop):
        _add_cleanly(column, lp.by_column[entry].value, lp.inverse[lp.by_column[entry].other])


@inlined
def weigh_rows(lp: Program, position: int) -> int:
    """Find the rows on which a basic variable depends, and return how many there are."""
    count = 0
    for row in range(len(lp.rows)):
        weight = lp.inverse[row, np.uint32(position)]
        lp.weighted[np.uint32(count)], lp.weights[np.uint32(count)] = row, weight
        count += abs(weight) > _NOISE
    return count


@inlined
def sum_rows(lp: Program, weighted: int) -> int:
    """Set the variables' rates to the weighted sum of rows. Returns how many are touched."""
    count = 0
    for place in range(weighted):
        row, weight = lp.rows[lp.weighted[place]], lp.weights[place]
        for entry in range(row.start, row.stop):
            nonzero = lp.by_row[entry]
            variable = lp.variables[nonzero.other]
            variable.rate += weight * nonzero.value
            lp.touched[np.uint32(count)] = nonzero.other
            count += 1 - variable.touched
            variable.touched = 1
    return count


@inlined
def spend_rates(lp: Program, touched: int, reduced: Floats, step: float) -> None:
    """Move the prices by a step along the weighted rows, and clear the rates."""
    for place in range(touched):
        variable = lp.variables[lp.touched[place]]
        reduced[lp.touched[place]] -= step * variable.rate
        variable.rate, variable.touched = 0.0, 0


@compiled
def price_out(lp: Program, reduced: Floats) -> None:
    for row in range(len(lp.rows)):
        lp.weights[row] = 0.0
    for position in range(len(lp.basis)):
        cost = reduced[lp.basis[position].variable]
        if abs(cost) > _NOISE:
            for row in range(len(lp.rows)):
                lp.weights[row] += cost * lp.inverse[row, position]
    for row in range(len(lp.rows)):
        price = lp.weights[row]
        if abs(price) > _NOISE:
            for entry in range(lp.rows[row].start, lp.rows[row].stop):
                reduced[lp.by_row[entry].other] -= price * lp.by_row[entry].value


@inlined
def exchange(lp: Program, position: int, index: int, weighted: int, ends_at: float) -> None:
    """A variable enters in place of the one at `position`, which ends at a value. Its column must be
    solved, and the position's rows weighed."""
    entering, leaving = lp.variables[index], lp.variables[lp.basis[position].variable]
    rise = (lp.values[position] - ends_at) / lp.column[position]
    add(lp.values, -rise, lp.column)
    lp.values[position], leaving.value = entering.value + rise, ends_at
    leaving.position = NONBASIC
    seat(lp, position, index)
    _update_inverse(lp, position, weighted)


@inlined
def seat(lp: Program, position: int, index: int) -> None:
    variable, basic = lp.variables[index], lp.basis[position]
    basic.variable, basic.lower, basic.upper = index, variable.lower, variable.upper
    variable.position, variable.value = position, 0.0


@inlined
def _update_inverse(lp: Program, position: int, weighted: int) -> None:
    pivot = 1 / lp.column[position]
    for place in range(weighted):
        own, factor = lp.inverse[lp.weighted[place]], lp.weights[place] * pivot
        _add_cleanly(own, -factor, lp.column)
        own[position] = factor


@compiled
def invert(lp: Program) -> None:
    """Work everything out anew, to clear round-off. A variable that makes the basis singular leaves it."""
    for index in range(len(lp.variables)):
        lp.second[index], lp.reduced[index] = (
            lp.variables[index].position != NONBASIC,
            lp.variables[index].cost,
        )
        lp.variables[index].position = NONBASIC
    for row in range(len(lp.rows)):
        for position in range(len(lp.values)):
            lp.inverse[row, position] = -1.0 if position == row else 0.0
        seat(lp, row, lp.rows[row].surplus)

    for index in range(len(lp.variables)):
        if lp.second[index] and lp.variables[index].position == NONBASIC:
            solve_column(lp, index)
            wanted, largest = NONBASIC, LEAST_PIVOT
            for position in range(len(lp.basis)):
                if abs(lp.column[position]) > largest and not lp.second[lp.basis[position].variable]:
                    wanted, largest = position, abs(lp.column[position])
            if wanted != NONBASIC:
                exchange(lp, wanted, index, weigh_rows(lp, wanted), 0.0)

    for row in range(len(lp.rows)):
        lp.values[row], lp.pending[row] = 0.0, lp.rows[row].side
    for variable in lp.variables:
        value, variable.value = variable.value, 0.0
        move(lp, variable, value)
