"""Sums of the plan's orders as columns of their own, which keeps the master small and its cuts sparse.

A pipe's capacity, its standing use, its limit on units and "built by this year" are multiples of one sum, and
next year's sum is this one and one more order. A solver's presolve would find that, but it is skipped in a
warm start.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.model.common import Indices
from campuszero.model.instance import Instance

_Terms = list[tuple[int, float]]
"""Pairs of column and coefficient."""
_DIGITS = 12
"""Two sums are multiples of each other if the ratios of their coefficients agree to so many decimals."""


class Sums(NamedTuple):
    """The columns are the plan's, and then the sums. No sum is negative."""

    expressions: sparse.csr_array
    """Those that were given, each as at most one column for its positive terms and one for its negative."""
    definitions: sparse.csr_array
    """By sum: its value, from the columns before it."""
    of_plan: sparse.csr_array
    """By sum: its value, from the plan's columns alone."""
    node_years: Indices
    """By sum, in rising order: the node-year that first needs it."""


def shared_sums(instance: Instance, expressions: sparse.csr_array, node_years: Indices, apart: int) -> Sums:
    """`expressions` are linear in the plan, and each belongs to one of the `node_years`. The first `apart` of
    them have coefficients of 1, and each gets a sum of its own.

    A node shares the sums of its ancestors only. So the master of a subtree has the same ones as the whole.
    """
    (height, plan_size), decisions = expressions.shape, len(instance.decisions)
    definitions, of_plan, owners = list[_Terms](), list[_Terms](), list[int]()

    def key(terms: _Terms) -> tuple[tuple[int, float], ...]:
        return tuple((column, round(value, _DIGITS)) for column, value in terms)

    def column_for(terms: _Terms, node_year: int, known: dict[object, int], *, is_apart: bool) -> int:
        """The first coefficient must be 1."""
        if not is_apart and (found := terms[0][0] if len(terms) == 1 else known.get(key(terms))) is not None:
            return found
        latest = [term for term in terms if term[0] // decisions == terms[-1][0] // decisions]
        earlier = known.get(key(terms[: -len(latest)])) if len(latest) < len(terms) else None
        definitions.append(terms if earlier is None else [(earlier, 1.0), *latest])
        of_plan.append(terms)
        owners.append(node_year)
        known.setdefault(key(terms), plan_size + len(owners) - 1)
        return plan_size + len(owners) - 1

    expressions = expressions.sorted_indices()
    starts = expressions.indptr.tolist()
    entries = list(zip(expressions.indices.tolist(), expressions.data.tolist(), strict=True))
    by_node, rewritten = dict[int, dict[object, int]](), [_Terms() for _ in range(height)]
    for row in np.argsort(node_years, kind="stable").tolist():
        node_year, own = instance.node_years[node_years[row]], entries[starts[row] : starts[row + 1]]
        if (node := node_year.node.index) not in by_node:
            ancestors = (instance.node_years[before].node.index for before in node_year.lineage[-2:-1])
            by_node[node] = dict(by_node.get(next(ancestors, node), {}))
        for sign in (1, -1) if row >= apart else (1,):
            if (part := [term for term in own if sign * term[1] > 0]) or row < apart:
                factor = part[0][1] if part else 1.0
                terms = [(column, value / factor) for column, value in part]
                column = column_for(terms, node_year.index, by_node[node], is_apart=row < apart)
                rewritten[row].append((column, factor))

    width = plan_size + len(owners)
    matrices = _matrix(rewritten, width), _matrix(definitions, width), _matrix(of_plan, plan_size)
    return Sums(*matrices, np.array(owners, dtype=np.intp))


def _matrix(rows: list[_Terms], width: int) -> sparse.csr_array:
    columns, values = np.reshape([term for row in rows for term in row], (-1, 2)).T
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((values, columns.astype(np.intp), starts), shape=(len(rows), width))
