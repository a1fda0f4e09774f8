"""From the series that were read, and the config's rates, to the model's profiles."""

from collections.abc import Mapping

import numpy as np

from model.common import KWH_PER_MWH, Floats
from model.profiles import Profiles
from runner.config.schema import Config


def hourly_profiles(config: Config, series: Mapping[str, Floats]) -> Profiles:
    """The model's profiles, in MWh and $/MWh, from series in kWh and $/kWh."""
    hours = len(series[config.carriers[0]])

    def of_kind(kind: str, per: float) -> dict[str, Floats]:
        return {name: series[name] / per for name, its_kind in config.series.items() if its_kind == kind}

    def by_carrier(values: Mapping[str, float | str], times: float) -> dict[str, Floats]:
        return {
            carrier: (series[value] if isinstance(value, str) else np.full(hours, value)) * times
            for carrier, value in values.items()
            if carrier in config.network.carriers
        }

    return Profiles(
        step_hours=1,
        demand=of_kind("demand", KWH_PER_MWH),
        output=of_kind("generation", KWH_PER_MWH),
        cop=of_kind("cop", 1),
        price=by_carrier(config.network.prices, KWH_PER_MWH),
        export_price=by_carrier(config.site.export_price, KWH_PER_MWH),
        emission_factor=by_carrier(config.site.emission_factor, 1),  # kg/kWh is t/MWh
        amount={name: series[name] for name in config.amount_series},
    )
