"""The size of a model, and the refusal of a solve that cannot fit in memory."""

from contextlib import suppress
from pathlib import Path

import psutil

from model.common import CARRIERS
from model.instance import Block, Instance
from model.technology import HeatTransfer
from runner.config.schema import Config
from runner.errors import ConfigError

GB = 1e9
_BASE_BYTES = 0.4 * GB
_BYTES_PER_VARIABLE = {"linear": 1400, "integer": 3200, "path": 700}
"""Measured with HiGHS: for one program over the whole tree, and for a program for each path."""
_BYTES_PER_BLOCK, _BYTES_PER_BLOCK_STEP = 1e6, 250
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def operation_variables(instance: Instance) -> int:
    """Of the extensive form."""
    return sum(_variables(instance, block) for block in instance.blocks)


def _variables(instance: Instance, block: Block) -> int:
    """A step has purchase, charge, discharge and level by carrier, and the heat of each pump vintage."""
    pumps = (t for t in instance.technologies if isinstance(t, HeatTransfer))
    vintages = sum(min(block.year + bool(t.existing), t.lifetime) for t in pumps)
    return (4 * len(CARRIERS) + vintages) * instance.profiles.steps


def estimated_bytes(instance: Instance, method: str, *, relaxed: bool = False) -> float:
    """Roughly, the peak memory of a solve."""
    if method == "year_benders":
        block = _BYTES_PER_BLOCK + _BYTES_PER_BLOCK_STEP * instance.profiles.steps
        return _BASE_BYTES + len(instance.blocks) * block
    if method in ("extensive", "classical_benders"):
        branches = method == "extensive" and not relaxed and any(t.integer for t in instance.technologies)
        each = _BYTES_PER_VARIABLE["integer" if branches else "linear"]
        return _BASE_BYTES + each * operation_variables(instance)
    leaves = instance.tree.leaves
    path = sum(_variables(instance, block) for block in instance.path_blocks(leaves[0]))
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
    if (needed := estimated_bytes(instance, method, relaxed=config.method.relax)) <= limit:
        return
    least = estimated_bytes(instance, "year_benders")
    fits = f"method=year_benders (about {least / GB:,.1f} GB), " if least <= limit else ""
    raise ConfigError(
        f"method={method} would need about {needed / GB:,.1f} GB of memory for this instance, and the limit "
        f"is {limit / GB:,.1f} GB. Use {fits}a coarser resolution or a smaller tree, or set memory_limit_gb."
    )
