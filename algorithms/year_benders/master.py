"""The master problem in a solver, holding only those of the pool's cuts that have mattered lately."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from algorithms import solvers
from algorithms.search import Search
from algorithms.solvers import Solution
from algorithms.year_benders.master_program import MasterProgram
from algorithms.year_benders.oracle import Inputs
from algorithms.year_benders.pool import Cuts, Pool
from model.common import CARRIERS, Floats, Indices
from model.investments import units_from

_FEASIBILITY_ROWS = 3
"""Added for one block in one round."""
_IDLE_SOLVES = 6
"""A row that has been slack after more solves than this goes back to the pool."""
_SMALLEST_COEFFICIENT = 1e-8
_VIOLATION = 1e-7

_ROW = np.dtype([("key", np.intp), ("feasibility", bool), ("side", float), ("idle", np.intp)])


class Master:
    def __init__(self, search: Search, layout: MasterProgram, pool: Pool) -> None:
        self.layout, self.pool, self._search = layout, pool, search
        program, instance = layout.program, layout.instance
        assert program.integer is not None
        units = np.setdiff1d(np.flatnonzero(program.integer), layout.total_columns)
        self.integer_columns = np.r_[layout.total_columns.ravel(), units]
        """The totals, then the plan's own."""
        self.integer_bounds = np.array([program.lower, program.upper])[:, self.integer_columns]
        self.weights = program.cost[layout.cost_columns]
        self.limited_blocks = np.flatnonzero(layout.limited.any(axis=1))
        banned = layout.limited.all(axis=1) & ~layout.link.constant[:, pool.features.limit].any(axis=1)
        self.paying_blocks = np.flatnonzero((self.weights > 0) & ~banned)
        """Those whose purchases can add to the objective."""
        self._growth = np.array([instance.site.demand_factor(block.year) for block in instance.blocks])
        escalation = [
            [instance.site.price_factor(c, block.year) for c in CARRIERS] for block in instance.blocks
        ]
        self._escalation, self._price_level = np.unique(escalation, axis=0, return_inverse=True)

        self._solver = solvers.load(search.settings.solver, replace(program, integer=None), changing=True)
        self._first_cut_row = len(program.row_lower)
        self._rows = np.empty(0, dtype=_ROW)
        self._matrix = sparse.csr_array((0, len(program.cost)))
        self._latest: Floats | None = None
        self._cuts_seen = 0
        self.objective = 0.0
        """Of the latest LP solution."""

    def solve(self, tolerance: float, rounds: float = math.inf) -> Solution:
        """Solve the LP, adding rows from the pool until the costs that it misses are within `tolerance`."""
        if self._search.must_stop:
            return Solution("stopped")
        with self._search.timing("master"):
            if self._latest is not None:
                self._drop_idle_rows(self._latest)
                if len(self.pool) > self._cuts_seen:
                    self._separate(self._latest, tolerance)
            self._cuts_seen = len(self.pool)
            while True:
                solution = self._solver.solve(time_limit=self._search.time_left)
                rounds -= 1
                if solution.status != "optimal":
                    return solution
                self._latest, self.objective = solution.values, solution.objective
                if not rounds or not self._separate(solution.values, tolerance):
                    return solution

    def restrict(self, bounds: Floats, margin: float = 0.0) -> None:
        """Bound the integer columns and set the margin. With `integer_bounds` alone it is a relaxation."""
        columns = np.append(self.integer_columns, self.layout.margin_column)
        self._solver.set_bounds(columns, np.append(bounds[0], margin), np.append(bounds[1], margin))

    def shortage_price(self, solution: Solution) -> float:
        """What one more MWh short in every limited block would add to the objective."""
        duals = solution.row_duals[self._first_cut_row :]
        return float(duals[self._rows["feasibility"][: len(duals)]].sum())

    def units(self, values: Floats) -> Floats:
        return units_from(self.layout.instance, values, relaxed=True)

    def inputs(self, values: Floats, blocks: Indices) -> dict[int, Inputs]:
        """What the blocks get from a solution. Capacities come from the plan itself, free of round-off."""
        layout, instance, features = self.layout, self.layout.instance, self.pool.features
        capacities = instance.capacity.at(self.units(values))
        capacity = [capacities[rows] for rows in instance.capacity_slices]
        levels = np.clip(values[layout.level_columns], 0, [own[features.storage] for own in capacity])
        limits = np.where(layout.limited, layout.link.at(values)[:, features.limit].clip(0), np.inf)

        def level_in(previous: int | None) -> Floats:
            return np.zeros(len(CARRIERS)) if previous is None else levels[previous]

        return {
            b: Inputs(capacity[b], level_in(instance.blocks[b].previous), levels[b], limits[b])
            for b in blocks.tolist()
        }

    def _separate(self, values: Floats, tolerance: float) -> bool:
        """Add each block's most violated cuts. Returns whether there were any that are not rows yet."""
        features, before = self.layout.link.at(values), len(self._rows)
        if len(self.paying_blocks) and len(self.pool.optimality):
            self._add_rows(self.pool.optimality, *self._violated_costs(values, features, tolerance))
        if len(self.limited_blocks) and len(self.pool.feasibility):
            self._add_rows(self.pool.feasibility, *self._violated_limits(values, features))
        return len(self._rows) > before

    def _violated_costs(self, values: Floats, features: Floats, tolerance: float) -> tuple[Indices, Indices]:
        blocks, cuts = self.paying_blocks, self.pool.optimality
        bounds = cuts.right_sides(self._growth[blocks], features[blocks], self.layout.limited[blocks])
        bounds /= (cuts.load / self._escalation[:, :, None]).max(axis=1)[self._price_level[blocks]]
        best = bounds.argmax(axis=1)
        missed = bounds[np.arange(len(blocks)), best] - values[self.layout.cost_columns[blocks]]
        violated = missed > max(tolerance / self.weights.sum(), _VIOLATION)
        return blocks[violated], best[violated]

    def _violated_limits(self, values: Floats, features: Floats) -> tuple[Indices, Indices]:
        blocks, cuts = self.limited_blocks, self.pool.feasibility
        growth = self._growth[blocks] * (1 + values[self.layout.margin_column])
        shortage = cuts.right_sides(growth, features[blocks], self.layout.limited[blocks]) - _VIOLATION
        short = shortage.max(axis=1) > 0
        # Ranking by the shortage alone favours sums of many episodes over the sharper single ones.
        depth = shortage[short] / np.sqrt(cuts.demand + _VIOLATION)
        count = min(_FEASIBILITY_ROWS, len(cuts))
        deepest = np.argpartition(-depth, count - 1, axis=1)[:, :count]
        rows, ranks = np.nonzero(np.take_along_axis(depth, deepest, axis=1) > 0)
        return blocks[short][rows], deepest[rows, ranks]

    def _add_rows(self, source: Cuts, blocks: Indices, cuts: Indices) -> None:
        """w × cost + slopes · features − margin × demand ≥ demand, the margin only where w = 0."""
        feasibility = source is self.pool.feasibility
        keys = 2 * (cuts * len(self.weights) + blocks) + feasibility
        new = ~np.isin(keys, self._rows["key"])
        if not new.any():
            return
        blocks, cuts, count = blocks[new], cuts[new], new.sum()
        layout, slopes = self.layout, source.slopes[:, cuts].T
        demand = self._growth[blocks] * source.demand[cuts]
        weight = (source.load[:, cuts].T / self._escalation[self._price_level[blocks]]).max(axis=1)
        link = layout.link
        own_column = np.where(weight > 0, layout.cost_columns[blocks], layout.margin_column)
        columns = np.column_stack([link.columns[blocks], own_column])
        on_features = np.take_along_axis(slopes, link.features[blocks], axis=1) * link.factors[blocks]
        values = np.column_stack([on_features, np.where(weight > 0, weight, -demand)])
        # Columns are never negative, so rounding a tiny coefficient up keeps the cut valid.
        values = np.where(
            np.abs(values) < _SMALLEST_COEFFICIENT, _SMALLEST_COEFFICIENT * (values > 0), values
        )
        used = values != 0
        matrix = sparse.csr_array(
            (values[used], columns[used], np.r_[0, used.sum(axis=1).cumsum()]),
            shape=(count, self._matrix.shape[1]),
        )

        added = np.zeros(count, dtype=_ROW)
        added["key"], added["feasibility"] = keys[new], feasibility
        added["side"] = demand - (slopes * layout.link.constant[blocks]).sum(axis=1)
        matrix.sum_duplicates()
        self._solver.add_rows(matrix, added["side"].copy(), np.full(count, np.inf))
        self._rows, self._matrix = (
            np.concatenate([self._rows, added]),
            sparse.vstack([self._matrix, matrix], format="csr"),
        )

    def _drop_idle_rows(self, values: Floats) -> None:
        rows = self._rows
        slack = self._matrix @ values - rows["side"] > 100 * _VIOLATION
        rows["idle"] = (rows["idle"] + 1) * slack
        idle = rows["idle"] > _IDLE_SOLVES
        if idle.any():
            self._solver.delete_rows(self._first_cut_row + np.flatnonzero(idle))
            self._rows, self._matrix = rows[~idle], self._matrix[~idle]
