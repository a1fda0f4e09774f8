"""What uncertainty is worth: the value of perfect information, and of the stochastic solution.

No solve is exact, so every figure is an interval that is proven to hold the true one. Costs are
those of the objective, and so include any risk premium.
"""

import logging
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.method import Method, Monitor, Result
from campuszero.algorithms.settings import Settings
from campuszero.model.instance import Instance

log = logging.getLogger(__name__)


class Interval(NamedTuple):
    """Dollars. An end is infinite if a solve was stopped before it had a bound or a plan."""

    lower: float
    upper: float

    def __str__(self) -> str:
        return f"${self.lower:,.0f} to ${self.upper:,.0f}"


@dataclass(frozen=True)
class InformationValue:
    stochastic: Interval
    """The least expected cost when decisions follow the tree."""
    wait_and_see: Interval
    """The least expected cost when each path is known from the start."""
    mean_plan: Interval | None
    """The least expected cost after a first stage that was planned for the mean path."""
    perfect_information: Interval
    """stochastic − wait_and_see"""
    stochastic_solution: Interval | None
    """mean_plan − stochastic"""
    note: str = ""
    """Why the mean plan has no cost, if it has none."""

    def describe(self) -> str:
        known = f"Knowing in advance which path will be taken would save {self.perfect_information}."
        if self.stochastic_solution is None:
            return f"{known} {self.note}"
        return f"{known} Planning for all scenarios instead of their mean saves {self.stochastic_solution}."


def value_of_information(
    instance: Instance, result: Result, method: Method, settings: Settings, monitor: Monitor
) -> InformationValue:
    """`result` is that of the whole tree. The time limit in `settings` holds for each further solve."""
    tree, stochastic = instance.tree, _bounds(result)
    if len(tree.leaves) == 1:  # the three problems are one and the same
        return InformationValue(stochastic, stochastic, stochastic, Interval(0.0, 0.0), Interval(0.0, 0.0))

    def solve(variant: Instance, purpose: str) -> Result:
        log.info("Value of information: planning %s.", purpose)
        return method(variant, settings, monitor.inner)

    alone = [
        _bounds(
            solve(replace(instance, tree=tree.through(leaf)), f"path {number} of {len(tree.leaves)} alone")
        )
        for number, leaf in enumerate(tree.leaves, start=1)
    ]
    lower, upper = (instance.risk.objective(costs, tree.path_probabilities) for costs in np.transpose(alone))
    upper = min(upper, stochastic.upper)
    wait_and_see = Interval(min(lower, upper), upper)
    value = InformationValue(stochastic, wait_and_see, None, _excess(stochastic, wait_and_see), None)

    mean = solve(replace(instance, tree=tree.mean_path()), "for the mean path")
    if mean.plan is None:
        reason = "there is none" if mean.status == "infeasible" else "its solve was stopped first"
        return replace(value, note=f"No plan for the mean path could be compared: {reason}.")
    first_stage = mean.plan.units[: tree.stage_lengths[0]]
    replanned = solve(replace(instance, first_stage=first_stage), "the later stages after that first stage")
    if replanned.status == "infeasible":
        return replace(
            value,
            note="A first stage planned for the mean path is infeasible: in some scenario no later "
            "investment can then meet the target.",
        )
    bounds = _bounds(replanned)
    mean_plan = Interval(min(max(bounds.lower, stochastic.lower), bounds.upper), bounds.upper)
    return replace(value, mean_plan=mean_plan, stochastic_solution=_excess(mean_plan, stochastic))


def _bounds(result: Result) -> Interval:
    return Interval(result.lower_bound, result.upper_bound)


def _excess(larger: Interval, smaller: Interval) -> Interval:
    return Interval(max(larger.lower - smaller.upper, 0.0), max(larger.upper - smaller.lower, 0.0))
