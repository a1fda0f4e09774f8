"""The week of the final year that asks the most of storage and purchases, and so sizes the system."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from campuszero.model.common import Floats
from campuszero.model.instance import Instance
from campuszero.model.operation.dispatch import converted
from campuszero.model.solution.plan import Plan
from campuszero.runner.results.describe.operation import fleet_of, likeliest_path
from campuszero.runner.results.schema.details import Week
from campuszero.runner.results.tables.dispatch import block_flows


def hardest_week(instance: Instance, plan: Plan) -> Week:
    """On the likeliest path. What processes take adds to the need, and what they give lessens it."""
    block = likeliest_path(instance)[-1]
    period, dispatch = instance.period(block), plan.dispatch[block.index]
    fleet = fleet_of(instance, plan, block)
    flows = block_flows(instance, block, fleet, dispatch)

    taken, given = converted(period, dispatch)
    steps = deepest_deficit(
        period.demand - period.generation(fleet) + (taken - given).sum(axis=0), period.step_hours
    )
    names, carried = [store.name for store in instance.stores], np.zeros(len(instance.stores))
    if block.previous is not None:
        carried = plan.dispatch[block.previous].storage_level[:, -1]
    before = dispatch.storage_level[:, steps.start - 1] if steps.start else carried
    return Week(
        node=block.node.number,
        first_step=steps.start,
        storage_mwh=dict(zip(names, fleet.storage.tolist(), strict=True)),
        stored_before_mwh=dict(zip(names, before.tolist(), strict=True)),
        flows={name: values[steps].tolist() for name, values in flows.items()},
        store_carriers={
            store.name: store.carrier for store in instance.stores if store.name != store.carrier
        },
    )


def deepest_deficit(deficit: Floats, step_hours: int) -> slice:
    """The seven days in which need less generation, by carrier and step, runs up the largest debt.

    A carrier's debt is the largest sum over consecutive steps: what a store must hold to get through.
    Several weeks may hold the same bad spell. Of those, the one with the least energy to spare is taken.
    """
    day = max(24 // step_hours, 1)
    length = min(7 * day, deficit.shape[1])
    weeks = sliding_window_view(deficit, length, axis=1)[:, ::day]
    running = np.pad(weeks.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
    debt = (running - np.minimum.accumulate(running, axis=2)).max(axis=2).sum(axis=0)
    net = running[:, :, -1].sum(axis=0)
    first = day * int(np.where(np.isclose(debt, debt.max()), net, -np.inf).argmax())
    return slice(first, first + length)
