"""Solving the master's LP within bounds on its integer columns, and tightening those bounds.

Bounds are arrays with a row of lower and a row of upper bounds. A node's total orders come before those of
its single years.
"""

import math
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.model.common import Floats, Indices
from campuszero.model.tolerances import INTEGRALITY

_ROUND_UP_FROM = 0.35
"""A unit too many is usually built a little early, while one too few has to be replaced by dearer means."""
_ROUNDS = 2
"""Rounds of separation for one LP. With fewer cuts its optimum is still a bound."""
_RUINOUS = 1.0
"""A rounding has failed once it adds this share to the objective. To prove it infeasible takes far longer."""
_COSTLY = 2
"""A rounding is costly once it adds this multiple of the tolerance."""
_SOLVES_PER_NODE = 40
_WORTHWHILE = 3
"""A node's search ignores gains under this multiple of the tolerance."""


class BranchNode(NamedTuple):
    """A branch-and-bound node: bounds on the integer columns, and the master's LP within them."""

    bounds: Floats
    solution: Solution
    values: Floats
    """Of the integer columns; empty unless the LP was solved."""

    def fractional(self, among: Indices) -> Indices:
        return among[np.abs(self.values[among] - self.values[among].round()) > INTEGRALITY]

    def fixed(self, among: Indices) -> "BranchNode":
        bounds = self.bounds.copy()
        bounds[:, among] = self.values[among].round()
        return self._replace(bounds=bounds)


class Rounding:
    def __init__(self, master: Master, tolerance: float, margin: float = 0.0) -> None:
        self.master, self.tolerance, self.margin = master, tolerance, margin
        self.solves = 0

    def solve(
        self, bounds: Floats, rounds: float = _ROUNDS, cutoff: float = math.inf, *, certain: bool = False
    ) -> BranchNode:
        self.master.restrict(bounds, self.margin)
        solution = self.master.solve(self.tolerance, rounds, cutoff, certain=certain)
        self.solves += 1
        solved = solution.status == "optimal"
        return BranchNode(
            bounds, solution, self.master.integer_values(solution, bounds) if solved else np.empty(0)
        )

    def branch(self, branch_node: BranchNode, column: int, cutoff: float) -> tuple[BranchNode, BranchNode]:
        """The two children of a fractional value. Infeasibility of either is confirmed from a cold start."""
        down, up = (_narrowed(branch_node, np.array([column]), np.array([up])) for up in (False, True))
        return self.solve(down, cutoff=cutoff, certain=True), self.solve(up, cutoff=cutoff, certain=True)

    def best_for(self, branch_node: BranchNode, node: int) -> BranchNode | None:
        """With the integer columns of one node of the scenario tree fixed at their best values, if there are
        any.
        """
        columns = np.flatnonzero(self.master.integer_nodes == node)
        return self._search(branch_node, columns, None, self.solves + _SOLVES_PER_NODE)

    def round_together(self, branch_node: BranchNode, chosen: Indices) -> BranchNode:
        """Round all at once. If that fails, round each half in turn. A single column is also tried the other
        way, if the first is costly.
        """
        up, objective = _likely_up(branch_node, chosen), branch_node.solution.objective
        rounded = self.solve(
            _narrowed(branch_node, chosen, up), cutoff=objective + _RUINOUS * abs(objective) + 1
        )
        rise = rounded.solution.objective - objective if rounded.values.size else math.inf
        if len(chosen) == 1 and rise > _COSTLY * self.tolerance:
            other = self.solve(_narrowed(branch_node, chosen, ~up), cutoff=objective + rise)
            is_better = other.values.size and other.solution.objective < objective + rise
            return other if is_better else rounded
        if rounded.values.size:
            return rounded
        first, second = np.array_split(chosen, 2)
        branch_node = self.round_together(branch_node, first)
        return (
            self.round_together(branch_node, branch_node.fractional(second))
            if branch_node.values.size
            else branch_node
        )

    def _search(
        self, branch_node: BranchNode, columns: Indices, best: BranchNode | None, most_solves: int
    ) -> BranchNode | None:
        """Depth-first branch and bound on some columns. Past `most_solves`, it returns its first solution."""

        def cutoff() -> float:
            if best is None:
                return math.inf
            worthwhile = best.solution.objective - _WORTHWHILE * self.tolerance
            return worthwhile if self.solves <= most_solves else -math.inf

        if not branch_node.values.size or branch_node.solution.objective >= cutoff():
            return best
        column = branch_node.fractional(columns)[:1]
        if not len(column):  # it may only look cheap for want of rows
            branch_node = self.solve(branch_node.bounds, math.inf, cutoff())
            if not branch_node.values.size or branch_node.solution.objective >= cutoff():
                return best
            column = branch_node.fractional(columns)[:1]
        if not len(column):
            return branch_node.fixed(columns)
        up = _likely_up(branch_node, column)
        children = [self.solve(_narrowed(branch_node, column, up), cutoff=cutoff())]
        rise = children[0].solution.objective - branch_node.solution.objective
        if rise <= _WORTHWHILE * self.tolerance or _is_half(branch_node, column).all():
            best = self._search(children.pop(), columns, best, most_solves)  # the other can hardly be better
        if branch_node.solution.objective < cutoff():
            children.append(self.solve(_narrowed(branch_node, column, ~up), cutoff=cutoff()))
        for child in sorted(children, key=lambda child: child.solution.objective):
            best = self._search(child, columns, best, most_solves)
        return best


def _likely_up(branch_node: BranchNode, columns: Indices) -> np.ndarray:
    return (branch_node.values[columns] % 1 >= _ROUND_UP_FROM) & ~_is_half(branch_node, columns)


def _is_half(branch_node: BranchNode, columns: Indices) -> np.ndarray:
    """Exactly a half is what an odd number of small units leaves of a large one: it can only go down."""
    return np.abs(branch_node.values[columns] % 1 - 0.5) <= INTEGRALITY


def _narrowed(branch_node: BranchNode, columns: Indices, up: np.ndarray) -> Floats:
    lower, upper = bounds = branch_node.bounds.copy()
    lower[columns[up]] = np.ceil(branch_node.values[columns[up]])
    upper[columns[~up]] = np.floor(branch_node.values[columns[~up]])
    return bounds
