"""From any duals to a valid Benders cut, for the subproblem that gave them or for any other.

Let y be duals of the rows, ν ≥ 0 those of the annual limits, and  d = weight × cost + ν·annual − y·matrix
the reduced costs. If no unbounded variable has d < 0, weak duality gives

    weight × cost  ≥  y·right side − ν·limit + Σ upper bound × min(0, d)

All three parts are linear in the parameters. So a cut is a vector of slopes, and every subproblem of the
class satisfies

    weight × cost + slopes·parameters ≥ 0

With a weight of 1 it is an optimality cut, and with 0 a feasibility cut.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.subproblems.classes import SubproblemClass
from campuszero.algorithms.subproblems.clipping import NO_ROW, clip_row, reduced_cost
from campuszero.algorithms.subproblems.compiling import EXACT, FAST, IN_PLACE, announce, sources_of
from campuszero.algorithms.subproblems.junctions import junction_duals
from campuszero.algorithms.subproblems.problem import Duals, SubproblemSolution, YearSubproblem
from campuszero.algorithms.subproblems.reservoirs import reservoir_duals
from campuszero.model.common import Floats, Indices
from campuszero.model.programs.terms import Terms

_NOISE = 1e-8
"""Duals under this share of their root mean square are set to 0, which keeps cuts sparse."""
_EPISODES = 6
_EPISODE_FLOOR = 1e-5
_TYPICAL_SHARE = 1e-9
"""This share of typical capacities is added, to choose among degenerate duals where a capacity is 0."""
_REWARDS = 1.0, 1 - 1e-8, 1 - 1e-6, 1 - 1e-4, 0.99, 0.8, 0.0
"""A limit with negative terms rewards its variables. If its dual makes an unbounded one earn, no duals of the
rows can mend that, so these shares of it are tried in turn."""
_NONE = np.empty(0, dtype=np.intp)
_SOURCES = sources_of(__file__, "clipping.py", "junctions.py", "reservoirs.py", "compiling.py")


class Cut(NamedTuple):
    slopes: Floats
    """The first is NaN if the duals cannot be clipped."""
    duals: Duals
    """The feasible duals that prove it."""


def cut(problem: YearSubproblem, duals: Duals, *, pareto: bool = True) -> Cut:
    """For the problem's own class. With `pareto` the junctions get new duals, which can make it lower here:
    they follow those of the other rows, and a store that holds nothing has none yet.
    """
    own = problem.subproblem_class
    parameter_values = problem.parameter_values + _TYPICAL_SHARE * own.typical
    return cut_at(own, duals, problem.weight, parameter_values, own.junctions if pareto else _NONE)


def cut_at(
    subproblem_class: SubproblemClass,
    duals: Duals,
    weight: float,
    parameter_values: Floats | None,
    junctions: Indices = _NONE,
) -> Cut:
    """With parameters, the stores and these junctions first get the duals that are best at them."""
    rewarding, (_, steps), most = subproblem_class.rewarding, duals.rows.shape, subproblem_class.most_owned
    meeting = int(np.bincount(subproblem_class.terms.matrix["to"])[junctions].max()) if len(junctions) else 0
    room, stairs = np.empty((3 * max(most, meeting) + 3, steps)), np.empty((2, 2 * most * steps))
    for share in _REWARDS if rewarding.any() else _REWARDS[:1]:
        slopes, limits = (
            np.zeros(len(subproblem_class.typical)),
            np.where(rewarding, share, 1.0) * duals.limits,
        )
        clipped = Duals(duals.rows.copy(), np.zeros(len(limits)))
        _slopes(
            subproblem_class.boxed,
            limits,
            clipped,
            weight,
            np.empty(0) if parameter_values is None else parameter_values,
            subproblem_class.open_end,
            junctions,
            room,
            stairs,
            slopes,
            _SOURCES,
        )
        if not np.isnan(slopes[0]):
            break
    return Cut(slopes, clipped)


def floor_cut(subproblem_class: SubproblemClass) -> Floats:
    """The cut of the lowest feasible duals. It bounds export earnings before any subproblem is solved."""
    terms = subproblem_class.terms
    rows, limits = np.zeros((len(terms.at_least), terms.steps)), np.zeros(len(terms.limits))
    return cut_at(subproblem_class, Duals(rows, limits), 1.0, subproblem_class.typical).slopes


def cuts_for(
    problem: YearSubproblem,
    answer: SubproblemSolution,
    own: Cut,
    subproblem_classes: Sequence[SubproblemClass],
) -> Floats:
    """Slopes for each class, from the duals of the cut for the solution's own.

    Where neither costs nor limits count, classes with the same rows and bounds share one cut.
    """
    is_of_rows = not (problem.weight or own.duals.limits.any())
    keys = [one.of_rows if is_of_rows else one for one in (problem.subproblem_class, *subproblem_classes)]
    slopes, answer = {keys[0]: own.slopes}, answer._replace(duals=own.duals)
    for key, other in zip(keys[1:], subproblem_classes, strict=True):
        if key not in slopes:
            slopes[key] = cut_at(other, _matched(problem, answer, other), problem.weight, None).slopes
    return np.reshape([slopes[key] for key in keys[1:]], (len(subproblem_classes), len(own.slopes)))


def _matched(problem: YearSubproblem, answer: SubproblemSolution, other: SubproblemClass) -> Duals:
    """The duals scaled for another class: by its prices over these, and each limit's by its coefficients."""
    terms = problem.terms
    paid, limited = np.split(np.abs(answer.volumes), [len(terms.cost)])

    def ratio(volumes: Floats, own: np.ndarray, theirs: np.ndarray) -> float:
        if len(own) != len(theirs) or not volumes.any():
            return 1.0
        here, there = problem.subproblem_class.totals[own["series"]], other.totals[theirs["series"]]
        weights = volumes * np.abs(own["factor"])
        return (
            float(weights @ np.divide(there, here, out=np.ones(len(own)), where=here > 0) / weights.sum())
            or 1.0
        )

    dearer = ratio(paid, terms.cost, other.terms.cost) if problem.weight else 1.0
    limits = answer.duals.limits * dearer
    for limit in np.flatnonzero(limits):
        own, theirs = terms.annual["to"] == limit, other.terms.annual["to"] == limit
        limits[limit] /= ratio(limited[own], terms.annual[own], other.terms.annual[theirs])
    return Duals(answer.duals.rows * dearer, limits)


