"""The subproblems: operations for a fixed plan, along one scenario path or over the whole tree.

by_kernel and by_solver are two ways to solve their linear programs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from campuszero.algorithms.path_benders.cuts import Cut, Outcome
from campuszero.algorithms.path_benders.settings import PathSettings
from campuszero.algorithms.search import Search
from campuszero.model.common import Floats
from campuszero.model.instance import Block, Instance
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.operation.period import Period
from campuszero.model.scenarios.tree import Node


class Program(Protocol):
    def solve(self, capacity: Floats) -> Outcome: ...

    def floor(self) -> Cut:
        """A first bound on the cost, which is needed where exports can make it negative."""


class Engine(Protocol):
    def program(self, blocks: Sequence[Block], weights: Sequence[float], shares: Floats) -> Program:
        """The blocks' weighted cost, which `shares` of the master's estimates stand for."""

    def final_year(self, block: Block) -> Program:
        """The block entered with full stores."""

    def with_entries(
        self, shared: Sequence[Block], entries: Sequence[tuple[Block, Period, Floats]]
    ) -> Program:
        """Whole blocks, and then the first steps of others, each with the levels at which it has to end."""


def engine_for(search: Search, settings: PathSettings) -> Engine:
    """Imported here, since only the kernel needs the compiler."""
    if settings.subproblems == "kernel" or (settings.subproblems is None and settings.solver == "highs"):
        from campuszero.algorithms.path_benders.subproblems.by_year import Kernel

        return Kernel(search)
    from campuszero.algorithms.path_benders.subproblems.by_solver import WholePrograms

    return WholePrograms(search)


@dataclass(frozen=True, eq=False)
class Scope:
    """What one subproblem covers."""

    leaves: Sequence[Node]
    blocks: Sequence[Block]
    weights: Sequence[float]
    """Of the blocks' costs."""
    shares: Floats
    """The combination of the master's estimates θ that stands for its cost."""
    probability: float


def path_scopes(instance: Instance) -> list[Scope]:
    """One for each path, with its own copy of the shared nodes: operations may anticipate."""
    scopes = []
    for leaf, shares in zip(instance.tree.leaves, np.eye(len(instance.tree.leaves)), strict=True):
        blocks = instance.path_blocks(leaf)
        discounts = [instance.site.discount(block.year) for block in blocks]
        scopes.append(Scope([leaf], blocks, discounts, shares, leaf.probability))
    return scopes


def tree_scope(instance: Instance, probabilities: Floats) -> Scope:
    """The whole tree, with one dispatch per node. `probabilities` are those of the master's estimates."""
    weights = [block.weight for block in instance.blocks]
    return Scope(instance.tree.leaves, instance.blocks, weights, probabilities, 1.0)


def _screens(instance: Instance) -> bool:
    """Only if a full store can do no harm, as it can where it cannot be emptied or must be refilled."""
    last = instance.year(instance.tree.years)
    stores = last.stores
    return not (last.repeatable or stores.has_power_limit.any() or not last.spills[stores.carrier].all())


class Subproblem:
    """SP(x) of the paper, solved in two steps, of which the first is far cheaper and often settles it."""

    def __init__(self, instance: Instance, engine: Engine, scope: Scope) -> None:
        self.scope, self._engine = scope, engine
        leaves = scope.leaves if _screens(instance) else ()
        self._final_years = [engine.final_year(instance.path_blocks(leaf)[-1]) for leaf in leaves]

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
        return self._engine.program(self.scope.blocks, self.scope.weights, self.scope.shares)

    def dispatch(self, outcome: Outcome) -> dict[int, Dispatch]:
        """A feasible outcome's, by block."""
        assert outcome.dispatch is not None
        return dict(zip((block.index for block in self.scope.blocks), outcome.dispatch, strict=True))
