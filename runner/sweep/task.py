"""What a launcher calls for each job of a sweep, in this process, a worker or a cluster's node."""

import os
import sys
import threading
from collections.abc import Sequence
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from campuszero.errors import describe
from campuszero.runner.config.compose import resolve
from campuszero.runner.config.groups import TrackingConfig
from campuszero.runner.config.schema import validate
from campuszero.runner.console.printing import dollars, percent, show
from campuszero.runner.job import Job, Outcome
from campuszero.runner.resources.folders import ERROR, RESULT_FILES, STOP, mark_finished, set_aside
from campuszero.runner.resources.parallel import core_count
from campuszero.runner.resources.signals import catching_signals, putting_off_timeout, watching
from campuszero.runner.tracking.client import Tracker


@dataclass(frozen=True)
class Task:
    """A job leaves its outcome in its folder and raises no error of its own, so that the others finish."""

    sweep_folder: Path
    working_folder: Path
    names: Sequence[str]
    """By job number."""
    threads: int | None
    tracking: TrackingConfig
    parent_run: str | None
    driver_pid: int
    """A signal to this process stops the whole sweep, and one to any other its own job."""

    def __call__(self, composed: DictConfig) -> None:
        if not (self.sweep_folder / STOP).exists():
            interrupt = threading.Event()
            with putting_off_timeout(interrupt):
                self._attempt(composed, interrupt)

    def _attempt(self, composed: DictConfig, interrupt: threading.Event) -> None:
        hydra = HydraConfig.get()
        folder, prefix = Path(hydra.runtime.output_dir), f"[{hydra.job.num}] "
        show(f"{prefix}{self.names[hydra.job.num]}")
        try:
            set_aside(folder, RESULT_FILES)  # of an attempt that was killed, or that a cluster queued again
            outcome = self._run(composed, self.names[hydra.job.num], folder, prefix, interrupt)
        except Exception as error:
            show(f"{prefix}Failed: {describe(error)}", sys.stderr)
            record_failure(folder, describe(error))
        else:
            cost = (
                f": {dollars(outcome.upper_bound)}, gap {percent(outcome.gap)}" if outcome.upper_bound else ""
            )
            show(f"{prefix}Ended {outcome.status or 'with an edited plan'}{cost}.")

    def _run(
        self, composed: DictConfig, name: str, folder: Path, prefix: str, interrupt: threading.Event
    ) -> Outcome:
        stop_file = self.sweep_folder / STOP
        with (
            chdir(self.working_folder),
            catching_signals(stop_file.touch if os.getpid() == self.driver_pid else None, interrupt),
            watching(stop_file, interrupt),
            Tracker(self.tracking, name, folder, parent=self.parent_run) as tracker,
        ):
            config = validate(resolve(composed))
            tracker.log_parameters(config)
            from campuszero.runner.pipeline import execute  # while MLflow loads

            threads = self.threads or core_count(config.parallel)
            return execute(Job(config, folder, self.working_folder, threads, interrupt, tracker, prefix))


def record_failure(folder: Path, message: str) -> None:
    (folder / ERROR).write_text(message + "\n", encoding="utf-8")
    mark_finished(folder)
