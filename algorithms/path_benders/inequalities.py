"""The valid inequalities (section 2.3) and their separation (Algorithm 2).

For a carrier that may not be purchased in the final year, and any interval of that year's steps,

    Σ η⁻ × kept × storage capacity + Σ (generation + what processes can give) ≥ Σ demand

The storage capacity is that of the step before the interval: for step 1, the previous year's.
"""

import logging

import numpy as np

from campuszero.algorithms.path_benders.cuts import Cut, storage_rows
from campuszero.algorithms.path_benders.scaling import percent_of_peak
from campuszero.model.common import Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.assembly import capacity_rows
from campuszero.model.scenarios.tree import Node

log = logging.getLogger(__name__)


def kadane(values: Floats, entry: Floats) -> slice:
    """The interval that minimises entry[start] + Σ values[start:stop], in linear time.

    Kadane's recurrence is best[q] = min(best[q − 1], entry[q]) + values[q]. Less the prefix sum of the
    values it is a running minimum. The storage term is the `entry`, so that an interval counts it once.
    """
    prefix = np.cumsum(values)
    opening = entry - (prefix - values)
    stop = int(np.argmin(prefix + np.minimum.accumulate(opening))) + 1
    return slice(int(np.argmin(opening[:stop])), stop)


def covered_carriers(instance: Instance) -> list[int]:
    """The carriers for which the inequalities are valid. The log names the others."""
    covered, final_year = [], instance.tree.years
    for carrier, name in enumerate(instance.carriers):
        share = instance.site.purchase_share(name, final_year, final_year)
        if share and instance.first_year.for_sale[carrier]:
            log.info("No valid inequalities for %s: its final purchase share is %g, not 0.", name, share)
        else:
            covered.append(carrier)
    return covered


def most_violated(instance: Instance, leaf: Node, carrier: int, capacity: Floats) -> Cut:
    """The inequality with the least slack in MWh, which may be one that holds."""
    node_year = instance.node_years[instance.node_year_range(leaf.index)[-1]]
    period, rows = instance.period(node_year), capacity_rows(instance, [node_year])
    supply, demand = _supply(instance, node_year, carrier), period.demand[carrier]

    own = period.stores.balance == carrier
    usable = (period.stores.discharge_efficiency * period.stores.kept)[own]
    stores = storage_rows(instance, node_year.index)[own]
    stores_before = None if node_year.previous is None else storage_rows(instance, node_year.previous)[own]
    stored = np.full(period.steps, usable @ capacity[stores])
    stored[0] = 0.0 if stores_before is None else usable @ capacity[stores_before]

    steps = kadane(capacity[rows] @ supply - demand, stored)
    coefficients = supply[:, steps].sum(axis=1)
    if (drawn := stores if steps.start else stores_before) is not None:
        rows, coefficients = np.r_[rows, drawn], np.r_[coefficients, usable]
    scale = percent_of_peak(instance, steps.stop - steps.start)
    return Cut("valid_inequalities", rows, scale * coefficients, scale * float(demand[steps].sum()))


def _supply(instance: Instance, node_year: NodeYear, carrier: int) -> Floats:
    """The most MWh that one unit of each of a subproblem's capacities gives in each step, storage aside."""
    period = instance.period(node_year)
    supply = np.zeros((period.capacity_count, period.steps))
    parts = period.fleet(supply)
    parts.generation[:] = period.output * (period.source_balance == carrier)[:, None]
    for row, kind in enumerate(period.kinds):
        process = period.processes[kind.process]
        available = 1.0 if process.availability is None else process.availability
        parts.running[row] = period.step_hours * available * process.outputs.get(carrier, 0.0)
    return supply
