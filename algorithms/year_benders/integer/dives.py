"""Whole units from the master's relaxation, by fixing one stage after another. None means a dead end."""

import math

import numpy as np

from campuszero.algorithms.year_benders.integer.lagrangian import Part, Subtrees
from campuszero.algorithms.year_benders.integer.rounding import Box, Rounding
from campuszero.model.common import Floats

_DISAPPOINTMENT = 2
"""Choices are made again if together they cost this many times what they did apart."""


def hasty_dive(rounding: Rounding, bounds: Floats) -> Box | None:
    """Round the first fractional column of all nodes in a stage at once, until none is left."""
    master, box = rounding.master, rounding.solve(bounds)
    stages = np.array([node.stage for node in master.layout.instance.tree.nodes])[master.integer_nodes]
    for stage in np.unique(stages):
        columns = np.flatnonzero(stages == stage)
        while box.values.size and len(fractional := box.fractional(columns)):
            first = np.unique(master.integer_nodes[fractional], return_index=True)[1]
            box = rounding.round_together(box, fractional[first])
        if not box.values.size:
            return None
        box = box.fixed(columns)
    return _settled(rounding, box)


def careful_dive(rounding: Rounding, bounds: Floats, subtrees: Subtrees | None) -> Box | None:
    """Search each node for its best whole units, with later stages still relaxed."""
    tree, box = rounding.master.layout.instance.tree, _settled(rounding, rounding.solve(bounds))
    for stage in range(tree.stages):
        if box is None:
            break
        nodes = [node.index for node in tree.nodes if node.stage == stage]
        if (
            subtrees is not None
            and len(nodes) > 1
            and (apart := _choose_apart(rounding, subtrees, box, stage))
        ):
            box = apart
            continue
        for node in nodes:
            box = box and rounding.best_for(box, node)
        box = box and _settled(rounding, box)
    return box


def _choose_apart(rounding: Rounding, subtrees: Subtrees, box: Box, stage: int) -> Box | None:
    """Let each node of a stage choose in its own subtree, whose LP is far smaller than the tree's."""

    def choose(part: Part) -> tuple[Part, Box | None, int]:
        own = Rounding(part.master, rounding.tolerance, rounding.margin)
        # Along the path to a node there is one node a stage, so the stage is its index.
        return part, own.best_for(own.solve(part.master.integer_bounds, math.inf), node=stage), own.solves

    bounds, promised = box.bounds.copy(), 0.0
    for part, chosen, solves in subtrees.search.on_threads("master", choose, subtrees.split(box, stage)):
        rounding.solves += solves // len(subtrees.tree.leaves) + 1
        if chosen is None:
            return None
        values = chosen.bounds[:, part.master.integer_nodes == stage]
        bounds[:, rounding.master.integer_nodes == part.node.index] = values
        promised += part.node.probability * max(chosen.solution.objective - part.objective, 0)
    together = rounding.solve(bounds, math.inf)
    rise = together.solution.objective - box.solution.objective
    return together if rise <= _DISAPPOINTMENT * promised + 5 * rounding.tolerance else None


def _settled(rounding: Rounding, box: Box) -> Box | None:
    """The box solved with all the cuts that matter."""
    box = rounding.solve(box.bounds, math.inf)
    return box if box.values.size else None
