"""A small linear program that changes in place, and the explicit inverse of its basis.

    minimise  cost·x   subject to   A x = side,   lower ≤ x ≤ upper

Each row has a surplus variable, whose column is −1 in that row. Whatever changes, two things are kept:

    A x + pending = side,  with x at its bounds or else basic        `settle` makes pending 0
    reduced = cost − Aᵀy  for some prices y                          `price_out` makes it 0 on the basis

A window has some hundred rows, and about a tenth of its inverse is not 0. An update goes only through those
entries: in the rows that the leaving variable depends on, and at the positions that the entering one moves.
That is quicker than factors would be at this size.
"""

from typing import Any, NamedTuple

import numpy as np

from campuszero.model.common import Floats, Indices
from campuszero.simulation.simplex.vectors import (
    WORD,
    add,
    clean_sum,
    compiled,
    fill,
    include,
    inlined,
    list_nonzeros,
    list_word,
    signed,
    unsigned,
)

NONBASIC = -1
_NOISE = 1e-13
LEAST_PIVOT = 1e-7
_DENSE = 6
"""A vector loop over all positions is as quick as a plain one over one in so many."""
_LANES = 16
"""Vectors over the basis are padded to a multiple of this."""

VARIABLE = np.dtype(
    [
        ("lower", float),
        ("upper", float),
        ("value", float),  # while it is not basic
        ("cost", float),
        ("rate", float),  # its entry in the pivot's row
        ("index", np.uint32),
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
Variable = Any
"""One record of `VARIABLE`, which compiled code passes by reference."""


class Program(NamedTuple):
    variables: np.ndarray
    rows: np.ndarray
    by_column: np.ndarray
    by_row: np.ndarray
    rises: Floats
    falls: Floats
    """By variable: 1 if it is not basic and has room that way, and else 0."""
    basis: np.ndarray
    values: Floats
    lower: Floats
    upper: Floats
    """By position: the basic variable, its value and its bounds."""
    inverse: Floats
    """By row and position: how the basic variables follow that row's side."""
    pattern: np.ndarray
    """By position: a set of rows, outside which its entries of the inverse are 0."""
    reduced: Floats
    pending: Floats
    # Room to work in
    column: Floats
    """By position: how fast each falls as the entering variable rises."""
    moved: np.ndarray
    """The positions at which that is not 0."""
    weights: Floats
    """Of the rows in `weighted`, for a sum of them."""
    weighted: np.ndarray
    touched: np.ndarray
    candidates: np.ndarray
    second: Floats
    """By variable: shifts of its cost, or its reduced cost for a lesser aim."""
    may_enter: Floats
    """By variable: 1 if no earlier aim is against it, and else 0."""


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

    row_table["surplus"], variables["index"], variables["position"] = surplus, np.arange(width), NONBASIC
    every, padded = np.arange(height), -(-height // _LANES) * _LANES
    variables["position"][surplus], pattern = every, np.zeros((height, -(-height // WORD)), np.uint64)
    pattern[every, every // WORD] = np.uint64(1) << (every % WORD).astype(np.uint64)
    return Program(
        variables,
        row_table,
        by_column,
        by_row,
        rises=np.zeros(width),
        falls=np.zeros(width),
        basis=surplus.astype(np.uint32),
        values=np.zeros(padded),
        lower=np.zeros(padded),
        upper=np.zeros(padded),
        inverse=-np.eye(height, padded),
        pattern=pattern,
        reduced=np.zeros(width),
        pending=np.zeros(height),
        column=np.zeros(padded),
        moved=np.zeros(padded, np.uint32),
        weights=np.zeros(height),
        weighted=np.zeros(height, np.uint32),
        touched=np.zeros(width + 1, np.uint32),
        candidates=np.zeros(width, np.uint32),
        second=np.zeros(width),
        may_enter=np.zeros(width),
    )


@inlined
def value_of(lp: Program, variable: Variable) -> float:
    return variable.value if variable.position == NONBASIC else lp.values[variable.position]


@inlined
def rest_at(lp: Program, variable: Variable, value: float) -> None:
    """Make a variable nonbasic at a value. The rows are the caller's to keep."""
    variable.position, variable.value = NONBASIC, value
    lp.rises[variable.index], lp.falls[variable.index] = value < variable.upper, value > variable.lower


@inlined
def move(lp: Program, variable: Variable, value: float) -> None:
    """Of a variable that is not basic."""
    change = value - variable.value
    rest_at(lp, variable, value)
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
        lp.lower[variable.position], lp.upper[variable.position] = lower, upper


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
    position, moved = lp.variables[index].position, solve_column(lp, index)
    if abs(lp.column[position]) < LEAST_PIVOT**0.5:
        return False
    _update_inverse(lp, position, moved, weigh_rows(lp, position))
    return True


@compiled
def settle(lp: Program) -> None:
    for place in range(list_nonzeros(lp.pending, _NOISE, lp.moved)):
        row = lp.moved[place]
        add(lp.values, lp.pending[row], lp.inverse[row])
        lp.pending[row] = 0.0


@inlined
def _add_cleanly(total: Floats, factor: float, vector: Floats) -> None:
    for position in range(len(total)):
        total[position] = clean_sum(total[position], factor * vector[position])


@inlined
def solve_column(lp: Program, index: int) -> int:
    """Returns how many positions are `moved`."""
    column, variable = lp.column, lp.variables[unsigned(index)]
    first = lp.by_column[variable.start]  # The last variable is a surplus, so there is one.
    factor, own = first.value if variable.start < variable.stop else 0.0, lp.inverse[first.other]
    for position in range(len(column)):
        column[position] = factor * own[position]
    for nonzero in lp.by_column[variable.start + 1 : variable.stop]:
        _add_cleanly(column, nonzero.value, lp.inverse[nonzero.other])
    return list_nonzeros(column, 0.0, lp.moved)


@inlined
def weigh_rows(lp: Program, position: int) -> int:
    """Find the rows on which a basic variable depends, and return how many there are."""
    words, listed, count = lp.pattern[unsigned(position)], 0, 0
    for word in range(len(words)):
        listed, words[word] = list_word(words[word], WORD * word, lp.weighted, listed), 0
    for place in range(listed):
        row = lp.weighted[place]
        weight = lp.inverse[row, unsigned(position)]
        counts = abs(weight) > _NOISE
        lp.weighted[unsigned(count)], lp.weights[unsigned(count)] = row, weight
        lp.inverse[row, unsigned(position)], count = weight * counts, count + counts
    for row in lp.weighted[:count]:
        include(words, row)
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
    prices, count = lp.column, 0
    fill(prices, 0.0)
    for position in range(len(lp.basis)):
        lp.moved[unsigned(count)] = position
        count += abs(reduced[lp.basis[position]]) > _NOISE
    for position in lp.moved[:count]:
        cost = reduced[lp.basis[position]]
        for place in range(weigh_rows(lp, position)):
            prices[lp.weighted[place]] += cost * lp.weights[place]
    for row in lp.moved[: list_nonzeros(prices, _NOISE, lp.moved) if count else 0]:
        price = prices[row]
        for nonzero in lp.by_row[lp.rows[row].start : lp.rows[row].stop]:
            reduced[nonzero.other] -= price * nonzero.value


@inlined
def exchange(lp: Program, position: int, index: int, moved: int, weighted: int, ends_at: float) -> None:
    """A variable enters in place of the one at `position`, which ends at a value. Its column must be
    solved, and the position's rows weighed."""
    at, entering = unsigned(position), lp.variables[unsigned(index)]
    rise = (lp.values[at] - ends_at) / lp.column[at]
    add(lp.values, -rise, lp.column)
    lp.values[at] = entering.value + rise
    rest_at(lp, lp.variables[lp.basis[at]], ends_at)
    seat(lp, position, index)
    _update_inverse(lp, position, moved, weighted)


@inlined
def seat(lp: Program, position: int, index: int) -> None:
    at, variable = unsigned(position), lp.variables[unsigned(index)]
    lp.basis[at], lp.lower[at], lp.upper[at] = index, variable.lower, variable.upper
    variable.position, variable.value = position, 0.0
    lp.rises[variable.index] = lp.falls[variable.index] = 0.0


@inlined
def reset_row(lp: Program, row: int, position: int) -> None:
    """Make its surplus basic at a position that depends on no other row."""
    fill(lp.inverse[row], 0.0)
    lp.inverse[row, position], lp.values[position] = -1.0, 0.0
    include(lp.pattern[position], row)
    seat(lp, position, lp.rows[row].surplus)


@inlined
def _update_inverse(lp: Program, position: int, moved: int, weighted: int) -> None:
    at, positions = unsigned(position), lp.moved[:moved]
    pivot = 1 / lp.column[at]
    for place in range(weighted):
        own, factor = lp.inverse[lp.weighted[place]], lp.weights[place] * pivot
        if _DENSE * moved > len(own):
            _add_cleanly(own, -factor, lp.column)
        else:
            for other in positions:
                own[other] = clean_sum(own[other], -factor * lp.column[other])
        own[at] = factor
    for word in range(lp.pattern.shape[1]):
        rows = lp.pattern[at, word]
        for other in positions:
            lp.pattern[other, word] |= rows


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
        for word in range(lp.pattern.shape[1]):
            lp.pattern[row, word] = 0
        reset_row(lp, row, row)

    for index in range(len(lp.variables)):
        if lp.second[index] and lp.variables[index].position == NONBASIC:
            moved, wanted, largest = solve_column(lp, index), NONBASIC, LEAST_PIVOT
            for place in range(moved):
                position = lp.moved[place]
                if abs(lp.column[position]) > largest and not lp.second[lp.basis[position]]:
                    wanted, largest = signed(position), abs(lp.column[position])
            if wanted != NONBASIC:
                exchange(lp, wanted, index, moved, weigh_rows(lp, wanted), 0.0)

    for row in range(len(lp.rows)):
        lp.values[row], lp.pending[row] = 0.0, lp.rows[row].side
    for variable in lp.variables:
        if variable.position == NONBASIC:
            value, variable.value = variable.value, 0.0
            move(lp, variable, value)
