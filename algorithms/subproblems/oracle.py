"""Operating many blocks at the master's givens, on threads, and none of them twice."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.subproblems import merit_order
from campuszero.algorithms.subproblems.classes import Regime, Years
from campuszero.algorithms.subproblems.cuts import cuts_for, shortage_cuts
from campuszero.algorithms.subproblems.problem import Answer, BlockProblem
from campuszero.algorithms.subproblems.solve import Means, Solve, Tolerance, solve_block
from campuszero.model.common import Floats
from campuszero.model.instance import Block, Instance
from campuszero.model.operation.dispatch import Packed

_AT_PENALTY = 0.99
"""A limit whose price is this share of the penalty was broken."""
_STEEPER = 1, 30, 3e4
"""Multiples of the mild penalty on a shortage, each for where the one before is too low. With the first, a
block that is short still gives a cut on its cost, and one that is not too steep."""


@dataclass(frozen=True, eq=False)
class Operation:
    """How a block does on its givens."""

    dispatch: Packed
    cost: float
    """Of the dispatch, in the master's money, not discounted."""
    shortage: float
    """MWh and tonnes by which it breaks rows and limits. 0 unless no dispatch can keep them."""


class Cuts(NamedTuple):
    """Each is slopes by regime and given."""

    optimality: list[Floats]
    feasibility: list[Floats]


class Solved(NamedTuple):
    operation: Operation
    cuts: Cuts
    passed_to: list[Means]
    """What settled each solve."""
    limit_prices: Floats
    """Of the first solve, as shares of its penalty."""


def operate_block(
    least: BlockProblem,
    accuracy: float,
    typical_cost: float,
    solver: Solve,
    paying: Sequence[Regime],
    limited: Sequence[Regime],
) -> Solved:
    """`least` is the block's problem with no weight on its cost.

    The cost is found to within the share `accuracy` of itself and of `typical_cost`. If that is infinite,
    only a shortage is sought. Optimality cuts are made for the regimes that are `paying`, and feasibility
    cuts for those that are `limited`.
    """
    regime, cuts, passed_to, prices = least.regime, Cuts([], []), list[Means](), list[Floats]()
    tolerance = Tolerance(accuracy, max(accuracy * typical_cost, least.row_round_off * regime.dearest))

    def solve(problem: BlockProblem) -> Answer:
        answer, slopes, means = solve_block(problem, tolerance, solver)
        if problem.weight and (problem.penalty <= regime.mild_penalty or not answer.shortage):
            cuts.optimality.append(cuts_for(problem, answer, paying, slopes))
        elif answer.shortage and not problem.weight:
            cuts.feasibility.extend(shortage_cuts(problem, answer, limited, slopes))
        passed_to.append(means)
        prices.append(answer.prices.limits / problem.penalty)
        return answer

    def outcome(answer: Answer) -> Solved:
        operation = Operation(Packed.of(answer.dispatch), answer.cost, answer.shortage)
        return Solved(operation, cuts, passed_to, prices[0])

    if typical_cost == math.inf or (regime.may_fall_short and not regime.has_costs(least.given)):
        return outcome(solve(least))
    safest = None
    # After a like block was short, so is this one mostly. Where the markets fit, its cost can then wait.
    if (
        merit_order.fit(regime)
        and least.likely_prices is not None
        and least.likely_prices.max() > _AT_PENALTY
    ):
        safest = solve(least)
        if safest.shortage:
            return outcome(safest)
    for times in _STEEPER:
        cheapest = solve(replace(least, weight=1.0, penalty=times * regime.mild_penalty))
        if not cheapest.shortage:
            return outcome(cheapest)
        safest = safest or solve(replace(least, likely_prices=prices[-1]))
        if safest.shortage:
            break
    assert safest is not None
    return outcome(safest)


_STRAINED = 0.2


class Strain:
    """How often each regime's blocks have been short. Those that are `suspect` start with one that was."""

    def __init__(self, suspect: Iterable[Regime]) -> None:
        self._short = Counter(suspect)
        self._solved = self._short.copy()

    def note(self, regime: Regime, shortage: float) -> None:
        self._solved[regime] += 1
        self._short[regime] += shortage > 0

    def rate(self, regime: Regime) -> float:
        return self._short[regime] / max(self._solved[regime], 1)

    def is_high(self, regime: Regime) -> bool:
        return self.rate(regime) > _STRAINED


def count_solve(search: Search, passed_to: Iterable[Means]) -> None:
    search.counters["block_solves"] += 1
    for means in passed_to:
        if means != "markets":
            search.counters[f"blocks_passed_to_{means}"] += 1


class Oracle:
    def __init__(self, search: Search, instance: Instance, years: Years) -> None:
        self._search, self._instance, self._years = search, instance, years
        self._kinds = [years.kinds_of(instance, block) for block in instance.blocks]
        self._latest: dict[int, tuple[bytes, Operation]] = {}
        self._limit_prices: dict[Regime, Floats] = {}
        self.strain = Strain(years.limited)
        self.accuracy = 1e-4
        """A block's cost is found to within this share of itself, and of the typical cost."""

    def operate(
        self, givens: dict[int, Floats], typical_cost: float, *others: tuple[int, Floats]
    ) -> tuple[dict[int, Operation], Cuts]:
        """Solve blocks on threads, equal ones once, and none again on the givens that it last had.

        Returns the operations by block, which are not all there if the search has to stop, and new cuts.
        With an infinite `typical_cost`, only shortages matter. `others` are blocks and givens for cuts alone.
        """
        search, keys = self._search, {index: self._key(index, given) for index, given in givens.items()}
        known = dict(self._latest.values())
        tasks = {key: task for task in (*givens.items(), *others) if (key := self._key(*task)) not in known}

        def run(task: tuple[int, Floats]) -> Solved | None:
            block, given = self._instance.blocks[task[0]], task[1]
            with suppress(StoppedError):
                return None if search.must_stop else self._operate(block, given, typical_cost)
            return None

        cuts = Cuts([], [])
        for key, outcome in zip(tasks, search.on_threads("subproblems", run, tasks.values()), strict=True):
            if outcome is not None:
                known[key], block = outcome.operation, self._instance.blocks[tasks[key][0]]
                self.strain.note(self._years.regime_of(block), outcome.operation.shortage)
                self._limit_prices[self._years.regime_of(block)] = outcome.limit_prices
                cuts.optimality.extend(outcome.cuts.optimality)
                cuts.feasibility.extend(outcome.cuts.feasibility)
                count_solve(search, outcome.passed_to)
        operations = {index: known[key] for index, key in keys.items() if key in known}
        self._latest |= {index: (keys[index], operation) for index, operation in operations.items()}
        return operations, cuts

    def _key(self, index: int, given: Floats) -> bytes:
        regime = self._years.regime_of(self._instance.blocks[index])
        facts = self._years.regimes.index(regime), np.log(self.accuracy)
        return np.concatenate([facts, self._kinds[index], given]).round(9).tobytes()

    def _operate(self, block: Block, given: Floats, typical_cost: float) -> Solved:
        years, regime = self._years, self._years.regime_of(block)
        least = BlockProblem(
            regime, given, self._kinds[block.index], 0.0, 1.0, self._limit_prices.get(regime)
        )
        solver = self._search.solve_program
        return operate_block(least, self.accuracy, typical_cost, solver, years.paying, years.limited)
