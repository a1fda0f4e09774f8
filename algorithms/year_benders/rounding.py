"""Solving the master within bounds on its integer columns, and narrowing those bounds.

Bounds are arrays with a row of lower and a row of upper bounds. A node's totals come before its years.
"""

from typing import NamedTuple

import numpy as np

from algorithms.solvers import Solution
from algorithms.year_benders.master import Master
from model.common import Floats, Indices

_WHOLE = 1e-6
_ROUND_UP_FROM = 0.35
"""A unit too many is usually built a little early, while one too few has to be replaced by dearer means."""
_ROUNDS = 2
"""Of separation for one LP. With fewer cuts its optimum is still a bound."""
_SOLVES_PER_NODE = 40


class Box(NamedTuple):
    """Bounds, and the master's LP within them."""

    bounds: Floats
    solution: Solution
    values: Floats
    """Of the integer columns; empty unless the LP was solved."""

    def fractional(self, among: Indices) -> Indices:
        return among[np.abs(self.values[among] - self.values[among].round()) > _WHOLE]

    def fixed(self, among: Indices) -> "Box":
        bounds = self.bounds.copy()
        bounds[:, among] = self.values[among].round()
        return self._replace(bounds=bounds)


class Rounding:
    def __init__(self, master: Master, tolerance: float, margin: float = 0.0) -> None:
        self.master, self.tolerance, self.margin = master, tolerance, margin
        self.solves = 0

    def solve(self, bounds: Floats, rounds: float = _ROUNDS) -> Box:
        self.master.restrict(bounds, self.margin)
        solution = self.master.solve(self.tolerance, rounds)
        self.solves += 1
        solved = solution.status == "optimal"
        return Box(bounds, solution, solution.values[self.master.integer_columns] if solved else np.empty(0))

    def branch(self, box: Box, column: int) -> tuple[Box, Box]:
        """The boxes below and above a fractional value."""
        down, up = (_narrowed(box, np.array([column]), np.array([up])) for up in (False, True))
        return self.solve(down), self.solve(up)

    def best_for(self, box: Box, node: int) -> Box | None:
        """The box with one node's integer columns fixed at their best values. None if there are none."""
        columns = np.flatnonzero(self.master.integer_nodes == node)
        return self._search(box, columns, None, self.solves + _SOLVES_PER_NODE)

    def round_together(self, box: Box, chosen: Indices) -> Box:
        """Round all; where that is infeasible, round each half; and turn round a single one that fails."""
        fraction = box.values[chosen] % 1
        # Exactly a half is what an odd number of small units leaves of a large one: it can only go down.
        up = (fraction >= _ROUND_UP_FROM) & (np.abs(fraction - 0.5) > _WHOLE)
        rounded = self.solve(_narrowed(box, chosen, up))
        if rounded.solution.status != "infeasible":
            return rounded
        if len(chosen) == 1:
            return self.solve(_narrowed(box, chosen, ~up))
        first, second = np.array_split(chosen, 2)
        box = self.round_together(box, first)
        return self.round_together(box, box.fractional(second)) if box.values.size else box

    def _search(self, box: Box, columns: Indices, best: Box | None, most_solves: int) -> Box | None:
        """Depth-first branch and bound on some columns. Out of solves, it ends at its first answer."""
        if not box.values.size:
            return best
        if best is not None:
            worthwhile = box.solution.objective < best.solution.objective - self.tolerance
            if not worthwhile or self.solves > most_solves:
                return best
        fractional = box.fractional(columns)
        if not len(fractional):
            return box.fixed(columns)
        for child in sorted(self.branch(box, fractional[0]), key=lambda child: child.solution.objective):
            best = self._search(child, columns, best, most_solves)
        return best


def _narrowed(box: Box, columns: Indices, up: np.ndarray) -> Floats:
    lower, upper = bounds = box.bounds.copy()
    lower[columns[up]] = np.ceil(box.values[columns[up]])
    upper[columns[~up]] = np.floor(box.values[columns[~up]])
    return bounds
