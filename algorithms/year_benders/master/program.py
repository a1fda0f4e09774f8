"""The master problem before any cut, and how each subproblem's parameters follow from its columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.year_benders.master.sums import shared_sums
from campuszero.model.campus.technology import Closing, Generator, Technology
from campuszero.model.common import Floats, Indices
from campuszero.model.costs import unit_prices, with_premium
from campuszero.model.instance import Instance
from campuszero.model.investment.program import investment_program
from campuszero.model.programs.linear_program import DOLLARS, LinearProgram, number
from campuszero.model.tolerances import INTEGRALITY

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
    by node-year: the storage levels at its end, and its operating cost
    by node: the totals of integer orders
    one margin, by which feasibility cuts overstate demand
    by node-year: its cost of lost load, if any outage has a price
    the sums of orders that capacities and limits need. The integer ones among them are what each yes-or-no
        order and each integer closing has ordered so far.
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
    sum_columns: Indices
    sums: sparse.csr_array
    """Gives them from the plan's columns."""
    risk_columns: Indices
    column_node: Indices
    """The node to which each column belongs. A subtree's master has those of its nodes, in the same order."""
    link: Link
    sizes: Floats
    """By column: its scale, which is about as much of it as costs one unit of the objective."""
    most: Floats
    """By column: an upper bound that the rows imply."""

    @property
    def leading(self) -> slice:
        """The columns of the plan, the levels and the operating costs."""
        return np.s_[: self.cost_columns[-1] + 1]

    def completed(self, leading: Floats) -> Floats:
        """All columns from the `leading` ones, with no margin, lost load or risk premium."""
        values, orders = np.pad(leading, (0, len(self.sizes) - len(leading))), leading[: self.sums.shape[1]]
        values[self.total_columns.ravel()] = self.totals @ orders
        values[self.sum_columns] = self.sums @ orders
        return values


