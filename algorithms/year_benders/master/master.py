"""The master problem in a solver, holding only those of the pool's cuts that have mattered lately."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from campuszero.algorithms.search import Search
from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.subproblems.cuts import floor_cut
from campuszero.algorithms.year_benders.master.pool import CutTable, Pool, Standing
from campuszero.algorithms.year_benders.master.program import (
    MasterProgram,
    master_program,
    without_singletons,
)
from campuszero.algorithms.year_benders.master.rows import as_matrix, row_type, rows_of, slack, without_noise
from campuszero.algorithms.year_benders.master.scaled import ScaledSolver
from campuszero.model.common import Floats, Indices
from campuszero.model.investment.program import Requirements, units_from
from campuszero.model.programs.linear_program import LinearProgram
from campuszero.model.scenarios.tree import Node
from campuszero.model.tolerances import CUT_VIOLATION

_FEASIBILITY_ROWS = 3
"""The most feasibility cuts that one node-year gets in one round."""
_IDLE_SOLVES = 10
"""A row that has been slack after more solves than this goes back to the pool. While new cuts come in, most
rows are soon outdated, and go after two. Branching and diving return to earlier points, and without those
rows would take costly choices for cheap ones.
"""
_IDLE_SHARE = 0.2
"""Rows go in batches of this share, since a deletion costs the solver time."""
_SLACK = 100 * CUT_VIOLATION
_VISIBLE = 1e-3
"""A fraction of a unit that no tolerance hides."""


class _Kind(NamedTuple):
    """Of cut: its table, the node-years that need it, and the columns of the cost that it bounds."""

    table: CutTable
    node_years: Indices
    columns: Indices | None


_KINDS = 3


class Master:
    def __init__(self, search: Search, layout: MasterProgram, pool: Pool) -> None:
        self.layout, self.pool, self.search = layout, pool, search
        instance = layout.instance
        assert layout.program.integer is not None
        self._requirements = Requirements(instance, relaxed=not layout.program.integer.any())
        program, rows = without_singletons(layout.program, layout.leading.stop, self._requirements.rows)
        self._requirement_rows = rows.searchsorted(self._requirements.rows)
        units = np.setdiff1d(np.flatnonzero(layout.program.integer), layout.total_columns)
        self.integer_columns = np.r_[layout.total_columns.ravel(), units]
        """The totals, the plan's own, and then its sums so far."""
        self.integer_nodes = layout.column_node[self.integer_columns]
        self.integer_bounds = np.array([program.lower, program.upper])[:, self.integer_columns]
        self.costs = program.cost
        self.weights = program.cost[layout.cost_columns]
        subproblem_classes = [pool.classes.of(node_year) for node_year in instance.node_years]
        self._subproblem_classes = np.array(
            [pool.classes.all.index(subproblem_class) for subproblem_class in subproblem_classes]
        )
        self.limited_node_years = np.flatnonzero(
            [subproblem_class.is_limited for subproblem_class in subproblem_classes]
        )
        """Those whose subproblems can be infeasible."""
        has_costs = [
            subproblem_class.has_costs(parameter_values)
            for subproblem_class, parameter_values in zip(
                subproblem_classes, layout.link.constant, strict=True
            )
        ]
        self.paying_node_years = np.flatnonzero((self.weights > 0) & has_costs)
        """Those whose operations can add to the objective."""
        self.losing_node_years = np.flatnonzero(
            (self.weights > 0) & [own in pool.classes.losing for own in subproblem_classes]
        )
        """Those whose lost load can."""
        self._kinds_of_cut = (
            _Kind(pool.optimality, self.paying_node_years, layout.cost_columns),
            _Kind(pool.feasibility, self.limited_node_years, None),
            _Kind(pool.lost_load, self.losing_node_years, layout.loss_columns),
        )
        self._rows_of = partial(rows_of, layout, pool.classes.parameters.demand)

        earning = np.array(
            [node_year for node_year in self.paying_node_years if subproblem_classes[node_year].may_earn],
            dtype=np.intp,
        )
        floors = {
            subproblem_class: floor_cut(subproblem_class)
            for subproblem_class in {subproblem_classes[node_year] for node_year in earning}
        }
        slopes = np.reshape(
            [floors[subproblem_classes[node_year]] for node_year in earning],
            (len(earning), pool.classes.count),
        )
        floor = self._rows_of(earning, slopes, layout.cost_columns)
        lower = program.lower.copy()
        lower[np.delete(layout.cost_columns, self.paying_node_years)] = 0
        self._program = replace(program, lower=lower, integer=None)
        self._bounds = np.array([program.lower, program.upper])
        """By column, as `restrict` has left them."""
        self._solver = ScaledSolver(search.settings.solver, self._program, layout.sizes)
        floors_matrix = as_matrix(floor, len(lower))
        self._solver.add_cuts(floors_matrix, floor["side"], floor["feasibility"])
        self._lasting = sparse.vstack([self._program.matrix, floors_matrix], format="csr")
        self._first_cut_row, self._floor_sides = self._lasting.shape[0], floor["side"]
        self._rows = np.empty(0, dtype=row_type(layout))
        self._keys: set[int] = set()
        self._latest: Floats | None = None
        self._root: Floats | None = None
        """The latest solution of the relaxation. Its rows stay, since every dive and search begins there."""
        self._is_at_root = True
        self._cuts_seen = 0
        self.objective = 0.0
        """Of the latest LP solution."""

    def solve(
        self,
        tolerance: float,
        rounds: float = math.inf,
        cutoff: float = math.inf,
        *,
        rough: bool = False,
        certain: bool = False,
    ) -> Solution:
        """Solve the LP, adding violated cuts from the pool until their violation costs less than `tolerance`.

        A `rough` solve also ends after a round that raises the objective by less than that. A `certain` one
        is infeasible only if a cold start says so too, as it must before that proves anything.
        """
        if self.search.must_stop:
            return Solution("stopped")
        with self.search.timing("master"):
            if self._latest is not None:
                new_cuts = len(self.pool) > self._cuts_seen
                self._drop_idle_rows(self._latest, 1 if new_cuts and rounds == math.inf else _IDLE_SOLVES)
                if new_cuts:
                    self._separate(self._latest, tolerance)
            self._cuts_seen = len(self.pool)
            reached = -math.inf
            while True:
                solution = self.search.counted(self._solver.solve(self.search.time_left, cutoff))
                if certain and solution.status == "infeasible":
                    solution = self.search.counted(self._solver.confirm(self.search.time_left, cutoff))
                    if solution.status == "optimal":
                        self.search.counters["false_infeasibilities"] += 1
                rounds -= 1
                if solution.status != "optimal":
                    return solution
                rise, reached = solution.objective - reached, solution.objective
                self._latest, self.objective = solution.values, solution.objective
                self._root = solution.values if self._is_at_root else self._root
                if (
                    not rounds
                    or (rough and rise < tolerance)
                    or not self._separate(solution.values, tolerance)
                ):
                    return solution

    def binding(self) -> Indices:
        """The cuts that bind in the latest solution: rows of their kinds, node-years and places."""
        if self._latest is None:
            return np.empty((3, 0), dtype=np.intp)
        rest, kinds = np.divmod(self._rows["key"][slack(self._rows, self._latest) <= _SLACK], _KINDS)
        return np.array([kinds, rest % len(self.weights), rest // len(self.weights)])

    def follow(self, binding: Indices, like: Indices) -> None:
        """Give each node-year the `binding` cuts of that node-year of another master which it is `like`.

        From no rows at all, the first solve would climb through a dozen rounds of cuts that it then drops.
        """
        (kinds, theirs, cuts), found = binding[:, np.isin(binding[1], like)], []
        for kind, (_, among, _) in enumerate(self._kinds_of_cut):
            node_year, row = np.nonzero((like[among, None] == theirs) & (kinds == kind))
            found.append(self._new_rows(kind, among[node_year], cuts[row]))
        self._add(np.concatenate(found))

    def restrict(self, bounds: Floats, margin: float = 0.0) -> None:
        """Bound the integer columns and set the margin. With `integer_bounds` alone it is a relaxation."""
        self._is_at_root = np.array_equal(bounds, self.integer_bounds)
        columns = np.append(self.integer_columns, self.layout.margin_column)
        self._solver.set_bounds(columns, np.append(bounds[0], margin), np.append(bounds[1], margin))
        if len(self._requirement_rows):
            self._bounds[:, self.integer_columns] = bounds
            ruled_out = self._bounds[1, self.layout.total_columns.ravel()] == 0
            self._bounds[1, self.layout.totals[ruled_out].nonzero()[1]] = 0
            self._solver.set_row_upper(self._requirement_rows, self._requirements.row_upper(*self._bounds))

    def integer_values(self, solution: Solution, bounds: Floats) -> Floats:
        """Those of the integer columns, within the latest bounds, which a solver may pass by its tolerance.

        An order that looks whole, but lets units serve without what they require, is shown as a fraction,
        and so are its totals.
        """
        values = solution.values.copy()
        values[self.integer_columns] = values[self.integer_columns].clip(*bounds)
        if len(self._requirement_rows):
            orders, sides = self._requirements.to_branch_on(values, *self._bounds)
            totals, of_order = self.layout.totals[:, orders].nonzero()
            columns, sides = (
                np.r_[orders, self.layout.total_columns.ravel()[totals]],
                np.r_[sides, sides[of_order]],
            )
            whole = values[columns].round()
            shown = whole + sides * np.maximum(sides * (values[columns] - whole), _VISIBLE)
            values[columns] = shown.clip(*self._bounds[:, columns])
        return values[self.integer_columns]

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._solver.set_bounds(columns, lower, upper)

    def set_costs(self, costs: Floats) -> None:
        self.costs = costs
        self._solver.set_costs(costs)

    def infeasibility_dual(self, solution: Solution) -> float:
        """What the objective would gain if every node-year with a limit lacked one more MWh or tonne."""
        duals = solution.row_duals[self._first_cut_row :]
        return float(duals[self._rows["feasibility"][: len(duals)]].sum())

    def sizing_years(self, solution: Solution) -> tuple[str, ...]:
        """The recorded years whose feasibility cuts bind in the latest solution."""
        duals = solution.row_duals[self._first_cut_row :]
        rows = self._rows[: len(duals)]
        cuts = rows["key"][rows["feasibility"] & (duals > CUT_VIOLATION)] // _KINDS // len(self.weights)
        binding = {self.pool.feasibility.origins[cut] for cut in cuts}
        return tuple(label for label in self.layout.instance.recorded if label in binding)

    def margin_dual(self, solution: Solution) -> float:
        """The rate at which the objective rises with the margin."""
        duals = solution.row_duals[self._first_cut_row :]
        rows = self._rows[: len(duals)]
        return -float(duals @ (rows["values"][:, -1] * rows["feasibility"]))

    def units(self, values: Floats) -> Floats:
        return units_from(self.layout.instance, values, relaxed=True)

    def parameters(self, values: Floats, node_years: Indices) -> dict[int, Floats]:
        """The subproblems' parameters at a solution. Capacities come from the orders themselves, free of
        round-off.
        """
        layout, instance, classes = self.layout, self.layout.instance, self.pool.classes
        capacity, parameters = instance.capacity.at(self.units(values)), layout.link.at(values)
        signed = np.isin(np.arange(classes.count), classes.parameters.constraint)
        parameters = np.where(signed, parameters, parameters.clip(0))
        storage = [instance.first_year.fleet(capacity[rows]).storage for rows in instance.capacity_slices]
        levels = np.clip(values[layout.level_columns], 0, storage)
        for index in node_years.tolist():
            node_year, parameter_values = instance.node_years[index], parameters[index]
            parameter_values[classes.of_capacity(instance, node_year)] = capacity[
                instance.capacity_slices[index]
            ]
            parameter_values[classes.parameters.level_in] = (
                instance.first_levels if node_year.previous is None else levels[node_year.previous]
            )
            parameter_values[classes.parameters.level_out] = levels[index]
        return {index: parameters[index] for index in node_years.tolist()}

    def estimates(self, values: Floats, node_years: Indices) -> Floats:
        """By kind of cost and node-year: operations and lost load, as high as the pool's cuts put them."""
        parameters, estimates = self.layout.link.at(values), np.zeros((2, len(node_years)))
        for own, (table, _, columns) in zip(estimates, self._kinds_of_cut[::2], strict=True):
            if columns is not None and len(columns):
                cuts = [table.highest(self._subproblem_classes[i], parameters[i]) for i in node_years]
                own[:] = np.maximum(values[columns[node_years]], cuts)
        return estimates

    def weighted_rows(self, solution: Solution) -> sparse.csr_array:
        """The rows of the LP that has just been solved, each multiplied by its dual."""
        cuts = as_matrix(self._rows, len(solution.values))
        rows = sparse.vstack([self._lasting, cuts], format="csr")
        return sparse.diags_array(solution.row_duals) @ rows

    def _separate(self, values: Floats, tolerance: float) -> bool:
        """Add each node-year's most violated cuts. Returns whether any was not a row yet."""
        parameters, margin = self.layout.link.at(values), values[self.layout.margin_column]
        least_cost, found = max(tolerance / (self.weights.sum() or 1), CUT_VIOLATION), [self._rows[:0]]
        for kind, (table, among, costs) in enumerate(self._kinds_of_cut):
            if len(among):
                paid = np.zeros(len(parameters)) if costs is None else values[costs]
                standing = Standing(among, self._subproblem_classes, parameters, paid)
                rule = (margin, CUT_VIOLATION, _FEASIBILITY_ROWS) if costs is None else (0.0, least_cost, 1)
                found.append(self._new_rows(kind, *table.most_violated(standing, *rule)))
        return self._add(np.concatenate(found))

    def _add(self, rows: np.ndarray) -> bool:
        if not len(rows):
            return False
        self._solver.add_cuts(as_matrix(rows, len(self.layout.sizes)), rows["side"], rows["feasibility"])
        self._rows = np.concatenate([self._rows, rows], dtype=rows.dtype)
        self._keys.update(rows["key"].tolist())
        return True

    def _new_rows(self, kind: int, node_years: Indices, cuts: Indices) -> np.ndarray:
        source, _, costs = self._kinds_of_cut[kind]
        keys = _KINDS * (cuts * len(self.weights) + node_years) + kind
        new = [position for position, key in enumerate(keys.tolist()) if key not in self._keys]
        if not new:
            return self._rows[:0]
        node_years, cuts = node_years[new], cuts[new]
        rows = self._rows_of(
            node_years,
            source.slopes[source.layer[self._subproblem_classes[node_years]], :, cuts],
            costs,
        )
        rows["key"] = keys[new]
        return without_noise(rows, self.layout, self.search.target_gap)

    @property
    def without_cuts(self) -> LinearProgram:
        """The integer program, with only the cuts that bound earnings."""
        floors = np.full(len(self._floor_sides), np.inf)
        return replace(
            self._program,
            matrix=self._lasting,
            row_lower=np.r_[self._program.row_lower, self._floor_sides],
            row_upper=np.r_[self._program.row_upper, floors],
            integer=self.layout.program.integer,
        )

    def cut_rows(self, node_year: int, slopes: Floats, weight: float) -> tuple[sparse.csr_array, Floats]:
        """Cuts of one node-year as  matrix · columns ≥ sides."""
        costs = self.layout.cost_columns if weight else None
        rows = self._rows_of(np.full(len(slopes), node_year), slopes, costs)
        return as_matrix(rows, len(self.costs)), rows["side"]

    def _drop_idle_rows(self, values: Floats, patience: int) -> None:
        rows = self._rows
        rows["idle"] = (rows["idle"] + 1) * (slack(rows, values) > _SLACK)
        idle = rows["idle"] > patience
        if self._root is not None and self._root is not values:
            idle &= np.abs(slack(rows, self._root)) > _SLACK
        if idle.sum() > _IDLE_SHARE * (self._first_cut_row + len(rows)):
            self._solver.delete_rows(self._first_cut_row + np.flatnonzero(idle))
            self._keys.difference_update(rows["key"][idle].tolist())
            self._rows = rows[~idle]


def tree_master(search: Search, pool: Pool) -> Master:
    return Master(search, master_program(search.instance, pool.classes, relaxed=search.settings.relax), pool)


def subtree_master(whole: Master, node: Node, *, relaxed: bool) -> Master:
    """The master of the problem in which the path to `node` is certain."""
    layout = master_program(whole.layout.instance.through(node), whole.pool.classes, relaxed=relaxed)
    return Master(whole.search, layout, whole.pool)
