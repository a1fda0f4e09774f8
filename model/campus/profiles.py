"""One year of demand, weather and prices, in steps of equal length."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from campuszero.errors import ModelError
from campuszero.model.campus.tariff import Tariff
from campuszero.model.campus.zone import Balance
from campuszero.model.common import Floats, Indices


@dataclass(frozen=True)
class Profiles:
    """Every series has one value per step. They describe year 1; `Site` says how later years differ."""

    step_hours: int
    demand: Mapping[str, Floats]
    """MWh, by carrier, and as `heat.north` for a zone's own series. A carrier that is left out has none."""
    output: Mapping[str, Floats]
    """MWh from one new unit, by generation series."""
    cop: Mapping[str, Floats]
    """By series: a COP, or another efficiency by which inputs are divided."""
    price: Mapping[str, Floats]
    """Dollars per MWh purchased, by carrier. One that is left out cannot be bought."""
    export_price: Mapping[str, Floats] = field(default_factory=dict)
    """Dollars per MWh sold, by carrier. One that is left out cannot be sold."""
    emission_factor: Mapping[str, Floats] = field(default_factory=dict)
    """Tonnes of CO2 per MWh purchased, by carrier."""
    amount: Mapping[str, Floats] = field(default_factory=dict)
    """By series: what a conversion takes or gives for a MWh of running, or an availability."""
    tariff: Mapping[str, Tariff] = field(default_factory=dict)
    """By carrier: what is charged by the month, on top of `price`."""

    @property
    def steps(self) -> int:
        return len(next(iter({**self.demand, **self.price}.values())))

    @property
    def by_carrier(self) -> dict[str, Floats]:
        """The demand of all zones together."""
        totals: dict[str, Floats] = {}
        for name, series in self.demand.items():
            carrier = Balance.named(name).carrier
            totals[carrier] = totals[carrier] + series if carrier in totals else series
        return totals

    def by_step(self, amount: float | str) -> Floats:
        """An amount that is given as a number or as the name of a series."""
        return self.amount[amount] if isinstance(amount, str) else np.full(self.steps, float(amount))

    def at(self, steps: Indices) -> "Profiles":
        """Those steps, in that order, without what is charged by the month."""
        groups = (self.demand, self.output, self.cop, self.price, self.export_price, self.emission_factor)
        taken = [{name: series[steps] for name, series in group.items()} for group in (*groups, self.amount)]
        return Profiles(self.step_hours, *taken)  # type: ignore[arg-type]

    def aggregate(self, step_hours: int) -> "Profiles":
        """The same year in longer steps: energy is summed, and all else is averaged."""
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
            export_price=reduce(self.export_price, np.mean),
            emission_factor=reduce(self.emission_factor, np.mean),
            amount=reduce(self.amount, np.mean),
            tariff={carrier: tariff.aggregate(merged) for carrier, tariff in self.tariff.items()},
        )
