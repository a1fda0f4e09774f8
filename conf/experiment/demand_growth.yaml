# @package _global_
# The paper's sensitivity to growth in demand.
defaults:
  - override /site: metu

paper_table: sensitivity
tracking:
  experiment: demand_growth
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      site.demand_growth: 0,0.005,0.01
