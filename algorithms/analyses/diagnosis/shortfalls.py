"""Where and when a campus cannot be operated: the year, the zone and the hour."""

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.subproblems.problem import YearSubproblem
from campuszero.algorithms.subproblems.solve import Tolerance, solve_subproblem
from campuszero.algorithms.year_benders.threshold import Thresholds
from campuszero.model.campus.technology import FORCING, Technology, unforced
from campuszero.model.instance import Instance

_Item = TypeVar("_Item")


class UnmetDemand(NamedTuple):
    """The first year whose demand cannot be met, even with no limit on yearly purchases or emissions."""

    year: int
    share_met: Mapping[str, float]
    """For each balance at fault: the largest share of its demand, in every step, that can be met."""
    hour: Mapping[str, int]
    """For each: the hour, from 0, that begins the step in which the plan for that share lacks most."""
    outages: tuple[str, ...] = ()
    """If it is only in these that it cannot be met. The shares are then of what they ask to be served."""


class Conflict(NamedTuple):
    """What plant is forced to take or to make, and without which there would be a plan."""

    keys: tuple[str, ...]
    zones: tuple[str, ...]
    year: int | None
    hour: int | None
    """Both are None if only the limits on yearly purchases or emissions stand in the way."""


class Shortfalls:
    def __init__(self, instance: Instance, settings: Settings, monitor: Monitor) -> None:
        self._instance, self._settings, self._monitor = instance, settings, monitor
        self._forced = [(t, key) for t in instance.technologies for key in FORCING if unforced(t, [key]) != t]
        self.caveats: list[str] = []

    def _without(
        self,
        forced: Sequence[tuple[Technology, str]],
        *,
        targets: bool,
        outages: Collection[str] | None = None,
    ) -> Thresholds:
        """With only those `outages`, if any are given."""
        kept = (one for one in self._instance.windows if outages is None or one.outage.name in outages)
        instance = replace(self._instance, windows=tuple(kept))
        technologies = (unforced(t, [key for own, key in forced if own is t]) for t in instance.technologies)
        site = instance.site if targets else instance.site.without_targets()
        return Thresholds.of(
            replace(instance, site=site, technologies=(*technologies,)), self._settings, self._monitor
        )

    def _first_failing_year(self, whole: Thresholds) -> int | None:
        def fails(year: int) -> bool:
            lower, upper = _until(whole, year).of_nothing()
            if lower < upper == math.inf:
                self.caveats.append(f"The check of the demand up to year {year} was cut short.")
            return lower == math.inf

        years = range(1, whole.instance.tree.years + 1)
        return years[bisect_left(years[:-1], True, key=fails)] if fails(years[-1]) else None

    def unmet_demand(self) -> UnmetDemand | None:
        """It is sought without `must_run` and `standing_use`, under which less demand could be harder."""
        names = tuple(dict.fromkeys(window.outage.name for window in self._instance.windows))
        for outages in dict.fromkeys([(), *((name,) for name in names), names]):
            whole = self._without(self._forced, targets=False, outages=outages)
            if (year := self._first_failing_year(whole)) is not None:
                return self._unmet_in(_until(whole, year), year)._replace(outages=outages)
        return None

    def _unmet_in(self, thresholds: Thresholds, year: int) -> UnmetDemand:
        instance, parameters = thresholds.instance, thresholds.pool.classes.parameters.demand
        growth = np.array([instance.growth(node_year) for node_year in instance.node_years])
        is_last = np.array([[node_year.year == year] for node_year in instance.node_years])

        def shed(balances: Sequence[int]) -> tuple[float, float]:
            """Bounds on the share by which their demand must be cut in that year, with all other gone."""
            kept = np.isin(np.arange(len(parameters)), balances)
            start = growth * (~is_last | kept)
            return thresholds.of_parameters(parameters, start, -growth * is_last * kept, is_share=True)

        def at_fault(balances: Sequence[int]) -> Iterator[tuple[int, float, int | None]]:
            """Each that falls short by itself. Halving spares a search for each of many zones."""
            lower, upper = shed(balances)
            if lower > 0 and len(balances) > 1:
                yield from at_fault(balances[: len(balances) // 2])
                yield from at_fault(balances[len(balances) // 2 :])
            elif lower > 0:
                yield balances[0], upper, _worst_hour(thresholds, thresholds, balances)

        demanded = np.flatnonzero(instance.first_year.demand.any(axis=1)).tolist()
        if not (faults := list(at_fault(demanded))):
            share, hour = shed(demanded)[1], _worst_hour(thresholds, thresholds, demanded)
            faults = [(balance, share, hour) for balance in demanded]
        names = instance.first_year.labels.balances
        return UnmetDemand(
            year,
            {
                names[b]: math.floor(1e4 * max(1 - share, 0)) / 1e4 if share < 1 else 0.0
                for b, share, _ in faults
            },
            {names[b]: hour for b, _, hour in faults if hour is not None},
        )

    def conflict(self) -> Conflict | None:
        if not self._forced:
            return None
        real = self._without((), targets=False)
        year, relaxed = self._first_failing_year(real), list[Thresholds]()

        def has_plan(forced: Sequence[tuple[Technology, str]]) -> bool:
            thresholds = self._without(forced, targets=year is None)
            thresholds = thresholds if year is None else _until(thresholds, year)
            if found := math.isfinite(thresholds.of_nothing()[1]):
                relaxed.append(thresholds)
            return found

        if not has_plan(self._forced):
            return None
        needed = _irreducible(self._forced, has_plan)
        return Conflict(
            tuple(f"technologies.{technology.name}.{key}" for technology, key in needed),
            tuple(dict.fromkeys(technology.home for technology, _ in needed)),
            year,
            None if year is None else _worst_hour(_until(real, year), relaxed[-1]),
        )


def _until(thresholds: Thresholds, year: int) -> Thresholds:
    return thresholds.on(replace(thresholds.instance, tree=thresholds.instance.tree.until(year)))


def _irreducible(items: list[_Item], is_enough: Callable[[list[_Item]], bool]) -> list[_Item]:
    """A part of them that is enough, and from which none can be spared. All are enough, and none are not."""
    size = len(items)
    while size > 1:
        size, start = (size + 1) // 2, 0
        while start < len(items):
            fewer = items[:start] + items[start + size :]
            if fewer and is_enough(fewer):
                items = fewer
            else:
                start += size
    return items


def _worst_hour(real: Thresholds, relaxed: Thresholds, balances: Sequence[int] | None = None) -> int | None:
    """Where the plan that a relaxed search has found falls shortest of the real last year, with the demand of
    these balances or of all.
    """
    instance, classes, worst = real.instance, real.pool.classes, (0.0, 0)
    if not relaxed.units.size:
        return None
    capacity, parameters = instance.capacity.at(relaxed.units), classes.parameters
    for node_year in (one for one in instance.node_years if one.year == instance.tree.years):
        values = classes.fixed(node_year).copy()
        values[classes.of_capacity(instance, node_year)] = capacity[instance.capacity_slices[node_year.index]]
        before = instance.first_levels if node_year.previous is None else relaxed.levels[node_year.previous]
        values[parameters.level_in] = before.clip(0)
        if balances is not None:
            values[np.delete(parameters.demand, balances)] = 0.0
        own, kinds = classes.of(node_year), classes.kinds_of(instance, node_year)
        periods = [(own, values, 0, instance.profiles.step_hours)] + [
            (outage.classes[own], outage.parameters(values), window.start, 1)
            for outage, window in zip(classes.outages, instance.windows, strict=True)
            if own in outage.classes
        ]
        for period, parameter_values, start, hours in periods:
            problem = YearSubproblem(period, parameter_values, kinds, 0.0, 1.0)
            megawatts = solve_subproblem(problem, Tolerance(0.0, 0.0)).answer.lacking / hours
            worst = max(worst, (megawatts.max(), start + int(megawatts.argmax()) * hours))
    return worst[1] % (instance.profiles.steps * instance.profiles.step_hours) if worst[0] else None
