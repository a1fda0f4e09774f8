# @package _global_
# The paper's base case.
defaults:
  - override /site: metu

paper_table: base_case
tracking:
  experiment: base_case
