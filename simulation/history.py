"""A plan against recorded years of weather: would it have held in 2009?"""

from collections.abc import Mapping
from functools import partial

from model.common import Floats
from model.instance import Instance
from model.profiles import Profiles
from model.uncertainty import Uncertainty, displace
from simulation.horizon import RollingHorizon
from simulation.replications import Execution, replicate
from simulation.result import SimulationResult
from simulation.settings import SimulationSettings


def simulate(
    instance: Instance,
    units: Floats,
    years: Mapping[str, Profiles],
    settings: SimulationSettings,
    execution: Execution | None = None,
    *,
    uncertainty: Uncertainty | None = None,
) -> SimulationResult:
    """Dispatch the plan `units` once for each recorded year, which repeats through the whole horizon.

    A recorded year has all the instance's series, at its resolution or a finer one. Prices stay those of
    the instance, whose nominal profiles are the forecast. Only `settings.epsilon` needs `uncertainty`.
    """
    forecast = nominal = instance.profiles
    if settings.epsilon:
        assert uncertainty is not None
        forecast = displace(nominal, uncertainty.deviation(nominal.step_hours), settings.epsilon)
    futures = {
        label: partial(_repeat, recorded.aggregate(nominal.step_hours), instance.tree.years)
        for label, recorded in years.items()
    }
    return replicate(RollingHorizon(instance, units, forecast, settings), futures, execution or Execution())


def _repeat(year: Profiles, count: int) -> list[Profiles]:
    return [year] * count
