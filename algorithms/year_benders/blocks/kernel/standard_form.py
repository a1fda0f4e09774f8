"""From a block's problem to the kernel's program, and back.

What cannot run is left out, and energy and money are scaled to about 1. A row that may exceed its right
side gets a family for its surplus, and relief gets families and singles. A limit of 0 becomes a surcharge.
"""

import numpy as np

from algorithms.year_benders.blocks.kernel.interior_point import Goal, minimise
from algorithms.year_benders.blocks.kernel.program import Program
from algorithms.year_benders.blocks.problem import (
    NEGLIGIBLE,
    Answer,
    BlockProblem,
    Prices,
    measured,
    weighted_sums,
)
from model.common import Indices
from model.terms import ONES, TERM

PROXIMAL = 1e-7
_ORDINARY = -1.0
"""See `Program.round_off`."""
TUNE = {"start": 1.0, "spread": 0.3}
STATS: list[int] = []


class StandardForm:
    def __init__(self, problem: BlockProblem) -> None:
        self.problem, self.terms = problem, problem.terms
        self.variables, self.rows = self._in_use()
        """Of the terms, in the program's order: variables with a bound first, and local rows first."""
        bans = problem.regime.bans(problem.given)
        self.surcharge = problem.penalty * bans
        self.limits = np.setdiff1d(
            self.terms.annual["to"], np.flatnonzero(bans | (problem.excess_prices == 0))
        )
        self.program = self._program()

    def _in_use(self) -> tuple[Indices, Indices]:
        problem, terms = self.problem, self.terms
        least, upper, matrix = NEGLIGIBLE * problem.energy_scale, terms.upper, terms.matrix
        most = upper["factor"] * problem.given[upper["of"]] * terms.series.max(axis=1)[upper["series"]]
        runs = ~terms.bounded | (np.bincount(upper["to"], most, len(terms.bounded)) > least)
        asked = np.abs(problem.right_side).max(axis=1) > least
        for row, level in terms.reservoirs[["row", "level"]].tolist():
            runs[terms.owner == row] &= runs[level] or asked[row]

        # A row that asks nothing and is linked to no other is left out, with its own variables.
        matrix = matrix[runs[matrix["of"]]]
        linking = np.bincount(matrix["of"], minlength=len(runs)) > 1
        asked[matrix["to"][linking[matrix["of"]]]] = True
        asked[terms.owner[terms.cost["of"][terms.cost["factor"] < 0]]] = True
        asked[terms.owner[terms.annual["of"]]] = True
        runs &= asked[terms.owner]

        # Rows with few terms come first, which keeps the elimination sparse.
        is_state, degree = (
            np.isin(np.arange(len(asked)), terms.lagged["to"]),
            np.bincount(matrix["to"], minlength=len(asked)),
        )
        rows, variables = np.lexsort((degree, is_state)), np.argsort(~terms.bounded, kind="stable")
        return variables[runs[variables]], rows[asked[rows]]

    def _own(self, table: np.ndarray, targets: Indices) -> np.ndarray:
        """The terms that are in use, in the program's numbering."""
        own = table[np.isin(table["of"], self.variables) & np.isin(table["to"], targets)]
        for field, kept in ("of", self.variables), ("to", targets):
            order = np.argsort(kept)
            own[field] = order[np.searchsorted(kept, own[field], sorter=order)]
        return own

    def _program(self) -> Program:
        problem, terms, steps = self.problem, self.terms, self.terms.steps
        energy, money, relief = problem.energy_scale, problem.money_scale, problem.relief()
        place = {row: position for position, row in enumerate(self.rows.tolist())}
        states = int(np.isin(self.rows, terms.lagged["to"]).sum())
        broken = problem.penalty, problem.row_round_off

        # A lagged term moves to the step of its variable, and to the second copy of its state.
        lagged = self._own(terms.lagged, self.rows)
        moved = np.pad(terms.series[lagged["series"], 1:], ((0, 0), (0, 1)))
        lagged["to"] += states
        lagged["series"] = len(terms.series) + np.arange(len(lagged))

        added = [(place[row], -1.0, 0.0, _ORDINARY) for row in place if terms.at_least[row]]
        added += [(place[row], sign, *broken) for row, sign in relief.families if row in place]
        first_limit = (len(place) + states) * steps
        singles = [(place[row] * steps + q, sign, *broken) for row, q, sign in relief.singles if row in place]
        round_off = np.where(np.isinf(problem.limit_round_off), _ORDINARY, problem.limit_round_off)
        for position, limit in enumerate(self.limits, start=first_limit):
            singles += [
                (position, 1.0, 0.0, _ORDINARY),
                (position, -1.0, problem.excess_prices[limit], round_off[limit]),
            ]
        (_, _, added_cost, added_round_off) = np.reshape(added, (-1, 4)).T
        single_rows, single_signs, single_cost, single_round_off = np.reshape(singles, (-1, 4)).T

        count = len(self.variables)
        slacks = np.array(
            [(row, count + i, ONES, sign) for i, (row, sign, *_) in enumerate(added)], dtype=TERM
        )
        matrix = np.concatenate([self._own(terms.matrix, self.rows), lagged, slacks])
        cost, own_round_off = self._costs()
        cost = np.concatenate([cost.ravel(), added_cost.repeat(steps), single_cost])
        upper = problem.upper(self.variables[terms.bounded[self.variables]])
        sides = problem.right_side[self.rows].ravel(), np.zeros(states * steps), problem.limits[self.limits]
        return Program(
            series=np.vstack([terms.series, moved]),
            matrix=matrix[np.argsort(matrix["of"], kind="stable")],
            annual=self._own(terms.annual, self.limits),
            single_rows=single_rows.astype(np.intp),
            single_signs=single_signs.copy(),
            families=count + len(added),
            local_rows=len(place) - states,
            states=states,
            cost=cost / money,
            upper=np.maximum(upper.ravel() / energy, NEGLIGIBLE),
            right_side=np.concatenate(sides) / energy,
            round_off=np.concatenate([own_round_off, added_round_off, single_round_off]) / (2 * energy),
        )

    def _costs(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the variables in use. One that pays a surcharge is relief, and shares its limit's round-off."""
        problem, terms = self.problem, self.terms
        paid = np.concatenate([terms.cost, terms.annual])
        paid["factor"] *= np.r_[np.full(len(terms.cost), problem.weight), self.surcharge[terms.annual["to"]]]
        paid["to"] = 0
        paid = self._own(paid, np.zeros(1, dtype=np.intp))
        paid["to"] = paid["of"]
        cost = weighted_sums(terms.series, paid, np.ones(len(self.variables)), len(self.variables))

        round_off = np.full(len(terms.bounded), _ORDINARY)
        banned = terms.annual[self.surcharge[terms.annual["to"]] > 0]
        shares = terms.values(banned).sum(axis=1) * np.bincount(banned["to"])[banned["to"]]
        round_off[banned["of"]] = problem.limit_round_off[banned["to"]] / shares
        return cost, round_off[self.variables]

    def solve(self, relative_gap: float, absolute_gap: float, proximal: float = PROXIMAL) -> Answer:
        problem, program, steps = self.problem, self.program, self.terms.steps
        energy, money = problem.energy_scale, problem.money_scale
        goal = Goal(
            relative_gap,
            absolute_gap / (energy * money),
            problem.row_round_off / energy / 4,
            proximal,
            TUNE["start"],
            TUNE["spread"],
        )
        point, iterations = minimise(program, goal)
        STATS.append(iterations)

        values = np.zeros((len(self.terms.bounded), steps))
        values[self.variables] = point.x[: len(self.variables) * steps].reshape(-1, steps) * energy
        prices = Prices(np.zeros((len(self.terms.at_least), steps)), self.surcharge.copy())
        prices.rows[self.rows] = point.y[: len(self.rows) * steps].reshape(-1, steps) * money
        prices.limits[self.limits] = -point.y[len(point.y) - len(self.limits) :] * money
        return measured(problem, values, prices)
