"""Classes of subproblems: the node-years whose linear programs differ only in their parameters.

Every class has a variable for each vintage that any node-year has, and the level of demand is a parameter.
Two node-years then fall into different classes only if their prices or their kinds of limit differ. A cut
from one subproblem is valid for its whole class.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, product
from operator import is_
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.subproblems.compiling import boxed
from campuszero.model.common import Floats, Indices
from campuszero.model.instance import Conditions, Instance, NodeYear
from campuszero.model.operation.constraints import Description, describe
from campuszero.model.operation.period import Period
from campuszero.model.operation.tightening import tightened
from campuszero.model.programs.terms import Terms

_MILD = 30


class ElasticSlacks(NamedTuple):
    """The rows that get an elastic slack, each with the direction in which the slack moves it."""

    families: list[tuple[int, float]]
    """Rows with a slack in every step: those that no ordinary variable can always move that way."""
    singles: list[tuple[int, int, float]]
    """Row, step and direction. A storage balance has a slack only in its first and last step."""


@dataclass(frozen=True, eq=False)
class SubproblemClass:
    period: Period
    """With the demand of year 1, and the kinds of the whole tree."""
    description: Description
    open_end: bool
    """Whether stores may end above `level_out`, as they may where no year follows."""
    typical: Floats
    """Capacities in the proportions in which units add them, as a vector of parameters."""
    recorded: dict[str, "SubproblemClass"] = field(default_factory=dict)
    """The same class in each recorded year, if its subproblems can be infeasible."""

    @property
    def fingerprint(self) -> bytes:
        """Equal for equal classes."""
        hasher = hashlib.sha256(bytes(self.open_end))
        for subproblem_class in self, *self.recorded.values():
            for table in subproblem_class.terms:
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
        """The most variables that one row owns, counting the unbounded ones and those of storage balances."""
        terms = self.terms
        return int(
            np.bincount(terms.owner[~terms.bounded | np.isin(terms.owner, terms.reservoirs["row"])]).max()
        )

    @cached_property
    def highest(self) -> Floats:
        """The largest value of each series."""
        return self.terms.series.max(axis=1)

    @cached_property
    def may_be_infeasible(self) -> bool:
        return not self.terms.always_feasible

    @cached_property
    def slacks(self) -> ElasticSlacks:
        """They give the program a strictly feasible point, which keeps its duals within the penalty."""
        terms, reservoirs = self.terms, self.terms.reservoirs["row"].tolist()
        stuck = [
            (row, sign)
            for sign in (1.0, -1.0)
            for row in np.flatnonzero(~terms.always_movable(sign)).tolist()
        ]
        ends = product(reservoirs if stuck else (), {0, terms.steps - 1}, (1.0, -1.0))
        return ElasticSlacks([(row, sign) for row, sign in stuck if row not in reservoirs], list(ends))

    @cached_property
    def may_earn(self) -> bool:
        return bool((self.terms.values(self.terms.cost) < 0).any())

    @cached_property
    def peaks(self) -> Floats:
        """MWh by balance: the largest demand of a step."""
        return self.period.demand.max(axis=1)

    @cached_property
    def peak(self) -> float:
        return max(float(self.peaks.max()), 1e-3)

    @cached_property
    def dearest(self) -> float:
        return self.terms.dearest

    @cached_property
    def mild_penalty(self) -> float:
        """The first penalty on slacks. It mostly exceeds the cost of keeping a row, even with every peak
        charge.
        """
        terms = self.terms
        of_states = terms.cost[np.isin(terms.owner[terms.cost["of"]], terms.lagged["to"])]
        return _MILD * self.dearest + 1.5 * float(terms.values(of_states).sum(axis=0).max(initial=0.0))

    @cached_property
    def rewarding(self) -> np.ndarray:
        """By limit: whether it has negative terms."""
        annual = self.terms.annual
        return np.isin(np.arange(len(self.terms.limits)), annual["to"][annual["factor"] < 0])

    def eased(self, parameter_values: Floats, share: float) -> Floats:
        """Where the class can be infeasible: with that share less demand, and the user's constraints looser
        by that share of the demand. Else round-off on a feasibility cut could stall a method.
        """
        eased, parameters = parameter_values.copy(), self.description.parameters
        eased[parameters.demand] *= 1 - share * self.may_be_infeasible
        eased[parameters.constraint] += share * self.period.demand.sum()
        return eased

    def bans(self, parameter_values: Floats) -> np.ndarray:
        """By limit: whether it is 0, and so holds all its variables at 0."""
        return self._only_adding & (parameter_values[self.terms.limits["parameter"]] == 0)

    @cached_property
    def _only_adding(self) -> np.ndarray:
        annual, adding = self.terms.annual, self.terms.hard_limits
        adding[annual["to"][(self.terms.values(annual) <= 0).any(axis=1)]] = False
        return adding

    def has_costs(self, parameter_values: Floats) -> bool:
        terms = self.terms
        banned = terms.annual["of"][self.bans(parameter_values)[terms.annual["to"]]]
        return bool(np.isfinite(terms.limits["excess_price"]).any() or len(np.setdiff1d(self._paid, banned)))

    @cached_property
    def _paid(self) -> Indices:
        return self.terms.cost["of"][self.terms.values(self.terms.cost).any(axis=1)]


class SubproblemClasses:
    def __init__(self, instance: Instance, *, integer: bool = False) -> None:
        """If only `integer` plans matter, the classes are `tightened`."""
        self._instance, self._shared = instance, instance.first_year.capacity_count
        self._kinds = {kind: i for i, kind in enumerate(dict.fromkeys(chain.from_iterable(instance.kinds)))}
        self._class_of: dict[Conditions, SubproblemClass] = {}
        self._fixed: dict[Conditions, Floats] = {}
        members: dict[bytes, tuple[SubproblemClass, list[Conditions]]] = {}
        for conditions in sorted(set(map(instance.conditions, instance.node_years))):
            subproblem_class = self._subproblem_class(instance, conditions)
            for label in instance.recorded if subproblem_class.may_be_infeasible else ():
                subproblem_class.recorded[label] = self._subproblem_class(
                    instance.in_recorded_year(label), conditions
                )
            members.setdefault(subproblem_class.fingerprint, (subproblem_class, []))[1].append(conditions)
            self._fixed[conditions] = fixed = subproblem_class.description.fixed.copy()
            growth = np.array(conditions.demand)[instance.first_year.carrier_of]
            fixed[subproblem_class.description.parameters.demand] = growth
        for subproblem_class, shared in members.values():
            if integer:
                factors = [self._fixed[one][subproblem_class.description.parameters.demand] for one in shared]
                subproblem_class = self._tightened(subproblem_class, np.max(factors, axis=0))
            self._class_of |= dict.fromkeys(shared, subproblem_class)
        self._class_of = dict(sorted(self._class_of.items()))

        self.all = list(dict.fromkeys(self._class_of.values()))
        self.parameters, self.count = (
            subproblem_class.description.parameters,
            len(subproblem_class.description.fixed),
        )
        """Positions among the parameters, and how many there are."""
        paying = (
            subproblem_class
            for key, subproblem_class in self._class_of.items()
            if subproblem_class.has_costs(self._fixed[key])
        )
        self.paying = list(dict.fromkeys(paying))
        self.limited = [
            subproblem_class for subproblem_class in self.all if subproblem_class.may_be_infeasible
        ]
        """The classes that need optimality cuts, and those that need feasibility cuts."""
        self.to_recorded = {
            label: self._scale(instance.in_recorded_year(label)) for label in instance.recorded
        }
        """By recorded year: the factors that turn a subproblem's parameters into that year's."""

    def _subproblem_class(self, instance: Instance, conditions: Conditions) -> SubproblemClass:
        period = instance.period_under(conditions)
        period = replace(period, demand=instance.first_year.demand, kinds=tuple(self._kinds))
        description = describe(period)
        typical = np.pad(self._typical, (0, len(description.fixed) - self._shared))
        return SubproblemClass(period, description, conditions.year == instance.tree.years, typical)

    def _tightened(self, loose: SubproblemClass, growth: Floats) -> SubproblemClass:
        period = tightened(self._instance, loose.period, growth)
        if all(map(is_, period.processes, loose.period.processes)):
            return loose
        recorded = {label: self._tightened(one, growth) for label, one in loose.recorded.items()}
        return replace(loose, period=period, description=describe(period), recorded=recorded)

    @cached_property
    def _typical(self) -> Floats:
        instance = self._instance
        units = np.zeros(instance.plan_shape)
        units[:, : len(instance.technologies)] = 1
        capacity = instance.capacity.at(units)
        first, last = (capacity[instance.capacity_slices[node_year]][: self._shared] for node_year in (0, -1))
        return np.where(first > 0, first, last)

    def _scale(self, recorded: Instance) -> Floats:
        """A limit on purchases is a share of the year's own demand."""
        own, nominal, scale = recorded.annual_demand(1), self._instance.annual_demand(1), np.ones(self.count)
        scale[self.parameters.purchase_limit] = np.divide(
            own, nominal, out=np.ones(len(own)), where=nominal > 0
        )
        return scale

    def of(self, node_year: NodeYear) -> SubproblemClass:
        return self._class_of[self._instance.conditions(node_year)]

    def fixed(self, node_year: NodeYear) -> Floats:
        """The parameters that no plan changes, with 0 for the others."""
        return self._fixed[self._instance.conditions(node_year)]

    def kinds_of(self, instance: Instance, node_year: NodeYear) -> Indices:
        """The node-year's own vintages, as positions among those of its class. The instance may be a
        subtree's.
        """
        return np.array([self._kinds[kind] for kind in instance.kinds[node_year.index]], dtype=np.intp)

    def of_capacity(self, instance: Instance, node_year: NodeYear) -> Indices:
        """For each entry of the node-year's capacity vector, its position among the parameters."""
        return np.r_[: self._shared, self._shared + self.kinds_of(instance, node_year)]
