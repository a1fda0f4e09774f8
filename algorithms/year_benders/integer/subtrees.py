"""Dual decomposition of the master into the subtrees through the nodes of one stage.

Every subtree gets its own copy of the ancestors, and the costs of their columns are split among the copies.
Any split gives a lower bound. The one that the LP's duals give starts at the LP's optimum, since it leaves
no subtree a reason to move away from that solution.

A risk premium is no sum over subtrees. The duals of its rows reweigh the paths, and under any weights that
they can give, the expected cost is a lower bound on the objective. That expected cost is what is split.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.algorithms.year_benders.integer.rounding import Box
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
