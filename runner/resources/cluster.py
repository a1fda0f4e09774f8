"""A Dask cluster: connecting to it, and giving it tasks that share their data."""

import logging
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

import dask
from distributed import Client, Future, LocalCluster, Worker, WorkerPlugin, get_worker

from campuszero.algorithms.method import Outcome, Shared, Task
from campuszero.errors import ConfigError
from campuszero.model.blas import one_blas_thread
from campuszero.runner.resources.signals import children_ignore_ctrl_c

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 300
"""How long a scheduler may have no worker, as when they wait in a cluster's queue."""
_POLL_SECONDS = 0.2
_MOST_SHARED = 2
"""A solve may hold one within it. The data of earlier ones leave the workers."""


@contextmanager
def connected(
    address: str | None, threads: int, work: str, must_stop: Callable[[], bool] = lambda: False
) -> Iterator[Client]:
    """Without an address, it starts so many workers on this machine. `work` names what they get."""
    with ExitStack() as stack:
        if address is None:
            # joblib's way to start a process. Python's own runs the calling script again in each worker.
            stack.enter_context(dask.config.set({"distributed.worker.multiprocessing-method": "loky"}))
            with children_ignore_ctrl_c():
                cluster = LocalCluster(
                    n_workers=threads,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    silence_logs=logging.ERROR,
                )
            address = stack.enter_context(cluster).scheduler_address
        try:
            client = stack.enter_context(Client(address, timeout=_CONNECT_SECONDS))
            log.info("%s go to the Dask scheduler at %s.", work, address)
            _wait_for_a_worker(client, must_stop)
        except (OSError, ValueError) as error:
            raise ConfigError(
                f"parallel.address: no Dask workers were found at {address} ({error}). Start them, or use "
                "parallel=local."
            ) from None
        yield client


def _wait_for_a_worker(client: Client, must_stop: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _WORKER_SECONDS
    while not (client.nthreads() or must_stop()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"none came in {_WORKER_SECONDS} s")
        time.sleep(_POLL_SECONDS)


class _Data(WorkerPlugin):
    """The scheduler gives a plugin to each worker once, also to one that joins later."""

    def __init__(self, shared: object) -> None:
        self.name, self._pickled = f"campuszero-{uuid.uuid4().hex}", pickle.dumps(shared)

    def setup(self, worker: Worker) -> None:
        one_blas_thread.__enter__()  # Sums then have the same round-off as on the client's machine.
        self.shared = pickle.loads(self._pickled)

    def teardown(self, worker: Worker) -> None:
        one_blas_thread.__exit__()


def _on_worker(work: Callable[[Any, Task], Outcome], name: str, task: Task) -> Outcome:
    data = get_worker().plugins[name]
    assert isinstance(data, _Data)
    return work(data.shared, task)


class DaskCluster:
    """Implements `Cluster`. It connects at the first task, and takes no more once that has failed."""

    def __init__(self, address: str | None, threads: int) -> None:
        self._address, self._threads, self._stack = address, threads, ExitStack()
        self._client: Client | None = None
        self._sent: dict[str, object] = {}
        """By the name of its plugin."""
        self._has_failed = False

    def map(
        self,
        work: Callable[[Shared, Task], Outcome],
        shared: Shared,
        tasks: Sequence[Task],
        must_stop: Callable[[], bool],
    ) -> Iterator[tuple[int, Outcome]]:
        def outcomes(client: Client, name: str) -> Iterator[tuple[int, Outcome]]:
            with self._giving_up():
                futures = client.map(partial(_on_worker, work, name), tasks, pure=False)
                yield from _as_finished(client, futures, must_stop)

        if not (self._has_failed or must_stop()):
            with self._giving_up():
                self._client = client = self._client or self._stack.enter_context(
                    connected(self._address, self._threads, "Subproblems", must_stop)
                )
                return outcomes(client, self._send(client, shared))
        return iter(())

    @contextmanager
    def _giving_up(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # A fault of the work itself comes again on this machine.
            log.debug("The cluster failed.", exc_info=True)
            log.warning("The subproblems are solved on this machine, since the cluster failed: %s", error)
            self._has_failed = True

    def close(self) -> None:
        with self._stack, suppress(OSError):
            if self._client is not None and self._client.status == "running":
                for name in self._sent:
                    self._client.unregister_worker_plugin(name)

    def _send(self, client: Client, shared: object) -> str:
        for name, sent in self._sent.items():
            if sent is shared:
                return name
        if len(self._sent) == _MOST_SHARED:
            client.unregister_worker_plugin(oldest := next(iter(self._sent)))
            del self._sent[oldest]
        self._sent[(data := _Data(shared)).name] = shared
        client.register_plugin(data)
        return data.name


def _as_finished(client: Client, futures: list[Future], must_stop: Callable[[], bool]) -> Iterator[Any]:
    """Positions and results. The scheduler gives the tasks of a lost worker to the others."""
    finished, waiting = queue.SimpleQueue[Future](), {future: at for at, future in enumerate(futures)}
    for future in futures:
        future.add_done_callback(finished.put)
    try:
        while waiting and not must_stop():
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                _wait_for_a_worker(client, must_stop)
                continue
            yield waiting.pop(future), future.result(timeout=_WORKER_SECONDS)
            future.release()
    finally:
        for future in waiting:
            future.release()
