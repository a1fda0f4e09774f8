"""Restoring non-anticipativity (section 4.1.2): from one dispatch per path to one per node."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.path_benders.subproblems import Engine
from campuszero.algorithms.search import StoppedError
from campuszero.errors import ModelError
from campuszero.model.campus.technology import Storage
from campuszero.model.common import Floats
from campuszero.model.costs import account
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.dispatch import Dispatch, limit_totals

PathDispatch = Mapping[int, Dispatch]
"""One subproblem's dispatch, by node-year."""


def require_correctable(instance: Instance) -> None:
    """Where paths part, the correction must be free to fill or empty any store in one step."""
    if len(instance.tree.leaves) > 1 and (obstacles := dict.fromkeys(_obstacles(instance))):
        raise ModelError(
            "The per-path methods restore non-anticipativity by filling and emptying stores freely between "
            f"stages, which these settings prevent: {'; '.join(obstacles)}. Use method=year_benders, "
            "method=classical_benders or method=extensive."
        )


def _obstacles(instance: Instance) -> Iterator[str]:
    site, tree = instance.site, instance.tree
    entries = [tree.years_of(node)[0] for node in tree.path(tree.leaves[0])[1:]]
    for unit in (t for t in instance.technologies if isinstance(t, Storage)):
        carrier, row = unit.carrier, instance.carriers.index(unit.carrier)
        found = {
            f"technologies.{unit.name}.power_mw": unit.power_mw is not None,
            f"technologies.{unit.name}.running_cost": unit.running_cost > 0,
            f"site.price.{carrier}=null": carrier not in instance.profiles.price,
            f"site.import_limit_mw.{carrier}": carrier in site.import_limit_mw,
            f"site.demand_charge.{carrier}": any(site.demand_charge.get(carrier, ())),
            f"site.tariff.{carrier}": carrier in instance.profiles.tariff
            and instance.first_year.is_metered(row),
            "site.no_spill": carrier in site.no_spill,
            "site.repeatable_final_year": site.repeatable_final_year and tree.stage_lengths[-1] == 1,
        }
        for year in (min(entry, tree.years - 1) for entry in entries):
            period = instance.year(year)
            capped = np.isfinite(period.emission_limit) and period.emission_factor[row].any()
            found[f"site.emission_limit in year {year}"] = bool(capped)
            limited = np.isfinite(period.purchase_limit[row])
            found[f"site.interim_purchase_share, which limits {carrier} in year {year}"] = bool(limited)
            for limit in (limit for limit in period.constraints if np.isfinite(limit.most)):
                found[f"constraints.{limit.name} on {carrier} in year {year}"] = limit.purchases[row] > 0
        yield from (key for key, is_set in found.items() if is_set)


class Stitched(NamedTuple):
    dispatch: list[Dispatch]
    """By node-year."""
    bound: float
    """Dollars: the most by which it, and so the correction LP, costs more than the paths did."""


def stitch(instance: Instance, paths: Sequence[PathDispatch]) -> Stitched:
    """The construction that proves the proposition, with its bound

        Σ over children and stores:  probability × discount × price × max(0, residual) / η⁺

    The proof needs a node-wise solution that costs no more than the paths. Here each node takes the dispatch
    of the path that is cheapest in it, which needs no solver and keeps the leaves as the LP fixes them.

    A final stage of one year cannot buy its residual. Its parent then buys what its neediest child lacks.
    """
    tree, stores = instance.tree, instance.first_year.stores
    dispatch: list[Dispatch] = []
    expected_levels: dict[int, Floats] = {}
    for node in tree.nodes:
        node_years = [instance.node_years[index] for index in instance.node_year_range(node.index)]
        through = [path for path in paths if node_years[0].index in path]
        path = min(
            through, key=lambda path: sum(_weighted_cost(instance, b, path[b.index]) for b in node_years)
        )
        dispatch += [
            Dispatch(*(values.copy() for values in path[node_year.index])) for node_year in node_years
        ]
        if node_years[0].previous is not None:
            expected_levels[node_years[0].index] = path[node_years[0].previous].storage_level[:, -1]

    def buy(node_year: NodeYear, step: int, stored: Floats) -> float:
        bought = stored / stores.charge_efficiency
        np.add.at(dispatch[node_year.index].purchase[:, step], stores.balance, bought)
        dispatch[node_year.index].charge[:, step] += bought
        return node_year.weight * float(instance.period(node_year).full_price[stores.balance, step] @ bought)

    bound = 0.0
    links = [
        (instance.node_years[i], instance.node_years[instance.node_years[i].lineage[-2]])
        for i in expected_levels
    ]
    for child, parent in links:
        if child.year == tree.years:
            level = dispatch[parent.index].storage_level[:, -1]
            lacking = np.maximum(expected_levels[child.index] - level, 0)
            bound += buy(parent, -1, lacking)
            level += lacking
    for child, parent in links:
        residual = stores.kept * (expected_levels[child.index] - dispatch[parent.index].storage_level[:, -1])
        bound += buy(child, 0, np.maximum(residual, 0))
        dispatch[child.index].discharge[:, 0] += np.maximum(-residual, 0) * stores.discharge_efficiency
    return Stitched(dispatch, bound)


def _weighted_cost(instance: Instance, node_year: NodeYear, dispatch: Dispatch) -> float:
    return node_year.weight * account(instance.period(node_year), dispatch).total


def correct(
    instance: Instance, engine: Engine, capacity: Floats, dispatch: Sequence[Dispatch]
) -> list[Dispatch] | None:
    """The correction LP: keep the plan and the leaves after their first step, and optimise the rest.

    `dispatch` is a feasible one. Returns None if the time limit or an interrupt comes first.
    """
    final_stage, length = instance.tree.stages - 1, instance.tree.stage_lengths[-1]
    shared = [node_year for node_year in instance.node_years if node_year.node.stage < final_stage]
    leaves, entries = instance.node_years[len(shared) :: length], []
    for node_year in leaves:
        period, whole = instance.period(node_year), dispatch[node_year.index]
        first = period.part(0, 1)
        left = np.maximum(period.purchase_limit - whole.purchase[:, 1:].sum(axis=1), whole.purchase[:, 0])
        head = Dispatch(*(values[:, :1] for values in whole))
        allowed = account(first, head).tonnes + max(
            period.emission_limit - account(period, whole).tonnes, 0.0
        )
        totals = zip(period.constraints, limit_totals(period, whole), limit_totals(first, head), strict=True)
        own = tuple(limit._replace(most=used + max(limit.most - total, 0.0)) for limit, total, used in totals)
        # The second step is fixed, and with it the level that the first must leave.
        first = replace(first, purchase_limit=left, emission_limit=allowed, constraints=own)
        entries.append((node_year, first, whole.storage_level[:, 0]))

    try:
        outcome = engine.with_entries(shared, entries).solve(capacity)
    except StoppedError:
        return None
    if outcome.dispatch is None:
        return None
    corrected = list(dispatch)
    for node_year, new in zip((*shared, *leaves), outcome.dispatch, strict=True):
        pairs = zip(new, dispatch[node_year.index], strict=True)
        corrected[node_year.index] = Dispatch(*(np.c_[head, old[:, head.shape[1] :]] for head, old in pairs))
    return corrected
