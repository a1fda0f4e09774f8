"""Operating blocks at the master's capacities, which gives a dispatch, its cost or shortage, and cuts."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from algorithms.search import Search
from algorithms.year_benders.block import Answer, BlockProblem
from algorithms.year_benders.certified import Means, Tolerance, solve_block
from algorithms.year_benders.cuts import Cut, Features, episodes
from model.common import CARRIERS, Floats
from model.instance import Block, Instance
from model.linear_program import DOLLARS
from model.period import Dispatch
from model.plan import TOLERANCE

_EXCESS = TOLERANCE / 10
"""Purchases over a limit by this share of the year's demand are round-off, and more is a shortage."""
_SHORTAGE_ACCURACY = 0.2
"""A cut may miss this share of a shortage. What matters is that there is one, and what would close it."""
_EPISODES = 6
_PENALTIES = 1e3, 1e6
"""On purchases over a limit, as multiples of the highest price. The second serves if the first is too low."""


class Inputs(NamedTuple):
    """What the master decides for one block."""

    capacity: Floats
    level_in: Floats
    level_out: Floats
    purchase_limit: Floats


@dataclass(frozen=True, eq=False)
class Operation:
    """How a block does on its inputs."""

    dispatch: Dispatch
    cost: float
    """Of the dispatch, in the master's money, not discounted."""
    shortage: float
    """MWh that it purchases beyond the limits. 0 unless no dispatch can keep to them."""


class _Outcome(NamedTuple):
    operation: Operation
    cuts: list[Cut]
    passed_to: list[Means]
    """For each solve that the markets left open, what settled it."""


class Oracle:
    def __init__(self, search: Search, instance: Instance, features: Features) -> None:
        self._search, self._instance, self._features = search, instance, features
        self._latest: dict[int, tuple[bytes, Operation]] = {}
        self.accuracy = 1e-4
        """A block's cost is found to within this share of itself, and of the typical cost."""

    def operate(
        self, inputs: dict[int, Inputs], typical_cost: float
    ) -> tuple[dict[int, Operation], list[Cut]]:
        """Solve blocks on threads, equal ones once, and none again on the inputs that it last had.

        Returns the operations by block, which are not all there if the search has to stop, and new cuts.
        """
        search, keys = self._search, {index: self._key(index, given) for index, given in inputs.items()}
        known = dict(self._latest.values())
        tasks = {key: index for index, key in keys.items() if key not in known}

        def run(index: int) -> _Outcome | None:
            block = self._instance.blocks[index]
            return None if search.must_stop else self._operate(block, inputs[index], typical_cost)

        cuts: list[Cut] = []
        for key, outcome in zip(tasks, search.on_threads("subproblems", run, tasks.values()), strict=True):
            if outcome is not None:
                known[key] = outcome.operation
                cuts += outcome.cuts
                search.counters["block_solves"] += 1
                for means in outcome.passed_to:
                    search.counters[f"blocks_passed_to_{means}"] += 1
        operations = {index: known[key] for index, key in keys.items() if key in known}
        self._latest |= {index: (keys[index], operation) for index, operation in operations.items()}
        return operations, cuts

    def _key(self, index: int, inputs: Inputs) -> bytes:
        block = self._instance.blocks[index]
        features = self._features.of_capacity(self._instance.pump_kinds[index])
        return np.concatenate([[block.year, np.log(self.accuracy)], features, *inputs]).round(9).tobytes()

    def _operate(self, block: Block, inputs: Inputs, typical_cost: float) -> _Outcome:
        period = replace(self._instance.period(block), purchase_limit=inputs.purchase_limit)
        price, limited = period.price / DOLLARS, np.isfinite(period.purchase_limit)
        problem = BlockProblem(period, *inputs[:3], price, penalty=np.zeros(len(CARRIERS)))
        growth, cuts, passed_to = self._instance.site.demand_factor(block.year), list[Cut](), list[Means]()

        def solve(variant: BlockProblem) -> Answer:
            tolerance = self._tolerance(variant, typical_cost)
            found = solve_block(variant, self._features, growth, tolerance, self._search.settings.solver)
            if variant.price.any() or _shortage(problem, found.answer):
                cuts.append(found.cut)
            if found.means != "markets":
                passed_to.append(found.means)
            return found.answer

        def outcome(answer: Answer) -> _Outcome:
            cost = float((price * answer.dispatch.purchase).sum())
            return _Outcome(Operation(answer.dispatch, cost, _shortage(problem, answer)), cuts, passed_to)

        if not limited.any():
            return outcome(solve(problem))
        least = replace(problem, price=np.zeros_like(price), penalty=limited * 1.0)
        answer = solve(least)
        if _shortage(problem, answer):
            if not period.purchase_limit[limited].any():
                cuts += [self._features.cut(least, prices) for prices in episodes(least, answer, _EPISODES)]
        elif period.purchase_limit.any():
            for penalty in _PENALTIES:
                cheapest = solve(replace(problem, penalty=limited * penalty * price.max()))
                if not _shortage(problem, cheapest):
                    return outcome(cheapest)
        return outcome(answer)

    def _tolerance(self, problem: BlockProblem, typical_cost: float) -> Tolerance:
        demand = problem.period.demand.sum(axis=1)
        round_off = _EXCESS * (demand[demand > 0].min(initial=demand.max()) or 1.0) / 2
        if not problem.price.any():
            return Tolerance(_SHORTAGE_ACCURACY, round_off)
        return Tolerance(self.accuracy, max(round_off * problem.price.max(), self.accuracy * typical_cost))


def _shortage(problem: BlockProblem, answer: Answer) -> float:
    demand, excess = problem.period.demand, problem.excess(answer.dispatch.purchase)
    annual = demand.sum(axis=1)
    return (
        float(excess.sum()) if np.any(excess > _EXCESS * np.where(annual > 0, annual, demand.max())) else 0.0
    )
