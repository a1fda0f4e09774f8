"""Restoring dual feasibility: clipping a row's duals until no unbounded variable has a negative reduced
cost.
"""

import numba
import numpy as np

from campuszero.algorithms.subproblems.compiling import EXACT, IN_PLACE, add, add_product, fill
from campuszero.algorithms.subproblems.problem import Duals
from campuszero.model.common import Floats
from campuszero.model.programs.terms import Terms

compiled = numba.njit(**EXACT, **IN_PLACE)

NO_ROW = -1
_ROUND_OFF = 1e-11


@compiled
def reduced_cost(
    terms: Terms, variable: int, duals: Duals, weight: float, left_out: int, out: Floats
) -> None:
    """Write the variable's reduced cost in each step to `out`, ignoring the dual of the row `left_out`."""
    fill(out, 0.0)
    for term in terms.cost:
        if term.of == variable:
            add(out, weight * term.factor, terms.series[term.series])
    for term in terms.annual:
        if term.of == variable:
            add(out, duals.limits[term.to] * term.factor, terms.series[term.series])
    for lag, table in enumerate((terms.matrix, terms.lagged)):
        for term in table:
            if term.of == variable and term.to != left_out:
                add_product(
                    out[: len(out) - lag],
                    -term.factor,
                    terms.series[term.series, lag:],
                    duals.rows[term.to, lag:],
                )


@compiled
def coefficients(series: Floats, table: np.ndarray, to: int, of: int, out: Floats) -> bool:
    """Write the coefficient of variable `of` in row `to` to `out`, by step. Returns whether there is one."""
    found = False
    fill(out, 0.0)
    for term in table:
        if term.to == to and term.of == of:
            add(out, term.factor, series[term.series])
            found = True
    return found


@compiled
def upper_bound(terms: Terms, variable: int, parameter_values: Floats, out: Floats) -> None:
    fill(out, 0.0)
    for term in terms.upper:
        if term.to == variable:
            add(out, term.factor * parameter_values[term.of], terms.series[term.series])


@compiled
def clip_row(terms: Terms, row: int, duals: Duals, weight: float, room: Floats) -> bool:
    """Clip the row's duals y to what its unbounded variables allow. Returns False if they conflict.

    Each such variable requires  a[q] × y[q] + lagged[q + 1] × y[q + 1] ≤ d[q],  where d is its reduced cost
    without this row. The earlier rows must have been clipped. `room` is working memory: two rows, and three
    for each variable of the row.
    """
    y, low, high, linked = duals.rows[row], room[-1], room[-2], 0
    fill(low, 0.0 if terms.at_least[row] else -np.inf)
    fill(high, np.inf)
    for variable, owner in enumerate(terms.owner):
        if owner == row and not terms.bounded[variable]:
            d, a, lagged = room[3 * linked], room[3 * linked + 1], room[3 * linked + 2]
            reduced_cost(terms, variable, duals, weight, row, d)
            coefficients(terms.series, terms.matrix, row, variable, a)
            if coefficients(terms.series, terms.lagged, row, variable, lagged):
                linked += 1
            else:
                for q in range(len(y)):
                    low[q], high[q] = _narrowed(low[q], high[q], a[q], d[q])
    if _only_drawn_on(terms, row):
        for q in range(len(y)):
            y[q] = high[q] if high[q] < np.inf else y[q]

    for q in range(len(y) - 1 if linked else -1, -1, -1):
        for i in range(0, 3 * linked, 3):
            later = room[i + 2, q + 1] * y[q + 1] if q + 1 < len(y) else 0.0
            low[q], high[q] = _narrowed(low[q], high[q], room[i + 1, q], room[i, q] - later)
        y[q] = clipped(y[q], low[q], high[q])
    conflicts = 0
    for q in range(len(y)):
        y[q] = clipped(y[q], low[q], high[q])
        conflicts += not low[q] - high[q] <= _ROUND_OFF * (1 + abs(y[q]))
    return not conflicts


@compiled
def clipped(value: float, low: float, high: float) -> float:
    value = high if value > high else value
    return low if value < low else value


@compiled
def _narrowed(low: float, high: float, coefficient: float, reduced: float) -> tuple[float, float]:
    """The part of the interval in which  coefficient × y ≤ reduced."""
    edge = reduced / coefficient
    raises, lowers = (coefficient < 0) & (edge > low), (coefficient > 0) & (edge < high)
    return edge if raises else low, edge if lowers else high


@compiled
def _only_drawn_on(terms: Terms, row: int) -> bool:
    """Whether the row has one supply and no demand, as a fuel's has. Its highest feasible dual is then
    best.
    """
    sources = 0
    for term in terms.matrix:
        if term.to == row and term.factor > 0:
            sources += 2 if terms.bounded[term.of] or terms.owner[term.of] != row else 1
    if sources != 1 or not terms.at_least[row]:
        return False
    for term in terms.right_side:
        if term.to == row:
            for value in terms.series[term.series]:
                if value:
                    return False
    return True
