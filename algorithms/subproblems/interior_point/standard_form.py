"""From a block's problem to the kernel's program, and back.

What cannot run is left out, and energy and money are scaled to about 1. A row that may exceed its right
side gets a family for its surplus, and relief gets families and singles. A limit of 0 becomes a surcharge.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.subproblems.classes import Regime
from campuszero.algorithms.subproblems.compiling import boxed
from campuszero.algorithms.subproblems.interior_point.iteration import SOURCES, Goal, minimise
from campuszero.algorithms.subproblems.interior_point.program import (
    SINGLE,
    Matrix,
    Program,
    tiled,
    tiling,
    untiled,
)
from campuszero.algorithms.subproblems.problem import (
    NEGLIGIBLE,
    Answer,
    BlockProblem,
    Prices,
    measured,
    weighted_sums,
)
from campuszero.model.common import Floats, Indices
from campuszero.model.programs.terms import ONES, TERM, Terms

PROXIMAL = 1e-5
_ORDINARY = -1.0
"""See `Program.round_off`."""


class _Shape(NamedTuple):
    """What the programs of a regime share while the same variables can run."""

    variables: Indices
    """Of the terms, in the program's order: those with a bound first."""
    rows: Indices
    """Local rows first."""
    limits: Indices
    added: np.ndarray
    """By family that follows those: whether it is relief, and not a surplus."""
    singles: int
    """Of relief. The slack of each limit follows them, and then its excess."""
    states: int
    matrix: Sequence[Matrix]


def solve_with_kernel(
    problem: BlockProblem,
    relative_gap: float,
    absolute_gap: float,
    shortage_gap: float = 0.1,
    proximal: float = PROXIMAL,
) -> Answer:
    """See `Goal`. The absolute gap is in the problem's money.

    A smaller proximal term also keeps smaller capacities in. At prices near the penalty they tell on the cut.
    """
    terms, energy, money = problem.terms, problem.energy_scale, problem.money_scale
    least, bans = NEGLIGIBLE * energy * proximal / PROXIMAL, problem.regime.bans(problem.given)
    most = (
        terms.upper["factor"]
        * problem.given[terms.upper["of"]]
        * problem.regime.highest[terms.upper["series"]]
    )
    runs = ~terms.bounded | (np.bincount(terms.upper["to"], most, len(terms.bounded)) > least)
    asks = np.abs(problem.right_side).max(axis=1) > least
    shape = _shape(
        problem.regime,
        *(tuple(flags.tolist()) for flags in (runs, asks, ~bans & (problem.excess_prices > 0))),
    )

    goal = Goal(
        relative_gap,
        absolute_gap / (energy * money),
        shortage_gap,
        problem.row_round_off / energy / 4,
        proximal,
    )
    point = minimise(shape.matrix, _program(problem, shape, problem.penalty * bans), goal, SOURCES)

    values, (tiles, _, width) = np.zeros((len(terms.bounded), terms.steps)), point.y.shape
    own = point.x[:tiles, : len(shape.variables) * width].reshape(tiles, -1, width)
    values[shape.variables] = untiled(own, terms.steps) * energy
    prices = Prices(np.zeros((len(terms.at_least), terms.steps)), problem.penalty * bans)
    prices.rows[shape.rows] = untiled(point.y[:, : len(shape.rows)], terms.steps) * money
    prices.limits[shape.limits] = -point.y[0, len(shape.rows) + shape.states :, 0] * money
    return measured(problem, values, prices)


def _program(problem: BlockProblem, shape: _Shape, surcharge: Floats) -> Program:
    terms, steps, limits = problem.terms, problem.terms.steps, shape.limits
    paid = np.concatenate([terms.cost, terms.annual])
    paid["factor"] *= np.append(np.full(len(terms.cost), problem.weight), surcharge[terms.annual["to"]])
    paid["to"] = _places(shape.variables, len(terms.bounded))[paid["of"]]
    families = len(shape.variables) + len(shape.added)
    cost = weighted_sums(terms.series, paid[paid["to"] >= 0], np.ones(len(terms.bounded)), families)
    cost[len(shape.variables) :] = problem.penalty * shape.added[:, None]
    single_cost = [problem.penalty] * shape.singles + [0.0] * len(limits) + [*problem.excess_prices[limits]]

    # A variable that pays a surcharge is relief, and has its share of the limit's round-off.
    own, banned = np.full(len(terms.bounded), _ORDINARY), terms.annual[surcharge[terms.annual["to"]] > 0]
    shares = terms.values(banned).sum(axis=1) * np.bincount(banned["to"])[banned["to"]]
    own[banned["of"]] = problem.limit_round_off[banned["to"]] / shares
    round_off = np.append(own[shape.variables], np.where(shape.added, problem.row_round_off, _ORDINARY))
    single_round_off = [problem.row_round_off] * shape.singles + [_ORDINARY] * len(limits)
    single_round_off += [_ORDINARY if np.isinf(most) else most for most in problem.limit_round_off[limits]]

    sides = np.zeros((len(shape.rows) + shape.states + len(limits), steps))
    sides[: len(shape.rows)], sides[len(sides) - len(limits) :, 0] = (
        problem.right_side[shape.rows],
        problem.limits[limits],
    )
    energy, money = problem.energy_scale, problem.money_scale
    upper = tiled(
        np.maximum(problem.upper(shape.variables[terms.bounded[shape.variables]]) / energy, NEGLIGIBLE), 1.0
    )
    return Program(
        cost=_with_singles(tiled(cost, money), single_cost, 0.0) / money,
        upper=upper.reshape(len(upper), upper[0].size),
        right_side=tiled(sides / energy, 0.0),
        round_off=_with_singles(
            tiled(np.broadcast_to(round_off[:, None], cost.shape), _ORDINARY), single_round_off, _ORDINARY
        )
        / (2 * energy),
    )


