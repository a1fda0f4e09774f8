"""The window problem (section 4.2 of the paper), as `network_flow` and its reference see it.

A window is a few consecutive steps of model (1) with the fleet given and no purchase limit. Its aims are
ranked, so that each only chooses among the dispatches that are best for those before it:

1. the least discounted cost of purchases, and of those the least in the first step;
2. the most energy in the two stores at the window's end, which is the paper's reward;
3. the least energy bought at a price of zero;
4. the most electricity to spare in the second step;
5. the most heat to spare in the second step.

The paper stops at 2. That leaves a store free to spill today what tomorrow's forecast would refill, and
the shortfall would then depend on the solver's pivots. Aims 4 and 5 keep that energy.

These are the aims of `ties=keep` on the paper's campus. All other windows are those of `simulation.simplex`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from campuszero.model.common import Floats
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.operation.period import Period
from campuszero.model.operation.trajectory import Trajectory

FIRST_STEP_PREMIUM = 1e-9
"""Raises the first step's prices by this share: a saving now is certain, and an equal one later is not."""


class Span(NamedTuple):
    """A year with one fleet, or the start of one."""

    realised: Period
    forecast: Period
    """Differs from `realised` in demand, output and COP alone."""
    capacity: Floats
    discount: float
    trajectory: Trajectory | None = None
    """What the plan means to do, if the operator follows it. Windows then end with the year."""


class Decisions(NamedTuple):
    """The first steps of consecutive windows, in MWh. The last axis is the step."""

    purchase: Floats
    """By carrier."""
    storage_level: Floats
    """By carrier, at the end of the step."""
    pump_heat: Floats
    """From all vintages together, of which the most efficient run first."""


class Flows(NamedTuple):
    """The same for any campus."""

    dispatch: Dispatch
    unmet: Floats
    """By balance."""
    missed: Mapping[str, float]
    """MWh by which `must_run` and `standing_use` were not kept."""

    @property
    def purchase(self) -> Floats:
        return self.dispatch.purchase

    @property
    def storage_level(self) -> Floats:
        return self.dispatch.storage_level


RollYear = Callable[[Sequence[Span], Floats, int, int], Decisions]
"""An engine. Given spans, the storage levels at their start, the window's steps and the known steps, it
decides each step of the first span. The other spans are there to be looked into, and windows shorten where
they end."""
