# @package _global_
# The paper's comparison of methods on the relaxation.
defaults:
  - override /site: metu

method:
  relax: true
parallel:
  jobs: 1  # Each method is timed with all cores to itself.
paper_table: methods
tracking:
  experiment: table_lp
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      resolution: 24h,8h,4h,2h
      method: year_benders,algorithm1,algorithm1_no_vi,algorithm1_single_phase,extensive
