"""Aversion to dear paths: an objective that mixes the expected cost with that of the dearest paths."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from campuszero.errors import ModelError
from campuszero.model.common import Floats
from campuszero.model.keys import Key, Share, ShareBelowOne


@dataclass(frozen=True)
class Risk:
    """The objective is (1 − weight) × the expected cost + weight × the CVaR of a path's cost."""

    weight: Annotated[
        Share,
        Key("Minimise (1 − weight) × the expected cost + weight × the mean cost of the costliest paths."),
    ] = 0.0
    level: Annotated[
        ShareBelowOne, Key("The costliest paths are those beyond this share of the probability (CVaR's α).")
    ] = 0.9

    def __post_init__(self) -> None:
        if not (0 <= self.weight <= 1 and 0 <= self.level < 1):
            raise ModelError(
                f"A risk weight of {self.weight} at the level {self.level} has no meaning. Give a weight "
                "from 0 to 1, and a level from 0 to under 1."
            )

    def tail_mean(self, costs: Floats, probabilities: Floats) -> float:
        """The CVaR: the mean cost of the dearest paths that make up 1 − level of the probability."""
        order, tail = np.argsort(-costs), 1 - self.level
        shares = np.diff(np.minimum(probabilities[order].cumsum(), tail), prepend=0) / tail
        return float(shares @ costs[order])

    def premium(self, costs: Floats, probabilities: Floats) -> float:
        """What the objective adds to the expected value of these paths' costs."""
        if not self.weight or len(costs) == 1:
            return 0.0
        return self.weight * max(self.tail_mean(costs - probabilities @ costs, probabilities), 0.0)

    def objective(self, costs: Floats, probabilities: Floats) -> float:
        """It never falls as a cost rises, so it turns bounds on the paths' costs into a bound."""
        expected = float(probabilities @ costs)
        return expected + self.premium(costs, probabilities) if np.isfinite(expected) else expected


NEUTRAL = Risk()
