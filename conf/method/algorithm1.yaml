# The paper's Algorithm 1: one subproblem for each scenario path.
name: algorithm1
valid_inequalities: true  # Separate them for each infeasible subproblem.
two_phase: true  # Relax the master first, and favour feasibility cuts later.
subproblems: null  # kernel or solver. By default the kernel with HiGHS, and the solver with Gurobi.
stagnation_iterations: 50  # Phase 1 ends when the lower bound stagnates for so long.
stagnation_tolerance: 1e-3  # The relative rise up to which it counts as stagnant.
all_cuts_iterations: 200  # Phase 2 adds both kinds of cut for so long at its start,
incumbent_iterations: 25  # and for so long after each new incumbent.
prune_share: 0.5  # A cut is idle while its slack is among this share of the largest.
prune_iterations: 100  # A cut that is idle for so long moves to the pool.
violation_tolerance: 1e-6  # A cut is kept if it is violated by this much.
master_gap_share: 0.8  # An integer master is solved to this share of method.gap.
