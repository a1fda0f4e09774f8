"""Out-of-sample evaluation of a plan by rolling-horizon dispatch.

`monte_carlo` and `history` say what happens in each replication, and `replications` runs them. In one
replication `horizon` takes the plan through the tree, a year at a time. `simplex` solves that year's windows
for any campus. On the paper's, the faster `network_flow` and its `reference` solve them as `window` defines
them. `metrics` adds up the years, and `result` the replications.
"""
