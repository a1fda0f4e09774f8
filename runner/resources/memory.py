"""The size of a model, and the refusal of a solve that cannot fit in memory."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import psutil

from campuszero.errors import ConfigError
from campuszero.model.campus.outage import Window
from campuszero.model.instance import Instance
from campuszero.model.operation.constraints import describe
from campuszero.model.operation.stress import Part, parts_of
from campuszero.runner.config.schema import Config

GB = 1e9
_BASE_BYTES = 0.4 * GB
_BYTES_PER_VARIABLE = {"linear": 1400, "integer": 3200, "path": 700, "year": 25}
"""Measured with HiGHS: for one program over the whole tree, for one for each path, and for single
node-years.
"""
_BYTES_PER_NODE_YEAR = 1e6
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def operation_variables(instance: Instance) -> int:
    """Of the extensive form."""
    return _variables(instance, parts_of(instance))


def _variables(instance: Instance, parts: Iterable[Part]) -> int:
    """A step has what all node-years share, and one more for each kind of process in service."""
    shared = len(describe(instance.first_year).terms.bounded)
    return sum(
        (shared + len(instance.kinds[node_year.index]))
        * (stress if isinstance(stress, Window) else instance).profiles.steps
        for node_year, stress in parts
    )


def estimated_bytes(instance: Instance, method: str, *, relaxed: bool = False) -> float:
    """Roughly, the peak memory of a solve."""
    if method in ("year_benders", "own"):
        kept = (part for part in parts_of(instance) if not part.is_recorded)
        dispatch = _BYTES_PER_VARIABLE["year"] * _variables(instance, kept)
        return _BASE_BYTES + _BYTES_PER_NODE_YEAR * len(instance.node_years) + dispatch
    if method in ("extensive", "classical_benders"):
        branches = method == "extensive" and not relaxed and any(t.integer for t in instance.technologies)
        each = _BYTES_PER_VARIABLE["integer" if branches else "linear"]
        return _BASE_BYTES + each * operation_variables(instance)
    leaves = instance.tree.leaves
    path = _variables(instance, (Part(node_year, None) for node_year in instance.path_node_years(leaves[0])))
    return _BASE_BYTES + _BYTES_PER_VARIABLE["path"] * path * len(leaves)


def memory_limit(config: Config) -> float:
    """Bytes: the setting, or else what the machine or its container has."""
    if config.memory_limit_gb is not None:
        return config.memory_limit_gb * GB
    limit = psutil.virtual_memory().total
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limit = min(limit, int(Path(file).read_text()))
    return limit


def require_memory(config: Config, instance: Instance) -> None:
    method, limit = config.method.name, memory_limit(config)
    if (needed := estimated_bytes(instance, config.method.variant_of, relaxed=config.relaxed)) <= limit:
        return
    least = estimated_bytes(instance, "year_benders")
    fits = f"method=year_benders (about {least / GB:,.1f} GB), " if least <= limit else ""
    raise ConfigError(
        f"method={method} would need about {needed / GB:,.1f} GB of memory for this instance, and the limit "
        f"is {limit / GB:,.1f} GB. Use {fits}a coarser resolution or a smaller tree, or set memory_limit_gb."
    )
