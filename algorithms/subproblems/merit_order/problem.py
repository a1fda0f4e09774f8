"""A subproblem of the paper's campus as arrays for the merit order, and its schedules as solutions."""

from functools import lru_cache
from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.subproblems.classes import SubproblemClass
from campuszero.algorithms.subproblems.compiling import EXACT
from campuszero.algorithms.subproblems.merit_order.order_book import LEAST_KEPT
from campuszero.algorithms.subproblems.problem import Duals, SubproblemSolution, YearSubproblem, answered
from campuszero.model.common import CARRIERS, ELECTRICITY, HEAT, Floats, Indices
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.operation.period import Stores
from campuszero.model.programs.terms import structure


class Layout(NamedTuple):
    price: Floats
    """By carrier and step, in the master's money."""
    series: Indices
    efficiency: Floats
    """By kind of pump."""
    nothing: Floats
    """Zeros, by carrier and step."""


_TAKES = {
    ("cost", "cost", "purchase"),
    *(("matrix", "balance", kind) for kind in ("purchase", "use", "running", "charge", "discharge")),
    *(("matrix", "demand", kind) for kind in ("use", "running")),
    *(("matrix", "storage_balance", kind) for kind in ("storage_level", "charge", "discharge")),
    ("lagged", "storage_balance", "storage_level"),
    ("right_side", "balance", "generation_capacity"),
    ("right_side", "balance", "demand_factor"),
    ("right_side", "demand", "demand_factor"),
    ("right_side", "storage_balance", "level_in"),
    ("upper", "running", "process_capacity"),
    ("upper", "storage_level", "storage_capacity"),
    ("annual", "purchase_limit", "purchase"),
}
"""All the terms that the merit order knows: see `terms.structure`."""


@lru_cache(maxsize=32)
def layout_of(subproblem_class: SubproblemClass) -> Layout | None:
    """None unless the terms are those of the paper's campus, with nothing added."""
    period, terms = subproblem_class.period, subproblem_class.terms
    fits = (
        structure(terms, subproblem_class.description.names) <= _TAKES
        and period.labels.balances == period.labels.stores == CARRIERS
        and period.for_sale.all()
        and period.spills.all()
        and all(process.direct for process in period.processes)
        and period.stores.kept.min() ** period.steps >= LEAST_KEPT
    )
    if not fits:
        return None
    return Layout(
        terms.values(terms.cost), period.kind_series, period.kind_efficiency, np.zeros_like(period.demand)
    )


class PaperSubproblem:
    """Arrays are by carrier, and those of pumps by the subproblem's own kinds."""

    def __init__(self, problem: YearSubproblem, layout: Layout) -> None:
        period, parameters, parameter_values = (
            problem.subproblem_class.period,
            problem.subproblem_class.description.parameters,
            problem.parameter_values,
        )
        self.problem, self.period, self._nothing = problem, period, layout.nothing
        fleet = period.fleet(parameter_values[parameters.capacity])
        self.demand, self.generation = (
            period.demand * parameter_values[parameters.demand, None],
            period.generation(fleet),
        )
        self.price = layout.price * problem.weight
        self.limit = np.where(
            np.isinf(period.purchase_limit), np.inf, parameter_values[parameters.purchase_limit]
        )
        self.storage, self.level_in, self.level_out = (
            fleet.storage,
            parameter_values[parameters.level_in],
            parameter_values[parameters.level_out],
        )
        self.pumps = (
            fleet.running[problem.kinds] * period.step_hours,
            layout.series[problem.kinds],
            layout.efficiency[problem.kinds],
        )
        """The most heat in a step, the COP series and the efficiency."""

    def follow(self, level: Floats, pump_heat: Floats) -> Dispatch:
        """Follow a schedule of levels and pumps as closely as capacities allow, and buy what it lacks."""
        level, charge, discharge = _store(
            level, self.storage, self.level_in, self.level_out, self.period.stores
        )
        pump_heat, purchase = _balance(
            pump_heat, *self.pumps, self.period.cop, self.demand, self.generation, charge, discharge
        )
        return Dispatch(purchase, self._nothing, charge, discharge, level, pump_heat)

    def answer(
        self,
        dispatch: Dispatch,
        supply: Floats,
        heat_demand: Floats,
        stored_at_end: Floats,
        multiplier: Floats,
    ) -> SubproblemSolution:
        """Duals that are degenerate here take their lowest value, which makes the cut tighter for other
        node-years.
        """
        terms, carriers = self.problem.terms, len(CARRIERS)
        rows, limits = np.zeros((len(terms.at_least), terms.steps)), np.zeros(len(terms.limits))
        rows[:carriers], rows[terms.reservoirs["row"], -1] = supply, stored_at_end
        heat_demand = heat_demand * (self.demand[HEAT] > 0)
        if self.period.processes:
            rows[carriers] = heat_demand
        if not (self.storage[HEAT] or self.level_in[HEAT]):
            rows[HEAT] = heat_demand
        limits[:carriers] = np.minimum(multiplier, rows[:carriers].max(axis=1)) if multiplier.any() else 0.0
        return answered(self.problem, dispatch, dispatch.purchase, None, Duals(rows, limits))


@numba.njit(cache=True, **EXACT)
def _store(
    wanted: Floats, capacity: Floats, level_in: Floats, level_out: Floats, stores: Stores
) -> tuple[Floats, Floats, Floats]:
    """Levels, charges and discharges."""
    carriers, steps = shape = wanted.shape
    level, charge, discharge = np.empty(shape), np.empty(shape), np.empty(shape)
    for r in range(carriers):
        before, most, kept = level_in[r], capacity[r], stores.kept[r]
        intake, output = 1 / stores.charge_efficiency[r], stores.discharge_efficiency[r]
        for q in range(steps):
            after = min(max(wanted[r, q], 0.0), most) if q < steps - 1 else level_out[r]
            change = after - kept * before
            charge[r, q], discharge[r, q] = max(change, 0.0) * intake, max(-change, 0.0) * output
            level[r, q] = before = after
    return level, charge, discharge


@numba.njit(cache=True, **EXACT)
def _balance(
    wanted: Floats,
    capacity: Floats,
    series: Indices,
    efficiency: Floats,
    cop: Floats,
    demand: Floats,
    generation: Floats,
    charge: Floats,
    discharge: Floats,
) -> tuple[Floats, Floats]:
    """The heat of each pump vintage, and the purchases."""
    carriers, steps = demand.shape
    pump_heat, use = np.zeros(wanted.shape), demand.copy()
    electricity, heat = use[ELECTRICITY], use[HEAT]
    for v in np.flatnonzero(capacity):
        pumped, most, own_cop, own_efficiency = pump_heat[v], capacity[v], cop[series[v]], efficiency[v]
        for q in range(steps):
            pumped[q] = min(max(wanted[v, q], 0.0), most)
        for q in range(steps):
            electricity[q] += pumped[q] / (own_cop[q] * own_efficiency)
            heat[q] -= pumped[q]
    for r in range(carriers):
        for q in range(steps):
            use[r, q] = max(max(use[r, q], 0.0) + charge[r, q] - discharge[r, q] - generation[r, q], 0.0)
    return pump_heat, use
