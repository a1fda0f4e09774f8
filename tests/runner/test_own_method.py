"""`method._target_`, and variants of the built-in methods."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import campuszero as cz
from campuszero.errors import ConfigError
from tests.runner.harness import COMMAND, TINY, config_of, rows_of, tiny_run, tracked_runs

pytestmark = pytest.mark.usefixtures("workplace")

EXAMPLES = Path(__file__).parents[2] / "examples"
WRAPPER = """
from pathlib import Path
import multi_cut

Path("imported").touch()
LIMIT = 1

def solve(problem, rule=None):
    multi_cut.solve(problem)
    problem.report("end", rule=rule or 0)

def needy(problem, size): ...
"""


@pytest.fixture(autouse=True)
def modules(workplace):
    for name in "multi_cut.py", "multi_cut.yaml":
        shutil.copy(EXAMPLES / name, name)
    Path("mine.py").write_text(WRAPPER)
    Path("broken.py").write_text("1 / 0")
    yield
    forget()


def forget():
    for name in "mine", "multi_cut":
        sys.modules.pop(name, None)


@pytest.mark.slow
def test_it_is_swept_and_logged_beside_a_built_in_method_and_a_variant():
    Path("lean.yaml").write_text("defaults: [algorithm1]\nname: lean\nprune_share: 0.9\n")
    sweep = [
        "-m",
        "method=multi_cut.yaml,algorithm1,lean.yaml",
        "hydra.sweep.dir=out",
        "tracking.tags.study=7",
    ]
    done = subprocess.run([*COMMAND, *TINY, *sweep, "paper_table=methods"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    rows = rows_of("out/summary.csv")
    assert (
        max(float(row["lower_bound"]) for row in rows) <= min(float(row["upper_bound"]) for row in rows) + 100
    )
    client, (parent, *runs) = tracked_runs()
    assert {run.data.tags["study"] for run in (parent, *runs)} == {"7"}
    by_method = {run.data.params["method"]: run for run in runs}
    assert by_method["lean"].data.params["method.variant_of"] == "algorithm1"
    own = by_method["multi_cut"]
    assert own.data.params["method.tolerance"] == "1e-06"
    steps = {point.step for point in client.get_metric_history(own.info.run_id, "counters.cuts")}
    assert steps == set(range(1, int(own.data.metrics["iterations"]) + 1))
    assert (
        float(rows_of("out/tables/table_lp.csv")[0]["multi_cut: UB"]) == float(rows[0]["upper_bound"]) / 1e6
    )


def test_its_settings_and_all_its_source_are_in_the_key_of_the_cache():
    def origin(*overrides):
        forget()
        return tiny_run("tree.years_per_stage=1", "method._target_=mine.solve", *overrides).summary.origin

    assert [origin(), origin(), origin("method.rule=2")] == ["solved", "reused", "solved"]
    with Path("multi_cut.py").open("a") as imported:
        imported.write("# edited\n")
    assert origin() == "solved"


def test_a_nested_target_is_built_and_a_stored_run_imports_nothing():
    settings = "method._target_=mine.solve", "method.rule={_target_:math.hypot,_args_:[3,4]}"
    outcome = tiny_run(*settings)
    assert (outcome.summary.method, outcome.summary.counters["rule"]) == ("mine.solve", 5)
    forget()
    Path("imported").unlink()
    plan = cz.read(outcome.folder)
    cz.simulate(plan, replications=1)
    tiny_run(*settings, f"plan={outcome.folder}")
    assert plan.study.settings["method"]["_target_"] == "mine.solve" and not Path("imported").exists()


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["method._target_=absent.solve"], "method._target_=absent.solve cannot be loaded.*No module named"),
        (["method._target_=mine.slove"], "method._target_=mine.slove cannot be loaded.*slove"),
        (["method._target_=broken.solve"], "cannot be loaded. ZeroDivisionError"),
        (["method._target_=mine.LIMIT"], "is no function"),
        (["method._target_=mine"], "method._target_ must name a function"),
        (["method._target_=mine.needy"], "missing a required argument: 'size'"),
        (["method._target_=mine.solve", "method.rul=1"], "method.rul is no setting.*Did you mean rule"),
        (["method._target_=mine.solve", "method.gap=2"], "^method.gap must be"),
        (["tracking.tags.status=good"], "tracking.tags.status is a tag that campuszero"),
    ],
)
def test_faults_show_in_a_check_and_name_their_key(overrides, words):
    with pytest.raises(ConfigError, match=words):
        tiny_run(*overrides, "check=true")


def test_a_built_in_name_decides_over_the_file_that_it_builds_on():
    Path("old.yaml").write_text("defaults: [algorithm1]\nname: classical_benders\n")
    assert not config_of("method=old.yaml").method.build().per_path
    assert config_of("method=algorithm1", "method.name=mine").method.build().per_path
    Path("alone.yaml").write_text("name: mine\n")
    with pytest.raises(ConfigError, match=r"^method.name must be one of .* not 'mine'. For a variant"):
        config_of("method=alone.yaml")
