"""The command line, the steps that it shares with the Python interface, and everything that they write."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from campuszero.runner.config.words import Settings
    from campuszero.runner.job import Outcome

_RUNNING = threading.RLock()


def run(overrides: Settings = ()) -> Outcome:
    """Make one whole run as the command does: print its progress, write its folder and log it to MLflow.

    Calls from several threads take turns. An infeasible problem raises nothing: its `status` says so.

    Parameters
    ----------
    overrides : dict, list of str or str
        As for `load`.

    Returns
    -------
    Outcome
        It has `status`, `lower_bound`, `upper_bound`, `gap` and `summary` as a `Plan` has them, and the run's
        `folder`, which `read` opens.

    Examples
    --------
    >>> import campuszero as cz
    >>> outcome = cz.run("resolution=24h tree.stages=1 site.budget=100e6 tracking=none")  # doctest: +ELLIPSIS
    Note: ...
    >>> cz.read(outcome.folder).status
    'optimal'
    """
    from campuszero.runner.config.compose import Composer, single_run
    from campuszero.runner.config.words import as_overrides
    from campuszero.runner.single import run_single

    with _RUNNING:
        composer = Composer()
        return run_single(composer, single_run(composer, as_overrides(overrides)))
