"""The process that talks to MLflow. It reads one JSON message a line from `runner.tracking.client`.

In a process of its own, MLflow's seconds of start-up overlap the solve, a slow store delays no iteration,
and a run that is killed outright is still marked so: the pipe closes. It imports little of the product.

A message has the `key` of its run, and an `action`: a method of `Record` with its arguments, or `reply`.
Only `reply` and `end` are answered, with the run's id, its first error and its notes.
"""

import gc
import itertools
import json
import os
import queue
import signal
import sys
import threading
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

from filelock import FileLock

from campuszero.runner.tracking.store import ARTIFACTS, SQLITE, follow_move, store_file

_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    # MLflow's own patience with a server that is down lasts minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
_IGNORED = "SIGINT", "SIGBREAK", "SIGTERM", "SIGUSR1", "SIGUSR2"
"""A scheduler may signal every process of a job. This one has the run's end to record, and ends after it."""
_LOCK_SECONDS = 120


class Record:
    """One MLflow run. Metrics and tags gather until `flush`, since a batch is far faster than its parts."""

    def __init__(self) -> None:
        self.run_id: str | None = None
        self.error: str | None = None
        self.notes: list[str] = []
        self._metrics: list[list[Any]] = []
        self._tags: dict[str, str] = {}
        self._lock: AbstractContextManager[Any] = nullcontext()

    def start(self, uri: str, experiment: str, name: str, tags: dict, time: int, environment: dict) -> None:
        os.environ.update(_DEFAULTS | environment)
        from mlflow import MlflowClient

        artifacts, store = None, store_file(uri) if uri.startswith(SQLITE) else None
        if store is not None:
            # Processes that create or write one SQLite store at the same time fail, so they take turns.
            store.parent.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(f"{store}.lock", timeout=_LOCK_SECONDS)
            artifacts = (store.parent / ARTIFACTS).as_uri()
        with self._lock:
            self._client = MlflowClient(uri)
            self._experiment = self._experiment_id(experiment, artifacts)
            if store is not None and (moved := follow_move(store)):
                self.notes.append(
                    f"{store} has moved. Its earlier runs ({moved:,}) now find their artifacts beside it."
                )
            self.run_id = self._client.create_run(self._experiment, time, tags, name).info.run_id

    def _experiment_id(self, name: str, artifacts: str | None) -> str:
        """A deleted experiment keeps its name and takes no runs. Restoring it would bring its own back."""
        names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
        experiments = (self._found_or_created(candidate, artifacts) for candidate in names)
        chosen = wanted = next(experiments)
        if wanted.lifecycle_stage != "active":
            chosen = next(other for other in experiments if other.lifecycle_stage == "active")
            self.notes.append(
                f"The MLflow experiment {name!r} is deleted, so this run is in {chosen.name!r}. Choose "
                "another with tracking.experiment=NAME, or bring it back with `mlflow experiments restore "
                f"--experiment-id {wanted.experiment_id}` and MLFLOW_TRACKING_URI={self._client.tracking_uri}"
            )
        return chosen.experiment_id

    def _found_or_created(self, name: str, artifacts: str | None) -> Any:
        from mlflow.exceptions import MlflowException

        if self._client.get_experiment_by_name(name) is None:
            try:
                self._client.create_experiment(name, artifacts)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another job was first
                    raise
        return self._client.get_experiment_by_name(name)

    def log_parameters(self, parameters: dict[str, str]) -> None:
        from mlflow.entities import Param

        assert self.run_id is not None
        with self._lock:
            self._client.log_batch(self.run_id, params=[Param(*pair) for pair in parameters.items()])

    def log(self, metrics: list[list[Any]], tags: dict[str, str]) -> None:
        self._metrics += metrics
        self._tags |= tags

    def flush(self) -> None:
        from mlflow.entities import Metric, RunTag

        metrics, tags, self._metrics, self._tags = self._metrics, self._tags, [], {}
        if self.run_id is not None and (metrics or tags):
            with self._lock:
                self._client.log_batch(
                    self.run_id,
                    [Metric(*metric) for metric in metrics],
                    tags=[RunTag(*t) for t in tags.items()],
                )

    def attach(self, paths: list[str]) -> None:
        assert self.run_id is not None
        for path in paths:
            with self._lock:
                self._client.log_artifact(self.run_id, path)

    def end_children(self) -> None:
        open_children = f"tags.mlflow.parentRunId = '{self.run_id}' and attributes.status = 'RUNNING'"
        with self._lock:
            for child in self._client.search_runs([self._experiment], open_children):
                self._client.set_terminated(child.info.run_id, "KILLED")

    def end(self, status: str) -> None:
        assert self.run_id is not None
        with self._lock:
            self._client.set_terminated(self.run_id, status)

    def attempt(self, action: str, **arguments: Any) -> None:
        """After a first failure nothing more is logged, but a run that exists is still closed."""
        if self.error is None or (action == "end" and self.run_id is not None):
            try:
                getattr(self, action)(**arguments)
            except Exception as error:
                self.error = self.error or str(error) or type(error).__name__


def serve() -> None:
    replies, sys.stdout = sys.stdout, sys.stderr
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        for line in sys.stdin:
            if line.endswith("\n"):
                lines.put(line)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    records: dict[str, Record] = {}
    while (line := lines.get()) is not None:
        message = json.loads(line)
        key, action = message.pop("key"), message.pop("action")
        record = records.setdefault(key, Record())
        if action != "reply":
            record.attempt(action, **message)
        if action != "log" or lines.empty():
            record.attempt("flush")
        if action in ("reply", "end"):
            with suppress(OSError):
                answer = {"run_id": record.run_id, "error": record.error, "notes": record.notes}
                print(json.dumps(answer), file=replies, flush=True)
        if action == "end":
            del records[key]
    for record in records.values():
        record.attempt("flush")
        record.attempt("end", status="KILLED")


def main() -> None:
    for name in _IGNORED:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    gc.set_threshold(20_000)  # MLflow loads faster, and a short run waits for that.
    serve()
    os._exit(0)  # Everything is committed, and MLflow's modules are slow to tear down.
