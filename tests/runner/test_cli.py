import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from campuszero.runner.cli import main
from tests.runner.harness import COMMAND, UNTRACKED, result_of, started, wait_for

pytestmark = pytest.mark.usefixtures("workplace")


def test_help_and_config_errors_load_nothing_heavy():
    script = (
        "import sys; from campuszero.runner.cli import main; "
        "assert (main(['--help']), main(['site.budget=-1']), main(['-m', 'foo=1,2'])) == (0, 2, 2); "
        "heavy = {'mlflow', 'sklearn', 'pvlib', 'matplotlib', 'numba', 'pandas', 'scipy', 'highspy'}; "
        "assert not heavy & set(sys.modules), heavy & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "method: algorithm1," in done.stdout
    assert done.stderr.startswith("Error: site.budget must be")
    assert not list(Path().iterdir())


@pytest.mark.parametrize("flags", [["--cfg", "job"], ["--help"]])
def test_the_printed_config_takes_the_same_file_names_as_a_run(flags, capsys):
    assert main(["site.profiles=kampüs (2).csv", *flags]) == 0
    assert "profiles: kampüs (2).csv" in capsys.readouterr().out


def test_bad_input_ends_in_one_line(capsys):
    assert main([*UNTRACKED, "site.profiles=absent.csv"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "absent.csv does not exist" in line


def test_an_infeasible_problem_is_stored_and_explained(capsys):
    assert main([*UNTRACKED, "site.budget=1e6", "hydra.run.dir=here"]) == 1
    result = result_of("here")
    assert (result["status"], result["upper_bound"]) == ("infeasible", None)
    assert result["diagnosis"]["smallest_budget"] > 1e6
    assert result["diagnosis"]["description"] in capsys.readouterr().out


def test_a_time_limit_with_no_plan_says_so(capsys):
    assert main([*UNTRACKED, "method.time_limit=0", "hydra.run.dir=here"]) == 1
    assert result_of("here")["status"] == "time_limit"
    assert "before any plan was found. Raise method.time_limit." in capsys.readouterr().out


def test_results_are_never_overwritten_and_their_report_can_be_made_later(capsys):
    assert main([*UNTRACKED, "hydra.run.dir=here"]) == 0
    before = {file: file.read_bytes() for file in Path("here").rglob("*.*") if file.is_file()}
    assert main([*UNTRACKED, "hydra.run.dir=here", "site.budget=200e6"]) == 2
    assert "here already holds results" in capsys.readouterr().err
    assert all(file.read_bytes() == content for file, content in before.items())

    assert main(["--report", "here", "site.budget=1"]) == 0
    assert "site.budget=1 has no effect" in capsys.readouterr().err
    assert Path("here/report.html").is_file()
    assert main(["--report", "elsewhere"]) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no colon in a name")
@pytest.mark.parametrize("folder", ["run-10:30", "a%20b?c#d"])
def test_a_folder_that_looks_like_a_uri_gets_all_its_files(folder):
    simulated = "simulation=monte_carlo", "simulation.replications=1"
    assert main([*UNTRACKED, *simulated, f"hydra.run.dir={folder}"]) == 0
    assert [path.name for path in Path().glob("[!.]*")] == [folder]
    assert len(pd.read_parquet(Path(folder, "dispatch.parquet").absolute())) == 2 * 365


@pytest.mark.slow
@pytest.mark.parametrize(("presses", "status"), [(1, 1), (2, 130)])
def test_ctrl_c_ends_a_run_while_highs_is_not_listening(presses, status):
    hard = "method=extensive", "method.gap=0", "resolution=12h", "tree.stages=2", "tracking=none"
    log = Path("here/run.log")
    with started(*COMMAND, *hard, "report=false", "hydra.run.dir=here") as process:
        wait_for(lambda: log.exists() and log.read_text().count("extensive form, iteration 0") >= 3)
        process.send_signal(signal.SIGINT)
        if presses == 2:
            time.sleep(1.2)  # Any sooner, it counts as an echo of the first.
            process.send_signal(signal.SIGINT)
        assert process.wait(60) == status
    assert "Traceback" not in Path("started.log").read_text()
    if presses == 1:
        assert "HiGHS has not stopped yet" in log.read_text()
        assert result_of("here")["status"] == "interrupted"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--info", "defaults", "tree=deep", "constraints.a.of=orders"], "tree/deep"),
        (["--cfg", "job", "-p", "tree", "tree=deep"], "# @package tree\nstages: 5"),
        (["--hydra-help"], "hydra/sweeper: basic, optuna"),
        (["--run", "check=true"], "The inputs can be used"),
        (["--config-path", "mine", "--config-name", "study", "--cfg", "job", "-p", "site.budget"], "7"),
        (["-sc", "install=bash"], "hydra_bash_completion"),
        (["-sc", "query=bash"], "method=algorithm1 method=algorithm1_no_vi"),
    ],
)
def test_hydras_flags(arguments, words, tmp_path, monkeypatch):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "study.yaml").write_text("defaults: [config, _self_]\nsite: {budget: 7}\n")
    monkeypatch.setenv("COMP_LINE", "campuszero site.budget=1 method=al")
    done = subprocess.run([*COMMAND, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and words in done.stdout, done.stderr
