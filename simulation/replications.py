"""Replications through joblib, with progress, interruption and checkpoints."""

import json
import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress, takewhile
from typing import NamedTuple, Protocol

import joblib
import numpy as np

from campuszero.model.campus.profiles import Profiles
from campuszero.model.common import Floats
from campuszero.simulation.episodes import Episode, episodes_in, worst
from campuszero.simulation.failures import Failures
from campuszero.simulation.horizon import RollingHorizon
from campuszero.simulation.metrics import METRICS, emission_limits, metric_names, path_metrics, year_totals
from campuszero.simulation.result import ScenarioPath, SimulationResult
from campuszero.simulation.window import Flows

log = logging.getLogger(__name__)

_STATE_VERSION = 1
_WORK_PER_SAVE = 20
"""A checkpoint follows each replication, unless saving would then take over a twentieth of the time."""


class Future(NamedTuple):
    """One replication."""

    realise: Callable[[], Sequence[Profiles]]
    """Gives its demand and weather, for each year of the horizon."""
    failures: Failures | None = None


class _Outcome(NamedTuple):
    metrics: Floats
    """By path."""
    episodes: list[Episode]


class Checkpoint(Protocol):
    """Keeps one simulation's finished replications. The keeper sees to it that all inputs are the same,
    except that the number of replications may change."""

    def load(self) -> Mapping[str, np.ndarray] | None: ...

    def save(self, state: Mapping[str, np.ndarray]) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Execution:
    """How replications are run. None of it changes their numbers."""

    workers: int = 1
    """Threads, unless `joblib.parallel_config` selects another back end. -1 is all that it has."""
    on_progress: Callable[[int, int], None] = lambda finished, requested: None
    """Called in the caller's thread, at the start and after each replication."""
    interrupt: threading.Event = field(default_factory=threading.Event)
    """Once set, the simulation soon returns the replications that are finished."""
    checkpoint: Checkpoint | None = None


def replicate(
    horizon: RollingHorizon, replications: Mapping[str, Future], execution: Execution
) -> SimulationResult:
    """Run the labelled replications that the checkpoint does not hold."""
    started, tree = time.monotonic(), horizon.instance.tree
    ledger = _Ledger(execution.checkpoint, len(tree.leaves), metric_names(horizon.instance))
    waiting = {label: future for label, future in replications.items() if label not in ledger.outcomes}
    finished = resumed = len(replications) - len(waiting)
    if resumed:
        log.info("Resuming the simulation: %d of %d replications are finished.", resumed, len(replications))

    execution.on_progress(finished, len(replications))
    try:
        for label, outcome in _run(horizon, waiting, execution):
            if outcome is not None:
                ledger.add(label, outcome)
                finished += 1
                execution.on_progress(finished, len(replications))
    finally:
        ledger.save()

    labels = tuple(label for label in replications if label in ledger.outcomes)
    outcomes = ledger.stack(labels)
    known = np.isfinite(outcomes.sum(axis=(0, 1)))
    if not known.all():
        log.info("Some replications are from an earlier release, so the metrics that it lacked are left out.")
    return SimulationResult(
        labels=labels,
        paths=tuple(ScenarioPath(n.number, tree.path_label(n), n.probability) for n in tree.leaves),
        outcomes=outcomes[:, :, known],
        requested=len(replications),
        resumed=resumed,
        seconds=time.monotonic() - started,
        metrics=tuple(compress(ledger.metrics, known)),
        emission_limits=emission_limits(horizon.instance),
        episodes=worst(one for one in ledger.episodes if one.replication in labels),
    )


def _run(
    horizon: RollingHorizon, waiting: Mapping[str, Future], execution: Execution
) -> Iterator[tuple[str, _Outcome | None]]:
    """Outcomes as they finish. Work is handed out only as workers come free."""
    stop = _Stop(execution.interrupt)
    wanted = takewhile(lambda _: not stop.is_set(), waiting.items())
    parallel = joblib.Parallel(
        execution.workers, prefer="threads", return_as="generator_unordered", batch_size=1
    )
    return parallel(joblib.delayed(_replication)(horizon, label, future, stop) for label, future in wanted)


def _replication(
    horizon: RollingHorizon, label: str, future: Future, stop: "_Stop"
) -> tuple[str, _Outcome | None]:
    totals, episodes = [], list[Episode]()
    for node_year, span, decisions in horizon.dispatch(future.realise(), future.failures):
        if stop.is_set():
            return label, None
        totals.append(year_totals(span, decisions))
        if isinstance(decisions, Flows):
            episodes = worst([*episodes, *episodes_in(label, node_year, span.realised, decisions.unmet)])
    return label, _Outcome(path_metrics(horizon.instance, totals), episodes)


class _Stop:
    """An interrupt that can be sent to a worker. In another process it is never set."""

    def __init__(self, event: threading.Event | None = None) -> None:
        self._event = event

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Stop, ()

    def is_set(self) -> bool:
        return self._event is not None and self._event.is_set()


class _Ledger:
    """The outcomes so far, by label, kept in step with the checkpoint."""

    def __init__(self, checkpoint: Checkpoint | None, paths: int, metrics: tuple[str, ...]) -> None:
        self.outcomes: dict[str, Floats] = {}
        self.episodes: list[Episode] = []
        self.metrics, self._checkpoint, self._shape = metrics, checkpoint, (paths, len(metrics))
        state = None if checkpoint is None else checkpoint.load()
        if state is not None:
            shapes = self._shape, (paths, len(METRICS))  # The first release kept the paper's metrics alone.
            if state.get("version") == _STATE_VERSION and state["outcomes"].shape[1:] in shapes:
                lacking = (0, 0), (0, 0), (0, len(metrics) - state["outcomes"].shape[2])
                outcomes = np.pad(state["outcomes"], lacking, constant_values=np.nan)
                self.outcomes = dict(zip(state["labels"].tolist(), outcomes, strict=True))
                self.episodes = [*map(Episode._make, json.loads(str(state.get("episodes", "[]"))))]
                if "episodes" not in state:
                    log.info("Those from an earlier release have no dates for their unmet demand.")
            else:
                log.warning(
                    "The checkpoint is of another simulation or version. Starting from the beginning."
                )
        self._saved, self._due = len(self.outcomes), 0.0

    def add(self, label: str, outcome: _Outcome) -> None:
        self.outcomes[label] = outcome.metrics
        self.episodes += outcome.episodes
        if time.monotonic() >= self._due:
            self.save()

    def stack(self, labels: Sequence[str]) -> Floats:
        return np.array([self.outcomes[label] for label in labels]).reshape(-1, *self._shape)

    def save(self) -> None:
        if self._checkpoint is None or self._saved == len(self.outcomes):
            return
        started, labels = time.monotonic(), list(self.outcomes)
        self._checkpoint.save(
            {
                "version": np.array(_STATE_VERSION),
                "labels": np.array(labels),
                "outcomes": self.stack(labels),
                "episodes": np.array(json.dumps(self.episodes)),
            }
        )
        self._saved, self._due = len(labels), started + _WORK_PER_SAVE * (time.monotonic() - started)
