"""Moving a row's prices to where none of its variables without a bound has a negative reduced cost."""

import numba
import numpy as np

from algorithms.year_benders.blocks.problem import Prices
from algorithms.year_benders.compiling import EXACT, INNER
from model.common import Floats
from model.terms import Terms

inner = numba.njit(**EXACT, **INNER)

_ROUND_OFF = 1e-11


@inner
def reduced_cost(
    terms: Terms, variable: int, prices: Prices, weight: float, left_out: int, out: Floats
) -> None:
    """By step, as if the row `left_out` had no price."""
    out[:] = 0.0
    for term in terms.cost:
        if term.of == variable and weight:
            _add(out, weight * term.factor, terms.series[term.series])
    for term in terms.annual:
        if term.of == variable:
            _add(out, prices.limits[term.to] * term.factor, terms.series[term.series])
    for lag, table in enumerate((terms.matrix, terms.lagged)):
        for term in table:
            if term.of == variable and term.to != left_out:
                coefficient, price, factor = (
                    terms.series[term.series, lag:],
                    prices.rows[term.to, lag:],
                    term.factor,
                )
                for q in range(len(price)):
                    out[q] -= factor * coefficient[q] * price[q]


@inner
def coefficients(terms: Terms, table: np.ndarray, row: int, variable: int, out: Floats) -> bool:
    """By step. Returns whether the table has any."""
    out[:], found = 0.0, False
    for term in table:
        if term.to == row and term.of == variable:
            _add(out, term.factor, terms.series[term.series])
            found = True
    return found


@inner
def clip_row(terms: Terms, row: int, prices: Prices, weight: float) -> bool:
    """Each such variable asks for  a[q] × y[q] + lagged[q + 1] × y[q + 1] ≤ d[q].  False if they conflict.

    The earlier rows must have been clipped. The steps are taken from the last, for the sake of lagged terms.
    """
    y, steps = prices.rows[row], prices.rows.shape[1]
    owned = np.flatnonzero((terms.owner == row) & ~terms.bounded)
    low, high = np.full(steps, 0.0 if terms.at_least[row] else -np.inf), np.full(steps, np.inf)
    reduced, own, lagged = np.empty((3, len(owned) + 1, steps))
    linked = 0
    for variable in owned:
        d, a = reduced[linked], own[linked]
        reduced_cost(terms, variable, prices, weight, row, d)
        coefficients(terms, terms.matrix, row, variable, a)
        if coefficients(terms, terms.lagged, row, variable, lagged[linked]):
            linked += 1
            continue
        for q in range(steps):
            low[q], high[q] = _narrowed(low[q], high[q], a[q], d[q])
    if _only_drawn_on(terms, row):
        for q in range(steps):
            y[q] = high[q] if np.isfinite(high[q]) else y[q]

    if linked:
        for q in range(steps - 1, -1, -1):
            for i in range(linked):
                later = lagged[i, q + 1] * y[q + 1] if q + 1 < steps else 0.0
                low[q], high[q] = _narrowed(low[q], high[q], own[i, q], reduced[i, q] - later)
            y[q] = max(min(y[q], high[q]), low[q])
    conflicts = 0
    for q in range(steps):
        y[q] = max(min(y[q], high[q]), low[q])
        conflicts += not low[q] - high[q] <= _ROUND_OFF * (1 + abs(y[q]))
    return not conflicts


@inner
def _narrowed(low: float, high: float, coefficient: float, reduced: float) -> tuple[float, float]:
    """To where  coefficient × y ≤ reduced."""
    edge = reduced / coefficient
    return max(low, edge) if coefficient < 0 else low, min(high, edge) if coefficient > 0 else high


@inner
def _only_drawn_on(terms: Terms, row: int) -> bool:
    """Whether the row is like that of a fuel, which has one source. Its highest price is then the best."""
    for term in terms.right_side:
        if term.to == row and np.any(terms.series[term.series]):
            return False
    sources = 0
    for term in terms.matrix:
        if term.to == row and term.factor > 0:
            sources += 2 if terms.bounded[term.of] or terms.owner[term.of] != row else 1
    return terms.at_least[row] and sources == 1


@inner
def _add(total: Floats, times: float, values: Floats) -> None:
    for q in range(len(total)):
        total[q] += times * values[q]
