"""The reference trajectory: a plan's states and their duals through a year, which a simulated operator
follows.
"""

from typing import NamedTuple

import numpy as np

from campuszero.model.common import Floats, Indices
from campuszero.model.programs.terms import Terms


class Trajectory(NamedTuple):
    """Duals are in the objective's units, and not discounted."""

    carried: Floats
    """By state and step: what the step passes on to the next, such as stored energy or the peak so far."""
    duals: Floats
    """By state and step: what one more unit of that would save."""
    used: Floats
    """By limit and step: what the step uses of it."""
    limit_duals: Floats


def states_of(terms: Terms) -> Indices:
    """The rows that have a lagged term."""
    return np.unique(terms.lagged["to"])


def passed_on(terms: Terms) -> Floats:
    """The lagged coefficients, by term and their variable's step. The year's first step follows its last."""
    return np.roll(terms.values(terms.lagged), -1, axis=1)


def trajectory_of(
    terms: Terms, values: Floats, row_duals: Floats, limit_duals: Floats, *, is_followed: bool
) -> Trajectory:
    """From a solution of the whole year: its variables and its rows' prices, each by family and step.

    `is_followed` says whether another year has a use for what this one leaves.
    """
    states, reservoirs = states_of(terms), terms.reservoirs
    carried, used = np.zeros((len(states), terms.steps)), np.zeros((len(terms.limits), terms.steps))
    np.add.at(carried, states.searchsorted(terms.lagged["to"]), passed_on(terms) * values[terms.lagged["of"]])
    np.add.at(used, terms.annual["to"], terms.values(terms.annual) * values[terms.annual["of"]])

    # Only reservoirs outlast the year. Their last level is worth what it cost to leave it.
    duals = np.pad(row_duals[states, 1:], ((0, 0), (0, 1)))
    keeping = reservoirs[(reservoirs["kept"] > 0) & is_followed]
    duals[states.searchsorted(keeping["row"]), -1] = row_duals[keeping["row"], -1] / keeping["kept"]
    return Trajectory(carried, duals, used, limit_duals)
