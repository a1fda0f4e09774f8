"""Spans as one linear program in steps, of which a window is a run. It is made of the model's terms.

    minimise   Σ cost[v, q] × x[v, q] + the value of the window's end (see `targets`)
    rows       Σ coefficient[e, q] × x[v, q] + what step q − 1 passes on  =  side[r, q]
    bounds     lower[v] ≤ x[v, q] ≤ upper[v, q]

`year` adds what makes every window feasible. Energy and money are scaled to about 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from campuszero.model.common import Floats, Indices
from campuszero.model.operation.dispatch import ABSENT, Dispatch, gather
from campuszero.model.operation.period import Kind
from campuszero.simulation.simplex.targets import Targets, no_targets
from campuszero.simulation.simplex.year import Year
from campuszero.simulation.window import Flows, Span

_UNMET_PRICE = 100
"""Times the highest price of energy, stored or bought. No chain of conversions loses as much."""
_UNMET_OVER_CHARGES = 10
"""Times the highest cost of all, which may be a rise in a month's peak."""
_MUST_RUN_SHARE, _STANDING_SHARE = 0.1, 4.0
"""Of the price of unmet demand. Plant is throttled before demand goes unmet, and a loss is taken first."""
_WIDEST_PRICES = 1e5
"""The price of unmet demand, at most, once money is scaled."""


class Steps(NamedTuple):
    """What the weather changes. The last axis is the step."""

    coefficient: Floats
    side: Floats
    upper: Floats


class WindowProgram(NamedTuple):
    entries: np.ndarray
    """In order of variable."""
    realised: Steps
    forecast: Steps
    cost: Floats
    lower: Floats
    states: Indices
    """Rows."""
    targets: Targets
    levels: Indices
    """The variables of stored energy."""
    holders: Indices
    """The variables that do nothing but hold a state from step to step."""


class Layout(NamedTuple):
    """How to read a solution."""

    variables: Dispatch
    unmet: Indices
    """By balance."""
    forgone: Mapping[str, Indices]
    """For `must_run` and for `standing_use`."""
    energy: float
    place: Indices
    """By variable of the terms: its family here, if it can run."""

    def flows(self, values: Floats) -> Flows:
        """From the variables by family and step."""
        values = values * self.energy
        missed = {key: float(values[own[own != ABSENT]].sum()) for key, own in self.forgone.items()}
        return Flows(
            gather(self.variables, values), values[self.unmet] * (self.unmet != ABSENT)[:, None], missed
        )


def build(spans: Sequence[Span], level_in: Floats) -> tuple[WindowProgram, Layout]:
    """A span with a reference trajectory must be the only one."""
    kinds, running, own_kinds = _common_kinds(spans)
    realised, forecast, most_in = list[Year](), list[Year](), level_in
    for span, span_kinds, span_running in zip(spans, kinds, running, strict=True):
        fleet = span.realised.fleet(span.capacity)._replace(running=span_running)
        capacity, start = np.concatenate(fleet), level_in * (not realised)
        for years, period in (realised, span.realised), (forecast, span.forecast):
            years.append(Year(replace(period, kinds=span_kinds), capacity, start, most_in, span.trajectory))
        most_in = fleet.storage

    first, energy = forecast[0], float(spans[0].forecast.demand.max()) or 1.0
    (entries, happens), (_, expected) = _steps(realised), _steps(forecast)
    weights = [span.discount / spans[0].discount for span in spans]
    cost = np.hstack([weight * year.cost() for weight, year in zip(weights, forecast, strict=True)])
    ends = no_targets(len(first.states), cost.shape[1]) if first.trajectory is None else first.targets()
    cost[first.unmet] = unmet_price = _unmet_price(first, cost, ends)
    cost[first.forgone] = unmet_price * np.where(first.is_standing, _STANDING_SHARE, _MUST_RUN_SHARE)[:, None]
    money = max(first.dearest, unmet_price / _WIDEST_PRICES)

    # Variables that can never run are left out, but `missing` and `surplus` keep their places at the end.
    runs = np.maximum(happens.upper.max(axis=1), expected.upper.max(axis=1)) > 0
    runs[len(runs) - len(first.states) - len(happens.side) :] = True
    place = np.r_[np.where(runs, runs.cumsum() - 1, ABSENT), ABSENT]
    order = np.argsort(entries["variable"], kind="stable")
    order = order[runs[entries["variable"][order]]]
    entries = entries[order]
    entries["variable"] = place[entries["variable"]]

    def scaled(steps: Steps) -> Steps:
        return Steps(steps.coefficient[order], steps.side / energy, steps.upper[runs] / energy)

    levels = place[first.variables.storage_level]
    windows = WindowProgram(
        entries,
        scaled(happens),
        scaled(expected),
        cost[runs] / money,
        np.where(np.isin(np.flatnonzero(runs), first.left), -np.inf, 0.0),
        first.states,
        Targets(ends.level / energy, ends.below / money, ends.above / money),
        levels[levels != ABSENT],
        _holders(entries),
    )
    variables = first.variables._replace(running=np.r_[first.variables.running, ABSENT][own_kinds])
    forgone = {
        "must_run": place[first.forgone[~first.is_standing]],
        "standing_use": place[first.forgone[first.is_standing]],
    }
    families = Dispatch(*(place[family] for family in variables))
    return windows, Layout(families, place[first.unmet], forgone, energy, place)


