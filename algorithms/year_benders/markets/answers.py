"""Ever better answers to a block, from turns of its two markets.

Without a tank and without a yearly limit, one turn is exact. With a tank the markets answer each other, and
the prices are damped so that they settle. They need not reach the optimum: an answer is judged by its cut.
"""

from collections.abc import Iterator

import numpy as np

from algorithms.year_benders.block import NEGLIGIBLE, Answer, BlockProblem, Prices, follow
from algorithms.year_benders.markets.offers import rank_pumps
from algorithms.year_benders.markets.order_book import LEAST_KEPT, Store
from algorithms.year_benders.markets.rationing import Rationing
from algorithms.year_benders.markets.turn import Campus, take_turn
from model.common import ELECTRICITY, Floats

_TURNS = 4
_RATIONED_TURNS = 10
_DAMPING = 0.5


def answers(problem: BlockProblem) -> Iterator[Answer]:
    if problem.period.stores.kept.min() ** problem.period.steps < LEAST_KEPT:
        return
    markets = _Markets(problem)
    if problem.rationed:
        rationing = Rationing(problem)
        for _ in range(_RATIONED_TURNS):
            dispatch, prices = markets.turn(rationing.surcharge, damping=0.0)
            yield Answer(rationing.mix(dispatch), prices)
    else:
        surcharge = problem.penalty * (problem.period.purchase_limit == 0)
        for turn in range(_TURNS):
            yield markets.turn(surcharge, damping=_DAMPING if turn else 0.0)


class _Markets:
    def __init__(self, problem: BlockProblem) -> None:
        period, fleet = problem.period, problem.fleet
        pumps = rank_pumps(
            period.cop, period.pump_series, period.pump_efficiency, fleet.pumps * period.step_hours
        )
        stores = np.array([fleet.storage, problem.level_in, problem.level_out, *period.stores], dtype=float)
        battery, tank = (Store(*store) for store in stores.T.tolist())
        self._problem, self._campus = problem, Campus(period.demand, problem.generation, pumps, battery, tank)
        self._electricity_price, self._tank_level = np.zeros((2, period.steps))
        if tank.level_in:  # it starts idle
            idle = tank.level_in * np.cumprod(np.full(period.steps, tank.kept))
            self._tank_level = np.minimum(idle, tank.capacity)
        self._tank_level[-1] = tank.level_out

    def turn(self, surcharge: Floats, damping: float) -> Answer:
        """Purchases cost `surcharge` more, and a little in any case, so that nothing is bought in vain."""
        least = NEGLIGIBLE * (surcharge.max() or self._problem.money_scale)
        price = self._problem.price + np.maximum(surcharge, least)[:, None]
        turn = take_turn(self._campus, price, self._tank_level, self._electricity_price, damping)
        self._tank_level, self._electricity_price = turn.next_tank_level, turn.supply[ELECTRICITY]
        prices = Prices(turn.supply, turn.heat_demand, turn.stored_at_end, surcharge)
        return Answer(follow(self._problem, turn.level, turn.pump_heat), prices)
