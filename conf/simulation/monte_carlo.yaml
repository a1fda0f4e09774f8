# Dispatch the plan step by step against random demand and weather.
name: monte_carlo

# From here on, docs/generate.py writes this file from the declarations of the keys.
# How far each dispatch decision looks ahead (the paper's l̂). [steps]
window: 12
# How much of the window shows what really happens (l̄). The rest is a forecast. [steps]
known_steps: 1
# The forecast is the nominal year, made worse by so much (ε_d). [standard deviations]
epsilon: 0
# highs solves the same windows with HiGHS, as a slow reference.
engine: kernel
# Of equally good dispatches, keep takes one that keeps energy, and spill stores least.
ties: keep
# Beyond its window the operator follows the plan. With auto it does not on the paper's campus.
follow_plan: auto
# Multiplies every deviation from the nominal year, so 0 replays that year.
noise_scale: 1
# White noise is independent between steps. In pink, bad spells last.
noise: white
# Let noise make power in steps that have none, as the paper's formula does.
noise_in_the_dark: false
# How many random futures to simulate.
replications: 100
# A seed gives the same numbers for any workers.
seed: 0
