"""The planning problem. docs/model.md maps it to the paper.

What is given      site, technology, profiles
Uncertainty        advancement (with partition) → tree; uncertainty, for demand and weather
The problem        instance, which gives a period for each year at each node
The formulation    costs, investments and operations, each a part of a linear_program
The answer         plan, with the check that it must pass
"""
