"""The master problem before any cut, and how each subproblem's parameters follow from its columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.model.campus.technology import Closing, Generator, Technology
from campuszero.model.common import Floats, Indices
from campuszero.model.costs import unit_prices, with_premium
from campuszero.model.instance import Instance
from campuszero.model.investment.program import investment_program
from campuszero.model.programs.linear_program import DOLLARS, LinearProgram, number

_MARGIN_SIZE = 1e-5


class Link(NamedTuple):
    """Each subproblem's parameters as terms  factor × column,  padded with zeros, plus a constant.

    The first three arrays are by node-year and term, and the constant is by node-year and parameter.
    """

    parameters: Indices
    columns: Indices
    factors: Floats
    constant: Floats

    def at(self, values: Floats) -> Floats:
        """By node-year and parameter."""
        node_years, count = self.constant.shape
        slots = self.parameters + count * np.arange(node_years)[:, None]
        sums = np.bincount(slots.ravel(), (self.factors * values[self.columns]).ravel(), self.constant.size)
        return sums.reshape(node_years, count) + self.constant


@dataclass(frozen=True, eq=False)
class MasterProgram:
    """The columns, in order:

    the plan's orders
    by node-year: capacities of generation and storage, storage levels at its end, its operating cost
    by node: the totals of integer orders
    one margin, by which feasibility cuts overstate demand
    the capacities that sum several vintages
    by node-year: what each yes-or-no order and each integer closing has ordered so far
    by node-year: its cost of lost load, if any outage has a price
    those of the risk premium, if there is one
    """

    instance: Instance
    program: LinearProgram
    level_columns: Indices
    """By node-year and store."""
    cost_columns: Indices
    loss_columns: Indices
    total_columns: Indices
    """By node and row of `_totals`."""
    totals: sparse.csr_array
    """Gives them from the plan's columns."""
    margin_column: int
    so_far_columns: Indices
    """By node-year and decision that is taken once."""
    so_far: sparse.csr_array
    """Gives them from the plan's columns."""
    risk_columns: Indices
    column_node: Indices
    """The node to which each column belongs. A subtree's master has those of its nodes, in the same order."""
    link: Link
    sizes: Floats
    """By column: its scale, which is about as much of it as costs one unit of the objective."""
    most: Floats
    """By column: an upper bound that the rows imply."""