def master_program(instance: Instance, classes: SubproblemClasses, *, relaxed: bool) -> MasterProgram:
    investments, capacity = investment_program(instance, relaxed=relaxed), instance.capacity
    assert investments.integer is not None
    node_years, nodes, plan_size = len(instance.node_years), len(instance.tree.nodes), len(investments.cost)
    totals, so_far = _totals(instance.decisions if not relaxed else ()), _so_far(instance, relaxed=relaxed)

    # Orders that cannot be made are left out. A limit that is infinite needs no sum.
    every, is_limit = np.arange(node_years), np.isfinite(investments.row_upper)
    possible = sparse.diags_array((investments.upper > 0).astype(float))
    limits = sparse.diags_array(is_limit.astype(float)) @ investments.matrix
    owners = (
        every.repeat(so_far.shape[0] // node_years),
        every.repeat([rows.stop - rows.start for rows in instance.capacity_slices]),
        np.resize(every, len(is_limit)),
    )
    expressions = sparse.vstack([so_far, capacity.matrix, limits], "csr") @ possible
    sums = shared_sums(instance, expressions, np.concatenate(owners), apart=so_far.shape[0])

    shapes = (plan_size,), (node_years, len(instance.stores)), (node_years,), (nodes, len(totals)), ()
    groups, width = number(*shapes, (node_years * bool(classes.losing),), sums.node_years.shape)
    plan_columns, level_columns, cost_columns, total_columns, margin, loss_columns, sum_columns = groups

    def pick(columns: Indices) -> sparse.csr_array:
        count = columns.size
        return sparse.csr_array((np.ones(count), columns.ravel(), np.arange(count + 1)), shape=(count, width))

    placed = pick(np.r_[plan_columns, sum_columns])
    rewritten, (first, second, _) = sums.expressions @ placed, np.cumsum([*map(len, owners)])
    so_far_columns = rewritten[:first].indices
    capacities, limit_rows = rewritten[first:second], rewritten[second:]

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
    starts = np.array([rows.start for rows in instance.capacity_slices])
    storage = (starts[:, None] + instance.first_year.places.storage).ravel()
    node_of = instance.node_indices
    over_years = sparse.csr_array((np.ones(node_years), (node_of, every)))
    of_nodes = sparse.kron(over_years, np.reshape(totals, (len(totals), len(instance.decisions))), "csr")

    sizes, prices = np.ones(width), unit_prices(instance).ravel() / DOLLARS
    saved = np.tile([max(-decision.om_cost, 0.0) / DOLLARS for decision in instance.decisions], node_years)
    sizes[:plan_size] = 1 / np.maximum(
        prices + saved, 1.0
    )  # Else a solver's tolerance could hide a fraction.
    sizes[sum_columns] = _sizes_of_sums(sums.of_plan, sizes)
    sizes[total_columns.ravel()] = _sizes_of_sums(of_nodes, sizes)
    sizes[level_columns.ravel()] = _sizes_of_sums(capacity.matrix[storage], sizes)
    sizes[margin] = _MARGIN_SIZE

    most, held = upper.copy(), capacity.constant[storage]
    most[sum_columns], most[margin] = sums.of_plan @ investments.upper, np.inf
    most[level_columns.ravel()] = capacity.matrix[storage].maximum(0) @ investments.upper + held

    unlimited = (investments.matrix - limits) @ pick(plan_columns)
    families: list[tuple[sparse.csr_array, Floats | float, Floats | float]] = [
        (limit_rows + unlimited, investments.row_lower, investments.row_upper),
        (pick(sum_columns) - sums.definitions @ placed, 0.0, 0.0),
        (pick(level_columns) - capacities[storage], -np.inf, held),
        (
            pick(level_columns[[b.index for b in repeated]])
            - pick(level_columns[[b.lineage[-2] for b in repeated]]),
            0.0,
            0.0,
        ),
        (pick(total_columns) - of_nodes @ possible @ pick(plan_columns), 0.0, 0.0),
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
    for columns in plan_columns, level_columns, cost_columns, loss_columns:
        column_node[columns.ravel()] = node_of.repeat(columns.size // node_years)
    column_node[total_columns] = np.arange(nodes)[:, None]
    column_node[sum_columns] = node_of[sums.node_years]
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
        sum_columns,
        sums.of_plan,
        risk_columns,
        column_node,
        _link(instance, classes, capacities, level_columns),
        np.r_[sizes, np.ones(len(risk_columns))],
        np.r_[most, np.full(len(risk_columns), np.inf)],
    )


def without_singletons(program: LinearProgram, first: int, kept: Indices) -> tuple[LinearProgram, Indices]:
    """The program with bounds in place of its rows that hold one column, from the `first` column on, and
    without the rows that hold for all values. Also returns which rows are left, among them those `kept`.

    A row that would make bounds cross stays, since a solver takes that better.
    """
    assert program.integer is not None
    matrix, counts = program.matrix, np.diff(program.matrix.indptr)
    rows = np.setdiff1d(np.flatnonzero(counts == 1), kept)
    rows = rows[matrix.indices[matrix.indptr[rows]] >= first]
    columns, factors = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    least, most = np.sort([program.row_lower[rows] / factors, program.row_upper[rows] / factors], axis=0)
    lower, upper, whole = program.lower.copy(), program.upper.copy(), program.integer[columns]
    np.maximum.at(lower, columns, np.where(whole, np.ceil(least - INTEGRALITY), least))
    np.minimum.at(upper, columns, np.where(whole, np.floor(most + INTEGRALITY), most))
    crossed = lower > upper
    lower[crossed], upper[crossed] = program.lower[crossed], program.upper[crossed]

    needed = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    needed &= (counts > 0) | (program.row_lower > 0) | (program.row_upper < 0)
    needed[rows[~crossed[columns]]], needed[kept] = False, True
    program = replace(program, row_lower=program.row_lower[needed], row_upper=program.row_upper[needed])
    return replace(program, matrix=matrix[needed], lower=lower, upper=upper), np.flatnonzero(needed)


def _sizes_of_sums(matrix: sparse.csr_array, sizes: Floats) -> Floats:
    """By row: the geometric mean of its terms."""
    terms = matrix.copy()
    terms.eliminate_zeros()
    terms.data = np.log(np.abs(terms.data) * sizes[terms.indices])
    return np.exp(terms.sum(axis=1) / np.maximum(np.diff(terms.indptr), 1))


def _link(
    instance: Instance, classes: SubproblemClasses, capacities: sparse.csr_array, level_columns: Indices
) -> Link:
    """`capacities` is the matrix of `Instance.capacity`, on the master's columns."""
    constant = np.array([classes.fixed(node_year) for node_year in instance.node_years])
    constant[0, classes.parameters.level_in], by_node_year = instance.first_levels, []
    for node_year, rows in zip(instance.node_years, instance.capacity_slices, strict=True):
        parameters = classes.of_capacity(instance, node_year)
        constant[node_year.index, parameters] = instance.capacity.constant[rows]
        starts = capacities.indptr[rows.start : rows.stop + 1]
        own, of_terms = np.s_[starts[0] : starts[-1]], parameters.repeat(np.diff(starts))
        terms = [*zip(of_terms, capacities.indices[own], capacities.data[own], strict=True)]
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


def _so_far(instance: Instance, *, relaxed: bool) -> sparse.csr_array:
    """By node-year and decision that is taken once: its orders up to then, from the plan's columns."""
    once = [i for i, decision in enumerate(instance.decisions) if _is_taken_once(decision) and not relaxed]
    lineages = np.array([(own.index, before) for own in instance.node_years for before in own.lineage]).T
    up_to = sparse.csr_array((np.ones(lineages.shape[1]), tuple(lineages)))
    return sparse.kron(up_to, np.eye(len(instance.decisions))[once], "csr")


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
