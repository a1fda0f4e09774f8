"""All cuts found so far. Each serves every block, so most of the master's rows cost no block solve."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from algorithms.method import State
from algorithms.year_benders.cuts import Cut, Features
from model.common import CARRIERS, Floats, Indices


class Cuts:
    """The fields of `Cut`, with a column per cut."""

    def __init__(self, features: Features, table: Floats | None = None) -> None:
        self._features = features
        self._store = np.empty((1 + features.count + len(CARRIERS), 0)) if table is None else table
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

    def right_sides(self, growth: Floats, values: Floats, limited: NDArray[np.bool_]) -> Floats:
        """By block and cut, given each block's demand factor, features and limited carriers.

        A cut that prices a purchase limit says nothing about a block that has none.
        """
        factors = np.column_stack([growth, -values])
        present: Indices = np.flatnonzero(factors.any(axis=0))
        sides = factors[:, present] @ self.table[present]
        for carrier, feature in enumerate(self._features.limit):
            if (rationed := self.slopes[feature] > 0).any():
                sides[np.ix_(~limited[:, carrier], rationed)] = -np.inf
        return sides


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
