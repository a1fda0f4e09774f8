"""From a subproblem to the interior-point method's standard form, and back.

Variables without capacity are left out, and energy and money are scaled to about 1. An inequality gets a
surplus variable in each step, and the elastic slacks get theirs. A limit of 0 becomes a penalty on its
variables.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.subproblems.classes import SubproblemClass
from campuszero.algorithms.subproblems.compiling import boxed
from campuszero.algorithms.subproblems.interior_point.iteration import Goal, minimise
from campuszero.algorithms.subproblems.interior_point.program import (
    SINGLE,
    Matrix,
    Program,
    tiled,
    tiling,
    untiled,
)
from campuszero.algorithms.subproblems.interior_point.sparsity import minimum_degree, nonzeros
from campuszero.algorithms.subproblems.problem import (
    NEGLIGIBLE,
    Duals,
    SubproblemSolution,
    YearSubproblem,
    measured,
    weighted_sums,
)
from campuszero.model.common import Floats, Indices
from campuszero.model.programs.terms import ONES, TERM, Terms

PROXIMAL = 1e-5
_ANY = 1e30
"""A tolerance that is always met. Compiled code may meet no infinity."""
_IN_USE = 0.1
"""A slack is in use once its reduced cost is under this share of its penalty."""
_ORDINARY = -1.0
"""See `Program.round_off`."""


class _Shape(NamedTuple):
    """The sparsity structure, which a class's subproblems share as long as the same variables have
    capacity.
    """

    variables: Indices
    """Of the terms, in the program's order: those with a bound first."""
    rows: Indices
    """Local rows first."""
    limits: Indices
    added: np.ndarray
    """By family that follows those: whether it is elastic slack, and not a surplus."""
    singles: int
    """How many single variables are elastic slacks. The slack of each limit follows them, and then its
    excess.
    """
    states: int
    matrix: Matrix
    boxed: Sequence[Matrix]


def solve_by_interior_point(
    problem: YearSubproblem,
    relative_gap: float,
    absolute_gap: float,
    infeasibility_gap: float = 0.1,
    proximal: float = PROXIMAL,
    *,
    projected: bool = True,
    inexact: bool = False,
) -> SubproblemSolution:
    """See `Goal` for the tolerances. The absolute gap is in the objective's units.

    A smaller proximal term also keeps smaller capacities in, which matter to the cut at duals near the
    penalty. An `inexact` solve stops at the gap alone, so its dispatch does not keep the rows yet. Its
    infeasibility is then an estimate: the slacks whose duals have come near the penalty.
    """
    terms, energy, money = problem.terms, problem.energy_scale, problem.money_scale
    least, bans = (
        NEGLIGIBLE * energy * proximal / PROXIMAL,
        problem.subproblem_class.bans(problem.parameter_values),
    )
    most = (
        terms.upper["factor"]
        * problem.parameter_values[terms.upper["of"]]
        * problem.subproblem_class.highest[terms.upper["series"]]
    )
    runs = ~terms.bounded | (np.bincount(terms.upper["to"], most, len(terms.bounded)) > least)
    asks = np.abs(problem.right_side).max(axis=1) > least
    shape = _shape(
        problem.subproblem_class,
        *(tuple(flags.tolist()) for flags in (runs, asks, ~bans & (problem.excess_prices > 0))),
    )

    goal = Goal(
        relative_gap,
        absolute_gap / (energy * money),
        _ANY if inexact else infeasibility_gap,
        _ANY if inexact else problem.row_round_off / energy / 4,
        proximal,
        projected,
    )
    program = _program(problem, shape, problem.penalty * bans)
    point = minimise(shape.matrix, shape.boxed, program, goal)

    values, (tiles, _, width) = np.zeros((len(terms.bounded), terms.steps)), point.y.shape
    own = point.x[:tiles, : len(shape.variables) * width].reshape(tiles, -1, width)
    values[shape.variables] = untiled(own, terms.steps) * energy
    duals = Duals(np.zeros((len(terms.at_least), terms.steps)), problem.penalty * bans)
    duals.rows[shape.rows] = untiled(point.y[:, : len(shape.rows)], terms.steps) * money
    duals.limits[shape.limits] = -point.y[0, len(shape.rows) + shape.states :, 0] * money
    answer = measured(problem, values, duals)
    if not inexact:
        return answer
    x, z = (part[:, : program.cost.shape[1]] for part in (point.x, point.z))
    in_use = (program.round_off >= 0) & (x > program.round_off) & (z < _IN_USE * program.cost)
    return answer._replace(infeasibility=float(x[in_use].sum()) * energy)


