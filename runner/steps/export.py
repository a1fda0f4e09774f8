"""`export=FILE`: write the extensive form, and stop."""

import tempfile
from pathlib import Path

from campuszero.algorithms.export import write_model
from campuszero.errors import ConfigError
from campuszero.runner.config.schema import Config
from campuszero.runner.console.logs import logging_to
from campuszero.runner.console.printing import show, warn
from campuszero.runner.inputs import load_inputs
from campuszero.runner.job import Outcome
from campuszero.runner.resources.memory import GB, estimated_bytes, memory_limit


def export(config: Config, given: Path) -> Outcome:
    path = given.expanduser()
    if path.is_dir() or not path.parent.is_dir():
        raise ConfigError(f"export={given} must be a file in a folder that exists. Make the folder first.")
    with logging_to(None):
        inputs = load_inputs(config)
    for note in inputs.notes:
        show(f"Note: {note}")
    for warning in inputs.warnings:
        warn(warning)
    needed, limit = estimated_bytes(inputs.instance, "extensive", relaxed=True), memory_limit(config)
    if needed > limit:
        raise ConfigError(
            f"export would need about {needed / GB:,.1f} GB of memory for this instance, and the limit is "
            f"{limit / GB:,.1f} GB. Use a coarser resolution or a smaller tree, or set memory_limit_gb."
        )
    with tempfile.TemporaryDirectory(prefix=".export-", dir=path.parent) as folder:
        draft = Path(folder, "model" + path.suffix.lower())
        columns, rows = write_model(inputs.instance, draft, relaxed=config.relaxed)
        draft.replace(path)
    show(f"Wrote {path}, with {columns:,} columns and {rows:,} rows. Its objective is in dollars.")
    return Outcome(inputs.instance)
