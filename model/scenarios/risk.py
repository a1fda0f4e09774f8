"""Aversion to dear paths: an objective that mixes the expected cost with that of the dearest paths."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from campuszero.model.common import Floats, Indices, ModelError
from campuszero.model.programs.linear_program import LinearProgram
from campuszero.model.scenarios.tree import ScenarioTree


@dataclass(frozen=True)
class Risk:
    """The objective is (1 − weight) × the expected cost + weight × the CVaR of a path's cost."""

    weight: float = 0.0
    level: float = 0.9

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


def with_premium(
    program: LinearProgram, column_node: Indices, tree: ScenarioTree, risk: Risk
) -> tuple[LinearProgram, Indices]:
    """Add the premium to a program whose objective is the expected cost. Also gives the new columns' nodes.

    With a threshold η, and by path the amounts by which its cost is over and under that,

        cost of the path − η − over + under = 0
        premium = weight × Σ probability × (level / (1 − level) × over + under)

    At its least over η this is weight × (CVaR − expected cost). Every other column keeps its cost.
    """
    if not risk.weight:
        return program, np.empty(0, dtype=np.intp)
    paths, leaves = len(tree.leaves), np.array([leaf.index for leaf in tree.leaves])
    probability = np.array([node.probability for node in tree.nodes])
    paying = np.flatnonzero(program.cost)
    nodes, width = column_node[paying], len(program.cost)
    by_node = sparse.csr_array(
        (program.cost[paying] / probability[nodes], (nodes, paying)), shape=(len(probability), width)
    )
    each = sparse.eye_array(paths)
    deviations = sparse.hstack([sparse.csr_array(np.full((paths, 1), -1.0)), -each, each])
    under = risk.weight * probability[leaves]
    assert program.integer is not None
    averse = replace(
        program,
        cost=np.r_[program.cost, 0.0, under * risk.level / (1 - risk.level), under],
        matrix=sparse.block_array(
            [[program.matrix, None], [tree.on_path @ by_node, deviations]], format="csr"
        ),
        row_lower=np.r_[program.row_lower, np.zeros(paths)],
        row_upper=np.r_[program.row_upper, np.zeros(paths)],
        lower=np.r_[program.lower, -np.inf, np.zeros(2 * paths)],
        upper=np.r_[program.upper, np.full(1 + 2 * paths, np.inf)],
        integer=np.r_[program.integer, np.zeros(1 + 2 * paths, dtype=bool)],
    )
    return averse, np.r_[0, leaves, leaves]
