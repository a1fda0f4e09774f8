"""Operating many blocks at the master's givens, on threads, and none of them twice."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.subproblems.classes import Regime, Years
from campuszero.algorithms.subproblems.operation import Cuts, Operation, Solved, operate_block
from campuszero.algorithms.subproblems.problem import BlockProblem
from campuszero.algorithms.subproblems.solve import Means
from campuszero.model.common import Floats
from campuszero.model.instance import Block, Instance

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
