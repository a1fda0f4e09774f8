"""The solution methods by name, and their settings."""

import importlib

from campuszero.algorithms.method import Method
from campuszero.algorithms.settings import Settings
from campuszero.runner.config.groups import PathMethod
from campuszero.runner.config.schema import Config


def choose_method(config: Config, threads: int) -> tuple[Method, Settings]:
    module = "path_benders" if isinstance(config.method, PathMethod) else config.method.name
    solve = importlib.import_module(f"campuszero.algorithms.{module}").solve
    return solve, config.method.build(solver=config.solver, threads=threads)
