"""The investment side of model (1): the set that the paper calls X, and its costs."""

import numpy as np
from scipy import sparse

from model.common import Floats
from model.costs import unit_costs, unit_prices
from model.instance import Instance
from model.linear_program import DOLLARS, LinearProgram
from model.site import Schedule, in_year


def investment_program(instance: Instance, *, relaxed: bool) -> LinearProgram:
    """The columns are the flattened plan. There is a budget row for each block, then an area row.

    (1h)  Σ price × units ≤ budget
    (1i)  Σ area × units in service ≤ area
    (1k)  units ≤ budget / price, rounded down where units are whole
    """
    blocks, technologies = instance.plan_shape
    prices, budget = unit_prices(instance), _by_block(instance, instance.site.budget)
    columns = np.arange(prices.size)
    spending = sparse.csr_array(
        (prices.ravel() / DOLLARS, (np.arange(blocks).repeat(technologies), columns)),
        shape=(blocks, prices.size),
    )

    integer = np.tile(instance.whole_units(relaxed=relaxed), (blocks, 1))
    affordable = budget[:, None] / prices
    lower, upper = np.zeros(prices.shape), np.where(integer, np.floor(affordable + 1e-9), affordable)
    if instance.first_stage is not None:
        fixed = len(instance.first_stage)
        lower[:fixed] = upper[:fixed] = instance.first_stage

    area = _by_block(instance, instance.site.area)
    return LinearProgram(
        cost=(instance.probabilities[:, None] * sum(unit_costs(instance))).ravel() / DOLLARS,
        matrix=sparse.vstack([spending, instance.area.matrix], format="csr"),
        row_lower=np.full(2 * blocks, -np.inf),
        row_upper=np.r_[budget / DOLLARS, area - instance.area.constant],
        lower=lower.ravel(),
        upper=upper.ravel(),
        integer=integer.ravel(),
    )


def units_from(instance: Instance, values: Floats, *, relaxed: bool) -> Floats:
    """The plan in a solver's leading columns, without the solver's round-off around 0 and whole numbers."""
    units = values[: np.prod(instance.plan_shape)].reshape(instance.plan_shape)
    whole = instance.whole_units(relaxed=relaxed)
    return np.where(units > 1e-10, np.where(whole, units.round(), units), 0.0)


def _by_block(instance: Instance, schedule: Schedule) -> Floats:
    return np.array([in_year(schedule, block.year) for block in instance.blocks], dtype=float)
