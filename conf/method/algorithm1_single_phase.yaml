# Algorithm 1 with all cuts added from start to end.
defaults: [algorithm1]
name: algorithm1_single_phase
variant_of: algorithm1_single_phase
two_phase: false
