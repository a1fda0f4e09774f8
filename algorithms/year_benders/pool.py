"""All cuts found so far. Each serves every block, so most of the master's rows cost no block solve."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from algorithms.method import State
from algorithms.year_benders.compiling import EXACT
from algorithms.year_benders.cuts import Cut, Features
from model.common import CARRIERS, Floats, Indices


class Standing(NamedTuple):
    """Some blocks, and where the master's solution leaves them. All fields but the first are by block."""

    blocks: Indices
    features: Floats
    costs: Floats
    growth: Floats
    """Demand over that of year 1."""
    escalation: Floats
    """Prices over those of year 1, by carrier."""
    limited: NDArray[np.bool_]


class Cuts:
    """The fields of `Cut`, with a column per cut."""

    def __init__(self, features: Features, table: Floats | None = None) -> None:
        self._features = features
        self._store = np.empty((1 + features.count + len(CARRIERS), 0)) if table is None else table.copy()
        self._count = self._store.shape[1]

    def __len__(self) -> int:
        return self._count

    @property
    def table(self) -> Floats:
        return self._store[:, : self._count]

    @property
    def demand(self) -> Floats:
        return self.table[0]

    @property
    def slopes(self) -> Floats:
        return self.table[1 : -len(CARRIERS)]

    @property
    def load(self) -> Floats:
        return self.table[-len(CARRIERS) :]

    def add(self, cut: Cut) -> None:
        if self._count == self._store.shape[1]:
            self._store = np.pad(self._store, ((0, 0), (0, self._count + 1)))
        self._store[:, self._count] = np.concatenate([[cut.demand], cut.slopes, cut.load])
        self._count += 1

    def most_violated(self, standing: Standing, least: float, count: int) -> tuple[Indices, Indices]:
        """Blocks and cuts, in pairs: for each block, up to `count` that it violates by over `least`."""
        found = _most_violated(self._store, self._count, self._features.limit, standing, least, count)
        rows, ranks = np.nonzero(found >= 0)
        return standing.blocks[rows], found[rows, ranks]


@numba.njit(cache=True, **EXACT)
def _most_violated(
    table: Floats, cuts: int, limit_features: Indices, standing: Standing, least: float, count: int
) -> Indices:
    found = np.full((len(standing.blocks), count), -1)
    demand, electricity_load, heat_load = table[0], table[-2], table[-1]
    violation = np.empty(cuts)
    for row, block in enumerate(standing.blocks):
        for c in range(cuts):
            violation[c] = standing.growth[block] * demand[c]
        for feature, amount in enumerate(standing.features[block]):
            if amount:
                slopes = table[1 + feature]
                for c in range(cuts):
                    violation[c] -= amount * slopes[c]

        # An optimality cut is ranked by the cost that it adds. Ranking a feasibility cut by its shortage
        # alone would favour sums of many episodes over the sharper single ones.
        cost, (electricity, heat) = standing.costs[block], standing.escalation[block]
        for c in range(cuts):
            weight = max(electricity_load[c] / electricity, heat_load[c] / heat)
            excess = violation[c] - weight * (cost + least) if weight else violation[c] - least
            violation[c] = excess / (weight if weight else np.sqrt(demand[c] + least))
        for carrier, feature in enumerate(limit_features):
            if not standing.limited[block, carrier]:  # a cut that prices a limit needs one
                for c in range(cuts):
                    violation[c] = 0.0 if table[1 + feature, c] else violation[c]

        for rank in range(count):
            deepest, depth = -1, 0.0
            for c in range(cuts):
                if violation[c] > depth:
                    deepest, depth = c, violation[c]
            if deepest < 0:
                break
            found[row, rank], violation[deepest] = deepest, 0.0
    return found


class Pool:
    def __init__(self, features: Features, state: State | None = None) -> None:
        self.features = features
        self.optimality = Cuts(features, None if state is None else state["optimality_cuts"])
        self.feasibility = Cuts(features, None if state is None else state["feasibility_cuts"])

    def __len__(self) -> int:
        return len(self.optimality) + len(self.feasibility)

    def state(self) -> State:
        return {"optimality_cuts": self.optimality.table, "feasibility_cuts": self.feasibility.table}

    def add(self, cuts: Sequence[Cut]) -> None:
        for cut in cuts:
            if cut.demand or cut.slopes.any():
                (self.optimality if cut.load.any() else self.feasibility).add(cut)
