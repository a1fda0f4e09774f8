"""The product's packages have everyday names, and a user's own `data.py` or `model.py` must not hide them."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

PACKAGES = ("algorithms", "conf", "data", "model", "runner", "simulation")
ROOT = Path(__file__).resolve().parents[1]

_resting: dict[str, ModuleType] = {}
"""The product's modules between runs, while the caller's have their names."""


@contextmanager
def own_packages() -> Iterator[None]:
    """Within, these names import the product. Afterwards they import what they did before."""
    taken = [name for name in PACKAGES if _is_taken(name)]
    if not taken:
        yield
        return
    callers = _take_out(sys.modules, taken)
    sys.modules.update(_take_out(_resting, taken))
    sys.path.insert(0, str(ROOT))
    try:
        yield
    finally:
        sys.path.remove(str(ROOT))
        _resting.update(_take_out(sys.modules, taken))
        sys.modules.update(callers)


@contextmanager
def own_packages_in_children() -> Iterator[None]:
    """submitit starts a job with `python -m`, which would look in the working folder first."""
    added = not os.environ.get("PYTHONSAFEPATH")
    if added:
        os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        if added:
            del os.environ["PYTHONSAFEPATH"]


def _is_taken(name: str) -> bool:
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    else:
        file = getattr(PathFinder.find_spec(name), "origin", None)
    return file is None or Path(file).resolve().parent != ROOT / name


def _take_out(modules: dict[str, ModuleType], packages: Collection[str]) -> dict[str, ModuleType]:
    return {name: modules.pop(name) for name in list(modules) if name.partition(".")[0] in packages}
