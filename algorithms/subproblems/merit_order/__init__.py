"""A shortcut for the paper's campus: two markets with one store each, cleared in a pass over the steps."""

from campuszero.algorithms.subproblems.merit_order.clearing import answers, fit

__all__ = ["answers", "fit"]
