"""Cores, and the workers that subproblems and replications run on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import joblib

from campuszero.runner.config.groups import DaskParallel, ParallelConfig

if TYPE_CHECKING:  # A config's error loads this module, and is to load no SciPy.
    from campuszero.algorithms.method import Cluster


def core_count(parallel: ParallelConfig) -> int:
    """`joblib.cpu_count` respects a container's quota and a scheduler's allocation."""
    return parallel.workers or joblib.cpu_count()


@contextmanager
def subproblem_workers(parallel: ParallelConfig, threads: int) -> Iterator[Cluster | None]:
    """None leaves the subproblems to this machine's threads. `threads` is this job's share."""
    if not isinstance(parallel, DaskParallel):
        yield None
        return
    from campuszero.runner.resources.cluster import DaskCluster

    with closing(DaskCluster(parallel.address, threads)) as cluster:
        yield cluster


@contextmanager
def replication_workers(parallel: ParallelConfig, threads: int) -> Iterator[int]:
    """Select joblib's back end, and give the number of workers to ask it for."""
    if not isinstance(parallel, DaskParallel):
        with joblib.parallel_config(backend="threading"):
            yield threads
        return
    from campuszero.runner.resources.cluster import connected

    with connected(parallel.address, threads, "Replications"), joblib.parallel_config(backend="dask"):
        yield -1
