import threading
from dataclasses import replace

import joblib
import numpy as np
import pytest

from campuszero.errors import ConfigError
from campuszero.simulation import history
from campuszero.simulation.monte_carlo import simulate
from campuszero.simulation.replications import Execution
from campuszero.simulation.settings import SimulationSettings
from tests.runner.harness import config_of
from tests.simulation.cases import small_campus

SETTINGS = SimulationSettings(replications=6, noise="pink", epsilon=1, known_steps=2, seed=3)


class Memory:
    state = None

    def load(self):
        return self.state

    def save(self, state):
        self.state = {name: array.copy() for name, array in state.items()}


@pytest.fixture(scope="module")
def campus():
    return small_campus(tariff=True)


@pytest.fixture(scope="module")
def usual(campus):
    return simulate(*campus, SETTINGS)


def test_there_is_a_row_for_each_replication_and_path(usual):
    rows = list(usual.rows())
    assert [(row["replication"], row["node"], row["path"]) for row in rows[:3]] == [
        ("1", 2, "s"),
        ("1", 3, "f"),
        ("2", 2, "s"),
    ]
    assert len({row["purchase_cost"] for row in rows}) == 12
    assert (usual.replications, usual.resumed, usual.interrupted) == (6, 0, False)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_do_not_change_the_numbers(campus, usual, backend):
    progress = []
    execution = Execution(workers=2, on_progress=lambda *counts: progress.append(counts))
    with joblib.parallel_config(backend=backend):
        result = simulate(*campus, SETTINGS, execution)
    np.testing.assert_array_equal(result.outcomes, usual.outcomes)
    assert progress == [(finished, 6) for finished in range(7)]


@pytest.mark.slow
def test_dask_gives_the_same_numbers(campus, usual):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(**options), joblib.parallel_config(backend="dask"):
        np.testing.assert_array_equal(
            simulate(*campus, SETTINGS, Execution(workers=-1)).outcomes, usual.outcomes
        )


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 4},
        {"noise": "white"},
        {"epsilon": 0},
        {"known_steps": 1},
        {"window": 3},
        {"noise_scale": 0.5},
        {"ties": "spill"},
    ],
    ids=str,
)
def test_every_setting_has_an_effect(campus, usual, change):
    assert (simulate(*campus, replace(SETTINGS, **change)).outcomes != usual.outcomes).any()


def test_without_noise_every_replication_is_the_nominal_year(campus):
    instance, units, _ = campus
    still = simulate(*campus, replace(SETTINGS, noise_scale=0, replications=2)).outcomes
    nominal = history.simulate(
        instance, units, {"1": instance.profiles}, replace(SETTINGS, epsilon=0)
    ).outcomes
    np.testing.assert_array_equal(still, nominal.repeat(2, axis=0))


def test_noise_in_the_dark_makes_power(campus):
    instance, units, uncertainty = campus
    solar = uncertainty.output["solar"]
    dark = replace(
        uncertainty, output={**uncertainty.output, "solar": replace(solar, values=0 * solar.values)}
    )
    output = {**instance.profiles.output, "solar": np.zeros(instance.profiles.steps)}
    night = replace(instance, profiles=replace(instance.profiles, output=output))
    without, with_noise = (
        simulate(night, units, dark, replace(SETTINGS, noise_in_the_dark=on)).summary["purchase_cost"].mean
        for on in (False, True)
    )
    assert with_noise < without


def test_the_forecast_is_idle_when_every_step_is_known(campus):
    # This also shows that settings compared under one seed see the same draws.
    bold, wary = (simulate(*campus, replace(SETTINGS, known_steps=12, epsilon=e)).outcomes for e in (0, 2))
    np.testing.assert_array_equal(bold, wary)


def test_the_reference_engine_gives_the_same_numbers(campus, usual):
    result = simulate(*campus, replace(SETTINGS, engine="highs", replications=1))
    np.testing.assert_allclose(result.outcomes, usual.outcomes[:1], rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupt_returns_what_is_finished_and_a_second_run_does_the_rest(campus, usual, workers):
    interrupt, checkpoint, many = threading.Event(), Memory(), replace(SETTINGS, replications=40)

    def stop_after_two(finished, requested):
        if finished == 2:
            interrupt.set()

    execution = Execution(
        workers=workers, on_progress=stop_after_two, interrupt=interrupt, checkpoint=checkpoint
    )
    part = simulate(*campus, many, execution)
    assert part.interrupted
    assert 2 <= part.replications < 40

    progress = []
    execution = Execution(checkpoint=checkpoint, on_progress=lambda finished, _: progress.append(finished))
    whole = simulate(*campus, many, execution)
    assert (whole.resumed, whole.interrupted) == (part.replications, False)
    assert progress == list(range(part.replications, 41))
    np.testing.assert_array_equal(whole.outcomes[:6], usual.outcomes)


def test_an_interrupt_before_the_start_gives_an_empty_result(campus):
    execution = Execution(workers=2)
    execution.interrupt.set()
    result = simulate(*campus, SETTINGS, execution)
    assert (result.replications, result.interrupted, result.summary, list(result.rows())) == (0, True, {}, [])


def test_replications_are_saved_as_they_finish_and_not_redone(campus, usual):
    checkpoint, at_the_kill = Memory(), Memory()

    def snapshot(finished, requested):
        if finished == 1:
            at_the_kill.state = checkpoint.state

    simulate(*campus, SETTINGS, Execution(checkpoint=checkpoint, on_progress=snapshot))
    at_the_kill.state["outcomes"][:] = -1
    resumed = simulate(*campus, SETTINGS, Execution(checkpoint=at_the_kill))
    assert (resumed.outcomes[0] == -1).all()
    np.testing.assert_array_equal(resumed.outcomes[1:], usual.outcomes[1:])

    fewer = simulate(*campus, replace(SETTINGS, replications=2), Execution(checkpoint=checkpoint))
    assert (fewer.labels, fewer.resumed) == (("1", "2"), 2)


def test_a_foreign_checkpoint_is_set_aside_with_a_warning(campus, usual, caplog):
    checkpoint = Memory()
    checkpoint.save({"lower_bound": np.array(1.0)})
    result = simulate(*campus, SETTINGS, Execution(checkpoint=checkpoint))
    np.testing.assert_array_equal(result.outcomes, usual.outcomes)
    assert "Starting from the beginning" in caplog.text


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("window", 0),
        ("known_steps", 0),
        ("known_steps", 13),
        ("epsilon", -1),
        ("epsilon", np.nan),
        ("engine", "gurobi"),
        ("noise", "brown"),
        ("noise_scale", -1),
        ("ties", "any"),
        ("follow_plan", "never"),
        ("replications", 0),
        ("seed", -1),
    ],
)
def test_a_bad_setting_is_named(key, value):
    with pytest.raises(ConfigError, match=f"simulation.{key} "):
        config_of("simulation=monte_carlo", f"simulation.{key}={value}")
