"""All cuts found so far. Each is valid at every node-year, so most of the master's rows cost no
subproblem.
"""

from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.method import State
from campuszero.algorithms.subproblems.classes import SubproblemClass, SubproblemClasses
from campuszero.algorithms.subproblems.compiling import EXACT
from campuszero.algorithms.subproblems.cut_sets import cut_set_cuts
from campuszero.algorithms.subproblems.evaluation import Cuts
from campuszero.model.common import Floats, Indices


class Standing(NamedTuple):
    """Some node-years, with their parameters and cost estimates in the master's solution."""

    node_years: Indices
    subproblem_classes: Indices
    parameters: Floats
    costs: Floats


class CutTable:
    """Cuts of one kind:  weight × cost + slopes · parameters ≥ 0."""

    def __init__(
        self, classes: SubproblemClasses, subproblem_classes: list[SubproblemClass], weight: float
    ) -> None:
        self.weight, self._demand = weight, classes.parameters.demand
        self.layer = np.full(len(classes.all), -1)
        """By class: its place in `slopes`."""
        self.layer[[classes.all.index(subproblem_class) for subproblem_class in subproblem_classes]] = (
            np.arange(len(subproblem_classes))
        )
        self._store, self._count = np.empty((len(subproblem_classes), classes.count, 0)), 0
        self.discarded = 0
        """The cuts that were not finite, counted by class."""
        self.origins: list[str] = []
        """By cut: the recorded year that gave it, or "" for the nominal one."""

    def __len__(self) -> int:
        return self._count

    @property
    def slopes(self) -> Floats:
        """By layer, parameter and cut. Where a cut does not hold it has zeros, and is passed over."""
        return self._store[:, :, : self._count]

    def add(self, slopes: Floats, origin: str = "") -> None:
        is_finite = np.isfinite(slopes).all(axis=1, keepdims=True)
        self.discarded += int((~is_finite).sum())
        slopes = np.where(is_finite, slopes, 0.0)
        if not slopes.any():
            return
        if self._count == self._store.shape[2]:
            self._store = np.pad(self._store, ((0, 0), (0, 0), (0, self._count + 1)))
        self._store[:, :, self._count] = slopes
        self._count += 1
        self.origins.append(origin)

    def highest(self, subproblem_class: int, parameters: Floats) -> float:
        """The cost that the cuts give a subproblem; −inf if there are none for it."""
        heights = (
            -parameters @ self.slopes[self.layer[subproblem_class]]
            if self.layer[subproblem_class] >= 0
            else np.empty(0)
        )
        return float(heights[heights != 0].max(initial=-np.inf))

    def most_violated(
        self, standing: Standing, margin: float, least: float, count: int
    ) -> tuple[Indices, Indices]:
        """Pairs of node-year and cut: for each node-year, up to `count` cuts that it violates by over
        `least`.
        """
        in_layers = standing._replace(subproblem_classes=self.layer[standing.subproblem_classes])
        found = _most_violated(
            self._store, self._count, self._demand, in_layers, self.weight, margin, least, count
        )
        rows, ranks = np.nonzero(found >= 0)
        return standing.node_years[rows], found[rows, ranks]


@numba.njit(cache=True, **EXACT)
def _most_violated(
    table: Floats,
    cuts: int,
    demands: Indices,
    standing: Standing,
    weight: float,
    margin: float,
    least: float,
    count: int,
) -> Indices:
    found = np.full((len(standing.node_years), count), -1)
    violation, demand = np.empty(cuts), np.empty(cuts)
    for row, node_year in enumerate(standing.node_years):
        violation[:], demand[:] = 0.0, 0.0
        for parameter, amount in enumerate(standing.parameters[node_year]):
            if amount:
                slopes, total = (
                    table[standing.subproblem_classes[node_year], parameter],
                    demand if parameter in demands else violation,
                )
                for c in range(cuts):
                    total[c] -= amount * slopes[c]

        # An optimality cut is ranked by the cost that it adds. Ranking a feasibility cut by its infeasibility
        # alone would favour sums of many episodes over the sharper single ones.
        cost = weight * standing.costs[node_year]
        for c in range(cuts):
            excess = violation[c] + demand[c] + margin * abs(demand[c]) - cost - least
            excess = excess if violation[c] or demand[c] else 0.0
            violation[c] = excess if weight else excess / np.sqrt(abs(demand[c]) + least)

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
    def __init__(self, classes: SubproblemClasses) -> None:
        self.classes = classes
        self.optimality = CutTable(classes, classes.paying, weight=1.0)
        self.feasibility = CutTable(classes, classes.limited, weight=0.0)
        self.lost_load = CutTable(classes, classes.losing, weight=1.0)
        """Optimality cuts on a node-year's cost of lost load."""
        self.tables = self.optimality, self.feasibility, self.lost_load

    def __len__(self) -> int:
        return sum(map(len, self.tables))

    def add(self, cuts: Cuts) -> None:
        for table, found in zip((self.optimality, self.feasibility), cuts, strict=True):
            for slopes in found:
                table.add(slopes)

    def seed(self) -> None:
        """Add the cuts that need no subproblem."""
        self.add(Cuts([], list(cut_set_cuts(self.classes.limited))))

    def state(self) -> State:
        return {
            "optimality_slopes": self.optimality.slopes,
            "feasibility_slopes": self.feasibility.slopes,
            "feasibility_origins": np.array(self.feasibility.origins, dtype=str),
            "lost_load_slopes": self.lost_load.slopes,
        }

    def resume(self, state: State) -> None:
        optimality, feasibility = (list(np.moveaxis(state[f"{kind}_slopes"], 2, 0)) for kind in Cuts._fields)
        self.add(Cuts(optimality, []))
        origins = state.get("feasibility_origins", np.full(len(feasibility), ""))
        for slopes, origin in zip(feasibility, origins.tolist(), strict=True):
            self.feasibility.add(slopes, origin)
        for slopes in np.moveaxis(state.get("lost_load_slopes", self.lost_load.slopes), 2, 0):
            self.lost_load.add(slopes)
