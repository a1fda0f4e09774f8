"""The tolerances that decide whether a plan is feasible and a bound is true, and how they relate.

A method must be stricter than the check of its plan, and a gap is only proved where the solvers resolve it:

    PATH_ALLOWANCE < SUBPROBLEM_FEASIBILITY < FEASIBILITY ≤ the allowed crossing of bounds ≤ LARGEST_CROSSING
    SMALLEST_GAP < FEASIBILITY        REQUIREMENT < INTEGRALITY        CUT_VIOLATION < PRIMAL_VIOLATION

Constants that only steer a search, or guard one algorithm's arithmetic, stand beside their code.
"""

FEASIBILITY = 1e-6
"""The violation that the plan's check allows, as a share of the constraint's scale. That is the budget, the
area, the year's demand for a purchase limit, that demand at the highest mean emission factor for the emission
limit, and the largest demand of one step for everything within a step."""
SUBPROBLEM_FEASIBILITY = FEASIBILITY / 10
"""The same share for a subproblem to count as feasible, so that its dispatch is sure to pass the check."""
PATH_ALLOWANCE = 0.04 * FEASIBILITY
"""The share of the peak by which the paper's methods lower a limited year's demand. Without it, round-off on
a feasibility cut could stall them. Cuts use the true demand."""

SMALLEST_GAP = 1e-7
"""Solvers cannot tell bounds apart that are closer than this share, so it stands in for a gap of 0."""
CROSSING_SHARE, LARGEST_CROSSING = 0.1, 1e-4
"""A plan may use `FEASIBILITY`, and so cost a little less than the lower bound: by this share of the gap that
was asked for, and by no more than this share of its costs. A larger crossing shows a false bound."""
CENT = 0.01
"""Dollars. Smaller differences between bounds are round-off, also where the plan costs nothing."""

PRIMAL_VIOLATION, DUAL_VIOLATION = 1e-5, 1e-6
"""The most by which a solver's optimum may be infeasible, in the program's own units. With a larger dual
violation its objective is no lower bound."""
CUT_VIOLATION = 1e-7
"""The least violation for which `year_benders` adds a cut to its master, in the cut's own units."""

INTEGRALITY = 1e-6
"""Units. An order this close to a whole number is integer, as it is to HiGHS."""
REQUIREMENT = 1e-7
"""Units that may serve without what they require, before a search branches on that."""
NEGLIGIBLE_ORDER = 5e-4
"""A continuous order that costs less than this share of the plan decides nothing. Polishing removes it, and
the ranges count it as none."""
