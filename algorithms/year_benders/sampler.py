"""Benders iterations on a sample of the subproblems, and the loop of them that solves the relaxation.

Since a cut is valid at every node-year, a sample teaches the master nearly as much as all subproblems would.
Samples only steer the search. Bounds come from the master, and from plans whose subproblems were all solved.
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
from campuszero.algorithms.subproblems.recorded import Check, Infeasibilities, RecordedYears
from campuszero.algorithms.year_benders.master.master import Master, subtree_master
from campuszero.model.common import Floats, Indices

_BATCHES, _LEAST_BATCH = 12, 4
"""A batch is a share of the tree, since the master's time grows with the tree too."""


class Errors(NamedTuple):
    """Estimates of how far the master's objective understates the true cost of its solution."""

    costs: float
    """In the operating costs."""
    infeasibilities: float
    """In the cost of becoming feasible. Zero only if every sampled subproblem was feasible."""
    tight: float
    """The part of both that is due to the node-years that are often infeasible."""

    @property
    def total(self) -> float:
        return self.costs + self.infeasibilities


class Sampler:
    def __init__(self, search: Search, master: Master) -> None:
        self._search, self._master = search, master
        instance = master.layout.instance
        self.oracle = Oracle(search, instance, master.pool.classes)
        self._recorded = RecordedYears(search, instance, master.pool.classes)
        self.node_year_count = len(instance.node_years)
        self._subproblem_classes = [master.pool.classes.of(node_year) for node_year in instance.node_years]
        self.batch = max(_LEAST_BATCH, self.node_year_count // _BATCHES)
        """So many subproblems of a stratum take about as long as the master does."""
        self._probability = instance.probabilities
        self._infeasibility_dual = 0.0
        self._random = np.random.default_rng(0)
        self._trail: Floats | None = None
        """A running mean of the master's solutions."""

    def strata(self) -> tuple[Indices, Indices]:
        """The node-years to sample from, in two strata: those that are seldom infeasible, and those that
        often are.
        """
        master = self._master
        rates = self.oracle.infeasibility_rates, self._recorded.infeasibility_rates
        likely = np.flatnonzero(
            [any(s.is_high(subproblem_class) for s in rates) for subproblem_class in self._subproblem_classes]
        )
        tight = np.union1d(likely, np.setdiff1d(master.limited_node_years, master.paying_node_years))
        return np.setdiff1d(master.paying_node_years, tight), tight

    def operate(
        self, values: Floats, node_years: Indices, *others: tuple[int, Floats]
    ) -> list[Operation] | None:
        """The outcomes of the node-years' subproblems, or None if the search has to stop first.

        Each infeasibility is the worst of the nominal year and some of the recorded ones.
        """
        master, weight = self._master, self._master.weights.sum()
        yearly_cost = abs(master.layout.program.cost @ values) / weight if weight else math.inf
        parameters = master.parameters(values, node_years)
        operations, cuts = self.oracle.operate(parameters, yearly_cost, *others)
        master.pool.add(cuts)
        if (
            len(operations) < len(node_years)
            or (worst := self._pooled(self._recorded.probe(parameters))) is None
        ):
            return None
        for node_year, infeasibility in worst.items():
            operations[node_year] = replace(
                operations[node_year], infeasibility=max(operations[node_year].infeasibility, infeasibility)
            )
        return [operations[node_year] for node_year in node_years]

    def operate_if_feasible(self, values: Floats, node_years: Indices) -> list[Operation] | None:
        """None as soon as one is infeasible. They are solved in batches, the most often infeasible first."""
        rates = [
            self.oracle.infeasibility_rates.rate(self._subproblem_classes[node_year])
            for node_year in node_years
        ]
        order, done = node_years[np.argsort(np.negative(rates), kind="stable")], dict[int, Operation]()
        for batch in np.split(order, range(2 * self.batch, len(order), 2 * self.batch)):
            operations = self.operate(values, batch)
            if operations is None or any(operation.infeasibility for operation in operations):
                return None
            done.update(zip(batch.tolist(), operations, strict=True))
        return [done[node_year] for node_year in node_years.tolist()]

    def holds_in_recorded_years(self, values: Floats, check: Check | None = None) -> bool:
        """Whether every node-year is feasible in all of them."""
        master = self._master
        if not master.layout.instance.recorded:
            return True
        return (
            self._pooled(self._recorded.prove(master.parameters(values, master.limited_node_years), check))
            == {}
        )

    def _pooled(self, found: Infeasibilities | None) -> dict[int, float] | None:
        if found is None:
            return None
        for label, slopes in found.cuts:
            self._master.pool.feasibility.add(slopes, label)
        return found.worst

    def iterate(self, solution: Solution, easy_count: float, tight_count: float) -> Errors:
        """Solve about so many subproblems of each stratum, and pool their cuts."""
        master, search, (easy, tight) = self._master, self._search, self.strata()
        samples = self._draw(easy, easy_count), self._draw(tight, tight_count)
        node_years, chance = (np.concatenate(parts) for parts in zip(*samples, strict=True))
        self._infeasibility_dual = master.infeasibility_dual(solution) or self._infeasibility_dual
        operations = self.operate(solution.values, node_years, *self._companions(solution.values, node_years))
        if operations is None:
            return Errors(math.inf, math.inf, math.inf)
        search.iteration += 1
        search.report()

        costs, infeasibilities = np.reshape([(one.cost, one.infeasibility) for one in operations], (-1, 2)).T
        missed = np.maximum(costs - solution.values[master.layout.cost_columns[node_years]], 0) * (
            infeasibilities == 0
        )
        missed *= np.isin(node_years, master.paying_node_years) * master.weights[node_years] / chance
        infeasibilities *= self._probability[node_years] / chance
        if infeasibilities.any():
            # Until a feasibility cut has bound, nothing says how much an infeasibility will cost.
            at_risk = self._probability[np.union1d(tight, node_years[infeasibilities > 0])].sum()
            infeasibilities *= (
                self._infeasibility_dual / at_risk or (abs(solution.objective) + 1) / infeasibilities.sum()
            )
        return Errors(
            missed.sum(), infeasibilities.sum(), (missed + infeasibilities)[len(samples[0][0]) :].sum()
        )

    def _companions(self, values: Floats, node_years: Indices) -> Iterable[tuple[int, Floats]]:
        """If the sample holds one subproblem, a second cut is made at the running mean of the master's
        solutions.

        Those solutions oscillate about the optimum, so this halves the iterations, and uses a core that would
        be idle. Larger samples gain nothing from it.
        """
        self._trail = values if self._trail is None else (self._trail + values) / 2
        return self._master.parameters(self._trail, node_years).items() if len(node_years) == 1 else ()

    def _draw(self, node_years: Indices, count: float) -> tuple[Indices, Floats]:
        """Systematic sampling that favours likely node-years. Returns those drawn, and their chances."""
        if count >= len(node_years):
            return node_years, np.ones(len(node_years))
        preference = np.sqrt(self._probability[node_years])
        chance = np.minimum(count * preference / preference.sum(), 1)
        order = self._random.permutation(len(node_years))
        marks = np.floor(np.r_[0, chance[order].cumsum()] + self._random.random())
        drawn = order[np.diff(marks) > 0]
        return node_years[drawn], chance[drawn]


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
    """Yield the master's solutions until the cuts' error is at most about the share `accuracy` of the
    objective.
    """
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
            if sizes.min() >= sampler.node_year_count:
                return
            sizes *= 2
        elif errors.total < _NEAR * tolerance:
            parts = errors.total - errors.tight, errors.tight
            larger, smaller = np.argsort(parts)[::-1]
            sizes[larger] = min(sizes[larger] * _GROWTH, sampler.node_year_count)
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
