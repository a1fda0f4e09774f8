"""A plan against recorded years of weather: would it have held in 2009?"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from model.common import Floats, ModelError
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
    years: Mapping[str, Profiles] | Mapping[int, Profiles],
    settings: SimulationSettings,
    execution: Execution | None = None,
    *,
    uncertainty: Uncertainty | None = None,
) -> SimulationResult:
    """Dispatch the plan `units` once for each recorded year, which repeats through the whole horizon.

    A recorded year has all the instance's series, at its resolution or a finer one. Prices stay those of
    the instance, whose nominal profiles are the forecast. Only `settings.epsilon` needs `uncertainty`.
    """
    if not years:
        raise ModelError("There is no weather year to simulate. Give at least one.")
    forecast = nominal = instance.profiles
    if settings.epsilon:
        if uncertainty is None:
            raise ModelError("simulation.epsilon needs the profiles' uncertainty. Give it, or use 0.")
        forecast = displace(nominal, uncertainty.deviation(nominal.step_hours), settings.epsilon)
    futures = {
        str(label): partial(_repeat, _aligned(str(label), recorded, nominal), instance.tree.years)
        for label, recorded in years.items()
    }
    return replicate(RollingHorizon(instance, units, forecast, settings), futures, execution or Execution())


def _aligned(label: str, recorded: Profiles, nominal: Profiles) -> Profiles:
    """The recorded year in the steps of the nominal one, or an error that says how they differ."""
    hours = nominal.steps * nominal.step_hours
    if nominal.step_hours % recorded.step_hours:
        raise ModelError(
            f"The weather year {label} has steps of {recorded.step_hours} h, which do not make up the "
            f"simulation's steps of {nominal.step_hours} h. Give hourly values."
        )
    for group in "demand", "output", "cop":
        for name in getattr(nominal, group):
            series = getattr(recorded, group).get(name)
            if series is None:
                raise ModelError(f"The weather year {label} lacks the series {name!r}. Add it.")
            if len(series) * recorded.step_hours != hours:
                raise ModelError(
                    f"The weather year {label} has {len(series) * recorded.step_hours} hours of {name!r}, "
                    f"and the profiles have {hours}. Give both the same length."
                )
            valid = np.isfinite(series) & (series > 0 if group == "cop" else series >= 0)
            if not valid.all():
                raise ModelError(
                    f"The weather year {label} has the value {series[valid.argmin()]:g} for {name!r} in step "
                    f"{valid.argmin() + 1}. Energy must be 0 or more, and a COP more than 0."
                )
    return replace(recorded.aggregate(nominal.step_hours), price=nominal.price)


def _repeat(year: Profiles, count: int) -> list[Profiles]:
    return [year] * count
