"""Classes of subproblems: the node-years whose linear programs differ only in their parameters.

Every class has a variable for each vintage that any node-year has, and the level of demand is a parameter.
Two node-years then fall into different classes only if their prices or their kinds of limit differ. A cut
from one subproblem is valid for its whole class.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, product
from operator import is_
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.subproblems.compiling import boxed
from campuszero.model.campus.outage import Window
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
    has_outages: bool = False

    @property
    def fingerprint(self) -> bytes:
        """Equal for equal classes."""
        return self._digest(*self.terms)

    @cached_property
    def of_rows(self) -> bytes:
        """Equal for classes that differ only in their costs and limits."""
        terms = self.terms
        tables = terms.matrix, terms.lagged, terms.right_side, terms.upper
        parts = (part for table in tables for part in (table["to"], table["of"], terms.values(table)))
        return self._digest(terms.at_least, terms.reservoirs, *parts)

    def _digest(self, *tables: np.ndarray) -> bytes:
        hasher = hashlib.sha256(bytes(self.open_end))
        for table in tables:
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
    def junctions(self) -> Indices:
        """The balances without demand in which some variables meet, all with a bound."""
        matrix, rows = self.terms.matrix, self.description.balances[~self.period.demand.any(axis=1)]
        return np.setdiff1d(
            np.intersect1d(rows, matrix["to"]), matrix["to"][~self.terms.bounded[matrix["of"]]]
        )

    @cached_property
    def highest(self) -> Floats:
        """The largest value of each series."""
        return self.terms.series.max(axis=1)

    @cached_property
    def totals(self) -> Floats:
        """The size of each series' sum."""
        return np.abs(self.terms.series.sum(axis=1))

    @cached_property
    def may_be_infeasible(self) -> bool:
        return not self.terms.always_feasible

    @property
    def is_limited(self) -> bool:
        """Whether it needs feasibility cuts."""
        return self.may_be_infeasible or self.has_outages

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
        eased[parameters.demand] *= 1 - share * self.is_limited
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


@dataclass(frozen=True, eq=False)
class StressPeriod:
    """A further period that node-years must get through. Its parameters are multiples of theirs."""

    label: str
    """Of a recorded year. An outage's window has none."""
    classes: Mapping[SubproblemClass, SubproblemClass]
    """By class of the node-years that it holds for: its own."""
    source: Indices
    factor: Floats
    """Both by parameter."""
    is_priced: bool = False
    """Whether lost load has a price in it."""

    @cached_property
    def distinct(self) -> list[SubproblemClass]:
        return list(dict.fromkeys(self.classes.values()))

    def parameters(self, nominal: Floats) -> Floats:
        return self.factor * nominal[self.source]

    def nominal(self, slopes: Floats, classes: Sequence[SubproblemClass], count: int) -> Floats:
        """From a cut for each of `distinct` to one for each of these classes, on their `count` parameters. It
        is 0 where the period does not hold.
        """
        summed = np.zeros((len(slopes) + 1, count))
        np.add.at(summed[:-1].T, self.source, (slopes * self.factor).T)
        place = {own: row for row, own in enumerate(self.distinct)}
        return summed[[place[self.classes[one]] if one in self.classes else -1 for one in classes]]


