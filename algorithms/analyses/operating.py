"""Operating a given plan: its dispatch and cost, and the reference trajectories that a simulation follows.

Each node-year is solved between fixed storage levels. If no levels are known, or those known are no longer
feasible, the decomposition finds them with the orders fixed.
"""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from campuszero.algorithms import year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.search import Search, StalledError
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.subproblems.classes import SubproblemClass, SubproblemClasses
from campuszero.algorithms.subproblems.problem import SubproblemSolution, YearSubproblem
from campuszero.algorithms.subproblems.solve import Tolerance, solve_subproblem
from campuszero.algorithms.year_benders.master.master import tree_master
from campuszero.algorithms.year_benders.master.pool import Pool
from campuszero.algorithms.year_benders.sampler import Sampler, refine
from campuszero.errors import SolverError
from campuszero.model.blas import one_blas_thread
from campuszero.model.campus.schedule import in_year
from campuszero.model.campus.technology import Conversion, unforced
from campuszero.model.common import KWH_PER_MWH, Floats
from campuszero.model.costs import account
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.constraints import describe
from campuszero.model.operation.dispatch import Dispatch, gather, misses, tidied
from campuszero.model.operation.trajectory import Trajectory, trajectory_of
from campuszero.model.programs.terms import Terms
from campuszero.model.scenarios.risk import NEUTRAL
from campuszero.model.solution.plan import InfeasiblePlanError, checked_plan
from campuszero.model.tolerances import FEASIBILITY

log = logging.getLogger(__name__)

_ACCURACY = 1e-5
"""Of a subproblem's cost, as a share of itself and of what its demand would cost at the dearest price."""
_PENALTIES = 1e3, 1e6
"""On an infeasibility, as multiples of the dearest price. The second serves if the first is too low."""
_GAP = 0.005
_OVER_LIMIT, _UNMET = 20, 100
"""The same multiples for a tonne or a MWh, where the units cannot keep the limits."""


@dataclass(frozen=True, eq=False)
class Operated:
    dispatch: tuple[Dispatch, ...]
    trajectories: tuple[Trajectory, ...]
    """Both by node-year."""
    fault: str
    """What the units cannot do, as a sentence. Empty if the dispatch passes the plan's check."""


def operate(
    instance: Instance, units: Floats, settings: Settings, monitor: Monitor, levels: Floats | None = None
) -> Operated | None:
    """The least expected cost in the instance's own year, whatever its risk and its stress periods.

    `levels` are those at the end of each node-year, by store. Returns None if it is interrupted.
    """
    # Limits on orders bear on no operation.
    site = instance.site.without_limits_on_orders()
    instance = replace(instance, site=site, recorded={}, windows=(), risk=NEUTRAL, first_stage=None)
    settings = Settings(gap=_GAP, relax=True, solver=settings.solver, threads=settings.threads)
    storage = np.array([fleet.storage for _, _, fleet in instance.equipped(units)])
    if instance.tree.years == 1 or not storage.any():
        return _operate_years(instance, units, np.zeros_like(storage), settings, monitor)
    if levels is not None:
        operated = _operate_years(instance, units, np.clip(levels, 0, storage), settings, monitor)
        if operated is None or not operated.fault:
            return operated
    levels = _best_levels(instance, units, settings, monitor)
    if levels is None and not monitor.interrupt.is_set():
        levels = _rough_levels(*_with_dear_ways_out(instance, units), settings, monitor)
    if levels is None:
        return None
    return _operate_years(instance, units, np.clip(levels, 0, storage), settings, monitor)


def _best_levels(instance: Instance, units: Floats, settings: Settings, monitor: Monitor) -> Floats | None:
    """None if none are found that keep the limits. A search stalls where they are kept only just."""
    try:
        plan = year_benders.solve(replace(instance, first_stage=units), settings, monitor).plan
    except StalledError:
        log.warning("The search for the best storage levels stalled, so those of the relaxation are used.")
        return None
    return None if plan is None else np.array([year.storage_level[:, -1] for year in plan.dispatch])


def _rough_levels(instance: Instance, units: Floats, settings: Settings, monitor: Monitor) -> Floats | None:
    """Those of the relaxation, which a subproblem may miss by a little. None if it is interrupted."""
    search = Search(replace(instance, first_stage=units), settings, monitor)
    with one_blas_thread:
        master = tree_master(search, Pool(SubproblemClasses(search.instance)))
        for solution in refine(master, Sampler(search, master), _GAP):
            if search.must_stop:
                return None
            if solution.status != "optimal":
                raise SolverError(
                    "No storage levels between the plan's years were found, although its demand may go "
                    "unmet. Inputs of very different sizes are the likely cause: check their units."
                )
    return solution.values[master.layout.level_columns]


