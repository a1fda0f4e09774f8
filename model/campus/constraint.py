"""A user's own constraints: bounds on a weighted sum, in every node and year."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Tag

from campuszero.model.campus.schedule import Schedule, in_year
from campuszero.model.common import Floats
from campuszero.model.keys import BY_SHAPE, MANY, NULL_REMOVES, ONE, Key, Name, Number, Year

_BoundByYear = Annotated[
    Annotated[Number | None, Tag(ONE)] | Annotated[dict[Year, Number | None], Tag(MANY)], BY_SHAPE
]


@dataclass(frozen=True)
class Constraint:
    name: str
    of: Annotated[
        Literal["orders", "in_service", "running", "purchases"],
        Key(
            "What is summed: a year's units ordered, its units in service (existing ones too), the MWh that "
            "conversions run in it, or the MWh bought in it."
        ),
    ]
    sum: Annotated[
        Mapping[Name, Number],
        NULL_REMOVES,
        Key("The weight of each technology, or of each carrier for `purchases`. It may be negative."),
    ]
    at_least: Annotated[Schedule, Key("By year.", accepts=_BoundByYear, null=-math.inf)] = -math.inf
    at_most: Annotated[Schedule, Key("By year.", accepts=_BoundByYear, null=math.inf)] = math.inf

    @property
    def is_on_flows(self) -> bool:
        """Whether it bears on operations. The others bear on the orders alone."""
        return self.of in ("running", "purchases")

    @property
    def unit(self) -> str:
        return "MWh" if self.is_on_flows else "units"

    @property
    def scale(self) -> float:
        """The largest weight. Rows are divided by it, so that tolerances are in units or MWh."""
        return max(map(abs, self.sum.values()))

    def bounds(self, year: int) -> tuple[float, float]:
        return in_year(self.at_least, year, before=-math.inf), in_year(self.at_most, year)

    def miss(self, total: float, year: int) -> float:
        """How far a weighted sum lies outside that year's bounds."""
        least, most = self.bounds(year)
        return float(np.max([least - total, total - most, 0.0]))

    @property
    def sides(self) -> Iterator["Side"]:
        for sign, bound in (-1, self.at_least), (1, self.at_most):
            if any(map(math.isfinite, bound.values() if isinstance(bound, Mapping) else [bound])):
                yield Side(self, sign)


class Side(NamedTuple):
    """One of a constraint's bounds, as the row  Σ weight × quantity ≤ most."""

    constraint: Constraint
    sign: int
    """1 for `at_most`, and −1 for `at_least`."""

    @property
    def bound(self) -> Literal["at_least", "at_most"]:
        return "at_most" if self.sign > 0 else "at_least"

    @property
    def name(self) -> str:
        return f"{self.constraint.name}.{self.bound}"

    def weights(self, names: Sequence[str], of: str) -> Floats:
        """Of those names, if it sums that quantity. Otherwise they are 0."""
        own = self.constraint.sum if self.constraint.of == of else {}
        return np.array([own.get(name, 0.0) for name in names]) * self.sign / self.constraint.scale

    def most(self, year: int) -> float:
        """It is infinite in a year without this bound."""
        return self.sign * self.constraint.bounds(year)[self.sign > 0] / self.constraint.scale
