"""The keys of `outlook`, `risk`, `robustness` and `ranges`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from campuszero.data.options import Options
from campuszero.errors import did_you_mean
from campuszero.model.keys import (
    NULL_REMOVES,
    Key,
    Name,
    NonNegative,
    Share,
)
from campuszero.model.scenarios.outlook import Factors, Outlook, Prospect
from campuszero.model.scenarios.risk import Risk
from campuszero.runner.config.declared import values_for, with_keys_of
from campuszero.runner.config.technologies import require_whole_probability


def require_effect(key: str, factors: Factors, scaled: Mapping[str, Sequence[str]]) -> None:
    """`scaled` has the carriers with a demand, a price and an emission factor, under those names."""
    for what, known in scaled.items():
        for carrier in (carrier for carrier in getattr(factors, what) if carrier not in known):
            cure = did_you_mean(carrier.lower(), known, "Give it one under site, or remove it.")
            raise ValueError(
                f"{key}.{what} names {carrier!r}, which has no {what.replace('_', ' ')} to scale. {cure}"
            )


@with_keys_of(Prospect, Factors)
class ProspectConfig(Options):
    def build(self, name: str) -> Prospect:
        return Prospect(name, factors=Factors(**values_for(Factors, self)), **values_for(Prospect, self))


@with_keys_of(Outlook)
class OutlookConfig(Options):
    """How prices, demand and emission factors may change between stages. The multipliers compound."""

    branches: Annotated[dict[Name, ProspectConfig], NULL_REMOVES, Key("The ways in which it may go.")]

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        require_whole_probability(branch.build(name).probability for name, branch in self.branches.items())
        return self

    def require_effect(self, key: str, scaled: Mapping[str, Sequence[str]]) -> None:
        for name, branch in self.branches.items():
            require_effect(f"{key}.branches.{name}", branch.build(name).factors, scaled)

    def build(self, name: str) -> Outlook:
        branches = tuple(branch.build(label) for label, branch in self.branches.items())
        return Outlook(name, branches, **values_for(Outlook, self))


@with_keys_of(Risk)
class RiskConfig(Options):
    def build(self) -> Risk:
        return Risk(**values_for(Risk, self))


def _labels(years: Any) -> Any:
    """One year stands for a list of it, so that a sweep can go through them."""
    if years == "all":
        return years
    listed = years if isinstance(years, list | tuple) else [] if years is None else [years]
    if any(type(year) not in (int, str) for year in listed):
        raise ValueError("takes all, or a list of recorded years, as in [2009,2014]")
    return tuple(dict.fromkeys(map(str, listed)))


class RobustnessConfig(Options):
    epsilon: Annotated[
        NonNegative,
        Key(
            "Plan for demand, generation and COP that are worse by so much (the paper's ε_i).",
            "standard deviations",
        ),
    ] = 0
    years: Annotated[
        Literal["all"] | tuple[str, ...],
        BeforeValidator(_labels),
        Key(
            "Recorded years in which the plan must keep its limits too: a list such as `[2009, 2014]`, or "
            "`all`. They come from `site.years`, or else from `simulation.years`.",
            short_form=int | str | tuple[int | str, ...],
        ),
    ] = ()


class RangesConfig(Options):
    slack: Annotated[
        Share,
        Key("`analysis=ranges` covers the plans that cost at most so much more than the best.", "share"),
    ] = 0.02