def master_program(instance: Instance, classes: SubproblemClasses, *, relaxed: bool) -> MasterProgram:
    investments, capacity = investment_program(instance, relaxed=relaxed), instance.capacity
    assert investments.integer is not None
    node_years, nodes, plan_size = len(instance.node_years), len(instance.tree.nodes), len(investments.cost)

    # A capacity that sums several vintages gets a column, which keeps cuts sparse.
    starts = np.array([rows.start for rows in instance.capacity_slices])
    shared = starts[:, None] + np.arange(instance.first_year.capacity_count)
    merged = np.setdiff1d(np.flatnonzero(np.diff(capacity.matrix.indptr) > 1), shared)
    totals = _totals(instance.decisions if not relaxed else ())
    by_node_year = (plan_size,), shared.shape, (node_years, len(instance.stores)), (node_years,)
    once = [i for i, decision in enumerate(instance.decisions) if _is_taken_once(decision) and not relaxed]
    later = merged.shape, (node_years, len(once)), (node_years * bool(classes.losing),)
    groups, width = number(*by_node_year, (nodes, len(totals)), (), *later)
    plan_columns, shared_columns, level_columns, cost_columns, total_columns, margin = groups[:6]
    merged_columns, so_far_columns, loss_columns = groups[6:]
    summed, sum_columns = np.r_[shared.ravel(), merged], np.r_[shared_columns.ravel(), merged_columns]

    def pick(columns: Indices) -> sparse.csr_array:
        count = columns.size
        return sparse.csr_array((np.ones(count), columns.ravel(), np.arange(count + 1)), shape=(count, width))

    cost, lower, upper = np.zeros(width), np.zeros(width), np.full(width, np.inf)
    cost[:plan_size], cost[cost_columns] = (
        investments.cost,
        [node_year.weight for node_year in instance.node_years],
    )
    cost[loss_columns] = cost[cost_columns[: len(loss_columns)]]
    lower[:plan_size], upper[:plan_size], upper[margin] = investments.lower, investments.upper, 0
    lower[cost_columns[[classes.of(node_year).may_earn for node_year in instance.node_years]]] = -np.inf
    integer = np.zeros(width, dtype=bool)
    integer[:plan_size], integer[total_columns], integer[so_far_columns] = investments.integer, True, True

    # The last levels are lower bounds only: 0, or those of the year before where the year must be repeatable.
    last = [node_year for node_year in instance.node_years if classes.of(node_year).open_end]
    repeated = [b for b in last if b.previous is not None and classes.of(b).period.repeatable]
    upper[level_columns[[node_year.index for node_year in last if node_year not in repeated]]] = 0
    if any(b.previous is None and classes.of(b).period.repeatable for b in last):
        lower[level_columns] = upper[level_columns] = instance.first_levels
    storage = instance.first_year.fleet(shared_columns.T).storage.T
    sums, node_of = capacity.constant[summed], instance.node_indices
    over_years = sparse.csr_array((np.ones(node_years), (node_of, np.arange(node_years))))
    of_nodes = sparse.kron(over_years, np.reshape(totals, (len(totals), len(instance.decisions))), "csr")
    lineages = np.array([(own.index, before) for own in instance.node_years for before in own.lineage]).T
    up_to = sparse.csr_array((np.ones(lineages.shape[1]), tuple(lineages)))
    so_far = sparse.kron(up_to, np.eye(len(instance.decisions))[once], "csr")

    sizes, prices = np.ones(width), unit_prices(instance).ravel() / DOLLARS
    saved = np.tile([max(-decision.om_cost, 0.0) / DOLLARS for decision in instance.decisions], node_years)
    sizes[:plan_size] = 1 / np.maximum(
        prices + saved, 1.0
    )  # Else a solver's tolerance could hide a fraction.
    sizes[sum_columns] = _sizes_of_sums(capacity.matrix[summed], sizes)
    sizes[total_columns.ravel()] = _sizes_of_sums(of_nodes, sizes)
    sizes[so_far_columns.ravel()] = _sizes_of_sums(so_far, sizes)
    sizes[level_columns], sizes[margin] = sizes[storage], _MARGIN_SIZE

    most = upper.copy()
    most[sum_columns] = capacity.matrix[summed].maximum(0) @ investments.upper + sums
    most[level_columns], most[margin] = most[storage], np.inf

    families: list[tuple[sparse.csr_array, Floats | float, Floats | float]] = [
        (investments.matrix @ pick(plan_columns), investments.row_lower, investments.row_upper),
        (pick(sum_columns) - capacity.matrix[summed] @ pick(plan_columns), sums, sums),
        (pick(level_columns) - pick(storage), -np.inf, 0.0),
        (
            pick(level_columns[[b.index for b in repeated]])
            - pick(level_columns[[b.lineage[-2] for b in repeated]]),
            0.0,
            0.0,
        ),
        (pick(total_columns) - of_nodes @ pick(plan_columns), 0.0, 0.0),
        (pick(so_far_columns) - so_far @ pick(plan_columns), 0.0, 0.0),
    ]
    program = LinearProgram(
        cost=cost,
        matrix=sparse.vstack([matrix for matrix, _, _ in families], format="csr"),
        row_lower=np.concatenate([np.broadcast_to(side, matrix.shape[0]) for matrix, side, _ in families]),
        row_upper=np.concatenate([np.broadcast_to(side, matrix.shape[0]) for matrix, _, side in families]),
        lower=lower,
        upper=upper,
        integer=integer,
        offset=investments.offset,
    )

    column_node = np.zeros(width, dtype=np.intp)
    for columns in plan_columns, shared_columns, level_columns, cost_columns, so_far_columns, loss_columns:
        column_node[columns.ravel()] = node_of.repeat(columns.size // node_years)
    column_node[total_columns] = np.arange(nodes)[:, None]
    column_node[merged_columns] = node_of[np.searchsorted(starts, merged, side="right") - 1]
    link = _link(
        instance, classes, dict(zip(summed.tolist(), sum_columns.tolist(), strict=True)), level_columns
    )
    program, risk_nodes = with_premium(program, column_node, instance.tree, instance.risk)
    column_node, risk_columns = np.r_[column_node, risk_nodes], np.arange(width, len(program.cost))
    return MasterProgram(
        instance,
        program,
        level_columns,
        cost_columns,
        loss_columns,
        total_columns,
        of_nodes,
        int(margin),
        so_far_columns,
        so_far,
        risk_columns,
        column_node,
        link,
        np.r_[sizes, np.ones(len(risk_columns))],
        np.r_[most, np.full(len(risk_columns), np.inf)],
    )


def _sizes_of_sums(matrix: sparse.csr_array, sizes: Floats) -> Floats:
    """By row: the geometric mean of its terms."""
    terms = matrix.copy()
    terms.eliminate_zeros()
    terms.data = np.log(np.abs(terms.data) * sizes[terms.indices])
    return np.exp(terms.sum(axis=1) / np.maximum(np.diff(terms.indptr), 1))


def _link(
    instance: Instance, classes: SubproblemClasses, sum_columns: dict[int, int], level_columns: Indices
) -> Link:
    """`sum_columns` are by row of `Instance.capacity`."""
    capacity, constant = (
        instance.capacity,
        np.array([classes.fixed(node_year) for node_year in instance.node_years]),
    )
    constant[0, classes.parameters.level_in], by_node_year = instance.first_levels, []
    for node_year, rows in zip(instance.node_years, instance.capacity_slices, strict=True):
        terms = []
        for parameter, row in zip(
            classes.of_capacity(instance, node_year), range(rows.start, rows.stop), strict=True
        ):
            if row in sum_columns:
                terms.append((parameter, sum_columns[row], 1.0))
            else:
                constant[node_year.index, parameter] = capacity.constant[row]
                entries = range(*capacity.matrix.indptr[row : row + 2])
                terms += [(parameter, capacity.matrix.indices[i], capacity.matrix.data[i]) for i in entries]
        for levels, source in (
            (classes.parameters.level_out, node_year.index),
            (classes.parameters.level_in, node_year.previous),
        ):
            if source is not None:
                terms += [
                    (parameter, column, 1.0)
                    for parameter, column in zip(levels, level_columns[source], strict=True)
                ]
        by_node_year.append(terms)
    longest = max(map(len, by_node_year))
    table = np.array([terms + [(0, 0, 0.0)] * (longest - len(terms)) for terms in by_node_year])
    return Link(table[..., 0].astype(np.intp), table[..., 1].astype(np.intp), table[..., 2], constant)


def _is_taken_once(decision: Technology) -> bool:
    """Its year is the question. Branching on "by year t" halves the years, where an order rules out one."""
    return decision.integer and (
        isinstance(decision, Closing) or (decision.buildable and decision.max_units == 1)
    )


def _totals(technologies: Sequence[Technology]) -> list[list[float]]:
    """Weights on the technologies whose orders have an integer sum over a node's years, in branching order.

    Moving a unit from one year to the next, or two small units into a large one, costs little. So these sums
    decide nearly all of the integrality gap, and branching on them first avoids many near-symmetric branches.
    What other technologies require comes first, since it decides whether they are built at all.
    """
    integral = [t for t in technologies if t.integer]
    families: dict[tuple[str, str], dict[str, float]] = {}
    for technology in integral:
        if isinstance(technology, Generator):
            families.setdefault((technology.carrier, technology.series), {})[technology.name] = (
                technology.scale
            )
    sums = [
        {name: scale / min(family.values()) for name, scale in family.items()} for family in families.values()
    ]
    sums = [weights for weights in sums if all(weight.is_integer() for weight in weights.values())]
    required = {t.requires for t in technologies}
    sums = [{t.name: 1.0} for t in integral if t.name in required and {t.name: 1.0} not in sums] + sums
    sums += [{t.name: 1.0} for t in reversed(integral) if {t.name: 1.0} not in sums]
    return [[weights.get(t.name, 0.0) for t in technologies] for weights in sums]
