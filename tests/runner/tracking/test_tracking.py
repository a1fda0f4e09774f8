import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlencode

import pytest

from campuszero import runner
from campuszero.errors import InputError
from campuszero.runner.cli import main
from campuszero.runner.tracking.client import Tracker, _out_of_ctrl_cs_reach, _Worker
from campuszero.runner.tracking.fields import parameters
from tests.runner.harness import (
    TINY,
    config_of,
    free_port,
    is_listening,
    result_of,
    rows_of,
    started,
    tracked_runs,
    wait_for,
)

pytestmark = pytest.mark.usefixtures("workplace")


def test_runs_are_logged_as_what_they_were():
    outcome = runner.run([*TINY, "method.gap=1e-4"])
    runner.run([*TINY, "method.gap=1e-4"])
    runner.run([*TINY, "method.time_limit=0"])
    with pytest.raises(InputError):
        runner.run([*TINY, "site.profiles=absent.csv"])
    client, (solved, reused, no_plan, failed) = tracked_runs()
    assert [run.info.status for run in (solved, reused, no_plan, failed)] == ["FINISHED"] * 2 + ["FAILED"] * 2

    assert solved.info.run_name.endswith("method.gap=1e-4")
    assert solved.data.tags["input_hash"] == outcome.summary.input_hash
    assert solved.data.tags["version"] == outcome.summary.versions["campuszero"]
    assert solved.data.metrics["upper_bound"] == outcome.upper_bound
    assert solved.data.metrics["seconds.total"] == outcome.summary.seconds.total
    searched = "params.method = 'year_benders' and params.`site.budget` = '300000000'"
    assert len(client.search_runs([solved.info.experiment_id], searched)) == 4

    curve = {
        point.step: point.value for point in client.get_metric_history(solved.info.run_id, "lower_bound")
    }
    written = rows_of(outcome.folder / "convergence.csv")
    assert curve == {
        int(row["iteration"]): float(row["lower_bound"]) for row in written if row["lower_bound"]
    }
    assert len(curve) > 2
    artifacts = {artifact.path for artifact in client.list_artifacts(solved.info.run_id)}
    assert {"result.json", "plan.csv", "dispatch.parquet"} <= artifacts
    assert {path.name for path in Path().iterdir()} <= {
        *("mlflow.db", "mlflow.db.lock", "mlartifacts", "outputs", ".campuszero")
    }

    assert reused.data.tags["origin"] == "reused"
    assert not [name for name in reused.data.metrics if "seconds" in name]
    assert "upper_bound" not in no_plan.data.metrics
    assert all(math.fabs(value) < 1e300 for value in no_plan.data.metrics.values())
    assert "absent.csv" in failed.data.tags["error"]


def test_a_server_that_is_down_is_reported_without_its_password(capsys):
    uri = f"http://me:secret@127.0.0.1:{free_port()}"
    assert main([*TINY, f"tracking.uri={uri}", "hydra.run.dir=here"]) == 0
    assert result_of("here")["status"] == "optimal"
    told = capsys.readouterr().err
    assert "did not take this run (Connection refused)" in told
    assert "secret" not in told + "".join(
        Path("here", name).read_text() for name in ("details.json", "run.log")
    )


@pytest.mark.slow
def test_a_deleted_experiment_costs_no_run_and_its_cure_is_named(capsys):
    runner.run(TINY)
    client, (first,) = tracked_runs()
    client.delete_experiment(first.info.experiment_id)
    runner.run(TINY)
    assert [run.info.status for run in tracked_runs("campuszero-2")[1]] == ["FINISHED"]
    told = capsys.readouterr().err
    assert "'campuszero' is deleted, so this run is in 'campuszero-2'" in told

    command, uri = re.search(r"`mlflow (.*)` and MLFLOW_TRACKING_URI=(.*)", told).groups()
    restore = [sys.executable, "-m", "mlflow", *command.split()]
    subprocess.run(restore, env={**os.environ, "MLFLOW_TRACKING_URI": uri}, check=True)
    runner.run(TINY)
    assert len(tracked_runs()[1]) == 2
    assert "is deleted" not in capsys.readouterr().err


@pytest.mark.slow
def test_the_logger_outlives_a_ctrl_c_that_reaches_it(capsys):
    """As on Windows, where every process of a console gets it."""
    with Tracker(config_of().tracking, "stopped", Path()) as tracker:
        assert tracker.run_id()
        _Worker.shared()._process.send_signal(signal.SIGINT)
        tracker.tag(status="interrupted")
        tracker.status = "KILLED"
    (run,) = tracked_runs()[1]
    assert (run.info.status, run.data.tags["status"]) == ("KILLED", "interrupted")
    assert "Warning" not in capsys.readouterr().err


def test_on_windows_the_logger_starts_away_from_the_console(monkeypatch):
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", 0x8000000, raising=False)
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        options = _out_of_ctrl_cs_reach()
    assert options == {"creationflags": 0x8000200}


def test_any_technology_name_gives_a_parameter_that_mlflow_takes():
    from mlflow.utils.validation import _validate_param

    unit = "{kind: storage, carrier: heat, capacity_mwh: 1, cost: 5, lifetime: 9}"
    names = "<b>x</b>", "=1+1", "$1$1", "[a]", "..", "long" * 100
    Path("odd.yaml").write_text("".join(f'"{name}": {unit}\n' for name in names))
    found = parameters(config_of("technologies=odd.yaml"))
    assert list(found.values()).count("storage") == len(names)
    for name, value in found.items():
        _validate_param(name, value)


@pytest.mark.slow
def test_a_server_takes_a_sweep_and_its_ui_shows_it(monkeypatch):
    monkeypatch.setenv("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")  # a dozen processes of no use here
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    server = (
        sys.executable,
        "-m",
        "mlflow",
        "ui",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--workers",
        "1",
    )
    with started(*server, "--backend-store-uri", "sqlite:///server.db"):
        wait_for(lambda: is_listening(port))
        assert main(["-m", *TINY, "site.budget=200e6,300e6", f"tracking.uri={address}"]) == 0
        client, (parent, *children) = tracked_runs(uri=address)
        assert [child.data.tags["mlflow.parentRunId"] for child in children] == [parent.info.run_id] * 2
        assert "plan.csv" in {artifact.path for artifact in client.list_artifacts(children[0].info.run_id)}

        if (browser := shutil.which("chromium")) is None:
            pytest.skip("the server took the sweep; looking at its page needs chromium")
        from playwright.sync_api import sync_playwright

        with sync_playwright() as playwright:
            flags = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
            page = playwright.chromium.launch(executable_path=browser, args=flags).new_page()
            page.route("**/*", lambda r: r.continue_() if r.request.url.startswith(address) else r.abort())
            page.goto(f"{address}/#/experiments/{parent.info.experiment_id}/runs")
            page.get_by_text("sweep of site.budget").first.wait_for(timeout=60_000)

            chart = {
                "runs": [child.info.run_id for child in children],
                "experiments": [parent.info.experiment_id],
                "metric": "lower_bound",
                "plot_metric_keys": ["lower_bound"],
            }
            page.goto(f"{address}/#/metric?{urlencode({k: json.dumps(v) for k, v in chart.items()})}")
            page.locator(".scatterlayer .js-line").nth(1).wait_for(state="attached", timeout=60_000)
