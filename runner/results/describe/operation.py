"""How a plan is operated in its likeliest scenario: energy balances, stores, and the hardest week."""

from collections import defaultdict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from campuszero.model.campus.technology import Link
from campuszero.model.common import Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.dispatch import converted, net_output, surplus
from campuszero.model.operation.period import Fleet
from campuszero.model.solution.plan import Plan, levels_at_ends
from campuszero.runner.results.schema.details import Balance, Flow, StoreYear, Week
from campuszero.runner.results.tables.dispatch import link_flows, node_year_flows

_ROUND_OFF = 1e-6
"""As a share of the largest flow."""


def fleet_of(instance: Instance, plan: Plan, node_year: NodeYear) -> Fleet:
    capacity = instance.capacity.at(plan.units)[instance.capacity_slices[node_year.index]]
    return instance.period(node_year).fleet(capacity)


def energy_balance(instance: Instance, plan: Plan, node_year: NodeYear) -> Balance:
    """Of all zones together. A technology's copies count as one."""
    period, dispatch = instance.period(node_year), plan.dispatch[node_year.index]
    fleet, totals = fleet_of(instance, plan, node_year), defaultdict[tuple[str, str, str], float](float)
    for source, mwh in zip(instance.sources, fleet.generation * period.output.sum(axis=1), strict=True):
        totals[source.carrier, "generated", source.series] += mwh
    for unit, (_, taken, given) in zip(instance.processes, converted(period, dispatch), strict=True):
        for kind, by_balance in (("made", given), ("taken", taken)) if not isinstance(unit, Link) else ():
            for balance, energy in by_balance.items():
                carrier = instance.topology.balances[balance].carrier
                totals[carrier, kind, unit.name.removesuffix(f".{unit.zone}")] += energy.sum()
    for carrier, _, loss in link_flows(instance, period, dispatch).values():
        totals[carrier, "lost", ""] += loss.sum()

    stored = np.zeros(len(period.demand))
    np.add.at(stored, period.stores.balance, (dispatch.charge - dispatch.discharge).sum(axis=1))
    by_carrier = {
        "purchased": dispatch.purchase.sum(axis=1),
        "released": -period.by_carrier(stored),
        "demand": period.by_carrier(period.net_demand(fleet).sum(axis=1)),
        "exported": dispatch.export.sum(axis=1),
        "stored": period.by_carrier(stored),
        "spilled": period.by_carrier(surplus(period, fleet, dispatch)[0].sum(axis=1)),
        "standing": period.by_carrier(period.standing_use(fleet)[:, 0]) * period.steps,
    }
    for row, carrier in enumerate(instance.carriers):
        totals.update({(carrier, kind, ""): mwh[row] for kind, mwh in by_carrier.items()})
    flows = [
        Flow.model_validate({"carrier": carrier, "kind": kind, "name": name, "mwh": mwh})
        for (carrier, kind, name), mwh in totals.items()
    ]
    least = _ROUND_OFF * max(flow.mwh for flow in flows)
    return Balance(year=node_year.year, flows=[flow for flow in flows if flow.mwh > least])


def store_years(instance: Instance, plan: Plan, node_year: NodeYear) -> list[StoreYear]:
    """Of the stores that have any capacity."""
    profiles, levels = instance.profiles, plan.dispatch[node_year.index].storage_level
    length = max(7 * 24 // profiles.step_hours, 1)
    weeks = length * np.arange(max(profiles.steps // length, 1))
    return [
        StoreYear(
            name=store.name,
            carrier=store.carrier,
            capacity_mwh=capacity,
            lowest=np.minimum.reduceat(level, weeks).tolist(),
            mean=(np.add.reduceat(level, weeks) / np.diff(weeks, append=len(level))).tolist(),
            highest=np.maximum.reduceat(level, weeks).tolist(),
        )
        for store, capacity, level in zip(
            instance.stores, fleet_of(instance, plan, node_year).storage, levels, strict=True
        )
        if capacity > _ROUND_OFF
    ]


def hardest_week(instance: Instance, plan: Plan) -> Week:
    """On the likeliest path. What processes take adds to the need, and what they give lessens it."""
    node_year = instance.likeliest_path[-1]
    period, dispatch = instance.period(node_year), plan.dispatch[node_year.index]
    fleet = fleet_of(instance, plan, node_year)
    flows = node_year_flows(instance, node_year, fleet, dispatch)

    need = period.net_demand(fleet) + period.standing_use(fleet) - net_output(period, dispatch)[0]
    steps = deepest_deficit(period.by_carrier(need - period.generation(fleet)), period.step_hours)
    names = [store.name for store in instance.stores]
    carried, _ = levels_at_ends(instance, node_year, plan.dispatch)
    before = dispatch.storage_level[:, steps.start - 1] if steps.start else carried
    return Week(
        node=node_year.node.number,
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
