"""A plan against random demand and weather (section 4.2 of the paper)."""

import zlib
from collections.abc import Sequence
from functools import partial

import numpy as np

from campuszero.model.campus.profiles import Profiles
from campuszero.model.common import Floats
from campuszero.model.instance import Instance
from campuszero.model.operation.trajectory import Trajectory
from campuszero.model.scenarios.deviations import Deviation, Uncertainty, displace, perturb
from campuszero.simulation.failures import Failures
from campuszero.simulation.horizon import RollingHorizon
from campuszero.simulation.replications import Execution, Future, replicate
from campuszero.simulation.result import SimulationResult
from campuszero.simulation.settings import Noise, SimulationSettings


def sample_year(
    nominal: Profiles, deviation: Deviation, noise: Noise, seed: int, replication: int, year: int
) -> Profiles:
    """Each series has its own stream of draws, which depends on the last three arguments and its name."""

    def scores(group: str, name: str) -> Floats:
        stream = replication, year, zlib.crc32(f"{group}.{name}".encode())
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))
        white = rng.standard_normal(nominal.steps)
        return white if noise == "white" else pink_from(white)

    return perturb(nominal, deviation, scores)


def scaled(deviation: Deviation, factor: float) -> Deviation:
    groups = deviation.demand, deviation.output, deviation.cop
    return Deviation(*({name: factor * spread for name, spread in group.items()} for group in groups))


def pink_from(white: Floats) -> Floats:
    """Filter white noise to a power of 1/f at frequency f, keeping the variance of every step.

    The year's mean, where 1/f has no value, gets the power of the slowest wave. A step's variance is the
    mean power over all frequencies, so that mean is scaled to 1.
    """
    steps = len(white)
    cycles = np.minimum(np.arange(steps), steps - np.arange(steps))
    power = 1 / np.maximum(cycles, 1)
    amplitude = np.sqrt(power / power.mean())
    return np.fft.irfft(np.fft.rfft(white) * amplitude[: steps // 2 + 1], steps)


def simulate(
    instance: Instance,
    units: Floats,
    uncertainty: Uncertainty,
    settings: SimulationSettings,
    execution: Execution | None = None,
    *,
    trajectories: Sequence[Trajectory] = (),
) -> SimulationResult:
    """Dispatch the plan `units` in each of `settings.replications` random futures.

    The instance holds the nominal profiles, not displaced, at the resolution to simulate. That may differ
    from the one at which the plan was made. See `RollingHorizon` for the reference trajectories.
    """
    nominal = instance.profiles
    deviation = uncertainty.deviation(nominal.step_hours, in_the_dark=settings.noise_in_the_dark)
    deviation = scaled(deviation, settings.noise_scale)
    forecast = displace(nominal, deviation, settings.epsilon)
    horizon = RollingHorizon(instance, units, forecast, settings, trajectories)
    sample = partial(sample_future, nominal, deviation, settings, instance.tree.years)
    numbers = range(1, settings.replications + 1)
    futures = {str(n): Future(partial(sample, n), Failures(settings.seed, n)) for n in numbers}
    return replicate(horizon, futures, execution or Execution())


def sample_future(
    nominal: Profiles, deviation: Deviation, settings: SimulationSettings, years: int, replication: int
) -> list[Profiles]:
    """One replication's years. All nodes of a year share its draws."""
    return [
        sample_year(nominal, deviation, settings.noise, settings.seed, replication, year)
        for year in range(1, years + 1)
    ]