def _program(problem: YearSubproblem, shape: _Shape, multiplier: Floats) -> Program:
    terms, steps, limits = problem.terms, problem.terms.steps, shape.limits
    paid = np.concatenate([terms.cost, terms.annual])
    paid["factor"] *= np.append(np.full(len(terms.cost), problem.weight), multiplier[terms.annual["to"]])
    paid["to"] = _places(shape.variables, len(terms.bounded))[paid["of"]]
    families = len(shape.variables) + len(shape.added)
    cost = weighted_sums(terms.series, paid[paid["to"] >= 0], np.ones(len(terms.bounded)), families)
    cost[len(shape.variables) :] = problem.penalty * shape.added[:, None]
    single_cost = [problem.penalty] * shape.singles + [0.0] * len(limits) + [*problem.excess_prices[limits]]

    # A variable that is banned by a limit of 0 is an elastic slack, with its share of the limit's round-off.
    own, banned = np.full(len(terms.bounded), _ORDINARY), terms.annual[multiplier[terms.annual["to"]] > 0]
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
    subproblem_class: SubproblemClass,
    runs: tuple[bool, ...],
    asks: tuple[bool, ...],
    counts: tuple[bool, ...],
) -> _Shape:
    """The flags say which variables have room, which rows a right side, and which limits need a row."""
    terms, steps = subproblem_class.terms, subproblem_class.terms.steps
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
    added = surplus + [
        (place[row], sign) for row, sign in subproblem_class.slacks.families if place[row] >= 0
    ]
    slacks = np.array(
        [(row, len(variables) + i, ONES, sign) for i, (row, sign) in enumerate(added)], dtype=TERM
    )
    entries = np.concatenate([own(terms.matrix, place), lagged, annual, slacks])
    at_ends = [(place[row], q, sign) for row, q, sign in subproblem_class.slacks.singles if place[row] >= 0]
    singles = at_ends + [
        (len(rows) + states + limit, 0, sign) for sign in (1, -1) for limit in range(len(limits))
    ]

    reaches = np.zeros((len(rows) + states + len(limits), len(variables) + len(added)), dtype=bool)
    reaches[entries["to"], entries["of"]] = True
    tiles, _ = tiling(steps)
    series = np.vstack([terms.series, np.pad(terms.series[distinct, 1:], ((0, 0), (0, 1)))])
    matrix = Matrix(
        *_merged(series, entries),
        np.array([(q % tiles, row, q // tiles, sign) for row, q, sign in singles], dtype=SINGLE),
        *nonzeros(reaches, len(rows) - states, states),
        local_rows=len(rows) - states,
        states=states,
    )
    return _Shape(
        variables,
        rows,
        limits,
        np.arange(len(added)) >= len(surplus),
        len(at_ends),
        states,
        matrix,
        boxed(matrix),
    )


def _merged(series: Floats, entries: np.ndarray) -> tuple[Floats, np.ndarray]:
    """See `Matrix`. Only the series that are used and vary are kept, since every iteration reads them all."""
    kept, entries = {ONES: series[ONES]}, entries[np.lexsort((entries["to"], entries["of"]))]
    is_constant = (series == series[:, :1]).all(axis=1)[entries["series"]]
    entries["factor"][is_constant] *= series[entries["series"][is_constant], 0]
    entries["series"][is_constant] = ONES
    firsts = np.flatnonzero(np.diff(entries["of"], prepend=-1) | np.diff(entries["to"], prepend=-1))
    merged = entries[firsts]
    for term, alike in zip(merged, np.split(entries, firsts)[1:], strict=True):
        if len(alike) > 1:
            term["series"], term["factor"] = len(series) + len(kept), 1.0
            kept[term["series"]] = alike["factor"] @ series[alike["series"]]
        else:
            kept.setdefault(term["series"], series[term["series"]])
    place = {key: position for position, key in enumerate(kept)}
    merged["series"] = [place[key] for key in merged["series"]]
    return tiled(np.array([*kept.values()]), 0.0), merged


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

    is_state = np.isin(np.arange(len(asks)), terms.lagged["to"])
    reaches = np.zeros((len(asks), len(runs)), dtype=bool)
    reaches[matrix["to"], matrix["of"]] = asks[matrix["to"]] & runs[matrix["of"]]
    rows = np.r_[minimum_degree(reaches, asks & ~is_state), np.flatnonzero(asks & is_state)]
    variables = np.argsort(~terms.bounded, kind="stable")
    return variables[runs[variables]], rows


def _places(chosen: Indices, count: int) -> Indices:
    """For each of `count` things, its place among the chosen, or −1."""
    places = np.full(count, -1)
    places[chosen] = np.arange(len(chosen))
    return places
