"""The least value of a sum of the plan's orders, over all plans that cost no more than a ceiling.

It is the master's relaxation with its objective moved into a row. Cuts understate costs, so its optimum is a
true bound at any time, and they are added until its solution really keeps the ceiling.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from campuszero.algorithms.search import Search
from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.year_benders.accuracy import FIRST_GAP, GAP_SHARE
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.algorithms.year_benders.master.pool import Pool
from campuszero.algorithms.year_benders.master.program import master_program
from campuszero.algorithms.year_benders.sampler import Sampler, refine
from campuszero.model.common import Floats
from campuszero.model.programs.linear_program import DOLLARS

_COST_WEIGHT = 1e-3
"""Of the cost beside the sum. Where the ceiling does not bind, it keeps the rest of the plan sensible."""


class _CappedMaster(Master):
    """Its first row caps the cost. Solutions are given in money, as if the cost were still the objective."""

    def solve(
        self, tolerance: float, rounds: float = math.inf, cutoff: float = math.inf, **options: bool
    ) -> Solution:
        solution = super().solve(tolerance, rounds, certain=True)  # The best plan keeps the ceiling.
        if solution.status != "optimal":
            return solution
        self.objective = self.layout.program.objective(solution.values)
        cost_dual = _COST_WEIGHT - min(solution.row_duals[0], 0.0)
        return replace(solution, objective=self.objective, row_duals=solution.row_duals / cost_dual)


class Extremes:
    def __init__(self, search: Search, pool: Pool, ceiling: float) -> None:
        layout = master_program(search.instance, pool.classes, relaxed=True)
        program = replace(
            layout.program,
            matrix=sparse.vstack([sparse.csr_array([layout.program.cost]), layout.program.matrix], "csr"),
            row_lower=np.r_[-np.inf, layout.program.row_lower],
            row_upper=np.r_[ceiling / DOLLARS - layout.program.offset, layout.program.row_upper],
        )
        self._search, self._cost = search, program.cost
        self._master = _CappedMaster(search, replace(layout, program=program), pool)
        self._sampler, self._accuracy = Sampler(search, self._master), GAP_SHARE * search.target_gap
        self._sampler.oracle.accuracy = min(self._accuracy / 10, self._sampler.oracle.accuracy)

    def least(self, weights: Floats) -> float:
        """`weights` are money, by column of the flattened plan. −inf if the search has to stop first."""
        master, total = self._master, np.pad(weights, (0, len(self._cost) - len(weights)))
        master.set_costs(total + _COST_WEIGHT * self._cost)
        # Samples can miss the one node-year that a solution exploits, so a small gap ends on all of them.
        everything = [self._sampler.node_year_count] * (self._search.target_gap < FIRST_GAP)
        for sample in None, *everything:
            for _ in refine(master, self._sampler, self._accuracy, sample):
                pass
        master.set_costs(total)
        solution = master.solve(self._accuracy * abs(master.objective) / 10)
        return float(total @ solution.values) if solution.status == "optimal" else -math.inf
