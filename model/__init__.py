"""The planning problem. The manual's page on the model maps it to the paper.

campus/        what is given: the site, technologies, tariffs and profiles
scenarios/     what is uncertain: the scenario tree, risk, and the deviations of demand and weather
instance       all of that, indexed by node-year; validation/ refuses one that cannot be planned
investment/    orders, the capacities that they give, and their constraints
operation/     a year's constraints, stated once in the language of programs/
costs          the objective
solution/      a plan, and the independent check that it must pass
"""
