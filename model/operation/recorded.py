"""The operations of a whole tree in the nominal year and in every recorded one, as one program."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.assembly import (
    Entries,
    Operations,
    capacity_rows,
    join,
    period_operations,
    sparse_matrix,
)
from campuszero.model.operation.constraints import describe


def limited_node_years(instance: Instance) -> list[NodeYear]:
    """Those that can be infeasible. Any other can be operated in any year, between the same levels."""
    years = range(1, instance.tree.years + 1)
    limited = {year for year in years if not describe(instance.year(year)).terms.always_feasible}
    return [node_year for node_year in instance.node_years if node_year.year in limited]


class Part(NamedTuple):
    """One node-year in one year of weather."""

    node_year: NodeYear
    label: str | None
    """Of the recorded year; None for the nominal one."""
    rows: range
    columns: range


def tree_operations(instance: Instance) -> tuple[Operations, list[Part]]:
    """The capacities are those of `Instance.capacity`, and the first parts are the nominal year's node-years.

    A recorded year costs nothing. It starts at the nominal year's storage levels and, unless it is the
    last, ends at them:

        last level in the recorded year − last level in the nominal year = 0
    """
    limited = limited_node_years(instance) if instance.recorded else []
    years: list[tuple[NodeYear, str | None]] = [(node_year, None) for node_year in instance.node_years]
    years += [(node_year, label) for label in instance.recorded for node_year in limited]
    pieces, parts, rows, columns = [], [], range(0), range(0)
    for node_year, label in years:
        piece = period_operations(
            (instance if label is None else instance.in_recorded_year(label)).period(node_year)
        )
        rows = range(rows.stop, rows.stop + len(piece.row_lower))
        columns = range(columns.stop, columns.stop + len(piece.cost))
        pieces.append(piece)
        parts.append(Part(node_year, label, rows, columns))
    joined = join(
        pieces,
        [node_year.previous for node_year, _ in years],
        [node_year.weight if label is None else 0.0 for node_year, label in years],
    )
    if not instance.recorded:
        return joined, parts

    ends = np.array([columns.storage_level[:, -1] for columns in joined.columns])
    tied = [
        i
        for i, (node_year, label) in enumerate(years)
        if label is not None and node_year.year < instance.tree.years
    ]
    own, nominal = ends[tied].ravel(), ends[[years[i][0].index for i in tied]].ravel()
    count, capacities = len(own), len(instance.capacity.constant)
    ties = [Entries(np.arange(count), own, 1.0), Entries(np.arange(count), nominal, -1.0)]
    shared = sparse.eye_array(capacities, format="csr")[
        capacity_rows(instance, [node_year for node_year, _ in years])
    ]

    def with_ties(matrix: sparse.csr_array, entries: list[Entries]) -> sparse.csr_array:
        return sparse.vstack([matrix, sparse_matrix(entries, count, matrix.shape[1])], format="csr")

    operations = replace(
        joined,
        matrix=with_ties(joined.matrix, ties),
        generation=with_ties(joined.generation @ shared, []),
        carried=with_ties(joined.carried, []),
        row_lower=np.pad(joined.row_lower, (0, count)),
        row_upper=np.pad(joined.row_upper, (0, count)),
        demanded=np.pad(joined.demanded, (0, count)),
        ceiling=joined.ceiling @ shared,
    )
    return operations, parts
