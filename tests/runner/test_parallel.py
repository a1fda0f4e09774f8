import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from campuszero.algorithms import year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.subproblems import solve as solving
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.errors import ConfigError
from campuszero.runner.steps.cache import ArrayFile
from tests.networks import random_network, with_recorded
from tests.runner.harness import UNTRACKED, free_port, result_of, started, tiny_run

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("workplace")

MONTE_CARLO = "simulation=monte_carlo", "simulation.noise=pink"


@pytest.mark.slow
def test_a_local_dask_cluster_gives_the_same_numbers():
    local = tiny_run(*MONTE_CARLO, "simulation.replications=3", "reuse=false")
    on_dask = tiny_run(*MONTE_CARLO, "simulation.replications=3", "reuse=false", "parallel=dask")
    assert "Dask scheduler at tcp://127.0.0.1" in (on_dask.folder / "run.log").read_text()
    assert np.array_equal(on_dask.simulation.outcomes, local.simulation.outcomes)
    assert np.array_equal(on_dask.units, local.units)
    assert on_dask.result.counters["cluster_solves"] == local.result.counters["block_solves"]


def test_a_scheduler_that_is_down_loses_no_plan(monkeypatch):
    monkeypatch.setattr("campuszero.runner.resources.cluster._CONNECT_SECONDS", 0.3)
    with pytest.raises(ConfigError, match="no Dask workers were found"):
        tiny_run(
            *MONTE_CARLO,
            "parallel=dask",
            f"parallel.address=tcp://127.0.0.1:{free_port()}",
            "hydra.run.dir=here",
        )
    assert result_of("here")["status"] == "optimal"
    assert "The subproblems are solved on this machine" in Path("here/run.log").read_text()


@pytest.fixture
def two_workers():
    """In this process, with its compiled code."""
    here = {"processes": False, "host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **here) as workers:
        yield workers


def solved_on(workers, instance, on_progress=lambda progress: None):
    from campuszero.runner.resources.cluster import DaskCluster

    with closing(DaskCluster(workers.scheduler_address, 1)) as cluster:
        return year_benders.solve(instance, Settings(), Monitor(cluster=cluster, on_progress=on_progress))


@pytest.mark.slow
def test_the_data_go_once_to_each_worker_and_one_that_is_replaced_changes_no_number(two_workers, monkeypatch):
    instance = with_recorded(random_network(3, steps=6), 3, 2)
    local, built, build = year_benders.solve(instance, Settings(), Monitor()), [], SubproblemClasses.__init__
    monkeypatch.setattr(
        SubproblemClasses, "__init__", lambda *given, **named: built.append(build(*given, **named))
    )

    def replace_a_worker(progress):
        if progress.iteration == 2 and len(built) == 3:
            two_workers.sync(two_workers.workers[0].close)
            two_workers.scale(3)
            two_workers.wait_for_workers(2)

    remote = solved_on(two_workers, instance, replace_a_worker)
    assert remote.counters["cluster_solves"] == local.counters["block_solves"] > 20
    assert np.array_equal(remote.plan.units, local.plan.units)
    assert (remote.lower_bound, remote.upper_bound) == (local.lower_bound, local.upper_bound)
    assert len(built) == 1 + 3  # the client and three workers
    assert not [name for name in two_workers.scheduler.worker_plugins if "campuszero" in name]


@pytest.mark.slow
def test_what_needs_an_lp_solver_stays_on_this_machine(two_workers, monkeypatch):
    monkeypatch.setattr(solving, "_INTERIOR_POINT_ATTEMPTS", ())
    monkeypatch.setattr("campuszero.algorithms.subproblems.evaluation.solve_inexactly", lambda *_: None)
    result = solved_on(two_workers, random_network(3, steps=6))
    assert result.status == "optimal" and "cluster_solves" not in result.counters
    assert result.counters["blocks_passed_to_solver"] >= result.counters["block_solves"] > 0


def test_a_solve_whose_workers_are_all_lost_goes_on_here_and_says_so(two_workers, monkeypatch, caplog):
    monkeypatch.setattr("campuszero.runner.resources.cluster._WORKER_SECONDS", 1)
    instance = random_network(3, steps=6)

    def lose_all(progress):
        for worker in two_workers.workers.values() if progress.iteration == 2 else ():
            two_workers.sync(worker.close)

    result = solved_on(two_workers, instance, lose_all)
    assert 0 < result.counters["cluster_solves"] < result.counters["block_solves"]
    assert result.upper_bound == year_benders.solve(instance, Settings(), Monitor()).upper_bound
    assert "solved on this machine, since the cluster failed" in caplog.text


@pytest.mark.slow
def test_a_killed_dask_worker_changes_no_number(monkeypatch):
    port, dask = free_port(), (sys.executable, "-m", "dask")
    address, size = f"tcp://127.0.0.1:{port}", (*MONTE_CARLO, "simulation.replications=200")
    quiet = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    worker = *dask, "worker", address, "--no-nanny", "--nthreads", "1", *quiet
    with (
        started(*dask, "scheduler", "--port", str(port), *quiet),
        started(*worker) as doomed,
        started(*worker),
    ):
        with distributed.Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        save = ArrayFile.save

        def save_and_kill(file, state):
            save(file, state)
            if len(state.get("labels", ())) >= 10:
                doomed.kill()

        monkeypatch.setattr(ArrayFile, "save", save_and_kill)
        on_dask = tiny_run(*size, "parallel=dask", f"parallel.address={address}")
        assert doomed.poll() is not None
    local = tiny_run(*size, f"plan={on_dask.folder}", "reuse=false", "parallel.workers=2")
    assert on_dask.simulation.replications == 200
    assert np.array_equal(on_dask.simulation.outcomes, local.simulation.outcomes)


@pytest.mark.slow
def test_dask_serves_a_script_with_no_main_guard_beside_its_own_modules():
    for name in "data", "model", "simulation":
        Path(f"{name}.py").write_text("")
    overrides = [*UNTRACKED, *MONTE_CARLO, "simulation.replications=2", "parallel=dask"]
    Path("study.py").write_text(
        f"import runner\nprint('The script begins.')\nrunner.run({[*overrides, 'hydra.run.dir=here']})"
    )
    with started(sys.executable, "study.py") as script:
        assert script.wait(180) == 0, Path("started.log").read_text()
    assert Path("started.log").read_text().count("The script begins.") == 1
    assert result_of("here")["simulation"]["replications"] == 2