def feasibility_cuts(
    problem: YearSubproblem,
    answer: SubproblemSolution,
    own: Cut,
    subproblem_classes: Sequence[SubproblemClass],
) -> list[Floats]:
    """The cuts of the whole infeasibility, and one more set for each of its worst episodes."""
    parts = (cut(problem, duals) for duals in episodes(problem, answer, _EPISODES))
    return [cuts_for(problem, answer, one, subproblem_classes) for one in chain([own], parts)]


def episodes(problem: YearSubproblem, answer: SubproblemSolution, most: int) -> list[Duals]:
    """Split the duals at the steps where all are zero, and keep the episodes with the most infeasibility."""
    rows, limits = answer.duals
    if np.abs(limits * problem.limits).max() > _EPISODE_FLOOR * answer.infeasibility:
        return []  # Each part would get the whole limit.
    priced = np.r_[False, np.abs(rows).max(axis=0) > _EPISODE_FLOOR, False]
    starts, stops = np.flatnonzero(np.diff(priced)).reshape(-1, 2).T
    lacking, parts = np.r_[0, answer.lacking.cumsum()], []
    for episode in np.argsort(lacking[starts] - lacking[stops])[: most if len(starts) > 1 else 0]:
        steps, inside = np.s_[:, starts[episode] : stops[episode]], np.zeros_like(rows)
        inside[steps] = rows[steps]
        parts.append(Duals(inside, np.where(problem.limits == 0, limits, 0.0)))
    return parts


@numba.njit(cache=True, **EXACT)
def _slopes(
    boxed: Sequence[Terms],
    limits: Floats,
    duals: Duals,
    weight: float,
    parameter_values: Floats,
    open_end: bool,
    junctions: Indices,
    room: Floats,
    stairs: Floats,
    slopes: Floats,
    _sources: np.ndarray,
) -> None:
    """Make `duals` feasible, starting from `limits` for those of the limits, and add up the slopes."""
    terms = boxed[0]
    for term in terms.annual:
        limit = terms.limits[term.to]
        most = limit.excess_price if limit.excess_price == np.inf else weight * limit.excess_price
        slopes[limit.parameter] = duals.limits[term.to] = min(max(limits[term.to], 0.0), most)

    _silence(duals.rows)
    for row in range(len(duals.rows)):
        for reservoir in terms.reservoirs:
            if reservoir.row == row and len(parameter_values):
                reservoir_duals(terms, reservoir, duals, weight, parameter_values, open_end, room, stairs)
        for junction in junctions:
            if junction == row:
                junction_duals(terms, row, duals, weight, parameter_values, room)
        if not clip_row(terms, row, duals, weight, room):
            slopes[0] = np.nan

    for term in terms.right_side:
        slopes[term.of] -= term.factor * _dot(terms.series[term.series], duals.rows[term.to])
    rent = room[0]
    for term in terms.upper:
        reduced_cost(terms, term.to, duals, weight, NO_ROW, rent)
        for reservoir in terms.reservoirs:
            # The last level is level_out or, at an open end, between that and its bound.
            if reservoir.level == term.to:
                slopes[reservoir.level_out] = -max(rent[-1], 0.0) if open_end else -rent[-1]
                rent[-1] *= open_end
        slopes[term.of] += term.factor * _earned(terms.series[term.series], rent)


announce(_slopes, "the cuts")


@numba.njit(**FAST, **IN_PLACE)
def _silence(duals: Floats) -> None:
    squares = 0.0
    for row in range(len(duals)):
        squares += _dot(duals[row], duals[row])
    floor = _NOISE * (squares / duals.shape[1]) ** 0.5
    for row in range(len(duals)):
        own = duals[row]
        for q in range(len(own)):
            own[q] = 0.0 if abs(own[q]) < floor else own[q]


@numba.njit(**FAST, **IN_PLACE)
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for q in range(len(one)):
        total += one[q] * other[q]
    return total


@numba.njit(**FAST, **IN_PLACE)
def _earned(bound: Floats, reduced: Floats) -> float:
    total = 0.0
    for q in range(len(bound)):
        total -= bound[q] * (reduced[q] if reduced[q] < 0 else 0.0)
    return total
