"""The command line, the pipeline and everything that it writes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from campuszero.runner.job import Outcome


def run(overrides: str | Sequence[str] = ()) -> Outcome:
    """One run, as the command line makes it: `run(["site.budget=25e6", "resolution=4h"])`.

    An infeasible problem is an outcome. Bad settings or inputs raise a `ValueError` that names the cure.
    """
    from campuszero.runner.config.compose import Composer, is_sweep
    from campuszero.runner.config.words import split
    from campuszero.runner.errors import ConfigError
    from campuszero.runner.single import run_single

    composer = Composer()
    composed = composer.compose(split(overrides) if isinstance(overrides, str) else overrides)
    if is_sweep(composed):
        raise ConfigError(
            "These settings are a sweep. Run it from the command line, or call run() in a loop."
        )
    return run_single(composer, composed)
