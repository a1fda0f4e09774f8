"""An outage's window as a period: the same terms as a year's, with other parameters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from campuszero.model.campus.outage import Window
from campuszero.model.campus.site import Site
from campuszero.model.campus.topology import Topology
from campuszero.model.common import KWH_PER_MWH, Floats, Indices
from campuszero.model.investment.equipment import shares_of
from campuszero.model.operation.period import Period, Remainder, Shedding, Spare, first_year


def outage_capacities(
    windows: Sequence[Window], topology: Topology, layout: Period, horizon: int
) -> tuple[Remainder | Spare, ...]:
    """All that the windows need of `Fleet.in_outages`."""
    remainders = [own for window in windows for own in _remainders(window, topology, layout)]
    spares = [own for window in windows for own in _spares(window, topology, horizon).values()]
    return tuple(dict.fromkeys([*remainders, *spares]))


def _remainders(window: Window, topology: Topology, layout: Period) -> list[Remainder]:
    absent: dict[int, tuple[str, ...]] = {}
    for unit in (t for t in topology.technologies if t.name in window.outage.out):
        for place, *_ in shares_of(unit, topology, layout):
            absent[place] = (*absent.get(place, ()), unit.name)
    return [Remainder(place, names) for place, names in absent.items()]


def _spares(window: Window, topology: Topology, horizon: int) -> dict[int, Spare]:
    """By carrier."""
    years = range(1, horizon + 1)
    return {
        topology.carriers.index(c): Spare(tuple(window.spare_mw(c, topology.technologies, y) for y in years))
        for c in window.outage.spare_mw
    }


class Islanded(NamedTuple):
    """How a window is operated."""

    period: Period
    """With the demand of year 1, and no kinds."""
    left: Indices
    """For each capacity that all node-years have: the position of what the outage leaves of it."""
    stored: Floats
    """By store: the share of that capacity with which it starts."""

    def in_year(self, nominal: Period) -> Period:
        """With the import limits of that year."""
        return replace(self.period, import_limit=np.where(self.period.for_sale, nominal.import_limit, 0.0))

    def capacities(self, count: int) -> Indices:
        """The positions of its capacities in a node-year's vector of that length."""
        return np.r_[self.left, len(self.left) : count]


def islanded(window: Window, site: Site, topology: Topology, layout: Period, horizon: int) -> Islanded:
    """`layout` is the nominal year's period. Nothing but lost load costs anything, and nothing must run."""
    outage, carriers, extras = window.outage, topology.carriers, layout.in_outages
    period = first_year(replace(site, demand_charge={}, constraints=()), topology, window.profiles)
    left, is_out = np.arange(layout.capacity_count), np.isin(carriers, outage.out)
    for remainder in _remainders(window, topology, layout):
        left[remainder.place] = layout.places.in_outages[extras.index(remainder)]

    never, free = np.zeros(period.steps), np.zeros(period.price.shape)
    processes = (
        process._replace(
            running_cost=0.0,
            must_run=0.0,
            availability=never if process.name in outage.out else process.availability,
        )
        for process in period.processes
    )
    prices = np.array([outage.lost_load_price.get(carrier, np.inf) for carrier in carriers])
    shedding = Shedding(
        serve=np.array([outage.serve.get(carrier, 1.0) for carrier in carriers]),
        lost_load_price=prices * KWH_PER_MWH * window.times_a_year,
        spare={carrier: extras.index(own) for carrier, own in _spares(window, topology, horizon).items()},
    )
    period = replace(
        period,
        processes=tuple(processes),
        stores=period.stores._replace(running_cost=np.zeros(len(topology.stores))),
        price=free,
        export_price=free,
        emission_factor=free,
        for_sale=period.for_sale & ~is_out,
        export_limit=np.where(is_out, 0.0, period.export_limit),
        in_outages=extras,
        shedding=shedding,
    )
    return Islanded(period, left, np.array([outage.stored_in(store.name) for store in topology.stores]))
