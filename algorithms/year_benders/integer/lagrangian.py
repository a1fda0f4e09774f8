"""Bounds on what whole units cost, from branch and bound on each path, or each subtree, by itself.

Each node loses a little to whole units. To prove the sum, one search has to multiply their branchings,
where separate searches only add them. Paths are the quickest, but each may choose other units for the nodes
that they share. Subtrees agree on more, and are lifted by their own paths in turn.
"""

import math
from functools import partial

import numpy as np

from campuszero.algorithms.year_benders.integer.branching import BranchAndBound, Lift
from campuszero.algorithms.year_benders.integer.rounding import Box, Rounding
from campuszero.algorithms.year_benders.integer.subtrees import Part, Subtrees

_STEPS_PER_PART = 24
_TURN = 8
"""Parts that take a step together. It is not the number of threads, on which the bound must not depend."""
_OVERSHOOT = 3
"""A part may have to bring this many times its share of the rise, where others bring less."""


def lifts(subtrees: Subtrees) -> list[Lift]:
    """By the paths, and then by the subtrees of the second stage."""
    last = subtrees.tree.stages - 1
    return [partial(split_bound, subtrees, stage) for stage in sorted({last, 1}, reverse=True)]


def split_bound(
    subtrees: Subtrees, stage: int, box: Box, goal: float, tolerance: float, *, on_threads: bool = True
) -> float:
    """From the subtrees through the nodes of a stage. Likelier ones take more steps."""
    parts, search = list(subtrees.split(box, stage)), subtrees.search
    probability = np.array([part.node.probability for part in parts])
    searches = [BranchAndBound(part.master, _inner_lifts(subtrees, part), top=stage) for part in parts]
    rise = _OVERSHOOT * (goal - box.solution.objective) / np.sqrt(len(parts) * probability)
    goals = rise + [part.objective for part in parts]

    reached, finished = np.full(len(parts), -math.inf), np.zeros(len(parts), dtype=bool)

    def take_step(position: int) -> None:
        step = searches[position].step(Rounding(parts[position].master, tolerance), goals[position])
        reached[position] = searches[position].bound
        finished[position] = step.whole or reached[position] >= goals[position]

    steps = np.zeros(len(parts))
    while steps.sum() < _STEPS_PER_PART * len(parts) and not finished.all():
        if math.inf in reached or probability @ reached >= goal or search.must_stop:
            break
        waiting = np.flatnonzero(~finished)
        turn = waiting[np.argsort(steps[waiting] / np.sqrt(probability[waiting]), kind="stable")[:_TURN]]
        if on_threads:
            search.on_threads("master", take_step, turn)
        else:
            for position in turn:
                take_step(position)
        steps[turn] += 1
    return math.inf if math.inf in reached else float(probability @ reached)


def _inner_lifts(subtrees: Subtrees, part: Part) -> list[Lift]:
    tree = part.master.layout.instance.tree
    if len(tree.leaves) == 1 or subtrees.has_open_orders:
        return []
    return [partial(split_bound, Subtrees(part.master), tree.stages - 1, on_threads=False)]
