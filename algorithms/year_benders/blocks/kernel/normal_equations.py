"""Solving A·Θ·Aᵀ·y = r for a positive diagonal Θ, the weights.

The steps' rows give a chain N of elements, one for each step (see `elimination`). Each limit g borders it
with a dense column. With the response  r = N⁻¹·A·Θ·g,  the limits' Schur complement is formed as a sum of
squares,  Σ θ (g − Aᵀ·r)²,  since the usual difference is lost in round-off near the optimum.
"""

from typing import NamedTuple

import numpy as np

from algorithms.year_benders.blocks.kernel import elimination
from algorithms.year_benders.blocks.kernel.elimination import Level
from algorithms.year_benders.blocks.kernel.program import (
    Program,
    add,
    by_step,
    compiled,
    dot,
    row_count,
    subtract_product,
    subtract_transposed,
)
from model.common import Floats

_STIFFENING = 1e-14
"""Raises each diagonal by this share, so that round-off leaves no pivot negative."""


class Factor(NamedTuple):
    steps: list[Level]
    corner: list[Level]
    """The limits' Schur complement, as a chain of one element."""
    responses: Floats
    """By limit: −r over the steps' rows, and then 1 for itself."""
    columns: Floats
    """Room for a vector over the variables for each limit, and one of zeros."""


@compiled
def empty_factor(program: Program) -> Factor:
    rows, steps = row_count(program), program.series.shape[1]
    limits, pattern = len(program.right_side) - rows * steps, np.zeros((rows, rows), dtype=np.bool_)
    for one in program.matrix:
        for other in program.matrix:
            pattern[one.to, other.to] |= one.of == other.of
    return Factor(
        elimination.chain(pattern, program.states, steps),
        elimination.chain(np.ones((limits, limits), dtype=np.bool_), 0, 1),
        np.empty((limits, len(program.right_side))),
        np.zeros((limits + 1, len(program.cost))),
    )


@compiled
def factorise(program: Program, weight: Floats, factor: Factor) -> None:
    _form(program, weight, factor.steps[0])
    elimination.factorise(factor.steps)

    corner, limits = factor.corner[0].matrix, len(factor.responses)
    for limit in range(limits):
        response, column = factor.responses[limit], factor.columns[limit]
        _respond(program, weight, factor, limit, response, column)
        subtract_transposed(program, factor.columns[limits], response, column)
        for other in range(limit + 1):
            earlier, total = factor.columns[other], 0.0
            for i in range(len(column)):
                total += weight[i] * column[i] * earlier[i]
            corner[limit, other, 0] = total * (1 + _STIFFENING * (limit == other))
    elimination.factorise(factor.corner)


@compiled
def _form(program: Program, weight: Floats, level: Level) -> None:
    weights, series = by_step(program, weight, program.families), program.series
    elimination.clear(level)
    for one in program.matrix:
        for other in program.matrix:
            if one.of == other.of and one.to >= other.to:
                entry, first, second = (
                    level.matrix[one.to, other.to],
                    series[one.series],
                    series[other.series],
                )
                own, times = (
                    weights[one.of],
                    one.factor * other.factor * (1 + _STIFFENING * (one.to == other.to)),
                )
                for q in range(len(entry)):
                    entry[q] += times * own[q] * first[q] * second[q]
    for single, position in enumerate(program.single_rows):
        row, step = divmod(position, series.shape[1])
        if row < row_count(program):
            level.matrix[row, row, step] += weight[weights.size + single]


@compiled
def _respond(
    program: Program, weight: Floats, factor: Factor, limit: int, response: Floats, room: Floats
) -> None:
    room[:], response[:] = 0.0, 0.0
    weights, weighted = by_step(program, weight, program.families), by_step(program, room, program.families)
    for term in program.annual:
        if term.to == limit:
            own, coefficient, out = weights[term.of], program.series[term.series], weighted[term.of]
            for q in range(len(out)):
                out[q] += term.factor * coefficient[q] * own[q]
    subtract_product(program, room, response)
    rows = by_step(program, response, row_count(program))
    elimination.substitute(factor.steps, rows)
    response[rows.size :] = 0.0
    response[rows.size + limit] = 1.0


@compiled
def substitute(program: Program, factor: Factor, y: Floats) -> None:
    """Turn the right side, in place, into the solution."""
    rows, limits = by_step(program, y, row_count(program)), factor.corner[0].vector
    for limit in range(len(limits)):
        limits[limit, 0] = dot(factor.responses[limit], y)
    elimination.substitute(factor.corner, limits)
    elimination.substitute(factor.steps, rows)
    y[rows.size :] = 0.0
    for limit in range(len(limits)):
        add(y, limits[limit, 0], factor.responses[limit])
