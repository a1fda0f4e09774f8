"""Diving heuristics, which fix the integer orders stage by stage. They return None at a dead end."""

import math

import numpy as np

from campuszero.algorithms.year_benders.integer.lagrangian import Part, Subtrees
from campuszero.algorithms.year_benders.integer.rounding import BranchNode, Rounding
from campuszero.model.common import Floats

_DISAPPOINTMENT = 2
"""Nodes choose again, one by one, if their choices cost this many times more together than apart."""


def hasty_dive(rounding: Rounding, bounds: Floats) -> BranchNode | None:
    """Round the first fractional column of all nodes in a stage at once, until none is left."""
    master, branch_node = rounding.master, rounding.solve(bounds)
    stages = np.array([node.stage for node in master.layout.instance.tree.nodes])[master.integer_nodes]
    for stage in np.unique(stages):
        columns = np.flatnonzero(stages == stage)
        while branch_node.values.size and len(fractional := branch_node.fractional(columns)):
            first = np.unique(master.integer_nodes[fractional], return_index=True)[1]
            branch_node = rounding.round_together(branch_node, fractional[first])
        if not branch_node.values.size:
            return None
        branch_node = branch_node.fixed(columns)
    return _settled(rounding, branch_node)


def careful_dive(rounding: Rounding, bounds: Floats, subtrees: Subtrees | None) -> BranchNode | None:
    """Search each node for its best integer units, with later stages still relaxed."""
    tree, branch_node = rounding.master.layout.instance.tree, _settled(rounding, rounding.solve(bounds))
    for stage in range(tree.stages):
        if branch_node is None:
            break
        nodes = [node.index for node in tree.nodes if node.stage == stage]
        if (
            subtrees is not None
            and len(nodes) > 1
            and (apart := _choose_apart(rounding, subtrees, branch_node, stage))
        ):
            branch_node = apart
            continue
        for node in nodes:
            branch_node = branch_node and rounding.best_for(branch_node, node)
        branch_node = branch_node and _settled(rounding, branch_node)
    return branch_node


def _choose_apart(
    rounding: Rounding, subtrees: Subtrees, branch_node: BranchNode, stage: int
) -> BranchNode | None:
    """Let each node of a stage choose in its own subtree, whose LP is far smaller than the tree's."""

    def choose(part: Part) -> tuple[Part, BranchNode | None, int]:
        own = Rounding(part.master, rounding.tolerance, rounding.margin)
        # Along the path to a node there is one node a stage, so the stage is its index.
        return part, own.best_for(own.solve(part.master.integer_bounds, math.inf), node=stage), own.solves

    bounds, promised = branch_node.bounds.copy(), 0.0
    for part, chosen, solves in subtrees.search.on_threads(
        "master", choose, subtrees.split(branch_node, stage)
    ):
        rounding.solves += solves // len(subtrees.tree.leaves) + 1
        if chosen is None:
            return None
        values = chosen.bounds[:, part.master.integer_nodes == stage]
        bounds[:, rounding.master.integer_nodes == part.node.index] = values
        promised += part.node.probability * max(chosen.solution.objective - part.objective, 0)
    together = rounding.solve(bounds, math.inf)
    rise = together.solution.objective - branch_node.solution.objective
    return together if rise <= _DISAPPOINTMENT * promised + 5 * rounding.tolerance else None


def _settled(rounding: Rounding, branch_node: BranchNode) -> BranchNode | None:
    """The LP solved again, until it violates no cut of the pool by more than the tolerance."""
    branch_node = rounding.solve(branch_node.bounds, math.inf)
    return branch_node if branch_node.values.size else None
