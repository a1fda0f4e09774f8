"""The main loop: solve the relaxation, choose the integer orders, and complete them to a feasible plan.

The cuts are made more accurate whenever the integer search repeats a choice.
"""

import math
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from campuszero.algorithms.method import State
from campuszero.algorithms.search import Search
from campuszero.algorithms.subproblems.stress import recorded_check
from campuszero.algorithms.year_benders.accuracy import FIRST_GAP, Accuracy
from campuszero.algorithms.year_benders.completion import Completion, Ending
from campuszero.algorithms.year_benders.integer.dives import hasty_dive
from campuszero.algorithms.year_benders.integer.rounding import Rounding
from campuszero.algorithms.year_benders.integer.search import IntegerSearch
from campuszero.algorithms.year_benders.master.master import Master, tree_master
from campuszero.algorithms.year_benders.sampler import Sampler, refine
from campuszero.model.common import Floats
from campuszero.model.programs.linear_program import DOLLARS

_PATIENCE, _LEAST_PATIENCE = 10, 150
"""Subproblems for each node-year, and in all. A longer relaxation is interrupted for a first plan."""
_EARLY_DIVES = 4
"""A choice that turns out infeasible leaves cuts, which the next dive heeds."""


class Benders:
    minimises_expected_cost: ClassVar[bool] = True

    def __init__(self, search: Search, master: Master) -> None:
        self.search, self.master = search, master
        self.incumbent = np.empty(0)
        """The master's solution behind the best plan."""
        self._sampler = Sampler(search, master)
        may_round = (
            self.minimises_expected_cost and search.ceiling == math.inf and len(master.integer_columns)
        )
        self._plan_due = (
            max(_PATIENCE * self._sampler.node_year_count, _LEAST_PATIENCE) if may_round else math.inf
        )
        self._has_dived_early = False
        self._accuracy = Accuracy(search, master)
        self._completion = Completion(
            search,
            master,
            self._sampler,
            self._accuracy,
            accept=self.accept,
            save=self._save,
            expected_cost=self.minimises_expected_cost,
        )
        self._integer_search = IntegerSearch(
            search,
            master,
            self._sampler,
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
            self._sampler.oracle.accuracy = accuracy.of_subproblems
            if not self._integer_search.gives_bound:
                self._relax()
            if search.done:
                break
            branch_node = self._integer_search.choose()
            choice = b"" if branch_node is None else branch_node.bounds[0].tobytes()
            exhausted = choice in tried and accuracy.finest
            if choice in tried:
                accuracy.tighten()
            if branch_node is not None and not search.done:
                accuracy.make_room_for(branch_node.solution.objective)
                if self._complete(branch_node.bounds[0]) == "misled":
                    continue
            if search.must_stop or exhausted:
                break
            if not tried:
                accuracy.tighten()
            self._integer_search.try_harder()
            tried.add(choice)
        self._save(now=True)

    def _complete(self, integral: Floats) -> Ending:
        self._sampler.oracle.accuracy = self._accuracy.of_subproblems
        complete = partial(self._completion.run, integral, until_feasible=self._is_plan_overdue)
        ending = complete(self._accuracy.margin)
        return complete(0.0) if ending == "infeasible" else ending

    @property
    def _is_plan_overdue(self) -> bool:
        search = self.search
        return search.upper_bound == math.inf and search.counters.get("block_solves", 0) > self._plan_due

    def accept(self, values: Floats, sizing_years: tuple[str, ...]) -> float:
        """Solve every subproblem and offer the plan as an incumbent. Returns its cost in the objective's
        units.
        """
        search = self.search
        dispatch = self._sampler.operate_if_feasible(values, np.arange(self._sampler.node_year_count))
        if dispatch is None:
            return math.inf
        units = self.master.units(values)
        in_outages = self._sampler.prove(values, recorded_check(search.instance, units, dispatch))
        if in_outages is None:
            return math.inf
        best = search.upper_bound
        cost = search.offer(units, dispatch, in_outages, sizing_years)
        if cost < best:
            self.incumbent, self._integer_search.best = values, values[self.master.integer_columns]
            self._save(now=True)
        search.report()
        return cost / DOLLARS

    def _save(self, *, now: bool = False) -> None:
        def state() -> State:
            effort = np.array([self._integer_search.effort, self._accuracy.refinements])
            sizing_years = np.array(self.search.plan.sizing_years if self.search.plan else (), dtype=str)
            own = {
                "best": self.incumbent[self.master.layout.leading],
                "effort": effort,
                "sizing_years": sizing_years,
            }
            return {**self.master.pool.state(), **self._integer_search.state(), **own}

        self.search.save(state, now=now)

    def _resume(self, state: State) -> None:
        effort, self._accuracy.refinements = state["effort"].tolist()
        self._integer_search.resume(state, effort)
        if state["best"].size:
            self._sampler.oracle.accuracy = self._accuracy.of_subproblems
            sizing_years = state.get("sizing_years", np.empty(0))
            self.accept(self.master.layout.completed(state["best"]), tuple(sizing_years.tolist()))

    def _relax(self) -> None:
        search = self.search
        search.phase = "relaxation"
        rough = self.minimises_expected_cost and not self._accuracy.refinements
        for solution in refine(self.master, self._sampler, self._accuracy.share, rough=rough, inexact=rough):
            search.raise_bound(solution.bound * DOLLARS)
            self._save()
            if search.done or search.hurried:
                return
            if self._is_plan_overdue and not self._has_dived_early:
                self._has_dived_early = True
                self._plan_early()
                self._relax()
                return

    def _plan_early(self) -> None:
        """Round the unfinished relaxation, so that a run which is stopped has a plan. Its cuts are still too
        weak to tell what can be spared, so after a first failure nothing closes.
        """
        master, bounds = self.master, self.master.integer_bounds
        for _ in range(_EARLY_DIVES):
            rounding = Rounding(master, self._accuracy.tolerance / 10, 2 * self._accuracy.margin)
            branch_node = hasty_dive(rounding, bounds)
            if branch_node is not None and self._complete(branch_node.bounds[0]) != "infeasible":
                return
            bounds = bounds * ~np.isin(master.integer_columns, master.layout.instance.closing_columns)

    def _plan_hardest_path(self) -> Floats | None:
        """Bounds that fix the integer orders on the hardest path. Under tight limits the others then have
        room.
        """
        search, master, tree = self.search, self.master, self.search.instance.tree
        if (leaf := tree.hardest_leaf()) is None:
            return None
        inner = Search(
            search.instance.through(leaf),
            replace(search.settings, gap=max(search.target_gap, FIRST_GAP), time_limit=search.time_left),
            search.monitor.inner,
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
