"""Benders iterations on a sample of the subproblems, and the loop of them that solves the relaxation.

Since a cut is valid at every node-year, a sample teaches the master nearly as much as all subproblems would.
Samples only steer the search. Bounds come from the master, and from plans whose subproblems were all solved.

References
----------
[1] W. Ben-Ameur and J. Neto, "Acceleration of cutting-plane and column generation algorithms: applications to
    network design", Networks 49(1), 3–17, 2007.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.search import Search
from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.subproblems import merit_order
from campuszero.algorithms.subproblems.evaluation import Operation
from campuszero.algorithms.subproblems.oracle import Oracle
from campuszero.algorithms.subproblems.stress import Check, Findings, StressTests
from campuszero.algorithms.year_benders.master.master import Master, subtree_master
from campuszero.model.common import Floats, Indices
from campuszero.model.operation.dispatch import Dispatches, Packed

_BATCHES, _LEAST_BATCH = 12, 4
"""A batch is a share of the tree, since the master's time grows with the tree too."""
_KEPT = 0.7
"""The weight of the past in the running mean of the master's solutions."""
_SLIGHT = 0.01
"""Of a step's peak demand. A node-year that lacks more in an outage is not worth solving whole."""


class Errors(NamedTuple):
    """Estimates of how far the master's objective understates the true cost of its solution."""

    costs: float
    """In the operating costs."""
    infeasibilities: float
    """In the cost of becoming feasible. Zero only if every sampled subproblem was feasible."""
    tight: float
    """The part of both that is due to the node-years that are often infeasible."""
    is_whole: bool = True
    """If not, some years were not solved, and the error in their costs is not known."""

    @property
    def total(self) -> float:
        return self.costs + self.infeasibilities


class Outcome(NamedTuple):
    """Of a node-year. Its costs are in the master's money, and not discounted."""

    operation: Operation | None
    """None if the whole year was not solved, since an outage was far from feasible."""
    lost_load: float
    infeasibility: float
    """The worst of the periods that were solved."""


