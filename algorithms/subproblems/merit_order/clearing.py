"""A sequence of better solutions of a subproblem, from dispatching electricity and heat in turn.

Without a heat store or an annual limit, one turn is exact. With a heat store the two dispatches depend on
each other, and the price of electricity is damped so that they settle. They need not reach the optimum,
since each solution is judged by its own cut.

A merit order cannot keep an annual limit on purchases, so Dantzig-Wolfe decomposition [1] prices it with a
multiplier ν. Each dispatch found, at a cost c and with purchases p, bounds the Lagrangian from above. The
next multiplier solves

    max θ − ν·limit    where    θ ≤ c + ν·p  for every dispatch,    0 ≤ ν ≤ penalty

and the duals of those rows are the weights of the best convex combination of the dispatches.

References
----------
[1] G. B. Dantzig and P. Wolfe, "Decomposition principle for linear programs", Operations Research 8(1),
    101–111, 1960.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.subproblems.classes import SubproblemClass
from campuszero.algorithms.subproblems.merit_order.order_book import Store
from campuszero.algorithms.subproblems.merit_order.problem import PaperSubproblem, layout_of
from campuszero.algorithms.subproblems.merit_order.turn import SOURCES, Campus, Turn, rank_pumps, take_turn
from campuszero.algorithms.subproblems.problem import NEGLIGIBLE, SubproblemSolution, YearSubproblem
from campuszero.model.common import ELECTRICITY, Floats
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.programs.linear_program import LinearProgram

_TURNS = 12
_DANTZIG_WOLFE_TURNS = 10
_DAMPING = 0.5


def fit(subproblem_class: SubproblemClass) -> bool:
    return layout_of(subproblem_class) is not None


def answers(problem: YearSubproblem) -> Iterator[SubproblemSolution]:
    """There are none for a subproblem that this fast path does not take."""
    if (layout := layout_of(problem.subproblem_class)) is None:
        return
    node_year = PaperSubproblem(problem, layout)
    merit_orders = _MeritOrders(node_year)
    # A limit of 0 is only a higher price.
    dantzig_wolfe = (
        DantzigWolfe(node_year) if np.any((node_year.limit > 0) & np.isfinite(node_year.limit)) else None
    )
    for number in range(_DANTZIG_WOLFE_TURNS if dantzig_wolfe else _TURNS):
        multiplier = dantzig_wolfe.multiplier if dantzig_wolfe else problem.penalty * (node_year.limit == 0)
        turn = merit_orders.turn(multiplier, damping=_DAMPING if number and not dantzig_wolfe else 0.0)
        dispatch = node_year.follow(turn.level, turn.pump_heat)
        dispatch = dantzig_wolfe.mix(dispatch) if dantzig_wolfe else dispatch
        yield node_year.answer(dispatch, turn.supply, turn.heat_demand, turn.stored_at_end, multiplier)


class _MeritOrders:
    def __init__(self, node_year: PaperSubproblem) -> None:
        period, (capacity, series, efficiency) = node_year.period, node_year.pumps
        pumps = rank_pumps(period.cop, series, efficiency, capacity)
        losses = period.stores.charge_efficiency, period.stores.discharge_efficiency, period.stores.kept
        stores = np.array([node_year.storage, node_year.level_in, node_year.level_out, *losses], dtype=float)
        battery, tank = (Store(*store) for store in stores.T.tolist())
        self._node_year, self._campus = (
            node_year,
            Campus(node_year.demand, node_year.generation, pumps, battery, tank),
        )
        self._electricity_price, self._tank_level = np.zeros((2, period.steps))
        if tank.level_in:  # it starts idle
            idle = tank.level_in * np.cumprod(np.full(period.steps, tank.kept))
            self._tank_level = np.minimum(idle, tank.capacity)
        self._tank_level[-1] = tank.level_out

    def turn(self, multiplier: Floats, damping: float) -> Turn:
        """Purchases cost `multiplier` more, and a little in any case, so that nothing is bought in vain."""
        least = NEGLIGIBLE * (multiplier.max() or self._node_year.problem.money_scale)
        price = self._node_year.price + np.maximum(multiplier, least)[:, None]
        turn = take_turn(self._campus, price, self._tank_level, self._electricity_price, damping, SOURCES)
        self._tank_level, self._electricity_price = turn.next_tank_level, turn.supply[ELECTRICITY]
        return turn


class DantzigWolfe:
    def __init__(self, node_year: PaperSubproblem) -> None:
        self._node_year, self._dispatches = node_year, list[Dispatch]()
        problem, limit = node_year.problem, node_year.limit
        most = problem.penalty * np.isfinite(limit)
        self.multiplier = np.zeros_like(most) if problem.weight else most
        if problem.likely_duals is not None:
            self.multiplier = most * problem.likely_duals[: len(limit)]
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
        """The best convex combination of this dispatch and the earlier ones. Also updates the multiplier."""
        node_year, problem = self._node_year, self._node_year.problem
        self._dispatches.append(dispatch)
        entries = np.append(1.0, -dispatch.purchase.sum(axis=1))
        row = sparse.csr_array((entries, np.arange(len(entries)), [0, len(entries)]), shape=(1, len(entries)))
        cost = (node_year.price * dispatch.purchase).sum() / problem.money_scale
        self._solver.add_rows(row, np.array([-np.inf]), np.array([cost]))
        solution = self._solver.solve()
        self.multiplier = solution.values[1:] * problem.money_scale

        shares = -solution.row_duals
        if shares[-1] == 1:
            return dispatch
        parts = [(shares[used], self._dispatches[used]) for used in np.flatnonzero(shares)]
        level = np.add.reduce([share * part.storage_level for share, part in parts])
        pump_heat = np.add.reduce([share * part.running for share, part in parts])
        return node_year.follow(level, pump_heat)
