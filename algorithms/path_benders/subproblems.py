"""The subproblems: operations for a fixed plan, along one scenario path or over the whole tree."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from algorithms import solvers
from algorithms.path_benders.cuts import Cut, dual_function, signed
from algorithms.path_benders.scaling import eased, magnification, magnified, percent_of_peak
from algorithms.search import Search, StoppedError
from model.assembly import block_operations, capacity_rows
from model.common import Floats, Indices
from model.dispatch import Dispatch
from model.instance import Block, Instance
from model.tree import Node

_WATCHED_SECONDS = 1.0
"""A watch slows the simplex method, so only a program whose last solve took this long gets one."""


class _Program:
    """Some blocks' operations, kept in a solver so that each solve starts from the last basis."""

    def __init__(self, search: Search, blocks: Sequence[Block], weights: Sequence[float]) -> None:
        self._search = search
        self.operations = block_operations(search.instance, blocks, weights)
        self.rows = capacity_rows(search.instance, blocks)
        self._eased = eased(search.instance, self.operations)
        self._factor = magnification(search.instance)
        self._loaded = magnified(self._eased.at(np.zeros(len(self.rows))), self._factor)
        self._solver = solvers.load(search.settings.solver, self._loaded)
        self._solution: solvers.Solution | None = None
        self._seconds = math.inf

    def solve(self, capacity: Floats, level_in: Floats | None = None) -> solvers.Solution:
        search, factor = self._search, self._factor
        if search.must_stop:
            raise StoppedError
        old, new = self._loaded, magnified(self._eased.at(capacity[self.rows], level_in), factor)
        rows = np.flatnonzero(new.row_lower != old.row_lower)
        columns = np.flatnonzero(new.upper != old.upper)
        if self._solution is None or rows.size or columns.size:
            self._solver.set_row_bounds(rows, new.row_lower[rows], new.row_upper[rows])
            self._solver.set_bounds(columns, new.lower[columns], new.upper[columns])
            self._loaded, self._solution, started = new, None, time.monotonic()
            watch = search.is_interrupted if self._seconds >= _WATCHED_SECONDS else None
            solution = self._solver.solve(time_limit=search.time_left, watch=watch)
            if solution.status == "stopped":
                raise StoppedError
            self._solution = replace(
                solution, objective=solution.objective / factor, values=solution.values / factor
            )
            self._seconds = time.monotonic() - started
        return self._solution

    def optimality_cut(self, duals: Floats, shares: Floats) -> Cut:
        operations = self.operations
        constant, coefficients = dual_function(operations, signed(operations, duals), operations.cost)
        return Cut("optimality_cuts", self.rows, coefficients, constant, shares)

    def idle_duals(self) -> Floats:
        """Feasible duals, which give a cut: 0 if all earnings have a limit, else those of an empty campus."""
        if np.isfinite(self.operations.upper[self.operations.cost < 0]).all():
            return np.zeros_like(self.operations.row_lower)
        program = self.operations.at(np.zeros(len(self.rows)))
        sides = (np.where(np.isfinite(side), 0.0, side) for side in (program.row_lower, program.row_upper))
        idle = replace(program, **dict(zip(("row_lower", "row_upper"), sides, strict=True)))
        return self._search.solve_program(idle).row_duals

    def feasibility_cut(self, level_in_rows: Indices | None = None) -> Cut:
        """After an infeasible solve. `level_in_rows` are the capacities that served as `level_in`."""
        operations, rows = self.operations, self.rows
        ray = signed(operations, self._solver.dual_ray())
        steps = np.abs(ray[operations.demanded]).sum()
        if steps <= 0:
            raise solvers.SolverError(
                "The solver called a subproblem infeasible, but its ray names no unmet demand. "
                "Inputs of very different sizes are the likely cause: check their units."
            )
        ray *= percent_of_peak(self._search.instance, steps)
        constant, coefficients = dual_function(operations, ray, np.zeros_like(operations.cost))
        if level_in_rows is not None:
            rows, coefficients = np.r_[rows, level_in_rows], np.r_[coefficients, ray @ operations.carried]
        return Cut("feasibility_cuts", rows, coefficients, constant)


def storage_rows(instance: Instance, block: int) -> Indices:
    """The rows of `Instance.capacity` that are a block's storage capacities, by store."""
    return instance.first_year.fleet(np.r_[instance.capacity_slices[block]]).storage


class _FinalYear:
    """A path's last year, entered with full stores.

    Earlier purchases can fill the stores, so a path is infeasible just when this year is, and its Farkas ray
    extends with zeros to one of the whole subproblem. Under interim limits the condition is only necessary.
    """

    @staticmethod
    def applies(instance: Instance) -> bool:
        """Only if a full store can do no harm, as where it cannot be emptied or must be refilled."""
        last = instance.year(instance.tree.years)
        stores = last.stores
        return not (last.repeatable or stores.has_power_limit.any() or not last.spills[stores.carrier].all())

    def __init__(self, search: Search, leaf: Node) -> None:
        block = search.instance.path_blocks(leaf)[-1]
        self._program = _Program(search, [block], [1.0])
        self._stores = None if block.previous is None else storage_rows(search.instance, block.previous)

    def feasibility_cut(self, capacity: Floats) -> Cut | None:
        solution = self._program.solve(capacity, None if self._stores is None else capacity[self._stores])
        return self._program.feasibility_cut(self._stores) if solution.status == "infeasible" else None


class Outcome(NamedTuple):
    cut: Cut
    cost: float = math.inf
    """In the objective's unit; infinite when the subproblem is infeasible."""
    values: Floats | None = None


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


class Subproblem:
    """SP(x) of the paper, solved in two steps, of which the first is far cheaper and often settles it."""

    def __init__(self, search: Search, scope: Scope) -> None:
        self.scope, self._search = scope, search
        self._final_years = [
            _FinalYear(search, leaf) for leaf in scope.leaves if _FinalYear.applies(search.instance)
        ]

    def screen(self, capacity: Floats) -> Outcome | None:
        """The most violated feasibility cut of the final years, or None if they are all feasible."""
        cuts = [cut for year in self._final_years if (cut := year.feasibility_cut(capacity))]
        return Outcome(max(cuts, key=lambda cut: cut.violation(capacity, np.empty(0)))) if cuts else None

    @cached_property
    def _program(self) -> _Program:
        return _Program(self._search, self.scope.blocks, self.scope.weights)

    def floor(self) -> Cut:
        """A first bound on the cost, which is needed where exports can make it negative."""
        return self._program.optimality_cut(self._program.idle_duals(), self.scope.shares)

    def solve(self, capacity: Floats) -> Outcome:
        solution = self._program.solve(capacity)
        if solution.status == "infeasible":
            return Outcome(self._program.feasibility_cut())
        return Outcome(
            self._program.optimality_cut(solution.row_duals, self.scope.shares),
            solution.objective,
            solution.values,
        )

    def dispatch(self, outcome: Outcome) -> dict[int, Dispatch]:
        """A feasible outcome's dispatch, by block."""
        assert outcome.values is not None
        indices = (block.index for block in self.scope.blocks)
        return dict(zip(indices, self._program.operations.dispatch(outcome.values), strict=True))
