# Dispatch the plan step by step against recorded years of weather.
name: history
years: {}  # By series, a table with a column for each year: {solar: {file: years.csv}}.
window: 12  # Steps that each decision considers.
known_steps: 1  # Of those, how many show what really happened.
epsilon: 0  # The rest are taken to be this many standard deviations worse than the profiles.
noise_scale: 1  # Multiplies every deviation. 0 replays the nominal year.
ties: keep  # Of equally good dispatches, keep energy. Or spill: store least.
follow_plan: auto  # Beyond the window, unless the campus is the paper's. Or always.
engine: kernel  # Or highs, the slow reference.
