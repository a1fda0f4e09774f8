"""Sweeping up crumbs: orders too small to be worth a decision, which a linear program leaves everywhere.

They are made dearer, while no new order may begin. So each is dropped, or merged into a larger order in
another year, unless the plan cannot do without it.
"""

from dataclasses import replace

import numpy as np

from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.model.common import Indices
from campuszero.model.costs import unit_prices
from campuszero.model.programs.linear_program import DOLLARS

CRUMB = 5e-4
"""An order that costs less than this share of the whole plan is one."""
_SURCHARGES = 30.0, 1.0
"""As multiples of a crumb's price. The second serves if the first makes the plan too dear."""
_ROUNDS = 4
"""A sweep may shrink other orders to crumbs."""


class Broom:
    def __init__(self, master: Master) -> None:
        self._master, program, instance = master, master.layout.program, master.layout.instance
        prices = unit_prices(instance) / DOLLARS
        free = (prices.ravel() > 0) & (program.lower[: prices.size] == 0)
        self._columns = np.setdiff1d(np.flatnonzero(free), master.integer_columns)
        self._prices = prices.ravel()[self._columns]
        self._expected = (instance.probabilities[:, None] * prices).ravel()[self._columns]
        self._known, self._surcharge = np.zeros(len(self._columns), dtype=bool), 0.0

    def sweep(self, solution: Solution, ceiling: float, tolerance: float) -> Solution:
        """From the master's latest solution, one with fewer crumbs that costs no more than `ceiling`.

        The master then stays as it was changed for that, until the broom is put away.
        """
        if ceiling <= solution.objective or not self.finds_crumbs(solution):
            return solution
        for self._surcharge in _SURCHARGES:
            swept = self.go_on(solution, tolerance)
            if swept.status == "optimal" and swept.objective <= ceiling:
                return swept
            self.put_away()
        return self._master.solve(tolerance)

    @property
    def in_use(self) -> bool:
        return bool(self._known.any())

    def go_on(self, solution: Solution, tolerance: float) -> Solution:
        """Sweep up what is new in the master's latest solution. The objective is without surcharges."""
        master, program, columns = self._master, self._master.layout.program, self._columns
        for _ in range(_ROUNDS):
            if solution.status != "optimal" or self._known[crumbs := self._crumbs(solution)].all():
                break
            self._known[crumbs], costs = True, program.cost.copy()
            costs[columns] += self._surcharge * self._expected * self._known
            ordered = master.units(solution.values).ravel()[columns] > 0
            master.set_costs(costs)
            master.set_bounds(columns, program.lower[columns], np.where(ordered, program.upper[columns], 0))
            solution = master.solve(tolerance)
        if solution.status != "optimal":
            return solution
        return replace(solution, objective=program.objective(solution.values))

    def put_away(self) -> None:
        if self.in_use:
            program, self._known[:] = self._master.layout.program, False
            self._master.set_costs(program.cost)
            self._master.set_bounds(self._columns, program.lower[self._columns], program.upper[self._columns])

    def finds_crumbs(self, solution: Solution) -> bool:
        return len(self._crumbs(solution)) > 0

    def _crumbs(self, solution: Solution) -> Indices:
        size = CRUMB * abs(self._master.layout.program.objective(solution.values))
        paid = self._prices * self._master.units(solution.values).ravel()[self._columns]
        return np.flatnonzero((paid > 0) & (paid < size))
