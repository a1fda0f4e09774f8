# @package _global_
# The paper's sensitivity to the yearly budget.
defaults:
  - override /site: metu

paper_table: sensitivity
tracking:
  experiment: budget
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      site.budget: 20e6,25e6,30e6
