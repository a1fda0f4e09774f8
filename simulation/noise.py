"""Random years of demand and weather around the nominal profiles."""

import zlib

import numpy as np

from campuszero.model.campus.profiles import Profiles
from campuszero.model.common import Floats
from campuszero.model.scenarios.deviations import Deviation, perturb
from campuszero.simulation.settings import Noise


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
