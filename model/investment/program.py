"""The investment side of model (1): the set that the paper calls X, and its costs.

The row  units in service ≤ max_units × those required  is a big-M constraint. Solvers count a millionth of a
unit as none, and a `max_units` of a million makes that enough for a whole unit. So a search branches on such
fractions too, and lowers the row of `max_units` where bounds rule out what is required.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from campuszero.model.campus.constraint import Side
from campuszero.model.campus.technology import Generator, Storage, Technology, nameplate
from campuszero.model.campus.topology import Converter
from campuszero.model.common import Floats, Indices
from campuszero.model.costs import existing_om, unit_costs, unit_prices
from campuszero.model.instance import Instance, Milestone
from campuszero.model.investment.equipment import LinearMap
from campuszero.model.investment.spending import (
    budgeted,
    budgets,
    debt_service,
    debt_service_limits,
    most_spending,
)
from campuszero.model.programs.linear_program import DOLLARS, LinearProgram
from campuszero.model.programs.terms import Name
from campuszero.model.tolerances import REQUIREMENT

_ENDLESS = 1000
"""A year's order of this many times the peak demand, in MW or a day's MWh, stands for one without end."""
_RATED = Generator | Storage | Converter


def investment_program(instance: Instance, *, relaxed: bool) -> LinearProgram:
    """The columns are the flattened plan. Each family of rows has one for each node-year, in this order:

    (1h)  Σ price × units ≤ budget, of that year or of all so far
          debt service ≤ its limit, if spending is financed
    (1i)  Σ area × units in service ≤ area, of the site and then of each zone
          units in service ≤ max_units, for each technology that has it, and units closed ≤ those existing
          units in service ≤ max_units × those of the technology required, for each that requires one
          Σ weight × units ≤ most, for each side of the user's constraints on orders and units in service
          ± units ordered so far ≤ most, for each side of a milestone

    The offset is the O&M of the existing units, if none is closed.
    """
    node_years = len(instance.node_years)
    money = [(budgeted(instance), budgets(instance))]
    money += [(debt_service(instance), debt_service_limits(instance))] * (instance.site.financing is not None)
    limits = [
        (LinearMap(total.matrix / DOLLARS, total.constant / DOLLARS), most / DOLLARS) for total, most in money
    ]
    limits += area_limits(instance).values()
    limits += [
        (instance.total_in_service({t.name: 1.0}), np.full(node_years, t.max_units))
        for t in instance.decisions
        if np.isfinite(t.max_units)
    ]
    limits += [
        (_beyond_requirement(instance, t), np.zeros(node_years)) for t in instance.technologies if t.requires
    ]
    limits += [
        (_weighted(instance, side), np.array([side.most(b.year) for b in instance.node_years]))
        for side in instance.site.sides(on_flows=False)
    ]
    limits += [_so_far(instance, milestone, sign) for milestone in instance.milestones for sign in (-1, 1)]

    integer = np.tile(instance.integer_decisions(relaxed=relaxed), (node_years, 1))
    most = np.minimum(most_units(instance), endless_units(instance))
    lower = least_units(instance, relaxed=relaxed)
    # A commitment over its upper bound breaks a row too, which a solver takes better than crossed bounds.
    upper = np.maximum(np.where(integer, np.floor(most + 1e-9), most), lower)
    if instance.first_stage is not None:
        fixed = len(instance.first_stage)
        lower[:fixed] = upper[:fixed] = instance.first_stage

    return LinearProgram(
        cost=(instance.probabilities[:, None] * sum(unit_costs(instance))).ravel() / DOLLARS,
        matrix=sparse.vstack([total.matrix for total, _ in limits], format="csr"),
        row_lower=np.full(len(limits) * node_years, -np.inf),
        row_upper=np.concatenate([limit - total.constant for total, limit in limits]),
        lower=lower.ravel(),
        upper=upper.ravel(),
        integer=integer.ravel(),
        offset=float(existing_om(instance) @ [node_year.weight for node_year in instance.node_years])
        / DOLLARS,
    )


def row_families(instance: Instance) -> list[Name]:
    """Those of the `investment_program`, in order."""
    return [
        Name("budget"),
        *[Name("debt_service")] * (instance.site.financing is not None),
        Name("area"),
        *(Name("area", zone.name) for zone in instance.site.zones),
        *(Name("max_units", t.name) for t in instance.decisions if np.isfinite(t.max_units)),
        *(Name("requires", t.name) for t in instance.technologies if t.requires),
        *(Name("constraint", side.name) for side in instance.site.sides(on_flows=False)),
        *(Name("milestone", str(side)) for side in range(2 * len(instance.milestones))),
    ]


def area_limits(instance: Instance) -> dict[str | None, tuple[LinearMap, Floats]]:
    """For the whole site (None), and by zone: the area in use, and its limit by node-year."""
    schedules = {None: instance.site.area} | {zone.name: zone.area for zone in instance.site.zones}
    return {zone: (instance.area(zone), instance.by_node_year(most)) for zone, most in schedules.items()}


def _so_far(instance: Instance, milestone: Milestone, sign: int) -> tuple[LinearMap, Floats]:
    node_years, decisions = instance.plan_shape
    columns = np.array(instance.node_years[milestone.node_year].lineage) * decisions + milestone.decision
    entries = np.full(len(columns), float(sign)), (np.full(len(columns), milestone.node_year), columns)
    most = np.full(node_years, np.inf)
    most[milestone.node_year] = milestone.at_most if sign > 0 else -milestone.at_least
    matrix = sparse.csr_array(entries, shape=(node_years, node_years * decisions))
    return LinearMap(matrix, np.zeros(node_years)), most


def rows_of(instance: Instance, family: Name) -> Indices:
    """By node-year: its row in the `investment_program`."""
    node_years = len(instance.node_years)
    return row_families(instance).index(family) * node_years + np.arange(node_years)


def _weighted(instance: Instance, side: Side) -> LinearMap:
    names, node_years = [t.name for t in instance.decisions], len(instance.node_years)
    if side.constraint.of == "in_service":
        return instance.total_in_service(dict(zip(names, side.weights(names, "in_service"), strict=True)))
    ordered = sparse.kron(sparse.eye_array(node_years), side.weights(names, "orders")[None], "csr")
    return LinearMap(ordered, np.zeros(node_years))


def constrained(instance: Instance, sign: int, *quantities: str) -> NDArray[np.bool_]:
    """By decision: whether a constraint on these quantities may hold it down (1), or ask for it (−1)."""
    names, found = [t.name for t in instance.decisions], np.zeros(len(instance.decisions), dtype=bool)
    for side, quantity in product(instance.site.sides(on_flows=False), quantities):
        found |= sign * side.weights(names, quantity) > 0
    return found


def _beyond_requirement(instance: Instance, technology: Technology) -> LinearMap:
    assert technology.requires is not None
    return instance.total_in_service({technology.name: 1.0, technology.requires: -technology.max_units})


def least_units(instance: Instance, *, relaxed: bool) -> Floats:
    """The commitments, in the shape of a plan."""
    units = [
        [t.committed.get(node_year.year, 0.0) for t in instance.decisions]
        for node_year in instance.node_years
    ]
    return np.where(instance.integer_decisions(relaxed=relaxed), np.ceil(units), units).reshape(
        instance.plan_shape
    )


def most_units(instance: Instance) -> Floats:
    """(1k)  units ≤ budget / price, and ≤ max_units. In the shape of a plan.

    Nothing that would enter service after the horizon is ordered, unless a rule asks for it.
    """
    prices, budget = unit_prices(instance), most_spending(instance)
    affordable = np.divide(budget[:, None], prices, out=np.full(prices.shape, np.inf), where=prices > 0)
    horizon, asked_for = instance.tree.years, constrained(instance, -1, "orders")
    allowed = [
        [
            t.max_units
            if t.orderable(year) and (asked or year + t.lead_time <= horizon) and t.name not in unavailable
            else 0
            for t, asked in zip(instance.decisions, asked_for, strict=True)
        ]
        for year, unavailable in ((b.year, b.node.unavailable) for b in instance.node_years)
    ]
    return np.minimum(affordable, np.reshape(allowed, prices.shape))


def endless_units(instance: Instance) -> Floats:
    """In the shape of a plan: an order that only earnings without bound could explain. It keeps every
    program bounded, and is infinite where a limit does that already or no export is unlimited.
    """
    year = instance.first_year
    if np.isfinite(year.export_limit).all():
        return np.full(instance.plan_shape, np.inf)
    peak = max(year.demand.max() / year.step_hours, 1.0)
    sizes = (nameplate(d) if isinstance(d, _RATED) else (0.0, "") for d in instance.decisions)
    units = [max(peak * (24 if unit == "MWh" else 1) / size, 1.0) if size else np.inf for size, unit in sizes]
    fenced = sum(np.isfinite(most) @ area.matrix for area, most in area_limits(instance).values()) > 0
    bounded = np.isfinite(most_units(instance)) | np.reshape(fenced, instance.plan_shape)
    return np.where(bounded, np.inf, np.ceil(_ENDLESS * np.array(units)))


def units_from(instance: Instance, values: Floats, *, relaxed: bool) -> Floats:
    """The plan in a solver's leading columns, without the solver's round-off around 0 and whole numbers."""
    units = values[: np.prod(instance.plan_shape)].reshape(instance.plan_shape)
    integral = instance.integer_decisions(relaxed=relaxed)
    allowed = [(t.requires, t.max_units) for t in instance.technologies if t.requires]
    worth = [max([1.0, *(most for name, most in allowed if name == one.name)]) for one in instance.decisions]
    return np.where(units * worth > 1e-10, np.where(integral, units.round(), units), 0.0)


class Requirements:
    """Those on integer units, with a row for each technology and node-year. Columns are the flattened
    plan's.
    """

    def __init__(self, instance: Instance, *, relaxed: bool) -> None:
        integral = {t.name for t in instance.technologies if t.integer and not relaxed}
        dependent = [t for t in instance.technologies if t.requires in integral]
        node_years, self._size = len(instance.node_years), int(np.prod(instance.plan_shape))

        def in_service(names: list[str]) -> LinearMap:
            totals = [instance.total_in_service({name: 1.0}) for name in names]
            matrix = sparse.vstack([sparse.csr_array((0, self._size)), *(t.matrix for t in totals)], "csr")
            return LinearMap(matrix, np.ravel([total.constant for total in totals]))

        self._dependent = in_service([t.name for t in dependent])
        self._required = in_service([str(t.requires) for t in dependent])
        self._closes = self._required.matrix.sum(axis=0) < 0
        self._most = np.repeat([t.max_units for t in dependent], node_years)
        self.rows = np.array(
            [rows_of(instance, Name("max_units", t.name)) for t in dependent], dtype=np.intp
        ).ravel()
        """Those of `max_units` in the `investment_program`."""

    def row_upper(self, lower: Floats, upper: Floats) -> Floats:
        """For `rows`, given bounds on the orders and closings of integer units."""
        most = np.where(self._closes, lower[: self._size], np.minimum(upper[: self._size], 1))
        return self._most * self._required.at(most).clip(0, 1) - self._dependent.constant

    def to_branch_on(self, values: Floats, lower: Floats, upper: Floats) -> tuple[Indices, Floats]:
        """The orders and closings that look whole, but whose fractions let units serve without what they
        require. Each comes with the side, 1 or −1, of its whole number on which that fraction lies.
        """
        orders = values[: self._size]
        excess = self._dependent.at(orders) - self._most * self._required.at(orders.round())
        side, found = np.where(self._closes, -1.0, 1.0), []
        is_open = np.where(
            self._closes, lower[: self._size] < orders.round(), upper[: self._size] > orders.round()
        )
        for row in np.flatnonzero(excess > REQUIREMENT):
            columns = self._required.matrix[[row]].nonzero()[1]
            if len(columns := columns[is_open[columns]]):
                found.append(columns[np.argmax((side * (orders - orders.round()))[columns])])
        columns = np.unique(np.array(found, dtype=np.intp))
        return columns, side[columns]
