# The loop of Algorithm 1 with one subproblem for the whole tree.
defaults: [algorithm1]
name: classical_benders
variant_of: classical_benders
