"""A block's program in the form  min c·x,  A·x = b,  0 ≤ x ≤ u,  and the products with A.

Every loop runs over the steps of one family, which are contiguous. x holds the families with a bound, the
other families, and then the singles: variables that have one term, in one step or in one limit.

The variables of step q reach its local rows, its states, and the states of step q + 1. Vectors over the rows
have all three for each step, so each state stands twice. In b and in A·x its two parts add up, and in y they
are equal. The limits follow.
"""

from typing import NamedTuple

import numba
import numpy as np

from algorithms.year_benders.compiling import FAST, INNER
from model.common import Floats, Indices

compiled = numba.njit(**FAST, **INNER)


class Program(NamedTuple):
    series: Floats
    matrix: np.ndarray
    """Terms, in order of family."""
    annual: np.ndarray
    single_rows: Indices
    """Positions in a vector over the rows."""
    single_signs: Floats
    families: int
    local_rows: int
    states: int
    cost: Floats
    upper: Floats
    right_side: Floats
    round_off: Floats
    """By family, then by single: the most that is no shortage. It is negative for all but relief."""


@compiled
def by_step(program: Program, vector: Floats, count: int) -> Floats:
    """The leading part of a vector, as `count` families."""
    steps = program.series.shape[1]
    return vector[: count * steps].reshape(count, steps)


@compiled
def row_count(program: Program) -> int:
    """In one step."""
    return program.local_rows + 2 * program.states


@compiled
def subtract_product(program: Program, x: Floats, out: Floats) -> None:
    """Take A·x from `out`."""
    families, rows = by_step(program, x, program.families), by_step(program, out, row_count(program))
    for term in program.matrix:
        add_product(rows[term.to], -term.factor, program.series[term.series], families[term.of])
    for term in program.annual:
        out[rows.size + term.to] -= term.factor * dot(program.series[term.series], families[term.of])
    for single, row in enumerate(program.single_rows):
        out[row] -= program.single_signs[single] * x[families.size + single]


@compiled
def subtract_transposed(program: Program, base: Floats, y: Floats, out: Floats) -> None:
    """Write base − Aᵀ·y. With the cost as base, these are the reduced costs."""
    start, families = by_step(program, base, program.families), by_step(program, out, program.families)
    rows, begun = by_step(program, y, row_count(program)), -1
    for term in program.matrix:
        result, coefficient, price, factor = (
            families[term.of],
            program.series[term.series],
            rows[term.to],
            term.factor,
        )
        if term.of == begun:
            add_product(result, -factor, coefficient, price)
        else:
            first, begun = start[term.of], term.of
            for q in range(len(result)):
                result[q] = first[q] - factor * coefficient[q] * price[q]
    for term in program.annual:
        add(families[term.of], -term.factor * y[rows.size + term.to], program.series[term.series])
    for single, row in enumerate(program.single_rows):
        out[families.size + single] = base[families.size + single] - program.single_signs[single] * y[row]


@compiled
def largest_residual(program: Program, x: Floats) -> float:
    """Of A·x = b, with that of a limit spread over the steps."""
    residual = program.right_side.copy()
    subtract_product(program, x, residual)
    rows, own = by_step(program, residual, row_count(program)), program.local_rows + program.states
    for state in range(program.local_rows, own):
        add(rows[state, 1:], 1.0, rows[state + program.states])
    largest = 0.0
    for value in rows[:own].ravel():
        largest = max(largest, abs(value))
    for value in residual[rows.size :]:
        largest = max(largest, abs(value) / rows.shape[1])
    return largest


@compiled
def copy(out: Floats, values: Floats) -> None:
    for i in range(len(out)):
        out[i] = values[i]


@compiled
def add(total: Floats, times: float, values: Floats) -> None:
    for i in range(len(total)):
        total[i] += times * values[i]


@compiled
def add_product(total: Floats, times: float, one: Floats, other: Floats) -> None:
    for i in range(len(total)):
        total[i] += times * one[i] * other[i]


@compiled
def dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total