class SubproblemClasses:
    def __init__(self, instance: Instance, *, integer: bool = False) -> None:
        """If only `integer` plans matter, the classes are `tightened`."""
        self._instance, self._shared, self._integer = instance, instance.first_year.capacity_count, integer
        self._kinds = {kind: i for i, kind in enumerate(dict.fromkeys(chain.from_iterable(instance.kinds)))}
        self._class_of: dict[Conditions, SubproblemClass] = {}
        self._fixed: dict[Conditions, Floats] = {}
        years = [instance, *map(instance.in_recorded_year, instance.recorded)]
        members: dict[object, tuple[list[SubproblemClass], list[Conditions]]] = {}
        for conditions in sorted(set(map(instance.conditions, instance.node_years))):
            holding = tuple(conditions.year >= window.outage.first_year for window in instance.windows)
            own = replace(self._subproblem_class(instance, conditions), has_outages=any(holding))
            in_years = [
                own,
                *(self._subproblem_class(y, conditions) for y in years[1:] if own.may_be_infeasible),
            ]
            key = holding, *(one.fingerprint for one in in_years)
            members.setdefault(key, (in_years, []))[1].append(conditions)
            self._fixed[conditions] = fixed = own.description.fixed.copy()
            fixed[own.description.parameters.demand] = np.array(conditions.demand)[
                instance.first_year.carrier_of
            ]
        self.parameters, self.count = own.description.parameters, len(own.description.fixed)
        """Positions among the parameters, and how many there are."""

        recorded: dict[str, dict[SubproblemClass, SubproblemClass]] = {
            label: {} for label in instance.recorded
        }
        for in_years, shared in members.values():
            growth = np.max([self._fixed[one][self.parameters.demand] for one in shared], axis=0)
            own, *others = (self._tightened(one, growth) if integer else one for one in in_years)
            self._class_of |= dict.fromkeys(shared, own)
            for by_class, other in zip(recorded.values(), others, strict=False):
                by_class[own] = other
        self._class_of = dict(sorted(self._class_of.items()))
        self.all = list(dict.fromkeys(self._class_of.values()))

        self.recorded = [
            StressPeriod(label, by_class, np.arange(self.count), self._scale(year))
            for (label, by_class), year in zip(recorded.items(), years[1:], strict=True)
        ]
        self.outages = [self._outage(window) for window in instance.windows]
        self.stress = [*self.recorded, *self.outages]

        paying = (own for key, own in self._class_of.items() if own.has_costs(self._fixed[key]))
        self.paying, self.limited = list(dict.fromkeys(paying)), [own for own in self.all if own.is_limited]
        """The classes that need optimality cuts, and those that need feasibility cuts."""
        self.losing = [own for own in self.all if any(own in o.classes and o.is_priced for o in self.outages)]
        """Those that pay for lost load."""

    def __reduce__(self) -> tuple[Callable[[Instance], "SubproblemClasses"], tuple[Instance]]:
        """They are pickled as their instance without its caches, which is far smaller."""
        return partial(SubproblemClasses, integer=self._integer), (replace(self._instance),)

    def _subproblem_class(self, instance: Instance, conditions: Conditions) -> SubproblemClass:
        period = replace(instance.period_under(conditions), demand=instance.first_year.demand)
        return self._of_period(period, open_end=conditions.year == instance.tree.years)

    def _of_period(self, period: Period, *, open_end: bool) -> SubproblemClass:
        description = describe(period := replace(period, kinds=tuple(self._kinds)))
        typical = np.pad(self._typical, (0, len(description.fixed) - len(self._typical)))
        return SubproblemClass(period, description, open_end, typical)

    def _tightened(self, loose: SubproblemClass, growth: Floats) -> SubproblemClass:
        period = tightened(self._instance, loose.period, growth)
        if all(map(is_, period.processes, loose.period.processes)):
            return loose
        return replace(loose, period=period, description=describe(period))

    def _outage(self, window: Window) -> StressPeriod:
        """Its parameters stand where a year's do, and lack only the last few."""
        islanded = self._instance.islanded[window]
        classes, known = {}, dict[bytes, SubproblemClass]()
        for nominal in dict.fromkeys(
            one for key, one in self._class_of.items() if key.year >= window.outage.first_year
        ):
            limited = np.isfinite(nominal.period.import_limit).tobytes()
            if limited not in known:
                known[limited] = self._of_period(islanded.in_year(nominal.period), open_end=True)
            classes[nominal] = known[limited]
        own = self._of_period(islanded.period, open_end=True)
        index, source, factor = (
            own.description.parameters,
            np.arange(len(own.typical)),
            np.ones(len(own.typical)),
        )
        source[index.capacity] = left = islanded.capacities(len(index.capacity))
        source[index.level_in], factor[index.level_in] = own.period.fleet(left).storage, islanded.stored
        factor[np.r_[index.level_out, index.purchase_limit, index.emission_limit]] = 0.0
        return StressPeriod("", classes, source, factor, bool(window.outage.lost_load_price))

    @cached_property
    def _typical(self) -> Floats:
        instance = self._instance
        units = np.zeros(instance.plan_shape)
        units[:, : len(instance.technologies)] = 1
        capacity = instance.capacity.at(units)
        first, last = (capacity[instance.capacity_slices[node_year]][: self._shared] for node_year in (0, -1))
        sizes = [instance.processes[kind.process].capacity_mw for kind in self._kinds]
        return np.r_[np.where(first > 0, first, last), sizes]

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
