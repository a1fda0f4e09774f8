"""Converging the linear relaxation, of the whole tree or of single paths as a warm-up."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from campuszero.algorithms.search import Search
from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.year_benders.master.master import Master, subtree_master
from campuszero.algorithms.year_benders.sampler import Sampler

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
