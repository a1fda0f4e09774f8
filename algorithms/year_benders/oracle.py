"""Operating blocks at the master's capacities, which gives a dispatch, its cost or shortage, and cuts."""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from algorithms.search import Search
from algorithms.year_benders.block import Answer, BlockProblem, solve_with_kernel, solve_with_solver
from algorithms.year_benders.cuts import Cut, Features, episodes
from model.common import CARRIERS, Floats
from model.instance import Block, Instance
from model.linear_program import DOLLARS
from model.period import Dispatch
from model.plan import TOLERANCE

log = logging.getLogger(__name__)

_EXCESS = TOLERANCE / 10
"""Purchases over a limit by this share of the year's demand are round-off, and more is a shortage."""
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
    """MWh that must be purchased beyond the limits. The dispatch is feasible if there are none."""


class Oracle:
    def __init__(self, search: Search, instance: Instance, features: Features) -> None:
        self._search, self._instance, self._features = search, instance, features
        self._latest: dict[int, tuple[bytes, Operation]] = {}
        self.accuracy = 1e-4
        """The relative gap to which a block is solved."""

    def operate(self, inputs: dict[int, Inputs]) -> tuple[dict[int, Operation], list[Cut]]:
        """Solve blocks on threads, equal ones once, and none again on the inputs that it last had.

        Returns the operations by block, which are not all there if the search has to stop, and new cuts.
        """
        keys = {index: self._key(index, given) for index, given in inputs.items()}
        known = dict(self._latest.values())
        tasks = {key: index for index, key in keys.items() if key not in known}

        def run(index: int) -> tuple[Operation, list[Cut]] | None:
            return (
                None if self._search.must_stop else self._operate(self._instance.blocks[index], inputs[index])
            )

        cuts: list[Cut] = []
        with self._search.timing("subproblems"), ThreadPoolExecutor(self._search.settings.threads) as threads:
            for key, outcome in zip(tasks, threads.map(run, tasks.values()), strict=True):
                if outcome is not None:
                    known[key] = outcome[0]
                    cuts += outcome[1]
                    self._search.counters["block_solves"] += 1
        operations = {index: known[key] for index, key in keys.items() if key in known}
        self._latest |= {index: (keys[index], operation) for index, operation in operations.items()}
        return operations, cuts

    def _key(self, index: int, inputs: Inputs) -> bytes:
        block = self._instance.blocks[index]
        features = self._features.of_capacity(self._instance.pump_kinds[index])
        return np.concatenate([[block.year, np.log(self.accuracy)], features, *inputs]).round(9).tobytes()

    def _operate(self, block: Block, inputs: Inputs) -> tuple[Operation, list[Cut]]:
        period = replace(self._instance.period(block), purchase_limit=inputs.purchase_limit)
        price, limited = period.price / DOLLARS, np.isfinite(period.purchase_limit)
        problem = BlockProblem(period, *inputs[:3], price, penalty=np.zeros(len(CARRIERS)))

        def operation(answer: Answer) -> Operation:
            purchase = answer.dispatch.purchase
            return Operation(answer.dispatch, float((price * purchase).sum()), _shortage(problem, answer))

        if not limited.any():
            answer, cut = self._solve(block, problem)
            return operation(answer), [cut]

        least = replace(problem, price=np.zeros_like(price), penalty=limited * 1.0)
        answer, cut = self._solve(block, least)
        if _shortage(problem, answer):
            cuts = [cut]
            if not period.purchase_limit[limited].any():
                cuts += [self._features.cut(least, prices) for prices in episodes(least, answer, _EPISODES)]
            return operation(answer), cuts
        if not period.purchase_limit.any():
            return operation(answer), []

        cuts = []
        for penalty in _PENALTIES:
            cheapest, cut = self._solve(block, replace(problem, penalty=limited * penalty * price.max()))
            cuts.append(cut)
            if not _shortage(problem, cheapest):
                return operation(cheapest), cuts
        return operation(answer), cuts

    def _solve(self, block: Block, problem: BlockProblem) -> tuple[Answer, Cut]:
        """The kernel's answer if its own cut proves it near enough to optimal, or else the solver's."""
        demand = problem.period.demand.sum(axis=1)
        least_demand = demand[demand > 0].min(initial=demand.max()) or 1.0
        absolute = _EXCESS * least_demand * (problem.price.max() or 1.0) / 2
        answer = solve_with_kernel(problem, self.accuracy / 2, absolute / 2)
        cut = self._features.cut(problem, answer.prices)

        objective = problem.objective(answer.dispatch.purchase)
        bound = cut.demand * self._instance.site.demand_factor(block.year)
        bound = max(bound - float(cut.slopes @ self._features.values(problem)), 0.0)
        if objective - bound <= self.accuracy * objective + absolute:  # written so that NaN fails
            return answer, cut
        log.debug("The kernel left year %d of node %d uncertified.", block.year, block.node.number)
        self._search.counters["blocks_passed_to_solver"] += 1
        answer = solve_with_solver(problem, self._search.settings.solver)
        return answer, self._features.cut(problem, answer.prices)


def _shortage(problem: BlockProblem, answer: Answer) -> float:
    demand, excess = problem.period.demand, problem.excess(answer.dispatch.purchase)
    annual = demand.sum(axis=1)
    return (
        float(excess.sum()) if np.any(excess > _EXCESS * np.where(annual > 0, annual, demand.max())) else 0.0
    )
