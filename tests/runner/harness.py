"""Small runs, and ways to look at what they left."""

import csv
import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

import campuszero as cz
from campuszero import runner
from campuszero.runner.config.compose import Composer, resolve
from campuszero.runner.config.schema import validate

TINY = [
    *("tree.stages=1", "tree.years_per_stage=2", "resolution=24h", "site.budget=300e6", "method.relax=true"),
    *("report=false", "parallel.workers=1"),
]
"""The example campus for two years. Later overrides take the place of these."""
UNTRACKED = [*TINY, "tracking=none"]
COMMAND = [sys.executable, "-c", "import sys; from campuszero.runner.cli import main; sys.exit(main())"]


def config_of(*overrides, folder=None):
    return validate(resolve(Composer(folder).compose(overrides)))


def tiny_run(*overrides):
    return runner.run([*UNTRACKED, *overrides])


def assert_brackets_optimum(folder, overrides, optimum, method):
    files = f"site={folder}/site.yaml", f"technologies={folder}/technologies.yaml", f"site.data_dir={folder}"
    summary = cz.plan(cz.load([*files, f"method={method}", *overrides.split(), "method.gap=1e-5"])).summary
    assert summary.status == "optimal"
    assert summary.raw_lower_bound <= optimum * (1 + 2e-6) and optimum * (1 - 2e-6) <= summary.upper_bound


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def result_of(folder):
    return json.loads(Path(folder, "result.json").read_text())


def tracked_runs(experiment="campuszero", uri=None):
    from mlflow import MlflowClient

    client = MlflowClient(uri or f"sqlite:///{Path('mlflow.db').absolute()}")
    found = client.get_experiment_by_name(experiment)
    return client, client.search_runs([found.experiment_id], order_by=["attributes.start_time ASC"])


def free_port():
    """A loopback port that was just opened and closed, so nothing listens on it."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the wait timed out"
        time.sleep(0.05)
    return found


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def started(*command, log="started.log"):
    """A process that is ended with its children when the test is over."""
    with Path(log).open("a") as output:
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT, start_new_session=True)
        try:
            yield process
        finally:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        child.kill()
                process.kill()
            process.wait()
