"""How large the extensive form is, found without assembling it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from campuszero.model.instance import Instance, NodeYear
from campuszero.model.investment.program import investment_program
from campuszero.model.operation.constraints import describe
from campuszero.model.operation.recorded import limited_node_years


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
    limited = limited_node_years(instance) if instance.recorded else []
    rows, columns = _operations(instance, [*instance.node_years, *limited * len(instance.recorded)])
    orders, limits = len(investments.cost), int(np.isfinite(investments.row_upper).sum())
    return Size(limits + rows, orders + columns, orders, int(investments.integer.sum()))


def _operations(instance: Instance, node_years: Sequence[NodeYear]) -> tuple[int, int]:
    """Rows and columns. A kind of process in service adds one of each to a step, and `must_run` a row."""
    steps, by_year = instance.profiles.steps, {}
    for year in {node_year.year for node_year in node_years}:
        terms, parameters, *_ = describe(period := instance.year(year))
        held = len(np.unique(terms.upper["to"][np.isin(terms.upper["of"], parameters.capacity)]))
        yearly = len(np.unique(terms.annual["to"])) + len(terms.reservoirs) * period.repeatable
        priced = int(np.isfinite(terms.limits["excess_price"]).sum())
        by_year[year] = (len(terms.at_least) + held) * steps + yearly, len(terms.bounded) * steps + priced
    running = steps * sum(len(instance.kinds[node_year.index]) for node_year in node_years)
    rows, columns = (sum(by_year[node_year.year][part] for node_year in node_years) for part in (0, 1))
    processes = instance.first_year.processes
    forced = sum(bool(processes[k.process].must_run) for one in node_years for k in instance.kinds[one.index])
    return rows + running + steps * forced, columns + running
