"""The campus's economics and limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from campuszero.model.common import CARRIERS

Schedule = float | Mapping[int, float]
"""One value for all years, or values that each hold from their year until the next one given."""


def in_year(schedule: Schedule, year: int, before: float = math.inf) -> float:
    """The value in `year`. Before the first year given it is `before`, which by default is no limit."""
    if not isinstance(schedule, Mapping):
        return schedule
    started = [start for start in schedule if start <= year]
    return schedule[max(started)] if started else before


def real_discount_factor(nominal_rate: float, inflation: float) -> float:
    """β = 1 / (1 + real rate), where the real rate is (1 + nominal) / (1 + inflation) − 1."""
    return (1 + inflation) / (1 + nominal_rate)


@dataclass(frozen=True, kw_only=True)
class Site:
    """Years count from 1. Mappings with string keys are by carrier."""

    budget: Schedule = math.inf
    """Dollars a year for installations. O&M does not count against it."""
    area: Schedule = math.inf
    """Square metres for everything in service."""
    discount_factor: float = 1.0
    discount_first_year: bool = True
    """Discount year t by β^t, as the paper's results do, rather than by β^(t−1), as its formulas do."""
    demand_growth: float = 0.0
    price_escalation: Mapping[str, float] = field(default_factory=dict)
    """Yearly growth of prices, export prices and demand charges, after inflation."""
    final_purchase_share: Mapping[str, float] = field(default_factory=lambda: dict.fromkeys(CARRIERS, 0.0))
    """γ: the share of a carrier's last demand that may be purchased. One that is left out has no limit."""
    interim_purchase_share: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    """The same limit for earlier years, as a schedule."""
    salvage: bool = False
    """Credit the share of a unit's installation cost that matches its life left at the horizon."""
    start_year: int | None = None
    """The calendar year of year 1. It only labels results."""

    import_limit_mw: Mapping[str, float] = field(default_factory=dict)
    export_limit_mw: Mapping[str, float] = field(default_factory=dict)
    demand_charge: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Dollars per kW of each month's highest step of purchases, from January to December."""
    no_spill: tuple[str, ...] = ()
    """Carriers whose surplus cannot be thrown away. Their generation may still be curtailed."""
    repeatable_final_year: bool = False
    """Whether each store must end the last year with at least what it began it with."""

    emission_factor_change: Mapping[str, float] = field(default_factory=dict)
    """Yearly growth of the emission factors."""
    emission_limit: Schedule = math.inf
    """Tonnes of CO2 a year."""
    export_credit: bool = False
    """Whether exports count against emissions."""
    carbon_price: Schedule = 0.0
    """Dollars per tonne, on purchases."""
    offset_price: Schedule = math.inf
    """Dollars per tonne over the limit. Where it is infinite, the limit must be kept."""

    def discount(self, year: int) -> float:
        return self.discount_factor ** (year if self.discount_first_year else year - 1)

    def demand_factor(self, year: int) -> float:
        return (1 + self.demand_growth) ** (year - 1)

    def price_factor(self, carrier: str, year: int) -> float:
        return (1 + self.price_escalation.get(carrier, 0.0)) ** (year - 1)

    def emission_scale(self, carrier: str, year: int) -> float:
        return (1 + self.emission_factor_change.get(carrier, 0.0)) ** (year - 1)

    def without_targets(self) -> "Site":
        """With no limit on yearly purchases or emissions."""
        return replace(self, final_purchase_share={}, interim_purchase_share={}, emission_limit=math.inf)

    def purchase_share(self, carrier: str, year: int, final_year: int) -> float:
        """The share of the year's demand that may be purchased; infinite where there is no limit."""
        if year == final_year and carrier in self.final_purchase_share:
            return self.final_purchase_share[carrier]
        return in_year(self.interim_purchase_share.get(carrier, {}), year)
