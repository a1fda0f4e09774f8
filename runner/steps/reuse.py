"""Solving a problem once: finished solves are reused, and stopped ones resume from their checkpoint.

A finished solve is reused only by the code that made it. A checkpoint also serves later releases.
"""

import json
import logging
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from campuszero.algorithms.method import Method, Monitor, Progress, Result, Seconds, State
from campuszero.algorithms.search import without_bounds
from campuszero.algorithms.settings import PRINTED_PHASES, PathSettings, Settings
from campuszero.model.instance import Instance
from campuszero.model.operation.dispatch import Dispatches, Packed
from campuszero.model.solution.plan import InfeasiblePlanError, checked_plan
from campuszero.runner.steps.cache import ArrayFile, code_digest, digest, locked_entry

log = logging.getLogger(__name__)


class Solved(NamedTuple):
    result: Result
    history: Sequence[Progress]
    reused_from: Path | None
    """The folder of the run that did the solve, if that was another. The times are then that run's."""


class _SignedCheckpoint(ArrayFile):
    """It names the code that wrote it, since a bound that other code proved may be false or outdated."""

    def load(self) -> State | None:
        state = super().load()
        if state is None or str(state.get("code")) == _code():
            return state
        log.info("Other code wrote it, so its lower bound is found again from its cuts.")
        return without_bounds(state)

    def save(self, state: State) -> None:
        super().save({**state, "code": np.array(_code())})


def _code() -> str:
    return code_digest("model", "algorithms")


def solve_once(
    method: Method,
    instance: Instance,
    settings: Settings,
    monitor: Monitor,
    cache_dir: Path | None,
    folder: Path,
) -> Solved:
    """`folder` is this run's, which later runs name as the source. Without `cache_dir`, just solve."""
    name = method.__module__.removeprefix("campuszero.")  # as stored checkpoints have it
    key, *earlier = (
        digest(instance, name, replace(own, threads=1)) for own in (settings, *_released(settings))
    )
    with locked_entry(cache_dir, key, monitor.interrupt) as entry:
        if entry is None:
            return _solve(method, instance, settings, monitor)

        finished = ArrayFile(entry / f"result-{_code()}.npz")
        if (stored := finished.load()) is not None:
            try:
                return _unpack(stored, instance, relaxed=settings.relax)
            except (InfeasiblePlanError, KeyError, ValueError) as error:
                log.warning("The solve kept in %s fails its check (%s), and is done again.", entry, error)

        checkpoint = _SignedCheckpoint(entry / "checkpoint.npz", "Resuming the solve from its checkpoint.")
        for other in (
            ArrayFile(entry.with_name(one[: len(entry.name)]) / "checkpoint.npz") for one in earlier
        ):
            # Only those releases leave a checkpoint unsigned.
            if not checkpoint.path.exists() and (state := other.load()) and "code" not in state:
                checkpoint.take_over(other)
        solved = _solve(method, instance, settings, replace(monitor, checkpoint=checkpoint))
        if solved.result.status != "interrupted":
            finished.save(_pack(solved, folder))
            checkpoint.delete()
        return solved


def _released(settings: Settings) -> list[Settings]:
    """What the same command may have meant before release 0.3, when the phases always had the printed
    constants by default.
    """
    if not isinstance(settings, PathSettings):
        return []
    versions = [replace(settings, relaxation_gap_share=1.0)]
    for name, printed in PRINTED_PHASES.items():
        versions += [replace(version, **{name: printed}) for version in versions]
    return [version for version in dict.fromkeys(versions) if version != settings]


def _solve(method: Method, instance: Instance, settings: Settings, monitor: Monitor) -> Solved:
    history: list[Progress] = []

    def record(progress: Progress) -> None:
        history.append(progress)
        monitor.on_progress(progress)

    return Solved(method(instance, settings, replace(monitor, on_progress=record)), history, None)


def _pack(solved: Solved, folder: Path) -> State:
    result = solved.result
    last = Progress(**{field.name: getattr(result, field.name) for field in fields(Progress)})
    facts = {
        "status": result.status,
        "sizing_years": result.plan.sizing_years if result.plan else (),
        "source": str(folder.absolute()),
        "progress": [asdict(progress) for progress in (*solved.history, last)],
    }
    arrays: dict[str, np.ndarray] = {
        "facts": np.frombuffer(json.dumps(facts, default=float).encode(), dtype=np.uint8)
    }
    if result.plan is not None:
        arrays["units"] = result.plan.units
        for part, dispatch in enumerate((*result.plan.dispatch.packed, *result.plan.in_outages.packed)):
            arrays |= {f"{name}_{part}": values for name, values in dispatch._asdict().items()}
    return arrays


def _unpack(arrays: State, instance: Instance, *, relaxed: bool) -> Solved:
    facts = json.loads(arrays["facts"].tobytes())
    *history, last = map(_progress, facts["progress"])
    plan = None
    if "units" in arrays:
        years = len(instance.node_years)
        parts = range(years + len(instance.window_years))
        dispatch = Dispatches(
            Packed._make(arrays[f"{name}_{part}"] for name in Packed._fields) for part in parts
        )
        plan = checked_plan(instance, arrays["units"], dispatch[:years], dispatch[years:], relaxed=relaxed)
        plan = replace(plan, sizing_years=tuple(facts["sizing_years"]))
        if not np.isclose(plan.costs.total, last.upper_bound, rtol=1e-9, atol=0):
            raise ValueError("the plan's cost is not its upper bound")
    return Solved(Result(**vars(last), status=facts["status"], plan=plan), history, Path(facts["source"]))


def _progress(stored: dict[str, Any]) -> Progress:
    return replace(Progress(**stored), seconds=Seconds(**stored["seconds"]))
