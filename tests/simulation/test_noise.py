import numpy as np
import pytest
from scipy import signal

from campuszero.model.campus.profiles import Profiles
from campuszero.model.scenarios.deviations import Deviation
from campuszero.simulation.monte_carlo import pink_from, sample_year

STEPS = 4368
NOISES = pytest.mark.parametrize("noise", ["white", "pink"])


def sample(noise, replication=1, year=1, seed=0, mean=100.0, names=("solar",)):
    level, spread = np.full(STEPS, mean), np.tile([1.0, 3.0], STEPS // 2)
    nominal = Profiles(2, {"heat": level}, dict.fromkeys(names, level), {"cop": level}, {"heat": level})
    deviation = Deviation({"heat": spread}, dict.fromkeys(names, spread), {"cop": spread})
    return sample_year(nominal, deviation, noise, seed, replication, year)


@NOISES
def test_samples_have_the_nominal_mean_and_each_steps_variance(noise):
    samples = np.array([sample(noise, replication).demand["heat"] for replication in range(300)])
    assert samples.mean() == pytest.approx(100, abs=0.1)
    assert ((samples[:, 0::2] - 100) ** 2).mean() == pytest.approx(1, rel=0.03)
    assert ((samples[:, 1::2] - 100) ** 2).mean() == pytest.approx(9, rel=0.03)


@pytest.mark.parametrize("steps", [1, 2, 7, 364])
def test_pink_noise_has_exactly_unit_variance_at_every_step(steps):
    # The filter is linear, so a step's variance is the sum of its squared responses to each white draw.
    responses = np.array([pink_from(draw) for draw in np.eye(steps)])
    np.testing.assert_allclose((responses**2).sum(axis=0), 1)


@pytest.mark.parametrize(("noise", "slope"), [("white", 0), ("pink", -1)])
def test_spectral_slope(noise, slope):
    scores = [
        (sample(noise, year=year).output["solar"] - 100) / np.tile([1, 3], STEPS // 2) for year in range(40)
    ]
    frequency, power = signal.periodogram(scores)
    fitted = np.polyfit(np.log(frequency[1:-1]), np.log(power.mean(axis=0)[1:-1]), 1)[0]
    assert fitted == pytest.approx(slope, abs=0.02)


@NOISES
def test_samples_stay_physical(noise):
    year = sample(noise, mean=0.5)
    assert year.demand["heat"].min() == year.output["solar"].min() == 0
    assert year.cop["cop"].min() > 0


def test_streams_are_independent_and_do_not_depend_on_the_other_series():
    usual = sample("white")
    others = [sample("white", **{key: 2}).output["solar"] for key in ("replication", "year", "seed")]
    correlation = np.corrcoef([usual.output["solar"], usual.demand["heat"], usual.cop["cop"], *others])
    assert abs(correlation - np.eye(6)).max() < 0.07
    np.testing.assert_array_equal(
        sample("white", names=("wind", "solar")).output["solar"], usual.output["solar"]
    )
