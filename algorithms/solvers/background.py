"""A solve on a thread of its own, so that the caller's thread can take signals and stop waiting for it.

Python handles a signal only in the main thread, and only while that runs Python. HiGHS can work for minutes
without calling back, and Gurobi keeps Ctrl-C for itself when it is called from the main thread.
"""

import math
import threading
import time
from collections.abc import Callable

from campuszero.algorithms.solvers.interface import Watch

_POLL_SECONDS = 0.1
_THREAD_NAME = "campuszero-solver"


class BackgroundSolve:
    """The watch is asked by the solver's callbacks and by the waiting thread, never by both at once."""

    def __init__(self, watch: Watch | None) -> None:
        self.bounds = -math.inf, math.inf
        """The bound and the best objective, as the solver last told them."""
        self._watch, self._asking = watch, threading.Lock()
        self._stopped_at: float | None = None
        self._ended = threading.Event()
        self._error: BaseException | None = None

    @property
    def was_stopped(self) -> bool:
        return self._stopped_at is not None

    def should_stop(self, bounds: tuple[float, float] | None = None) -> bool:
        """For the solver's callbacks. Once it is true it stays so, and the watch is not asked again."""
        with self._asking:
            self.bounds = bounds or self.bounds
            if not self.was_stopped and self._watch is not None:
                try:
                    stop = self._watch(*self.bounds)
                except Exception as error:  # It must not pass through the solver's own code.
                    self._error, stop = error, True
                if stop:
                    self._stopped_at = time.monotonic()
            return self.was_stopped

    def run(
        self, solve: Callable[[], object], *, cancel: Callable[[], None] | None = None, patience: float
    ) -> bool:
        """Whether the solve ended. One that goes on for `patience` seconds after a stop is left behind.

        `cancel` stops a solver that can be told so from another thread.
        """
        thread = threading.Thread(target=self._solve, args=(solve,), name=_THREAD_NAME, daemon=True)
        try:
            thread.start()
            while not self._ended.wait(_POLL_SECONDS):
                if self.should_stop() and time.monotonic() - (self._stopped_at or 0.0) >= patience:
                    break
        except BaseException:  # as KeyboardInterrupt
            self._stopped_at = time.monotonic()
            if cancel is not None:
                cancel()
            raise
        if self._error is not None:
            raise self._error
        return self._ended.is_set()

    def wait(self) -> None:
        """Until a solve that was left behind has ended."""
        while not self._ended.wait(_POLL_SECONDS):
            pass

    def _solve(self, solve: Callable[[], object]) -> None:
        try:
            solve()
        except BaseException as error:
            self._error = error
        finally:
            self._ended.set()


def is_any_running() -> bool:
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
