# The loop of Algorithm 1 with one subproblem for the whole tree.
defaults: [algorithm1]
name: classical_benders
variant_of: classical_benders
# One cut an iteration raises the bound slowly, and integer masters with thousands of cuts take minutes each.
# So phase 1 goes on until the relaxation is nearly solved.
stagnation_tolerance: 1e-4
relaxation_gap_share: 0.1
all_cuts_iterations: 200
