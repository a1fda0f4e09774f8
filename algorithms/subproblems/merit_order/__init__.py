"""A fast path for the paper's campus: electricity and heat, each with one store, dispatched by merit order.

`problem.layout_of` lists the constraints that it takes. Any other subproblem goes to `interior_point`.
"""

from campuszero.algorithms.subproblems.merit_order.clearing import answers, fit

__all__ = ["answers", "fit"]
