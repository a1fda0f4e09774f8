"""Restoring non-anticipativity (section 4.1.2): from one dispatch per path to one per node."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from algorithms import solvers
from algorithms.path_benders.scaling import eased, magnification, magnified
from algorithms.path_benders.subproblems import interrupt_watch
from algorithms.search import Search
from model.common import CARRIERS, Floats, ModelError
from model.instance import Block, Instance
from model.operations import join, period_operations
from model.period import Dispatch
from model.site import in_year

PathDispatch = Mapping[int, Dispatch]
"""One subproblem's dispatch, by block."""


def require_free_purchases(instance: Instance) -> None:
    """Refuse interim limits on the years in which the correction may have to buy energy."""
    tree = instance.tree
    if len(tree.leaves) == 1:
        return
    for first_year in range(tree.years_per_stage + 1, tree.years + 1, tree.years_per_stage):
        year = min(first_year, tree.years - 1)
        for carrier, schedule in instance.site.interim_purchase_share.items():
            if np.isfinite(in_year(schedule, year)):
                raise ModelError(
                    f"The interim purchase share limits {carrier} in year {year}, where Algorithm 1 needs "
                    "free purchases to restore non-anticipativity. Use method=year_benders, "
                    "method=classical_benders or method=extensive."
                )


class Stitched(NamedTuple):
    dispatch: list[Dispatch]
    """By block."""
    bound: float
    """Dollars: the most by which it, and so the correction LP, costs more than the paths did."""


def stitch(instance: Instance, paths: Sequence[PathDispatch]) -> Stitched:
    """The construction that proves the proposition, with its bound

        Σ over children and carriers:  probability × discount × price × max(0, residual) / η⁺

    The proof needs a node-wise solution that costs no more than the paths. Here each node takes the dispatch
    of the path that is cheapest in it, which needs no solver and keeps the leaves as the LP fixes them.

    A final stage of one year cannot buy its residual. Its parent then buys what its neediest child lacks.
    """
    tree, stores = instance.tree, instance.first_year.stores
    dispatch: list[Dispatch] = []
    expected_levels: dict[int, Floats] = {}
    for node in tree.nodes:
        blocks = [instance.blocks[index] for index in instance.block_range(node.index)]
        through = [path for path in paths if blocks[0].index in path]
        prices = [(block.index, _weighted_price(instance, block)) for block in blocks]
        path = min(through, key=lambda path: sum((price * path[i].purchase).sum() for i, price in prices))
        dispatch += [Dispatch(*(values.copy() for values in path[block.index])) for block in blocks]
        if blocks[0].previous is not None:
            expected_levels[blocks[0].index] = path[blocks[0].previous].storage_level[:, -1]

    def buy(block: Block, step: int, stored: Floats) -> float:
        bought = stored / stores.charge_efficiency
        dispatch[block.index].purchase[:, step] += bought
        dispatch[block.index].charge[:, step] += bought
        return float(_weighted_price(instance, block)[:, step] @ bought)

    bound = 0.0
    links = [(instance.blocks[i], instance.blocks[instance.blocks[i].lineage[-2]]) for i in expected_levels]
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


def _weighted_price(instance: Instance, block: Block) -> Floats:
    return block.weight * instance.period(block).price


def correct(search: Search, capacity: Floats, dispatch: Sequence[Dispatch]) -> list[Dispatch] | None:
    """The correction LP: keep the plan and the leaves after their first step, and optimise the rest.

    `dispatch` is a feasible one. Returns None if the time limit or an interrupt comes first.
    """
    instance = search.instance
    final_stage, length = instance.tree.stages - 1, instance.tree.years_per_stage
    shared = [block for block in instance.blocks if block.node.stage < final_stage]
    entries = list(instance.blocks[len(shared) :: length])
    periods = [instance.period(block) for block in shared]
    for block in entries:
        period, purchase = instance.period(block), dispatch[block.index].purchase
        left = np.maximum(period.purchase_limit - purchase[:, 1:].sum(axis=1), purchase[:, 0])
        periods.append(replace(period.part(0, 1), purchase_limit=left))

    blocks = shared + entries
    operations = join(
        [period_operations(period) for period in periods],
        [block.previous for block in blocks],
        [block.weight for block in blocks],
    )
    given = np.concatenate([capacity[instance.capacity_slices[block.index]] for block in blocks])
    program = eased(instance, operations).at(given)
    for block, columns in zip(entries, operations.columns[len(shared) :], strict=True):
        # The second step is fixed, and with it the level that the first must leave.
        level = columns.storage_level.reshape(len(CARRIERS))
        program.lower[level] = program.upper[level] = dispatch[block.index].storage_level[:, 0]

    factor = magnification(instance)
    solver = solvers.load(search.settings.solver, magnified(program, factor))
    solution = solver.solve(time_limit=search.time_left, watch=interrupt_watch(search))
    if solution.status != "optimal":
        return None
    corrected = list(dispatch)
    for block, new in zip(blocks, operations.dispatch(solution.values / factor), strict=True):
        pairs = zip(new, dispatch[block.index], strict=True)
        corrected[block.index] = Dispatch(*(np.c_[head, old[:, head.shape[1] :]] for head, old in pairs))
    return corrected
