"""All cuts found so far. Each serves every block, so most of the master's rows cost no block solve."""

from collections.abc import Sequence

import numpy as np

from algorithms.method import State
from algorithms.year_benders.cuts import Cut, Features
from model.common import CARRIERS, Floats, Indices


class Pool:
    """The fields of `Cut`, with a row per cut."""

    def __init__(self, features: Features, state: State | None = None) -> None:
        self.features = features
        self.demand = np.empty(0) if state is None else state["cut_demand"]
        self.slopes = np.empty((0, features.count)) if state is None else state["cut_slopes"]
        self.load = np.empty((0, len(CARRIERS))) if state is None else state["cut_load"]

    def state(self) -> State:
        return {"cut_demand": self.demand, "cut_slopes": self.slopes, "cut_load": self.load}

    def add(self, cuts: Sequence[Cut]) -> None:
        cuts = [cut for cut in cuts if cut.slopes.any() or cut.demand]
        if cuts:
            self.demand = np.r_[self.demand, [cut.demand for cut in cuts]]
            self.slopes = np.vstack([self.slopes, [cut.slopes for cut in cuts]])
            self.load = np.vstack([self.load, [cut.load for cut in cuts]])

    def is_feasibility_cut(self, cuts: Indices | slice = slice(None)) -> np.ndarray:
        return self.load[cuts].sum(axis=1) == 0

    def right_sides(self, cuts: Indices, growth: Floats, values: Floats, limited: np.ndarray) -> Floats:
        """By block and cut, given each block's demand factor, features and limited carriers.

        A cut that prices a purchase limit says nothing about a block that has none.
        """
        slopes = self.slopes[cuts]
        sides = np.column_stack([growth, -values]) @ np.column_stack([self.demand[cuts], slopes]).T
        for carrier, feature in enumerate(self.features.limit):
            sides[np.ix_(~limited[:, carrier], slopes[:, feature] > 0)] = -np.inf
        return sides
