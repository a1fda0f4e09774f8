"""Carrying on as today, against which a plan is measured.

The plant in place is operated at least cost, and each unit is replaced by its like when it retires. Plant
that cannot be built again is replaced only as far as demand cannot be met without it. Nothing else is built,
nothing is closed early, and nothing limits the budget, the area, a year's purchases or its emissions.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from campuszero.algorithms.method import Method, Monitor, Result
from campuszero.algorithms.search import StoppedError
from campuszero.algorithms.settings import Settings
from campuszero.errors import ModelError
from campuszero.model.campus.technology import Technology, unforced
from campuszero.model.campus.zone import in_words
from campuszero.model.instance import Instance
from campuszero.model.scenarios.tree import Node, ScenarioTree
from campuszero.model.solution.plan import Plan

GAP = 1e-3
"""What a plan costs over it is a difference, which a wider gap would blur."""
_STEPS = 8
"""Plant of more units than this is replaced in so many equal parts, which keeps the solves few."""
_ENDING = ".ending"
"""Marks the units that are not replaced."""
_INSTALLED = ".installed "
"""Marks each batch that an earlier plan has ordered."""
_UNABLE = "The plant in place, replaced like for like, cannot meet the demand"


@dataclass(frozen=True, eq=False)
class Baseline:
    instance: Instance | None = None
    plan: Plan | None = None
    note: str = ""
    """Why it has no plan, or what to know about the one it has."""


def carry_on(instance: Instance, method: Method, settings: Settings, monitor: Monitor) -> Baseline:
    settings = replace(settings, gap=GAP, relax=True)
    results: dict[tuple[float, ...], Result] = {}

    def solved(rebuilt: Mapping[str, float]) -> Result:
        if (key := tuple(rebuilt.values())) not in results:
            results[key] = method(as_today(instance, rebuilt), settings, monitor)
        if results[key].status not in ("optimal", "infeasible"):
            raise StoppedError
        return results[key]

    try:
        rebuilt = _fewest_rebuilt(instance, lambda units: solved(units).plan is not None)
        today, plan = as_today(instance, rebuilt), solved(rebuilt).plan
    except ModelError:
        return Baseline(note=f"{_UNABLE}: it needs a carrier that only new plant could supply.")
    except StoppedError:
        return Baseline(note="Its solve was stopped before it had an answer.")
    if plan is None:
        return Baseline(note=f"{_UNABLE}{_first_shortfall(today, settings, monitor)}.")
    return Baseline(today, plan, " ".join(_remarks(today, rebuilt)))


def _fewest_rebuilt(
    instance: Instance, meets_demand: Callable[[Mapping[str, float]], bool]
) -> Mapping[str, float]:
    """How many units to replace of each technology that retires and is not buildable.

    The dearest technology gives up its units first. If no number meets the demand, all are replaced. Plant
    with `must_run` or `standing_use` may be what keeps it from being met, and is then left out.
    """
    ending = [t for t in instance.technologies if t.existing and not t.buildable]
    ending = [t for t in ending if t.last_existing_year < instance.tree.years]
    rebuilt = {t.name: t.existing for t in ending}
    if meets_demand(none := dict.fromkeys(rebuilt, 0.0)):
        return none
    forced = [t.name for t in ending if unforced(t) != t]
    starts = (rebuilt | dict.fromkeys(names, 0.0) for names in ([], *([name] for name in forced), forced))
    if (start := next(filter(meets_demand, starts), None)) is None:
        return rebuilt
    rebuilt = start
    for t in sorted(ending, key=lambda t: -t.existing * (t.cost / t.lifetime + t.om_cost)):
        counts = {min(math.ceil(t.existing * step / _STEPS), t.existing) for step in range(_STEPS + 1)}
        choices = [rebuilt | {t.name: units} for units in sorted(counts) if units <= rebuilt[t.name]]
        rebuilt = choices[bisect_left(choices, True, key=meets_demand)]
    return rebuilt


def _remarks(today: Instance, rebuilt: Mapping[str, float]) -> list[str]:
    """A technology with upkeep and no cost is a contract, whose renewal does cost nothing."""
    remarks = []
    for t in today.technologies:
        if rebuilt.get(t.name):
            remarks.append(
                f"Carrying on as today replaces {t.existing:g} of the units of {t.name}, "
                "although it is not buildable, since demand cannot be met otherwise."
            )
        if t.committed and t.cost == 0 and t.om_cost == 0:
            remarks.append(
                f"Carrying on as today replaces {t.name} for nothing, since technologies.{t.name}.cost is 0. "
                "Give it the cost of a replacement, or the plan looks dearer than it is."
            )
    return remarks


def as_today(
    instance: Instance, rebuilt: Mapping[str, float] | None = None, years: int | None = None
) -> Instance:
    """A problem whose only choices are those of operation. It has no recorded years, and ignores risk.

    `rebuilt` gives the units that are replaced of technologies that are not buildable. `years` ends it early.
    """
    plant, horizon = tuple[Technology, ...](), years or instance.tree.years
    for t in instance.technologies:
        kept = t.existing if t.buildable else (rebuilt or {}).get(t.name, 0)
        if kept:
            plant += (_like_for_like(replace(t, existing=kept), horizon),)
        if kept < t.existing:
            name = t.name + _ENDING if kept else t.name
            plant += (_like_for_like(replace(t, name=name, existing=t.existing - kept), horizon=0),)
        for number, batch in enumerate(t.installed, start=1):
            own = replace(
                t,
                name=f"{t.name}{_INSTALLED}{number}",
                existing=batch.units,
                existing_years=batch.first_year + t.lifetime - 1,
            )
            plant += (replace(_like_for_like(own, horizon * t.buildable), existing=0.0, installed=(batch,)),)
    site = replace(instance.site.without_targets().without_limits_on_orders(), offset_price=math.inf)
    return Instance(site, plant, _outlooks_alone(instance.tree.until(horizon), plant), instance.profiles)


def _outlooks_alone(tree: ScenarioTree, plant: Sequence[Technology]) -> ScenarioTree:
    """Technology advances as it is expected to, which leaves one path unless there are outlooks.

    Those keep their branches: a bill is a price times a demand, whose mean is not the product of theirs.
    """
    merged = tree.merged(lambda node: repr(node.outlook))
    sources = {
        t.name: t.name
        if t.name in tree.nodes[0].cost
        else t.name.removesuffix(_ENDING).partition(_INSTALLED)[0]
        for t in plant
    }

    def of_plant(node: Node) -> Node:
        cost, efficiency = (
            {name: by[own] for name, own in sources.items()} for by in (node.cost, node.efficiency)
        )
        return replace(node, cost=cost, efficiency=efficiency, unavailable=())

    return replace(merged, nodes=tuple(map(of_plant, merged.nodes)))


def _like_for_like(technology: Technology, horizon: int) -> Technology:
    """Each replacement until the horizon is committed, and `max_units` leaves room for no more."""
    years = range(technology.last_existing_year + 1, horizon + 1, technology.lifetime)
    is_contract = not (technology.cost or technology.om_cost)
    return replace(
        technology,
        om_cost=technology.om_of_existing if is_contract else technology.om_cost,
        committed=dict.fromkeys(years, technology.existing),
        max_units=technology.existing,
        buildable=bool(years),
        integer=False,
        retirable=False,
        installed=(),
        requires=None,
        first_year=years.start if years else 1,
        lead_time=0,
    )


def _first_shortfall(today: Instance, settings: Settings, monitor: Monitor) -> str:
    # Not before it is needed: it imports Numba.
    from campuszero.algorithms.analyses.diagnosis.shortfalls import Shortfalls

    if (unmet := Shortfalls(today, settings, monitor).unmet_demand()) is None:
        return ""
    return f" for {' and '.join(map(in_words, unmet.share_met))} in year {unmet.year} of the plan"
