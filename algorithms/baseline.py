"""Carrying on as today, against which a plan is measured.

The plant in place is operated at least cost, and each unit is replaced by its like when it retires. Nothing
else is built, and nothing limits the budget, the area, a year's purchases or its emissions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from algorithms.method import Method, Monitor, Settings
from model.common import ModelError
from model.instance import Instance
from model.plan import Plan
from model.technology import Technology
from model.tree import ScenarioTree, build_tree

_GAP = 1e-3
"""What a plan costs over it is a difference, which a wider gap would blur."""
_UNABLE = "The plant in place, replaced like for like, cannot meet the demand"


@dataclass(frozen=True, eq=False)
class Baseline:
    instance: Instance | None = None
    plan: Plan | None = None
    note: str = ""
    """Why it has no plan, or what to know about the one it has."""


def carry_on(instance: Instance, method: Method, settings: Settings, monitor: Monitor) -> Baseline:
    try:
        today = as_today(instance)
    except ModelError:
        return Baseline(note=f"{_UNABLE}: it needs a carrier that only new plant could supply.")
    settings = replace(settings, gap=_GAP, relax=True)
    result = method(today, settings, monitor)
    if result.status == "infeasible":
        return Baseline(note=f"{_UNABLE}{_first_shortfall(today, settings, monitor)}.")
    if result.status != "optimal":
        return Baseline(note="Its solve was stopped before it had an answer.")
    free = (
        f"Carrying on as today replaces {t.name} for nothing, since technologies.{t.name}.cost is 0. "
        "Give it the cost of a replacement, or the plan looks dearer than it is."
        for t in today.technologies
        if t.committed and t.cost == 0
    )
    return Baseline(today, result.plan, " ".join(free))


def as_today(instance: Instance) -> Instance:
    """A problem whose only choices are those of operation. It has no recorded years, and ignores risk."""
    plant = tuple(_like_for_like(t, instance.tree.years) for t in instance.technologies if t.existing)
    site = replace(
        instance.site,
        budget=math.inf,
        area=math.inf,
        final_purchase_share={},
        interim_purchase_share={},
        emission_limit=math.inf,
        offset_price=math.inf,
    )
    return Instance(site, plant, _outlooks_alone(instance.tree, plant), instance.profiles)


def _outlooks_alone(tree: ScenarioTree, plant: Sequence[Technology]) -> ScenarioTree:
    """Technology advances as it is expected to, which leaves one path unless there are outlooks.

    Those keep their branches: a bill is a price times a demand, whose mean is not the product of theirs.
    """
    mean = build_tree(plant, tree.stages, tree.years_per_stage).mean_path().nodes
    bare = build_tree((), tree.stages, tree.years_per_stage, tree.outlooks)
    nodes = (replace(n, cost=mean[n.stage].cost, efficiency=mean[n.stage].efficiency) for n in bare.nodes)
    return replace(bare, nodes=tuple(nodes))


def _like_for_like(technology: Technology, horizon: int) -> Technology:
    """Each replacement is committed, and `max_units` leaves room for no more. It is paid on delivery."""
    years = range(technology.last_existing_year + 1, horizon + 1, technology.lifetime)
    return replace(
        technology,
        committed=dict.fromkeys(years, technology.existing),
        max_units=technology.existing,
        buildable=bool(years),
        integer=False,
        requires=None,
        first_year=years.start if years else 1,
        lead_time=0,
    )


def _first_shortfall(today: Instance, settings: Settings, monitor: Monitor) -> str:
    from algorithms.diagnosis.limits import Limits  # not before it is needed: it imports Numba

    if (unmet := Limits(today, settings, monitor).unmet_demand()) is None:
        return ""
    return f" for {' and '.join(unmet.share_met)} in year {unmet.year} of the plan"
