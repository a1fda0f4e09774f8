"""Sweeping up crumbs: orders too small to be worth a decision, which a linear program leaves everywhere.

They are made dearer, while no new order may begin. So each is dropped, or merged into a larger order in
another year, unless the plan cannot do without it.
"""

from dataclasses import replace

import numpy as np

from algorithms.solvers import Solution
from algorithms.year_benders.master.master import Master
from model.common import Indices
from model.costs import unit_prices
from model.linear_program import DOLLARS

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

    def sweep(self, solution: Solution, ceiling: float, tolerance: float) -> Solution:
        """From the master's latest solution, one with fewer crumbs that costs no more than `ceiling`."""
        size = CRUMB * abs(solution.objective)
        if ceiling <= solution.objective or not len(self._crumbs(solution, size)):
            return solution
        for surcharge in _SURCHARGES:
            swept = self._swept(solution, size, surcharge, tolerance)
            if swept.status == "optimal" and swept.objective <= ceiling:
                return swept
        return self._master.solve(tolerance)

    def _crumbs(self, solution: Solution, size: float) -> Indices:
        paid = self._prices * self._master.units(solution.values).ravel()[self._columns]
        return np.flatnonzero((paid > 0) & (paid < size))

    def _swept(self, solution: Solution, size: float, surcharge: float, tolerance: float) -> Solution:
        master, program, columns = self._master, self._master.layout.program, self._columns
        costs, known = program.cost.copy(), np.zeros(len(columns), dtype=bool)
        for _ in range(_ROUNDS):
            crumbs = self._crumbs(solution, size)
            if known[crumbs].all():
                break
            known[crumbs] = True
            costs[columns] = program.cost[columns] + surcharge * self._expected * known
            ordered = master.units(solution.values).ravel()[columns] > 0
            master.set_costs(costs)
            master.set_bounds(columns, program.lower[columns], np.where(ordered, program.upper[columns], 0))
            solution = master.solve(tolerance)
            if solution.status != "optimal":
                break
            solution = replace(solution, objective=float(program.cost @ solution.values))
        master.set_costs(program.cost)
        master.set_bounds(columns, program.lower[columns], program.upper[columns])
        return solution
