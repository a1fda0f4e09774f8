"""What a run is given, and what it gives back."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from campuszero.algorithms.method import Cluster, Progress, Result
    from campuszero.model.common import Floats
    from campuszero.model.instance import Instance
    from campuszero.runner.config.schema import Config
    from campuszero.runner.results import Summary
    from campuszero.runner.tracking.client import Tracker
    from campuszero.simulation.result import SimulationResult


ShowProgress = Callable[[str, float], None]
"""Takes a line of text, and the share of the work that is done."""


@dataclass(frozen=True, kw_only=True)
class Context:
    """What the steps need from whoever runs them, be that the command or the Python interface."""

    config: Config
    threads: int
    progress: Callable[[str], AbstractContextManager[ShowProgress]]
    """Begins a long piece of work, under a heading."""
    interrupt: threading.Event = field(default_factory=threading.Event)
    on_bounds: Callable[[Progress], None] = lambda progress: None
    """Follows the plan's own solve."""
    cache_dir: Path | None = None
    folder: Path = Path()
    """What later runs name as the source of work that they take from the cache."""
    cluster: Cluster | None = None


@dataclass(frozen=True)
class Job:
    """One run of the command, alone or in a sweep."""

    config: Config
    folder: Path
    working_folder: Path
    """Where the command was given. Relative paths start there, wherever a launcher puts the job."""
    threads: int
    interrupt: threading.Event
    tracker: Tracker
    prefix: str = ""
    """Before each line on the console, for a job of a sweep."""


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """What `runner.run` returns. With `check=true` or `export` only the instance is there."""

    instance: Instance
    folder: Path | None = None
    summary: Summary | None = None
    """result.json: status, bounds, costs, times, and the simulation's and the analysis's figures."""
    units: Floats | None = None
    """Units built, by node-year and technology of the instance. None where there is no plan."""
    result: Result | None = None
    """As the method returned it, with the dispatch. None where `plan=` took the place of a solve."""
    simulation: SimulationResult | None = None

    @property
    def status(self) -> str | None:
        return self.summary.status if self.summary else None

    @property
    def lower_bound(self) -> float | None:
        return self.summary.lower_bound if self.summary else None

    @property
    def upper_bound(self) -> float | None:
        """The plan's expected cost in dollars."""
        return self.summary.upper_bound if self.summary else None

    @property
    def gap(self) -> float | None:
        return self.summary.gap if self.summary else None

    def __repr__(self) -> str:
        """Short, since a notebook prints it."""
        return f"Outcome(status={self.status!r}, upper_bound={self.upper_bound}, folder={self.folder!r})"
