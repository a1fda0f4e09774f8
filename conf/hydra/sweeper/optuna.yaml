# Search with Optuna for the settings with the best result. It needs the extra `optuna`.
_target_: optuna
# A column of summary.csv, such as simulation.purchase_cost.
metric: upper_bound
# minimize or maximize.
direction: minimize
n_trials: 20
# How many trials are asked for at a time, and run together.
n_jobs: 2
sampler:
  _target_: optuna.samplers.TPESampler
  seed: 0
# With a database's URI and a name, a later sweep goes on with the same study.
storage: null
study_name: null
# The search space, if it is not on the command line: KEY: interval(A,B), range(A,B,STEP) or A,B,C.
params: null
