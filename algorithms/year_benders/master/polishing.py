"""Polishing: removing negligible orders, which a linear program leaves everywhere.

They get a penalty on their cost, while no new order may begin. So each is dropped, or merged into a larger
order in another year, unless the plan needs it.
"""

from dataclasses import replace

import numpy as np

from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.model.common import Indices
from campuszero.model.costs import unit_prices
from campuszero.model.programs.linear_program import DOLLARS
from campuszero.model.tolerances import NEGLIGIBLE_ORDER

_PENALTIES = 30.0, 1.0
"""As multiples of the order's price. The second is used if the first makes the plan too costly."""
_ROUNDS = 4
"""One round may shrink other orders until they are negligible too."""


class Polisher:
    def __init__(self, master: Master) -> None:
        self._master, program, instance = master, master.layout.program, master.layout.instance
        prices = unit_prices(instance) / DOLLARS
        free = (prices.ravel() > 0) & (program.lower[: prices.size] == 0)
        self._columns = np.setdiff1d(np.flatnonzero(free), master.integer_columns)
        self._prices = prices.ravel()[self._columns]
        self._expected = (instance.probabilities[:, None] * prices).ravel()[self._columns]
        self._known, self._penalty = np.zeros(len(self._columns), dtype=bool), 0.0

    def polish(self, solution: Solution, ceiling: float, tolerance: float) -> Solution:
        """From the master's latest solution, one with fewer negligible orders that costs no more than
        `ceiling`.

        The master keeps the penalties and bounds until `restore` is called.
        """
        if ceiling <= solution.objective or not self.finds_negligible_orders(solution):
            return solution
        for self._penalty in _PENALTIES:
            polished = self.go_on(solution, tolerance)
            if polished.status == "optimal" and polished.objective <= ceiling:
                return polished
            self.restore()
        return self._master.solve(tolerance)

    @property
    def in_use(self) -> bool:
        return bool(self._known.any())

    def go_on(self, solution: Solution, tolerance: float) -> Solution:
        """Penalise the orders that are newly negligible, and solve again. The objective returned has no
        penalties.
        """
        master, program, columns = self._master, self._master.layout.program, self._columns
        for _ in range(_ROUNDS):
            if (
                solution.status != "optimal"
                or self._known[negligible := self._negligible_orders(solution)].all()
            ):
                break
            self._known[negligible], costs = True, program.cost.copy()
            costs[columns] += self._penalty * self._expected * self._known
            ordered = master.units(solution.values).ravel()[columns] > 0
            master.set_costs(costs)
            master.set_bounds(columns, program.lower[columns], np.where(ordered, program.upper[columns], 0))
            solution = master.solve(tolerance)
        if solution.status != "optimal":
            return solution
        return replace(solution, objective=program.objective(solution.values))

    def restore(self) -> None:
        if self.in_use:
            program, self._known[:] = self._master.layout.program, False
            self._master.set_costs(program.cost)
            self._master.set_bounds(self._columns, program.lower[self._columns], program.upper[self._columns])

    def finds_negligible_orders(self, solution: Solution) -> bool:
        return len(self._negligible_orders(solution)) > 0

    def _negligible_orders(self, solution: Solution) -> Indices:
        size = NEGLIGIBLE_ORDER * abs(self._master.layout.program.objective(solution.values))
        paid = self._prices * self._master.units(solution.values).ravel()[self._columns]
        return np.flatnonzero((paid > 0) & (paid < size))
