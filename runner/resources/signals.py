"""Ctrl-C and SIGTERM ask a run to stop, so that it can write what it has."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
"""The last is Ctrl-Break, on Windows."""
_ECHO_SECONDS = 1.0
"""A wrapper such as make passes on a signal that the terminal has sent too. That is not a second one."""
_POLL_SECONDS = 0.2


@contextmanager
def catching_signals(
    on_first: Callable[[], None] | None = None, interrupt: threading.Event | None = None
) -> Iterator[threading.Event]:
    """The first signal sets the event, and a later Ctrl-C raises `KeyboardInterrupt`."""
    interrupt, first = interrupt or threading.Event(), None
    if threading.current_thread() is not threading.main_thread():  # only that thread receives signals
        yield interrupt
        return

    def handle(number: int, frame: object) -> None:
        nonlocal first
        if first is None:
            first = time.monotonic()
            interrupt.set()
            if on_first is not None:
                on_first()
        elif number == signal.SIGINT and time.monotonic() - first > _ECHO_SECONDS:
            raise KeyboardInterrupt

    previous = {number: signal.signal(number, handle) for number in _SIGNALS}
    try:
        yield interrupt
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def putting_off_timeout(interrupt: threading.Event) -> Iterator[None]:
    """submitit's notice of a timeout or a preemption sets the event, and reaches submitit only at the end.

    Its own handler ends the job on the spot, after queueing it again if `max_num_timeout` allows.
    """
    number = getattr(signal, f"SIG{os.environ.get('SUBMITIT_PREEMPT_SIGNAL', 'USR2')}", None)
    if number is None or "SUBMITIT_FOLDER" not in os.environ:
        yield
        return
    noticed = False

    def handle(number: int, frame: object) -> None:
        nonlocal noticed
        noticed = True
        interrupt.set()

    previous = signal.signal(number, handle)
    try:
        yield
    finally:
        signal.signal(number, previous)
        if noticed and callable(previous):
            previous(number, None)


def ignore_signals() -> None:
    """For a worker between jobs. If a signal ended it, joblib would kill the others as they save."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def children_ignore_ctrl_c() -> Iterator[None]:
    """Processes started within inherit this, and leave it to the run to end them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def watching(stop_file: Path, interrupt: threading.Event) -> Iterator[None]:
    """Set `interrupt` once the file exists. A file reaches jobs on other machines, as a signal does not."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(_POLL_SECONDS):
            if stop_file.exists():
                interrupt.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
