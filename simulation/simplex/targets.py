"""The value of a window's end: how the operator follows the plan beyond what it can see.

Each state has a target, which is its level in the plan's reference trajectory, and a price on either side of
that trajectory's dual:

    below the target, a unit that is missing costs   dual + margin
    above it, a unit to spare earns                  dual − margin

In the plan's own year the plan's dispatch is then the best in every window, and each window ends on target.
The dual alone would not do that: where the plan is indifferent, the operator would swing from empty to full.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from campuszero.model.common import Floats
from campuszero.model.operation.trajectory import Trajectory, states_of
from campuszero.model.programs.terms import Names, Terms

_MARGIN = 0.2
"""As a share of the dual."""
_LEAST_MARGIN = 0.01
"""As a share of the highest price, for where the dual is 0."""


class Targets(NamedTuple):
    """Each is by state, and the last step of a window."""

    level: Floats
    below: Floats
    above: Floats


def no_targets(states: int, steps: int) -> Targets:
    """The paper's window, to which nothing after its end matters."""
    return Targets(np.zeros((states, steps)), np.ones((states, steps)), np.zeros((states, steps)))


def of_states(
    terms: Terms, names: Names, trajectory: Trajectory, may_spill: np.ndarray, dearest: float
) -> Targets:
    """`may_spill` says by reservoir whether its carrier can be thrown away, so that more never hurts."""
    states, level, duals = states_of(terms), trajectory.carried.copy(), trajectory.duals
    margin = _MARGIN * np.abs(duals) + _LEAST_MARGIN * dearest
    below, above = duals + margin, duals - margin
    for state, row in enumerate(states):
        if row not in terms.reservoirs["row"][~may_spill]:
            above[state] = np.maximum(above[state], 0)
            below[state] = np.maximum(below[state], above[state])
        if names.states[row] == "meter":
            # A peak is as good as paid for up to the planned one, and costs its whole charge beyond.
            for steps in _peaks(terms, row):
                level[state, steps], above[state, steps] = level[state, steps].max(), 0.0
                below[state, steps] += np.maximum(duals[state, steps], 0)
    return Targets(level, below, above)


def _peaks(terms: Terms, row: int) -> list[slice]:
    """The runs of steps through which a meter holds a peak, for which it passes on more than its headroom."""
    passing = terms.values(terms.lagged[terms.lagged["to"] == row]) != 0
    starts = np.r_[0, np.flatnonzero(~passing[:, 1:].any(axis=0)) + 1, terms.steps]
    runs = pairwise(starts)
    return [
        slice(start, stop - 1) for start, stop in runs if (passing[:, start + 1 : stop].sum(axis=0) > 1).any()
    ]


def of_limit(terms: Terms, trajectory: Trajectory, limit: int, unit: float, dearest: float) -> Targets:
    """The state is what is left of the limit, and its target what the plan still needs. Both are counted in
    `unit`, which is about what a MWh bought uses.

    The limit has to be kept even where the plan has room to spare, and so puts no price on it. To catch up,
    the operator therefore pays up to the dearest price for each such MWh, but never more than for offsets.
    """
    used, price = trajectory.used[limit] / unit, max(trajectory.limit_duals[limit], 0.0) * unit
    below = min(max((1 + _MARGIN) * price, dearest), terms.limits["excess_price"][limit] * unit)
    above = (1 - _MARGIN) * min(price, below)
    return Targets(used.sum() - used.cumsum(), np.full(terms.steps, below), np.full(terms.steps, above))
