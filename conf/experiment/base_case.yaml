# @package _global_
# The paper's base case.
defaults:
  - override /site: metu

tracking:
  experiment: base_case
