"""The best duals of a junction, given those of the other rows.

A junction is a row without demand in which every variable has a bound, such as the end of a pipe. Where the
pipe has no capacity any high dual is optimal, and the cut then promises a fortune for the first MW of pipe.
The dual that is best at slightly larger capacities gives a Pareto-optimal cut [1]. It is where supply meets
use: a supply runs at duals above the one at which its reduced cost is 0, and a use below.

References
----------
[1] T. L. Magnanti and R. T. Wong, "Accelerating Benders decomposition: algorithmic enhancement and model
    selection criteria", Operations Research 29(3), 464–484, 1981.
"""

import numpy as np

from campuszero.algorithms.subproblems.clipping import coefficients, compiled, reduced_cost, upper_bound
from campuszero.algorithms.subproblems.compiling import add, fill
from campuszero.algorithms.subproblems.problem import Duals
from campuszero.model.common import Floats
from campuszero.model.programs.terms import Terms

_IMBALANCE = 1.02
"""Supply and use within this ratio count as equal. The solver's dual, which lies between, then stays."""


@compiled
def junction_duals(
    terms: Terms, row: int, duals: Duals, weight: float, parameter_values: Floats, room: Floats
) -> None:
    """`room` has two rows, and two for each of the junction's variables."""
    y, side, most, count = duals.rows[row], room[-1], room[-2], 0
    fill(side, 0.0)
    for term in terms.right_side:
        if term.to == row:
            add(side, term.factor * parameter_values[term.of], terms.series[term.series])
    for term in terms.matrix:
        if term.to == row:
            switch, flow = room[count], room[count + 1]
            reduced_cost(terms, term.of, duals, weight, row, switch)
            coefficients(terms.series, terms.matrix, row, term.of, flow)
            upper_bound(terms, term.of, parameter_values, most)
            for q in range(len(y)):
                switch[q] = switch[q] / flow[q] if flow[q] else 0.0
                flow[q] *= most[q]
            count += 2
    for q in range(len(y)):
        for direction in (-1.0, 1.0):
            for _ in range(count):
                before = y[q]
                y[q] = _next_switch(room, count, q, before, side[q], direction)
                if y[q] == before:
                    break


@compiled
def _next_switch(room: Floats, count: int, q: int, dual: float, side: float, direction: float) -> float:
    """The nearest one in that direction, if the way there raises the bound. Otherwise the dual itself."""
    supply, use, nearest = max(-side, 0.0), max(side, 0.0), np.inf
    for i in range(0, count, 2):
        ahead, flow = direction * (room[i, q] - dual), room[i + 1, q]
        is_above = (ahead > 0) == (direction > 0)
        supply += flow if flow > 0 and not is_above else 0.0
        use -= flow if flow < 0 and is_above else 0.0
        if flow and 0 < ahead < np.inf:
            nearest = min(nearest, direction * room[i, q])
    gains = use > _IMBALANCE * supply if direction > 0 else supply > _IMBALANCE * use
    return direction * nearest if gains and nearest < np.inf else dual
