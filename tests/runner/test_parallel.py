import sys
from pathlib import Path

import numpy as np
import pytest

from campuszero.errors import ConfigError
from campuszero.runner.resources import parallel
from campuszero.runner.steps.cache import ArrayFile
from tests.runner.harness import UNTRACKED, free_port, result_of, started, tiny_run

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("workplace")

MONTE_CARLO = "simulation=monte_carlo", "simulation.noise=pink"


def test_a_local_dask_cluster_gives_the_same_numbers():
    local = tiny_run(*MONTE_CARLO, "simulation.replications=3", "reuse=false")
    on_dask = tiny_run(*MONTE_CARLO, "simulation.replications=3", "reuse=false", "parallel=dask")
    assert "Dask scheduler at tcp://127.0.0.1" in (on_dask.folder / "run.log").read_text()
    assert np.array_equal(on_dask.simulation.outcomes, local.simulation.outcomes)


def test_a_scheduler_that_is_down_loses_no_plan(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.3)
    with pytest.raises(ConfigError, match="no Dask workers were found"):
        tiny_run(
            *MONTE_CARLO,
            "parallel=dask",
            f"parallel.address=tcp://127.0.0.1:{free_port()}",
            "hydra.run.dir=here",
        )
    assert result_of("here")["status"] == "optimal"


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
