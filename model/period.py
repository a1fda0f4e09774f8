"""What operations see: a run of steps, the equipment in service, and the dispatch that results."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from model.common import CARRIERS, Floats, Indices


class Fleet(NamedTuple):
    """The equipment in service, net of degradation. Operations depend on a plan through these alone."""

    generation: Floats
    """Effective units of each source."""
    storage: Floats
    """MWh of each carrier."""
    pumps: Floats
    """MW of heat that each heat-transfer vintage can deliver."""


class Stores(NamedTuple):
    """Each field has one value per carrier."""

    charge_efficiency: Floats
    discharge_efficiency: Floats
    kept: Floats
    """Share of the content that is left after one step."""


@dataclass(frozen=True)
class Period:
    """Consecutive steps with one fleet: a year at a node, or a part of one. The last axis is the step."""

    step_hours: int
    demand: Floats
    """MWh, by carrier."""
    price: Floats
    """Dollars per MWh, not discounted, by carrier."""
    output: Floats
    """MWh per effective unit, by source."""
    source_carrier: Indices
    cop: Floats
    """By COP series."""
    pump_series: Indices
    """Each vintage's row in `cop`."""
    pump_efficiency: Floats
    """Each vintage's heat per unit of electricity, over the COP series: advancement times health."""
    stores: Stores
    purchase_limit: Floats
    """MWh over the whole period, by carrier; infinite where there is none."""

    @property
    def steps(self) -> int:
        return self.demand.shape[1]

    @property
    def capacity_count(self) -> int:
        return len(self.output) + len(CARRIERS) + len(self.pump_series)

    def fleet(self, capacity: Floats) -> Fleet:
        """Name the parts of a capacity vector, which holds the fields of `Fleet` in order."""
        sources = len(self.output)
        pumps = sources + len(CARRIERS)
        return Fleet(capacity[:sources], capacity[sources:pumps], capacity[pumps:])

    def generation(self, fleet: Fleet) -> Floats:
        """MWh generated, by carrier."""
        feeds = self.source_carrier == np.arange(len(CARRIERS))[:, None]
        return (feeds * fleet.generation) @ self.output

    def pump_draw(self) -> Floats:
        """Electricity drawn per unit of heat delivered, by vintage."""
        return 1 / (self.cop[self.pump_series] * self.pump_efficiency[:, None])

    def part(self, start: int, stop: int) -> "Period":
        """Some of the steps, free of the purchase limit."""
        steps = np.s_[:, start:stop]
        return replace(
            self,
            demand=self.demand[steps],
            price=self.price[steps],
            output=self.output[steps],
            cop=self.cop[steps],
            purchase_limit=np.full(len(CARRIERS), np.inf),
        )


class Dispatch(NamedTuple):
    """A period's operation in MWh. Rows are carriers, except in `pump_heat`; columns are steps."""

    purchase: Floats
    charge: Floats
    """Taken from the supply, before losses."""
    discharge: Floats
    """Given to the supply, after losses."""
    storage_level: Floats
    """At the end of the step."""
    pump_heat: Floats
    """Delivered, by vintage."""
