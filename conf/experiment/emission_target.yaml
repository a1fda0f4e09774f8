# @package _global_
# The paper's sensitivity to the share of the last year's demand that may be bought.
defaults:
  - override /site: metu

paper_table: sensitivity
tracking:
  experiment: emission_target
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      site.final_purchase_share: 0,0.01,0.02,0.03,0.04,0.05
