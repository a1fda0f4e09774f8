"""A plan against recorded years of weather: would it have held in 2009?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from campuszero.model.campus.profiles import Profiles
from campuszero.model.common import Floats
from campuszero.model.instance import Instance
from campuszero.model.operation.trajectory import Trajectory
from campuszero.model.scenarios.deviations import Deviation, Uncertainty, displace, perturb
from campuszero.simulation.horizon import RollingHorizon
from campuszero.simulation.monte_carlo import scaled
from campuszero.simulation.replications import Execution, Future, replicate
from campuszero.simulation.result import SimulationResult
from campuszero.simulation.settings import SimulationSettings


def simulate(
    instance: Instance,
    units: Floats,
    years: Mapping[str, Profiles],
    settings: SimulationSettings,
    execution: Execution | None = None,
    *,
    uncertainty: Uncertainty | None = None,
    trajectories: Sequence[Trajectory] = (),
) -> SimulationResult:
    """Dispatch the plan `units` once for each recorded year, which repeats through the whole horizon.

    A recorded year has all the instance's series, at its resolution or a finer one. Prices stay those of
    the instance, whose nominal profiles are the forecast. Only `settings.epsilon` needs `uncertainty`.
    """
    forecast = nominal = instance.profiles
    if settings.epsilon:
        assert uncertainty is not None
        deviation = scaled(uncertainty.deviation(nominal.step_hours), settings.noise_scale)
        forecast = displace(nominal, deviation, settings.epsilon)
    futures = {
        label: Future(partial(_repeat, _toward(nominal, recorded, settings.noise_scale), instance.tree.years))
        for label, recorded in years.items()
    }
    horizon = RollingHorizon(instance, units, forecast, settings, trajectories)
    return replicate(horizon, futures, execution or Execution())


def _toward(nominal: Profiles, recorded: Profiles, scale: float) -> Profiles:
    """The nominal year, moved by `scale` times the recorded year's difference from it."""
    recorded = recorded.aggregate(nominal.step_hours)
    if scale == 1:
        return recorded
    groups = ((getattr(nominal, group), getattr(recorded, group)) for group in ("demand", "output", "cop"))
    difference = Deviation(*({name: other[name] - own[name] for name in own} for own, other in groups))
    amount = {n: np.maximum(own + scale * (recorded.amount[n] - own), 0) for n, own in nominal.amount.items()}
    return replace(perturb(nominal, difference, lambda group, name: scale), amount=amount)


def _repeat(year: Profiles, count: int) -> list[Profiles]:
    return [year] * count
