"""The solution method that the config chooses, and its settings."""

import importlib

from campuszero.algorithms.method import Method
from campuszero.algorithms.settings import Settings
from campuszero.runner.config.groups import OwnMethod, PathMethod
from campuszero.runner.config.schema import Config


def choose_method(config: Config, threads: int) -> tuple[Method, Settings]:
    settings = config.method.build(solver=config.solver, threads=threads)
    if isinstance(config.method, OwnMethod):
        from campuszero.runner.steps.own_method import load_own_method

        return load_own_method(config.method, settings)
    module = "path_benders" if isinstance(config.method, PathMethod) else config.method.variant_of
    return importlib.import_module(f"campuszero.algorithms.{module}").solve, settings
