"""Loading the method that `method._target_` names. Only a solve and `check=true` import it."""

import ast
import inspect
import json
import pkgutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from hydra.utils import instantiate

from campuszero.algorithms.method import Method, Monitor, Result
from campuszero.algorithms.search import Search
from campuszero.algorithms.settings import OwnSettings, Settings
from campuszero.errors import ConfigError, describe, did_you_mean
from campuszero.model.instance import Instance
from campuszero.runner.config.groups import OwnMethod
from campuszero.runner.steps.cache import digest


def load_own_method(config: OwnMethod, settings: Settings) -> tuple[Method, OwnSettings]:
    key, folder = f"method._target_={config.target}", Path.cwd()
    with _importing_from(folder):
        function = _function(config.target, key)
        _require_settings(function, config.options, key)
        try:
            # Nested entries with a `_target_` become objects, as they do in any Hydra application.
            bound = instantiate(
                {"_target_": config.target, **config.options}, _partial_=True, _convert_="all"
            )
        except Exception as error:
            raise ConfigError(f"The settings of {key} cannot be built. {_cause(error)}") from None
        targets = [
            _function(target, key) for target in _targets({"_target_": config.target, **config.options})
        ]

    def solve(instance: Instance, settings: Settings, monitor: Monitor) -> Result:
        from campuszero.algorithms.own import run_own  # not before it is needed: it imports Numba

        with _importing_from(folder):
            return run_own(bound, key, Search(instance, settings, monitor))

    options = json.dumps([config.target, config.options], sort_keys=True, default=str)
    return solve, OwnSettings(
        **vars(settings), options=options, source=digest([*map(_source_digest, targets)])
    )


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """As `python` finds the modules in the working folder, which an installed command does not."""
    sys.path.append(str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))


def _function(target: str, key: str) -> Callable[..., Any]:
    try:
        function = pkgutil.resolve_name(target)
    except Exception as error:
        raise ConfigError(
            f"{key} cannot be loaded. {_cause(error)} Name MODULE.FUNCTION, of a module that is installed or "
            "lies in the working folder."
        ) from None
    if not callable(function):
        raise ConfigError(f"{key} is no function. Name one, as in {target}.solve.")
    return function


def _cause(error: BaseException) -> str:
    return describe(error.__cause__ or error).splitlines()[0].rstrip(".") + "."


def _require_settings(function: Callable[..., Any], options: dict[str, Any], key: str) -> None:
    try:
        signature = inspect.signature(function)
    except ValueError:
        raise ConfigError(f"{key} is no Python function. Write one, as def solve(problem).") from None
    names = list(signature.parameters)[1:]
    if not any(one.kind is one.VAR_KEYWORD for one in signature.parameters.values()):
        for name in (name for name in options if name not in names):
            cure = did_you_mean(name, names, f"It takes {', '.join(names) or 'none'}.")
            raise ConfigError(f"method.{name} is no setting of {key}. {cure}")
    try:
        signature.bind(None, **options)
    except TypeError as error:
        raise ConfigError(
            f"{key} cannot be called with the problem and the keys under method: {error}. Write it as def "
            "solve(problem, SETTING=DEFAULT), or give method.SETTING."
        ) from None


def _targets(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and "_target_" in value:
        yield value["_target_"]
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _targets(inner)


@cache
def _source_digest(function: Callable[..., Any]) -> str:
    """Of its module or package, and of those beside that which they import. It is taken once, since a
    module that is edited later is not loaded again.
    """
    while isinstance(function, partial):
        function = function.func
    module = inspect.getmodule(function)
    if module is None or not getattr(module, "__file__", None):  # It was typed into a notebook.
        with suppress(OSError, TypeError):
            return digest(inspect.getsource(function))
        return digest(repr(function))
    file = Path(str(module.__file__))
    root = file.parents[module.__name__.count(".") + (file.stem == "__init__")]
    waiting, sources = {file.relative_to(root).parts[0].removesuffix(".py")}, {}
    seen = {"campuszero"}
    while waiting := waiting - seen:
        seen.add(name := waiting.pop())
        for path in [*root.glob(f"{name}.py"), *(root / name).rglob("*.py")]:
            sources[path.relative_to(root).as_posix()] = text = path.read_bytes()
            if root.name not in ("site-packages", "dist-packages"):
                waiting |= _imported(text)
    return digest(sources)


def _imported(source: bytes) -> set[str]:
    """The top-level names."""
    names: list[str] = []
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
    return {name.partition(".")[0] for name in names}
