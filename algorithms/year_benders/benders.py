"""The search: raise the bound on the relaxation, choose whole units, and complete them to a plan.

The cuts are made more accurate whenever the choice of whole units has nothing new to offer.
"""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from algorithms.method import Monitor, State, relative_gap
from algorithms.search import Search
from algorithms.solvers import Solution
from algorithms.year_benders.accuracy import FIRST_GAP, Accuracy
from algorithms.year_benders.master.crumbs import Broom
from algorithms.year_benders.master.master import Master, tree_master
from algorithms.year_benders.relaxation import refine
from algorithms.year_benders.sampler import Sampler
from algorithms.year_benders.whole_units.choice import WholeUnits
from model.common import Floats
from model.dispatch import Dispatch
from model.instance import Block
from model.linear_program import DOLLARS
from model.plan import check_recorded, levels_at_ends

_SAMPLE = 32
"""Blocks that are not strained which an iteration of the completion operates at first."""
_WIDENING = 4
_WIDEST_MARGIN = 0.02


class Benders:
    minimises_expected_cost: ClassVar[bool] = True

    def __init__(self, search: Search, master: Master) -> None:
        self.search, self.master = search, master
        self.incumbent = np.empty(0)
        """The master's solution behind the best plan."""
        self._sampler = Sampler(search, master)
        self._accuracy = Accuracy(search, master)
        self._broom = Broom(master)
        self._whole_units = WholeUnits(
            search,
            master,
            self._accuracy,
            anchor=self._plan_hardest_path,
            save=self._save,
            expected_cost=self.minimises_expected_cost,
        )

    def run(self, state: State | None = None) -> None:
        search, accuracy, tried = self.search, self._accuracy, set[bytes]()
        if state is not None:
            self._resume(state)
        while not search.done:
            self._sampler.oracle.accuracy = accuracy.of_blocks
            if not self._whole_units.gives_bound:
                self._relax()
            whole = self._whole_units.choose()
            if whole is not None and not search.done and not self._complete(whole, accuracy.margin):
                self._complete(whole, 0.0)
            if search.must_stop:
                break
            choice = b"" if whole is None else whole.tobytes()
            if choice in tried and accuracy.finest:
                break
            if not tried or choice in tried:
                accuracy.refinements += 1
            self._whole_units.try_harder()
            tried.add(choice)
        self._save(now=True)

    def accept(self, values: Floats, sizing_years: tuple[str, ...]) -> float:
        """Operate every block and offer the plan. Returns its cost in the master's money."""
        search = self.search
        operations = self._sampler.operate(values, np.arange(self._sampler.block_count))
        if operations is None or any(operation.shortage for operation in operations):
            return math.inf
        units, dispatch = self.master.units(values), [operation.dispatch for operation in operations]

        def check(label: str, block: Block, recorded: Dispatch) -> None:
            levels = levels_at_ends(search.instance, block, dispatch)
            check_recorded(search.instance, label, block, units, recorded, *levels)

        if not self._sampler.holds_in_recorded_years(values, check):
            return math.inf
        best = search.upper_bound
        cost = search.offer(units, dispatch, sizing_years)
        if cost < best:
            self.incumbent = values
            self._save(now=True)
        search.report()
        return cost / DOLLARS

    def _save(self, *, now: bool = False) -> None:
        def state() -> State:
            effort = np.array([self._whole_units.effort, self._accuracy.refinements])
            sizing_years = np.array(self.search.plan.sizing_years if self.search.plan else (), dtype=str)
            own = {"incumbent": self.incumbent, "effort": effort, "sizing_years": sizing_years}
            return {**self.master.pool.state(), **self._whole_units.state(), **own}

        self.search.save(state, now=now)

    def _resume(self, state: State) -> None:
        effort, self._accuracy.refinements = state["effort"].tolist()
        self._whole_units.resume(state, effort)
        if state["incumbent"].size:
            self._sampler.oracle.accuracy = self._accuracy.of_blocks
            # Columns that a stored solution lacks are sums of the plan, which nothing here reads.
            lacking = len(self.master.layout.column_node) - state["incumbent"].size
            sizing_years = state.get("sizing_years", np.empty(0))
            self.accept(np.pad(state["incumbent"], (0, lacking)), tuple(sizing_years.tolist()))

    def _relax(self) -> None:
        search = self.search
        search.phase = "relaxation"
        for solution in refine(self.master, self._sampler, self._accuracy.share):
            search.raise_bound(solution.bound * DOLLARS)
            self._save()
            if search.done or search.hurried:
                return

    def _plan_hardest_path(self) -> Floats | None:
        """Bounds that fix the whole units of the hardest path. Under tight limits the rest then has room."""
        search, master, tree = self.search, self.master, self.search.instance.tree
        if (leaf := tree.hardest_leaf()) is None:
            return None
        inner = Search(
            search.instance.through(leaf),
            replace(search.settings, gap=max(search.target_gap, FIRST_GAP), time_limit=search.time_left),
            Monitor(interrupt=search.monitor.interrupt),
        )
        alone = Benders(inner, tree_master(inner, master.pool))
        alone.run()
        if inner.lower_bound == math.inf:
            search.raise_bound(math.inf)
        if not alone.incumbent.size:
            return None
        bounds = master.integer_bounds.copy()
        on_path = np.isin(master.integer_nodes, [node.index for node in tree.path(leaf)])
        bounds[:, on_path] = alone.incumbent[alone.master.integer_columns]
        return bounds

    def _solve_tidily(self) -> Solution:
        """Solve the master, and spend on sweeping its crumbs what the gap can spare."""
        search, tolerance = self.search, self._accuracy.tolerance
        solution = self.master.solve(tolerance / 10)
        if solution.status != "optimal" or not self.minimises_expected_cost:
            return solution
        most = (search.lower_bound + search.target_gap * abs(search.lower_bound)) / DOLLARS
        spare = max((most - tolerance - solution.objective) / 2, tolerance / 4)
        ceiling = min(solution.objective + spare, search.upper_bound / DOLLARS - tolerance)
        return self._broom.sweep(solution, ceiling, tolerance / 10)

    def _complete(self, whole: Floats, margin: float) -> bool:
        """Find the rest of the plan for fixed whole units. False if there is none with this margin.

        Cuts approach the limits from outside, ever more slowly. The margin steps over that tail.
        It is widened while small shortages remain, as far as it costs little and leaves a solution.
        """
        search, master, accuracy = self.search, self.master, self._accuracy
        everything = self._sampler.block_count
        search.phase = "completion"
        master.restrict(np.array([whole, whole]), margin)
        size, last, narrower, ceiling = _SAMPLE, np.empty(0), margin, _WIDEST_MARGIN
        while not search.done:
            solution = self._solve_tidily()
            if solution.status == "infeasible" and margin > narrower:
                margin = ceiling = narrower
                master.restrict(np.array([whole, whole]), margin)
                continue
            if solution.status != "optimal" or solution.objective * DOLLARS >= search.upper_bound:
                return solution.status != "infeasible"
            values, widest = solution.values.copy(), accuracy.widest_margin(master.margin_price(solution))
            values[master.integer_columns] = whole
            stalled, last = np.array_equal(last, values), values
            errors = self._sampler.iterate(replace(solution, values=values), size, everything)
            self._save()

            expected = (solution.objective + errors.costs) * DOLLARS
            enough = relative_gap(search.lower_bound, expected) < search.target_gap
            if not errors.shortages and (enough or stalled or errors.costs <= accuracy.tolerance):
                stalled |= (
                    self.accept(values, master.sizing_years(solution)) - solution.objective
                    <= accuracy.tolerance
                )
            if stalled:
                break
            if errors.costs > max(errors.shortages, accuracy.tolerance):
                size = min(2 * size, everything)
            elif errors.shortages and errors.costs <= accuracy.tolerance:
                size = _SAMPLE // 4
            if 0 < errors.shortages < accuracy.tolerance and widest > margin:
                narrower, margin = margin, min(_WIDENING * margin, widest, ceiling)
                master.restrict(np.array([whole, whole]), margin)
        return True
