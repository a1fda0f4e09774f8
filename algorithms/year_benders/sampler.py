"""One Benders iteration: operate some blocks at the master's solution, and pool their cuts.

Since a cut serves every block, a sample of the blocks teaches the master nearly as much as all of them.
Samples steer the search only. Bounds come from the master and from plans that were operated in full.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.search import Search
from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.subproblems.oracle import Operation, Oracle
from campuszero.algorithms.subproblems.recorded import Check, RecordedYears, Shortages
from campuszero.algorithms.year_benders.master.master import Master, subtree_master
from campuszero.model.common import Floats, Indices

_BATCHES, _LEAST_BATCH = 12, 4
"""A batch is a share of the tree, since the master's time grows with the tree too."""


class Errors(NamedTuple):
    """Estimates of what the master's objective misses at its solution."""

    costs: float
    """In the blocks' operations."""
    shortages: float
    """For closing the shortages. Zero only if no sampled block was short."""
    strained: float
    """The part of both that is due to strained blocks."""

    @property
    def total(self) -> float:
        return self.costs + self.shortages


class Sampler:
    def __init__(self, search: Search, master: Master) -> None:
        self._search, self._master = search, master
        instance = master.layout.instance
        self.oracle = Oracle(search, instance, master.pool.years)
        self._recorded = RecordedYears(search, instance, master.pool.years)
        self.block_count = len(instance.blocks)
        self._regimes = [master.pool.years.regime_of(block) for block in instance.blocks]
        self.batch = max(_LEAST_BATCH, self.block_count // _BATCHES)
        """So many blocks of a stratum take about as long as the master does."""
        self._probability = instance.probabilities
        self._shortage_price = 0.0
        self._random = np.random.default_rng(0)
        self._trail: Floats | None = None
        """A running mean of the master's solutions."""

    def strata(self) -> tuple[Indices, Indices]:
        """The blocks that matter, apart: those that are unlikely to be short, and the strained ones."""
        master = self._master
        strains = self.oracle.strain, self._recorded.strain
        likely = np.flatnonzero([any(s.is_high(regime) for s in strains) for regime in self._regimes])
        strained = np.union1d(likely, np.setdiff1d(master.limited_blocks, master.paying_blocks))
        return np.setdiff1d(master.paying_blocks, strained), strained

    def operate(self, values: Floats, blocks: Indices, *others: tuple[int, Floats]) -> list[Operation] | None:
        """The blocks' operations, or None if the search has to stop first.

        A shortage is the worst that is found in the nominal year and in some of the recorded ones.
        """
        master, weight = self._master, self._master.weights.sum()
        yearly_cost = abs(master.layout.program.cost @ values) / weight if weight else math.inf
        givens = master.givens(values, blocks)
        operations, cuts = self.oracle.operate(givens, yearly_cost, *others)
        master.pool.add(cuts)
        if len(operations) < len(blocks) or (worst := self._pooled(self._recorded.probe(givens))) is None:
            return None
        for block, shortage in worst.items():
            operations[block] = replace(operations[block], shortage=max(operations[block].shortage, shortage))
        return [operations[block] for block in blocks]

    def operate_unless_short(self, values: Floats, blocks: Indices) -> list[Operation] | None:
        """None as soon as one is short. They are taken in batches, the most often short first."""
        rates = [self.oracle.strain.rate(self._regimes[block]) for block in blocks]
        order, done = blocks[np.argsort(np.negative(rates), kind="stable")], dict[int, Operation]()
        for batch in np.split(order, range(2 * self.batch, len(order), 2 * self.batch)):
            operations = self.operate(values, batch)
            if operations is None or any(operation.shortage for operation in operations):
                return None
            done.update(zip(batch.tolist(), operations, strict=True))
        return [done[block] for block in blocks.tolist()]

    def holds_in_recorded_years(self, values: Floats, check: Check | None = None) -> bool:
        """Whether no block is short in any of them."""
        master = self._master
        if not master.layout.instance.recorded:
            return True
        return self._pooled(self._recorded.prove(master.givens(values, master.limited_blocks), check)) == {}

    def _pooled(self, found: Shortages | None) -> dict[int, float] | None:
        if found is None:
            return None
        for label, slopes in found.cuts:
            self._master.pool.feasibility.add(slopes, label)
        return found.worst

    def iterate(self, solution: Solution, easy_count: float, strained_count: float) -> Errors:
        """Operate about so many blocks of each stratum."""
        master, search, (easy, strained) = self._master, self._search, self.strata()
        samples = self._draw(easy, easy_count), self._draw(strained, strained_count)
        blocks, chance = (np.concatenate(parts) for parts in zip(*samples, strict=True))
        self._shortage_price = master.shortage_price(solution) or self._shortage_price
        operations = self.operate(solution.values, blocks, *self._companions(solution.values, blocks))
        if operations is None:
            return Errors(math.inf, math.inf, math.inf)
        search.iteration += 1
        search.report()

        costs, shortages = np.reshape([(one.cost, one.shortage) for one in operations], (-1, 2)).T
        missed = np.maximum(costs - solution.values[master.layout.cost_columns[blocks]], 0) * (shortages == 0)
        missed *= np.isin(blocks, master.paying_blocks) * master.weights[blocks] / chance
        shortages *= self._probability[blocks] / chance
        if shortages.any():
            # Until a feasibility cut has bound, nothing says how much a shortage will cost.
            at_risk = self._probability[np.union1d(strained, blocks[shortages > 0])].sum()
            shortages *= self._shortage_price / at_risk or (abs(solution.objective) + 1) / shortages.sum()
        return Errors(missed.sum(), shortages.sum(), (missed + shortages)[len(samples[0][0]) :].sum())

    def _companions(self, values: Floats, blocks: Indices) -> Iterable[tuple[int, Floats]]:
        """A lone block is also operated at the mean, on a core that would be idle.

        The master's solutions leap about the optimum, so a cut between them halves the iterations.
        """
        self._trail = values if self._trail is None else (self._trail + values) / 2
        return self._master.givens(self._trail, blocks).items() if len(blocks) == 1 else ()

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


_GROWTH = 1.25
_NEAR = 30
"""The sample grows once the error is within this multiple of the tolerance."""
_LOPSIDED = 3
"""It shrinks for the stratum whose error is this many times less than the other's."""
_WARM_UP_ACCURACY = 0.01
_WARM_UP_ITERATIONS = 24


def refine(
    master: Master, sampler: Sampler, accuracy: float, sample: int | None = None, *, rough: bool = False
) -> Iterator[Solution]:
    """Yield the master's solutions until it misses about the share `accuracy` of the objective at most."""
    master.restrict(master.integer_bounds)
    sample = sample or sampler.batch * 3 // 4
    sizes, last = np.full(2, float(sample)), None
    missed = tolerance = accuracy * abs(master.objective)
    while True:
        solution = master.solve(max(missed, tolerance) / 10, rough=rough, certain=True)
        yield solution
        if solution.status != "optimal":
            return
        errors, tolerance = sampler.iterate(solution, *sizes), accuracy * abs(solution.objective)
        # One sample may be lucky, so the one before has to be nearly as good.
        if max(errors.total, missed / 4 if last is not None else math.inf) <= tolerance:
            return
        if last is not None and np.array_equal(last, solution.values):
            if sizes.min() >= sampler.block_count:
                return
            sizes *= 2
        elif errors.total < _NEAR * tolerance:
            parts = errors.total - errors.strained, errors.strained
            larger, smaller = np.argsort(parts)[::-1]
            sizes[larger] = min(sizes[larger] * _GROWTH, sampler.block_count)
            if parts[smaller] < parts[larger] / _LOPSIDED:
                sizes[smaller] = max(min(sizes[smaller], len(sampler.strata()[smaller])), sample) / 2
        missed, last = errors.total, solution.values


def warm_up(search: Search, whole: Master) -> None:
    """Fill the pool on the tree's first and last paths, where iterations are cheap."""
    leaves, paths = search.instance.tree.leaves, list[Master]()
    search.phase = "warm-up"
    for leaf in (leaves[0], leaves[-1]) if len(leaves) > 2 else ():
        master = subtree_master(whole, leaf, relaxed=True)
        solutions = refine(master, Sampler(search, master), _WARM_UP_ACCURACY, sample=1)
        for _ in islice(solutions, _WARM_UP_ITERATIONS):
            if search.must_stop:
                return
        paths.append(master)
    for master in paths:
        master.solve(0.0)
        whole.follow(master)
