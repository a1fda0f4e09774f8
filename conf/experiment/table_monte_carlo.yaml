# @package _global_
# The paper's out-of-sample table: three plans, each simulated in twelve ways.
defaults:
  - override /site: metu
  - override /simulation: monte_carlo

simulation:
  noise_in_the_dark: true  # As in the paper's experiment.
  # Among equally cheap dispatches, spill what the window does not need. With `keep` the stores are always as full as
  # they can be, so more known steps and a cautious forecast have nothing to save, and the paper's trends vanish.
  ties: spill
parallel:
  jobs: 1  # The replications of one job use all cores.
paper_table: monte_carlo
tracking:
  experiment: table_monte_carlo
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      robustness.epsilon: 0,0.1,0.2
      simulation.noise: white,pink
      simulation.epsilon: 0,1,2
      simulation.known_steps: 1,3
