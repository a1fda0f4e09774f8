"""All cuts found so far. Each serves every block, so most of the master's rows cost no block solve."""

from typing import NamedTuple

import numba
import numpy as np

from campuszero.algorithms.method import State
from campuszero.algorithms.subproblems.classes import Regime, Years
from campuszero.algorithms.subproblems.compiling import EXACT
from campuszero.algorithms.subproblems.oracle import Cuts
from campuszero.model.common import Floats, Indices


class Standing(NamedTuple):
    """Some blocks, and where the master's solution leaves them. All fields but the first are by block."""

    blocks: Indices
    regimes: Indices
    givens: Floats
    costs: Floats


class CutTable:
    """Cuts of one kind:  weight × cost + slopes · givens ≥ 0."""

    def __init__(self, years: Years, regimes: list[Regime], weight: float) -> None:
        self.weight, self._demand = weight, years.givens.demand
        self.layer = np.full(len(years.regimes), -1)
        """By regime: its place in `slopes`."""
        self.layer[[years.regimes.index(regime) for regime in regimes]] = np.arange(len(regimes))
        self._store, self._count = np.empty((len(regimes), years.count, 0)), 0
        self.discarded = 0
        """The cuts that were not finite, counted by regime."""
        self.origins: list[str] = []
        """By cut: the recorded year that gave it, or "" for the nominal one."""

    def __len__(self) -> int:
        return self._count

    @property
    def slopes(self) -> Floats:
        """By layer, given and cut. Where a cut does not hold it has zeros, and is passed over."""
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

    def most_violated(
        self, standing: Standing, margin: float, least: float, count: int
    ) -> tuple[Indices, Indices]:
        """Blocks and cuts, in pairs: for each block, up to `count` that it violates by over `least`."""
        in_layers = standing._replace(regimes=self.layer[standing.regimes])
        found = _most_violated(
            self._store, self._count, self._demand, in_layers, self.weight, margin, least, count
        )
        rows, ranks = np.nonzero(found >= 0)
        return standing.blocks[rows], found[rows, ranks]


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
    found = np.full((len(standing.blocks), count), -1)
    violation, demand = np.empty(cuts), np.empty(cuts)
    for row, block in enumerate(standing.blocks):
        violation[:], demand[:] = 0.0, 0.0
        for given, amount in enumerate(standing.givens[block]):
            if amount:
                slopes, total = (
                    table[standing.regimes[block], given],
                    demand if given in demands else violation,
                )
                for c in range(cuts):
                    total[c] -= amount * slopes[c]

        # An optimality cut is ranked by the cost that it adds. Ranking a feasibility cut by its shortage
        # alone would favour sums of many episodes over the sharper single ones.
        cost = weight * standing.costs[block]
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
    def __init__(self, years: Years) -> None:
        self.years = years
        self.optimality = CutTable(years, years.paying, weight=1.0)
        self.feasibility = CutTable(years, years.limited, weight=0.0)

    def __len__(self) -> int:
        return len(self.optimality) + len(self.feasibility)

    def add(self, cuts: Cuts) -> None:
        for table, found in zip((self.optimality, self.feasibility), cuts, strict=True):
            for slopes in found:
                table.add(slopes)

    def state(self) -> State:
        return {
            "optimality_slopes": self.optimality.slopes,
            "feasibility_slopes": self.feasibility.slopes,
            "feasibility_origins": np.array(self.feasibility.origins, dtype=str),
        }

    def resume(self, state: State) -> None:
        optimality, feasibility = (list(np.moveaxis(state[f"{kind}_slopes"], 2, 0)) for kind in Cuts._fields)
        self.add(Cuts(optimality, []))
        origins = state.get("feasibility_origins", np.full(len(feasibility), ""))
        for slopes, origin in zip(feasibility, origins.tolist(), strict=True):
            self.feasibility.add(slopes, origin)
