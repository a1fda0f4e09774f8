"""What `analysis=outages` finds: whether each year holds, how long any start is survived, and which units the
campus cannot do without.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple, TypeVar

import numpy as np

from campuszero.model.campus.outage import Outage, Window, windows_of
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.technology import Project, Retrofit
from campuszero.model.common import Floats, Indices
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.tolerances import INTEGRALITY
from campuszero.simulation.outages.islanding import Islanding, losing_anything

_PEAK_HOURS = 24
_SPARSE_STARTS = 11
"""Hours between the starts of an outage that is too large for the kernel. It meets every hour of the day."""
_STARTS_PER_TASK = 500
_NOTICED = 1e-3
"""A unit is needed if the loss without it is greater by this share of an hour's peak demand."""

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")

Levels = Callable[[NodeYear], Floats]
"""The plan's own: MWh at the end of each of its steps, by store and step."""


class Trial(NamedTuple):
    """One node-year in one window."""

    node_year: NodeYear
    window: Window
    lost: Floats
    """MWh by balance."""
    survived: int
    """The most hours that can pass without a loss."""


class Survival(NamedTuple):
    outage: Outage
    year: int
    starts: range
    """Hours of the year."""
    hours: Indices
    """By start: how many are survived."""


class UnitOut(NamedTuple):
    technology: str | None
    """None with all units in service."""
    year: int
    peak: str
    """The carrier about whose highest hour the unit is out."""
    lost: Floats
    """MWh by balance."""


@dataclass(frozen=True, eq=False)
class OutageStudy:
    trials: list[Trial]
    survivals: list[Survival]
    units_tried: list[str]
    units_out: list[UnitOut]
    """Those that lose more than the whole plant does, and the whole plant where it loses anything."""
    peak_hours: int
    """For which each unit is out."""


class _InterruptedError(Exception):
    pass


def study_outages(
    instance: Instance,
    hourly: Profiles,
    units: Floats,
    levels: Levels,
    years: Sequence[int] = (),
    *,
    threads: int = 1,
    interrupt: threading.Event | None = None,
) -> OutageStudy | None:
    """Every start is tried in these `years` of the likeliest path, or else in an outage's first and in the
    last. None if it is interrupted.
    """
    study = Study(instance, hourly, units, levels, threads, interrupt)
    try:
        return OutageStudy(study.trials(), [*study.survivals(years)], *study.units_out(), study.peak_hours)
    except _InterruptedError:
        return None


class Study:
    def __init__(
        self,
        instance: Instance,
        hourly: Profiles,
        units: Floats,
        levels: Levels,
        threads: int,
        interrupt: threading.Event | None = None,
    ) -> None:
        self._given, self._hourly, self._units, self._levels = instance, hourly, units, levels
        self._threads, self._interrupt = threads, interrupt or threading.Event()
        self.peak_hours = min(_PEAK_HOURS, hourly.steps)

    def _in(self, windows: Iterable[Window]) -> tuple[Instance, list[Floats]]:
        """The campus with these windows, and by node-year the plan's capacities."""
        own = tuple(losing_anything(window, self._given.carriers) for window in windows)
        instance = replace(self._given, windows=own, recorded={})
        capacity = instance.capacity.at(self._units)
        return instance, [capacity[rows] for rows in instance.capacity_slices]

    def _each(self, work: Callable[[_Task], _Outcome], tasks: Iterable[_Task]) -> list[_Outcome]:
        def run(task: _Task) -> _Outcome:
            if self._interrupt.is_set():
                raise _InterruptedError
            return work(task)

        with ThreadPoolExecutor(self._threads) as threads:
            return list(threads.map(run, tasks))

    def _hourly_levels(self, node_year: NodeYear) -> Floats:
        """By hour and store, at the hour's start. Within a step of the plan a level changes evenly."""
        own, hours = self._levels(node_year), self._hourly.steps
        before = self._given.first_levels
        if node_year.previous is not None:
            before = self._levels(self._given.node_years[node_year.previous])[:, -1]
        ends = np.linspace(0, hours, own.shape[1] + 1)
        return np.transpose([np.interp(np.arange(hours), ends, row) for row in np.c_[before, own]])

    def trials(self) -> list[Trial]:
        instance, capacities = self._in(self._given.windows)

        def trial(task: tuple[NodeYear, int]) -> Trial:
            node_year, window = task
            island = Islanding(instance, node_year, instance.windows[window], capacities[node_year.index])
            lost = island.least_loss(island.stored)
            hours = island.survived(island.stored[None], range(1))[0] if lost.any() else island.hours
            return Trial(node_year, self._given.windows[window], lost, int(hours))

        return self._each(trial, product(instance.node_years, range(len(instance.windows))))

    def survivals(self, years: Sequence[int]) -> Iterator[Survival]:
        steps, last = self._hourly.steps, self._given.tree.years
        outages = {window.outage.name: window.outage for window in self._given.windows}.values()
        whole_years = (Window(o, 0, self._hourly.at(np.arange(steps + o.hours) % steps)) for o in outages)
        instance, capacities = self._in(whole_years)
        for outage, window in zip(outages, instance.windows, strict=True):
            for year in sorted({*years} or {min(outage.first_year, last), last}):
                node_year = instance.likeliest_path[year - 1]
                island = Islanding(instance, node_year, window, capacities[node_year.index])
                starts = range(0, steps, 1 if island.fits_the_kernel else _SPARSE_STARTS)
                edges = [*range(0, len(starts), _STARTS_PER_TASK // starts.step), len(starts)]
                parts = (starts[first:stop] for first, stop in pairwise(edges))
                hours = self._each(partial(island.survived, self._hourly_levels(node_year)), parts)
                yield Survival(outage, year, starts, np.concatenate(hours))

    def units_out(self) -> tuple[list[str], list[UnitOut]]:
        """On the likeliest path. All else is there, the grid too, and the stores are as the plan has them."""
        peaks = [carrier for carrier, demand in self._hourly.by_carrier.items() if demand.any()]
        days = (Outage(carrier, (carrier,), self.peak_hours) for carrier in peaks)
        instance, capacities = self._in(windows_of([*days], self._hourly))
        whole = [t for t in instance.technologies if t.integer or (t.existing and t.existing % 1 == 0)]
        counts = {
            t.name: instance.total_in_service({t.name: 1.0}).at(self._units)
            for t in whole
            if not isinstance(t, Project | Retrofit)
        }

        def in_year(node_year: NodeYear) -> list[UnitOut]:
            capacity, levels, found = capacities[node_year.index], self._hourly_levels(node_year), []
            parts = instance.equipment.by_technology(node_year, self._units)
            without = {
                name: (capacity - parts[name] / count[node_year.index]).clip(0)
                for name, count in counts.items()
                if count[node_year.index] >= 1 - INTEGRALITY
            }
            for window in instance.windows:
                least, *others = (
                    Islanding(instance, node_year, window, own).least_loss(levels[window.start])
                    for own in (capacity, *without.values())
                )
                noticed = least.sum() + _NOTICED * window.profiles.by_carrier[window.outage.name].max()
                found += [UnitOut(None, node_year.year, window.outage.name, least)] * bool(least.any())
                found += [
                    UnitOut(name, node_year.year, window.outage.name, lost)
                    for name, lost in zip(without, others, strict=True)
                    if lost.sum() > noticed
                ]
            return found

        path = [node_year.index for node_year in instance.likeliest_path]
        tried = [name for name, count in counts.items() if count[path].max() >= 1 - INTEGRALITY]
        return tried, [one for found in self._each(in_year, instance.likeliest_path) for one in found]
