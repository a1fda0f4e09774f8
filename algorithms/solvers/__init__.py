"""Solver back ends behind one small interface."""

import importlib

from campuszero.algorithms.solvers.interface import Solution, Solver, UnboundedError, Watch
from campuszero.model.programs.linear_program import LinearProgram

__all__ = ["Solution", "Solver", "UnboundedError", "Watch", "load"]


def load(name: str, program: LinearProgram, *, changing: bool = False) -> Solver:
    """Hand a program to `highs` or `gurobi`. Call it `changing` if rows come and go between short solves."""
    return importlib.import_module(f"{__name__}.{name}").Backend(program, changing=changing)
