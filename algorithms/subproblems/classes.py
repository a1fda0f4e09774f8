"""The terms of every block of a tree, over one vector of givens, so that blocks can share their cuts.

The terms have a variable for each kind that any block has, and the size of demand is a given. Blocks then
differ in their givens alone, unless prices or limits change. Years with equal terms form a regime.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.subproblems.compiling import boxed
from campuszero.model.common import Floats, Indices
from campuszero.model.instance import Block, Conditions, Instance
from campuszero.model.operation.constraints import Description, describe
from campuszero.model.operation.period import Period
from campuszero.model.programs.terms import Terms

_MILD = 30


class Relief(NamedTuple):
    """Where rows may be broken, each with the direction in which relief moves it."""

    families: list[tuple[int, float]]
    """Rows that may be broken in every step: those that no variable can always move that way."""
    singles: list[tuple[int, int, float]]
    """Row, step and direction: a reservoir may be broken only where it starts and ends."""


@dataclass(frozen=True, eq=False)
class Regime:
    period: Period
    """With the demand of year 1, and the kinds of the whole tree."""
    description: Description
    open_end: bool
    """Whether stores may end above `level_out`, as they may where no year follows."""
    typical: Floats
    """Capacities in the proportions in which units add them, as a vector of givens."""
    recorded: dict[str, "Regime"] = field(default_factory=dict)
    """The same in each recorded year, if its blocks may fall short."""

    @property
    def fingerprint(self) -> bytes:
        """Equal for equal regimes."""
        hasher = hashlib.sha256(bytes(self.open_end))
        for regime in self, *self.recorded.values():
            for table in regime.terms:
                hasher.update(repr(table.shape).encode() + table.tobytes())
        return hasher.digest()

    @property
    def terms(self) -> Terms:
        return self.description.terms

    @cached_property
    def boxed(self) -> Sequence[Terms]:
        return boxed(self.terms)

    @cached_property
    def most_owned(self) -> int:
        """Variables of one row that have no bound or are part of a reservoir."""
        terms = self.terms
        return int(
            np.bincount(terms.owner[~terms.bounded | np.isin(terms.owner, terms.reservoirs["row"])]).max()
        )

    @cached_property
    def highest(self) -> Floats:
        """By series."""
        return self.terms.series.max(axis=1)

    @cached_property
    def may_fall_short(self) -> bool:
        return not self.terms.always_feasible

    @cached_property
    def relief(self) -> Relief:
        """With it the rows can be kept with room to spare, which keeps their prices within the penalty."""
        terms, reservoirs = self.terms, self.terms.reservoirs["row"].tolist()
        stuck = [
            (row, sign)
            for sign in (1.0, -1.0)
            for row in np.flatnonzero(~terms.always_movable(sign)).tolist()
        ]
        ends = product(reservoirs if stuck else (), {0, terms.steps - 1}, (1.0, -1.0))
        return Relief([(row, sign) for row, sign in stuck if row not in reservoirs], list(ends))

    @cached_property
    def may_earn(self) -> bool:
        return bool((self.terms.values(self.terms.cost) < 0).any())

    @cached_property
    def peaks(self) -> Floats:
        """MWh by carrier: the largest demand of a step."""
        return self.period.demand.max(axis=1)

    @cached_property
    def peak(self) -> float:
        return max(float(self.peaks.max()), 1e-3)

    @cached_property
    def dearest(self) -> float:
        return self.terms.dearest

    @cached_property
    def mild_penalty(self) -> float:
        """On a shortage. Keeping the rows is mostly cheaper, even where that raises all states."""
        terms = self.terms
        of_states = terms.cost[np.isin(terms.owner[terms.cost["of"]], terms.lagged["to"])]
        return _MILD * self.dearest + 1.5 * float(terms.values(of_states).sum(axis=0).max(initial=0.0))

    def bans(self, given: Floats) -> np.ndarray:
        """By limit: whether it is 0, and so holds all its variables at 0."""
        return self._only_adding & (given[self.terms.limits["given"]] == 0)

    @cached_property
    def _only_adding(self) -> np.ndarray:
        annual, adding = self.terms.annual, self.terms.hard_limits
        adding[annual["to"][(self.terms.values(annual) <= 0).any(axis=1)]] = False
        return adding

    def has_costs(self, given: Floats) -> bool:
        terms = self.terms
        banned = terms.annual["of"][self.bans(given)[terms.annual["to"]]]
        return bool(np.isfinite(terms.limits["excess_price"]).any() or len(np.setdiff1d(self._paid, banned)))

    @cached_property
    def _paid(self) -> Indices:
        return self.terms.cost["of"][self.terms.values(self.terms.cost).any(axis=1)]


class Years:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._shared = instance, instance.first_year.capacity_count
        self._kinds = {kind: i for i, kind in enumerate(dict.fromkeys(chain.from_iterable(instance.kinds)))}
        self._regime_of: dict[Conditions, Regime] = {}
        self._fixed: dict[Conditions, Floats] = {}
        distinct: dict[bytes, Regime] = {}
        for conditions in sorted(set(map(instance.conditions, instance.blocks))):
            regime = self._regime(instance, conditions)
            for label in instance.recorded if regime.may_fall_short else ():
                regime.recorded[label] = self._regime(instance.in_recorded_year(label), conditions)
            self._regime_of[conditions] = distinct.setdefault(regime.fingerprint, regime)
            self._fixed[conditions] = regime.description.fixed.copy()
            self._fixed[conditions][regime.description.givens.demand] = conditions.demand

        self.regimes = list(distinct.values())
        self.givens, self.count = regime.description.givens, len(regime.description.fixed)
        """Positions among the givens, and how many there are."""
        paying = (regime for key, regime in self._regime_of.items() if regime.has_costs(self._fixed[key]))
        self.paying = list(dict.fromkeys(paying))
        self.limited = [regime for regime in self.regimes if regime.may_fall_short]
        """The regimes that need optimality cuts, and those that need feasibility cuts."""
        self.to_recorded = {
            label: self._scale(instance.in_recorded_year(label)) for label in instance.recorded
        }
        """By recorded year: the factors that turn a block's givens into that year's."""

    def _regime(self, instance: Instance, conditions: Conditions) -> Regime:
        period = instance.period_under(conditions)
        period = replace(period, demand=instance.first_year.demand, kinds=tuple(self._kinds))
        description = describe(period)
        typical = np.pad(self._typical, (0, len(description.fixed) - self._shared))
        return Regime(period, description, conditions.year == instance.tree.years, typical)

    @cached_property
    def _typical(self) -> Floats:
        instance = self._instance
        capacity = instance.capacity.at(np.ones(instance.plan_shape))
        first, last = (capacity[instance.capacity_slices[block]][: self._shared] for block in (0, -1))
        return np.where(first > 0, first, last)

    def _scale(self, recorded: Instance) -> Floats:
        """A limit on purchases is a share of the year's own demand."""
        own, nominal, scale = recorded.annual_demand(1), self._instance.annual_demand(1), np.ones(self.count)
        scale[self.givens.purchase_limit] = np.divide(own, nominal, out=np.ones(len(own)), where=nominal > 0)
        return scale

    def regime_of(self, block: Block) -> Regime:
        return self._regime_of[self._instance.conditions(block)]

    def fixed(self, block: Block) -> Floats:
        """The givens that no plan changes, with 0 for the others."""
        return self._fixed[self._instance.conditions(block)]

    def kinds_of(self, instance: Instance, block: Block) -> Indices:
        """The block's own, among those of its regime. The instance may be a subtree's."""
        return np.array([self._kinds[kind] for kind in instance.kinds[block.index]], dtype=np.intp)

    def of_capacity(self, instance: Instance, block: Block) -> Indices:
        """The given that each entry of the block's capacity vector is."""
        return np.r_[: self._shared, self._shared + self.kinds_of(instance, block)]
