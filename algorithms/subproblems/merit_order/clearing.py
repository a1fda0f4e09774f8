"""Ever better answers to a block, from turns of its two markets.

Without a tank and without a yearly limit, one turn is exact. With a tank the markets answer each other, and
the prices are damped so that they settle. They need not reach the optimum: an answer is judged by its cut.
"""

from collections.abc import Iterator

import numpy as np

from campuszero.algorithms.subproblems.classes import Regime
from campuszero.algorithms.subproblems.merit_order.dantzig_wolfe import Rationing
from campuszero.algorithms.subproblems.merit_order.offers import rank_pumps
from campuszero.algorithms.subproblems.merit_order.order_book import Store
from campuszero.algorithms.subproblems.merit_order.problem import PaperBlock, layout_of
from campuszero.algorithms.subproblems.merit_order.turn import SOURCES, Campus, Turn, take_turn
from campuszero.algorithms.subproblems.problem import NEGLIGIBLE, Answer, BlockProblem
from campuszero.model.common import ELECTRICITY, Floats

_TURNS = 12
_RATIONED_TURNS = 10
_DAMPING = 0.5


def fit(regime: Regime) -> bool:
    return layout_of(regime) is not None


def answers(problem: BlockProblem) -> Iterator[Answer]:
    """There are none for a block that the markets do not fit."""
    if (layout := layout_of(problem.regime)) is None:
        return
    block = PaperBlock(problem, layout)
    markets = _Markets(block)
    # A limit of 0 is only a higher price.
    rationing = Rationing(block) if np.any((block.limit > 0) & np.isfinite(block.limit)) else None
    for number in range(_RATIONED_TURNS if rationing else _TURNS):
        surcharge = rationing.surcharge if rationing else problem.penalty * (block.limit == 0)
        turn = markets.turn(surcharge, damping=_DAMPING if number and not rationing else 0.0)
        dispatch = block.follow(turn.level, turn.pump_heat)
        dispatch = rationing.mix(dispatch) if rationing else dispatch
        yield block.answer(dispatch, turn.supply, turn.heat_demand, turn.stored_at_end, surcharge)


class _Markets:
    def __init__(self, block: PaperBlock) -> None:
        period, (capacity, series, efficiency) = block.period, block.pumps
        pumps = rank_pumps(period.cop, series, efficiency, capacity)
        losses = period.stores.charge_efficiency, period.stores.discharge_efficiency, period.stores.kept
        stores = np.array([block.storage, block.level_in, block.level_out, *losses], dtype=float)
        battery, tank = (Store(*store) for store in stores.T.tolist())
        self._block, self._campus = block, Campus(block.demand, block.generation, pumps, battery, tank)
        self._electricity_price, self._tank_level = np.zeros((2, period.steps))
        if tank.level_in:  # it starts idle
            idle = tank.level_in * np.cumprod(np.full(period.steps, tank.kept))
            self._tank_level = np.minimum(idle, tank.capacity)
        self._tank_level[-1] = tank.level_out

    def turn(self, surcharge: Floats, damping: float) -> Turn:
        """Purchases cost `surcharge` more, and a little in any case, so that nothing is bought in vain."""
        least = NEGLIGIBLE * (surcharge.max() or self._block.problem.money_scale)
        price = self._block.price + np.maximum(surcharge, least)[:, None]
        turn = take_turn(self._campus, price, self._tank_level, self._electricity_price, damping, SOURCES)
        self._tank_level, self._electricity_price = turn.next_tank_level, turn.supply[ELECTRICITY]
        return turn