def _with_singles(tiles: Floats, singles: list[float], fill: float) -> Floats:
    parts = np.full((len(tiles) + 1, tiles[0].size), fill)
    parts[:-1], parts[-1, : len(singles)] = tiles.reshape(parts[:-1].shape), singles
    return parts


@lru_cache(maxsize=64)
def _shape(
    regime: Regime, runs: tuple[bool, ...], asks: tuple[bool, ...], counts: tuple[bool, ...]
) -> _Shape:
    """The flags say which variables have room, which rows a right side, and which limits need a row."""
    terms, steps = regime.terms, regime.terms.steps
    variables, rows = _in_use(terms, np.array(runs), np.array(asks))
    limits = np.intersect1d(terms.annual["to"], np.flatnonzero(counts))
    place, states = _places(rows, len(asks)), int(np.isin(rows, terms.lagged["to"]).sum())

    def own(table: np.ndarray, targets: Indices) -> np.ndarray:
        renumbered = table.copy()
        renumbered["to"], renumbered["of"] = targets[table["to"]], _places(variables, len(runs))[table["of"]]
        return renumbered[(renumbered["to"] >= 0) & (renumbered["of"] >= 0)]

    # A lagged term moves to the step of its variable, and to the second copy of its state.
    lagged = own(terms.lagged, place)
    distinct, lagged["series"] = np.unique(lagged["series"], return_inverse=True)
    lagged["to"] += states
    lagged["series"] += len(terms.series)

    annual = own(terms.annual, _places(limits, len(terms.limits)))
    annual["to"] += len(rows) + states

    surplus = [(place[row], -1.0) for row in rows if terms.at_least[row]]
    added = surplus + [(place[row], sign) for row, sign in regime.relief.families if place[row] >= 0]
    slacks = np.array(
        [(row, len(variables) + i, ONES, sign) for i, (row, sign) in enumerate(added)], dtype=TERM
    )
    entries = np.concatenate([own(terms.matrix, place), lagged, annual, slacks])
    relief = [(place[row], q, sign) for row, q, sign in regime.relief.singles if place[row] >= 0]
    singles = relief + [
        (len(rows) + states + limit, 0, sign) for sign in (1, -1) for limit in range(len(limits))
    ]

    reaches = np.zeros((len(rows) + states + len(limits), len(variables) + len(added)), dtype=bool)
    reaches[entries["to"], entries["of"]] = True
    tiles, _ = tiling(steps)
    matrix = Matrix(
        series=tiled(np.vstack([terms.series, np.pad(terms.series[distinct, 1:], ((0, 0), (0, 1)))]), 0.0),
        entries=entries[np.argsort(entries["of"], kind="stable")],
        singles=np.array([(q % tiles, row, q // tiles, sign) for row, q, sign in singles], dtype=SINGLE),
        pattern=_pattern(reaches, len(rows) - states, states),
        local_rows=len(rows) - states,
        states=states,
    )
    return _Shape(
        variables, rows, limits, np.arange(len(added)) >= len(surplus), len(relief), states, boxed(matrix)
    )


def _pattern(reaches: np.ndarray, local_rows: int, states: int) -> np.ndarray:
    """See `Matrix.pattern`. `reaches` is by a tile's row and family."""
    pivots = local_rows + states
    fronts = (np.insert(reaches, [at] * states, False, axis=0) for at in (len(reaches), pivots))
    pattern = np.array([front @ front.T | np.eye(len(front), dtype=bool) for front in fronts])
    # The tile before leaves something on all but the following states.
    pattern[1, local_rows:pivots, local_rows : pivots + states] = True
    pattern[1, local_rows:pivots, pivots + 2 * states :] = True
    for pivot in range(pivots):
        column = pattern[:, pivot, pivot:]
        pattern[:, pivot:, pivot:] |= column[:, :, None] & column[:, None]
    return np.ascontiguousarray(pattern[:, :pivots])


def _in_use(terms: Terms, runs: np.ndarray, asks: np.ndarray) -> tuple[Indices, Indices]:
    """The variables and the rows.

    A reservoir that can hold or take nothing is left out, and so is a row that asks nothing and is linked to
    no other. Their own variables go with them.
    """
    for row, level in terms.reservoirs[["row", "level"]].tolist():
        own = terms.owner == row
        runs[own] &= asks[row] or (runs[level] and runs[own].sum() > 1)
    matrix = terms.matrix[runs[terms.matrix["of"]]]
    linking = np.bincount(matrix["of"], minlength=len(runs)) > 1
    asks[matrix["to"][linking[matrix["of"]]]] = True
    asks[terms.owner[terms.cost["of"][terms.cost["factor"] < 0]]] = True
    asks[terms.owner[terms.annual["of"]]] = True
    runs &= asks[terms.owner]

    # Rows with few terms come first, which keeps the elimination sparse.
    is_state = np.isin(np.arange(len(asks)), terms.lagged["to"])
    rows = np.lexsort((np.bincount(matrix["to"], minlength=len(asks)), is_state))
    variables = np.argsort(~terms.bounded, kind="stable")
    return variables[runs[variables]], rows[asks[rows]]


def _places(chosen: Indices, count: int) -> Indices:
    """For each of `count` things, its place among the chosen, or −1."""
    places = np.full(count, -1)
    places[chosen] = np.arange(len(chosen))
    return places
