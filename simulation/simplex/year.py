"""A span's terms as arrays, with what an operator needs beside the plan's own variables.

Five kinds of variable follow the terms' own, in this order:

    unmet     by balance: demand that can be neither made nor bought
    forgone   by row that asks for a standing use or a least running: what cannot be kept of it
    left      by annual limit: what remains of it. With a row of its own, the limit becomes a state.
    missing   by state: how far a window ends below its target. It is 0 within the window.
    surplus   by row. That of a store is what it loses if it has shrunk below its content.
"""

import numpy as np

from campuszero.model.common import Floats
from campuszero.model.operation.constraints import describe
from campuszero.model.operation.dispatch import ABSENT
from campuszero.model.operation.period import Period
from campuszero.model.operation.trajectory import Trajectory, passed_on, states_of
from campuszero.model.programs.linear_program import number
from campuszero.simulation.simplex import targets
from campuszero.simulation.simplex.targets import Targets

ENTRY = np.dtype([("row", np.intp), ("variable", np.intp), ("lag", np.intp)])
"""With a lag of 1 it is in the row of the step after its variable's."""


class Year:
    """Arrays are by variable, row or entry, and then by step. Without a reference trajectory there is no
    annual limit.
    """

    def __init__(
        self,
        period: Period,
        capacity: Floats,
        level_in: Floats,
        most_in: Floats,
        trajectory: Trajectory | None,
    ) -> None:
        """The stores begin with `level_in`, or with up to `most_in` if a span before passes it on."""
        self.period, self.trajectory, self._most_in = period, trajectory, most_in
        self.terms, self._parameters, fixed, self.variables, balances, self.names = describe(period)
        self._parameter_values = parameter_values = fixed.copy()
        parameter_values[self._parameters.capacity], parameter_values[self._parameters.level_in] = (
            capacity,
            level_in,
        )

        self.dearest = self.terms.dearest
        terms, rows = self.terms, len(self.terms.at_least)
        counted = terms.annual[terms.values(terms.annual).any(axis=1) & (trajectory is not None)]
        self._limits = np.unique(counted["to"])
        self._limit_rows = rows + np.arange(len(self._limits))
        self.states = np.r_[states_of(terms), self._limit_rows]
        sides, fleet = terms.right_side, period.fleet(self._parameters.capacity)
        self._forcing = sides[np.isin(sides["of"], np.r_[fleet.standing, fleet.running])]
        self.is_standing = np.isin(self._forcing["to"], balances)
        """By variable of `forgone`: whether it is of a standing use."""
        shapes = terms.bounded.shape, period.spills.shape, self._forcing.shape, self._limits.shape
        groups, self._count = number(*shapes, self.states.shape, (rows + len(self._limits),))
        _, self.unmet, self.forgone, self.left, self._missing, self._surplus = groups

        self._annual = terms.annual[np.isin(terms.annual["to"], self._limits)]
        self._annual_place = self._limits.searchsorted(self._annual["to"])
        self._per_mwh = np.zeros(len(self._limits))
        """By limit: the unit in which it is counted, so that it too is about as large as energy."""
        np.maximum.at(self._per_mwh, self._annual_place, np.abs(terms.values(self._annual)).mean(axis=1))

    def matrix(self) -> tuple[np.ndarray, Floats]:
        """The entries, and their coefficients at the step of their variable."""
        terms, sides, ones = self.terms, self.terms.right_side, np.ones(self.terms.steps)
        demands = [sides["to"][sides["of"] == parameter].item() for parameter in self._parameters.demand]
        used = terms.values(self._annual) / self._per_mwh[self._annual_place, None]
        parts = [
            (terms.matrix["to"], terms.matrix["of"], 0, terms.values(terms.matrix)),
            (terms.lagged["to"], terms.lagged["of"], 1, passed_on(terms)),
            (np.array(demands), self.unmet, 0, ones),
            (self._forcing["to"], self.forgone, 0, ones),
            (self._limit_rows[self._annual_place], self._annual["of"], 0, -used),
            (self._limit_rows, self.left, 0, -ones),
            (self._limit_rows, self.left, 1, ones),
            (self.states, self._missing, 0, ones),
            (np.arange(len(self._surplus)), self._surplus, 0, -ones),
        ]
        entries = [
            (row, variable, lag)
            for rows, variables, lag, _ in parts
            for row, variable in zip(rows, variables, strict=True)
        ]
        coefficients = [np.broadcast_to(values, (len(rows), terms.steps)) for rows, _, _, values in parts]
        return np.array(entries, dtype=ENTRY), np.vstack(coefficients)

    def sides(self) -> Floats:
        sides = self._sums(self.terms.right_side, len(self._surplus))
        sides[self._limit_rows, 0] = (
            -self._parameter_values[self.terms.limits["parameter"][self._limits]] / self._per_mwh
        )
        return sides

    def upper(self) -> Floats:
        terms, reservoirs, purchase = self.terms, self.terms.reservoirs, self.variables.purchase
        upper = self._sums(terms.upper, self._count)
        upper[np.r_[np.flatnonzero(~terms.bounded), self.left]] = np.inf
        is_assured = self.period.at_centre((purchase != ABSENT) & ~terms.bounded[purchase])
        fleet = self.period.fleet(self._parameter_values[self._parameters.capacity])
        upper[self.unmet] = self.period.net_demand(fleet) * ~is_assured[:, None]
        upper[self.forgone] = terms.values(self._forcing) * self._parameter_values[self._forcing["of"], None]
        upper[self._surplus[np.flatnonzero(terms.at_least)]] = np.inf
        overflow = reservoirs["kept"] * self._most_in - upper[reservoirs["level"], 0]
        upper[self._surplus[reservoirs["row"]], 0] = np.maximum(overflow, 0)
        return upper

    def cost(self) -> Floats:
        """Without those of `unmet` and `forgone`. A store's loss has a price, so that it comes last."""
        terms, cost = self.terms, np.zeros((self._count, self.terms.steps))
        cost[terms.cost["of"]] = terms.values(terms.cost)
        cost[self._surplus[terms.reservoirs["row"]], 0] = self.dearest
        return cost

    def targets(self) -> Targets:
        assert self.trajectory is not None
        terms, period, dearest = self.terms, self.period, self.dearest
        parts = [
            targets.of_states(
                terms, self.names, self.trajectory, period.spills[period.stores.balance], dearest
            )
        ]
        for limit, unit in zip(self._limits, self._per_mwh, strict=True):
            parts.append(targets.of_limit(terms, self.trajectory, limit, unit, dearest))
        return Targets(*map(np.vstack, zip(*parts, strict=True)))

    def _sums(self, table: np.ndarray, count: int) -> Floats:
        sums = np.zeros((count, self.terms.steps))
        for to, of, series, factor in table.tolist():
            sums[to] += factor * self._parameter_values[of] * self.terms.series[series]
        return sums
