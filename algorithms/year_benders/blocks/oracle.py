"""Operating blocks at the master's givens, which gives a dispatch, its cost or shortage, and cuts."""

import math
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from algorithms.search import Search, StoppedError
from algorithms.year_benders.blocks.certified import Means, Tolerance, solve_block
from algorithms.year_benders.blocks.cuts import cuts_for, shortage_cuts
from algorithms.year_benders.blocks.problem import Answer, BlockProblem
from algorithms.year_benders.blocks.years import Regime, Years
from model.common import Floats
from model.dispatch import Dispatch
from model.instance import Block, Instance

_PENALTIES = 1e3, 1e6
"""On a shortage, as multiples of the highest price. The second serves if the first is too low."""
_MILD_PENALTY = 30
"""With it, a block that is short still gives a cut on its cost, and one that is not too steep."""
_STRAINED = 0.2


@dataclass(frozen=True, eq=False)
class Operation:
    """How a block does on its givens."""

    dispatch: Dispatch
    cost: float
    """Of the dispatch, in the master's money, not discounted."""
    shortage: float
    """MWh and tonnes by which it breaks rows and limits. 0 unless no dispatch can keep them."""


class Cuts(NamedTuple):
    """Each is slopes by regime and given: for `Years.paying`, or else for `Years.limited`."""

    optimality: list[Floats]
    feasibility: list[Floats]


class _Outcome(NamedTuple):
    operation: Operation
    cuts: Cuts
    passed_to: list[Means]
    """What settled each solve."""


class Strain:
    """How often each regime's blocks have been short. Those that are `suspect` start with one that was."""

    def __init__(self, suspect: Iterable[Regime]) -> None:
        self._short = Counter(suspect)
        self._solved = self._short.copy()

    def note(self, regime: Regime, shortage: float) -> None:
        self._solved[regime] += 1
        self._short[regime] += shortage > 0

    def is_high(self, regime: Regime) -> bool:
        return self._short[regime] > _STRAINED * self._solved[regime]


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
        self.strain = Strain(years.limited)
        self.accuracy = 1e-4
        """A block's cost is found to within this share of itself, and of the typical cost."""

    def operate(self, givens: dict[int, Floats], typical_cost: float) -> tuple[dict[int, Operation], Cuts]:
        """Solve blocks on threads, equal ones once, and none again on the givens that it last had.

        Returns the operations by block, which are not all there if the search has to stop, and new cuts.
        With an infinite `typical_cost`, only shortages matter.
        """
        search, keys = self._search, {index: self._key(index, given) for index, given in givens.items()}
        known = dict(self._latest.values())
        tasks = {key: index for index, key in keys.items() if key not in known}

        def run(index: int) -> _Outcome | None:
            block = self._instance.blocks[index]
            with suppress(StoppedError):
                return None if search.must_stop else self._operate(block, givens[index], typical_cost)
            return None

        cuts = Cuts([], [])
        for key, outcome in zip(tasks, search.on_threads("subproblems", run, tasks.values()), strict=True):
            if outcome is not None:
                known[key], block = outcome.operation, self._instance.blocks[tasks[key]]
                self.strain.note(self._years.regime_of(block), outcome.operation.shortage)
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

    def _operate(self, block: Block, given: Floats, typical_cost: float) -> _Outcome:
        years, cuts, passed_to = self._years, Cuts([], []), list[Means]()
        regime = years.regime_of(block)
        least = BlockProblem(regime, given, self._kinds[block.index], weight=0.0, penalty=1.0)
        tolerance = Tolerance(
            self.accuracy, max(self.accuracy * typical_cost, least.row_round_off * regime.dearest)
        )

        def solve(problem: BlockProblem) -> Answer:
            answer, slopes, means = solve_block(problem, tolerance, self._search.solve_program)
            if problem.weight and (problem.penalty <= _MILD_PENALTY * regime.dearest or not answer.shortage):
                cuts.optimality.append(cuts_for(problem, answer, years.paying, slopes))
            elif answer.shortage and not problem.weight:
                cuts.feasibility.extend(shortage_cuts(problem, answer, years.limited, slopes))
            passed_to.append(means)
            return answer

        def outcome(answer: Answer) -> _Outcome:
            return _Outcome(Operation(answer.dispatch, answer.cost, answer.shortage), cuts, passed_to)

        if typical_cost == math.inf or (regime.may_fall_short and not regime.has_costs(given)):
            return outcome(solve(least))
        safest = solve(least) if self.strain.is_high(regime) else None
        for penalty in _PENALTIES:
            if safest is not None and safest.shortage:
                break
            cheapest = solve(replace(least, weight=1.0, penalty=penalty * regime.dearest))
            if not cheapest.shortage:
                return outcome(cheapest)
            safest = safest or solve(least)
        assert safest is not None
        solve(replace(least, weight=1.0, penalty=_MILD_PENALTY * regime.dearest))
        return outcome(safest)
