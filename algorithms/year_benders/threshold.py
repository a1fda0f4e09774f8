"""The least budget, area or purchase share at which a plan exists.

It is the same decomposition with one more column, the threshold, which is then the whole objective.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import sparse

from algorithms.method import Monitor, Settings
from algorithms.search import Search
from algorithms.year_benders.benders import Benders
from algorithms.year_benders.master import Master
from algorithms.year_benders.master_program import MasterProgram, master_program
from algorithms.year_benders.pool import Pool
from model.common import CARRIERS, Floats
from model.instance import Instance
from model.linear_program import DOLLARS

Limit = Literal["budget", "area", "purchase_share"]

_COLUMN_UNIT = {"budget": DOLLARS, "area": 1.0, "purchase_share": 1e-4}
"""What the threshold's column counts."""


class _ThresholdBenders(Benders):
    minimises_expected_cost = False

    def accept(self, values: Floats) -> float:
        """Only called once all limited blocks are feasible, and no other block can be infeasible."""
        if values[-1] * DOLLARS < self.search.upper_bound:
            self.search.upper_bound, self.incumbent = values[-1] * DOLLARS, values
        return values[-1]


def smallest(
    limit: Limit, instance: Instance, pool: Pool, settings: Settings, monitor: Monitor
) -> tuple[float, float]:
    """Bounds on the smallest value, equal in all years and carriers, with which the site has a plan.

    The upper one has a plan. Both are infinite if no value is enough. The pool may serve several calls.
    """
    search = Search(instance, settings, monitor)
    search.raise_bound(0.0)
    layout = _with_threshold(limit, instance, pool, relaxed=settings.relax)
    _ThresholdBenders(search, Master(search, layout, pool)).run()
    unit = _COLUMN_UNIT[limit] / DOLLARS
    return min(search.lower_bound, search.upper_bound) * unit, search.upper_bound * unit


def without(limit: Limit, instance: Instance) -> Instance:
    """With no budget or area limit, or with no final purchases but those that a threshold allows."""
    sites = {
        "budget": replace(instance.site, budget=math.inf),
        "area": replace(instance.site, area=math.inf),
        "purchase_share": replace(instance.site, final_purchase_share=dict.fromkeys(CARRIERS, 0.0)),
    }
    return replace(instance, site=sites[limit])


def _with_threshold(limit: Limit, instance: Instance, pool: Pool, *, relaxed: bool) -> MasterProgram:
    instance = without(limit, instance)
    layout = master_program(instance, pool.features, relaxed=relaxed)
    program, blocks = layout.program, len(instance.blocks)
    assert program.integer is not None

    row_upper = program.row_upper.copy()
    in_rows, in_limits = np.zeros(len(row_upper)), np.zeros(layout.limited.shape)
    if limit == "budget":
        in_rows[:blocks], row_upper[:blocks] = -1, 0
    elif limit == "area":
        in_rows[blocks : 2 * blocks], row_upper[blocks : 2 * blocks] = -1, -instance.area.constant
    else:
        final = [block.index for block in instance.blocks if block.year == instance.tree.years]
        demand = instance.annual_demand(instance.tree.years)
        in_limits[final] = demand * _COLUMN_UNIT[limit]

    link = layout.link._replace(
        features=np.hstack([layout.link.features, np.tile(pool.features.limit, (blocks, 1))]),
        columns=np.hstack([layout.link.columns, np.full(in_limits.shape, len(program.cost))]),
        factors=np.hstack([layout.link.factors, in_limits]),
    )
    program = replace(
        program,
        cost=np.r_[np.zeros_like(program.cost), 1.0],
        matrix=sparse.hstack([program.matrix, sparse.csr_array(in_rows[:, None])], format="csr"),
        row_upper=row_upper,
        lower=np.r_[program.lower, 0.0],
        upper=np.r_[program.upper, 1 / _COLUMN_UNIT[limit] if limit == "purchase_share" else np.inf],
        integer=np.r_[program.integer, False],
    )
    return replace(layout, program=program, link=link)
