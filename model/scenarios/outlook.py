"""Ways in which prices, demand and emission factors may change. They branch the tree as advancements do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from campuszero.model.campus.technology import Span, Stages, require_distribution
from campuszero.model.keys import NULL_REMOVES, Carrier, Key, Positive, ShareAboveZero

Multipliers = Annotated[Mapping[Carrier, Positive], NULL_REMOVES]


@dataclass(frozen=True)
class Factors:
    """By carrier. One that is left out has a factor of 1."""

    demand: Annotated[Multipliers, Key("The multiplier on the demand.", by_carrier=True)] = field(
        default_factory=dict
    )
    price: Annotated[
        Multipliers, Key("The multiplier on all that `site.price_escalation` scales.", by_carrier=True)
    ] = field(default_factory=dict)
    emission_factor: Annotated[
        Multipliers, Key("The multiplier on the emission factor.", by_carrier=True)
    ] = field(default_factory=dict)

    def times(self, other: "Factors", power: float) -> "Factors":
        return Factors(
            *(
                {c: own.get(c, 1.0) * theirs.get(c, 1.0) ** power for c in {**own, **theirs}}
                for own, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
            )
        )

    @staticmethod
    def mean(factors: Sequence["Factors"], probabilities: Sequence[float]) -> "Factors":
        def of(group: Sequence[Multipliers]) -> Multipliers:
            return {
                carrier: sum(p * one.get(carrier, 1.0) for p, one in zip(probabilities, group, strict=True))
                for carrier in sorted({carrier for one in group for carrier in one})
            }

        return Factors(*map(of, zip(*(vars(one).values() for one in factors), strict=True)))

    def asks_at_least(self, other: "Factors") -> bool:
        """Whether no demand and no emission factor is lower than in `other`."""
        return all(
            own.get(carrier, 1.0) >= theirs.get(carrier, 1.0)
            for own, theirs in ((self.demand, other.demand), (self.emission_factor, other.emission_factor))
            for carrier in {*own, *theirs}
        )


UNCHANGED = Factors()


@dataclass(frozen=True)
class Prospect:
    """One branch of an outlook."""

    name: str
    probability: Annotated[ShareAboveZero, Key("Those of all branches add up to 1.")]
    factors: Factors = UNCHANGED


@dataclass(frozen=True)
class Outlook:
    """The branches taken between two stages. Their factors compound."""

    name: str
    branches: tuple[Prospect, ...]
    years: Span = 5
    stages: Stages = None

    def __post_init__(self) -> None:
        require_distribution(f"the outlook {self.name!r}", [branch.probability for branch in self.branches])
