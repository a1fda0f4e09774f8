"""A bound on what whole units cost, from branch and bound on each scenario path by itself.

Each leaf loses a little to whole units. To prove the sum, one search has to multiply their branchings,
where separate searches only add them.
"""

import heapq
import math

import numpy as np

from algorithms.year_benders.branching import BranchAndBound
from algorithms.year_benders.rounding import Box, Rounding
from algorithms.year_benders.subtrees import Subtrees

_STEPS_PER_PATH = 24
_OVERSHOOT = 3
"""A path may have to bring this many times its share of the rise, where others bring less."""


def path_bound(subtrees: Subtrees, box: Box, goal: float, tolerance: float) -> float:
    """With its subtrees, this is a `Lift`. Likelier paths get more turns."""
    paths = list(subtrees.split(box, subtrees.tree.stages - 1))
    probability = np.array([path.node.probability for path in paths])
    searches = [BranchAndBound(path.master) for path in paths]
    rise = _OVERSHOOT * (goal - box.solution.objective) / np.sqrt(len(paths) * probability)
    goals = rise + [path.objective for path in paths]

    reached, turns = np.full(len(paths), -math.inf), [(0.0, position) for position in range(len(paths))]
    for _ in range(_STEPS_PER_PATH * len(paths)):
        if not turns or probability @ reached >= goal or subtrees.search.must_stop:
            break
        turn, position = heapq.heappop(turns)
        step = searches[position].step(Rounding(paths[position].master, tolerance), goals[position])
        reached[position] = searches[position].bound
        if reached[position] == math.inf:
            return math.inf
        if not step.whole and reached[position] < goals[position]:
            heapq.heappush(turns, (turn + 1 / math.sqrt(probability[position]), position))
    return float(probability @ reached)
