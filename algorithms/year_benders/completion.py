"""Finding the continuous orders and storage levels for fixed integer orders.

Feasibility cuts approach the feasible set from outside, ever more slowly. Overstating demand by a small
margin ends that tail. The margin is widened while small infeasibilities remain, as long as it costs little
and the master stays feasible. No lower bound is taken from this phase.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from campuszero.algorithms.method import relative_gap
from campuszero.algorithms.search import Search
from campuszero.algorithms.solvers import Solution
from campuszero.algorithms.year_benders.accuracy import FIRST_GAP, Accuracy
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.algorithms.year_benders.master.polishing import Polisher
from campuszero.algorithms.year_benders.sampler import Sampler
from campuszero.model.common import Floats
from campuszero.model.programs.linear_program import DOLLARS

Ending = Literal["finished", "infeasible", "misled"]
"""`misled`: new cuts have raised the cost of the integer orders by more than the gap, so others may be
better.
"""

_WIDENING = 4
_WIDEST_MARGIN = 0.02


class Completion:
    def __init__(
        self,
        search: Search,
        master: Master,
        sampler: Sampler,
        accuracy: Accuracy,
        *,
        accept: Callable[[Floats, tuple[str, ...]], float],
        save: Callable[[], None],
        expected_cost: bool,
    ) -> None:
        """`accept` solves all subproblems of a plan, and returns its cost in the objective's units."""
        self._search, self._master, self._sampler, self._accuracy = search, master, sampler, accuracy
        self._accept, self._save = accept, save
        self._polisher = Polisher(master) if expected_cost else None
        self._ceiling = -math.inf
        """The most that the master's solution may cost after polishing."""
        self._may_choose_again = expected_cost and len(master.integer_columns) > 0

    def run(self, integral: Floats, margin: float, *, until_feasible: bool = False) -> Ending:
        """`until_feasible` ends it at the first plan, whatever that costs."""
        self._search.phase, self._ceiling = "completion", -math.inf
        try:
            return self._iterate(integral, margin, until_feasible=until_feasible)
        finally:
            if self._polisher is not None:
                self._polisher.restore()

    def _iterate(self, integral: Floats, margin: float, *, until_feasible: bool) -> Ending:
        search, master, accuracy, polisher = self._search, self._master, self._accuracy, None
        master.restrict(np.array([integral, integral]), margin)
        narrower, ceiling, last, first, missed = margin, _WIDEST_MARGIN, np.empty(0), math.inf, 0.0
        while not search.done:
            solution = self._solve_polished(polisher) if polisher else master.solve(accuracy.tolerance / 10)
            if solution.status == "infeasible" and margin > narrower:
                margin = ceiling = narrower
                master.restrict(np.array([integral, integral]), margin)
                continue
            if solution.status != "optimal" or solution.objective * DOLLARS >= search.cutoff:
                return "infeasible" if solution.status == "infeasible" else "finished"
            first = min(first, solution.objective)
            if not until_feasible and self._is_misled(first, solution.objective):
                return "misled"
            values, widest = solution.values.copy(), accuracy.widest_margin(master.margin_dual(solution))
            values[master.integer_columns] = integral
            stalled, last = np.array_equal(last, values), values
            size = math.inf if stalled else self._sampler.batch
            errors = self._sampler.iterate(replace(solution, values=values), size, size)
            self._save()

            # A small sample may be lucky, so the one before has to be nearly as good.
            costs, missed = max(errors.costs, missed / 2), errors.costs
            enough = (
                relative_gap(search.lower_bound, (solution.objective + costs) * DOLLARS) < search.target_gap
            )
            near = enough or stalled or costs <= accuracy.tolerance
            if (
                self._polisher
                and not polisher
                and near
                and (stalled or errors.infeasibilities <= accuracy.tolerance)
            ):
                # Polishing takes many pivots, so it waits until the end is in sight.
                polisher = self._polisher
                if polisher.finds_negligible_orders(solution):
                    continue
            if (near or until_feasible) and not errors.infeasibilities:
                cost = self._accept(values, master.sizing_years(solution))
                stalled |= cost - solution.objective <= accuracy.tolerance or (
                    until_feasible and cost < math.inf
                )
            if stalled:
                break
            if 0 < errors.infeasibilities < accuracy.tolerance and widest > margin:
                narrower, margin = margin, min(_WIDENING * margin, widest, ceiling)
                master.restrict(np.array([integral, integral]), margin)
        return "finished"

    def _is_misled(self, first: float, objective: float) -> bool:
        search = self._search
        risen = relative_gap(first * DOLLARS, objective * DOLLARS) > max(search.target_gap, FIRST_GAP)
        return risen and self._may_choose_again and not search.hurried

    def _solve_polished(self, polisher: Polisher) -> Solution:
        """Solve the master, and remove negligible orders as far as the gap has room for their cost."""
        search, tolerance = self._search, self._accuracy.tolerance
        solution = self._master.solve(tolerance / 10)
        if polisher.in_use:
            solution = polisher.go_on(solution, tolerance / 10)
            if solution.status == "optimal" and solution.objective <= self._ceiling:
                return solution
            polisher.restore()
            solution = self._master.solve(tolerance / 10)
        if solution.status != "optimal":
            return solution
        most = (search.lower_bound + search.target_gap * abs(search.lower_bound)) / DOLLARS
        spare = max((most - tolerance - solution.objective) / 2, tolerance / 4)
        self._ceiling = min(solution.objective + spare, search.upper_bound / DOLLARS - tolerance)
        return polisher.polish(solution, self._ceiling, tolerance / 10)
