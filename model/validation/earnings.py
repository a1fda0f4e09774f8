"""The refusal of a campus that makes energy from nothing, or money without bound."""

import numpy as np

from campuszero.errors import ModelError
from campuszero.model.campus.technology import Link, Technology, unforced
from campuszero.model.common import Floats
from campuszero.model.costs import unit_costs
from campuszero.model.instance import Instance
from campuszero.model.investment.program import constrained, endless_units
from campuszero.model.operation.period import Period

_GAIN = 1e-6
"""MWh from nothing for a MWh of running. Less is round-off."""


def require_bounded(instance: Instance) -> None:
    """Whatever of this can be told without a solve. `require_finite_plan` tells the rest."""
    _require_no_gainful_loop(instance)
    endless = np.isfinite(endless_units(instance)) & ~constrained(instance, 1, "orders", "in_service")
    # What a unit is forced to take or to run may cost more than it earns.
    endless &= [unforced(decision) == decision for decision in instance.decisions]
    if endless.any():
        net_cost = (instance.probabilities[:, None] * sum(unit_costs(instance))).ravel()
        by_capacity = [
            node_year.weight * _earnings(instance.period(node_year)) for node_year in instance.node_years
        ]
        net_cost -= np.concatenate(by_capacity) @ instance.capacity.matrix
        _refuse_any(instance, endless & (net_cost.reshape(endless.shape) < 0))


def require_finite_plan(instance: Instance, units: Floats) -> None:
    """A best plan that nears `endless_units` would build more without that bound."""
    _refuse_any(instance, units > endless_units(instance) / 2)


def _refuse_any(instance: Instance, orders: np.ndarray) -> None:
    if orders.any():
        node_year, position = np.argwhere(orders)[0]
        technology: Technology = instance.decisions[position]
        sold = np.compress(np.isinf(instance.first_year.export_limit), instance.carriers)
        raise ModelError(
            f"Exports earn without bound: each unit of technologies.{technology.name} built in year "
            f"{instance.node_years[node_year].year} earns more than it costs, and nothing limits their "
            "number. Set "
            f"{' and '.join(f'site.export_limit_mw.{carrier}' for carrier in sold)}, site.budget or "
            f"technologies.{technology.name}.max_units."
        )


def _earnings(period: Period) -> Floats:
    """By capacity: what one more is sure to earn in a year, by itself and on trade that has no limit."""
    sold = np.where(np.isinf(period.export_limit)[:, None], period.export_price, 0.0)
    unlimited = np.isinf(period.import_limit) & np.isinf(period.purchase_limit)
    unlimited &= [not period.is_metered(carrier) for carrier in range(len(unlimited))]
    unlimited &= np.isinf(period.emission_limit) | ~period.emission_factor.any(axis=1)
    paid, held = period.full_price, np.zeros(len(period.processes), dtype=bool)
    for limit in period.constraints:
        unlimited &= limit.purchases <= 0
        held |= limit.running > 0

    sold, paid, unlimited = map(period.at_centre, (sold, paid, unlimited))
    earnings = np.zeros(period.capacity_count)
    parts = period.fleet(earnings)
    parts.generation[:] = (sold[period.source_balance] * period.output).sum(axis=1)
    disposable = period.spills | period.at_centre(np.isinf(period.export_limit))
    for row, kind in enumerate(period.kinds):
        process = period.processes[kind.process]
        if (
            not (process.direct or held[kind.process])
            and unlimited[list(process.inputs)].all()
            and disposable[list(process.outputs)].all()
        ):
            margin = sum(sold[carrier] * amount for carrier, amount in process.outputs.items())
            margin -= (
                sum(paid[carrier] * amount for carrier, amount in period.draws(process).items())
                / kind.efficiency
            )
            margins = process.available * np.maximum(margin - process.running_cost, 0)
            parts.running[row] = margins.sum() * period.step_hours
    return earnings


def _require_no_gainful_loop(instance: Instance) -> None:
    """No mix of conversions may give back all that it takes, and more. Each counts at its best vintage."""
    year = instance.first_year
    looped = [i for i, p in enumerate(year.processes) if p.inputs and not p.direct]
    for _ in year.processes:
        made = {carrier for i in looped for carrier in year.processes[i].outputs}
        looped = [i for i in looped if made >= year.processes[i].inputs.keys()]
    best = np.zeros(len(year.processes))
    for process, efficiency in {kind for kinds in instance.kinds for kind in kinds} if looped else ():
        best[process] = max(best[process], efficiency)
    looped = [i for i in looped if best[i]]
    if all(isinstance(instance.processes[i], Link) for i in looped):
        return

    net = np.zeros((year.steps, len(year.demand), len(looped)))
    for column, index in enumerate(looped):
        for carrier, amount in year.processes[index].outputs.items():
            net[:, carrier, column] += amount
        for carrier, amount in year.draws(year.processes[index]).items():
            net[:, carrier, column] -= amount / best[index]
    mix = _most_gainful(np.unique(net, axis=0))
    if mix is not None:
        keys = " and ".join(
            f"technologies.{instance.processes[looped[i]].name}" for i in np.flatnonzero(mix > _GAIN)
        )
        raise ModelError(
            f"A loop through {keys} gives back more than it takes, and so makes energy from nothing. "
            "Correct the inputs, outputs or efficiency, or give heat at another temperature its own carrier."
        )


def _most_gainful(net: Floats) -> Floats | None:
    """From net outputs by step, carrier and process: a mix that gains in some step, if there is one."""
    from scipy import sparse
    from scipy.optimize import linprog

    matrix = sparse.block_diag(list(net), format="csr")
    mixes = linprog(-matrix.sum(axis=0), -matrix, np.zeros(matrix.shape[0]), bounds=(0, 1)).x.reshape(
        len(net), -1
    )
    gains = np.einsum("qcp,qp->q", net, mixes)
    return mixes[gains.argmax()] if gains.max() > _GAIN else None
