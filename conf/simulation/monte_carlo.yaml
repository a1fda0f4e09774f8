# Dispatch the plan step by step against random demand and weather.
name: monte_carlo
noise: white  # Or pink, in which bad spells last.
window: 12  # Steps that each decision considers.
known_steps: 1  # Of those, how many show what really happens.
epsilon: 0  # The rest are taken to be this many standard deviations worse than the profiles.
replications: 100
seed: 0
noise_in_the_dark: false  # Let noise make power where there is none, as the paper's formula does.
noise_scale: 1  # Multiplies every deviation. 0 replays the nominal year.
ties: keep  # Of equally good dispatches, keep energy. Or spill: store least.
follow_plan: auto  # Beyond the window, unless the campus is the paper's. Or always.
engine: kernel  # Or highs, the slow reference.
