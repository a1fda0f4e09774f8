"""Lagrangian bounds, by dual decomposition of the master into scenario paths or subtrees [1].

Each node of the scenario tree adds a little to the integrality gap. To prove the sum, one branch and bound
has to multiply their branchings, where separate searches only add them.

Every subtree gets its own copy of the ancestors' columns, whose costs are split among the copies. Any split
gives a lower bound. The split by the LP's duals starts at the LP's optimum, since it leaves no subtree a
reason to move away from that solution. Single paths are the quickest to search, but each may choose other
orders at the nodes that they share, which limits their bound. Subtrees share more, and are in turn bounded
by their own paths. They are what closes gaps as small as 0.1% on the paper's campus.

A risk premium is no sum over subtrees. The duals of its rows reweight the paths, and under any such weights
the expected cost is a lower bound on the objective. That expected cost is what is split.

References
----------
[1] C. C. Carøe and R. Schultz, "Dual decomposition in stochastic integer programming", Operations Research
    Letters 24(1–2), 37–45, 1999.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.algorithms.year_benders.integer.branching import BranchAndBound, LagrangianBound
from campuszero.algorithms.year_benders.integer.rounding import BranchNode, Rounding
from campuszero.algorithms.year_benders.master.master import Master, subtree_master
from campuszero.algorithms.year_benders.master.program import MasterProgram
from campuszero.model.common import Floats
from campuszero.model.scenarios.tree import Node


class Part(NamedTuple):
    """Its costs are divided by the node's probability, which gives them the scale of the tree's."""

    node: Node
    master: Master
    """With its share of the costs, and the branch-and-bound node's bounds as its `integer_bounds`."""
    objective: float
    """Its share of the objective at the whole tree's LP solution."""


class Subtrees:
    """Keeps the subtrees' masters, with their rows, from one split to the next."""

    def __init__(self, master: Master) -> None:
        self.search, self._master, self.tree = master.search, master, master.layout.instance.tree
        self._masters: dict[int, Master] = {}
        orders = master.layout.program.upper[: math.prod(master.layout.instance.plan_shape)]
        self.has_open_orders = bool(np.isinf(orders).any())
        """Whether some orders have no upper bound. A part is then not split again, as `_bounded` needs true
        costs.
        """

    def split(self, branch_node: BranchNode, stage: int) -> Iterator[Part]:
        """`branch_node` must be the one that the master has solved last."""
        master, nodes = self._master, [node for node in self.tree.nodes if node.stage == stage]
        share = np.zeros((len(nodes), len(self.tree.nodes)))
        for row, node in enumerate(nodes):
            share[row, [relative.index for relative in self.tree.relatives(node)]] = node.probability
        share /= share.sum(axis=0)
        bounds = np.zeros((2, len(master.layout.column_node)))
        bounds[:, master.integer_columns], binding = branch_node.bounds, master.binding()

        for node, shares, all_costs in zip(nodes, share, self._split_costs(branch_node, share), strict=True):
            if node.index not in self._masters:
                self._masters[node.index] = subtree_master(master, node, relaxed=False)
            own, columns = self._masters[node.index], shares[master.layout.column_node] > 0
            costs = all_costs[columns] / node.probability
            own.set_costs(costs)
            own.follow(binding, np.flatnonzero(shares[master.layout.instance.node_indices]))
            own.integer_bounds = bounds[:, columns][:, own.integer_columns]
            yield Part(
                node, own, float(costs @ branch_node.solution.values[columns]) + own.layout.program.offset
            )

    def _split_costs(self, branch_node: BranchNode, share: Floats) -> Floats:
        """By subtree and column. `share` is a subtree's part of each node's rows and reduced costs."""
        layout, priced = self._master.layout, self._master.weighted_rows(branch_node.solution)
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

    Only storage levels keep such costs, as far as the storage that they need pays for them, and closings,
    which have bounds.
    """
    instance, levels = layout.instance, layout.level_columns.ravel()
    costs = split.clip(0)
    costs *= total / np.maximum(costs.sum(axis=0), np.finfo(float).eps)
    costs[:, instance.closing_columns] = split[:, instance.closing_columns]
    rows = np.concatenate([instance.first_year.fleet(np.r_[own]).storage for own in instance.capacity_slices])
    gains = (-split[:, levels]).clip(0) @ instance.capacity.matrix[rows]
    covered = np.divide(costs[:, : gains.shape[1]], gains, out=np.ones(gains.shape), where=gains > 0)
    costs[:, levels] = covered.min(initial=1.0).clip(0) * split[:, levels]
    return costs


_STEPS_PER_PART = 24
_TURN = 8
"""Parts that take a step together. It is not the number of threads, on which the bound must not depend."""
_OVERSHOOT = 3
"""A part is searched until its bound has risen by this many times its share, since others may rise less."""


def lagrangian_bounds(subtrees: Subtrees) -> list[LagrangianBound]:
    """By the paths, and then by the subtrees of the second stage."""
    last = subtrees.tree.stages - 1
    return [partial(split_bound, subtrees, stage) for stage in sorted({last, 1}, reverse=True)]


def split_bound(
    subtrees: Subtrees,
    stage: int,
    branch_node: BranchNode,
    goal: float,
    tolerance: float,
    *,
    on_threads: bool = True,
) -> float:
    """The bound from the subtrees through the nodes of a stage. Likelier ones get more branchings."""
    parts, search = list(subtrees.split(branch_node, stage)), subtrees.search
    probability = np.array([part.node.probability for part in parts])
    searches = [BranchAndBound(part.master, _inner_bounds(subtrees, part), top=stage) for part in parts]
    rise = _OVERSHOOT * (goal - branch_node.solution.objective) / np.sqrt(len(parts) * probability)
    goals = rise + [part.objective for part in parts]

    reached, finished = np.full(len(parts), -math.inf), np.zeros(len(parts), dtype=bool)

    def take_step(position: int) -> None:
        step = searches[position].step(Rounding(parts[position].master, tolerance), goals[position])
        reached[position] = searches[position].bound
        finished[position] = step.integral or reached[position] >= goals[position]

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


def _inner_bounds(subtrees: Subtrees, part: Part) -> list[LagrangianBound]:
    tree = part.master.layout.instance.tree
    if len(tree.leaves) == 1 or subtrees.has_open_orders:
        return []
    return [partial(split_bound, Subtrees(part.master), tree.stages - 1, on_threads=False)]
