# The paper's Algorithm 1: one subproblem for each scenario path.
name: algorithm1
variant_of: algorithm1

# From here on, docs/generate.py writes this file from the declarations of the keys.
# Separate the valid inequalities (Algorithm 2) for each infeasible subproblem.
valid_inequalities: true
# Relax the master first, and favour feasibility cuts later. If false, always add all cuts.
two_phase: true
# kernel solves a subproblem year by year, and solver whole. If null, the first with HiGHS and the second with
# Gurobi.
subproblems: null
# Phase 1 ends when the lower bound stagnates for so long. [iterations]
stagnation_iterations: 50
# The rise of the lower bound up to which it counts as stagnant. If null, the printed 0.001, or 0.02 with
# method.relax. [share]
stagnation_tolerance: null
# Before an integer phase 2, phase 1 also ends within this share of method.gap. [share]
relaxation_gap_share: 1
# Phase 2 adds both kinds of cut for so long at its start. If null, the printed 200, or 0 with method.relax.
# [iterations]
all_cuts_iterations: null
# It also adds both kinds for so long after each new incumbent. [iterations]
incumbent_iterations: 25
# A cut is idle while its slack is among this share of the largest. 0 keeps all. [share]
prune_share: 0.5
# A cut that is idle for so long in a row moves to the pool. [iterations]
prune_iterations: 100
# A cut is kept if it is violated by this much (ε_V, to which the paper gives no value). The unit is $1,000
# for optimality cuts, and 1% of a step's peak demand for the others.
violation_tolerance: 1e-6
# An integer master is solved to this share of method.gap, and for a gap under 1% at first to this share of
# 1%. The paper gives no value. [share]
master_gap_share: 0.8
