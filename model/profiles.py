"""One year of demand, weather and prices, in steps of equal length."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from model.common import Floats, ModelError


@dataclass(frozen=True)
class Profiles:
    """Every series has one value per step. They describe year 1; `Site` says how later years differ."""

    step_hours: int
    demand: Mapping[str, Floats]
    """MWh, by carrier. A carrier that is left out has no demand."""
    output: Mapping[str, Floats]
    """MWh from one new unit, by generation series."""
    cop: Mapping[str, Floats]
    """Heat delivered over electricity drawn, by series."""
    price: Mapping[str, Floats]
    """Dollars per MWh purchased, for both carriers."""

    @property
    def steps(self) -> int:
        return len(next(iter(self.price.values())))

    def aggregate(self, step_hours: int) -> "Profiles":
        """The same year in longer steps: energy is summed, COP and prices are averaged."""
        merged, left_over = divmod(step_hours, self.step_hours)
        if left_over or self.steps % merged:
            raise ModelError(
                f"{self.steps} steps of {self.step_hours} h do not divide into steps of {step_hours} h. "
                "Choose another resolution."
            )

        def reduce(group: Mapping[str, Floats], how: Callable[..., Floats]) -> dict[str, Floats]:
            return {name: how(series.reshape(-1, merged), axis=1) for name, series in group.items()}

        return Profiles(
            step_hours,
            demand=reduce(self.demand, np.sum),
            output=reduce(self.output, np.sum),
            cop=reduce(self.cop, np.mean),
            price=reduce(self.price, np.mean),
        )
