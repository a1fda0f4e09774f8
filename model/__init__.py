"""The planning problem. docs/model.md maps it to the paper.

What is given      site, technology, profiles; network, orders and earnings refuse what cannot be planned
Uncertainty        advancement (with partition) → tree; uncertainty, for demand and weather
The problem        instance, which gives a period for each year at each node
The formulation    investments; operations, stated once as terms, which assembly makes a linear_program
The answer         dispatch and its costs; plan, with the check that it must pass
"""
