"""Solver back ends and solution methods."""
