"""One block's problem at fixed capacities and storage levels, and how the kernel and a solver take it.

No answer is trusted as it comes. The schedule becomes a dispatch that is feasible by construction,
and the prices become a bound that is valid whatever they are (see `cuts`).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numba
import numpy as np
from scipy import sparse

from algorithms import solvers
from algorithms.year_benders.compiling import EXACT
from algorithms.year_benders.kernel import program as layout
from algorithms.year_benders.kernel.interior_point import minimise
from model.common import CARRIERS, ELECTRICITY, HEAT, Floats, Indices
from model.linear_program import LinearProgram
from model.operations import Operations, period_operations
from model.period import Dispatch, Fleet, Period, Stores

NEGLIGIBLE = 1e-9
"""A capacity under this share of a step's mean demand is none, to the kernel."""


@dataclass(frozen=True, eq=False)
class BlockProblem:
    """Minimise Σ price × purchase + Σ penalty × (purchases over the period's limit), from level to level."""

    period: Period
    capacity: Floats
    level_in: Floats
    level_out: Floats
    price: Floats
    """By carrier and step. It takes the place of the period's."""
    penalty: Floats
    """By carrier."""

    @property
    def fleet(self) -> Fleet:
        return self.period.fleet(self.capacity)

    @cached_property
    def generation(self) -> Floats:
        return self.period.generation(self.fleet)

    @property
    def energy_scale(self) -> float:
        """A step's mean demand, in MWh."""
        return float(self.period.demand.mean()) or 1.0

    @property
    def rationed(self) -> bool:
        """Whether a limit is positive, and so needs a row. A limit of 0 is only a higher price."""
        limit = self.period.purchase_limit
        return bool(np.any((limit > 0) & np.isfinite(limit)))

    @cached_property
    def money_scale(self) -> float:
        return float(self.price.max() or self.penalty.max()) or 1.0

    def excess(self, purchase: Floats) -> Floats:
        return np.maximum(purchase.sum(axis=1) - self.period.purchase_limit, 0)

    def objective(self, purchase: Floats) -> float:
        return float(np.vdot(self.price, purchase) + self.penalty @ self.excess(purchase))


class Prices(NamedTuple):
    """Dual values, in the money of `BlockProblem.price` per MWh."""

    supply: Floats
    """λ, by carrier and step."""
    heat_demand: Floats
    stored_at_end: Floats
    """μ of the last step, by carrier."""
    rationing: Floats
    """ν, of the purchase limit, by carrier."""


class Answer(NamedTuple):
    dispatch: Dispatch
    prices: Prices


def solve_with_kernel(problem: BlockProblem, relative_gap: float, absolute_gap: float) -> Answer:
    period, fleet, energy = problem.period, problem.fleet, problem.energy_scale
    limit, rationed = period.purchase_limit, problem.rationed
    surcharge = np.where((limit == 0) & (not rationed), problem.penalty, 0.0)
    price = problem.price + surcharge[:, None]
    money = float(max(price.max(), problem.penalty.max())) or 1.0
    running = fleet.pumps * period.step_hours > NEGLIGIBLE * energy
    pumps = slice(layout.PUMP, layout.PUMP + running.sum())

    cost = np.zeros((pumps.stop + 4 * rationed, period.steps))
    cost[layout.PURCHASE : layout.SPILL] = np.maximum(price / money, NEGLIGIBLE)
    cost[pumps.stop + 1 :: 2] = np.maximum(problem.penalty / money, NEGLIGIBLE)[: 2 * rationed, None]

    right_side = np.zeros((layout.CONSTRAINTS, period.steps))
    right_side[: layout.HEAT_DEMAND] = -problem.generation
    right_side[layout.SUPPLY + ELECTRICITY] += period.demand[ELECTRICITY]
    right_side[layout.HEAT_DEMAND] = period.demand[HEAT]
    right_side[layout.BALANCE :, 0] -= period.stores.kept * problem.level_in
    right_side[layout.BALANCE :, -1] += problem.level_out

    program = layout.Program(
        cost=cost,
        right_side=right_side / energy,
        limit=np.where(np.isfinite(limit), limit / energy, 1e3 * period.steps)[: 2 * rationed],
        upper=np.maximum(np.r_[fleet.storage, fleet.pumps[running] * period.step_hours] / energy, NEGLIGIBLE),
        draw=period.pump_draw()[running],
        charge_gain=period.stores.charge_efficiency,
        discharge_drain=1 / period.stores.discharge_efficiency,
        kept=period.stores.kept,
    )
    point = minimise(program, relative_gap, absolute_gap / (energy * money))

    pump_heat = np.zeros((len(running), period.steps))
    pump_heat[running] = point.x[pumps] * energy
    duals = point.y * money
    prices = Prices(
        supply=duals[: layout.HEAT_DEMAND],
        heat_demand=duals[layout.HEAT_DEMAND],
        stored_at_end=duals[layout.BALANCE :, -1],
        rationing=-point.limit_dual * money if rationed else surcharge,
    )
    return Answer(follow(problem, point.x[layout.LEVEL : layout.PUMP] * energy, pump_heat), prices)


def elastic_program(problem: BlockProblem, operations: Operations) -> LinearProgram:
    """The problem on the shared formulation, with a column for the excess over each limit."""
    (columns,), (rows,) = operations.columns, operations.rows
    program, carriers = operations.at(problem.capacity, problem.level_in), len(CARRIERS)
    excess = np.zeros((len(program.row_lower), carriers))
    excess[rows.purchase_limit] = -np.eye(carriers)
    cost, left_at_end = np.zeros(len(program.cost)), np.zeros(len(program.row_lower))
    cost[columns.purchase], left_at_end[rows.storage_balance[:, -1]] = problem.price, problem.level_out
    return LinearProgram(
        cost=np.r_[cost, problem.penalty] / problem.money_scale,
        matrix=sparse.hstack([program.matrix, sparse.csr_array(excess)], format="csr"),
        row_lower=program.row_lower + left_at_end,
        row_upper=program.row_upper + left_at_end,
        lower=np.r_[program.lower, np.zeros(carriers)],
        upper=np.r_[program.upper, np.full(carriers, np.inf)],
    )


def solve_with_solver(problem: BlockProblem, solver: str) -> Answer:
    operations = period_operations(problem.period)
    solution = solvers.load(solver, elastic_program(problem, operations)).solve()
    (rows,), (found,) = operations.rows, operations.dispatch(solution.values)
    duals = solution.row_duals * problem.money_scale
    prices = Prices(
        supply=duals[rows.supply],
        heat_demand=duals[rows.heat_demand],
        stored_at_end=duals[rows.storage_balance[:, -1]],
        rationing=-duals[rows.purchase_limit],
    )
    return Answer(follow(problem, found.storage_level, found.pump_heat), prices)


def follow(problem: BlockProblem, level: Floats, pump_heat: Floats) -> Dispatch:
    """Follow a schedule of levels and pumps as closely as capacities allow, and purchase what it lacks."""
    period, fleet = problem.period, problem.fleet
    level, charge, discharge = _store(
        level, fleet.storage, problem.level_in, problem.level_out, period.stores
    )
    vintages = fleet.pumps * period.step_hours, period.pump_series, period.pump_efficiency
    pump_heat, purchase = _balance(
        pump_heat, *vintages, period.cop, period.demand, problem.generation, charge, discharge
    )
    return Dispatch(purchase, charge, discharge, level, pump_heat)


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
