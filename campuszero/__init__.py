"""What a campus should build, and when, to reach net zero.

`load` reads a campus and its settings as a `Study`, `plan` solves it, and `simulate` tests the plan against
uncertain weather and demand. These print nothing, write nothing and start no MLflow, and may be called from
several threads. They log to the logger `campuszero`, which is silent unless the program sets up logging.

Settings have the same keys as on the command line. Money is in dollars and energy in MWh,
except that hourly series are in kWh.

Examples
--------
>>> import campuszero as cz
>>> study = cz.load({"resolution": "24h", "tree.stages": 2, "site.budget": 50e6})
>>> plan = cz.plan(study)
>>> plan.status, plan.gap <= 0.01
('optimal', True)
>>> test = cz.simulate(plan, replications=3, noise="pink")
>>> list(test.summary.columns)
['mean', 'ci_lower', 'ci_upper', 'p90', 'p95', 'p99', 'worst']
"""

import importlib
import logging
from typing import TYPE_CHECKING

from campuszero.errors import CampusZeroError, ConfigError, InputError, ModelError, NoResultError, SolverError

__all__ = [  # noqa: RUF022 (in the order of the manual)
    "load",
    "plan",
    "simulate",
    "read",
    "run",
    "Study",
    "Plan",
    "Simulation",
    "Figures",
    "Problem",
    "CampusZeroError",
    "ConfigError",
    "InputError",
    "ModelError",
    "SolverError",
    "NoResultError",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())

if TYPE_CHECKING:
    from campuszero._figures import Figures
    from campuszero._plans import Plan, Simulation, plan, read, simulate
    from campuszero._study import Study, load
    from campuszero.algorithms.own import Problem
    from campuszero.runner import run

    __version__: str
else:
    # On first use, since the command answers --help and a mistyped key without pandas or SciPy.
    _MODULES = {"load": "_study", "Study": "_study", "Figures": "_figures", "run": "runner"}
    _MODULES["Problem"] = "algorithms.own"

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULES.get(name, '_plans')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
