"""Work kept under a digest of everything that went into it: locked, versioned, and free of pickle."""

import dataclasses
import hashlib
import importlib
import logging
import threading
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import numpy as np
from filelock import FileLock, Timeout

from campuszero.algorithms.method import State
from campuszero.model.keys import is_changed
from campuszero.runner.results import replacing
from campuszero.runner.results.schema.summary import versions

log = logging.getLogger(__name__)

FORMAT = "v1"
"""The subfolder of this layout. A change to the digests or to a checkpoint needs another, and a migration."""
_POLL_SECONDS = 0.2
_ALWAYS_COUNTED = {
    "Site": "budget area discount_factor discount_first_year demand_growth price_escalation "
    "final_purchase_share interim_purchase_share salvage",
    "Technology": "om_cost om_change degradation area integer existing advancement",
    "Generator": "scale",
    "Storage": "losses",
    "Losses": "charge_efficiency discharge_efficiency self_discharge",
    "Conversion": "inputs outputs efficiency running_cost",
    "Branch": "cost efficiency",
    "Advancement": "years additive_efficiency",
    "Factors": "demand price",
    "Prospect": "factors",
    "Outlook": "years",
    "Risk": "weight level",
    "Charge": "on_peak free lookback",
    "Instance": "first_stage",
    "Settings": "gap time_limit relax solver threads",
    "PathSettings": "valid_inequalities two_phase per_path stagnation_iterations stagnation_tolerance "
    "all_cuts_iterations incumbent_iterations prune_share prune_iterations violation_tolerance "
    "master_gap_share",
    "OperatorSettings": "window known_steps epsilon engine",
    "SimulationSettings": "noise noise_in_the_dark replications seed",
}
"""By dataclass: the fields that released digests count even at their defaults. Any other field is left out
while it has its default, so a new one changes no digest, and this table never changes."""


def digest(*values: Any) -> str:
    """A SHA-256 of the content of dataclasses, mappings, sequences, arrays and plain values.

    A dataclass's name and those of its fields count, so renaming one needs a migration.
    """
    hasher = hashlib.sha256()
    for piece in _pieces(values):
        hasher.update(len(piece).to_bytes(8, "little") + piece)
    return hasher.hexdigest()


@cache
def _always_counted(owner: type) -> set[str]:
    return {name for base in owner.__mro__ for name in _ALWAYS_COUNTED.get(base.__name__, "").split()}


def _pieces(value: Any) -> Iterator[bytes]:
    if dataclasses.is_dataclass(value):
        always = _always_counted(cast(Any, type(value)))
        yield type(value).__name__.encode()
        compared = (f for f in dataclasses.fields(value) if f.compare)
        counted = (f.name for f in compared if f.name in always or is_changed(value, f))
        yield from _pieces({name: getattr(value, name) for name in counted})
    elif isinstance(value, Mapping):
        yield from _pieces(sorted(value.items(), key=lambda item: item[0]))
    elif isinstance(value, tuple | list):
        yield f"[{len(value)}]".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, int | float):
        yield repr(int(value) if float(value).is_integer() else float(value)).encode()
    elif value is None or isinstance(value, str | bytes):
        yield repr(value).encode()
    else:
        raise TypeError(f"A {type(value).__name__} has no digest.")


@cache
def code_digest(*packages: str) -> str:
    """Of the packages' source and the libraries' versions, on which finished work depends too."""
    roots = (Path(importlib.import_module(f"campuszero.{package}").__path__[0]) for package in packages)
    sources = [file.read_bytes() for root in roots for file in sorted(root.rglob("*.py"))]
    return digest(sources, versions())[:16]


@dataclasses.dataclass(frozen=True)
class ArrayFile:
    """Named arrays on disk; a `Checkpoint`. Trouble with the file costs time, and never a run."""

    path: Path
    on_load: str = ""
    """What to log when the file is taken up."""

    def load(self) -> State | None:
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
            log.warning("%s is damaged (%s), so its work is done again.", self.path, error)
            return None
        if self.on_load:
            log.info(self.on_load)
        return arrays

    def save(self, state: State) -> None:
        arrays: dict[str, Any] = dict(state)
        try:
            with replacing(self.path) as draft, draft.open("wb") as file:
                np.savez(file, **arrays)  # Compressing would halve a plan, and take over a second.
        except OSError as error:
            log.warning("%s could not be saved (%s), so a later run cannot take it up.", self.path, error)

    def take_over(self, other: "ArrayFile") -> None:
        """Become the other file, if there is one."""
        with suppress(FileNotFoundError):
            other.path.replace(self.path)

    def delete(self) -> None:
        self.path.unlink(missing_ok=True)


@contextmanager
def locked_entry(cache_dir: Path | None, key: str, interrupt: threading.Event) -> Iterator[Path | None]:
    """The folder for `key`, once no other run works in it. None if there is no cache, or on an interrupt."""
    if cache_dir is None:
        yield None
        return
    folder = cache_dir.expanduser() / FORMAT / key[:32]
    lock = _acquire(folder, interrupt)
    try:
        yield folder if lock else None
    finally:
        if lock:
            lock.release()


def _acquire(folder: Path, interrupt: threading.Event) -> FileLock | None:
    told = False
    while not interrupt.is_set():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(folder / ".lock")
            lock.acquire(timeout=_POLL_SECONDS)
        except Timeout:
            if not told:
                log.info("Another run is doing the same work. Waiting for it.")
            told = True
        except OSError as error:
            log.warning("cache_dir cannot be used (%s), so nothing is reused or kept.", error)
            break
        else:
            for draft in folder.glob(".*.part"):  # of a run that was killed while it saved
                draft.unlink()
            return lock
    return None
