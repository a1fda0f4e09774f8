"""The operations of a whole tree as one program: in the nominal year, and in every stress period.

A stress period is a recorded year, or the window of an outage. A node-year must get through it too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.model.campus.outage import Window
from campuszero.model.common import Indices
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
from campuszero.model.operation.period import Period


def limited_node_years(instance: Instance) -> list[NodeYear]:
    """Those that can be infeasible. Any other can be operated in any year, between the same levels."""
    years = range(1, instance.tree.years + 1)
    limited = {year for year in years if not describe(instance.year(year)).terms.always_feasible}
    return [node_year for node_year in instance.node_years if node_year.year in limited]


class Part(NamedTuple):
    """One node-year in one period."""

    node_year: NodeYear
    stress: str | Window | None
    """The label of a recorded year, a window, or None for the nominal year."""

    def period(self, instance: Instance) -> Period:
        if isinstance(self.stress, Window):
            return instance.window_period(self.node_year, self.stress)
        own = instance if self.stress is None else instance.in_recorded_year(self.stress)
        return own.period(self.node_year)

    @property
    def is_recorded(self) -> bool:
        return isinstance(self.stress, str)


def parts_of(instance: Instance) -> list[Part]:
    """The nominal year's come first, and `Instance.window_years` last."""
    limited = limited_node_years(instance) if instance.recorded else []
    recorded = [Part(node_year, label) for label in instance.recorded for node_year in limited]
    nominal = [Part(node_year, None) for node_year in instance.node_years]
    return [*nominal, *recorded, *map(Part._make, instance.window_years)]


def _operations(instance: Instance, part: Part) -> Operations:
    """On the node-year's own capacities. In a window, those also give the stores' first levels."""
    own = period_operations(period := part.period(instance))
    if not isinstance(part.stress, Window):
        return own
    islanded = instance.islanded[part.stress]
    left = sparse.eye_array(period.capacity_count, format="csr")[islanded.capacities(period.capacity_count)]
    levels = sparse.diags_array(islanded.stored) @ left[period.places.storage]
    return replace(
        own,
        generation=own.generation @ left + own.carried @ levels,
        carried=sparse.csr_array(own.carried.shape),
        ceiling=own.ceiling @ left,
    )


class TreeOperations(NamedTuple):
    operations: Operations
    """Its capacities are those of `Instance.capacity`."""
    parts: list[Part]
    rows: Indices
    columns: Indices
    """By row and by column: its part. The rows that tie recorded years follow, and have none."""


def tree_operations(instance: Instance) -> TreeOperations:
    """A recorded year costs nothing. It starts at the nominal year's storage levels and, unless it is the
    last, ends at them:

        last level in the recorded year − last level in the nominal year = 0
    """
    parts = parts_of(instance)
    pieces = [_operations(instance, part) for part in parts]
    rows, columns = (
        np.repeat(np.arange(len(parts)), [len(getattr(piece, name)) for piece in pieces])
        for name in ("row_lower", "cost")
    )
    joined = join(
        pieces,
        [part.node_year.previous for part in parts],
        [0.0 if part.is_recorded else part.node_year.weight for part in parts],
    )
    given = joined.carried @ instance.first_levels
    joined = replace(joined, row_lower=joined.row_lower - given, row_upper=joined.row_upper - given)
    if len(parts) == len(instance.node_years):
        return TreeOperations(joined, parts, rows, columns)

    ends = np.array([own.storage_level[:, -1] for own in joined.columns])
    tied = [
        i for i, part in enumerate(parts) if part.is_recorded and part.node_year.year < instance.tree.years
    ]
    own, nominal = ends[tied].ravel(), ends[[parts[i].node_year.index for i in tied]].ravel()
    count, capacities = len(own), len(instance.capacity.constant)
    ties = [Entries(np.arange(count), own, 1.0), Entries(np.arange(count), nominal, -1.0)]
    shared = sparse.eye_array(capacities, format="csr")[
        capacity_rows(instance, [part.node_year for part in parts])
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
    return TreeOperations(operations, parts, rows, columns)
