# Algorithm 1 without the valid inequalities.
defaults: [algorithm1]
name: algorithm1_no_vi
variant_of: algorithm1_no_vi
valid_inequalities: false
