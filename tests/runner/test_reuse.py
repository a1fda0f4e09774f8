import math
import os
import signal
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from campuszero.algorithms import extensive
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.runner.steps import reuse
from campuszero.runner.steps.cache import ArrayFile, digest
from campuszero.runner.steps.reuse import solve_once
from campuszero.runner.tracking.client import Tracker
from tests.instances import both, random_instance
from tests.runner.harness import COMMAND, UNTRACKED, result_of, started, tiny_run, tracked_runs, wait_for

pytestmark = pytest.mark.usefixtures("workplace")

INSTANCE = random_instance(0, final_purchase_share=both(0.5))
SETTINGS = Settings(relax=True)


def solve(instance=INSTANCE, settings=SETTINGS, method=extensive.solve, folder="first"):
    return solve_once(method, instance, settings, Monitor(), Path("cache"), Path(folder))


def test_a_solve_is_reused_whatever_the_threads():
    first, second = solve(), solve(settings=replace(SETTINGS, threads=8), folder="second")
    assert (first.reused_from, second.reused_from) == (None, Path("first").absolute())
    assert second.result.plan.costs == first.result.plan.costs
    assert second.history == first.history


def test_anything_that_affects_the_plan_is_in_the_key():
    solve()
    demand = {**INSTANCE.profiles.demand, "heat": INSTANCE.profiles.demand["heat"] * (1 + 1e-12)}
    dearer = (replace(INSTANCE.technologies[0], om_cost=1.0), *INSTANCE.technologies[1:])
    for changes in (
        {"instance": replace(INSTANCE, profiles=replace(INSTANCE.profiles, demand=demand))},
        {"instance": replace(INSTANCE, technologies=dearer)},
        {"instance": replace(INSTANCE, site=replace(INSTANCE.site, salvage=True))},
        {"settings": replace(SETTINGS, relax=False)},
        {"settings": replace(SETTINGS, time_limit=100)},
        {"method": lambda *arguments: extensive.solve(*arguments)},
    ):
        assert solve(**changes).reused_from is None


def test_a_digest_follows_content_and_not_spelling():
    assert digest({"a": 1, "b": math.inf}) == digest({"b": math.inf, "a": 1.0})
    assert len({digest(v) for v in (("ab", "c"), ("a", "bc"), (("a",), "bc"), 2**60, 2**60 + 1, "1", 1)}) == 7


@pytest.mark.parametrize("damage", ["cut short", "edited"])
def test_a_damaged_entry_is_solved_again(damage, caplog):
    cost = solve().result.upper_bound
    (file,) = Path("cache").rglob("result-*.npz")
    if damage == "cut short":
        file.write_bytes(file.read_bytes()[:500])
    else:
        stored = ArrayFile(file).load()
        ArrayFile(file).save({**stored, "units": stored["units"] / 2})
    again = solve()
    assert (again.reused_from, again.result.upper_bound) == (None, cost)
    assert "again" in caplog.text


def test_runs_at_the_same_time_solve_once():
    solves, outcomes, together = [], [], threading.Barrier(4)

    def counted(*arguments):
        solves.append(1)
        return extensive.solve(*arguments)

    def run():
        together.wait()
        outcomes.append(solve(method=counted).result.upper_bound)

    threads = [threading.Thread(target=run) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (len(solves), len(outcomes), len(set(outcomes))) == (1, 4, 1)


@pytest.mark.slow
def test_reuse_is_said_has_no_time_of_its_own_and_can_be_turned_off(capsys):
    first = tiny_run("simulation=monte_carlo", "simulation.replications=1")
    second = tiny_run("simulation=monte_carlo", "simulation.replications=2")
    assert f"Reusing the solve of {first.folder.absolute()}" in capsys.readouterr().out
    assert (second.summary.origin, second.summary.seconds.total) == ("reused", None)
    assert second.simulation.resumed == 1
    assert np.array_equal(second.simulation.outcomes[:1], first.simulation.outcomes)
    assert (
        tiny_run(
            "simulation=monte_carlo", "simulation.replications=1", "simulation.seed=1"
        ).simulation.resumed
        == 0
    )
    assert tiny_run("reuse=false").summary.origin == "solved"


@pytest.mark.parametrize(
    ("method", "number"), [("year_benders", signal.SIGINT), ("algorithm1", signal.SIGTERM)]
)
def test_a_signal_keeps_the_best_plan_and_the_same_command_resumes(method, number, monkeypatch):
    command = f"method={method}", "method.gap=1e-6", "site.final_purchase_share=0.2", "hydra.run.dir=here"
    sent = []

    def signal_once_there_is_a_plan(self, metrics, step=0):
        if not sent and math.isfinite(metrics["upper_bound"]):
            sent.append(signal.raise_signal(number))

    handler = signal.getsignal(number)
    monkeypatch.setattr(Tracker, "log", signal_once_there_is_a_plan)
    stopped = tiny_run(*command)
    assert (stopped.status, signal.getsignal(number)) == ("interrupted", handler)
    assert Path("here/plan.csv").is_file()

    resumed = tiny_run(*command)
    assert resumed.status == "optimal"
    assert resumed.summary.counters["resumed_at_iteration"] == stopped.summary.iterations
    assert resumed.upper_bound <= stopped.upper_bound * (1 + 1e-9)
    assert result_of("here/earlier-1")["status"] == "interrupted"


@pytest.mark.slow
@pytest.mark.parametrize(
    "size",
    [
        "tree.stages=4 tree.years_per_stage=5 site.budget=20e6 resolution=2h method.gap=1e-4",
        "method=algorithm1 tree.stages=2 tree.years_per_stage=3 site.budget=50e6 method.gap=1e-4",
    ],
)
def test_a_killed_run_resumes_to_the_same_cost(size):
    overrides = [*size.split(), "hydra.run.dir=here"]
    always_saving = (
        "from functools import partialmethod; from campuszero.algorithms.search import Search; "
        f"Search.save = partialmethod(Search.save, now=True); {COMMAND[-1]}"
    )
    with started(*COMMAND[:-1], always_saving, *UNTRACKED, *overrides, "tracking=mlflow") as process:
        wait_for(lambda: list(Path(".campuszero").rglob("checkpoint.npz")))
        os.kill(process.pid, signal.SIGKILL)
        process.wait()
    assert not Path("here/result.json").exists()

    resumed, fresh = tiny_run(*overrides), tiny_run(*size.split(), "reuse=false")
    assert resumed.summary.counters["resumed_at_iteration"] > 0
    assert resumed.status == fresh.status == "optimal"
    assert resumed.upper_bound == pytest.approx(fresh.upper_bound, rel=1e-4)
    wait_for(lambda: [run.info.status for run in tracked_runs()[1]] == ["KILLED"], 30)


@pytest.mark.parametrize("method", ["method=classical_benders", "method=algorithm1 method.relax=true"])
def test_a_checkpoint_from_when_all_phases_had_the_printed_constants_resumes(monkeypatch, method):
    command = *method.split(), "tree.years_per_stage=1", "method.gap=0.2"
    printed = "stagnation_tolerance=1e-3", "relaxation_gap_share=1", "all_cuts_iterations=200"
    with monkeypatch.context() as released:
        released.setattr(reuse._SignedCheckpoint, "save", reuse.ArrayFile.save)
        released.setattr(reuse._SignedCheckpoint, "delete", lambda _: None)
        first = tiny_run(*command, *(f"method.{key}" for key in printed))
    assert tiny_run(*command).summary.counters["resumed_at_iteration"] == first.summary.iterations
