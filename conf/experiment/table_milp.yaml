# @package _global_
# The paper's comparison of methods on the integer problem.
defaults:
  - override /site: metu

parallel:
  jobs: 1  # Each method is timed with all cores to itself.
paper_table: methods
tracking:
  experiment: table_milp
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      resolution: 24h,8h,4h,2h
      method: year_benders,algorithm1,algorithm1_no_vi,classical_benders,extensive