def _steps(years: Sequence[Year]) -> tuple[np.ndarray, Steps]:
    """The entries, which are the same in all years, and the steps of all years end to end."""
    entries, coefficients = zip(*(year.matrix() for year in years), strict=True)
    sides, upper = ([getattr(year, name)() for year in years] for name in ("sides", "upper"))
    return entries[0], Steps(
        *(np.hstack(part) if len(years) > 1 else part[0] for part in (coefficients, sides, upper))
    )


def _holders(entries: np.ndarray) -> Indices:
    lagged = np.unique(entries["variable"][entries["lag"] > 0])
    return lagged[[np.ptp(entries["row"][entries["variable"] == variable]) == 0 for variable in lagged]]


def _unmet_price(year: Year, cost: Floats, ends: Targets) -> float:
    """So high that demand is met whenever it can be, whatever that costs or takes from a store or a limit."""
    lasting = ~np.isin(year.states, year.names.rows_of("meter"))
    duals = (
        0.0
        if year.trajectory is None
        else np.abs([ends.below[lasting], ends.above[lasting]]).max(initial=0.0)
    )
    return max(_UNMET_PRICE * max(year.dearest, duals), _UNMET_OVER_CHARGES * np.abs(cost).max())


def _common_kinds(spans: Sequence[Span]) -> tuple[list[tuple[Kind, ...]], list[Floats], Indices]:
    """Give every span the same number of kinds of each process, so that their terms line up.

    Returns each span's kinds and their capacities, and where the first span's own kinds are among them.
    """
    fleets = [span.realised.fleet(span.capacity).running for span in spans]
    kinds, places = [list[Kind]() for _ in spans], [list[int]() for _ in spans]
    for process in range(len(spans[0].realised.processes)):
        built = [
            [i for i, kind in enumerate(span.realised.kinds) if kind.process == process and fleet[i] > 0]
            for span, fleet in zip(spans, fleets, strict=True)
        ]
        for span, own, own_kinds, own_places in zip(spans, built, kinds, places, strict=True):
            spare = max(map(len, built)) - len(own)
            own_kinds += [span.realised.kinds[i] for i in own] + [Kind(process, 1.0)] * spare
            own_places += own + [ABSENT] * spare
    running = [np.r_[fleet, 0.0][own] for fleet, own in zip(fleets, places, strict=True)]
    first = [places[0].index(i) if i in places[0] else ABSENT for i in range(len(fleets[0]))]
    return list(map(tuple, kinds)), running, np.array(first, dtype=np.intp)
