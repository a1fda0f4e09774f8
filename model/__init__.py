"""The planning problem. docs/model.md maps it to the paper.

What is given      site, technology, profiles; network, orders and earnings refuse what cannot be planned
Uncertainty        advancement (with partition), outlook → tree; risk; uncertainty, for demand and weather
The problem        instance, which gives a period and the equipment of each year at each node
The formulation    investments; operations, stated once as terms, which assembly makes a linear_program
The answer         dispatch and its costs; the check, which makes it a plan
"""
