"""A bound on what whole units cost, from branch and bound on each scenario path by itself.

Each leaf loses a little to whole units. To prove the sum, one search has to multiply their branchings,
where separate searches only add them.
"""

import math

import numpy as np

from algorithms.year_benders.whole_units.branching import BranchAndBound
from algorithms.year_benders.whole_units.rounding import Box, Rounding
from algorithms.year_benders.whole_units.subtrees import Subtrees

_STEPS_PER_PATH = 24
_TURN = 8
"""Paths that take a step together. It is not the number of threads, on which the bound must not depend."""
_OVERSHOOT = 3
"""A path may have to bring this many times its share of the rise, where others bring less."""


def path_bound(subtrees: Subtrees, box: Box, goal: float, tolerance: float) -> float:
    """With its subtrees, this is a `Lift`. Likelier paths take more steps."""
    paths = list(subtrees.split(box, subtrees.tree.stages - 1))
    probability = np.array([path.node.probability for path in paths])
    searches = [BranchAndBound(path.master) for path in paths]
    rise = _OVERSHOOT * (goal - box.solution.objective) / np.sqrt(len(paths) * probability)
    goals = rise + [path.objective for path in paths]

    reached, finished = np.full(len(paths), -math.inf), np.zeros(len(paths), dtype=bool)

    def take_step(position: int) -> None:
        step = searches[position].step(Rounding(paths[position].master, tolerance), goals[position])
        reached[position] = searches[position].bound
        finished[position] = step.whole or reached[position] >= goals[position]

    steps = np.zeros(len(paths))
    while steps.sum() < _STEPS_PER_PATH * len(paths) and not finished.all():
        if math.inf in reached or probability @ reached >= goal or subtrees.search.must_stop:
            break
        waiting = np.flatnonzero(~finished)
        turn = waiting[np.argsort(steps[waiting] / np.sqrt(probability[waiting]), kind="stable")[:_TURN]]
        subtrees.search.on_threads("master", take_step, turn)
        steps[turn] += 1
    return math.inf if math.inf in reached else float(probability @ reached)
