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
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from campuszero.algorithms.method import State
from campuszero.runner.results import replacing
from campuszero.runner.results.schema.summary import versions

log = logging.getLogger(__name__)

FORMAT = "v1"
"""The subfolder of this layout. A change to the digests or to a checkpoint needs another, and a migration."""
_POLL_SECONDS = 0.2
_LATER_FIELDS = {
    *("import_limit_mw", "export_limit_mw", "demand_charge", "no_spill", "repeatable_final_year"),
    *("emission_factor", "emission_factor_change", "emission_limit", "export_credit", "export_price"),
    *("carbon_price", "offset_price", "amount", "start_year", "tariff"),
    *("existing_years", "max_units", "buildable", "store", "power_mw"),
    *("requires", "first_year", "lead_time", "grant", "committed"),
    "existing_om_cost",
    *("ties", "noise_scale", "follow_plan"),
    *("outlook", "outlooks", "recorded", "risk", "subproblems"),
}
"""Fields that this layout began without. At their defaults they are left out, which keeps the digests."""


def digest(*values: Any) -> str:
    """A SHA-256 of the content of dataclasses, mappings, sequences, arrays and plain values.

    A dataclass's name and those of its fields count, so a new field belongs in `_LATER_FIELDS`.
    """
    hasher = hashlib.sha256()
    for piece in _pieces(values):
        hasher.update(len(piece).to_bytes(8, "little") + piece)
    return hasher.hexdigest()


def _counts(field: dataclasses.Field, owner: Any) -> bool:
    if field.name not in _LATER_FIELDS:
        return True
    value = getattr(owner, field.name)
    return bool(value) if field.default is dataclasses.MISSING else value != field.default


def _pieces(value: Any) -> Iterator[bytes]:
    if dataclasses.is_dataclass(value):
        yield type(value).__name__.encode()
        yield from _pieces(
            {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if _counts(f, value)}
        )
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
