"""A block's yearly limits on purchases, by Dantzig-Wolfe decomposition.

The markets know no limits, only a surcharge ν on purchases. Each dispatch that they find, at a cost c and
with the purchases p, bounds the Lagrangian from above. The next surcharge solves

    max θ − ν·limit    where    θ ≤ c + ν·p  for every dispatch,    0 ≤ ν ≤ penalty

and the duals of those rows are the shares of the best mixture of the dispatches.
"""

import numpy as np
from scipy import sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.subproblems.merit_order.problem import PaperBlock
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.programs.linear_program import LinearProgram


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
