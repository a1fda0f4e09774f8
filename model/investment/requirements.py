"""`requires` for searches on whole units, whatever the size of `max_units`.

The row  units in service ≤ max_units × those required  is a big-M constraint. Solvers count a millionth of a
unit as none, and a `max_units` of a million makes that enough for a whole unit. So a search branches on such
fractions too, and lowers the row of `max_units` where bounds rule out what is required.
"""

import numpy as np
from scipy import sparse

from campuszero.model.common import Floats, Indices
from campuszero.model.instance import Instance
from campuszero.model.investment.equipment import LinearMap
from campuszero.model.investment.program import max_units_rows

_NEGLIGIBLE = 1e-7
"""Units."""


class Requirements:
    """Those on whole units, with a row for each technology and block. Columns are the flattened plan's."""

    def __init__(self, instance: Instance, *, relaxed: bool) -> None:
        whole = np.compress(instance.whole_units(relaxed=relaxed), [t.name for t in instance.technologies])
        dependent = [t for t in instance.technologies if t.requires in {*whole.tolist()}]
        blocks, self._size = len(instance.blocks), int(np.prod(instance.plan_shape))

        def in_service(names: list[str]) -> LinearMap:
            totals = [instance.total_in_service({name: 1.0}) for name in names]
            matrix = sparse.vstack([sparse.csr_array((0, self._size)), *(t.matrix for t in totals)], "csr")
            return LinearMap(matrix, np.ravel([total.constant for total in totals]))

        self._dependent = in_service([t.name for t in dependent])
        self._required = in_service([str(t.requires) for t in dependent])
        self._most = np.repeat([t.max_units for t in dependent], blocks)
        self.rows = np.array([max_units_rows(instance)[t.name] for t in dependent], dtype=np.intp).ravel()
        """Those of `max_units` in the `investment_program`."""

    def row_upper(self, upper: Floats) -> Floats:
        """For `rows`, given upper bounds on the orders of whole units."""
        required = self._required.at(np.minimum(upper[: self._size], 1))
        return self._most * np.minimum(required, 1) - self._dependent.constant

    def to_branch_on(self, values: Floats, upper: Floats) -> Indices:
        """The orders that look whole, but whose fractions let units serve without what they require."""
        orders = values[: self._size]
        excess = self._dependent.at(orders) - self._most * self._required.at(orders.round())
        may_rise, found = upper[: self._size] > orders.round(), []
        for row in np.flatnonzero(excess > _NEGLIGIBLE):
            columns = self._required.matrix[[row]].nonzero()[1]
            if len(columns := columns[may_rise[columns]]):
                found.append(columns[np.argmax(orders[columns])])
        return np.unique(np.array(found, dtype=np.intp))
