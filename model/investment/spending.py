"""What a plan spends, and the limits on that: the budget, and the payments on the debt that finances it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from campuszero.model.campus.schedule import in_year
from campuszero.model.common import Floats
from campuszero.model.costs import unit_prices
from campuszero.model.instance import Instance
from campuszero.model.investment.equipment import LinearMap


def _over_lineage(instance: Instance, weight: Callable[[int], float]) -> sparse.csr_array:
    """From a plan to each node-year's sum of spending, weighted by how many years before it was."""
    pairs = [
        (one.index, index, weight(age))
        for one in instance.node_years
        for age, index in enumerate(one.lineage[::-1])
    ]
    rows, columns, weights = (
        np.array(part) for part in zip(*(pair for pair in pairs if pair[2]), strict=True)
    )
    prices, size = unit_prices(instance), len(instance.node_years)
    places = np.arange(size).repeat(prices.shape[1]), np.arange(prices.size)
    by_year = sparse.csr_array((prices.ravel(), places), shape=(size, prices.size))
    return sparse.csr_array((weights, (rows, columns)), shape=(size, size)) @ by_year


def budgeted_years(instance: Instance) -> Floats:
    """By node-year: how many years' budgets its spending is held to."""
    carries_over = instance.site.budget_carries_over
    return np.array([one.year if carries_over else 1 for one in instance.node_years], dtype=float)


def budgeted(instance: Instance) -> LinearMap:
    """The dollars that count against `budgets`."""
    carries_over = instance.site.budget_carries_over
    matrix = _over_lineage(instance, lambda age: float(carries_over or not age))
    return LinearMap(matrix, np.zeros(len(instance.node_years)))


def budgets(instance: Instance) -> Floats:
    """By node-year: its own, or where they carry over, those of all years so far."""
    by_year = np.array([in_year(instance.site.budget, year) for year in range(1, instance.tree.years + 1)])
    by_year = by_year.cumsum() if instance.site.budget_carries_over else by_year
    return by_year[[node_year.year - 1 for node_year in instance.node_years]].astype(float)


def _already_owed(instance: Instance) -> Floats:
    return instance.by_node_year(instance.site.existing_debt_service, before=0.0)


def debt_service(instance: Instance) -> LinearMap:
    """The dollars that each node-year pays on the spending so far, and on earlier debt."""
    owed, financing = _already_owed(instance), instance.site.financing
    if financing is None:
        return LinearMap(sparse.csr_array((len(owed), instance.plan_columns.size)), owed)
    return LinearMap(_over_lineage(instance, lambda age: financing.payment * (age < financing.years)), owed)


def debt_service_limits(instance: Instance) -> Floats:
    return instance.by_node_year(instance.site.debt_service_limit)


def most_spending(instance: Instance) -> Floats:
    """By node-year: what both limits allow it, if nothing else is spent."""
    if (financing := instance.site.financing) is None:
        return budgets(instance)
    room = (debt_service_limits(instance) - _already_owed(instance)).clip(0)
    return np.minimum(budgets(instance), room / financing.payment)