class Sampler:
    def __init__(self, search: Search, master: Master) -> None:
        self._search, self._master = search, master
        instance = master.layout.instance
        self.oracle = Oracle(search, instance, master.pool.classes)
        self._stress = StressTests(search, instance, master.pool.classes)
        self.node_year_count = len(instance.node_years)
        self._subproblem_classes = [master.pool.classes.of(node_year) for node_year in instance.node_years]
        self.batch = max(_LEAST_BATCH, self.node_year_count // _BATCHES)
        """So many subproblems of a stratum take about as long as the master does."""
        self.is_by_merit_order = all(map(merit_order.fit, master.pool.classes.all))
        """Subproblems then take less time than the master, and nothing is done to spare them."""
        self._probability = instance.probabilities
        self._infeasibility_dual = 0.0
        self._random = np.random.default_rng(0)
        self._mean: Floats | None = None
        """A running mean of the master's solutions."""

    def strata(self) -> tuple[Indices, Indices]:
        """The node-years to sample from, in two strata: those that are seldom infeasible, and those that
        often are.
        """
        master = self._master
        rates = self.oracle.infeasibility_rates, self._stress.infeasibility_rates
        likely = np.flatnonzero(
            [any(s.is_high(subproblem_class) for s in rates) for subproblem_class in self._subproblem_classes]
        )
        paying = np.union1d(master.paying_node_years, master.losing_node_years)
        tight = np.union1d(likely, np.setdiff1d(master.limited_node_years, paying))
        return np.setdiff1d(paying, tight), tight

    def operate(
        self,
        values: Floats,
        node_years: Indices,
        *others: tuple[int, Floats],
        easing: float = 0.0,
        inexact: bool = False,
    ) -> list[Outcome] | None:
        """None if the search has to stop first. Outages come first, and recorded years last."""
        master, stress, weight = self._master, self._stress, self._master.weights.sum()
        yearly_cost = abs(master.layout.program.cost @ values) / weight if weight else math.inf
        stress.accuracy, stress.typical_cost = self.oracle.accuracy, yearly_cost
        parameters = master.parameters(values, node_years)
        parameters = {i: self._subproblem_classes[i].eased(own, easing) for i, own in parameters.items()}
        if (short := self._pooled(stress.in_outages(parameters))) is None:
            return None
        parameters = {
            index: own
            for index, own in parameters.items()
            if short.worst.get(index, 0) <= _SLIGHT * self._subproblem_classes[index].peak
        }
        others, inexact = others if parameters else (), inexact and not self.is_by_merit_order
        operations, cuts = self.oracle.operate(parameters, yearly_cost, *others, inexact=inexact)
        master.pool.add(cuts)
        if len(operations) < len(parameters) or (recorded := self._pooled(stress.probe(parameters))) is None:
            return None
        worst = short.worst | recorded.worst
        for index, operation in operations.items():
            worst[index] = max(worst.get(index, 0.0), operation.infeasibility)
        return [
            Outcome(operations.get(i), short.lost_load.get(i, 0.0), worst[i]) for i in node_years.tolist()
        ]

    def operate_if_feasible(self, values: Floats, node_years: Indices) -> Dispatches | None:
        """None as soon as one is infeasible. They are solved in batches, the most often infeasible first."""
        rates = [
            self.oracle.infeasibility_rates.rate(self._subproblem_classes[node_year])
            for node_year in node_years
        ]
        order, done = node_years[np.argsort(np.negative(rates), kind="stable")], dict[int, Packed]()
        short = self._pooled(self._stress.in_outages(self._master.parameters(values, order)))
        if short is None or short.worst:
            return None
        for batch in np.split(order, range(2 * self.batch, len(order), 2 * self.batch)):
            outcomes = self.operate(values, batch)
            if outcomes is None or any(outcome.infeasibility for outcome in outcomes):
                return None
            done |= {i: one.dispatch for i, (one, *_) in zip(batch.tolist(), outcomes, strict=True) if one}
        return Dispatches(done[node_year] for node_year in node_years.tolist())

    def prove(self, values: Floats, check: Check | None = None) -> Dispatches | None:
        """The dispatch in the outages, if every node-year gets through all its stress periods."""
        master, instance = self._master, self._master.layout.instance
        among = master.limited_node_years if instance.recorded or instance.windows else np.empty(0, np.intp)
        found = self._pooled(self._stress.prove(master.parameters(values, among), check))
        return None if found is None or found.worst else found.in_outages

    def _pooled(self, found: Findings | None) -> Findings | None:
        for label, slopes in found.feasibility if found else ():
            self._master.pool.feasibility.add(slopes, label)
        for slopes in found.optimality if found else ():
            self._master.pool.lost_load.add(slopes)
        return found

    def iterate(
        self,
        solution: Solution,
        easy_count: float,
        tight_count: float,
        *,
        smoothed: bool = False,
        easing: float = 0.0,
        inexact: bool = False,
    ) -> Errors:
        """Solve about so many subproblems of each stratum, and pool their cuts.

        The master's solutions oscillate about the optimum, and leave out most technologies, about which a
        cut then says little. So a `smoothed` iteration is at their running mean [1]. A sample of one is
        solved at both points, which uses a core that would be idle.
        """
        master, search, (easy, tight) = self._master, self._search, self.strata()
        samples = self._draw(easy, easy_count), self._draw(tight, tight_count)
        node_years, chance = (np.concatenate(parts) for parts in zip(*samples, strict=True))
        self._infeasibility_dual = master.infeasibility_dual(solution) or self._infeasibility_dual
        self._mean = (
            solution.values if self._mean is None else _KEPT * self._mean + (1 - _KEPT) * solution.values
        )
        others = master.parameters(self._mean, node_years).items() if len(node_years) == 1 else ()
        values = self._mean if smoothed and not others else solution.values
        expected = master.estimates(values, node_years)
        if (outcomes := self.operate(values, node_years, *others, easing=easing, inexact=inexact)) is None:
            return Errors(math.inf, math.inf, math.inf)
        search.iteration += 1
        search.report()

        figures = [(one.cost if one else math.nan, *others) for one, *others in outcomes]
        costs, losses, infeasibilities = np.reshape(figures, (-1, 3)).T
        if values is solution.values:
            expected[0] = values[master.layout.cost_columns[node_years]]
        missed = np.maximum(costs - expected[0], 0) * np.isin(node_years, master.paying_node_years)
        missed = np.where(infeasibilities == 0, missed + np.maximum(losses - expected[1], 0), 0.0)
        missed *= master.weights[node_years] / chance
        infeasibilities *= self._probability[node_years] / chance
        if infeasibilities.any():
            # Until a feasibility cut has bound, nothing says how much an infeasibility will cost.
            at_risk = self._probability[np.union1d(tight, node_years[infeasibilities > 0])].sum()
            infeasibilities *= (
                self._infeasibility_dual / at_risk or (abs(solution.objective) + 1) / infeasibilities.sum()
            )
        tight_part = (missed + infeasibilities)[len(samples[0][0]) :].sum()
        return Errors(missed.sum(), infeasibilities.sum(), tight_part, not np.isnan(costs).any())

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


_RISE = 0.25
"""An estimate of the error is believed if its cuts raise the bound by less than this share of the tolerance.
It misses much where infeasible years hide their costs."""
_STALLED = 3
"""A rough relaxation also ends when so many iterations have hardly raised the bound."""
_EASING = 0.05
"""Subproblems get less demand, by this share of the accuracy. At the edge of the feasible set, where the
master's solutions lie, most would be infeasible by a hair, and be solved twice."""
_FAR = 2
"""Iterations are smoothed while the error is over this multiple of the tolerance."""
_GROWTH = 1.25
_NEAR = 30
"""The sample grows once the error is within this multiple of the tolerance."""
_LOPSIDED = 3
"""It shrinks for the stratum whose error is this many times less than the other's."""
_WARM_UP_ACCURACY = 0.01
_WARM_UP_ITERATIONS = 24


def refine(
    master: Master,
    sampler: Sampler,
    accuracy: float,
    sample: int | None = None,
    *,
    rough: bool = False,
    inexact: bool = False,
) -> Iterator[Solution]:
    """Yield the master's solutions until the cuts' error is at most about the share `accuracy` of the
    objective. A `rough` loop may end before, once the bound has stalled. See `evaluate` for `inexact`.
    """
    master.restrict(master.integer_bounds)
    sample = sample or sampler.batch * 3 // 4
    sizes, last, objectives = np.full(2, float(sample)), None, deque[float](maxlen=_STALLED + 1)
    is_costly, settled = not sampler.is_by_merit_order, -math.inf
    missed = tolerance = accuracy * abs(master.objective)
    while True:
        solution = master.solve(max(missed, tolerance) / 10, rough=rough, certain=True)
        yield solution
        if solution.status != "optimal" or solution.objective <= settled:
            return
        is_new = last is None or not np.array_equal(last, solution.values)
        smoothed = is_costly and is_new and missed > _FAR * tolerance
        errors = sampler.iterate(
            solution, *sizes, smoothed=smoothed, easing=_EASING * accuracy * is_costly, inexact=inexact
        )
        tolerance = accuracy * abs(solution.objective)
        objectives.append(solution.objective)
        has_stalled = len(objectives) > _STALLED and objectives[-1] - objectives[0] <= tolerance / 2
        if rough and is_costly and has_stalled and errors.is_whole and errors.costs <= tolerance:
            return
        # One sample may be lucky, so the one before has to be nearly as good.
        is_close = max(errors.total, missed / 4 if last is not None else math.inf) <= tolerance
        is_done = is_close and errors.is_whole and not smoothed
        if is_done and not is_costly:
            return
        settled = solution.objective + _RISE * tolerance if is_done else -math.inf
        if not is_new:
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
        sampler = Sampler(search, master)
        sampler.oracle.accuracy = _WARM_UP_ACCURACY / 10
        solutions = refine(master, sampler, _WARM_UP_ACCURACY, sample=1, inexact=True)
        for _ in islice(solutions, _WARM_UP_ITERATIONS):
            if search.must_stop:
                return
        paths.append(master)
    for master in paths:
        master.solve(0.0)
        whole.objective = master.objective
        whole.follow(master.binding(), np.array([own.year - 1 for own in search.instance.node_years]))
