"""The least value of a limit at which a plan exists.

It is the same decomposition with one more column, the threshold, which is then the whole objective.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from campuszero.algorithms.method import Monitor
from campuszero.algorithms.search import Search
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.year_benders.benders import Benders
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.algorithms.year_benders.master.pool import Pool
from campuszero.algorithms.year_benders.master.program import MasterProgram, master_program
from campuszero.model.campus.constraint import Side
from campuszero.model.common import Floats, Indices
from campuszero.model.instance import Instance
from campuszero.model.investment.program import rows_of
from campuszero.model.investment.spending import budgeted_years, debt_service
from campuszero.model.programs.linear_program import DOLLARS
from campuszero.model.programs.terms import Name

_GAP, _SECONDS = 5e-4, 120.0
_SHARE_UNIT = 1e-4
"""What the column counts where the threshold is a share."""
_ROW_UNIT = 1e-3
"""Rows on orders count a few units, beside columns of thousands of dollars. At that size a solver's tolerance
on the duals could put its optimum a percent too high."""


class _ThresholdBenders(Benders):
    minimises_expected_cost = False

    def accept(self, values: Floats, sizing_years: tuple[str, ...]) -> float:
        """Costs do not matter here, so only the subproblems that can be infeasible are solved."""
        if self._sampler.operate_if_feasible(values, self.master.limited_node_years) is None:
            return math.inf
        if self._sampler.prove(values) is None:
            return math.inf
        if values[-1] * DOLLARS < self.search.upper_bound:
            self.search.upper_bound, self.incumbent = values[-1] * DOLLARS, values
        return values[-1]


class Thresholds:
    """Each search gives two bounds. The upper one has a plan, and both are infinite if no value is enough.

    The pool may serve any instances that differ only in their parameters, their limits on investments, or
    in ending sooner.
    """

    def __init__(self, instance: Instance, pool: Pool, settings: Settings, monitor: Monitor) -> None:
        self.instance, self.pool, self.settings, self.monitor = instance, pool, settings, monitor
        self.units = self.levels = np.empty(0)
        """Of the plan behind the latest upper bound. The storage levels are by node-year and store."""

    @staticmethod
    def of(instance: Instance, settings: Settings, monitor: Monitor) -> "Thresholds":
        """With a pool of their own, and the gap and the time that a diagnosis gives each search."""
        (pool := Pool(SubproblemClasses(instance))).seed()
        settings = replace(settings, gap=_GAP, time_limit=min(settings.time_limit, _SECONDS))
        return Thresholds(instance, pool, settings, monitor.inner)

    def on(self, instance: Instance) -> "Thresholds":
        """With the same pool."""
        return Thresholds(instance, self.pool, self.settings, self.monitor)

    def of_budget(self) -> tuple[float, float]:
        """The same in all years."""
        instance = replace(self.instance, site=replace(self.instance.site, budget=math.inf))
        return self._of_rows(instance, Name("budget"), 0.0, DOLLARS, budgeted_years(instance))

    def of_debt_service(self) -> tuple[float, float]:
        """The same in all years."""
        instance = replace(self.instance, site=replace(self.instance.site, debt_service_limit=math.inf))
        return self._of_rows(
            instance, Name("debt_service"), debt_service(instance).constant / DOLLARS, DOLLARS
        )

    def of_area(self, zone: str | None) -> tuple[float, float]:
        """Of a zone or of the whole site, and the same in all years."""
        return self._of_rows(self.instance, Name("area", zone or ""), self.instance.area(zone).constant, 1.0)

    def _of_rows(
        self, instance: Instance, family: Name, used: Floats | float, unit: float, times: Floats | float = 1.0
    ) -> tuple[float, float]:
        layout = master_program(instance, self.pool.classes, relaxed=self.settings.relax)
        row_upper, in_rows = layout.program.row_upper.copy(), np.zeros(len(layout.program.row_upper))
        rows = rows_of(instance, family)
        in_rows[rows], row_upper[rows] = -times, -used
        layout = replace(layout, program=replace(layout.program, row_upper=row_upper))
        return self._search(_with_column(layout, in_rows, math.inf), unit)

    def of_nothing(self) -> tuple[float, float]:
        """Both bounds are 0 if there is a plan as things are."""
        return self.of_parameters(np.empty(0, dtype=np.intp), np.empty(0), np.empty(0))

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
            _SHARE_UNIT if is_share else _ROW_UNIT if rows else 1.0,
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
        (benders := _ThresholdBenders(search, Master(search, layout, self.pool))).run()
        if benders.incumbent.size:
            self.units, self.levels = (
                benders.master.units(benders.incumbent),
                benders.incumbent[layout.level_columns],
            )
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
    return replace(layout, program=program, sizes=np.r_[layout.sizes, 1.0], most=np.r_[layout.most, most])
