# The method in multi_cut.py. Keys beside `name` and `_target_` are arguments of its function.
name: multi_cut
_target_: multi_cut.solve
tolerance: 1e-6
master_gap_share: 0.5
