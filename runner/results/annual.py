"""annual.csv: a row per node and year, with its tonnes and each carrier's totals."""

from pathlib import Path

import numpy as np

from model.account import account
from model.dispatch import surplus
from model.instance import Instance
from model.plan import Plan
from runner.results.files import write_csv
from runner.results.summary import Emissions

ANNUAL = "annual.csv"
_BY_CARRIER = ("demand_mwh", "purchased_mwh", "exported_mwh", "spilled_mwh", "peak_mw", "bill")


def write_annual(folder: Path, instance: Instance, plan: Plan) -> None:
    capacity, rows = instance.capacity.at(plan.units), []
    for block, own, dispatch in zip(instance.blocks, instance.capacity_slices, plan.dispatch, strict=True):
        period, node = instance.period(block), block.node
        year, (spilled, _) = account(period, dispatch), surplus(period, period.fleet(capacity[own]), dispatch)
        energies = (flow.sum(axis=1) for flow in (period.demand, dispatch.purchase, dispatch.export, spilled))
        by_carrier = np.column_stack(
            [*energies, dispatch.purchase.max(axis=1) / period.step_hours, year.bills]
        )
        place = node.number, block.year, instance.tree.path_label(node), node.probability
        rows.append((*place, year.tonnes, year.offsets, *by_carrier.ravel().tolist()))
    names = [f"{carrier}_{figure}" for carrier in instance.carriers for figure in _BY_CARRIER]
    write_csv(folder / ANNUAL, ("node", "year", "branch", "probability", "tonnes", "offsets", *names), rows)


def tonnes_by_block(instance: Instance, plan: Plan) -> np.ndarray | None:
    """Rows of the tonnes and the offsets. None for a campus without emission factors."""
    if not instance.profiles.emission_factor:
        return None
    accounts = (
        account(instance.period(b), own) for b, own in zip(instance.blocks, plan.dispatch, strict=True)
    )
    return np.array([(year.tonnes, year.offsets) for year in accounts]).T


def summarise_emissions(instance: Instance, plan: Plan) -> Emissions | None:
    if (by_block := tonnes_by_block(instance, plan)) is None:
        return None
    (tonnes, offsets), chance = by_block, instance.probabilities
    years = np.array([block.year for block in instance.blocks])
    first, last = years == 1, years == instance.tree.years
    return Emissions(
        first_year=chance[first] @ tonnes[first],
        final_year=chance[last] @ tonnes[last],
        final_year_worst=tonnes[last].max(),
        total=chance @ tonnes,
        offsets=chance @ offsets,
    )
