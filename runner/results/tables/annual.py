"""annual.csv, with a row per node and year, and convergence.csv, with one per report of the bounds."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from campuszero.algorithms.method import Progress
from campuszero.model.campus.constraint import Constraint
from campuszero.model.costs import unit_prices
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.investment.spending import debt_service
from campuszero.model.operation.dispatch import surplus
from campuszero.model.solution.plan import Plan
from campuszero.runner.results.files import as_csv
from campuszero.runner.results.schema.details import Calendar
from campuszero.runner.results.schema.summary import Emissions
from campuszero.runner.results.tables.dispatch import zone_flows

ANNUAL = "annual.csv"
_BY_CARRIER = ("demand_mwh", "purchased_mwh", "exported_mwh", "spilled_mwh", "peak_mw", "bill")


def annual_csv(instance: Instance, plan: Plan) -> bytes:
    calendar, rows = Calendar(instance.site.start_year), []
    money = {
        "spending": (plan.units * unit_prices(instance)).sum(axis=1),
        "debt_service": debt_service(instance).at(plan.units),
    }
    money = money if instance.site.financing or instance.site.existing_debt_service else {}
    for node_year, period, fleet in instance.equipped(plan.units):
        dispatch, year, node = plan.dispatch[node_year.index], plan.accounts[node_year.index], node_year.node
        spilled, _ = surplus(period, fleet, dispatch)
        flows = period.net_demand(fleet), dispatch.purchase, dispatch.export, spilled
        energies = (period.by_carrier(flow.sum(axis=1)) for flow in flows)
        by_carrier = np.column_stack(
            [*energies, dispatch.purchase.max(axis=1) / period.step_hours, year.bills]
        )
        place = *calendar.columns(node_year.year).values(), instance.tree.path_label(node), node.probability
        totals = [constraint_total(one, instance, plan, node_year) for one in instance.site.constraints]
        by_zone = {
            name: np.abs(mwh).sum() for name, mwh in zone_flows(instance, period, fleet, dispatch).items()
        }
        totals += [*by_zone.values(), *(dollars[node_year.index] for dollars in money.values())]
        rows.append((node.number, *place, year.tonnes, year.offsets, *by_carrier.ravel().tolist(), *totals))
    names = [f"{carrier}_{figure}" for carrier in instance.carriers for figure in _BY_CARRIER]
    names += [f"constraint_{one.name}" for one in instance.site.constraints]
    header = (
        "node",
        *calendar.columns(1),
        "branch",
        "probability",
        "tonnes",
        "offsets",
        *names,
        *by_zone,
        *money,
    )
    return as_csv(header, rows)


def constraint_total(constraint: Constraint, instance: Instance, plan: Plan, node_year: NodeYear) -> float:
    """The weighted sum that it bounds."""
    index, dispatch = node_year.index, plan.dispatch[node_year.index]
    if constraint.of == "in_service":
        total = instance.total_in_service(constraint.sum)
        return float((total.matrix[[index]] @ plan.units.ravel())[0] + total.constant[index])
    names, amounts = {
        "orders": ([t.name for t in instance.technologies], instance.split(plan.units)[0][index]),
        "purchases": (list(instance.carriers), dispatch.purchase.sum(axis=1)),
        "running": (
            [instance.processes[k.process].name for k in instance.kinds[index]],
            dispatch.running.sum(axis=1),
        ),
    }[constraint.of]
    return float(amounts @ [constraint.sum.get(name, 0.0) for name in names])


def summarise_emissions(instance: Instance, plan: Plan) -> Emissions | None:
    if not instance.profiles.emission_factor:
        return None
    tonnes, offsets = np.array([(year.tonnes, year.offsets) for year in plan.accounts]).T
    chance = instance.probabilities
    years = np.array([node_year.year for node_year in instance.node_years])
    first, last = years == 1, years == instance.tree.years
    return Emissions(
        first_year=chance[first] @ tonnes[first],
        final_year=chance[last] @ tonnes[last],
        final_year_worst=tonnes[last].max(),
        total=chance @ tonnes,
        offsets=chance @ offsets,
    )


CONVERGENCE = "convergence.csv"
_BOUNDS = ("iteration", "phase", "lower_bound", "upper_bound", "gap")
_TIMES = ("seconds", "master_seconds", "subproblem_seconds")


def convergence_csv(history: Sequence[Progress]) -> bytes:
    counters = list(dict.fromkeys(name for progress in history for name in progress.counters))
    rows = (
        [*(getattr(p, name) for name in _BOUNDS), *astuple(p.seconds), *map(p.counters.get, counters)]
        for p in history
    )
    return as_csv((*_BOUNDS, *_TIMES, *counters), rows)
