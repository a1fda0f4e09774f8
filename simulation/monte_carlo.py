"""A plan against random demand and weather (section 4.2 of the paper)."""

from collections.abc import Sequence
from functools import partial

from campuszero.model.campus.profiles import Profiles
from campuszero.model.common import Floats
from campuszero.model.instance import Instance
from campuszero.model.operation.trajectory import Course
from campuszero.model.scenarios.deviations import Deviation, Uncertainty, displace
from campuszero.simulation.horizon import RollingHorizon
from campuszero.simulation.noise import sample_year, scaled
from campuszero.simulation.replications import Execution, replicate
from campuszero.simulation.result import SimulationResult
from campuszero.simulation.settings import SimulationSettings


def simulate(
    instance: Instance,
    units: Floats,
    uncertainty: Uncertainty,
    settings: SimulationSettings,
    execution: Execution | None = None,
    *,
    courses: Sequence[Course] = (),
) -> SimulationResult:
    """Dispatch the plan `units` in each of `settings.replications` random futures.

    The instance holds the nominal profiles, not displaced, at the resolution to simulate. That may differ
    from the one at which the plan was made. See `RollingHorizon` for the courses.
    """
    nominal = instance.profiles
    deviation = uncertainty.deviation(nominal.step_hours, in_the_dark=settings.noise_in_the_dark)
    deviation = scaled(deviation, settings.noise_scale)
    forecast = displace(nominal, deviation, settings.epsilon)
    horizon = RollingHorizon(instance, units, forecast, settings, courses)
    sample = partial(sample_future, nominal, deviation, settings, instance.tree.years)
    futures = {str(number): partial(sample, number) for number in range(1, settings.replications + 1)}
    return replicate(horizon, futures, execution or Execution())


def sample_future(
    nominal: Profiles, deviation: Deviation, settings: SimulationSettings, years: int, replication: int
) -> list[Profiles]:
    """One replication's years. All nodes of a year share its draws."""
    return [
        sample_year(nominal, deviation, settings.noise, settings.seed, replication, year)
        for year in range(1, years + 1)
    ]
