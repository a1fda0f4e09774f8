"""An interior-point method for any block's terms, whose iterations take time linear in the number of steps.

standard_form makes a program, interior_point minimises it, and normal_equations gives its Newton steps,
with the help of chain.
"""
