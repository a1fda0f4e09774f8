"""The solution methods by name, and their settings."""

import importlib
import math

from campuszero.algorithms.method import Method, Settings
from campuszero.algorithms.path_benders.settings import PathSettings
from campuszero.runner.config.groups import PathMethod
from campuszero.runner.config.schema import Config


def choose_method(config: Config, threads: int) -> tuple[Method, Settings]:
    method = config.method
    values = method.model_dump(exclude={"name"})
    values |= {"solver": config.solver, "threads": threads}
    if method.time_limit is None:
        values["time_limit"] = math.inf
    if isinstance(method, PathMethod):
        settings = PathSettings(**values, per_path=method.name != "classical_benders")
        return importlib.import_module("campuszero.algorithms.path_benders").solve, settings
    return importlib.import_module(f"campuszero.algorithms.{method.name}").solve, Settings(**values)
