import math
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from hydra.types import RunMode

from campuszero.runner.cli import main
from campuszero.runner.config.compose import Composer
from campuszero.runner.sweep.jobs import list_jobs, share_cores
from campuszero.runner.tracking.client import Tracker
from tests.runner.harness import COMMAND, TINY, UNTRACKED, result_of, rows_of, started, tracked_runs, wait_for

pytestmark = pytest.mark.usefixtures("workplace")

HERE = "hydra.sweep.dir=here"
LONG = "simulation=monte_carlo", "simulation.replications=2000"
"""A job that works for several seconds after its plan is written."""


def column(name, folder="here"):
    return [row[name] for row in rows_of(Path(folder, "summary.csv"))]


@pytest.mark.slow
def test_jobs_that_fail_are_recorded_and_the_others_finish(capsys):
    assert main(["-m", *TINY, HERE, "site.budget=300e6,-1,1e6,100e6", "tracking.experiment=trial"]) == 1
    statuses = ["optimal", "failed", "infeasible", "optimal"]
    assert column("status") == statuses
    assert list(map(float, column("site.budget"))) == [300e6, -1, 1e6, 100e6]
    assert float(column("upper_bound")[3]) == result_of("here/3")["upper_bound"]
    assert "site.budget must be" in column("error")[1]
    assert "Job 1 failed: site.budget must be" in capsys.readouterr().out

    client, (parent, *children) = tracked_runs("trial")
    assert {child.data.tags["mlflow.parentRunId"] for child in children} == {parent.info.run_id}
    assert children[1].info.run_name == "site.budget=-1"
    assert [child.data.tags["status"] for child in children] == statuses
    assert [child.info.status for child in children] == ["FINISHED", "FAILED", "FAILED", "FINISHED"]
    assert "summary.csv" in {artifact.path for artifact in client.list_artifacts(parent.info.run_id)}


def test_a_signal_stops_the_jobs_that_have_not_begun(monkeypatch):
    monkeypatch.setattr(Tracker, "log_parameters", lambda *_: signal.raise_signal(signal.SIGTERM))
    assert main(["-m", *UNTRACKED, HERE, "site.budget=200e6,300e6"]) == 1
    assert column("status") == ["interrupted", "unfinished"]


