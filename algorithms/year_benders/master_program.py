"""The master problem before any cut, and how each block's features follow from its columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from algorithms.year_benders.cuts import Features
from model.common import CARRIERS, Floats, Indices
from model.instance import Instance
from model.investments import investment_program
from model.linear_program import LinearProgram, number
from model.technology import Generator, Technology


class Link(NamedTuple):
    """Each block's features as terms  factor × column,  padded with zeros, plus a constant.

    The first three arrays are by block and term, and the constant is by block and feature.
    """

    features: Indices
    columns: Indices
    factors: Floats
    constant: Floats

    def at(self, values: Floats) -> Floats:
        """By block and feature."""
        blocks, count = self.constant.shape
        slots = self.features + count * np.arange(blocks)[:, None]
        sums = np.bincount(slots.ravel(), (self.factors * values[self.columns]).ravel(), self.constant.size)
        return sums.reshape(blocks, count) + self.constant


@dataclass(frozen=True, eq=False)
class MasterProgram:
    """The columns are the plan; each block's generation and storage capacity, its storage levels at the
    year's end and its purchase cost; each node's totals of whole units; and one margin, by which
    feasibility cuts overstate demand.
    """

    instance: Instance
    program: LinearProgram
    level_columns: Indices
    """By block and carrier."""
    cost_columns: Indices
    total_columns: Indices
    """By node and row of `_totals`."""
    margin_column: int
    column_node: Indices
    """The node to which each column belongs. A subtree's master has those of its nodes, in the same order."""
    link: Link
    limited: NDArray[np.bool_]
    """By block and carrier: whether purchases are limited."""


def master_program(instance: Instance, features: Features, *, relaxed: bool) -> MasterProgram:
    investments, capacity = investment_program(instance, relaxed=relaxed), instance.capacity
    assert investments.integer is not None
    blocks, carriers, plan_size = len(instance.blocks), len(CARRIERS), len(investments.cost)

    # Generation and storage sum many vintages, so they get columns, which keeps cuts sparse.
    # A heat pump's vintage is a column of the plan already.
    starts = np.array([rows.start for rows in instance.capacity_slices])
    summed = starts[:, None] + np.arange(features.storage[-1] + 1)
    totals = _totals(instance.technologies if not relaxed else ())
    nodes = len(instance.tree.nodes)
    (plan_columns, sum_columns, level_columns, cost_columns, total_columns, margin), width = number(
        (plan_size,), summed.shape, (blocks, carriers), (blocks,), (nodes, len(totals)), ()
    )

    def pick(columns: Indices) -> sparse.csr_array:
        count = columns.size
        return sparse.csr_array((np.ones(count), columns.ravel(), np.arange(count + 1)), shape=(count, width))

    sums = capacity.constant[summed.ravel()]
    cost, upper = np.zeros(width), np.full(width, np.inf)
    cost[:plan_size], cost[cost_columns] = investments.cost, [block.weight for block in instance.blocks]
    upper[:plan_size], upper[margin] = investments.upper, 0
    upper[level_columns[[block.year == instance.tree.years for block in instance.blocks]]] = 0
    integer = np.zeros(width, dtype=bool)
    integer[:plan_size], integer[total_columns] = investments.integer, True
    over_years = np.tile(
        np.reshape(totals, (len(totals), len(instance.technologies))), instance.tree.years_per_stage
    )
    program = LinearProgram(
        cost=cost,
        matrix=sparse.vstack(
            [
                investments.matrix @ pick(plan_columns),
                pick(sum_columns) - capacity.matrix[summed.ravel()] @ pick(plan_columns),
                pick(level_columns) - pick(sum_columns[:, features.storage]),
                pick(total_columns)
                - sparse.kron(sparse.eye_array(nodes), over_years, "csr") @ pick(plan_columns),
            ],
            format="csr",
        ),
        row_lower=np.r_[
            investments.row_lower, sums, np.full(level_columns.size, -np.inf), np.zeros(total_columns.size)
        ],
        row_upper=np.r_[investments.row_upper, sums, np.zeros(level_columns.size + total_columns.size)],
        lower=np.r_[investments.lower, np.zeros(width - plan_size)],
        upper=upper,
        integer=integer,
    )

    column_node = np.zeros(width, dtype=np.intp)
    for columns in plan_columns, sum_columns, level_columns, cost_columns, total_columns:
        column_node[columns.ravel()] = np.arange(nodes).repeat(columns.size // nodes)
    limits = np.array([instance.purchase_limit(block.year) for block in instance.blocks])
    link = _link(instance, features, sum_columns, level_columns)
    link.constant[:, features.limit] = np.nan_to_num(limits, posinf=0)
    return MasterProgram(
        instance,
        program,
        level_columns,
        cost_columns,
        total_columns,
        int(margin),
        column_node,
        link,
        np.isfinite(limits),
    )


def _link(instance: Instance, features: Features, sum_columns: Indices, level_columns: Indices) -> Link:
    capacity, sums = instance.capacity, sum_columns.shape[1]
    constant = np.zeros((len(instance.blocks), features.count))
    by_block = []
    for block, rows in zip(instance.blocks, instance.capacity_slices, strict=True):
        own = features.of_capacity(instance.pump_kinds[block.index])
        terms = [
            (feature, column, 1.0) for feature, column in zip(own, sum_columns[block.index], strict=False)
        ]
        for feature, row in zip(own[sums:], range(rows.start + sums, rows.stop), strict=True):
            constant[block.index, feature] += capacity.constant[row]
            entries = range(*capacity.matrix.indptr[row : row + 2])
            terms += [
                (feature, capacity.matrix.indices[entry], capacity.matrix.data[entry]) for entry in entries
            ]
        for levels, source in (features.level_out, block.index), (features.level_in, block.previous):
            if source is not None:
                terms += [
                    (feature, column, 1.0)
                    for feature, column in zip(levels, level_columns[source], strict=True)
                ]
        by_block.append(terms)
    longest = max(map(len, by_block))
    table = np.array([terms + [(0, 0, 0.0)] * (longest - len(terms)) for terms in by_block])
    return Link(table[..., 0].astype(np.intp), table[..., 1].astype(np.intp), table[..., 2], constant)


def _totals(technologies: Sequence[Technology]) -> list[list[float]]:
    """Weights on the technologies whose sums over a node's years are whole, the most telling first.

    Moving a unit from one year to the next, or two small units into a large one, costs little. So what whole
    units cost is nearly all decided by these sums, and rounding them first avoids a long series of evasions.
    """
    whole = [t for t in technologies if t.integer]
    families: dict[tuple[str, str], dict[str, float]] = {}
    for technology in whole:
        if isinstance(technology, Generator):
            families.setdefault((technology.carrier, technology.series), {})[technology.name] = (
                technology.scale
            )
    sums = [
        {name: scale / min(family.values()) for name, scale in family.items()} for family in families.values()
    ]
    sums = [weights for weights in sums if all(weight.is_integer() for weight in weights.values())]
    sums += [{t.name: 1.0} for t in reversed(whole) if {t.name: 1.0} not in sums]
    return [[weights.get(t.name, 0.0) for t in technologies] for weights in sums]
