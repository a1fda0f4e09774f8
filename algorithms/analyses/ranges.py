"""What is really decided: how little and how much of each technology a good plan builds in the first stage.

The ranges are outer bounds. They hold for every plan within the slack of the best, since the slack is counted
from the cost of a known plan. `timing` adds the years of the yes-or-no decisions, in all stages.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from campuszero.algorithms.analyses.timing import Answer, Precedence, Timing, Timings
from campuszero.algorithms.method import Monitor, Result, State
from campuszero.algorithms.search import Search
from campuszero.algorithms.settings import Settings
from campuszero.model.common import Floats
from campuszero.model.costs import unit_prices
from campuszero.model.instance import Instance
from campuszero.model.investment.program import investment_program
from campuszero.model.programs.linear_program import DOLLARS
from campuszero.model.tolerances import NEGLIGIBLE_ORDER

log = logging.getLogger(__name__)

_ROUND_OFF = 1e-6
"""Of the ceiling, and of a number of units."""
_GAP_SHARE = 0.25
"""Of the slack. A question of timing is left open if its bounds are this close around the ceiling."""
_PATIENCE, _LEAST_SECONDS = 3, 60.0
"""Such a question may take this multiple of the plan's own solve, or this long."""

Least = Callable[[Floats], float]
"""From weights on the flattened plan to a lower bound on their sum, over all plans under the ceiling."""


class Range(NamedTuple):
    """Units ordered in the years of the first stage."""

    technology: str
    least: float
    planned: float
    most: float
    verdict: Literal["needed", "optional", "never"]


@dataclass(frozen=True)
class Ranges:
    slack: float
    ceiling: float
    """Dollars that a good plan may cost."""
    ranges: tuple[Range, ...]
    """Of the technologies that the first stage may order."""
    complete: bool
    """If not, the search was stopped, and some ends are only what the limits allow."""
    timings: tuple[Timing, ...] = ()
    precedences: tuple[Precedence, ...] = ()
    """A relaxed problem has no yes-or-no decisions, and so neither of these."""


class _Searcher(NamedTuple):
    least: Least
    decide: Callable[[Search], None]
    """Runs a search with a ceiling."""
    cuts: Callable[[], State]
    """What it has learnt."""


def find_ranges(
    instance: Instance, result: Result, slack: float, settings: Settings, monitor: Monitor, *, extensive: bool
) -> Ranges:
    """`result` must have a plan. The ends come from the decomposition, or from the `extensive` form."""
    assert result.plan is not None
    search, years = Search(instance, settings, monitor), instance.tree.stage_lengths[0]
    search.phase, state = "ranges", search.restore()
    ceiling = result.upper_bound + (slack + _ROUND_OFF) * abs(result.upper_bound)
    least, decide, cuts = _searcher(search, ceiling, state or result.cuts, extensive=extensive)

    program, shape = investment_program(instance, relaxed=settings.relax), instance.plan_shape
    first = np.s_[:years, : len(instance.technologies)]
    limits = np.array([bounds.reshape(shape)[first].sum(axis=0) for bounds in (program.lower, program.upper)])
    planned, prices = result.plan.units[first].sum(axis=0), unit_prices(instance)[first].max(axis=0)
    ends = np.where(limits == planned, limits, np.nan) if state is None else state["ends"]

    def solve(asked: Instance) -> Answer:
        search.save(learnt)
        if search.must_stop:
            return Answer(None, refuted=False)
        seconds = min(search.time_left, max(_PATIENCE * result.seconds.total, _LEAST_SECONDS))
        own = replace(settings, gap=min(settings.gap, _GAP_SHARE * slack), time_limit=seconds)
        decide(inner := Search(asked, own, monitor.inner, ceiling))
        search.iteration += 1
        search.report()
        is_good = inner.plan is not None and inner.upper_bound <= ceiling
        return Answer(inner.plan.units if inner.plan and is_good else None, inner.lower_bound > ceiling)

    def learnt() -> State:
        return {**cuts(), **timings.state(), "ends": ends}

    timings = Timings(instance, result.plan.units, solve, state)
    for position, technology in enumerate(instance.technologies):
        for end, sign in enumerate((1, -1)):
            if np.isnan(ends[end, position]) and not search.must_stop:
                log.debug("Ranges: the %s of %s.", ("least", "most")[end], technology.name)
                weights, money = np.zeros(shape), sign * max(prices[position] / DOLLARS, 1.0)
                weights[:years, position] = money
                bound = least(weights.ravel())
                ends[end, position] = np.nan if search.must_stop else bound / money
                search.save(learnt)
    search.phase = "timing"
    years_of, precedences = ([], []) if settings.relax else timings.find()
    search.save(learnt, now=True)

    low, high = np.where(np.isnan(ends), limits, np.clip(ends, *limits))
    integral = instance.integer_decisions(relaxed=settings.relax)[first[1]]
    low = np.minimum(np.where(integral, np.ceil(low - _ROUND_OFF), low), planned) + 0.0
    high = np.maximum(np.where(integral, np.floor(high + _ROUND_OFF), high), planned) + 0.0
    trivial = np.divide(
        NEGLIGIBLE_ORDER * abs(ceiling), prices, out=np.zeros(len(prices)), where=(prices > 0) & ~integral
    )
    ranges = tuple(
        Range(
            technology.name,
            low,
            own,
            high,
            "needed" if low > none else "optional" if high > min(none, technology.max_units / 2) else "never",
        )
        for technology, low, own, high, none, allowed in zip(
            instance.technologies,
            *(part.tolist() for part in (low, planned, high, trivial + _ROUND_OFF, limits[1])),
            strict=True,
        )
        if allowed
    )
    return Ranges(slack, ceiling, ranges, not np.isnan(ends).any(), tuple(years_of), tuple(precedences))


def _searcher(search: Search, ceiling: float, cuts: State, *, extensive: bool) -> _Searcher:
    """Imported here: a stored result needs no compiler."""
    if extensive:
        from campuszero.algorithms.extensive import extremes, run

        return _Searcher(extremes(search, ceiling), run, dict)
    from campuszero.algorithms.subproblems.classes import SubproblemClasses
    from campuszero.algorithms.year_benders.benders import Benders
    from campuszero.algorithms.year_benders.master.master import tree_master
    from campuszero.algorithms.year_benders.master.pool import Pool
    from campuszero.algorithms.year_benders.ranges import Extremes

    pool = Pool(SubproblemClasses(search.instance, integer=not search.settings.relax))
    if "optimality_slopes" in cuts:
        pool.resume(cuts)
    else:
        pool.seed()

    def decide(inner: Search) -> None:
        Benders(inner, tree_master(inner, pool)).run()

    return _Searcher(Extremes(search, pool, ceiling).least, decide, pool.state)