@pytest.mark.slow
def test_workers_that_differ_only_in_the_simulation_solve_once():
    simulation = "simulation=monte_carlo", "simulation.replications=2", "simulation.noise=white,pink"
    command = [*COMMAND, "-m", *UNTRACKED, HERE, *simulation, "parallel.workers=2"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert sorted(zip(column("origin"), map(bool, column("seconds.total")), strict=True)) == [
        ("reused", False),
        ("solved", True),
    ]
    assert len(set(column("upper_bound"))) == 1
    assert len(set(column("simulation.purchase_cost"))) == 2


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("resolution=2h,4h site.bugdet=1", "Did you mean site.budget?"),
        ("site.budget=-1,-2", "site.budget must be"),
        ("tracking=none,mlflow", "cannot be swept"),
        ("site.budget=1,2 hydra.sweep.subdir=same", "a folder of its own"),
        ("site.budget=range(1,1000000000)", "over 10,000 jobs"),
    ],
)
def test_a_sweep_that_cannot_work_is_refused_before_any_job(overrides, message, capsys):
    assert main(["-m", *overrides.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(Path().iterdir())


def jobs_of(*overrides, folder=None):
    composer = Composer(folder)
    return list_jobs(composer, composer.compose(overrides, RunMode.MULTIRUN))


def test_a_fault_of_one_job_is_its_own_whatever_its_words():
    faulty, sound = jobs_of("site.price.electricity=solar,0.1")
    assert "'solar' is used as generation and as price" in str(faulty.config)
    assert sound.config.network.prices["electricity"] == 0.1


def test_a_study_file_sweeps_the_same_file_names_as_the_command_line():
    Path("study.yaml").write_text("hydra: {sweeper: {params: {+site.profiles: 'güz.csv,kış.csv'}}}", "utf-8")
    assert [job.config.site.profiles.stem for job in jobs_of("experiment=study.yaml")] == ["güz", "kış"]
    assert [job.config.site.profiles.stem for job in jobs_of("experiment=study.yaml", "site.profiles=a")] == [
        "a"
    ]


def test_a_group_of_ones_own_can_be_swept(workplace):
    Path("prices").mkdir()
    for name, price in ("low", 0.1), ("high", 0.2):
        Path(f"prices/{name}.yaml").write_text(f"# @package _global_\nsite: {{price: {price}}}")
    assert [job.config.network.prices["heat"] for job in jobs_of("+prices=low,high", folder=workplace)] == [
        0.1,
        0.2,
    ]


@pytest.mark.parametrize(
    ("overrides", "at_once", "threads"),
    [
        ("parallel.workers=8", 3, 2),
        ("parallel.workers=2", 2, 1),
        ("parallel.workers=8 parallel.jobs=1", 1, 8),
        ("parallel.workers=8 hydra.launcher.n_jobs=2", 2, 4),
        ("site.area=1 parallel.workers=1,4", 2, None),
    ],
)
@pytest.mark.slow
def test_jobs_share_the_cores(overrides, at_once, threads):
    composer = Composer()
    sweep = composer.compose(["site.area=1,2,3", *overrides.split()], RunMode.MULTIRUN)
    assert share_cores(sweep.hydra.launcher, list_jobs(composer, sweep), machine_cores=8) == threads
    assert int(sweep.hydra.launcher.pre_dispatch) == at_once <= sweep.hydra.launcher.n_jobs


@pytest.mark.parametrize(
    ("preset", "shrunk", "jobs", "shrunk_jobs"),
    [
        ("base_case", "", 1, 1),
        ("table_lp", "method=extensive,algorithm1_single_phase", 20, 2),
        ("table_milp", "method=year_benders,classical_benders method.gap=0.05", 20, 2),
        ("emission_target", "site.final_purchase_share=0,0.05", 6, 2),
        ("budget", "site.budget=200e6,300e6", 3, 2),
        ("demand_growth", "", 3, 3),
        (
            "table_monte_carlo",
            "simulation.replications=1 robustness.epsilon=0.1 simulation.epsilon=1 simulation.known_steps=3",
            36,
            2,
        ),
    ],
)
@pytest.mark.slow
def test_each_preset_runs_in_a_shrunken_form(preset, shrunk, jobs, shrunk_jobs):
    composer = Composer()
    assert len(composer.expand(composer.compose([f"experiment={preset}"], RunMode.MULTIRUN), 100)) == jobs
    small = [override for override in UNTRACKED if override != "method.relax=true"] + [
        "tree.years_per_stage=1"
    ]
    assert main(["-m", f"experiment={preset}", "site=example", *small, *shrunk.split(), HERE]) == 0
    assert column("status") == ["optimal"] * shrunk_jobs


@pytest.mark.slow
@pytest.mark.parametrize("attempt", range(10))
def test_eight_jobs_on_four_workers_fill_a_new_store(attempt):
    budgets = "site.budget=" + ",".join(f"{millions}e6" for millions in range(100, 180, 10))
    command = [*COMMAND, "-m", *TINY, budgets, "parallel.workers=4", "tracking.experiment=eight"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "MLflow" not in done.stderr, done.stderr
    _, (parent, *children) = tracked_runs("eight")
    assert [run.info.status for run in (parent, *children)] == ["FINISHED"] * 9
    assert {child.data.tags["mlflow.parentRunId"] for child in children} == {parent.info.run_id}
    assert len({child.data.params["site.budget"] for child in children}) == 8
    assert not tracked_runs("Default")[1]


@pytest.mark.slow
def test_submitit_runs_a_sweep():
    pytest.importorskip("submitit")
    command = [*COMMAND, "-m", *TINY, HERE, "hydra/launcher=submitit_local", "site.budget=200e6,-1,300e6"]
    subprocess.run(command, capture_output=True)
    assert column("status") == ["optimal", "failed", "optimal"]
    assert sorted(run.info.status for run in tracked_runs()[1][1:]) == ["FAILED", "FINISHED", "FINISHED"]


def submitit_task(process):
    """The process of the one job that `process` has started through submitit_local."""
    children = psutil.Process(process.pid).children(recursive=True)
    (task,) = [child for child in children if "submitit.core._submit" in child.cmdline()]
    return task


def has_replications():
    return Path("here/0/result.json").exists() and any(Path(".campuszero").rglob("checkpoint.npz"))


@pytest.mark.slow
def test_a_submitit_timeout_keeps_the_plan_and_the_replications_beside_a_users_modules():
    pytest.importorskip("submitit")
    Path("data.py").write_text("")
    command = COMMAND
    # Long before a later limit, submitit would take the signal for a preemption and start the job again.
    launcher = "hydra/launcher=submitit_local", "hydra.launcher.timeout_min=10"
    as_on_slurm = "+hydra.launcher.max_num_timeout=0"
    with started(*command, "-m", *TINY, *LONG, HERE, *launcher, as_on_slurm) as process:
        wait_for(lambda: has_replications() or process.poll() is not None)
        task = submitit_task(process)
        for member in task, *task.children():  # Slurm may signal each process of the job.
            member.send_signal(signal.SIGUSR2)
        process.wait(120)
    assert (column("status"), column("error")) == (["optimal"], [""])
    assert 0 < result_of("here/0")["simulation"]["replications"] < 2000
    assert rows_of("here/0/simulation.csv")
    assert "The same command takes up what is done" in Path("started.log").read_text()
    assert [run.info.status for run in tracked_runs()[1]] == ["KILLED"] * 2


def test_submitit_hears_of_a_timeout_once_the_job_has_written_the_best_plan(monkeypatch):
    def signal_once_there_is_a_plan(self, metrics, step=0):
        if metrics.get("upper_bound", math.inf) < math.inf and "gap" in metrics:
            signal.raise_signal(signal.SIGUSR2)

    def queue_again(number, frame):
        sys.exit(result_of("here/0")["status"])

    monkeypatch.setenv("SUBMITIT_FOLDER", "here")
    monkeypatch.setattr(Tracker, "log", signal_once_there_is_a_plan)
    previous = signal.signal(signal.SIGUSR2, queue_again)
    try:
        with pytest.raises(SystemExit, match="interrupted"):
            main(["-m", *UNTRACKED, HERE, "method.relax=false", "method.gap=0", "hydra/launcher=basic"])
    finally:
        signal.signal(signal.SIGUSR2, previous)
    assert result_of("here/0")["has_plan"]
    assert not Path("here/0/error.txt").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "stop",
    [lambda pid: os.killpg(pid, signal.SIGINT), lambda pid: os.kill(pid, signal.SIGTERM)],
    ids=["ctrl-c", "term"],
)
def test_a_stopped_sweep_keeps_its_solves_for_the_same_command(stop):
    command = [*COMMAND, "-m", *TINY, *LONG, HERE, "parallel.workers=2", "site.budget=200e6,250e6,300e6"]
    with started(*command) as process:
        wait_for(lambda: all(Path(f"here/{job}/result.json").exists() for job in (0, 1)))
        stop(process.pid)
        assert process.wait(120) == 1
    assert "Traceback" not in Path("started.log").read_text()
    assert column("status") == ["optimal", "optimal", "unfinished"]
    assert [run.info.status for run in tracked_runs()[1]] == ["KILLED"] * 3

    assert subprocess.run([*command, "simulation.replications=2"], capture_output=True).returncode == 0
    assert column("origin") == ["reused", "reused", "solved"]
    assert column("status", "here/earlier-1")[2] == "unfinished"


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_an_idle_worker_costs_the_busy_one_nothing(number):
    sharing = "parallel.workers=2", "parallel.jobs=1"
    with started(*COMMAND, "-m", *UNTRACKED, *LONG, HERE, *sharing, "simulation.seed=0,1") as process:
        wait_for(has_replications)
        os.killpg(process.pid, number)
        process.wait(120)
    assert 0 < result_of("here/0")["simulation"]["replications"] < 2000


@pytest.mark.slow
def test_a_killed_worker_does_not_end_the_sweep():
    command = [*COMMAND, "-m", *TINY, *LONG, HERE, "parallel.workers=2", "simulation.replications=500,501,1"]
    with started(*command) as process:
        wait_for(lambda: Path("here/0/result.json").exists())
        workers = [
            child for child in psutil.Process(process.pid).children() if "LokyProcess" in str(child.cmdline())
        ]
        workers[0].kill()
        assert process.wait(600) == 0
    assert "A worker was killed" in Path("started.log").read_text()
    assert column("simulation.replications (result)") == ["500", "501", "1"]
    assert "RUNNING" not in [run.info.status for run in tracked_runs()[1]]
