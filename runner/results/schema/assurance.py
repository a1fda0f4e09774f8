"""What result.json says of how far a plan can be trusted: in other years, at worst, and as a choice."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from campuszero.model.costs import path_costs
from campuszero.model.instance import Instance
from campuszero.model.solution.plan import Plan
from campuszero.runner.results.files import Stored, finite

if TYPE_CHECKING:
    from campuszero.algorithms.analyses import ranges

VERDICTS = {"needed": "needed in any good plan", "optional": "optional", "never": "never worth it now"}


class RecordedYears(Stored):
    known: int
    """How many the site has."""
    held: int
    """In how many the plan was checked to keep all its limits."""
    checked: list[str]
    sizing: list[str]
    """Those whose limits bind."""

    @classmethod
    def of(cls, instance: Instance, plan: Plan, known: Sequence[str]) -> RecordedYears | None:
        if not (checked := [*instance.recorded]):
            return None
        return cls(
            known=len({*known, *checked}), held=len(checked), checked=checked, sizing=[*plan.sizing_years]
        )


class PathCosts(Stored):
    """Of one plan, discounted."""

    expected: float
    tail: float
    """The CVaR: the mean over the dearest paths that make up 1 − level of the probability."""
    worst: float

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> PathCosts:
        costs, chances = path_costs(instance, plan.node_year_costs), instance.tree.path_probabilities
        return cls(
            expected=float(chances @ costs), tail=instance.risk.tail_mean(costs, chances), worst=costs.max()
        )


class Safety(Stored):
    """The plan beside one that was made for the expected cost alone. Each is only as good as its gap."""

    weight: float
    level: float
    safer: PathCosts
    neutral: PathCosts
    extra_on_average: float
    saved_in_tail: float
    saved_at_worst: float

    @classmethod
    def of(cls, instance: Instance, plan: Plan, neutral_plan: Plan) -> Safety:
        safer, neutral = PathCosts.of(instance, plan), PathCosts.of(instance, neutral_plan)
        return cls(
            weight=instance.risk.weight,
            level=instance.risk.level,
            safer=safer,
            neutral=neutral,
            extra_on_average=safer.expected - neutral.expected,
            saved_in_tail=neutral.tail - safer.tail,
            saved_at_worst=neutral.worst - safer.worst,
        )


class Range(Stored):
    """Units ordered in the first stage."""

    least: float
    planned: float
    most: float | None
    """Null where nothing bounds it."""
    verdict: Literal["needed", "optional", "never"]


class Timing(Stored):
    """Of a yes-or-no decision, on the likeliest path. A year is null where it is not taken at all."""

    technology: str
    action: Literal["order", "close", "close_first", "close_last"]
    planned: int | None
    earliest: int | None
    latest: int | None
    optional: bool
    """Whether a good plan does without it."""
    proven: bool
    """Whether no good plan does more than this says. Some good plan does each thing that it says."""


class Precedence(Stored):
    """Of the same decision in two zones."""

    zones: list[str]
    technologies: list[str]
    verdict: Literal["either_order", "no_later", "together"]
    """`no_later`: no good plan takes the second before the first."""


class Ranges(Stored):
    slack: float
    ceiling: float
    complete: bool
    technologies: dict[str, Range]
    timings: list[Timing] = Field(default_factory=list)
    precedences: list[Precedence] = Field(default_factory=list)

    @classmethod
    def of(cls, found: ranges.Ranges) -> Ranges:
        technologies = {
            name: Range(least=least, planned=planned, most=finite(most), verdict=verdict)
            for name, least, planned, most, verdict in found.ranges
        }
        return cls(
            slack=found.slack,
            ceiling=found.ceiling,
            complete=found.complete,
            technologies=technologies,
            timings=[Timing(**one._asdict()) for one in found.timings],
            precedences=[Precedence(**one._asdict()) for one in found.precedences],
        )


class Billed(Stored):
    """Dollars, as the model bills the purchases and as the record does."""

    modelled: float
    real: float

    @property
    def difference(self) -> float:
        return self.real - self.modelled


class RealBills(Stored):
    today: dict[str, Billed]
    """By carrier with a demand: one year's bill, if all of it is bought."""
    plan: Billed
    """The plan's whole cost. `modelled` is the upper bound."""
    as_today: Billed | None = None
    """The whole cost of carrying on as today."""
    solves: int
    """How many choices among the ranges of the tiers were solved."""
    lower_bound: float | None = None
    """No plan costs less by the records. Null if no such bound is known."""
    proven: bool
    """Whether that bound meets `method.gap`. If not, the solve's own bound covers only its ranges."""