def _with_dear_ways_out(instance: Instance, units: Floats) -> tuple[Instance, Floats]:
    """A relaxation that is always feasible: costly offsets are on sale, a costly plant meets any demand,
    and the user's constraints, `must_run` and `standing_use` are gone.
    """
    periods, tree, site = (
        [instance.period(node_year) for node_year in instance.node_years],
        instance.tree,
        instance.site,
    )
    dearest = max(float(period.full_price.max()) for period in periods) or 1.0
    peak = max(float(period.demand.max()) / period.step_hours for period in periods)
    plants = [
        Conversion(
            name=f"unmet {balance.name}.",  # No key of a user's ends in a dot.
            zone=balance.zone,
            inputs={},
            outputs={balance.carrier: 1.0},
            capacity_mw=peak,
            running_cost=_UNMET * dearest / KWH_PER_MWH,
            cost=0.0,
            lifetime=tree.years + 1,
            existing=1.0,
            buildable=False,
        )
        for balance in instance.topology.demand_series
    ]
    same = {plant.name: 1.0 for plant in plants}
    nodes = (replace(n, cost={**n.cost, **same}, efficiency={**n.efficiency, **same}) for n in tree.nodes)
    offsets = {y: min(in_year(site.offset_price, y), _OVER_LIMIT * dearest) for y in range(1, tree.years + 1)}
    soft = replace(
        instance,
        site=replace(site, offset_price=offsets, constraints=()),
        technologies=(*map(unforced, instance.technologies), *plants),
        tree=replace(tree, nodes=tuple(nodes)),
    )
    return soft, np.insert(units, [len(instance.technologies)] * len(plants), 0.0, axis=1)


def _operate_years(
    instance: Instance, units: Floats, levels: Floats, settings: Settings, monitor: Monitor
) -> Operated | None:
    capacity = instance.capacity.at(units)

    def run(node_year: NodeYear) -> tuple[Dispatch, Trajectory] | None:
        if monitor.interrupt.is_set():
            return None
        return _operate_year(instance, node_year, capacity[instance.capacity_slices[node_year.index]], levels)

    with one_blas_thread, ThreadPoolExecutor(settings.threads) as threads:
        years = [year for year in threads.map(run, instance.node_years) if year is not None]
    if len(years) < len(instance.node_years):
        return None
    dispatch, trajectories = zip(*years, strict=True)
    try:
        checked_plan(instance, units, dispatch, relaxed=True)
    except InfeasiblePlanError as error:
        log.debug("The units fail the check: %s", error)
        return Operated(dispatch, trajectories, _fault(instance, units, dispatch))
    return Operated(dispatch, trajectories, "")


def _fault(instance: Instance, units: Floats, dispatch: Sequence[Dispatch]) -> str:
    """The limit that is passed by most, or else demand. A lack of energy may show in any row, even in a
    store's, so the check's own words would mislead."""
    is_forced = any(unforced(technology) != technology for technology in instance.technologies)
    faults = [(0.0, f"It cannot meet all its demand{', must_run and standing_use' * is_forced}.")]
    for node_year, period, _ in instance.equipped(units):
        own, where = dispatch[node_year.index], f"in year {node_year.year} at node {node_year.node.number}"
        year, round_off = account(period, own), FEASIBILITY * period.demand.sum()
        if (tonnes := year.tonnes - year.offsets - period.emission_limit) > round_off:
            faults.append((tonnes, f"It passes the emission limit by {tonnes:,.1f} t {where}."))
        for carrier, mwh in zip(
            instance.carriers, own.purchase.sum(axis=1) - period.purchase_limit, strict=True
        ):
            if mwh > round_off:
                faults.append((mwh, f"It buys {mwh:,.1f} MWh more {carrier} than it may {where}."))
        for side, mwh in zip(instance.site.sides(on_flows=True), misses(period, own), strict=True):
            if mwh:
                amount = mwh * side.constraint.scale
                faults.append((mwh, f"It misses constraints.{side.name} by {amount:,.1f} {where}."))
    return max(faults)[1]


def _operate_year(
    instance: Instance, node_year: NodeYear, capacity: Floats, levels: Floats
) -> tuple[Dispatch, Trajectory]:
    period, is_last = instance.period(node_year), node_year.year == instance.tree.years
    terms, parameters, parameter_values, variables, *_ = description = describe(period)
    parameter_values, level_in = (
        parameter_values.copy(),
        instance.first_levels if node_year.previous is None else levels[node_year.previous],
    )
    level_out = level_in * period.repeatable if is_last else levels[node_year.index]
    (
        parameter_values[parameters.capacity],
        parameter_values[parameters.level_in],
        parameter_values[parameters.level_out],
    ) = capacity, level_in, level_out

    def answer_to(terms: Terms, penalty: float) -> SubproblemSolution:
        subproblem_class = SubproblemClass(
            period, description._replace(terms=terms), is_last, np.zeros(len(parameter_values))
        )
        problem = YearSubproblem(
            subproblem_class, parameter_values, np.arange(len(period.kinds)), 1.0, penalty * dearest
        )
        tolerance = Tolerance(_ACCURACY, _ACCURACY * dearest * float(period.demand.sum()) / 10)
        return solve_subproblem(problem, tolerance, by_merit_order=False).answer

    dearest = terms.dearest
    answer = next((a for penalty in _PENALTIES if not (a := answer_to(terms, penalty)).infeasibility), None)
    if answer is None:  # As for the operator, demand comes before the limits.
        limits = terms.limits.copy()
        limits["excess_price"][terms.hard_limits] = _OVER_LIMIT * dearest
        answer = answer_to(terms._replace(limits=limits), _PENALTIES[0])
    trajectory = trajectory_of(
        terms, answer.values, *answer.duals, is_followed=period.repeatable or not is_last
    )
    return tidied(period, period.fleet(capacity), gather(variables, answer.values)), trajectory
