"""Cut-set inequalities: feasibility cuts that are known before any subproblem is solved.

At its peak, a set of balances needs at least as much capacity into it as it has demand. Solving subproblems
would find these cuts too, but only one or two at a time, and a network has many. Each is the cut of a price
on those balances, over a step or a few, so it is valid whichever sets are chosen.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from campuszero.algorithms.subproblems.classes import SubproblemClass
from campuszero.algorithms.subproblems.cuts import cut_at
from campuszero.algorithms.subproblems.problem import Duals
from campuszero.model.common import Floats

_SETS_PER_DEMAND = 32
_WINDOWS = 3, 9, 30
"""Steps. A store may carry a set through its peak, and still not through these."""

Rows = frozenset[int]


def cut_set_cuts(classes: Sequence[SubproblemClass]) -> Iterator[Floats]:
    """Slopes by class and parameter. The sets are those of the first class that can be infeasible."""

    @cache
    def windows(start: int, stop: int) -> list[SubproblemClass]:
        return [_window(one, slice(start, stop)) for one in classes]

    first = next((one for one in classes if one.may_be_infeasible), None)
    if first is None or first.terms.steps < 2:
        return
    network = _Network(first)
    for demands, rows in dict.fromkeys(network.sets()):
        prices = network.prices(demands, rows)
        for length in (1, *_WINDOWS) if rows & network.stored else (1,):
            if length < network.demand.shape[1]:
                # Not the first step: the year before's capacity bounds the level with which that begins.
                totals = np.convolve(prices @ network.demand[:, 1:], np.ones(length), "valid")
                start = 1 + int(totals.argmax())
                yield np.array([_window_cut(window, prices) for window in windows(start, start + length)])


class _Network:
    """The rows in which supply can fall short, and the variables that lead from one to another."""

    def __init__(self, subproblem_class: SubproblemClass) -> None:
        terms, parameters = subproblem_class.terms, subproblem_class.description.parameters
        sides = terms.right_side[np.isin(terms.right_side["of"], parameters.demand)]
        self.demand = np.zeros((len(terms.at_least), terms.steps))
        self.demand[sides["to"]] = terms.values(sides)

        is_bought = np.zeros(len(terms.at_least), dtype=bool)
        purchases = subproblem_class.description.variables.purchase
        is_bought[terms.owner[purchases[(purchases >= 0) & ~terms.bounded[purchases]]]] = True
        is_scarce = np.isin(
            np.arange(len(is_bought)), np.r_[sides["to"], subproblem_class.description.balances]
        )
        is_scarce &= ~is_bought
        self._amounts = np.zeros((len(is_bought), len(terms.bounded)))
        """By row and variable: the mean of what it gives, or less what it takes."""
        np.add.at(
            self._amounts, (terms.matrix["to"], terms.matrix["of"]), terms.values(terms.matrix).mean(axis=1)
        )
        in_stores = np.isin(terms.owner, terms.reservoirs["row"])
        self.stored = frozenset(np.flatnonzero(is_scarce & self._amounts[:, in_stores].any(axis=1)).tolist())
        self._amounts *= is_scarce[:, None] & ~in_stores
        self._feeds = (self._amounts < 0) @ (self._amounts > 0).T
        self._demanded = np.flatnonzero(is_scarce & self.demand.any(axis=1)).tolist()

    def sets(self) -> Iterator[tuple[Rows, Rows]]:
        """Each is the demands that must be met, and all its rows."""
        for row in self._demanded:
            yield from ((frozenset([row]), rows) for rows in islice(self._upstream(row), _SETS_PER_DEMAND))
        # Then each row with all that lies behind it, and with whatever serves nothing else.
        reaches = np.isfinite(shortest_path(sparse.csr_array(self._feeds), unweighted=True))
        served = {row: frozenset(d for d in self._demanded if own[d]) for row, own in enumerate(reaches)}
        for demands in dict.fromkeys(filter(None, served.values())):
            yield demands, frozenset(row for row, own in served.items() if own and own <= demands)

    def _upstream(self, row: int) -> Iterator[Rows]:
        """The connected sets that feed a row, the smallest first."""
        found = [frozenset([row])]
        for rows in found:  # The list grows as it is read.
            yield rows
            larger = (
                rows | {other} for other in np.flatnonzero(self._feeds[:, sorted(rows)].any(axis=1)).tolist()
            )
            found += [one for one in larger if one not in found]

    def prices(self, demands: Rows, rows: Rows) -> Floats:
        """By row: 1 on those demands, and on the other rows the most that a MWh there can give of them."""
        prices, others = np.zeros(len(self._amounts)), sorted(rows - demands)
        prices[sorted(demands)] = 1.0
        taken, given = -self._amounts[others], self._amounts.clip(0)
        for _ in others:
            worth = np.divide(prices @ given, taken, out=np.zeros(taken.shape), where=taken > 0).max(axis=1)
            if np.array_equal(worth, prices[others]):
                break
            prices[others] = worth
        return prices


def _window(subproblem_class: SubproblemClass, steps: slice) -> SubproblemClass:
    """Those steps alone, entered at `level_in`."""
    description, terms = subproblem_class.description, subproblem_class.terms
    series = terms.series[:, steps].copy()
    entering = terms.right_side["series"][np.isin(terms.right_side["of"], description.parameters.level_in)]
    series[entering, 0] = 1.0
    description = description._replace(terms=terms._replace(series=series))
    return replace(subproblem_class, description=description, open_end=True)


def _window_cut(window: SubproblemClass, prices: Floats) -> Floats:
    """The stores may be full when it begins, and empty when it ends."""
    parameters, terms, values = window.description.parameters, window.terms, window.typical.copy()
    storage = window.period.fleet(parameters.capacity).storage
    values[parameters.level_in] = values[storage]
    duals = Duals(np.repeat(prices[:, None], terms.steps, axis=1), np.zeros(len(terms.limits)))
    slopes = cut_at(window, duals, 0.0, values).slopes
    slopes[storage] += slopes[parameters.level_in].clip(0)
    slopes[parameters.level_in] = slopes[parameters.level_out] = 0.0
    return slopes
