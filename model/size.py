"""How large the extensive form is, found without assembling it."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from campuszero.model.campus.outage import Window
from campuszero.model.instance import Instance
from campuszero.model.investment.program import investment_program
from campuszero.model.operation.constraints import describe
from campuszero.model.operation.period import Period
from campuszero.model.operation.stress import Part, parts_of


class Size(NamedTuple):
    """A bound by a capacity counts as a constraint. The few rows and columns that sum capacities, tie
    recorded years or price risk do not count.
    """

    constraints: int
    variables: int
    investment_variables: int
    integer_variables: int


def size_of(instance: Instance, *, relaxed: bool) -> Size:
    investments = investment_program(instance, relaxed=relaxed)
    assert investments.integer is not None
    rows, columns = _operations(instance, parts_of(instance))
    orders, limits = len(investments.cost), int(np.isfinite(investments.row_upper).sum())
    return Size(limits + rows, orders + columns, orders, int(investments.integer.sum()))


def _operations(instance: Instance, parts: Sequence[Part]) -> tuple[int, int]:
    """Rows and columns. A kind of process in service adds one of each to a step, and `must_run` a row."""

    @cache
    def without_kinds(key: int | Window) -> tuple[Period, int, int]:
        period = instance.islanded[key].period if isinstance(key, Window) else instance.year(key)
        terms, parameters, *_ = describe(period)
        held = len(np.unique(terms.upper["to"][np.isin(terms.upper["of"], parameters.capacity)]))
        yearly = len(np.unique(terms.annual["to"])) + len(terms.reservoirs) * period.repeatable
        priced = int(np.isfinite(terms.limits["excess_price"]).sum())
        steps = period.steps
        return period, (len(terms.at_least) + held) * steps + yearly, len(terms.bounded) * steps + priced

    rows = columns = 0
    for node_year, stress in parts:
        period, own_rows, own_columns = without_kinds(
            stress if isinstance(stress, Window) else node_year.year
        )
        kinds = instance.kinds[node_year.index]
        forced = sum(bool(period.processes[kind.process].must_run) for kind in kinds)
        rows += own_rows + (len(kinds) + forced) * period.steps
        columns += own_columns + len(kinds) * period.steps
    return rows, columns
