"""Bounds on what whole units cost, from branch and bound on each path, or each subtree, by itself.

Every subtree gets its own copy of the ancestors, and the costs of their columns are split among the copies.
Any split gives a lower bound. The one that the LP's duals give starts at the LP's optimum, since it leaves
no subtree a reason to move away from that solution.

A risk premium is no sum over subtrees. The duals of its rows reweigh the paths, and under any weights that
they can give, the expected cost is a lower bound on the objective. That expected cost is what is split.

Each node loses a little to whole units. To prove the sum, one search has to multiply their branchings,
where separate searches only add them. Paths are the quickest, but each may choose other units for the nodes
that they share. Subtrees agree on more, and are lifted by their own paths in turn.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.algorithms.year_benders.integer.branching import BranchAndBound, Lift
from campuszero.algorithms.year_benders.integer.rounding import Box, Rounding
from campuszero.algorithms.year_benders.master.master import Master, subtree_master
from campuszero.algorithms.year_benders.master.program import MasterProgram
from campuszero.model.common import Floats
from campuszero.model.scenarios.tree import Node


class Part(NamedTuple):
    """Its costs are divided by the node's probability, which gives them the scale of the tree's."""

    node: Node
    master: Master
    """With its share of the costs, and the box as its `integer_bounds`."""
    objective: float
    """Of the tree's solution."""


class Subtrees:
    """Keeps the subtrees' masters, with their rows, from one split to the next."""

    def __init__(self, master: Master) -> None:
        self.search, self._master, self.tree = master.search, master, master.layout.instance.tree
        self._masters: dict[int, Master] = {}
        orders = master.layout.program.upper[: math.prod(master.layout.instance.plan_shape)]
        self.has_open_orders = bool(np.isinf(orders).any())
        """Whether some have no bound. A part can then not be split again, as `_bounded` needs true costs."""

    def split(self, box: Box, stage: int) -> Iterator[Part]:
        """The box must be the one that the master has solved last."""
        master, nodes = self._master, [node for node in self.tree.nodes if node.stage == stage]
        share = np.zeros((len(nodes), len(self.tree.nodes)))
        for row, node in enumerate(nodes):
            share[row, [relative.index for relative in self.tree.relatives(node)]] = node.probability
        share /= share.sum(axis=0)
        bounds = np.zeros((2, len(master.layout.column_node)))
        bounds[:, master.integer_columns] = box.bounds

        for node, shares, all_costs in zip(nodes, share, self._split_costs(box, share), strict=True):
            if node.index not in self._masters:
                self._masters[node.index] = subtree_master(master, node, relaxed=False)
            own, columns = self._masters[node.index], shares[master.layout.column_node] > 0
            costs = all_costs[columns] / node.probability
            own.set_costs(costs)
            own.integer_bounds = bounds[:, columns][:, own.integer_columns]
            yield Part(node, own, float(costs @ box.solution.values[columns]) + own.layout.program.offset)

    def _split_costs(self, box: Box, share: Floats) -> Floats:
        """By subtree and column. `share` is a subtree's part of each node's rows and reduced costs."""
        layout, priced = self._master.layout, self._master.priced_rows(box.solution)
        of_risk = abs(priced[:, layout.risk_columns]).sum(axis=1) > 0
        rows, total = priced[~of_risk].tocoo(), self._master.costs - priced[of_risk].sum(axis=0)
        total[layout.risk_columns] = 0
        owner = np.zeros(rows.shape[0], dtype=np.intp)
        np.maximum.at(owner, rows.row, layout.column_node[rows.col])
        by_node = sparse.csr_array(
            (rows.data, (owner[rows.row], rows.col)), shape=(share.shape[1], rows.shape[1])
        )
        reduced = total - by_node.sum(axis=0)
        costs = share @ by_node + share[:, layout.column_node] * reduced
        costs[:, layout.margin_column] = 0
        return _bounded(layout, costs, total) if self.has_open_orders else costs


def _bounded(layout: MasterProgram, split: Floats, total: Floats) -> Floats:
    """A split under which no subtree gains without end, as it could from a negative cost without a budget.

    Only storage levels keep such costs, as far as the storage that they need pays for them.
    """
    instance, levels = layout.instance, layout.level_columns.ravel()
    costs = split.clip(0)
    costs *= total / np.maximum(costs.sum(axis=0), np.finfo(float).eps)
    rows = np.concatenate([instance.first_year.fleet(np.r_[own]).storage for own in instance.capacity_slices])
    gains = (-split[:, levels]).clip(0) @ instance.capacity.matrix[rows]
    covered = np.divide(costs[:, : gains.shape[1]], gains, out=np.ones(gains.shape), where=gains > 0)
    costs[:, levels] = covered.min(initial=1.0).clip(0) * split[:, levels]
    return costs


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
