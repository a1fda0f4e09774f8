"""The subproblems: operations for a fixed plan, along one scenario path or over the whole tree.

`by_year` and `by_solver` are two ways to solve their linear programs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from campuszero.algorithms.path_benders.cuts import Cut, Outcome
from campuszero.algorithms.search import Search
from campuszero.algorithms.settings import PathSettings
from campuszero.model.common import Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.operation.period import Period
from campuszero.model.scenarios.tree import Node


class Program(Protocol):
    def solve(self, capacity: Floats) -> Outcome: ...

    def floor(self) -> Cut:
        """A first bound on the cost, which is needed where exports can make it negative."""


class Engine(Protocol):
    def program(self, node_years: Sequence[NodeYear], weights: Sequence[float], shares: Floats) -> Program:
        """The node-years' weighted cost, which `shares` of the master's estimates stand for."""

    def final_year(self, node_year: NodeYear) -> Program:
        """The node-year entered with full stores."""

    def with_entries(
        self, shared: Sequence[NodeYear], entries: Sequence[tuple[NodeYear, Period, Floats]]
    ) -> Program:
        """Whole node-years, and then the first steps of others, each with the levels at which it has to
        end.
        """


def engine_for(search: Search, settings: PathSettings) -> Engine:
    """Imported here, since only `by_year` needs Numba."""
    if settings.subproblems == "kernel" or (settings.subproblems is None and settings.solver == "highs"):
        from campuszero.algorithms.path_benders.subproblems.by_year import YearlySolver

        return YearlySolver(search)
    from campuszero.algorithms.path_benders.subproblems.by_solver import WholePrograms

    return WholePrograms(search)


@dataclass(frozen=True, eq=False)
class Scope:
    """What one subproblem covers."""

    leaves: Sequence[Node]
    node_years: Sequence[NodeYear]
    weights: Sequence[float]
    """Of the node-years' costs."""
    shares: Floats
    """The combination of the master's estimates θ that stands for its cost."""
    probability: float


def path_scopes(instance: Instance) -> list[Scope]:
    """One for each path, with its own copy of the shared nodes: operations may anticipate."""
    scopes = []
    for leaf, shares in zip(instance.tree.leaves, np.eye(len(instance.tree.leaves)), strict=True):
        node_years = instance.path_node_years(leaf)
        discounts = [instance.site.discount(node_year.year) for node_year in node_years]
        scopes.append(Scope([leaf], node_years, discounts, shares, leaf.probability))
    return scopes


def tree_scope(instance: Instance, probabilities: Floats) -> Scope:
    """The whole tree, with one dispatch per node. `probabilities` are those of the master's estimates."""
    weights = [node_year.weight for node_year in instance.node_years]
    return Scope(instance.tree.leaves, instance.node_years, weights, probabilities, 1.0)


def _screens(instance: Instance) -> bool:
    """Only if a full store can do no harm, as it can where it cannot be emptied or must be refilled."""
    last = instance.year(instance.tree.years)
    stores = last.stores
    return not (last.repeatable or stores.has_power_limit.any() or not last.spills[stores.balance].all())


class Subproblem:
    """SP(x) of the paper, solved in two steps, of which the first is far cheaper and often settles it."""

    def __init__(self, instance: Instance, engine: Engine, scope: Scope) -> None:
        self.scope, self._instance, self._engine = scope, instance, engine

    @cached_property
    def _final_years(self) -> list[Program]:
        leaves = self.scope.leaves if _screens(self._instance) else ()
        return [self._engine.final_year(self._instance.path_node_years(leaf)[-1]) for leaf in leaves]

    def screen(self, capacity: Floats) -> Outcome | None:
        """The most violated feasibility cut of the final years, entered with full stores, if there is one.

        Earlier purchases can fill the stores, so a path is infeasible just when that year is, and its Farkas
        ray extends with zeros to one of the whole subproblem. Under interim limits this is only necessary.
        """
        outcomes = (year.solve(capacity) for year in self._final_years)
        short = [outcome for outcome in outcomes if outcome.dispatch is None]
        return max(short, key=lambda outcome: outcome.cut.violation(capacity, np.empty(0)), default=None)

    @cached_property
    def program(self) -> Program:
        return self._engine.program(self.scope.node_years, self.scope.weights, self.scope.shares)

    def dispatch(self, outcome: Outcome) -> dict[int, Dispatch]:
        """A feasible outcome's, by node-year."""
        assert outcome.dispatch is not None
        return dict(
            zip((node_year.index for node_year in self.scope.node_years), outcome.dispatch, strict=True)
        )
