"""One Benders iteration: operate some blocks at the master's solution, and pool their cuts.

Since a cut serves every block, a sample of the blocks teaches the master nearly as much as all of them.
Samples steer the search only. Bounds come from the master and from plans that were operated in full.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.search import Search
from algorithms.solvers import Solution
from algorithms.year_benders.master import Master
from algorithms.year_benders.oracle import Operation, Oracle
from model.common import Floats, Indices


class Errors(NamedTuple):
    """Estimates of what the master's objective misses at its solution."""

    costs: float
    """In the blocks' purchases."""
    shortages: float
    """For closing the shortages. Zero only if no sampled block was short."""

    @property
    def total(self) -> float:
        return self.costs + self.shortages


class Sampler:
    def __init__(self, search: Search, master: Master) -> None:
        self._search, self._master = search, master
        instance = master.layout.instance
        self.oracle = Oracle(search, instance, master.pool.features)
        self.block_count = len(instance.blocks)
        self._free_blocks = np.setdiff1d(master.paying_blocks, master.limited_blocks)
        self.counts = len(self._free_blocks), len(master.limited_blocks)
        """Of the blocks without and with a purchase limit that there are to draw from."""
        self._probability = instance.probabilities
        self._random = np.random.default_rng(0)

    def operate(self, values: Floats, blocks: Indices) -> list[Operation] | None:
        """The blocks' operations, or None if the search has to stop first."""
        master, weight = self._master, self._master.weights.sum()
        yearly_cost = master.layout.program.cost @ values / weight if weight else math.inf
        operations, cuts = self.oracle.operate(master.inputs(values, blocks), yearly_cost)
        master.pool.add(cuts)
        return [operations[block] for block in blocks] if len(operations) == len(blocks) else None

    def iterate(self, solution: Solution, free_count: float, limited_count: float) -> Errors:
        """Operate about so many of the blocks without and with a purchase limit."""
        master, search = self._master, self._search
        samples = self._draw(self._free_blocks, free_count), self._draw(master.limited_blocks, limited_count)
        blocks, chance = (np.concatenate(parts) for parts in zip(*samples, strict=True))
        shortage_price = master.shortage_price(solution)
        operations = self.operate(solution.values, blocks)
        if operations is None:
            return Errors(math.inf, math.inf)
        search.iteration += 1
        search.report()

        costs = np.array([0.0 if operation.shortage else operation.cost for operation in operations])
        missed = np.maximum(costs - solution.values[master.layout.cost_columns[blocks]], 0)
        cost_error = float(missed @ (master.weights[blocks] / chance))
        shortage = np.array([operation.shortage for operation in operations]) @ (
            self._probability[blocks] / chance
        )
        if not shortage:
            return Errors(cost_error, 0.0)
        mean_shortage = shortage / self._probability[master.limited_blocks].sum()
        # While no feasibility cut binds, nothing says how much a shortage will cost.
        return Errors(cost_error, float(mean_shortage * shortage_price) or solution.objective + 1)

    def _draw(self, blocks: Indices, count: float) -> tuple[Indices, Floats]:
        """Systematic sampling that favours likely blocks. Returns those drawn, and their chances."""
        if count >= len(blocks):
            return blocks, np.ones(len(blocks))
        preference = np.sqrt(self._probability[blocks])
        chance = np.minimum(count * preference / preference.sum(), 1)
        order = self._random.permutation(len(blocks))
        marks = np.floor(np.r_[0, chance[order].cumsum()] + self._random.random())
        drawn = order[np.diff(marks) > 0]
        return blocks[drawn], chance[drawn]
