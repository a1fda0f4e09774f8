"""Solving the master within bounds on its integer columns, and narrowing those bounds.

Bounds are arrays with a row of lower and a row of upper bounds. A node's totals come before its years.
"""

import math
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.model.common import Floats, Indices

_WHOLE = 1e-6
_ROUND_UP_FROM = 0.35
"""A unit too many is usually built a little early, while one too few has to be replaced by dearer means."""
_ROUNDS = 2
"""Of separation for one LP. With fewer cuts its optimum is still a bound."""
_RUINOUS = 1.0
"""A rounding has failed once it adds this share to the objective. To prove it infeasible takes far longer."""
_SOLVES_PER_NODE = 40
_WORTHWHILE = 3
"""A node's search ignores gains under this multiple of the tolerance."""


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

    def solve(
        self, bounds: Floats, rounds: float = _ROUNDS, cutoff: float = math.inf, *, certain: bool = False
    ) -> Box:
        self.master.restrict(bounds, self.margin)
        solution = self.master.solve(self.tolerance, rounds, cutoff, certain=certain)
        self.solves += 1
        solved = solution.status == "optimal"
        return Box(bounds, solution, self.master.integer_values(solution, bounds) if solved else np.empty(0))

    def branch(self, box: Box, column: int, cutoff: float) -> tuple[Box, Box]:
        """The boxes below and above a fractional value. One that is infeasible is certainly so."""
        down, up = (_narrowed(box, np.array([column]), np.array([up])) for up in (False, True))
        return self.solve(down, cutoff=cutoff, certain=True), self.solve(up, cutoff=cutoff, certain=True)

    def best_for(self, box: Box, node: int) -> Box | None:
        """The box with one node's integer columns fixed at their best values. None if there are none."""
        columns = np.flatnonzero(self.master.integer_nodes == node)
        return self._search(box, columns, None, self.solves + _SOLVES_PER_NODE)

    def round_together(self, box: Box, chosen: Indices) -> Box:
        """Round all; where that fails, round each half; and turn round a single one that fails."""
        up, objective = _likely_up(box, chosen), box.solution.objective
        rounded = self.solve(_narrowed(box, chosen, up), cutoff=objective + _RUINOUS * abs(objective) + 1)
        if rounded.values.size:
            return rounded
        if len(chosen) == 1:
            return self.solve(_narrowed(box, chosen, ~up))
        first, second = np.array_split(chosen, 2)
        box = self.round_together(box, first)
        return self.round_together(box, box.fractional(second)) if box.values.size else box

    def _search(self, box: Box, columns: Indices, best: Box | None, most_solves: int) -> Box | None:
        """Depth-first branch and bound on some columns. Out of solves, it ends at its first answer."""

        def cutoff() -> float:
            if best is None:
                return math.inf
            worthwhile = best.solution.objective - _WORTHWHILE * self.tolerance
            return worthwhile if self.solves <= most_solves else -math.inf

        if not box.values.size or box.solution.objective >= cutoff():
            return best
        column = box.fractional(columns)[:1]
        if not len(column):  # it may only look cheap for want of rows
            box = self.solve(box.bounds, math.inf, cutoff())
            if not box.values.size or box.solution.objective >= cutoff():
                return best
            column = box.fractional(columns)[:1]
        if not len(column):
            return box.fixed(columns)
        up = _likely_up(box, column)
        children = [self.solve(_narrowed(box, column, up), cutoff=cutoff())]
        rise = children[0].solution.objective - box.solution.objective
        if rise <= _WORTHWHILE * self.tolerance or _is_half(box, column).all():
            best = self._search(children.pop(), columns, best, most_solves)  # the other can hardly be better
        if box.solution.objective < cutoff():
            children.append(self.solve(_narrowed(box, column, ~up), cutoff=cutoff()))
        for child in sorted(children, key=lambda child: child.solution.objective):
            best = self._search(child, columns, best, most_solves)
        return best


def _likely_up(box: Box, columns: Indices) -> np.ndarray:
    return (box.values[columns] % 1 >= _ROUND_UP_FROM) & ~_is_half(box, columns)


def _is_half(box: Box, columns: Indices) -> np.ndarray:
    """Exactly a half is what an odd number of small units leaves of a large one: it can only go down."""
    return np.abs(box.values[columns] % 1 - 0.5) <= _WHOLE


def _narrowed(box: Box, columns: Indices, up: np.ndarray) -> Floats:
    lower, upper = bounds = box.bounds.copy()
    lower[columns[up]] = np.ceil(box.values[columns[up]])
    upper[columns[~up]] = np.floor(box.values[columns[~up]])
    return bounds
