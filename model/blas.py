"""The number of threads in the linear algebra library."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from threadpoolctl import threadpool_limits


class _OneBlasThread:
    """A context in which BLAS has one thread, since its idle ones would spin on the cores that solve.

    That setting is the whole process's, so it lasts until the last thread leaves. threadpoolctl lets only the
    thread that made it undo it, so a thread of its own does both. scikit-learn makes the same setting without
    this care, and is therefore called inside this context.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._limits = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._owner = ThreadPoolExecutor(1)
            self._owner.submit(self._limit).result()  # At every entry, since more libraries may have loaded.
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                with self._owner:
                    self._owner.submit(self._limits.close).result()

    def _limit(self) -> None:
        self._limits.enter_context(threadpool_limits(1, "blas"))


one_blas_thread = _OneBlasThread()
