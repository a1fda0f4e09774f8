"""The process that talks to MLflow. It reads one JSON message a line from `runner.tracking.client`.

In a process of its own, MLflow's seconds of start-up overlap the solve, a slow store delays no iteration,
and a run that is killed outright is still marked so: the pipe closes. It imports nothing of the product.

A message has the `key` of its run, and an `action`: a method of `Record` with its arguments, or `reply`.
Only `reply` and `end` are answered, with the run's id and its first error.
"""

import gc
import json
import os
import queue
import sys
import threading
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    # MLflow's own patience with a server that is down lasts minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
_SQLITE = "sqlite:///"
_LOCK_SECONDS = 120


class Record:
    """One MLflow run. Metrics and tags gather until `flush`, since a batch is far faster than its parts."""

    def __init__(self) -> None:
        self.run_id: str | None = None
        self.error: str | None = None
        self._metrics: list[list[Any]] = []
        self._tags: dict[str, str] = {}
        self._lock: AbstractContextManager[Any] = nullcontext()

    def start(self, uri: str, experiment: str, name: str, tags: dict, time: int, environment: dict) -> None:
        os.environ.update(_DEFAULTS | environment)
        from mlflow import MlflowClient

        artifacts = None
        if uri.startswith(_SQLITE):
            # Processes that create or write one SQLite store at the same time fail, so they take turns.
            store = Path(uri.removeprefix(_SQLITE))
            store.parent.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(f"{store}.lock", timeout=_LOCK_SECONDS)
            artifacts = (store.parent / "mlartifacts").as_uri()
        with self._lock:
            self._client = MlflowClient(uri)
            self._experiment = self._experiment_id(experiment, artifacts)
            self.run_id = self._client.create_run(self._experiment, time, tags, name).info.run_id

    def _experiment_id(self, name: str, artifacts: str | None) -> str:
        from mlflow.exceptions import MlflowException

        if self._client.get_experiment_by_name(name) is None:
            try:
                self._client.create_experiment(name, artifacts)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another job was first
                    raise
        experiment = self._client.get_experiment_by_name(name)
        assert experiment is not None
        return experiment.experiment_id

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
                print(json.dumps({"run_id": record.run_id, "error": record.error}), file=replies, flush=True)
        if action == "end":
            del records[key]
    for record in records.values():
        record.attempt("flush")
        record.attempt("end", status="KILLED")


if __name__ == "__main__":
    gc.set_threshold(20_000)  # MLflow loads faster, and a short run waits for that.
    serve()
    os._exit(0)  # Everything is committed, and MLflow's modules are slow to tear down.
