"""Cores, and the joblib back end that replications run on."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import joblib

from campuszero.errors import ConfigError
from campuszero.runner.config.groups import DaskParallel, ParallelConfig
from campuszero.runner.resources.signals import children_ignore_ctrl_c

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 300
"""How long a scheduler may have no worker, as when they wait in a cluster's queue."""


def core_count(parallel: ParallelConfig) -> int:
    """`joblib.cpu_count` respects a container's quota and a scheduler's allocation."""
    return parallel.workers or joblib.cpu_count()


@contextmanager
def replication_workers(parallel: ParallelConfig, threads: int) -> Iterator[int]:
    """Select the back end, and give the number of workers to ask it for. `threads` is this job's share."""
    if not isinstance(parallel, DaskParallel):
        with joblib.parallel_config(backend="threading"):
            yield threads
        return

    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        address = parallel.address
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
            log.info("Replications go to the Dask scheduler at %s.", address)
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except (OSError, ValueError) as error:
            raise ConfigError(
                f"parallel.address: no Dask workers were found at {address} ({error}). Start them, or use "
                "parallel=local."
            ) from None
        with joblib.parallel_config(backend="dask"):
            yield -1
