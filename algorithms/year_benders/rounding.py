"""Whole units from the master's relaxation, by diving down the tree one stage at a time."""

import math

import numpy as np

from algorithms.solvers import Solution
from algorithms.year_benders.master import Master
from model.common import Floats, Indices

_WHOLE = 1e-6
_ROUND_UP_FROM = 0.35
"""A unit too many is usually built a little early, while one too few has to be replaced by dearer means."""
_HASTY_ROUNDS = 2


class Dive:
    """Each round bounds the earliest fractional column of every node in a stage, and solves the LP again.

    A node's totals come before its years. A careful dive tries both directions for each total.
    """

    def __init__(self, master: Master, tolerance: float, margin: float, *, careful: bool) -> None:
        self._master, self._tolerance, self._margin, self._careful = master, tolerance, margin, careful
        instance, program, columns = master.layout.instance, master.layout.program, master.integer_columns
        tree, totals = instance.tree, master.layout.total_columns
        self._totals = totals.size
        per_node = len(instance.technologies) * tree.years_per_stage
        self._node = np.r_[np.arange(len(totals)).repeat(totals.shape[1]), columns[totals.size :] // per_node]
        self._stage = np.array([node.stage for node in tree.nodes])[self._node]
        self._bounds = np.array([program.lower[columns], program.upper[columns]])

    def run(self, totals: Floats | None = None) -> Floats | None:
        """The values of the integer columns, or None at a dead end. Given totals are kept."""
        if totals is not None:
            self._bounds[:, : self._totals] = totals
        if not self._bounds.size:
            return self._bounds[0]
        solution = self._solve(self._bounds)
        for stage in np.unique(self._stage):
            current = self._stage == stage
            while solution.status == "optimal":
                values = solution.values[self._master.integer_columns]
                fractional = np.flatnonzero(current & (np.abs(values - values.round()) > _WHOLE))
                if not len(fractional):
                    self._bounds[:, current] = values[current].round()
                    break
                earliest = fractional[np.unique(self._node[fractional], return_index=True)[1]]
                if self._careful and fractional[0] < self._totals:
                    solution = self._compare(fractional[:1], values)
                else:
                    solution = self._round(earliest, values)
        return self._bounds[0] if solution.status == "optimal" else None

    def _round(self, chosen: Indices, values: Floats) -> Solution:
        """Round all; where that is infeasible, round each half; and turn round a single one that fails."""
        fraction = values[chosen] % 1
        # Exactly a half is what an odd number of small units leaves of a large one: it can only go down.
        up = (fraction >= _ROUND_UP_FROM) & (np.abs(fraction - 0.5) > _WHOLE)
        bounds = self._bounded(chosen, values, up)
        solution = self._solve(bounds)
        if solution.status == "infeasible" and len(chosen) > 1:
            first, second = np.array_split(chosen, 2)
            solution = self._round(first, values)
            return self._round(second, values) if solution.status == "optimal" else solution
        if solution.status == "infeasible":
            bounds = self._bounded(chosen, values, ~up)
            solution = self._solve(bounds)
        self._bounds = bounds
        return solution

    def _compare(self, chosen: Indices, values: Floats) -> Solution:
        options = [self._bounded(chosen, values, np.array([up])) for up in (False, True)]
        solution, self._bounds = min(
            ((self._solve(b), b) for b in options), key=lambda tried: tried[0].objective
        )
        return solution

    def _bounded(self, chosen: Indices, values: Floats, up: np.ndarray) -> Floats:
        lower, upper = bounds = self._bounds.copy()
        lower[chosen[up]], upper[chosen[~up]] = np.ceil(values[chosen[up]]), np.floor(values[chosen[~up]])
        return bounds

    def _solve(self, bounds: Floats) -> Solution:
        self._master.restrict(bounds[0], bounds[1], self._margin)
        return self._master.solve(self._tolerance, rounds=math.inf if self._careful else _HASTY_ROUNDS)
