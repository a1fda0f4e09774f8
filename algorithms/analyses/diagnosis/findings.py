"""What a diagnosis finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class UnmetDemand(NamedTuple):
    """The first year whose demand cannot be met, even with no limit on yearly purchases or emissions."""

    year: int
    share_met: Mapping[str, float]
    """For each carrier at fault: the largest share of its demand, in every step, that can be met."""


@dataclass(frozen=True)
class Diagnosis:
    """Each value is enough when it is the only change, and is None if none is or if none was needed."""

    cause: str
    smallest_budget: float | None = None
    """Dollars a year, the same in all years."""
    smallest_area: float | None = None
    """Square metres. Sought only if no budget is enough."""
    smallest_purchase_share: float | None = None
    """Of the final year's demand, the same for all carriers that have a limit."""
    smallest_emission_limit: float | None = None
    """Tonnes, to which every year's limit that is lower must be raised."""
    smallest_import_limit_mw: Mapping[str, float] = field(default_factory=dict)
    smallest_export_limit_mw: Mapping[str, float] = field(default_factory=dict)
    unmet_demand: UnmetDemand | None = None
    cures: tuple[str, ...] = ()
    """Each of those values in words, with the override that sets it."""

    def describe(self) -> str:
        least = f" The least that gives a plan is {', or '.join(self.cures)}." if self.cures else ""
        return self.cause + least
