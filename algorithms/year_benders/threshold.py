"""The least value of a limit at which a plan exists.

It is the same decomposition with one more column, the threshold, which is then the whole objective.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import sparse

from campuszero.algorithms.method import Monitor
from campuszero.algorithms.search import Search
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.year_benders.benders import Benders
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.algorithms.year_benders.master.pool import Pool
from campuszero.algorithms.year_benders.master.program import MasterProgram, master_program
from campuszero.model.campus.constraint import Side
from campuszero.model.common import Floats, Indices
from campuszero.model.instance import Instance
from campuszero.model.investment.program import rows_of
from campuszero.model.programs.linear_program import DOLLARS
from campuszero.model.programs.terms import Name

_SHARE_UNIT = 1e-4
"""What the column counts where the threshold is a share."""


class _ThresholdBenders(Benders):
    minimises_expected_cost = False

    def accept(self, values: Floats, sizing_years: tuple[str, ...]) -> float:
        """Costs do not matter here, so only the subproblems that can be infeasible are solved."""
        if self._sampler.operate_if_feasible(values, self.master.limited_node_years) is None:
            return math.inf
        if not self._sampler.holds_in_recorded_years(values):
            return math.inf
        if values[-1] * DOLLARS < self.search.upper_bound:
            self.search.upper_bound, self.incumbent = values[-1] * DOLLARS, values
        return values[-1]


class Thresholds:
    """Each search gives two bounds. The upper one has a plan, and both are infinite if no value is enough.

    The pool may serve any instances that differ only in their parameters and their limits on investments.
    """

    def __init__(self, instance: Instance, pool: Pool, settings: Settings, monitor: Monitor) -> None:
        self.instance, self.pool, self.settings, self.monitor = instance, pool, settings, monitor

    def of_investments(self, limit: Literal["budget", "area"]) -> tuple[float, float]:
        """Of a limit that is the same in all years."""
        site = self.instance.site
        site = replace(site, budget=math.inf) if limit == "budget" else replace(site, area=math.inf)
        instance = replace(self.instance, site=site)
        layout = master_program(instance, self.pool.classes, relaxed=self.settings.relax)
        row_upper, in_rows = layout.program.row_upper.copy(), np.zeros(len(layout.program.row_upper))
        rows = rows_of(instance, Name(limit))
        in_rows[rows], row_upper[rows] = -1, 0 if limit == "budget" else -instance.area.constant
        layout = replace(layout, program=replace(layout.program, row_upper=row_upper))
        return self._search(_with_column(layout, in_rows, math.inf), DOLLARS if limit == "budget" else 1.0)

    def of_constraints(self, sides: Sequence[Side]) -> tuple[float, float]:
        """The least amount by which the rows of these sides must all be eased, in every year."""
        instance, classes = self.instance, self.pool.classes
        on_flows = [side in sides for side in instance.site.sides(on_flows=True)]
        parameters = classes.parameters.constraint[np.flatnonzero(on_flows)]
        start = np.array([classes.fixed(node_year)[parameters] for node_year in instance.node_years])
        on_orders = (Name("constraint", side.name) for side in sides if not side.constraint.is_on_flows)
        rows = [row for family in on_orders for row in rows_of(instance, family).tolist()]
        return self.of_parameters(parameters, start, np.ones(1), rows=rows)

    def of_parameters(
        self,
        parameters: Indices,
        start: Floats,
        slope: Floats,
        *,
        is_share: bool = False,
        rows: Sequence[int] = (),
    ) -> tuple[float, float]:
        """The least t, where these parameters are  start + slope × t.  Both broadcast to node-year and
        parameter. The upper sides of the investment program's `rows` rise by t.
        """
        layout = master_program(self.instance, self.pool.classes, relaxed=self.settings.relax)
        link, unit, shape = (
            layout.link,
            _SHARE_UNIT if is_share else 1.0,
            (len(self.instance.node_years), len(parameters)),
        )
        link.constant[:, parameters] = start
        link = link._replace(
            parameters=np.hstack([link.parameters, np.broadcast_to(parameters, shape)]),
            columns=np.hstack([link.columns, np.full(shape, len(layout.program.cost))]),
            factors=np.hstack([link.factors, np.broadcast_to(slope * unit, shape)]),
        )
        in_rows, most = np.zeros(len(layout.program.row_upper)), 1 / unit if is_share else math.inf
        in_rows[list(rows)] = -unit
        return self._search(_with_column(replace(layout, link=link), in_rows, most), unit)

    def _search(self, layout: MasterProgram, unit: float) -> tuple[float, float]:
        search = Search(layout.instance, self.settings, self.monitor)
        search.raise_bound(0.0)
        _ThresholdBenders(search, Master(search, layout, self.pool)).run()
        bounds = search.progress()
        return bounds.lower_bound * unit / DOLLARS, bounds.upper_bound * unit / DOLLARS


def _with_column(layout: MasterProgram, in_rows: Floats, most: float) -> MasterProgram:
    program = layout.program
    assert program.integer is not None
    program = replace(
        program,
        cost=np.r_[np.zeros_like(program.cost), 1.0],
        matrix=sparse.hstack([program.matrix, sparse.csr_array(in_rows[:, None])], format="csr"),
        lower=np.r_[program.lower, 0.0],
        upper=np.r_[program.upper, most],
        integer=np.r_[program.integer, False],
        offset=0.0,
    )
    return replace(layout, program=program, sizes=np.r_[layout.sizes, 1.0])
