"""The keys of `outlook`, `risk`, `robustness` and `ranges`."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from campuszero.data.options import Options
from campuszero.model.scenarios.outlook import Factors, Outlook, Prospect
from campuszero.runner.config.technologies import require_whole_probability
from campuszero.runner.config.values import (
    NULL_REMOVES,
    Carrier,
    Count,
    Name,
    NonNegative,
    Positive,
    Share,
    ShareAboveZero,
    ShareBelowOne,
)

Multipliers = Annotated[dict[Carrier, Positive], NULL_REMOVES]


class ProspectConfig(Options):
    probability: ShareAboveZero
    demand: Multipliers = Field({})
    price: Multipliers = Field({})
    emission_factor: Multipliers = Field({})


class OutlookConfig(Options):
    branches: Annotated[dict[Name, ProspectConfig], NULL_REMOVES]
    years: Count = 5

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        require_whole_probability(branch.probability for branch in self.branches.values())
        return self

    def require_effect(self, key: str, scaled: Mapping[str, Sequence[str]]) -> None:
        """`scaled` has the carriers with a demand, a price and an emission factor, under those names."""
        for name, branch in self.branches.items():
            for what, known in scaled.items():
                for carrier in (carrier for carrier in getattr(branch, what) if carrier not in known):
                    close = difflib.get_close_matches(carrier.lower(), known, 1)
                    cure = f"Did you mean {close[0]}?" if close else "Give it one under site, or remove it."
                    raise ValueError(
                        f"{key}.branches.{name}.{what} names {carrier!r}, which has no "
                        f"{what.replace('_', ' ')} to scale. {cure}"
                    )

    def build(self, name: str) -> Outlook:
        branches = (
            Prospect(label, branch.probability, Factors(branch.demand, branch.price, branch.emission_factor))
            for label, branch in self.branches.items()
        )
        return Outlook(name, tuple(branches), self.years)


class RiskConfig(Options):
    weight: Share = 0
    level: ShareBelowOne = 0.9


def _labels(years: Any) -> Any:
    """One year stands for a list of it, so that a sweep can go through them."""
    if years == "all":
        return years
    listed = years if isinstance(years, list | tuple) else [] if years is None else [years]
    if any(type(year) not in (int, str) for year in listed):
        raise ValueError("takes all, or a list of recorded years, as in [2009,2014]")
    return tuple(dict.fromkeys(map(str, listed)))


class RobustnessConfig(Options):
    epsilon: NonNegative
    years: Annotated[Literal["all"] | tuple[str, ...], BeforeValidator(_labels)] = ()


class RangesConfig(Options):
    slack: Share = 0.02
