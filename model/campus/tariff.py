"""What a supplier charges besides the price of each step: by the month, on peaks and totals of purchases."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from campuszero.model.common import Floats, Indices

MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTHS = len(MONTH_DAYS)

PARTS = ("energy", "demand", "time_of_use_demand", "fixed", "exports")
"""Of a bill."""
ENERGY, DEMAND, TIME_OF_USE_DEMAND, FIXED, EXPORTS = range(len(PARTS))


def months(steps: int, step_hours: int) -> Indices:
    """By step: the month of a 365-day year in which it starts, from 0. December takes whatever follows."""
    return np.searchsorted(24 * MONTH_DAYS[:-1].cumsum(), np.arange(steps) * step_hours, side="right")


def by_month(how: np.ufunc, values: Floats, month: Indices) -> Floats:
    """The sums or the maxima along the last axis. A month without a step has 0."""
    starts, result = np.flatnonzero(np.diff(month, prepend=-1)), np.zeros((*values.shape[:-1], MONTHS))
    result[..., month[starts]] = how.reduceat(values, starts, axis=-1)
    return result


@dataclass(frozen=True, eq=False)
class Charge:
    """Month m pays  rate[m] × max(0, quantity[m] − free[m]).  A tier that is dearer is one more charge.

    The quantity is the month's purchases in the counted steps, in MWh. If `on_peak`, it is in MW:

        the largest, over months k, of  lookback[m, k] × the highest counted step of k
    """

    part: int
    rate: Floats
    """Dollars, by month. None is negative."""
    counted: NDArray[np.bool_]
    """By step."""
    on_peak: bool = True
    free: Floats = field(default_factory=lambda: np.zeros(MONTHS))
    lookback: Floats = field(default_factory=lambda: np.eye(MONTHS))
    """Shares, with 1 on the diagonal. Any other is a ratchet, for which the year before is like this one."""

    @property
    def looked_back_on(self) -> Floats:
        """By month: the highest share at which another looks back on it."""
        return (self.lookback - np.eye(MONTHS)).max(axis=0)

    @property
    def has_ratchet(self) -> bool:
        return bool(self.looked_back_on.any())

    def quantity(self, purchase: Floats, month: Indices, step_hours: int) -> Floats:
        """By month."""
        if not self.on_peak:
            return by_month(np.add, purchase * self.counted, month)
        peaks = by_month(np.maximum, purchase * self.counted, month) / step_hours
        return (self.lookback * peaks).max(axis=1)


@dataclass(frozen=True, eq=False)
class Tariff:
    """Of one carrier."""

    name: str
    charges: tuple[Charge, ...]
    constant: Floats
    """Dollars by part and month that are paid whatever is bought."""

    def bill(self, purchase: Floats, month: Indices, step_hours: int) -> Floats:
        """Dollars by part and month. A month that has a step is billed whole, and any other not at all."""
        bill = self.constant.copy()
        for charge in self.charges:
            above = charge.quantity(purchase, month, step_hours) - charge.free
            bill[charge.part] += charge.rate * np.maximum(above, 0)
        return bill * np.isin(np.arange(MONTHS), month)

    def aggregate(self, merged: int) -> "Tariff":
        """With so many steps in one, which is counted if any of them is."""
        charges = tuple(replace(c, counted=c.counted.reshape(-1, merged).max(axis=1)) for c in self.charges)
        return replace(self, charges=charges)

    def scaled(self, factor: float) -> "Tariff":
        """All but the fixed charges."""
        factors = np.where(np.arange(len(PARTS)) == FIXED, 1.0, factor)
        charges = tuple(replace(charge, rate=charge.rate * factor) for charge in self.charges)
        return Tariff(self.name, charges, self.constant * factors[:, None])

    def part(self, steps: slice) -> "Tariff":
        charges = tuple(replace(charge, counted=charge.counted[steps]) for charge in self.charges)
        return replace(self, charges=charges)


def on_monthly_peaks(rates: Sequence[float] | Floats, steps: int) -> Tariff:
    """A plain demand charge, from its dollars per MW by month."""
    charge = Charge(DEMAND, np.array(rates, dtype=float), np.ones(steps, dtype=bool))
    return Tariff("", (charge,), np.zeros((len(PARTS), MONTHS)))
