"""Out-of-sample evaluation of a plan by rolling-horizon dispatch. docs/simulation.md describes it.

`monte_carlo` and `history` say what happens in each replication, and `replications` runs them. In one
replication `horizon` takes the plan through the tree, a year at a time. An engine, `kernel` or `reference`,
solves that year's windows as `window` defines them. `metrics` adds up the purchases, and `result` the
replications.
"""
