"""One run's record in MLflow. Trouble with it never touches the run: the user is told at the end."""

from __future__ import annotations

import atexit
import json
import math
import os
import re
import subprocess
import sys
import time
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, Literal, Self

import campuszero
from campuszero.errors import describe
from campuszero.runner.config.groups import MlflowTracking, TrackingConfig
from campuszero.runner.config.schema import Config
from campuszero.runner.console.printing import warn
from campuszero.runner.resources.folders import RESULT_FILES, SWEEP_FILES
from campuszero.runner.tracking.fields import LONGEST_NAME, LONGEST_VALUE, parameters, safe_name

RunStatus = Literal["FINISHED", "FAILED", "KILLED"]

_START = f"import sys; sys.path.insert(0, sys.argv[1]); from {__package__}.worker import main; main()"
_INSTALLED_IN = Path(campuszero.__file__).parents[1]


def _out_of_ctrl_cs_reach() -> dict[str, Any]:
    """For `Popen`. Windows has no sessions, and sends Ctrl-C to every process of a console."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}


class _Worker:
    """The process of `worker.py`. It serves every run of this process, and ends with it."""

    _current: _Worker | None = None

    def __init__(self) -> None:
        # -P keeps the working folder off the import path.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(_INSTALLED_IN)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            **_out_of_ctrl_cs_reach(),
        )
        atexit.register(self.close)

    @classmethod
    def shared(cls) -> _Worker:
        if cls._current is None or cls._current._process.poll() is not None:
            cls._current = cls()
        return cls._current

    def send(self, **message: Any) -> None:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # `ask` reports a process that has ended
            self._process.stdin.write(json.dumps(message) + "\n")
            self._process.stdin.flush()

    def ask(self, **message: Any) -> dict[str, Any]:
        assert self._process.stdout is not None
        self.send(**message)
        try:
            return json.loads(self._process.stdout.readline())
        except ValueError:
            return {"run_id": None, "error": "the process that logs to MLflow ended", "notes": []}
        except KeyboardInterrupt:  # the answer that is still to come must not be taken for a later one
            self.close()
            raise

    def close(self) -> None:
        _Worker._current = None
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()  # type: ignore[union-attr]


class Tracker:
    """A context that opens a run, and closes it with the folder's files. With `tracking=none` it is idle."""

    def __init__(
        self, tracking: TrackingConfig, name: str, folder: Path, *, parent: str | None = None
    ) -> None:
        self.status: RunStatus = "FINISHED"
        self._folder, self._key = folder.absolute(), uuid.uuid4().hex
        self._worker, self._is_child = None, parent is not None
        if isinstance(tracking, MlflowTracking):
            self._worker, self._uri = _Worker.shared(), tracking.uri
            tags = {
                "version": metadata.version("campuszero"),
                "folder": str(self._folder),
                "mlflow.source.name": "campuszero",
            }
            if parent:
                tags["mlflow.parentRunId"] = parent
            self._send(
                "start",
                uri=tracking.uri,
                experiment=tracking.experiment,
                name=name[:LONGEST_NAME],
                tags=tags,
                time=_now(),
                environment=dict(os.environ),
            )

    def log_parameters(self, config: Config) -> None:
        self._send("log_parameters", parameters=parameters(config))
        self.tag(**config.tracking.tags)

    def log(self, metrics: Mapping[str, float], step: int = 0) -> None:
        """An infinite bound is left out: MLflow would store it as the largest float."""
        now = _now()
        rows = [
            (safe_name(k), float(value), now, step) for k, value in metrics.items() if math.isfinite(value)
        ]
        self._send("log", metrics=rows, tags={})

    def tag(self, /, **tags: object) -> None:
        known = {name: str(value)[:LONGEST_VALUE] for name, value in tags.items() if value is not None}
        self._send("log", metrics=[], tags=known)

    def end_children(self) -> None:
        """Close the runs of jobs whose process was killed together with its MLflow worker."""
        self._send("end_children")

    def run_id(self) -> str | None:
        """Waits until the run exists. None if it could not be made."""
        return self._worker.ask(key=self._key, action="reply")["run_id"] if self._worker else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._worker is None:
            return
        if isinstance(error, Exception):
            self.status = "FAILED"
            self.tag(status="failed", error=describe(error))
        elif error is not None:
            self.status = "KILLED"
        self._send("attach", paths=_existing(self._folder, (*RESULT_FILES, *SWEEP_FILES)))
        answer = self._worker.ask(key=self._key, action="end", status=self.status)
        for note in () if self._is_child else answer["notes"]:  # A sweep says them once.
            warn(_without_passwords(note))
        if problem := answer["error"]:
            said = f"MLflow at {self._uri} did not take this run ({_gist(problem)})."
            warn(f"{_without_passwords(said)} The results in {self._folder} are not affected.")

    def _send(self, action: str, **arguments: Any) -> None:
        if self._worker is not None:
            self._worker.send(key=self._key, action=action, **arguments)


def _now() -> int:
    return int(time.time() * 1000)


def _existing(folder: Path, names: Iterable[str]) -> list[str]:
    return [str(folder / name) for name in dict.fromkeys(names) if (folder / name).exists()]


def _gist(problem: str) -> str:
    """A failed connection's cause stands at the end of a long message."""
    causes = re.findall(r"\[(?:Errno|WinError) -?\d+\] ([^'\")]+)", problem)
    return causes[-1] if causes else problem.splitlines()[0][:200]


def _without_passwords(text: str) -> str:
    return re.sub(r"://[^/\s]*@", "://", text)
