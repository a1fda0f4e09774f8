"""Ever better answers to a block, from turns of its two markets.

Without a tank and without a yearly limit, one turn is exact. With a tank the markets answer each other, and
the prices are damped so that they settle. They need not reach the optimum: an answer is judged by its cut.

The markets know no limits, only a surcharge ν on purchases. Each dispatch that they find, at a cost c and
with the purchases p, bounds the Lagrangian from above. The next surcharge solves

    max θ − ν·limit    where    θ ≤ c + ν·p  for every dispatch,    0 ≤ ν ≤ penalty

and the duals of those rows are the shares of the best mixture of the dispatches.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.subproblems.classes import Regime
from campuszero.algorithms.subproblems.merit_order.order_book import Store
from campuszero.algorithms.subproblems.merit_order.problem import PaperBlock, layout_of
from campuszero.algorithms.subproblems.merit_order.turn import SOURCES, Campus, Turn, rank_pumps, take_turn
from campuszero.algorithms.subproblems.problem import NEGLIGIBLE, Answer, BlockProblem
from campuszero.model.common import ELECTRICITY, Floats
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.programs.linear_program import LinearProgram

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


class Rationing:
    def __init__(self, block: PaperBlock) -> None:
        self._block, self._dispatches = block, list[Dispatch]()
        problem, limit = block.problem, block.limit
        most = problem.penalty * np.isfinite(limit)
        self.surcharge = np.zeros_like(most) if problem.weight else most
        if problem.likely_prices is not None:
            self.surcharge = most * problem.likely_prices[: len(limit)]
        program = LinearProgram(
            cost=np.append(-1.0, np.nan_to_num(limit, posinf=0)),
            matrix=sparse.csr_array((0, 1 + len(limit))),
            row_lower=np.empty(0),
            row_upper=np.empty(0),
            lower=np.append(-np.inf, np.zeros_like(most)),
            upper=np.append(np.inf, most / problem.money_scale),
        )
        self._solver = solvers.load("highs", program)

    def mix(self, dispatch: Dispatch) -> Dispatch:
        """The best mixture of this dispatch with the earlier ones. The surcharge moves on."""
        block, problem = self._block, self._block.problem
        self._dispatches.append(dispatch)
        entries = np.append(1.0, -dispatch.purchase.sum(axis=1))
        row = sparse.csr_array((entries, np.arange(len(entries)), [0, len(entries)]), shape=(1, len(entries)))
        cost = (block.price * dispatch.purchase).sum() / problem.money_scale
        self._solver.add_rows(row, np.array([-np.inf]), np.array([cost]))
        solution = self._solver.solve()
        self.surcharge = solution.values[1:] * problem.money_scale

        shares = -solution.row_duals
        if shares[-1] == 1:
            return dispatch
        parts = [(shares[used], self._dispatches[used]) for used in np.flatnonzero(shares)]
        level = np.add.reduce([share * part.storage_level for share, part in parts])
        pump_heat = np.add.reduce([share * part.running for share, part in parts])
        return block.follow(level, pump_heat)
